"""What the three classifiers have in common."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import bci_online
from bci_online import BciWarning, plugins
from bci_online.decoding.markers import FLASH_CLASSES
from bci_online.decoding.settings import DecoderSettings
from bci_online.estimators import ImageryClassifier, P300Classifier, SSVEPClassifier
from bci_online.paradigms.p300.evaluation import flash_scores
from bci_online.paradigms.p300.markers import labelled_flashes
from bci_online.paradigms.ssvep.markers import find_selections
from bci_online.recordings.sources import as_recording
from tests.support.epochs import cut, flashed, flickered, imagined, names
from tests.support.signals import spelled

# Arrays have no times. The warning of that has a test of its own.
pytestmark = pytest.mark.filterwarnings("ignore:The epochs came without their times")

KINDS = {
    "imagery": (ImageryClassifier, imagined),
    "p300": (P300Classifier, flashed),
    "ssvep": (SSVEPClassifier, flickered),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def unfitted(kind, **params):
    make, data = KINDS[kind]
    epochs = data(1)[1]
    return make(epochs.info["sfreq"], epochs.ch_names, **params), epochs.get_data(), names(epochs)


@cache
def fitted(kind):
    classifier, X, y = unfitted(kind)
    return classifier.fit(X, y), KINDS[kind][1](2)[1]


@every_kind
def test_it_classifies_new_epochs_and_its_outputs_agree(kind):
    classifier, test = fitted(kind)
    predicted, probabilities = classifier.predict(test), classifier.predict_proba(test)
    for label in classifier.classes_:
        assert np.mean(predicted[names(test) == label] == label) > 0.7
    assert (classifier.classes_[probabilities.argmax(axis=1)] == predicted).all()
    assert np.allclose(probabilities.sum(axis=1), 1)
    copy = pickle.loads(pickle.dumps(classifier))
    assert np.array_equal(copy.predict_proba(test), probabilities)
    assert copy.to_model().score == classifier.to_model().score and copy.to_model().usable


@every_kind
def test_an_epoch_is_scored_alike_in_any_batch_unit_or_offset(kind):
    classifier, test = fitted(kind)
    X = test.get_data()[:6]
    expected = classifier.decision_function(X)
    mixed = (X + np.linspace(-0.2, 0.2, X.shape[1])[:, None])[::-1].copy()
    mixed[:4] *= 1e6
    assert np.allclose(classifier.decision_function(mixed)[::-1], expected, atol=1e-5)
    assert np.allclose(classifier.decision_function(X[3:4]), expected[3:4])
    reordered = test[:6].reorder_channels(test.ch_names[::-1])
    assert np.allclose(classifier.decision_function(reordered), expected)


@every_kind
def test_epochs_may_begin_before_their_cue_and_be_in_microvolts(kind):
    make, data = KINDS[kind]
    early, test = data(1, -0.5)[1], data(2)[1]
    classifier = make(early.info["sfreq"], early.ch_names, tmin=-0.5)
    classifier.fit(early.get_data() * 1e6, names(early))
    assert np.mean(classifier.predict(test) == fitted(kind)[0].predict(test)) > 0.9


@every_kind
def test_a_faulty_epoch_gets_even_odds_and_a_warning(kind):
    classifier, test = fitted(kind)
    X = test.get_data()[:3]
    X[1] = 0
    with pytest.warns(BciWarning, match=r"unusable in 1 of 3 epochs \(1\)"):
        probabilities = classifier.predict_proba(X)
    assert np.ptp(probabilities[1]) == 0 < np.ptp(probabilities[0])


def test_the_imagery_model_agrees_through_the_live_decoder():
    classifier, test = fitted("imagery")
    expected = classifier.predict_proba(test)
    for recording, tolerance in ((test, 1e-6), (imagined(2)[0], 0.01)):
        decisions = bci_online.decode(classifier.to_model(), recording, adapt=False)
        scores = [list(d["scores"].values()) for d in decisions if d["kind"] == "trial"]
        assert np.allclose(scores, expected, atol=tolerance)


def test_the_p300_model_agrees_through_the_live_decoder():
    classifier, test = fitted("p300")

    def live(recording, cues):
        scores = flash_scores(classifier.to_model(), recording, cues, DecoderSettings())
        return np.array([scores[time] for time in cues])

    apart = as_recording(test[::12])
    offsets = live(apart, [m.time for m in apart.markers]) - classifier.decision_function(
        test[::12]
    )
    assert np.ptp(offsets) < 1e-6
    continuous = live(flashed(2)[0], (test.events[:, 0] / test.info["sfreq"]).tolist())
    assert np.mean((continuous > offsets[0]) == (classifier.predict(test) == "Target")) > 0.93


def test_flashes_that_do_not_overlap_train_a_model_for_drifting_continuous_eeg():
    def drifting(seed):
        run = spelled(seed, [0, 1, 2, 3], 8, 4, strength=1.5, flash_seconds=1.1)
        walk = np.random.default_rng(seed).normal(size=run.samples.shape).cumsum(axis=0)
        flashes = [(f.time, FLASH_CLASSES[f.is_target]) for f in labelled_flashes(run.markers, {})]
        return replace(run, samples=run.samples + 2 * walk), flashes

    classifier = P300Classifier(method="lir").fit(cut(*drifting(1), 1.0))
    run, flashes = drifting(2)
    scores = flash_scores(classifier.to_model(), run, [t for t, _ in flashes], DecoderSettings())
    alone = classifier.decision_function(cut(run, flashes, 1.0))
    assert np.corrcoef(list(scores.values()), alone)[0, 1] > 0.9


def test_the_ssvep_model_agrees_through_the_live_decoder():
    classifier, test = fitted("ssvep")
    run = flickered(2)[0]
    frequencies = find_selections(run.markers)[0].flicker.frequencies
    for recording in (test, run):
        decisions = bci_online.decode(classifier.to_model(), recording, adapt=False)
        chosen = [f"{frequencies[decision['item']]:g}" for decision in decisions]
        assert chosen == classifier.predict(test).tolist()


def test_it_works_in_a_pipeline_a_parallel_search_and_on_split_mne_epochs():
    classifier, X, y = unfitted("imagery")
    pipeline = make_pipeline(FunctionTransformer(np.negative), classifier)
    grid = {"imageryclassifier__method": ["csp", "tangent"]}
    search = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=2, n_jobs=2, error_score="raise")
    assert search.fit(X, y).best_score_ > 0.8
    assert search.best_estimator_[-1].to_model().method in ("csp", "tangent")
    scores = cross_val_score(ImageryClassifier(method="csp"), imagined(1)[1], y, cv=2)
    assert np.array_equal(scores, cross_val_score(classifier.set_params(method="csp"), X, y, cv=2))


def test_a_pickle_takes_along_a_classifier_that_a_script_registered(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", {})
    monkeypatch.setattr(plugins, "_received", {})
    bci_online.register("mine", LogisticRegression())
    problems = [unfitted(kind) for kind in ("imagery", "p300")]
    sent = pickle.dumps(problems)
    plugins._registered.clear()
    for classifier, X, y in pickle.loads(sent):  # A search sets the method in its worker.
        assert classifier.set_params(method="mine").fit(X, y).score(X, y) > 0.8


def test_fitting_does_not_validate(monkeypatch):
    monkeypatch.setattr("bci_online.estimation.classifier.train", None)
    for kind in ("imagery", "p300"):
        classifier, X, y = unfitted(kind)
        assert clone(classifier).fit(X, y).score(X, y) > 0.8


@pytest.mark.parametrize(
    ("kind", "params", "change", "message"),
    [
        ("imagery", {"method": "nope"}, None, "no method 'nope'.*csp"),
        ("imagery", {"sfreq": None}, None, "sfreq is None"),
        ("imagery", {"tmin": 0.5}, None, "begin 0.5 s after their cues"),
        ("imagery", {}, lambda X: X[:, 0], r"\(n_epochs, n_channels, n_times\)"),
        ("imagery", {}, lambda X: X.swapaxes(1, 2), "swapped"),
        ("imagery", {}, lambda X: X[:-1], "23 epochs, but y has 24"),
        ("imagery", {}, lambda X: X * np.nan, "NaN"),
        ("imagery", {}, lambda X: X * 0, "flat"),
        ("imagery", {}, lambda X: X[..., :80], "last 0.5 s .* needs 0.75 s"),
        ("p300", {"method": "lir"}, lambda X: X[..., :128], "last 0.8 s .* lir needs 1 s"),
        ("p300", {"target": "oddball"}, None, "target is 'oddball'"),
        ("ssvep", {"frequencies": [8, 10]}, None, "3 labels"),
        ("ssvep", {"frequencies": {"9": 9}}, None, "no entry for 13, 17"),
        ("ssvep", {"frequencies": {"9": 8, "13": 8, "17": 10}}, None, "cannot be told apart"),
        ("ssvep", {"phases": [0, 1.57, 3.14]}, None, "in cycles"),
    ],
)
def test_a_mistake_is_a_value_error_that_names_it(kind, params, change, message):
    classifier, X, y = unfitted(kind)
    with pytest.raises(ValueError, match=message):
        classifier.set_params(**params).fit(change(X) if change else X, y)


def test_later_epochs_must_fit_the_training_ones():
    classifier, test = fitted("imagery")
    with pytest.raises(ValueError, match="7 channels, but the classifier was fitted to 8"):
        classifier.predict(test.get_data()[:, 1:])
    with pytest.raises(ValueError, match="last 2 s from their cues, and the classifier needs 4 s"):
        classifier.predict(test.get_data()[..., :320])
    with pytest.raises(ValueError, match="at 80 Hz"):
        classifier.predict(test[:2].resample(80, verbose="error"))
