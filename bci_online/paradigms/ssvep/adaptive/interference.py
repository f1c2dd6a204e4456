"""Finding steady interference, such as an alias of the mains, which would pass for a response."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats
from bci_online.dsp.ring import unroll
from bci_online.paradigms.ssvep.adaptive import kernels
from bci_online.paradigms.ssvep.adaptive.whitening import Whitening

_WINDOW_SECONDS, _EVERY_SECONDS = 10.0, 2.0
_LOOKS = 7  # Between flickers, the eyes may linger on a light. So a line must then last for 22 s.
_MIN_DARK_SHARE = 0.1
_MIN_RATIO = 22.0  # Of a line's power to the noise's in one direction, over the whole window.
_MIN_STEADINESS = 0.55  # The share of its amplitude that a line keeps in each part of the window.
_REACH_HERTZ = 0.6  # Within this, a short flicker cannot be told from the line.
_BINS_A_BAND = 32


class Interference:
    """The frequencies at which the whitened EEG holds one phase for 10 s, with no flicker too.

    While a flicker never pauses, a line cannot be told from a steady gaze, so the last finding stands.
    """

    def __init__(self, whitening: Whitening) -> None:
        self._whitening = whitening
        self._length = round(_WINDOW_SECONDS * whitening.rate)
        self._thirds = np.arange(self._length) * 3 // self._length == np.arange(3)[:, None]
        self._size = 1 << (self._length * 3 // 2).bit_length()
        self._hertz = np.arange(self._size // 2) * whitening.rate / self._size
        self._findings = np.zeros(len(self._hertz))  # How many looks in a row have found a line.

    def add(self, first: int, stop: int) -> Callable[[], None] | None:
        """Return the work of looking again, if that falls due between these indices."""
        hop = round(_EVERY_SECONDS * self._whitening.rate)
        if first // hop == stop // hop:
            return None
        return partial(self._look, unroll(self._whitening.notes, stop - self._length, stop), stop)

    def _look(self, notes: Floats, stop: int) -> None:
        whitening = self._whitening
        weights, dark = notes[:, kernels.WEIGHT], notes[:, kernels.LIT] == 0
        parts = weights * np.vstack((self._thirds, dark))
        if parts.sum(axis=1).min() <= _MIN_DARK_SHARE * weights.sum():
            return
        white = unroll(whitening.white, stop - self._length, stop)
        whole = np.fft.rfft(np.multiply(white.T, weights, order="C"), self._size)[:, :-1]
        power = (whole.real**2 + whole.imag**2).sum(axis=0)
        usual = np.median(power.reshape(-1, _BINS_A_BAND), axis=1)
        usual = _nearby_maximum(usual, 1).repeat(_BINS_A_BAND)
        peaks = np.flatnonzero(power > usual * (1 + _MIN_RATIO / whitening.lanes))
        if not len(peaks):
            self._findings[:] = 0
            return
        peaks = peaks[np.argsort(-power[peaks])[:64]]
        waves = np.exp(-2j * np.pi * np.outer(np.arange(self._length), peaks / self._size))
        along = (white @ whole[:, peaks].conj() * waves).real * weights.sum() / power[peaks]
        steady = (parts @ along / parts.sum(axis=1)[:, None]).min(axis=0) > _MIN_STEADINESS
        before = _nearby_maximum(self._findings, 2)  # A line may drift.
        self._findings[:] = 0
        self._findings[peaks[steady]] = before[peaks[steady]] + (_LOOKS if dark.all() else 1)

    def near(self, hertz: Floats) -> NDArray[np.bool_]:
        """Return which of these frequencies are too near a line to be weighed."""
        apart = np.abs(hertz[..., None] - self._hertz[self._findings >= _LOOKS])
        return apart.min(axis=-1, initial=np.inf) < _REACH_HERTZ

    def arrays(self) -> Arrays:
        """Return its state."""
        return {"lines": self._findings}


def _nearby_maximum(values: Floats, reach: int) -> Floats:
    """Return the largest of the values within `reach` places of each."""
    places = np.arange(-reach, reach + 1)[:, None] + np.arange(len(values))
    return values.take(places, mode="clip").max(axis=0)
