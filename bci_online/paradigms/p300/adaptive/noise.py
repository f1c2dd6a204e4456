"""The background EEG, as a vector autoregression over an epoch's bins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300.adaptive import kernels

LAGS = 5  # A bin, and the four before it.

_INDEPENDENT_EPOCHS = 300.0  # With this many epochs, half of the components' coupling is believed.
_RIDGE = 0.01
_LIMIT = 3.0  # In standard deviations of an innovation.
_MAX_WEIGHT = 1.5
_MAX_CLEAN_POWER = 3.0


@dataclass
class NoiseSums:
    """Weighted sums over epochs, from which the noise is estimated."""

    products: Floats  # (LAGS * lanes, LAGS * lanes), as `kernels.add_products` fills it.
    total: Floats  # (bins, lanes): the sum of the epochs.
    counts: Floats  # (2,): the sum of their weights, and their number.

    @classmethod
    def empty(cls, bins: int, lanes: int) -> Self:
        """Return the sums of no epoch."""
        return cls(np.zeros((LAGS * lanes, LAGS * lanes)), np.zeros((bins, lanes)), np.zeros(2))

    @property
    def epochs(self) -> float:
        """How many epochs the sums hold, less those that have been forgotten."""
        return self.counts.item(1)

    def add(self, epoch: Floats, weight: float) -> None:
        """Add one (bins, lanes) epoch."""
        kernels.add_noise(epoch, weight, self.products, self.total, self.counts)

    def at_most(self, epochs: float) -> "NoiseSums":
        """Return the same noise, with the authority of at most so many epochs."""
        share = min(epochs / max(self.epochs, 1e-9), 1.0)
        return NoiseSums(share * self.products, share * self.total, share * self.counts)

    def louder(self, power: float) -> "NoiseSums":
        """Return the same noise at `power` times its power, weighted as such epochs are."""
        weight = noise_weight(power)
        return NoiseSums(
            weight * power * self.products,
            weight * np.sqrt(power) * self.total,
            self.counts * (weight, 1.0),
        )

    def __add__(self, other: "NoiseSums") -> "NoiseSums":
        return NoiseSums(
            self.products + other.products, self.total + other.total, self.counts + other.counts
        )


class Whitener:
    """Makes epochs white in space and time. Raises ValueError unless the sums are of real noise.

    `mean` is the (bins, lanes) mean epoch. `variances` and the columns of `axes` are the principal
    components of the lanes' covariance.
    """

    def __init__(self, sums: NoiseSums) -> None:
        bins, lanes = sums.total.shape
        weight = sums.counts[0]
        if weight <= 0:
            raise ValueError("its noise has no weight")
        self.mean = sums.total / weight
        upper = sums.products / weight
        kernels.add_products(self.mean, -1.0, upper)
        blocks = (upper + np.triu(upper, 1).T).reshape(LAGS, lanes, LAGS, lanes) / (bins - LAGS + 1)
        variances, self.axes = np.linalg.eigh(np.einsum("iaib->ab", blocks) / LAGS)
        self.variances = np.maximum(variances, 1e-9 * variances[-1] + 1e-12)
        # Shrinking the components, not the channels, keeps the cancelling of noise that they share.
        rotation = np.kron(np.eye(LAGS), self.axes)
        covariance = rotation.T @ blocks.reshape(len(upper), -1) @ rotation
        believed = sums.epochs / (sums.epochs + _INDEPENDENT_EPOCHS)
        covariance *= np.tile(believed + (1 - believed) * np.eye(lanes), (LAGS, LAGS))
        ridge = _RIDGE * (self.variances + np.median(self.variances))
        factor = np.linalg.cholesky(covariance + np.diag(np.tile(ridge, LAGS)))
        self._whiten = np.linalg.solve(factor, rotation.T)
        diagonal = np.einsum("iaib->iab", factor.reshape(LAGS, lanes, LAGS, lanes))
        self._colour = np.ascontiguousarray(self.axes @ diagonal)

    def clean(self, epoch: Floats) -> tuple[Floats, float]:
        """Return a (bins, lanes) epoch without its artifacts, and its power relative to the noise."""
        return kernels.clean(epoch, self.mean, self._whiten, self._colour, _LIMIT)

    def matrix(self) -> Floats:
        """Return the (bins * lanes, bins * lanes) matrix that whitens a flattened epoch."""
        bins, lanes = self.mean.shape
        matrix = np.zeros((bins * lanes, bins * lanes))
        matrix[: LAGS * lanes, : LAGS * lanes] = self._whiten
        for stop in range((LAGS + 1) * lanes, len(matrix) + 1, lanes):
            matrix[stop - lanes : stop, stop - LAGS * lanes : stop] = self._whiten[-lanes:]
        return matrix


def noise_weight(power: float) -> float:
    """Return an epoch's weight in the noise, from its relative power: one over that, up to 1.5."""
    return 1 / max(power, 1 / _MAX_WEIGHT)


def evidence_weight(power: float) -> float:
    """Return an epoch's weight as evidence. Beyond three times the usual power, it falls faster."""
    return noise_weight(power) * _MAX_CLEAN_POWER / max(power, _MAX_CLEAN_POWER)
