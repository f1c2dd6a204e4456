"""Every named method, from training to the live decoder."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from bci_online import BciError, load_model
from bci_online.paradigms.imagery.recipes.presets import METHODS
from bci_online.paradigms.imagery.training.epochs import cut_epochs
from bci_online.paradigms.imagery.training.estimator import ImageryEstimator
from bci_online.paradigms.imagery.training.selectors import ants, evolution, gravitational
from bci_online.paradigms.imagery.training.stages import swarm
from bci_online.recordings.read import read_recording
from bci_online.signals.channels import numbered
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from tests.support.signals import accuracy, simulated_run, trained

every_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def short_searches(monkeypatch):
    """Cut each search to a few rounds. They run whole on the real person, further down."""
    monkeypatch.setattr(swarm, "_ROUNDS", 2)
    monkeypatch.setattr(ants, "_ROUNDS", 5)
    monkeypatch.setattr(gravitational, "_ROUNDS", 12)
    monkeypatch.setattr(evolution, "_GENERATIONS", 20)


shared_run = cache(simulated_run)  # Every method gets the same recordings, and changes none.


def epochs_of(recording):
    return cut_epochs([recording], TrainingRequest(codes=recording.protocol.codes), [])


def fitted(method, recording):
    epochs = epochs_of(recording)
    estimator = ImageryEstimator(epochs.info, TrainingRequest(method=method).stages)
    return estimator.fit(epochs.data, epochs.labels), epochs


@every_method
def test_it_trains_saves_loads_and_decodes_three_classes_on_four_channels(
    method, tmp_path, short_searches
):
    classes = ("left", "right", "feet")
    (tmp_path / "m.bci").write_bytes(trained(shared_run(3, 12, classes, 4), method).data)
    model = load_model(tmp_path / "m.bci")
    assert (model.method, model.at_chance) == (method, False)
    assert accuracy(model, shared_run(4, 5, classes, 4)) >= 0.8


@every_method
def test_it_works_on_128_channels(method, short_searches):
    recordings = [shared_run(seed, 10, channels=128, rate=100) for seed in (1, 2)]
    if method.startswith("kg-"):  # The simulator's electrodes beyond 64 have no standard place.
        with pytest.raises(BciError, match="none is known for E65"):
            fitted(method, recordings[0])
        places = [
            f"{row}{n}h" for row in ("AFF", "FFC", "FCC", "CCP", "CPP", "PPO") for n in range(1, 7)
        ]
        places += [f"{row}{n}" for row in ("AFF", "FFC", "FCC", "CCP", "CPP") for n in range(1, 7)]
        recordings = [replace(r, channels=(*r.channels[:64], *places[:64])) for r in recordings]
    later = epochs_of(recordings[1])
    assert fitted(method, recordings[0])[0].score(later.data, later.labels) >= 0.8


@every_method
def test_on_shuffled_labels_it_reports_chance(method, short_searches):
    validations = []
    for seed in range(3):
        recording = shared_run(seed, 20, channels=4, rate=100)
        cues = recording.markers[::2]
        texts = np.random.default_rng(seed).permutation([cue.text for cue in cues])
        shuffled = [cue._replace(text=str(text)) for cue, text in zip(cues, texts, strict=True)]
        validations.append(
            trained(replace(recording, markers=shuffled), method).manifest.validation
        )
    assert sum(validation.usable for validation in validations) <= 1  # One in a hundred is by luck.
    assert np.mean([validation.score for validation in validations]) < 0.62


@pytest.mark.parametrize("method", ["pso-csp", "ibgsa", "abaco", "kg-de"])
def test_a_search_is_seeded(method):
    recording = simulated_run(0, 6, strength=0)
    (first, epochs), (second, _) = fitted(method, recording), fitted(method, recording)
    np.testing.assert_array_equal(first.logits(epochs.data), second.logits(epochs.data))


def test_a_search_reports_progress_and_ends_when_that_raises(calibration):
    seen = []

    def progress(done):
        seen.append(done)
        if len(seen) == 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train([calibration], TrainingRequest(method="ibgsa"), progress)
    assert seen == sorted(seen)
    assert 0 < seen[-1] < 0.2


def test_a_method_is_a_scikit_learn_estimator(calibration):
    estimator, epochs = fitted("auto", calibration)
    names = np.array(epochs.classes)[epochs.labels]
    assert cross_val_score(estimator, epochs.data, names, cv=3).mean() > 0.9


def test_auto_works_on_many_unlabelled_channels():
    first, later = (
        replace(simulated_run(s, 8, channels=32), channels=tuple(numbered(32))) for s in (1, 2)
    )
    assert accuracy(trained(first, "auto"), later) >= 0.9


@every_method
def test_it_decodes_a_person_whom_csp_decodes_well(method, data):
    *runs, held_out = (
        read_recording(data / "physionet" / f"S001R{n}.edf") for n in ("06", "10", "14")
    )
    request = TrainingRequest(method=method, codes={"T1": "fists", "T2": "feet"})
    fit, test = (cut_epochs(side, request, []) for side in (runs, [held_out]))
    estimator = ImageryEstimator(fit.info, request.stages).fit(fit.data, fit.labels, fit.runs)
    assert estimator.score(test.data, test.labels) >= 12 / 15
