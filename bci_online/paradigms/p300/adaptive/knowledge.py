"""All that `auto` knows of a user, as arrays of fixed shapes, and how a selection adds to it."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from bci_online.decoding.learned import Arrays, fill
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300.adaptive.noise import NoiseSums, Whitener
from bci_online.paradigms.p300.adaptive.params import AdaptiveParams
from bci_online.paradigms.p300.adaptive.response import Basis, Belief, softmax

CANDIDATES = 4  # Of each recent selection, only the likeliest items are kept.
RECENT = 16
CONFIRMED = 10.0  # The support at which a response is taken to be real.

_MAX_SUPPORT = 7.0  # From one selection, so that it takes two to confirm a response.
_REFUTED = -2.0
_MEMORY_SELECTIONS = 100.0
_SURE = 0.9  # Only a selection that is this sure in the end is remembered for long.
_IDLE = 0.1  # One that is less likely than this to have been attended is the first to go.
_ERASED_ODDS = 0.02  # A user also deletes keys that were rightly decoded, but seldom.
_LOUDEST = 1.5  # The power of a contrast, in units of the noise, that still counts in full.
_MAX_MAGNITUDE = 1e30


@dataclass(frozen=True)
class Lesson:
    """One selection, as it is remembered."""

    contrasts: Floats  # (CANDIDATES, bins * lanes), in microvolts. The typed item comes first.
    counts: Floats  # (CANDIDATES,)
    log_prior: Floats  # (CANDIDATES + 1,), where the last means none of them.
    probabilities: Floats  # (CANDIDATES + 1,), alike.
    typed: bool
    support: float  # The log likelihood ratio of attending any item, before it was learned from.


@dataclass
class Knowledge:
    """The noise, the recent selections, which are judged again as more come, and a sum of the rest.

    Contrasts are kept in microvolts, because the basis changes with each selection.
    """

    noise_products: Floats  # These three are the fields of `NoiseSums`.
    noise_total: Floats
    noise_counts: Floats
    scatter: Floats  # (lanes, lanes), as `Basis` takes it.
    settled: Floats  # (bins * lanes,): the contrasts of the calibration and of older selections.
    settled_counts: Floats  # (2,): the sum of their counts, and their number.
    contrasts: Floats  # These five are the fields of the recent `Lesson`s, oldest first.
    counts: Floats
    log_priors: Floats
    probabilities: Floats  # All zero in a row that is not in use.
    typed: Floats
    lessons: Floats  # (1,): how many attended selections it has been taught in use.
    support: Floats  # (1,): the log likelihood ratio that there is a response, up to `CONFIRMED`.

    @classmethod
    def empty(cls, bins: int, lanes: int) -> Self:
        """Return the knowledge of a starter, for epochs of this shape."""
        noise = NoiseSums.empty(bins, lanes)
        return cls(
            noise.products,
            noise.total,
            noise.counts,
            scatter=np.zeros((lanes, lanes)),
            settled=np.zeros(bins * lanes),
            settled_counts=np.zeros(2),
            contrasts=np.zeros((RECENT, CANDIDATES, bins * lanes)),
            counts=np.zeros((RECENT, CANDIDATES)),
            log_priors=np.zeros((RECENT, CANDIDATES + 1)),
            probabilities=np.zeros((RECENT, CANDIDATES + 1)),
            typed=np.zeros(RECENT),
            lessons=np.zeros(1),
            support=np.zeros(1),
        )

    @classmethod
    def of(cls, params: AdaptiveParams, arrays: Arrays) -> Self:
        """Return what `arrays` gave. Raises ValueError unless they fit, and could be real."""
        known = cls.empty(*params.shape)
        fill(known.arrays(), arrays)
        amounts = (known.noise_counts, known.settled_counts, known.counts, known.lessons)
        if any(array.min() < 0 for array in (*amounts, known.probabilities)):
            raise ValueError("it holds a negative count")
        largest = max(np.abs(array).max() for array in known.arrays().values())
        if known.probabilities.max() > 1 or largest > _MAX_MAGNITUDE:
            raise ValueError("it holds values that are too large")
        return known

    def arrays(self) -> Arrays:
        """Return its own arrays by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def noise(self) -> NoiseSums:
        """The sums from which the noise is estimated."""
        return NoiseSums(self.noise_products, self.noise_total, self.noise_counts)

    @noise.setter
    def noise(self, sums: NoiseSums) -> None:
        self.noise_products, self.noise_total = sums.products, sums.total
        self.noise_counts = sums.counts

    @property
    def confirmed(self) -> bool:
        """Whether a calibration, or selections that agree, have shown that there is a response."""
        return bool(self.support[0] >= CONFIRMED)

    def scaled(self, gain: float) -> Self:
        """Return it with `gain` times the response. The two share their other arrays."""
        settled, contrasts = gain * self.settled, gain * self.contrasts
        return replace(self, settled=settled, contrasts=contrasts, scatter=gain**2 * self.scatter)

    def basis(self, params: AdaptiveParams, noise: Whitener) -> Basis:
        """Return the basis for this noise, with the spatial prior that has been learned."""
        return Basis(noise, params.waves, self.scatter)

    def belief(self, basis: Basis) -> Belief:
        """Return the posterior of the response."""
        return basis.belief(self._information(basis, self.contrasts @ basis.projection.T).sum(0))

    def settle(self, contrast: Floats, count: float, selections: float = 1.0) -> None:
        """Remember for long the contrast of an attended item, or the sum of several."""
        self.settled += contrast
        self.settled_counts += (count, selections)

    def remember(self, lesson: Lesson) -> None:
        """Add a selection to the recent ones, in place of the oldest or of an idle one."""
        if not self.confirmed:
            self._weigh(lesson.support)
        attended = self.probabilities[:, :-1].sum(axis=1)
        # Keeping only the selections that agree would breed a response from noise.
        leaving = int(attended.argmin()) if self.confirmed and attended.min() < _IDLE else 0
        best = int(self.probabilities[leaving, :-1].argmax())
        if self.confirmed and self.probabilities[leaving, best] >= _SURE:
            self.settled *= 1 - 1 / _MEMORY_SELECTIONS
            self.settled_counts *= 1 - 1 / _MEMORY_SELECTIONS
            self.settle(self.contrasts[leaving, best], self.counts[leaving, best])
        for array, newest in (
            (self.contrasts, lesson.contrasts),
            (self.counts, lesson.counts),
            (self.log_priors, lesson.log_prior),
            (self.probabilities, lesson.probabilities),
            (self.typed, lesson.typed),
        ):
            array[leaving:-1] = array[leaving + 1 :]
            array[-1] = newest

    def erase(self) -> None:
        """Count a backspace against the last typed key that is still in the text."""
        if len(rows := np.flatnonzero(self.typed)):
            self.typed[rows[-1]] = 0.0
            self.log_priors[rows[-1], 0] += np.log(_ERASED_ODDS)

    def judge_again(self, basis: Basis) -> Iterator[None]:
        """Update each recent selection's probabilities from all the others, in two slices.

        Leaving its own share out keeps an early mistake from confirming itself.
        """
        projected = self._tone_down(self.contrasts @ basis.projection.T)
        shares = self._information(basis, projected)
        for _ in range(2):
            yield
            for row in np.flatnonzero(self.probabilities.any(axis=1))[::-1]:
                shares[row] = 0.0
                ratios = basis.belief(shares.sum(0)).log_ratios(projected[row], self.counts[row])
                self.probabilities[row] = softmax(self.log_priors[row] + np.append(ratios, 0.0))
                shares[row] = self._shares(basis, projected, slice(row, row + 1))[0]

    def _weigh(self, support: float) -> None:
        """Add a selection's support, and forget a response that has not predicted the selections."""
        self.support += np.logaddexp(0.0, min(support, _MAX_SUPPORT)) - np.log(2)  # Half are idle.
        if self.support[0] < _REFUTED:
            for array in (self.support, self.scatter, self.probabilities, self.typed, self.lessons):
                array[:] = 0.0

    def _tone_down(self, projected: Floats) -> Floats:
        """Discount the selections that are louder than today's noise, in themselves and `projected`.

        Their noise would otherwise pass for a response. It is measured on the quietest candidate.
        """
        powers = np.square(projected).mean(axis=2) / np.maximum(self.counts, 1e-9)
        powers = np.where(self.counts > 1e-9, powers, powers.max(axis=1, keepdims=True))
        factors = _LOUDEST / np.maximum(powers.min(axis=1, keepdims=True), _LOUDEST)
        self.contrasts *= factors[:, :, None]
        self.counts *= factors
        return projected * factors[:, :, None]

    def _information(self, basis: Basis, projected: Floats) -> Floats:
        """Return (RECENT + 1, 2, components): that of each recent selection, and of the rest."""
        count, selections = self.settled_counts[:, None]
        contrast = (basis.projection @ self.settled)[None]
        settled = basis.information(contrast, count, np.maximum(selections, 1.0))
        return np.concatenate((self._shares(basis, projected, slice(None)), settled))

    def _shares(self, basis: Basis, projected: Floats, rows: slice) -> Floats:
        """Return the (rows, 2, components) information of some of the recent selections."""
        weights = self.probabilities[rows, :-1]
        contrasts = (weights[:, None] @ projected[rows])[:, 0]
        counts = (weights * self.counts[rows]).sum(axis=1)
        return basis.information(contrasts, counts, np.maximum(weights.sum(axis=1), 1e-9))
