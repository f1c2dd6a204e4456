"""Labels of every type, and a score that repeated or sorted epochs cannot flatter."""

from enum import Enum

import mne
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import bci_online
from bci_online.estimators import ImageryClassifier, P300Classifier, SSVEPClassifier
from tests.support.epochs import cut, flashed, flickered, imagined, names
from tests.support.signals import simulated_run

Hand = Enum("Hand", "LEFT RIGHT")


@pytest.mark.parametrize(
    "pair", [(7, -1), (True, False), (0.5, 1.5), ("none", "end"), ("a", "A"), tuple(Hand)], ids=str
)
def test_imagery_labels_come_back_as_they_were_given(pair):
    epochs = imagined(1)[1]
    y = [pair[name == "right"] for name in names(epochs).tolist()]
    classifier = ImageryClassifier(method="csp").fit(epochs, y)
    assert {type(label) for label in classifier.predict(epochs).tolist()} == {type(pair[0])}
    assert classifier.score(epochs, y) > 0.9


def test_event_codes_give_the_model_their_names():
    epochs = imagined(1)[1]
    classifier = ImageryClassifier(method="csp").fit(epochs, epochs.events[:, 2])
    assert classifier.classes_.tolist() == [1, 2]
    assert classifier.to_model().classes == ["left", "right"]


@pytest.mark.parametrize(("other", "target"), [(0, 1), (1, 0), (2, 1), ("standard", "deviant")])
def test_the_p300_finds_its_target_and_scores_the_second_class(other, target):
    epochs = flashed(1)[1]
    y = np.where(names(epochs) == "Target", target, other)
    classifier = P300Classifier(method="toeplitz").fit(epochs, y)
    assert roc_auc_score(y, classifier.decision_function(epochs)) > 0.9
    assert classifier._fit.flashes.is_target.sum() == (y == target).sum()
    assert any("As a guess" in warning for warning in classifier.warnings_) == (target == 0)


def test_a_list_of_frequencies_is_refused_where_the_labels_have_two_orders():
    epochs = flickered(1)[1]
    y = [{"9": "key 1", "13": "key 2", "17": "key 10"}[name] for name in names(epochs)]
    classifier = SSVEPClassifier(frequencies=[9, 13, 17], method="cca")
    with pytest.raises(ValueError, match="by number they come as key 1, key 2, key 10"):
        classifier.fit(epochs, y)
    renamed = epochs.copy()
    renamed.event_id = {"up": 1, "left": 2, "down": 3}
    with pytest.raises(ValueError, match="by number they come as up, left, down"):
        classifier.fit(renamed)


def test_codes_that_pass_for_frequencies_get_a_warning():
    epochs = flickered(1)[1]
    with pytest.warns(bci_online.BciWarning, match="taken to be 21 Hz, 22 Hz, 23 Hz"):
        SSVEPClassifier(method="cca").fit(epochs, epochs.events[:, 2] + 20)


@pytest.mark.parametrize(
    ("labels", "params"),
    [
        ((9.0, 13.0, 17.0), {"method": "etrca"}),
        (("9", "13", "17"), {"phases": [0, 0.25, 0.5], "method": "etrca"}),
        (
            ("9", "13", "17"),
            {"frequencies": [9, 13, 17], "phases": [0, 0.25, 0.5], "method": "etrca"},
        ),
        ((0, 1, 2), {"frequencies": np.array([9.0, 13, 17])}),
        (("c", "a", "b"), {"frequencies": {"a": 13, "b": 17, "c": 9}}),
        (("9 Hz", "13Hz", "rest"), {}),  # A flicker that is no item looks like none.
    ],
)
def test_ssvep_frequencies_come_from_the_labels_or_the_parameters(labels, params):
    def labelled(seed):
        epochs = flickered(seed)[1]
        return epochs, [labels[["9", "13", "17"].index(name)] for name in names(epochs)]

    classifier = SSVEPClassifier(**{"method": "cca", **params}).fit(*labelled(1))
    assert classifier.score(*labelled(2)) > 0.8
    if "phases" in params:
        assert classifier.to_model().params.known_flicker.text == "flicker 9:0 13:0.25 17:0.5"


def test_labels_that_were_made_from_the_codes_are_not_taken_for_them():
    epochs = imagined(1)[1]
    y = epochs.events[:, 2] - 1
    decisions = bci_online.decode(ImageryClassifier(method="csp").fit(epochs, y).to_model(), epochs)
    assert [int(d["label"]) for d in decisions if d["kind"] == "trial"] == y.tolist()


def unusable_model(classifier):
    with pytest.warns(bci_online.BciWarning) as caught:
        model = classifier.to_model()
    assert "Not usable" in str(caught[-1].message)
    return model


def noise_epochs():
    run = simulated_run(3, trials=12, strength=0)
    epochs = cut(run, [m for m in run.markers if m.text in ("left", "right")], 4.0)
    return epochs.get_data(), names(epochs), ImageryClassifier(run.rate, run.channels, "tangent")


def test_repeated_epochs_count_once():
    X, y, classifier = noise_epochs()
    rows = np.random.default_rng(0).permutation(np.tile(np.arange(len(y)), 4))
    model = unusable_model(classifier.fit(X[rows], y[rows]))
    assert sum(model.manifest.validation.trials.values()) == len(y) and not model.usable


def test_shuffled_windows_of_one_trial_stay_on_one_side():
    X, y, classifier = noise_epochs()
    windows = np.concatenate([X[..., start : start + 480] for start in range(0, 161, 40)])
    windows -= windows.mean(axis=2, keepdims=True)
    rows = np.random.default_rng(0).permutation(len(windows))
    model = unusable_model(classifier.fit(windows[rows].astype(np.float32), np.tile(y, 5)[rows]))
    assert model.score < 0.7 and not model.usable


def test_windows_that_were_resampled_one_by_one_count_once():
    X, y, classifier = noise_epochs()
    windows = np.concatenate([X[..., start : start + 480] for start in range(0, 150, 37)])
    windows = mne.filter.resample(windows, down=1.25, verbose="error")
    rows = np.random.default_rng(0).permutation(len(windows))
    classifier.set_params(sfreq=classifier.sfreq / 1.25).fit(windows[rows], np.tile(y, 5)[rows])
    assert any(f"{4 * len(y)} of {5 * len(y)} epochs are left" in w for w in classifier.warnings_)
    assert sum(unusable_model(classifier).manifest.validation.trials.values()) == len(y)


def test_a_usable_model_warns_that_its_epochs_had_no_times():
    epochs = imagined(1)[1]
    timeless = mne.EpochsArray(epochs.get_data(), epochs.info, verbose="error")
    with pytest.warns(bci_online.BciWarning, match="without their times"):
        assert ImageryClassifier(method="csp").fit(timeless, names(epochs)).to_model().usable


def test_classes_in_two_blocks_are_not_usable_unless_the_events_show_another_order():
    epochs = imagined(1)[1]
    by_class = epochs[np.argsort(names(epochs), kind="stable")]
    classifier = ImageryClassifier(epochs.info["sfreq"], epochs.ch_names, "csp")
    model = unusable_model(classifier.fit(by_class.get_data(), names(by_class)))
    assert model.manifest.validation.confound == "time" and not model.usable
    assert any("without their times" in warning for warning in model.manifest.warnings)
    assert classifier.fit(by_class).to_model().usable


def test_flashes_that_are_sorted_by_class_are_put_back_in_their_order():
    epochs = flashed(1)[1]
    rows = np.argsort(names(epochs), kind="stable")
    classifier = P300Classifier(epochs.info["sfreq"], epochs.ch_names, "toeplitz")
    with pytest.warns(bci_online.BciWarning, match="without their times"):
        assert classifier.fit(epochs.get_data()[rows], names(epochs)[rows]).to_model().usable
