"""What is exported predicts as the original does."""

import joblib
import mne
import numpy as np
import pytest
from pyriemann.classification import MDM, FgMDM, TSClassifier
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci_online import BciError, load_model
from bci_online.paradigms.imagery.recipes.recipe import Recipe
from bci_online.paradigms.imagery.training.sklearn_import import (
    PipelineDescription,
    import_pipeline,
)
from bci_online.paradigms.imagery.training.stages.classifiers import make_classifier
from bci_online.training.export.classifiers import export_classifier
from tests.support.commands import invoke, mistake
from tests.support.signals import RATE, accuracy, decoded, simulated_run


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    "stage",
    [
        *("lda", "ridge", "logistic", "svm-linear", "svm-rbf", "tree", "knn"),
        {"name": "knn", "k": 11},
        *(
            {"name": name, "trees": 9, "depth": 4}
            for name in ("forest", "extra-trees", "boosting", "hist-boosting")
        ),
    ],
    ids=str,
)
def test_an_exported_classifier_predicts_as_scikit_learn_does(stage, classes):
    random, labels = np.random.default_rng(0), np.arange(100) % classes
    values = random.normal(size=(100, 5)) + 0.5 * np.eye(5)[labels]
    theirs = make_classifier(Recipe(classifier=stage).classifier, values, labels, 0).fit(
        values, labels
    )
    ours, points, logits = (
        export_classifier(theirs),
        random.normal(size=(500, 5)),
        np.empty((500, classes)),
    )
    for point, out in zip(points, logits, strict=True):
        ours.write_logits(point, out)
    np.testing.assert_array_equal(logits.argmax(axis=1), theirs.predict(points))


def epochs_of(recording, scale):
    sections = signal.butter(4, (8, 30), "band", fs=RATE, output="sos")
    filtered = signal.sosfilt(sections, (recording.samples - recording.samples[0]).T) * scale
    cues = recording.markers[::2]
    epochs = [
        filtered[:, round((cue.time + 0.5) * RATE) : round((cue.time + 4) * RATE)] for cue in cues
    ]
    return np.stack(epochs), [2 if cue.text == "left" else 3 for cue in cues]


def saved(pipeline, recording, folder, scale=1e-6):
    with mne.use_log_level("error"):
        joblib.dump(pipeline.fit(*epochs_of(recording, scale)), folder / "p.joblib", compress=3)
    return folder / "p.joblib"


def imported(path, recording):
    told = {"band": None, "classes": "2=left,3=right", "trial_seconds": 4, "user": None}
    return import_pipeline(
        path, PipelineDescription(channels=recording.channels, rate=RATE, **told)
    )


@pytest.mark.parametrize("scale", [1e-6, 1])
@pytest.mark.parametrize(
    "steps",
    [
        [mne.decoding.CSP(4), LinearDiscriminantAnalysis()],
        [Covariances("oas"), TangentSpace(), LogisticRegression()],
        [Covariances("lwf"), MDM()],
        [Covariances(), TSClassifier()],
        [mne.decoding.CSP(4), RandomForestClassifier(15, random_state=0)],
        [Covariances(), CSP(4), GradientBoostingClassifier(n_estimators=10, random_state=0)],
        [Covariances(), CSP(4), GridSearchCV(SVC(), {"C": [1, 10]}, cv=2)],
        [
            Covariances("cov"),
            TangentSpace(),
            StandardScaler(),
            PCA(8),
            SelectKBest(k=4),
            LogisticRegression(),
        ],
    ],
)
def test_an_imported_pipeline_answers_live_as_the_original(steps, scale, tmp_path):
    first, later = (simulated_run(seed, 10, strength=0.15) for seed in (1, 2))
    pipeline = make_pipeline(*steps)
    model = imported(saved(pipeline, first, tmp_path, scale), first)
    decisions, epochs = decoded(model, later, "trial"), epochs_of(later, scale)[0]
    assert [2 if d["label"] == "left" else 3 for d in decisions] == pipeline.predict(
        epochs
    ).tolist()
    if hasattr(pipeline, "predict_proba"):
        ours = [d["scores"]["left"] for d in decisions]
        np.testing.assert_allclose(ours, pipeline.predict_proba(epochs)[:, 0], atol=0.02)


@pytest.mark.parametrize(
    ("steps", "named"),
    [
        ([Covariances(), TangentSpace(), GaussianNB()], "GaussianNB .* random forests"),
        ([Covariances(), FgMDM()], "FgMDM"),
        ([Covariances(), TangentSpace("logeuclid"), SVC()], "TangentSpace with .* metric"),
        ([mne.decoding.Vectorizer(), LogisticRegression()], "Vectorizer"),
        ([Covariances(), TangentSpace()], "does not end in a classifier"),
    ],
)
def test_a_step_that_cannot_be_converted_is_named(steps, named, calibration, tmp_path):
    with pytest.raises(BciError, match=named):
        imported(saved(make_pipeline(*steps), calibration, tmp_path), calibration)


def test_a_joblib_file_is_opened_only_when_trusted(calibration, later_run, tmp_path):
    path = saved(make_pipeline(Covariances(), MDM()), calibration, tmp_path)
    command = ["models", "import", path, "--home", tmp_path]
    assert "add --trust" in mistake(*command)
    with pytest.raises(BciError, match="not a model file"):
        load_model(path)
    options = [
        "--trust",
        "--channels",
        ",".join(calibration.channels),
        "--rate",
        RATE,
        "--classes",
        "2=left,3=right",
    ]
    model_id = invoke(*command, *options).stdout.strip()
    assert "Not validated" in invoke("models", "show", model_id, "--home", tmp_path).stdout
    assert accuracy(load_model(tmp_path / "models" / f"{model_id}.bci"), later_run) >= 11 / 12
