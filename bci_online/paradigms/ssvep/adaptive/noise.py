"""The noise that whitening leaves at each frequency, such as the user's alpha peak."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats
from bci_online.dsp.ring import unroll
from bci_online.paradigms.ssvep.adaptive import kernels
from bci_online.paradigms.ssvep.adaptive.components import HARMONICS, distinct
from bci_online.paradigms.ssvep.adaptive.interference import Interference
from bci_online.paradigms.ssvep.adaptive.kernels import Complexes
from bci_online.paradigms.ssvep.adaptive.whitening import Whitening
from bci_online.paradigms.ssvep.detector import from_mains
from bci_online.paradigms.ssvep.flicker import MAINS_WIDTH, MAX_HERTZ

_MEMORY_WINDOWS = 240.0
_DELAY_SECONDS = 1.0  # A window waits this long, by when it is known what the user looked at.
_RESPONSE_HERTZ = 1.6  # A response leaks this far into a window's spectrum.
_MAX_RISE = 3.0  # One window counts as no more than this many times the usual power.
_FLANK_HERTZ, _CENTRE_HERTZ = 2.5, 0.7
# White noise counts as this many windows against the flanks, and those as this many at the centre.
_WHITE_WINDOWS, _FLANK_WINDOWS = 20.0, 60.0
# Alpha can be as narrow as a response, so in its band the centre soon outweighs the flanks.
ALPHA_HERTZ, _ALPHA_FLANK_WINDOWS = (7.5, 12.5), 10.0
# A band with less than this share of the power at 15 to 35 Hz was filtered out.
_EMPTY_SHARE = 0.02
# A lasting change of the noise is looked for in bands above alpha, which comes and goes by itself.
_BANDS_FROM_HERTZ, _BAND_HERTZ = 13.0, 12.0
_FORGETTING_POWER, _MIN_KEPT = 5, 0.25  # A small misfit may be chance, and so forgets little.
_SURE_BAND_HERTZ = 48.0  # Until that is known, only the harmonics below this are used.


class NoiseSpectra:
    """The whitened EEG's cross-spectra over the last two minutes, in half-overlapping 1 s windows.

    The harmonics of the item that the user seemed to look at are left out of each window.

    Noise that is not expected looks like a response. So a band that holds over `max_misfit` times
    the expected power forgets some of its past, and a tensed neck is known within seconds.
    """

    def __init__(self, whitening: Whitening, max_misfit: float | None) -> None:
        self._whitening, self._max_misfit = whitening, max_misfit
        self.interference = Interference(whitening)
        self._taper = np.hanning(round(whitening.rate) + 1)[:-1, None]
        hertz = np.fft.rfftfreq(len(self._taper), 1 / whitening.rate)
        self._hertz = hertz[hertz <= MAX_HERTZ + 5].astype(np.float64)
        self._sums = np.zeros((len(self._hertz), whitening.lanes, whitening.lanes), complex)
        self._counts = np.zeros(len(self._hertz))
        self._log_power = np.zeros(len(self._hertz))  # Of the EEG before whitening.
        self._windows = np.zeros(1)
        numbers = np.floor((self._hertz - _BANDS_FROM_HERTZ) / _BAND_HERTZ)
        inside = numbers == np.arange(numbers.max() + 1)[:, None]
        self._bands = 1.0 * inside * (from_mains(self._hertz) > 2.5)  # (bands, bins)

    def add(self, first: int, stop: int) -> Callable[[], None] | None:
        """Return the work of taking in a window, if one falls due between these indices."""
        hop = len(self._taper) // 2
        if first // hop == stop // hop:
            return None
        last = stop // hop * hop - round(_DELAY_SECONDS * self._whitening.rate)
        start = last - len(self._taper)
        return partial(self._take_window, unroll(self._whitening.notes, start, last), start, last)

    def _take_window(self, notes: Floats, start: int, last: int) -> None:
        whitening, bins = self._whitening, len(self._hertz)
        if not notes[:, kernels.WEIGHT].all():
            return
        power = np.square(self._taper[:, 0]) @ notes[:, kernels.POWER] + 1e-30
        spectrum = np.fft.rfft(unroll(whitening.white, start, last) * self._taper, axis=0)[:bins]
        looked_at = list(set(notes[:, kernels.LOOKED_AT].tolist()))
        responses = np.append(np.outer(looked_at, HARMONICS), 0.0)
        free = np.abs(self._hertz[:, None] - responses).min(axis=1) > _RESPONSE_HERTZ
        kept = 1 - free / _MEMORY_WINDOWS
        usual = (np.einsum("fcc->f", self._sums).real + 2 * whitening.lanes) / (self._counts + 2)
        most = _MAX_RISE * usual
        if self._max_misfit:
            excess = np.maximum(
                self._misfits(spectrum / np.sqrt(power), free) / self._max_misfit, 1
            )
            kept *= np.maximum(excess**-_FORGETTING_POWER, _MIN_KEPT)
            most[excess > 1] = np.inf
        spectrum /= np.sqrt(np.maximum(power, np.square(np.abs(spectrum)).sum(axis=1) / most))[
            :, None
        ]
        kernels.add_spectrum(free[:, None] * spectrum, kept, self._sums)
        self._counts[:] = kept * self._counts + free
        plain = np.fft.rfft(whitening.unwhitened(start, last) * self._taper, axis=0)[:bins]
        self._windows[0] = min(self._windows[0] + 1, _MEMORY_WINDOWS)
        log_power = np.log(np.square(np.abs(plain)).mean(axis=1) + 1e-30)
        self._log_power += (log_power - self._log_power) / self._windows[0]

    def _misfits(self, spectrum: Complexes, free: Floats) -> Floats:
        """Return, for each bin, a window's power in its band as a multiple of what is expected.

        `spectrum` is (bins, lanes), of which only the `free` bins count. Power in a direction that
        has been quiet counts for more, as it does in the evidence. A bin in no band gets 0.
        """
        bands, eye = self._bands, np.eye(self._whitening.lanes)
        sums, count = self._pooled(bands)
        level = np.einsum("bcc->b", sums).real[:, None, None] / len(eye)
        expected = (sums + (0.05 * level + _WHITE_WINDOWS) * eye) / (count + _WHITE_WINDOWS)
        seen = (spectrum.T * (bands * free)[:, None]) @ spectrum.conj()
        ratios = np.einsum("bcc->b", np.linalg.solve(expected, seen)).real / len(eye)
        return ratios / np.maximum(bands @ free, 1) @ bands

    def covariances(self, hertz: Floats) -> Complexes:
        """Return the noise's (frequencies, lanes, lanes) covariance a second, at these frequencies.

        It comes mostly from the flanks of each frequency, so that a response which nobody announced
        is not soon learned as noise.
        """
        hertz = hertz.clip(0, self._hertz[-1])
        apart, eye = np.abs(hertz[..., None] - self._hertz), np.eye(self._whitening.lanes)
        trusted = (self._hertz > 4) & (from_mains(self._hertz) > 2.5)
        flanks = np.exp(-0.5 * (apart / _FLANK_HERTZ) ** 2) * np.clip(apart - 1, 0, 1) * trusted
        sums, count = self._pooled(flanks)
        power = np.einsum("...cc->...", sums).real[..., None, None] / len(eye)
        level = np.maximum((power + 4.5) / (count + 3), 0.5)  # It starts high, to be safe.
        around = (sums + _WHITE_WINDOWS * level * eye) / (count + _WHITE_WINDOWS)
        sums, count = self._pooled(np.exp(-0.5 * (apart / _CENTRE_HERTZ) ** 2))
        alpha = ((hertz >= ALPHA_HERTZ[0]) & (hertz <= ALPHA_HERTZ[1]))[..., None, None]
        windows = np.where(alpha, _ALPHA_FLANK_WINDOWS, _FLANK_WINDOWS)
        return (sums + windows * around) / (count + windows)

    def usable(self, hertz: Floats, highest: float) -> Floats:
        """Return 1 for each of the (items, components) frequencies that the EEG carries, else 0."""
        if self._windows[0] < 4:
            carried = hertz < _SURE_BAND_HERTZ
        else:
            usual = np.median(self._log_power[(self._hertz >= 15) & (self._hertz <= 35)])
            carried = np.interp(hertz, self._hertz, self._log_power) > usual + np.log(_EMPTY_SHARE)
        carried[:, 0] = True
        carried &= distinct(hertz) & (hertz <= highest) & (from_mains(hertz) >= MAINS_WIDTH)
        carried &= ~self.interference.near(hertz)
        return carried.astype(np.float64)

    def arrays(self) -> Arrays:
        """Return its state."""
        names = ("sums", "counts", "log_power", "windows")
        return {
            f"noise_{name}": getattr(self, f"_{name}") for name in names
        } | self.interference.arrays()

    def _pooled(self, weights: Floats) -> tuple[Complexes, Floats]:
        real = self._sums.view(np.float64).reshape(len(self._sums), -1)
        sums = (weights @ real).view(np.complex128).reshape(len(weights), *self._sums.shape[1:])
        return sums, (weights @ self._counts)[..., None, None]
