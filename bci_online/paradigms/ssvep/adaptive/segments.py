"""Likelihood ratios for a steady response of unknown phase, over several stretches at once."""

import numpy as np

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.ssvep.adaptive import components, kernels, odds
from bci_online.paradigms.ssvep.adaptive.kernels import Complexes

_BLOCK_SECONDS = 0.155
_SCALES = np.array([0.3, 1.0, 3.0])  # The response may be weaker or stronger than expected.


class Segments:
    """Up to `count` stretches of EEG that all end now, each of which a response may fill.

    `variances` is (items, terms), as in `kernels.weigh_segments`. `log_ratios` is (count, items),
    and `starts` holds the index of each segment's first sample. The first `at_onset` of them begin
    with the flicker.
    """

    def __init__(self, variances: Floats, count: int, at_onset: int) -> None:
        self._at_onset = at_onset
        self.log_ratios = np.zeros((count, len(variances)))
        self._fundamentals = np.zeros_like(self.log_ratios)
        self.noise = np.ones(variances.shape)
        self.starts = np.zeros(count, np.int64)
        self._variances = variances
        self._spans = np.full((count, 2), -1.0)
        self._totals = np.zeros((count, *variances.shape), complex)
        self._energies = np.zeros((count, *variances.shape))
        self._block = np.zeros(variances.shape, complex)
        self._counts = np.zeros(3)  # The block's weighted and plain seconds, and the blocks so far.

    def end_block(self) -> int:
        """Close the block if it is full, and return how many there have been, or else 0."""
        counts = self._counts
        if counts[1] < _BLOCK_SECONDS:
            return 0
        # An artifact's low weight makes the clean directions look quiet, so it must not count.
        share = min(counts[0] / counts[1], 1.0)
        kernels.close_block(
            self._block, counts[0], share, self._totals, self._energies, self._spans
        )
        counts[:] = 0, 0, counts[2] + 1
        return int(counts[2])

    def begin(self, segment: int, index: int) -> None:
        """Start a segment afresh. This must come first, or right after a block has ended."""
        self._spans[segment] = self._totals[segment] = self._energies[segment] = 0
        self.starts[segment] = index

    def add(self, sums: Complexes, weighted_seconds: float, seconds: float) -> None:
        """Add (items, terms) sums to every open segment, and update their ratios."""
        self._block += sums
        self._counts[0] += weighted_seconds
        self._counts[1] += seconds
        kernels.weigh_segments(
            self._block, self._counts[0], self._totals, self._energies, self._spans,
            self._variances, _SCALES, self._variances.shape[1] // components.COUNT, self.noise,
            self.log_ratios, self._fundamentals,
        )  # fmt: skip
        # A segment's first blocks cannot tell a response from an artifact, which some segment is
        # sure to begin with. Only one that begins with the flicker is spared that doubt.
        odds.cap_young_segments(self.log_ratios, self._spans, self._at_onset)

    def log_bursts(self, seconds: float, log_weights: Floats, log_alpha: Floats) -> float:
        """Return the log odds of a burst of alpha, which keeps its phase for about `seconds`.

        They are against plain noise, and both are looking at nothing. See `odds.log_bursts`.
        """
        fading = _BLOCK_SECONDS / seconds
        return odds.log_bursts(
            self.log_ratios, self._fundamentals, self._spans, fading, log_weights, log_alpha
        )

    def arrays(self) -> Arrays:
        """Return its state."""
        return {
            f"segments_{name.lstrip('_')}": array
            for name, array in vars(self).items()
            if isinstance(array, np.ndarray)
        }
