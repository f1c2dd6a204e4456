"""Converting a fitted scikit-learn, MNE or pyRiemann pipeline into a live pipeline's components."""

from dataclasses import dataclass
from typing import Any

import mne.decoding
import numpy as np
import pyriemann
from sklearn.pipeline import make_pipeline

from bci_online.decoding.classifiers import AnyClassifier, NearestMean
from bci_online.decoding.reductions import Reduction
from bci_online.dsp.kernel import Floats
from bci_online.dsp.matrices import power
from bci_online.errors import BciError
from bci_online.paradigms.imagery.pipeline.features import AnyFeature
from bci_online.paradigms.imagery.pipeline.features.covariance import ProjectedPower, Tangent
from bci_online.paradigms.imagery.pipeline.features.power import LogPower
from bci_online.paradigms.imagery.recipes.stages import Shrinkage
from bci_online.training.export.checked import checked_classifier, flatten
from bci_online.training.export.refusal import unconvertible

_ESTIMATORS: dict[str, Shrinkage] = {"scm": 0.0, "cov": 0.0, "oas": "oas", "lwf": "ledoit-wolf"}
_FIRST_STEPS = (
    "A pipeline can begin with MNE's CSP, or with pyRiemann's Covariances and then its "
    "TangentSpace, CSP, MDM or TSClassifier."
)
_TEST_EPOCHS, _TEST_SAMPLES = 40, 2000


@dataclass(frozen=True)
class Converted:
    """The components of an imported pipeline. It lacks only the band-pass filter."""

    spatial: Floats  # (lanes, channels), for epochs in the original's unit.
    features: list[AnyFeature]
    amplitude: float  # The rough amplitude of the epochs that it was fitted to, in their unit.
    reductions: list[Reduction]
    classifier: AnyClassifier
    labels: list[Any]  # The original's class labels, in the order of the logits.


def convert(fitted: Any) -> Converted:
    """Convert a fitted pipeline from epochs to labels, or raise `BciError` naming the obstacle."""
    steps = _flatten(fitted)
    if not steps or not hasattr(steps[-1], "predict"):
        raise BciError(
            "cannot_convert",
            f"The file holds a {type(fitted).__name__} that does not end in a classifier. Save the whole "
            "fitted pipeline, from epochs to labels.",
        )
    try:
        labels = steps[-1].classes_.tolist()
        spatial, features, amplitude = _take_signal_steps(steps)
        if not steps:
            classifier: AnyClassifier = NearestMean(
                inputs=sum(f.size for f in features), outputs=len(labels)
            )
            return Converted(spatial, features, amplitude, [], classifier, labels)
        segments = [epoch.T @ spatial.T for epoch in noise_epochs(spatial.shape[1], amplitude)]
        values = np.array([np.concatenate([f.of(each) for f in features]) for each in segments])
        reductions, classifier = checked_classifier(make_pipeline(*steps), values)
        return Converted(spatial, features, amplitude, reductions, classifier, labels)
    except (AttributeError, ValueError) as error:  # `NotFittedError` is a ValueError.
        raise BciError(
            "cannot_convert",
            f"The pipeline is not fitted, or is from another version ({error}). Fit and save it again.",
        ) from error


def noise_epochs(channels: int, amplitude: float) -> Floats:
    """Return (epochs, channels, samples) noise with varied covariances, to test a conversion on."""
    random = np.random.default_rng(0)
    mixing = random.normal(size=(_TEST_EPOCHS, channels, channels)) / np.sqrt(channels)
    noise = random.normal(size=(_TEST_EPOCHS, channels, _TEST_SAMPLES))
    # With no mean, as after a band-pass, it makes no difference whether a step centres it.
    return amplitude * (np.eye(channels) + mixing) @ (noise - noise.mean(axis=2, keepdims=True))


def _flatten(fitted: Any) -> list[Any]:
    """Return a pipeline's steps as a flat list, with those inside a fitted `TSClassifier`."""
    steps = flatten(fitted)
    last = steps[-1] if steps else None
    if isinstance(last, pyriemann.classification.TSClassifier) and hasattr(last, "_pipe"):
        steps[-1:] = flatten(last._pipe)
    return steps


def _take_signal_steps(steps: list[Any]) -> tuple[Floats, list[AnyFeature], float]:
    """Remove from `steps` those that lead from epochs to features, and convert them.

    Return the (lanes, channels) spatial matrix, the features and the epochs' rough amplitude.
    """
    step = steps.pop(0)
    if type(step) is mne.decoding.CSP:
        if step.transform_into != "average_power" or step.log is False:
            raise unconvertible(step, "an output other than log power", _FIRST_STEPS)
        filters = step.filters_[: step.n_components]
        amplitude = float(np.linalg.norm(step.patterns_) / np.sqrt(step.patterns_.shape[1]))
        return filters, [LogPower(lanes=len(filters))], amplitude
    if type(step) is not pyriemann.estimation.Covariances:
        raise unconvertible(step, "epochs as its input", _FIRST_STEPS)
    if step.estimator not in _ESTIMATORS:
        raise unconvertible(step, f"the estimator '{step.estimator}'", _FIRST_STEPS)
    shrinkage = _ESTIMATORS[step.estimator]
    if type(steps[0]) is pyriemann.estimation.Shrinkage and not shrinkage:
        shrinkage = steps.pop(0).shrinkage
    step = steps.pop(0)
    if type(step) is pyriemann.spatialfilters.CSP and step.log:
        identity = np.eye(step.filters_.shape[1])
        feature = ProjectedPower(
            lanes=len(identity), shrinkage=shrinkage, whitener=identity, filters=step.filters_
        )
        return identity, [feature], _amplitude_from_filters(step.filters_)
    references = _references(step)
    features: list[AnyFeature] = [
        Tangent(lanes=len(matrix), shrinkage=shrinkage, whitener=power(matrix, -0.5))
        for matrix in references
    ]
    return np.eye(len(references[0])), features, float(np.sqrt(references[0].diagonal().mean()))


def _amplitude_from_filters(filters: Floats) -> float:
    return float(1 / np.linalg.norm(filters, axis=1).mean())


def _references(step: Any) -> list[Floats]:
    """Return the covariances at which a `TangentSpace` or `MDM` step takes the tangent space."""
    if type(step) not in (pyriemann.tangentspace.TangentSpace, pyriemann.classification.MDM):
        raise unconvertible(step, "", _FIRST_STEPS)
    is_mdm = isinstance(step, pyriemann.classification.MDM)
    metric = (
        step.metric["distance" if is_mdm else "map"]
        if isinstance(step.metric, dict)
        else step.metric
    )
    if metric != "riemann" or getattr(step, "tsupdate", False):
        raise unconvertible(step, "tsupdate, or a metric other than riemann", _FIRST_STEPS)
    return list(step.covmeans_) if is_mdm else [step.reference_]
