"""Power spectra for the report's figures."""

import numpy as np
from scipy import fft

from bci_online.dsp.kernel import Floats


def power_density(pieces: Floats, window: Floats, rate: float, length: int, bins: slice) -> Floats:
    """Return the one-sided (..., bins) periodogram of (..., samples) microvolts, in µV²/Hz.

    Each piece loses its linear trend, is multiplied by the (samples,) `window`, and is padded to
    `length` samples. SciPy's `periodogram` gives the same, but takes several times as long.
    """
    trends = np.linalg.qr(np.vander(np.arange(len(window)), 2))[0]
    tapered = pieces @ trends @ -trends.T
    tapered += pieces
    tapered *= window
    spectra = fft.rfft(tapered, length)[..., bins]
    sides = np.where(2 * np.arange(length // 2 + 1)[bins] % length, 2, 1)
    return (spectra.real**2 + spectra.imag**2) * (sides / (rate * window @ window))
