"""How much a regular order of flashes weakens their evidence."""

import numpy as np

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats, Ints, kernel

_LAGS = 8
_RESPONSE_SECONDS = 0.5  # Flashes that are further apart share none of the EEG that counts.
_SHUFFLED = 0.05  # Up to this squared autocorrelation, an order counts as random.


class FlashOrder:
    """The autocorrelation of when the items light, pooled over the items of one selection.

    Epochs overlap. In a random order, what they share cancels. In a repeating one, such as two
    items in turn, any rhythm that keeps time with it adds up as a response would.
    """

    def __init__(self, items: int) -> None:
        self._recent = np.zeros((_LAGS, items))  # Which items lit, newest first.
        self._ages = np.full(_LAGS, _RESPONSE_SECONDS)  # The seconds since each of those flashes.
        # For each lag, the sums of: the pairs of flashes, the items that lit in both, their overlap.
        self._pairs = np.zeros((3, _LAGS))
        self._totals = np.zeros(2)  # The flashes, and the items that they lit.

    def add(self, lit: Ints, wait: float) -> None:
        """Add a flash of these items, `wait` seconds after the last."""
        _add_flash(self._recent, self._ages, self._pairs, self._totals, lit, abs(float(wait)))

    @property
    def inflation(self) -> float:
        """The factor, at least 1, by which the order raises the variance of a contrast."""
        return _inflation(self._pairs, self._totals, self._recent.shape[1])

    def arrays(self) -> Arrays:
        """Return the arrays that hold its state."""
        return {f"order{name}": array for name, array in vars(self).items()}


@kernel
def _add_flash(
    recent: Floats, ages: Floats, pairs: Floats, totals: Floats, lit: Ints, wait: float
) -> None:
    for lag in range(_LAGS - 1, -1, -1):
        age = min(ages[lag] + wait, _RESPONSE_SECONDS)
        pairs[0, lag] += lag < totals[0]
        pairs[2, lag] += 1 - age / _RESPONSE_SECONDS
        for item in lit:
            pairs[1, lag] += recent[lag, item]
        if lag + 1 < _LAGS:
            ages[lag + 1] = age
            for item in range(recent.shape[1]):
                recent[lag + 1, item] = recent[lag, item]
    ages[0], recent[0, :] = 0.0, 0.0
    for item in lit:
        recent[0, item] = 1.0
    totals[0], totals[1] = totals[0] + 1, totals[1] + len(lit)


@kernel
def _inflation(pairs: Floats, totals: Floats, items: int) -> float:
    share, inflation = totals[1] / max(totals[0] * items, 1.0), 1.0
    for lag in range(_LAGS if 0 < share < 1 else 0):
        count = max(pairs[0, lag], 1.0)
        correlation = (pairs[1, lag] / count / items - share**2) / (share * (1 - share))
        # A few flashes look regular by chance.
        excess = min(max(correlation**2 - _SHUFFLED - 2 / count, 0.0), 1.0)
        inflation += 2 * excess * pairs[2, lag] / count
    return inflation
