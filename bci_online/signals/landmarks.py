"""Recognising a stretch of EEG by the moments at which its rhythms peak.

A *landmark* is a peak of one trace's envelope in one frequency band. The spacing of landmarks does
not depend on where a file starts, or on its unit, offset, rate or precision, and it survives any
filter that keeps the band. It holds no amplitude and no phase, so it cannot give the EEG back.
Stretches are matched as in audio fingerprinting (Wang 2003): a few successive gaps are the key
into an index, and each hit is checked against the landmarks around it.

The wide band has about five landmarks a second, so it finds short copies. The narrow bands have a
quarter as many, but at least one of them survives when a copy is filtered to a part of the spectrum.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_online.dsp.kernel import Floats, Ints


class Band(NamedTuple):
    """The band of a Hann-windowed wavelet, which passes 2 / `seconds` Hz either side of `hertz`."""

    hertz: float
    seconds: float

    @property
    def tick(self) -> float:
        """The unit of this band's landmarks, in seconds. In ticks, all bands behave alike."""
        return self.seconds / 50


# Model files hold landmarks, so the bands and the next five values are part of the file format.
WIDE_BAND = Band(16.0, 0.2)
BANDS = (WIDE_BAND, *(Band(hertz, 0.8) for hertz in (3, 6, 10, 12, 14, 18, 22, 26, 30, 34, 38)))
_MIN_RATE = 250  # In Hz. Faster traces are averaged down towards this rate.
_PEAK_TICKS = 17.5  # A landmark is the highest point within this time either side.
_TIE = 1e-6  # Only rounding tells such peaks apart, as in the ripple of pure mains hum.
_MIN_LEAD = 1.25  # How many times higher it must be than a separate peak within that time.
_MIN_SHARE_OF_MEDIAN = 0.02  # Lower peaks are the rounding noise of a flat stretch.

_WINDOWS_AT_ONCE = 1024  # Bounds the memory that the envelope takes.
_MIN_SELF_SHIFT_TICKS = 250
_MAX_MATCH_TICKS = 5000  # A match that spans more has a hole in it.
_TOLERANCE_TICKS = 3
_KEY_GAPS, _KEY_STEP_TICKS, _KEY_LEVELS = 4, 5, 64
_MAX_HITS_A_KEY = 16  # Keeps the cost linear. A loop needs only its first few copies.
# Unrelated landmarks coincide one time in seven, so 21 of 26 do so about once in 1e12 places.
_CHECKED, _MIN_COINCIDING = 26, 21
_END_SERIES = 4  # Any 21 of 26 include this many in a row.
_MAX_PERIOD_LANDMARKS, _MIN_PERIODS = 24, 6
_NEIGHBOURS, _MAX_PERIODIC_NEIGHBOURS = 25, 12  # Among so many landmarks on either side.
_MAX_SLIP_SECONDS = 0.1  # Matches whose shifts differ by less belong to one copy.
_MAX_BRIDGE_SECONDS = 20.0  # The longest gap between two matches of one copy.


class Match(NamedTuple):
    """The seconds from `start` to `stop` of one trace are in another, `shift` seconds later."""

    start: float
    stop: float
    shift: float


def find_landmarks(trace: Floats, rate: float) -> list[Ints]:
    """Return the landmarks of a (samples,) trace at `rate` Hz, for each of `BANDS`.

    They ascend, in the band's ticks from the first sample. Flat stretches have none, and those of
    a strictly periodic artefact are left out.
    """
    landmarks = dict.fromkeys(BANDS, np.empty(0, np.int64))
    with np.errstate(all="ignore"):  # Samples that are not numbers only cost landmarks.
        if (factor := int(rate // _MIN_RATE)) > 1:  # Or the cost would grow with the rate squared.
            trace = trace[: len(trace) // factor * factor].reshape(-1, factor).mean(axis=1)
            rate /= factor
        for seconds in {band.seconds for band in BANDS}:
            bands = [band for band in BANDS if band.seconds == seconds and band.hertz < rate / 2]
            half = round(seconds / 2 * rate)
            if not bands or len(trace) <= 4 * half:
                continue
            tick = bands[0].tick * rate  # In samples.
            hop = max(int(tick), 1)
            for band, envelope in zip(
                bands, _envelopes(trace, rate, bands, half, hop), strict=True
            ):
                samples = half + hop * _peaks(envelope, round(_PEAK_TICKS * tick / hop))
                landmarks[band] = _without_periodic(np.round(samples / tick).astype(np.int64))
    return list(landmarks.values())


def find_matches(own: Ints, other: Ints, band: Band) -> list[Match]:
    """Return the stretches of `own` whose landmarks are also in `other`, which may be `own` itself.

    To be found, a stretch needs about 5 s in the wide band and 20 s in a narrow one. A trace is
    matched only to its own past.
    """
    if min(len(own), len(other)) < _CHECKED:
        return []
    keys, other_keys = _keys(own), _keys(other)
    order = np.argsort(other_keys, kind="stable")
    low, high = (np.searchsorted(other_keys[order], keys, side) for side in ("left", "right"))
    found = []
    for nth in range(_MAX_HITS_A_KEY):
        hits = np.flatnonzero(low + nth < high)
        if not len(hits):
            break
        shifts = other[order[low[hits] + nth]] - own[hits]
        if other is own:
            earlier = shifts < -_MIN_SELF_SHIFT_TICKS
            hits, shifts = hits[earlier], shifts[earlier]
        firsts = np.clip(hits - (_CHECKED - _KEY_GAPS) // 2, 0, len(own) - _CHECKED)
        around = own[firsts[:, None] + np.arange(_CHECKED)]
        coinciding = _is_near(around + shifts[:, None], other)
        sure = coinciding.sum(axis=1) >= _MIN_COINCIDING
        if not sure.any():
            continue
        # Beyond the ends of a copy, single landmarks coincide by chance, but a series seldom does.
        series = sliding_window_view(coinciding, _END_SERIES, axis=1).all(axis=2)
        starts = np.where(series, around[:, : 1 - _END_SERIES], np.inf).min(axis=1)
        stops = np.where(series, around[:, _END_SERIES - 1 :], -np.inf).max(axis=1)
        sure &= stops - starts < _MAX_MATCH_TICKS
        # A nearly periodic artefact gives even gaps, which coincide at many shifts.
        gaps = np.diff(around[sure])
        even = np.abs(gaps - np.median(gaps, axis=1, keepdims=True)) <= _TOLERANCE_TICKS
        sure[sure] = even.sum(axis=1) < _CHECKED // 2
        found += (np.column_stack((starts, stops, shifts))[sure] * band.tick).tolist()
    return [Match(*row) for row in found]


def join_matches(matches: list[Match]) -> list[Match]:
    """Join the matches that have one shift and lie close together, since they are one copy."""
    by_shift: list[list[Match]] = []
    for match in sorted(matches, key=lambda match: match.shift):
        if not by_shift or match.shift - by_shift[-1][-1].shift > _MAX_SLIP_SECONDS:
            by_shift.append([])
        by_shift[-1].append(match)
    joined = []
    for first, *others in map(sorted, by_shift):
        joined.append(first)
        for match in others:
            # Where each trial is followed by its copy, the originals lie between the matches.
            bridge = min(_MAX_BRIDGE_SECONDS, abs(match.shift) / 2)
            if match.start - joined[-1].stop < bridge:
                joined[-1] = joined[-1]._replace(stop=max(joined[-1].stop, match.stop))
            else:
                joined.append(match)
    return joined


def covered_seconds(matches: Iterable[Match]) -> float:
    """Return how many seconds lie in one or more of the matches."""
    total, reached = 0.0, -np.inf
    for start, stop, _ in sorted(matches):
        total += max(stop - max(start, reached), 0.0)
        reached = max(reached, stop)
    return total


def _envelopes(trace: Floats, rate: float, bands: list[Band], half: int, hop: int) -> Floats:
    """Return (bands, points) amplitudes, at every `hop`-th sample but the first and last `half`."""
    seconds = np.arange(-half, half + 1) / rate
    window = np.cos(np.pi * np.clip(seconds / bands[0].seconds, -0.5, 0.5)) ** 2
    waves = np.exp(2j * np.pi * np.outer([band.hertz for band in bands], seconds))
    kernels = window * (waves - np.average(waves, axis=1, weights=window, keepdims=True))
    # The same filters applied to the changes, so that a flat stretch gives exactly zero.
    kernels = np.cumsum(kernels, axis=1)[:, :-1]
    parts = np.vstack((kernels.real, kernels.imag))
    windows = sliding_window_view(np.diff(trace), 2 * half)[::hop]
    envelopes = np.empty((len(bands), len(windows)))
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        some = slice(start, start + _WINDOWS_AT_ONCE)
        real, imaginary = np.split(parts @ windows[some].copy().T, 2)
        envelopes[:, some] = np.sqrt(real**2 + imaginary**2)
    envelopes[~np.isfinite(envelopes)] = 0
    return envelopes


def _peaks(envelope: Floats, reach: int) -> Floats:
    """Return the fractional indices of the points that are the highest within `reach` points."""
    summits = np.zeros(len(envelope))
    is_summit = (envelope[1:-1] > envelope[:-2]) & (envelope[1:-1] >= envelope[2:])
    summits[1:-1][is_summit] = envelope[1:-1][is_summit]
    peaks = np.flatnonzero(summits[reach:-reach])
    runners_up = np.partition(sliding_window_view(envelope, 2 * reach + 1)[peaks], -2, axis=1)[
        :, -2
    ]
    # A fast periodic artefact makes a ripple, whose peaks fall alike in unrelated recordings.
    far = np.abs(np.arange(-reach, reach + 1)) > reach / 2
    rivals = sliding_window_view(summits, 2 * reach + 1)[peaks][:, far].max(axis=1)
    peaks += reach
    peaks = peaks[envelope[peaks] > np.maximum(runners_up * (1 + _TIE), rivals * _MIN_LEAD)]
    if len(peaks):
        peaks = peaks[envelope[peaks] > _MIN_SHARE_OF_MEDIAN * np.median(envelope[peaks])]
    # A parabola through three points places a peak alike at any rate.
    before, after = envelope[peaks] - envelope[peaks - 1], envelope[peaks] - envelope[peaks + 1]
    return peaks + (before - after) / (before + after) / 2


def _without_periodic(landmarks: Ints) -> Ints:
    """Leave out every series of evenly spaced landmarks, which unrelated recordings could share."""
    if not len(landmarks):
        return landmarks
    # The landmark that is within the tolerance of each tick, or 0. They are too far apart to share one.
    near = np.zeros(landmarks[-1] + _TOLERANCE_TICKS + 2, np.int64)
    for offset in range(-_TOLERANCE_TICKS, _TOLERANCE_TICKS + 1):
        near[landmarks + offset] = landmarks
    lags = range(1, _MAX_PERIOD_LANDMARKS + 1)
    series = [
        np.concatenate([landmarks[:-lag] for lag in lags]),
        np.concatenate([landmarks[lag:] for lag in lags]),
    ]
    for periods in range(1, _MIN_PERIODS):
        expected = series[-1] + np.round((series[-1] - series[0]) / periods).astype(int)
        series.append(near.take(expected, mode="clip"))
        goes_on = np.flatnonzero(series[-1])
        series = [ticks[goes_on] for ticks in series]
    periodic = np.isin(landmarks, series)
    # Where many are periodic, the artefact dominates, and has placed the others too.
    totals = np.cumsum(np.pad(periodic, (_NEIGHBOURS + 1, _NEIGHBOURS)))
    nearby: Ints = totals[2 * _NEIGHBOURS + 1 :] - totals[: len(landmarks)]
    return landmarks[~periodic & (nearby <= _MAX_PERIODIC_NEIGHBOURS)]


def _keys(landmarks: Ints) -> Ints:
    """Return one number for the gaps that follow each landmark but the last few."""
    gaps = np.minimum(np.diff(landmarks) // _KEY_STEP_TICKS, _KEY_LEVELS - 1)
    return sliding_window_view(gaps, _KEY_GAPS) @ _KEY_LEVELS ** np.arange(_KEY_GAPS)


def _is_near(ticks: Ints, landmarks: Ints) -> NDArray[np.bool_]:
    first = landmarks.take(np.searchsorted(landmarks, ticks - _TOLERANCE_TICKS), mode="clip")
    return np.abs(first - ticks) <= _TOLERANCE_TICKS
