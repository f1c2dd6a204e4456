"""The scorer that every P300 method exports, which turns the EEG after a flash into one number.

An epoch is reduced to `means`, shaped (segments, lanes): each lane's mean over consecutive segments
of time. Training scales the lanes by their size at calibration, so they have no unit.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bci_online.decoding.classifiers import AnyClassifier
from bci_online.decoding.components import Array, Indices, ModelComponent, require_shape
from bci_online.decoding.filter_bank import FilterBank
from bci_online.decoding.reductions import Reduction, check_sizes, reduce_features
from bci_online.dsp import matrices
from bci_online.dsp.flashes import clip_and_measure, segment_means
from bci_online.dsp.kernel import Floats
from bci_online.dsp.logarithm import tangent_vector

# Beyond this many times the usual power, an epoch holds a blink or a movement.
_MAX_CLEAN_POWER = 3.0


class Waveform(ModelComponent):
    """Features that are the segments' means themselves, one segment after another."""

    kind: Literal["waveform"] = "waveform"
    # Whether to append the log of each lane's share of the summed variance.
    variances: bool = False

    def size(self, segments: int, lanes: int) -> int:
        """Return the number of features."""
        return (segments + self.variances) * lanes

    def of(self, means: Floats) -> Floats:
        """Return the (size,) features of an epoch's (segments, lanes) means."""
        if not self.variances:
            return means.ravel()
        variances = means.var(axis=0) + 1e-30
        return np.concatenate((means.ravel(), np.log(variances / variances.sum())))


class PrototypeTangent(ModelComponent):
    """Features in the tangent space, as from pyRiemann's `XdawnCovariances` and `TangentSpace`.

    The classes' mean responses (the prototypes) are stacked with the epoch. The covariance C of the
    stack then holds how closely the epoch follows each response. The features are the upper
    triangle of the matrix logarithm of W C W, with the entries off the diagonal times sqrt(2).
    """

    kind: Literal["prototype_tangent"] = "prototype_tangent"
    prototypes: Array  # (segments, prototypes), each with a mean square of 1.
    shrinkage: float = Field(ge=0, le=1)  # Of C, toward a scaled identity.
    # W, the inverse square root of the calibration's mean C. It is (n, n), for n = prototypes +
    # lanes.
    whitener: Array

    def size(self, segments: int, lanes: int) -> int:
        """Return the number of features. Raise ValueError if the arrays do not fit these sizes."""
        require_shape("prototypes", self.prototypes, segments, None)
        signals = self.prototypes.shape[1] + lanes
        require_shape("whitener", self.whitener, signals, signals)
        return signals * (signals + 1) // 2

    def covariance(self, means: Floats) -> Floats:
        """Return the shrunk covariance C of the prototypes and (segments, lanes) means."""
        stacked = np.concatenate((self.prototypes, means), axis=1)
        return matrices.shrunk_mean(stacked.T @ stacked, len(stacked), self.shrinkage)

    def of(self, means: Floats) -> Floats:
        """Return the (size,) features of an epoch's (segments, lanes) means."""
        return tangent_vector(self.whitener @ self.covariance(means) @ self.whitener)


class ClassifierLogits(ModelComponent):
    """A plug-in's classifier, which turns an epoch's features into two logits."""

    reductions: list[Reduction]  # Applied in order, before the classifier.
    classifier: AnyClassifier

    def size_after(self, size: int) -> int:
        """Return the number of logits for `size` features. Raise ValueError if they do not fit."""
        check_sizes(size, self.reductions, self.classifier.inputs)
        return self.classifier.outputs

    def of(self, features: Floats) -> Floats:
        """Return the logits of (features,) input."""
        logits = np.empty(self.classifier.outputs)
        self.classifier.write_logits(reduce_features(self.reductions, features), logits)
        return logits


class FlashScorer(ModelComponent):
    """Scores a flash as weights @ features + bias, from its clipped segment means.

    Non-targets score about 0, with a standard deviation of about 1. Targets score higher. With
    `logits`, the weights apply to those, and a classifier that is not linear keeps its own scale.
    """

    lanes: FilterBank  # From channels in microvolts to scaled, band-passed lanes.
    edges: Indices  # (segments + 1,): the segments' boundaries, in samples from the flash.
    limit: float = Field(gt=0)  # The means are clipped to plus or minus this.
    usual_power: float = Field(gt=0)  # The median over the calibration of the means' mean square.
    statistic: Annotated[Waveform | PrototypeTangent, Field(discriminator="kind")]
    logits: ClassifierLogits | None = None
    weights: Array  # (features,), or (logits,)
    bias: float  # In units of the score.

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("edges", self.edges, None)
        if len(self.edges) < 2 or np.diff(self.edges).min() < 1:
            raise ValueError("the segments' edges do not rise")
        size = self.statistic.size(len(self.edges) - 1, self.lanes.count)
        require_shape(
            "weights", self.weights, self.logits.size_after(size) if self.logits else size
        )
        return self

    @property
    def samples(self) -> int:
        """The length of an epoch, in samples."""
        return int(self.edges[-1])

    def score(self, ring: Floats, position: int) -> tuple[float, float]:
        """Return the score and relative power of the flash at `position` in the stream.

        `ring` is a (samples, lanes) ring buffer. The power is a multiple of `usual_power`.
        """
        means = np.empty((len(self.edges) - 1, self.lanes.count))
        segment_means(ring, position, self.edges, means)
        return self.score_means(means)

    def score_means(self, means: Floats) -> tuple[float, float]:
        """Return the score and relative power of (segments, lanes) means, and clip them in place."""
        power = clip_and_measure(means, self.limit)
        features = self.statistic.of(means)
        if self.logits:
            features = self.logits.of(features)
        return float(self.weights @ features) + self.bias, power / self.usual_power


def epoch_weight(power: float) -> float:
    """Return the weight of an epoch's evidence, min(1, (3 / power)^2), from its relative power."""
    return 1.0 if power <= _MAX_CLEAN_POWER else (_MAX_CLEAN_POWER / power) ** 2
