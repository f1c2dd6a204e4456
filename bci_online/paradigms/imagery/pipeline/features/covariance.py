"""Features of the lanes' covariance."""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from bci_online.decoding.components import Array, require_shape
from bci_online.dsp import matrices
from bci_online.dsp.kernel import Floats
from bci_online.dsp.logarithm import MAX_FUSED, tangent_vector, write_tangent_vector
from bci_online.dsp.ring import unroll
from bci_online.dsp.windows import covariance, slide_products
from bci_online.paradigms.imagery.pipeline.features.base import Feature, SlidingFeature
from bci_online.paradigms.imagery.recipes.stages import Shrinkage


def shrunk_covariance(matrix: Floats, shrinkage: Shrinkage, segment: Floats) -> Floats:
    """Return (1 - s) C + s tr(C) / n I, for the (n, n) covariance C of a (samples, n) segment.

    `shrinkage` is s itself, or the name of a method that estimates s from the segment.
    """
    if shrinkage == "oas":
        shrinkage = matrices.oas_shrinkage(matrix, len(segment))
    elif shrinkage == "ledoit-wolf":
        shrinkage = matrices.ledoit_wolf_shrinkage(matrix, segment)
    return matrices.shrink(matrix, shrinkage)


class CovarianceFeature(Feature):
    """A function of W C W', for the shrunk covariance C.

    The `whitener` W is the inverse square root of a reference covariance, which adaptation moves.
    """

    shrinkage: Shrinkage  # From 0 to 1, or the name of an estimator.
    whitener: Array  # (lanes, lanes), in the inverse of the lanes' unit.

    @model_validator(mode="after")
    def _check_whitener(self) -> Self:
        require_shape("whitener", self.whitener, self.lanes, self.lanes)
        return self

    @abstractmethod
    def of_whitened(self, matrix: Floats) -> Floats:
        """Return the (size,) features of a whitened (lanes, lanes) covariance."""

    def of(self, segment: Floats) -> Floats:
        return self.of_whitened(self.whitened(segment))

    def write_of_sums(self, sums: Floats, samples: int, shrinkage: float, out: Floats) -> None:
        """Write the (size,) features into `out`, from (lanes, lanes) sums of products."""
        out[:] = self.of_whitened(self.whiten(matrices.shrunk_mean(sums, samples, shrinkage)))

    def shrunk(self, segment: Floats, matrix: Floats | None = None) -> Floats:
        """Return C for a segment. Pass its unshrunk covariance as `matrix` if it is known."""
        if matrix is None:
            matrix = covariance(segment, self.first_lane, self.lanes)
        own = segment[:, self.first_lane : self.first_lane + self.lanes]
        return shrunk_covariance(matrix, self.shrinkage, own)

    def whitened(self, segment: Floats) -> Floats:
        """Return W C W' for a segment."""
        return self.whiten(self.shrunk(segment))

    def whiten(self, shrunk: Floats) -> Floats:
        """Return W C W' for a (lanes, lanes) covariance C that is already shrunk."""
        return self.whitener @ shrunk @ self.whitener.T

    def slider(self, steps: int) -> SlidingFeature:
        return _SlidingCovariance(self, steps)


class Tangent(CovarianceFeature):
    """The covariance's vector in the tangent space at the reference (Barachant et al. 2012).

    It is the upper triangle of the matrix logarithm of W C W'. Entries off the diagonal are
    multiplied by sqrt(2), so that the vector's length is the Riemannian distance from C to the
    reference.
    """

    kind: Literal["tangent"] = "tangent"

    @property
    def size(self) -> int:
        return self.lanes * (self.lanes + 1) // 2

    def of_whitened(self, matrix: Floats) -> Floats:
        return tangent_vector(matrix)

    def write_of_sums(self, sums: Floats, samples: int, shrinkage: float, out: Floats) -> None:
        fused = self.lanes <= MAX_FUSED
        if not (fused and write_tangent_vector(sums, samples, shrinkage, self.whitener, out)):
            super().write_of_sums(sums, samples, shrinkage, out)


class ProjectedPower(CovarianceFeature):
    """The log power after whitening and spatial filtering: log(f' W C W' f) for each filter f."""

    kind: Literal["projected_power"] = "projected_power"
    filters: Array  # (filters, lanes), with no unit.

    @model_validator(mode="after")
    def _check_filters(self) -> Self:
        require_shape("filters", self.filters, None, self.lanes)
        return self

    @property
    def size(self) -> int:
        return len(self.filters)

    def of_whitened(self, matrix: Floats) -> Floats:
        return np.log(np.maximum(((self.filters @ matrix) * self.filters).sum(axis=1), 1e-300))


class _SlidingCovariance(SlidingFeature):
    """Keeps each step's (lanes, lanes) sum of products, and their total over the window."""

    def __init__(self, feature: CovarianceFeature, steps: int) -> None:
        self._feature = feature
        self._sums = np.zeros((steps, feature.lanes, feature.lanes))
        self._total = np.zeros((feature.lanes, feature.lanes))

    def add(self, ring: Floats, start: int, stop: int, slot: int) -> None:
        slide_products(ring, start, stop, self._feature.first_lane, self._sums, slot, self._total)

    def read(self, ring: Floats, start: int, stop: int, out: Floats) -> None:
        feature, count = self._feature, stop - start
        if isinstance(feature.shrinkage, str):
            shrunk = feature.shrunk(unroll(ring, start, stop), self._total / count)
            out[:] = feature.of_whitened(feature.whiten(shrunk))
        else:
            feature.write_of_sums(self._total, count, feature.shrinkage, out)
