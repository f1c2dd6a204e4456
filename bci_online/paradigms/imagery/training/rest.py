"""Learning to tell rest from imagery, on the features that the method already computes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics import balanced_accuracy_score

from bci_online.decoding.chance import chance_threshold, effective_trials
from bci_online.dsp.kernel import Floats, Ints
from bci_online.paradigms.imagery.params import RestDetector
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.training.epochs import Epochs
from bci_online.paradigms.imagery.training.segments import filtered, windows_of
from bci_online.training.probabilities import fit_slope

_FOLDS = 5
_RIDGE = 0.5


@dataclass(frozen=True)
class FittedRest:
    """A rest detector, with what adaptation needs to know about rest."""

    detector: RestDetector
    class_logits: Floats  # (classes,): the classifier's mean logits during rest.
    odds: Floats  # (classes + 1,): the mean held-out log odds of rest in each class, then in rest.
    beyond_chance: bool


def fit_rest(pipeline: Pipeline, epochs: Epochs, window: int) -> FittedRest:
    """Fit a ridge classifier of rest against all imagery, on the pipeline's features.

    Each of today's trials and rest epochs gives three windows of `window` samples. Five-fold
    cross-validation gives the detector's score, and scales its output to log odds.
    """
    today = epochs.runs >= 0
    periods: Sequence[Floats] = [*epochs.today, *epochs.rest]
    states = np.concatenate((epochs.labels[today], np.full(len(epochs.rest), len(epochs.classes))))
    resting = (states == len(epochs.classes)).astype(np.int64)
    segments = filtered(periods, pipeline.lanes, epochs.info)
    features = np.array(
        [[pipeline.extract_features(part) for part in windows_of(s, window)] for s in segments]
    )

    one_scale = all(part.kind == "tangent" for part in pipeline.features)
    folds = np.empty(len(periods), int)  # A period's windows stay in one fold, in time order.
    for state in (0, 1):
        count = int((resting == state).sum())
        folds[resting == state] = np.arange(count) * _FOLDS // count
    held_out = np.empty(features.shape[:2])
    for fold in range(_FOLDS):
        weights, bias = _fit_linear(features[folds != fold], resting[folds != fold], one_scale)
        held_out[folds == fold] = features[folds == fold] @ weights + bias

    truth, scores = resting.repeat(features.shape[1]), held_out.ravel()
    slope = fit_slope(np.stack((-scores, scores), axis=1) / 2, truth, len(periods))
    score = float(balanced_accuracy_score(truth, scores > 0))
    weights, bias = _fit_linear(features, resting, one_scale)
    at_rest = features[resting == 1].reshape(-1, pipeline.size)
    return FittedRest(
        RestDetector(weights=slope * weights, bias=slope * bias, score=score),
        np.mean([pipeline.classify(row, np.empty(len(epochs.classes))) for row in at_rest], axis=0),
        np.array([slope * held_out[states == state].mean() for state in np.unique(states)]),
        score >= chance_threshold(effective_trials(np.bincount(resting)), 2),
    )


def _fit_linear(features: Floats, resting: Ints, one_scale: bool) -> tuple[Floats, float]:
    """Return the ridge weights and bias for (periods, windows, features) values.

    Each feature is standardised, unless `one_scale` says that they share a scale. That is so for
    tangent vectors, where standardising would amplify the noisy entries.
    """
    rows = features.reshape(-1, features.shape[2])
    variances = rows.var(axis=0) + 1e-30
    scale = np.sqrt(variances.mean() if one_scale else variances)
    ridge = RidgeClassifier(_RIDGE * rows.shape[1] * features.shape[1], class_weight="balanced")
    ridge.fit(rows / scale, resting.repeat(features.shape[1]))
    return ridge.coef_.ravel() / scale, float(np.ravel(ridge.intercept_)[0])
