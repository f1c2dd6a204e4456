import random
from dataclasses import replace

import numpy as np
import pytest
from sklearn.covariance import empirical_covariance
from sklearn.metrics import roc_auc_score

from bci_online.decoding.chance import area_under_curve
from bci_online.decoding.settings import DecoderSettings
from bci_online.errors import BciError
from bci_online.model.model import Model
from bci_online.model.summary import summarise
from bci_online.paradigms.p300.evaluation import P300Evaluation, flash_scores
from bci_online.paradigms.p300.markers import labelled_flashes
from bci_online.paradigms.p300.training.discriminants import StepwiseLda, block_toeplitz
from bci_online.paradigms.p300.training.epochs import cut_flashes
from bci_online.paradigms.p300.training.methods import P300_METHODS
from bci_online.paradigms.p300.training.segments import learn_cuts
from bci_online.paradigms.p300.training.train import make_estimator
from bci_online.paradigms.p300.training.validation import assign_folds
from bci_online.recordings.read import read_recording
from bci_online.report.page import render_report
from bci_online.signals.recording import Marker
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from tests.support.signals import decoded, spelled, trained, with_samples


def fitted(recording, method="auto", **options):
    return trained(recording, method, paradigm="p300", **options)


def oddball(recording, names=("nontarget", "target")):
    flashes = labelled_flashes(recording.markers, {})
    return replace(recording, markers=[Marker(f.time, names[f.is_target]) for f in flashes])


@pytest.mark.parametrize("method", P300_METHODS)
def test_every_method_trains_saves_loads_and_spells(copy_spelling, method):
    model = Model(fitted(copy_spelling, method).data)
    assert not model.at_chance and (model.paradigm, model.method) == ("p300", method)
    assert [d["item"] for d in decoded(model, spelled(3, [5, 22], rounds=20))] == [5, 22]


@pytest.mark.parametrize("method", ["auto", "xdawn", "lir", "erp-csp"])
def test_the_live_decoder_scores_a_flash_as_the_estimator_does(copy_spelling, method):
    epochs = cut_flashes([copy_spelling], [], P300_METHODS[method], {}, 0.0, [])
    estimator = make_estimator(epochs.binning, P300_METHODS[method])
    estimator.fit(epochs.data, epochs.is_target)
    live = flash_scores(
        fitted(copy_spelling, method), copy_spelling, epochs.times, DecoderSettings()
    )
    expected = estimator.scores_and_powers(epochs.data)[:, 0]
    np.testing.assert_allclose(list(live.values()), expected, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "xdawn", "csp-lir-stepwise"])
def test_a_user_with_no_response_is_not_usable_and_types_nothing(method):
    model = fitted(spelled(8, range(6), strength=0), method)
    assert model.at_chance and summarise(model).verdict.startswith("Not usable")
    assert model.manifest.decoder.forecast.accuracy[-1] < 0.3
    assert {d["item"] for d in decoded(model, spelled(9, range(4), strength=0))} == {None}


def test_shuffled_labels_give_chance(copy_spelling):
    markers = oddball(copy_spelling).markers
    texts = random.Random(0).sample([marker.text for marker in markers], len(markers))
    shuffled = [m._replace(text=text) for m, text in zip(markers, texts, strict=True)]
    assert fitted(replace(copy_spelling, markers=shuffled)).at_chance


def test_the_forecast_is_near_what_new_selections_give():
    targets = list(range(36))
    model = fitted(spelled(5, targets[:12], strength=0.5))
    evaluation = P300Evaluation(model, DecoderSettings(rounds=2, idle_prior=0))
    evaluation.add(spelled(6, targets * 2, rounds=2, strength=0.5))
    predicted = model.manifest.decoder.forecast.accuracy
    assert predicted[1] == pytest.approx(evaluation.result()["accuracy"], abs=0.2)
    assert predicted[0] < predicted[3] < predicted[-1]


def test_three_selections_are_enough_and_two_are_not():
    assert not fitted(spelled(1, [1, 2, 3])).at_chance
    with pytest.raises(BciError, match="2 selections with a target, and 3 are needed"):
        fitted(spelled(1, [1, "none", 3]))


def test_the_cause_is_named_when_every_flash_is_left_out():
    run = spelled(1, [1, 2, 3], rounds=1)
    spoiled = replace(run, markers=[Marker(0.0, "BAD_noise", run.times[-1]), *run.markers])
    with pytest.raises(BciError, match=r"^No flash is left.* marked bad \(54\)"):
        fitted(spoiled)


def test_folds_hold_whole_selections_or_runs():
    runs = [spelled(seed, [1, "none", 2, 3], rounds=2) for seed in range(3)]
    epochs = cut_flashes(runs[:1], [], P300_METHODS["auto"], {}, 0.0, [])
    kind, folds = assign_folds(epochs)
    assert kind == "selection"
    assert set(zip(epochs.selections, folds, strict=True)) == {(0, 0), (1, 0), (2, 1), (3, 2)}
    epochs = cut_flashes(runs, [spelled(4, [1], rounds=1)], P300_METHODS["auto"], {}, 0.0, [])
    kind, folds = assign_folds(epochs)
    assert kind == "run" and (folds == epochs.runs).all()


@pytest.mark.parametrize(
    ("names", "codes"),
    [
        (("nontarget", "target"), None),
        (("1", "2"), None),
        (("a", "b"), {"a": "nontarget", "b": "target"}),
    ],
)
def test_plain_targets_and_non_targets_train_a_speller(copy_spelling, names, codes):
    model = fitted(oddball(copy_spelling, names), codes=codes)
    assert model.manifest.validation.split == "block"
    assert any("rarer marker '2'" in w for w in model.manifest.warnings) == (names[0] == "1")
    later = spelled(3, [5, 22], rounds=10)
    assert [d["item"] for d in decoded(model, later)] == [5, 22]
    evaluation = P300Evaluation(model, DecoderSettings())
    evaluation.add(oddball(later, names))
    assert evaluation.result()["auc"] > 0.9 and evaluation.result()["accuracy"] is None


def test_voided_selections_and_a_dead_channel_are_left_out(copy_spelling):
    markers = list(copy_spelling.markers)
    markers.insert(20, Marker(markers[20].time, "void"))
    dead = with_samples(copy_spelling, lambda samples: samples[:, 0].fill(5))
    manifest = fitted(replace(dead, markers=markers)).manifest
    assert manifest.validation.trials["target"] == 7 * 12
    assert "C3" not in manifest.channels and "flat or faulty: C3" in manifest.warnings[0]


def test_mistakes_are_named(calibration, copy_spelling):
    swapped = fitted(oddball(copy_spelling, ("target", "nontarget")))
    assert "classes swapped" in swapped.manifest.warnings[-1]
    with pytest.raises(BciError, match="No flash has a label"):
        fitted(calibration)
    with pytest.raises(BciError, match=r"Flashes left out: \w+ is flat"):
        fitted(with_samples(copy_spelling, lambda samples: samples.fill(0)))
    with pytest.raises(BciError, match="--paradigm p300"):
        trained(copy_spelling)
    with pytest.raises(ValueError, match="no method 'csp' for p300"):
        fitted(copy_spelling, "csp")


def test_the_report_shows_waves_map_segments_features_and_rounds(copy_spelling):
    page = render_report(fitted(copy_spelling, "lir-stepwise"))
    for title in (
        "Responses at",
        "Target less non-target",
        "learned segments",
        "t-value",
        "rounds",
    ):
        assert title in page


def test_segments_find_a_planted_step():
    noise = np.random.default_rng(0)
    epochs, is_target = noise.normal(size=(600, 30, 2)), noise.random(600) < 0.3
    epochs[is_target, 7:12] += 1
    assert learn_cuts(epochs, is_target, np.arange(31), 3).tolist() == [0, 7, 12, 30]


def test_stepwise_finds_planted_features_and_one_that_only_cancels_noise():
    noise = np.random.default_rng(0)
    features, labels = noise.normal(size=(2000, 40)), noise.random(2000) < 0.3
    features[:, [3, 17]] += labels[:, None]
    features[:, 3] += 2 * features[:, 9]
    lda = StepwiseLda(enter=1e-4, remove=2e-4).fit(features, labels)
    assert np.flatnonzero(lda.coef_).tolist() == [3, 9, 17]
    np.testing.assert_allclose(lda.coef_[[3, 9, 17]], [1, -2, 1], atol=0.3)


def test_block_toeplitz_is_the_tapered_covariance_of_stationary_noise():
    white = np.random.default_rng(0).normal(size=(40_000, 5, 2))
    moving = np.stack((white[:, 1:, 0], white[:, :-1, 0] + white[:, 1:, 1]), axis=2)
    rows = moving.reshape(-1, 8)
    taper = np.kron(1 - np.abs(np.arange(4) - np.arange(4)[:, None]) / 4, np.ones((2, 2)))
    np.testing.assert_allclose(
        block_toeplitz(rows, 4), empirical_covariance(rows) * taper, atol=0.03
    )


def test_the_auc_is_scikit_learns():
    noise = np.random.default_rng(0)
    scores, is_target = noise.integers(0, 9, 300).astype(float), noise.random(300) < 0.2
    assert area_under_curve(is_target, scores) == pytest.approx(roc_auc_score(is_target, scores))


def test_real_oddball_flashes_are_decodable(data):
    recording = read_recording(data / "oddball" / "gtec-3_raw.fif")
    assert train([recording], TrainingRequest(paradigm="p300")).manifest.validation.score > 0.8
