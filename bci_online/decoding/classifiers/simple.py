"""The classifiers that are a few matrices: linear ones, SVMs, neighbours and small networks."""

from collections.abc import Callable
from itertools import combinations
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bci_online.decoding.classifiers.base import SHARE_OFFSET, Classifier
from bci_online.decoding.components import Array, Indices, require_indices, require_shape
from bci_online.dsp.kernel import Floats
from bci_online.dsp.scoring import affine, squared_distances

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "identity": lambda x: x,
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
    "logistic": lambda x: (1 + np.tanh(x / 2)) / 2,  # Unlike exp, tanh cannot overflow.
}
_MAX_LAYERS = 16
_MAX_ACTIVITY = 1e100  # With weights no larger than this either, no layer can overflow.


class Linear(Classifier):
    """A linear classifier, such as LDA or ridge: logits = weights @ x + bias."""

    kind: Literal["linear"] = "linear"
    weights: Array  # (outputs, inputs)
    bias: Array  # (outputs,)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("weights", self.weights, self.outputs, self.inputs)
        require_shape("bias", self.bias, self.outputs)
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        affine(self.weights, self.bias, features, out)


class SupportVectors(Classifier):
    """A one-against-one support vector machine, as in scikit-learn's `SVC`.

    Each pair of classes has the margin sum_i w_i K(v_i, x) + b, where K is exp(-gamma |v - x|^2) or
    v'x. A positive margin votes for the pair's first class, and the logits are the counts of votes.
    With two classes, the logits are plus and minus half of the margin.
    """

    kind: Literal["support_vectors"] = "support_vectors"
    vectors: Array  # (vectors, inputs)
    gamma: float | None = Field(gt=0)  # Of the RBF kernel. None selects the linear kernel.
    weights: Array  # (pairs, vectors), with the pairs in the order (0, 1), (0, 2), ...
    bias: Array  # (pairs,)
    break_ties: bool  # Whether the summed margins decide between classes with equal votes.

    @model_validator(mode="after")
    def _check(self) -> Self:
        pairs = self.outputs * (self.outputs - 1) // 2
        require_shape("vectors", self.vectors, None, self.inputs)
        require_shape("weights", self.weights, pairs, len(self.vectors))
        require_shape("bias", self.bias, pairs)
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        if self.gamma is None:
            similarities = self.vectors @ features
        else:
            similarities = np.exp(-self.gamma * squared_distances(self.vectors, features))
        margins = self.weights @ similarities + self.bias
        if self.outputs == 2:
            out[:] = margins[0] / 2, -margins[0] / 2
            return
        out[:], sums = 0.0, np.zeros(self.outputs)
        for (first, second), margin in zip(
            combinations(range(self.outputs), 2), margins, strict=True
        ):
            out[first if margin > 0 else second] += 1
            sums[first] += margin
            sums[second] -= margin
        if self.break_ties:
            out += sums / (3 * (np.abs(sums) + 1))  # Under half a vote, so it settles only ties.


class Neighbours(Classifier):
    """Euclidean k nearest neighbours. A logit is log(the class's share of the votes + 0.1)."""

    kind: Literal["neighbours"] = "neighbours"
    points: Array  # (trials, inputs): the training trials' features.
    labels: Indices  # (trials,): their class indices.
    count: int = Field(gt=0)  # k, the number of neighbours that vote.

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("points", self.points, None, self.inputs)
        require_shape("labels", self.labels, len(self.points))
        require_indices("labels", self.labels, self.outputs)
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        nearest = np.argsort(squared_distances(self.points, features), kind="stable")[: self.count]
        out[:] = np.log(
            np.bincount(self.labels[nearest], minlength=self.outputs) / len(nearest) + SHARE_OFFSET
        )


class NearestMean(Classifier):
    """Minimum distance to the Riemannian class mean, as in pyRiemann's `MDM`.

    The features are one tangent vector per class, each taken at that class's mean. Its length is
    the Riemannian distance to the mean, and the logit is minus the squared length.
    """

    kind: Literal["nearest_mean"] = "nearest_mean"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.inputs % self.outputs:
            raise ValueError("the features do not divide among the classes")
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        out[:] = -np.square(features).reshape(self.outputs, -1).sum(axis=1)


class Network(Classifier):
    """A multilayer perceptron. Each layer is x @ weights + bias, with the activation between."""

    kind: Literal["network"] = "network"
    weights: list[Array] = Field(min_length=1, max_length=_MAX_LAYERS)  # Each (inputs, units).
    biases: list[Array]  # Each (units,).
    activation: Literal["identity", "relu", "tanh", "logistic"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.weights) != len(self.biases):
            raise ValueError("the layers' weights and biases differ in number")
        size = self.inputs
        for weights, bias in zip(self.weights, self.biases, strict=True):
            require_shape("weights", weights, size, None)
            require_shape("biases", bias, size := weights.shape[1])
        require_shape("the last layer", self.biases[-1], self.outputs)
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        for weights, bias in zip(self.weights[:-1], self.biases, strict=False):
            features = ACTIVATIONS[self.activation](features @ weights + bias)
            features = features.clip(-_MAX_ACTIVITY, _MAX_ACTIVITY)
        out[:] = features @ self.weights[-1] + self.biases[-1]
