"""The response to an attended flash: its prior, and what contrasts between flashes add to that.

An item's *contrast* is the sum of the selection's epochs, each times (a - mean a), where a is 1 if
the item lit and 0 if not. Its *count* is the sum of (a - mean a)^2. If the item was attended, the
contrast is the count times the response, plus noise. What every flash evokes cancels out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300.adaptive import kernels
from bci_online.paradigms.p300.adaptive.noise import Whitener

_SHARE_OF_NOISE = 0.04  # The response's prior variance at its peak.
_MAX_VARIANCE = 3.0  # In square microvolts, so that a blink is not expected to hold a response.
_PRIOR_WAVES = 6.0  # The first spatial prior counts as so many observed waves.
# The response varies from one selection to the next, by this share of its prior variance.
_VARIATION = 0.05


@dataclass(frozen=True)
class Belief:
    """The posterior of the response's independent components, in units of the noise."""

    mean: Floats  # (components,), like the others.
    variance: Floats
    prior: Floats  # The variance before anything was learned.

    @cached_property
    def is_known(self) -> bool:
        """Whether anything is known of the response."""
        return bool(self.direction.any())

    @cached_property
    def direction(self) -> Floats:
        """The (components,) unit vector along `mean`, or zeros while nothing is known."""
        size = np.linalg.norm(self.mean)
        return self.mean / size if size > 1e-9 else np.zeros_like(self.mean)

    def log_ratios(self, contrasts: Floats, counts: Floats) -> Floats:
        """Return the (items,) log likelihood ratios of projected (items, components) contrasts."""
        return kernels.log_ratios(contrasts, counts, self.mean, self.spread, self.prior)

    @cached_property
    def spread(self) -> Floats:
        """The (components,) variance of one selection's response about `mean`."""
        return self.variance + _VARIATION * self.prior


class Basis:
    """Coordinates in which the noise is white, and the response's prior is diagonal.

    The response is a sum of smooth `waves`, (bins, waves), each with its own pattern on the scalp.
    The patterns' prior covariance starts as a share of the noise's. It moves toward `scatter`, the
    patterns' (lanes, lanes) expected sum of squares, unless that is zero. `projection` is
    (components, bins * lanes), and `prior` is the (components,) variance.
    """

    def __init__(self, noise: Whitener, waves: Floats, scatter: Floats) -> None:
        self.noise = noise
        variances = _SHARE_OF_NOISE * noise.variances
        variances = np.minimum(variances, max(_MAX_VARIANCE, float(np.median(variances))))
        spatial = (noise.axes * variances) @ noise.axes.T
        if scatter.any():
            spatial = (_PRIOR_WAVES * spatial + scatter) / (_PRIOR_WAVES + waves.shape[1])
        self._patterns = np.linalg.cholesky(spatial)
        whiten = noise.matrix()
        design = whiten @ np.kron(waves, self._patterns)
        prior, self._rotation = np.linalg.eigh(design.T @ design)
        self.prior = np.maximum(prior, 1e-12)
        self.projection = (design @ (self._rotation / np.sqrt(self.prior))).T @ whiten
        self._projected_mean = self.projection @ noise.mean.ravel()

    def score(self, projected: Floats, belief: Belief) -> float | None:
        """Return how far a projected (components,) epoch lies along the response, if one is known."""
        if not belief.is_known:
            return None
        return kernels.along(belief.direction, projected, self._projected_mean)

    def information(self, contrasts: Floats, counts: Floats, selections: Floats) -> Floats:
        """Return what projected (n, components) contrasts say of the response: (n, 2, components).

        Those are each one's precision times its estimate, and its precision. They add over
        selections. A contrast and its count may be the sums of several `selections`, (n,).
        """
        scale = 1 / (1 + (counts / selections * _VARIATION)[:, None] * self.prior)
        information = np.empty((len(counts), 2, len(self.prior)))
        information[:, 0], information[:, 1] = contrasts * scale, counts[:, None] * scale
        return information

    def belief(self, information: Floats) -> Belief:
        """Return the posterior, given a sum of `information`."""
        variance = self.prior / (1 + self.prior * information[1])
        return Belief(variance * information[0], variance, self.prior)

    def scatter(self, belief: Belief) -> Floats:
        """Return the (lanes, lanes) sum over the waves of their patterns' expected outer products."""
        lanes = len(self._patterns)
        to_patterns = self._patterns @ (self._rotation / np.sqrt(self.prior)).reshape(
            -1, lanes, len(self.prior)
        )
        means = to_patterns @ belief.mean
        spread = (to_patterns * belief.variance) @ to_patterns.transpose(0, 2, 1)
        return means.T @ means + spread.sum(axis=0)


def softmax(logits: Floats) -> Floats:
    """Return the probabilities that have these (n,) logarithms, apart from a constant."""
    odds = np.exp(logits - logits.max())
    return odds / odds.sum()
