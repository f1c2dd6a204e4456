"""Finding epochs that overlap, although they were filtered or resampled one by one.

Their samples then differ, so they cannot be joined, but their waveforms still match at some lag.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bci_online.dsp.kernel import Floats, Ints

_LOW_HERTZ, _HIGH_HERTZ = 6.0, 30.0
_RATE = 160.0  # At which the waveforms are compared, in Hz. It sets the step between lags.
_COMPONENTS = 8
_MIN_SHARED_SECONDS = 0.5
_MIN_CORRELATION = 0.6
_MIN_DEVIATIONS = 8.0  # Of the correlation between unrelated EEG.
_PROBES = 32


def near_copies(epochs: Floats, stretches: Ints, rate: float) -> NDArray[np.bool_]:
    """Return which of the (epochs, samples, channels) share EEG with an earlier one that does not.

    Epochs with the same number in `stretches` are known to overlap, and are not compared.
    """
    waves = _whitened(epochs, rate)
    count, components, length = waves.shape
    size = fft.next_fast_len(2 * length, real=True)
    spectra = fft.rfft(waves.astype(np.float32), size)
    lags = np.arange(size)
    shared = np.maximum(length - np.minimum(lags, size - lags), 1)
    degrees = 2 * (_HIGH_HERTZ - _LOW_HERTZ) * components * shared / _RATE
    needed = np.maximum(_MIN_CORRELATION, _MIN_DEVIATIONS / np.sqrt(degrees)) * components * shared
    needed[shared < _MIN_SHARED_SECONDS * _RATE] = np.inf

    def matches(epoch: int, among: NDArray[np.bool_]) -> bool:
        others = spectra[among & (stretches != stretches[epoch])]
        products = fft.irfft(np.einsum("ecf,cf->ef", others, spectra[epoch].conj()), size)
        return bool((products > needed).any())

    kept = np.ones(count, bool)
    # Comparing every pair is slow, and a few copies hardly move a score.
    probes = np.random.default_rng(0).permutation(count)[:_PROBES]
    if any(matches(probe, kept) for probe in probes):
        for epoch in range(1, count):
            kept[epoch] = not matches(epoch, kept & (np.arange(count) < epoch))
    return ~kept


def _whitened(epochs: Floats, rate: float) -> Floats:
    """Return (epochs, components, samples) at `_RATE`, with unit power and a flat spectrum.

    So neither a steady rhythm nor a spike makes two epochs alike.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.diff(epochs, axis=1).transpose(0, 2, 1)
    changes[~(np.abs(changes) < 1e12)] = 0
    hertz = fft.rfftfreq(changes.shape[2], 1 / rate)
    spectra = fft.rfft(_with_unit_power(changes))[..., hertz <= _HIGH_HERTZ]
    spectra[..., : hertz.searchsorted(_LOW_HERTZ)] = 0
    powers, axes = np.linalg.eigh(np.tensordot(spectra, spectra.conj(), ((0, 2), (0, 2))).real)
    spectra = axes[:, powers >= 1e-6 * powers[-1]][:, -_COMPONENTS:].T @ spectra
    usual = np.sqrt(np.square(np.abs(spectra)).mean(axis=0))
    length = round(changes.shape[2] * _RATE / rate)
    waves = fft.irfft(spectra / np.where(usual > 0, usual, 1), length)
    return _with_unit_power(np.tanh(_with_unit_power(waves)))


def _with_unit_power(waves: Floats) -> Floats:
    size = np.sqrt(np.square(waves).mean(axis=-1, keepdims=True))
    return waves / np.where(size > 0, size, 1)
