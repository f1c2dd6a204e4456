"""Whitening the EEG in space and time, so that its background is about the same everywhere."""

import math

import numpy as np

from bci_online.decoding.history import HISTORY_SECONDS, History
from bci_online.decoding.learned import Arrays
from bci_online.decoding.steps import StepGrid
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.ssvep.adaptive import kernels
from bci_online.paradigms.ssvep.adaptive.components import FRAME_HERTZ, HARMONICS
from bci_online.paradigms.ssvep.adaptive.kernels import Complexes
from bci_online.paradigms.ssvep.detector import stride_for

LAGS = 5  # The sample itself, and an autoregression on the four before it.

_MEMORY_SECONDS = 60.0
_CALIBRATION_SECONDS = 10.0  # The calibration's background counts as this much of today's.
_FLOOR = 0.03  # Of each lane's power. It keeps a band that was filtered out from being amplified.
_POWER_HERTZ = 40.0  # Power is measured below this, because some recorders keep nothing above.
_POWER_SECONDS = 0.15
_FIRST_FIT_SECONDS, _SETTLED_SECONDS = 0.2, 0.7
_MAX_FIT_INTERVAL_SECONDS = 0.5

# The fields of `Whitening.counts`.
_SEEN, _WEIGHED, _FITTED, _POWER, _LOG_POWER = range(5)


class Whitening:
    """The residual of a vector autoregression of the last minute (Yang et al. 2018).

    It is kept in the ring `white`, at `rate` Hz. Each span is weighed by the inverse of its power,
    both in the fit and as evidence, so that a blink or a clenched jaw counts for little.
    `covariance` is that of the lagged lanes in an earlier recording, to start from.
    """

    def __init__(self, history: History, grid: StepGrid, covariance: Floats | None) -> None:
        self.stride = stride_for(history.rate)
        self.rate = history.rate / self.stride
        self.lanes = lanes = history.lanes.shape[1]
        self.white = np.zeros((math.ceil(HISTORY_SECONDS * self.rate), lanes))
        self.notes = np.zeros((len(self.white), 5))
        self._history, self._grid = history, grid
        self._products = np.zeros((LAGS * lanes, LAGS * lanes))
        self._lower = np.tri(LAGS * lanes, dtype=bool)  # Only these products are summed.
        self._whitener = np.zeros((lanes, LAGS * lanes))
        self._lagged = np.zeros((math.ceil(0.05 * self.rate) + 1, LAGS * lanes))
        self._low_pass = _low_pass(min(_POWER_HERTZ / self.rate, 0.35))
        self._delays = np.zeros((2, 2, lanes))
        self._counts = np.array([0.0, 0.0, 0.0, 1.0, 0.0])
        self._may_fit = False
        if covariance is not None:
            self._counts[[_SEEN, _WEIGHED, _FITTED]] = _CALIBRATION_SECONDS * self.rate
            self._products[:] = covariance * self._counts[_WEIGHED]
            self._fit()

    def index(self, position: int) -> int:
        """Return the index of the first whitened sample at or after a position."""
        return -((-position - self._grid.origin) // self.stride)

    def covariance(self) -> Floats:
        """Return the covariance of the lagged lanes, (lags x lanes, lags x lanes)."""
        products = np.where(self._lower, self._products, self._products.T)
        return products / max(self._counts[_WEIGHED], 1e-9)

    def add(self, start: int, stop: int, clean: bool) -> None:
        """Whiten the span between two positions. One that is not `clean` gets no weight."""
        first, last, counts = self.index(start), self.index(stop), self._counts
        history, count, weight = self._history, last - first, 0.0
        if not clean:
            self._delays[:] = 0.0
        elif 0 < count <= len(self._lagged):
            power = kernels.whiten(
                history.lanes, history.times, first, last, self._grid.origin, self.stride,
                self.rate, self._whitener, self._low_pass, self._delays, self._lagged,
                self.white, self.notes,
            )  # fmt: skip
            level, seconds = 1.0, count / self.rate
            if counts.item(_FITTED):
                counts[_POWER] += min(seconds / _POWER_SECONDS, 1) * (power - counts.item(_POWER))
                level = max(counts.item(_POWER), power / 3, 0.05)
                counts[_LOG_POWER] += seconds * min(max(math.log(level), -2), 2)
                weight = 1 / max(level, 0.2)
            # A fit to the first few samples makes the next ones look loud, whatever they are.
            share = 1 / level if counts.item(_SEEN) > _SETTLED_SECONDS * self.rate else 1.0
            kernels.add_products(self._lagged, count, share, self._products)
            counts[_SEEN] += count
            counts[_WEIGHED] += share * count
            self._may_fit = True
        kernels.fill_ring(self.notes, kernels.WEIGHT, first, last, weight)

    def demodulate(
        self, first: int, stop: int, onset: float, waves: Floats, sums: Complexes
    ) -> tuple[float, float]:
        """Run `kernels.demodulate` between two indices. `waves` is (2, items): Hz, and cycles."""
        return kernels.demodulate(
            self.white, self.notes, self._history.times, first, stop, self._grid.origin,
            self.stride, self.rate, onset, waves[0], waves[1], len(HARMONICS), FRAME_HERTZ, sums,
        )  # fmt: skip

    def unwhitened(self, first: int, stop: int) -> Floats:
        """Return the (samples, lanes) from which these indices were whitened, in microvolts."""
        positions = np.arange(first, stop) * self.stride - self._grid.origin
        return self._history.lanes.take(positions, axis=0, mode="wrap")

    def arrays(self) -> Arrays:
        """Return its state."""
        names = ("white", "notes", "_products", "_whitener", "_delays", "_counts")
        return {name.lstrip("_"): getattr(self, name) for name in names}

    def fit_if_due(self) -> None:
        """Fit the autoregression again, if enough has been added since the last time."""
        if not self._may_fit:
            return
        self._may_fit, counts = False, self._counts
        since = (counts[_SEEN] - counts[_FITTED]) / self.rate
        if since < min(
            _FIRST_FIT_SECONDS + counts[_SEEN] / self.rate / 40, _MAX_FIT_INTERVAL_SECONDS
        ):
            return
        kept = 1 - since / _MEMORY_SECONDS
        # The scale follows the signal's within seconds, so that a learned amplitude keeps its meaning.
        self._products *= kept * math.exp(counts[_LOG_POWER] / 5)
        counts[_WEIGHED] *= kept
        counts[_FITTED], counts[_LOG_POWER] = counts[_SEEN], 0.0
        self._fit()

    def _fit(self) -> None:
        covariance = self.covariance()
        ridge = _FLOOR + 0.3 * (len(covariance) / self._counts[_SEEN]) ** 2
        covariance += np.diag(covariance.diagonal() * ridge + 1e-12)
        # The first rows of the inverse are the residual's precision times the prediction error filter.
        rows = np.linalg.solve(covariance, np.eye(len(covariance), self.lanes)).T
        values, vectors = np.linalg.eigh(rows[:, : self.lanes])
        self._whitener[:] = (vectors / np.sqrt(values)) @ vectors.T @ rows


def _low_pass(corner: float) -> Floats:
    """Return a fourth-order Butterworth low-pass, (2, 6), that leaves white noise's power as it is.

    `corner` is a share of the sampling rate.
    """
    k = math.tan(math.pi * corner)
    gain = (2 * corner) ** -0.25
    rows = []
    for damping in (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8)):
        a = np.array([1 + damping * k + k * k, 2 * (k * k - 1), 1 - damping * k + k * k])
        rows.append(np.concatenate((gain * k * k * np.array([1, 2, 1]), a)) / a[0])
    return np.array(rows)
