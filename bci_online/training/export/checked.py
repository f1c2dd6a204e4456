"""Converting someone else's estimator or pipeline, and checking the arrays against its output."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.special import softmax
from sklearn.pipeline import Pipeline

from bci_online.decoding.classifiers import AnyClassifier, BoostedTrees, Forest, Linear, Network
from bci_online.decoding.classifiers.trees import FOREST_OFFSET
from bci_online.decoding.reductions import Reduction, reduce_features
from bci_online.dsp.kernel import Floats
from bci_online.errors import describe_invalid
from bci_online.training.export.classifiers import export_classifier
from bci_online.training.export.reductions import export_reduction, transformed
from bci_online.training.export.refusal import CLASSIFIERS, TRANSFORMS, unconvertible
from bci_online.training.export.scores import as_logits

_MAX_REAL_POINTS, _MADE_UP_POINTS = 100, 100
_TOLERANCE = 1e-4  # Of the outputs' size. It allows for an estimator that computes in 32 bits.
_MAX_OTHER_LABELS = 0.01  # Rounding can move a point across a tree's threshold.


def flatten(step: Any) -> list[Any]:
    """Return a pipeline's steps as a flat list. A fitted search stands for its best estimator."""
    if step is None or isinstance(step, str):  # scikit-learn's "passthrough".
        return []
    if isinstance(step, Pipeline):
        return [inner for _, part in step.steps for inner in flatten(part)]
    return flatten(step.best_estimator_) if hasattr(step, "best_estimator_") else [step]


def checked_transform(fitted: Any, values: Floats) -> list[Reduction]:
    """Convert a fitted transform, or a pipeline of them, that takes (trials, features) values.

    Raise `BciError` if a step cannot be converted, or if its arrays give another output.
    """
    points = _test_points(values)
    reductions = _checked_reductions(flatten(fitted), points)
    if not nearly_equal(reduce_features(reductions, points), transformed(fitted, points)):
        raise unconvertible(fitted, "an output that its steps do not give", TRANSFORMS)
    return reductions


def checked_classifier(fitted: Any, values: Floats) -> tuple[list[Reduction], AnyClassifier]:
    """Convert a fitted classifier, or a pipeline that ends in one, as `checked_transform` does."""
    *before, last = flatten(fitted)
    points = _test_points(values)
    reductions = _checked_reductions(before, points)
    reduced = reduce_features(reductions, points)
    try:
        classifier = export_classifier(last)
    except ValidationError as error:
        detail = f"unusable arrays ({describe_invalid(error.errors())})"
        raise unconvertible(last, detail, CLASSIFIERS) from error
    if classifier.inputs != reduced.shape[1]:  # The kernels would read past the features.
        detail = f"arrays for {classifier.inputs} features, where there are {reduced.shape[1]},"
        raise unconvertible(last, detail, "Check their shapes.")
    logits = np.empty((len(points), classifier.outputs))
    for point, out in zip(np.ascontiguousarray(reduced), logits, strict=True):
        classifier.write_logits(point, out)
    if not (
        _same_scores(last, classifier, reduced, logits) and _same_labels(fitted, points, logits)
    ):
        raise unconvertible(last, "predictions that its arrays do not give", CLASSIFIERS)
    return reductions, classifier


def _checked_reductions(steps: Sequence[Any], points: Floats) -> list[Reduction]:
    reductions: list[Reduction] = []
    for step in steps:
        try:
            with np.errstate(all="ignore"):
                reduction, theirs = export_reduction(step, points), transformed(step, points)
            reduction.size_after(points.shape[1])
        except (ValueError, TypeError) as error:  # A matrix and an offset would take any point.
            raise unconvertible(step, "", TRANSFORMS) from error
        if not nearly_equal(points := reduction.apply(points), theirs):
            raise unconvertible(step, "", TRANSFORMS)
        reductions.append(reduction)
    return reductions


def _test_points(values: Floats) -> Floats:
    """Return some of the values, and made-up ones up to four times as far out, as live EEG gives."""
    random = np.random.default_rng(0)
    scatter = random.normal(size=(_MADE_UP_POINTS, values.shape[1])) * values.std(axis=0)
    made_up = values.mean(axis=0) + np.linspace(0.5, 4, _MADE_UP_POINTS)[:, None] * scatter
    return np.vstack((random.permutation(values)[:_MAX_REAL_POINTS], made_up))


def nearly_equal(ours: Floats, theirs: Floats) -> bool:
    """Return whether two (points, outputs) arrays are equal but for rounding."""
    if ours.shape != theirs.shape:
        return False
    sizes = np.abs(ours).max(axis=0) + _TOLERANCE * np.abs(ours).max()
    return bool((np.abs(ours - theirs) <= _TOLERANCE * sizes).all())


def _same_scores(fitted: Any, classifier: AnyClassifier, points: Floats, logits: Floats) -> bool:
    """Compare the logits with the estimator's scores, where they are meant to be the same."""
    if isinstance(classifier, Linear) and hasattr(fitted, "decision_function"):
        scores = np.reshape(fitted.decision_function(points.copy()), (len(points), -1))
        return nearly_equal(logits, as_logits(scores))
    if isinstance(classifier, Forest | BoostedTrees | Network) and hasattr(fitted, "predict_proba"):
        is_forest = isinstance(classifier, Forest)
        ours = np.exp(logits) - FOREST_OFFSET if is_forest else softmax(logits, axis=1)
        theirs = np.asarray(fitted.predict_proba(points.copy()))
        return ours.shape == theirs.shape and np.allclose(ours, theirs, atol=10 * _TOLERANCE)
    return True


def _same_labels(fitted: Any, points: Floats, logits: Floats) -> bool:
    """Return whether the estimator predicts a class that has the largest logit. Ties may go either way."""
    classes = np.asarray(getattr(fitted, "classes_", range(logits.shape[1])))
    if len(classes) != logits.shape[1]:
        return False
    predicted = np.ravel(fitted.predict(points.copy()))[:, None] == classes
    best = logits >= logits.max(axis=1, keepdims=True) - _TOLERANCE * np.ptp(logits, axis=1).mean()
    return bool((~(predicted & best).any(axis=1)).mean() <= _MAX_OTHER_LABELS)
