"""Estimators that a script registers."""

import threading
from dataclasses import replace

import mne
import numpy as np
import pytest
from pydantic import ValidationError
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from bci_online import BciError, register
from bci_online.errors import describe_invalid
from bci_online.model.model import Model
from bci_online.plugins import find_plugin
from bci_online.recordings.xdf.writer import save_xdf
from bci_online.service.calibration.trainer import Trainer
from bci_online.training.plugins import make_estimator
from bci_online.training.request import TrainingRequest
from tests.support.signals import accuracy, decoded, spelled, trained


@pytest.mark.parametrize(
    ("kind", "estimator", "recipe"),
    [
        ("spatial", mne.decoding.CSP(4), {"spatial": ["mine", "phase"], "features": "tangent"}),
        (
            "spatial",
            mne.decoding.UnsupervisedSpatialFilter(PCA(7)),
            {"spatial": ["car", "mine", "csp"], "align": True},
        ),
        (
            "selector",
            make_pipeline(PCA(4), SelectKBest(k=2)),
            {"method": "csp", "selector": "mine"},
        ),
        (
            "classifier",
            make_pipeline(StandardScaler(copy=False), SelectKBest(k=3), SVC()),
            {"method": "fbcsp", "bands": [[8, 13], [13, 30]], "classifier": "mine"},
        ),
    ],
)
def test_a_registered_stage_trains_and_decodes(kind, estimator, recipe, calibration, later_run):
    register("Mine", estimator, kind)
    with mne.use_log_level("error"):
        model = trained(calibration, "auto", recipe=recipe)
    assert accuracy(model, later_run) >= 11 / 12


def test_no_fold_sees_its_test_trials(calibration):
    register("by-heart", KNeighborsClassifier(1))
    cues = [cue.text for cue in calibration.markers[::2]]
    markers = list(calibration.markers)
    for trial, text in enumerate(np.random.default_rng(0).permutation(cues)):
        markers[2 * trial] = markers[2 * trial]._replace(text=str(text))
    shuffled = replace(calibration, markers=markers)
    model = trained(shuffled, "by-heart")
    assert accuracy(model, shuffled) > 0.9 and model.at_chance


@pytest.mark.parametrize(
    "estimator",
    [make_pipeline(StandardScaler(), LogisticRegression(C=0.01)), ExtraTreesClassifier(15)],
)
def test_a_registered_classifier_spells(estimator, copy_spelling):
    register("mine", estimator)
    model = Model(trained(copy_spelling, "mine", paradigm="p300").data)
    assert model.method == "mine" and not model.at_chance
    decisions = decoded(model, spelled(2, [5, 22, 14]), "selection")
    assert [decision["item"] for decision in decisions] == [5, 22, 14]


def test_the_training_process_gets_a_class_that_only_this_one_has(tmp_path, calibration):
    class Halved(LogisticRegression):
        def fit(self, X, y):
            super().fit(X, y).coef_[:, ::2] = 0
            return self

    register("halved", Halved)
    register("locked", FunctionTransformer(lambda X, lock=threading.Lock(): X), "selector")  # noqa: B008
    save_xdf(recording := tmp_path / "run.xdf", calibration)
    trainer = Trainer()
    try:
        with pytest.raises(BciError, match=r"'locked' .* cannot be sent to another process"):
            trainer.check(TrainingRequest(method="locked"))
        model = trainer.train(recording, TrainingRequest(method="halved"), lambda done: None)
    finally:
        trainer.close()
    weights = model.params.pipeline.classifier.weights
    assert not weights[:, ::2].any() and weights[:, 1::2].all()


def test_settings_keep_their_letter_case_and_the_seed_fills_what_is_open():
    register("mine", make_pipeline(PCA(random_state=7), SVC()))
    text = 'classifier = { name = "MINE", svc__C = 2.5, pca__svd_solver = "Full" }'
    request = TrainingRequest(**TrainingRequest(recipe=text).model_dump())
    pca, svc = make_estimator(find_plugin("mine"), request.names_used["mine"], seed=3)
    assert (svc.C, pca.svd_solver, pca.random_state, svc.random_state) == (2.5, "Full", 7, 3)


class Failing(BaseEstimator):
    def fit(self, X, y):
        raise SystemExit("no licence")

    def predict(self, X):
        return X[:, 0]


@pytest.mark.parametrize(
    ("kind", "estimator", "settings", "cause"),
    [
        ("classifier", GaussianNB, {}, "GaussianNB cannot be converted .* linear .* forests"),
        ("classifier", Failing, {}, r"failed \(SystemExit: no licence\)"),
        ("classifier", SVC, {"gama": 1}, "no setting 'gama'. Its settings are C, .*gamma"),
        ("classifier", SVC, {"c": -1}, "failed .*'C' parameter"),
        ("classifier", make_pipeline(SVC()), {"memory": "cache"}, "no setting 'memory'"),
        ("selector", FunctionTransformer(np.tanh), {}, "matrix and an offset"),
        ("spatial", FunctionTransformer(np.abs), {}, "not one fixed matrix"),
        ("spatial", FunctionTransformer(lambda X: X.var(2)), {}, r"\(trials, sources, samples\)"),
        ("spatial", FunctionTransformer(np.zeros_like), {}, "sources is constant"),
    ],
)
def test_a_plugin_that_cannot_train_is_named(kind, estimator, settings, cause, calibration):
    register("mine", estimator, kind)
    with pytest.raises(BciError, match=f"'mine' .registered in Python.*{cause}"):
        trained(calibration, "auto", recipe={kind: {"name": "mine", **settings}})


@pytest.mark.parametrize(
    ("name", "estimator", "kind", "cause"),
    [
        ("lda", SVC, "classifier", "own methods or stages has that name"),
        ("xdawn", SVC, "classifier", "own methods or stages has that name"),
        ("a,b", SVC, "classifier", "letters a-z"),
        (SVC(), "mine", "classifier", "letters a-z"),
        ("mine", SVC, "feature", "choose from spatial, selector, classifier"),
        ("mine", PCA, "classifier", "PCA has no predict"),
        ("mine", np.log, "selector", "no get_params, fit, transform"),
    ],
)
def test_a_wrong_registration_is_refused(name, estimator, kind, cause):
    with pytest.raises(BciError, match=cause):
        register(name, estimator, kind)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"recipe": {"spatial": "my-pcb"}},
            "spatial (entry 1): 'my-pcb' is not known (did you mean 'my-pca'",
        ),
        ({"recipe": {"classifier": "my-pca"}}, "classifier: 'my-pca' is not known"),
        ({"recipe": {"spatial": ["my-pca", "car"]}}, "must come after 'car'"),
        ({"recipe": {"classifier": SVC()}}, "bci_online.register"),
        ({"recipe": 'spatial = {name = "my-pca", tol = nan}'}, "finite"),
        ({"method": "my-pca", "paradigm": "p300"}, "no method 'my-pca' for p300"),
    ],
)
def test_a_plugin_in_the_wrong_place_is_refused(options, cause):
    register("my-pca", PCA, "spatial")
    with pytest.raises(ValidationError) as raised:
        TrainingRequest(**options)
    assert cause in describe_invalid(raised.value.errors())
