"""Putting a file's samples and markers on one clock, which starts at the first sample."""

import math
from dataclasses import replace

import numpy as np

from bci_online.dsp.gate import gap_tolerance
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.recordings.contents import Contents
from bci_online.recordings.stamps import measure_rate, steady_times
from bci_online.recordings.steps_back import without_steps_back
from bci_online.signals.overrides import same_rate
from bci_online.signals.recording import Marker

_RATE_TOLERANCE = 0.1  # As far as the sample clock follows.
_MAX_STAMP_SPREAD = 1e10  # Seconds. More than a step from LSL time to Unix time.


def timeline(contents: Contents, rate: float, warnings: list[str]) -> tuple[Floats, Contents]:
    """Return each sample's time in seconds from the first, and the contents on that clock.

    The times have the shape (samples,). Gaps and stamps that disagree with `rate` add to
    `warnings`.
    """
    markers = [
        marker if 0 <= marker.seconds < math.inf else marker._replace(seconds=0.0)
        for marker in contents.markers
        if math.isfinite(marker.time)
    ]
    contents = replace(contents, markers=markers)
    stamps, rows = contents.stamps, np.arange(len(contents.samples))
    if stamps is not None and contents.epoched:
        return stamps * (contents.rate / rate), _markers_at_rate(contents, markers, rate)
    if stamps is not None and contents.protocol is not None:
        stamps = _without_damaged_stamps(stamps, rate, warnings)
    measured = None if stamps is None else measure_rate(stamps)
    # The service's own recordings must give the times that it saw live.
    foreign = contents.protocol is None
    if stamps is not None and measured and foreign and abs(measured / rate - 1) > _RATE_TOLERANCE:
        warnings.append(
            f"The rate is given as {rate:g} Hz, but the time stamps show {measured:.4g} Hz, so they are "
            "set aside. If they are right, give that rate with --rate."
        )
        if not contents.markers_by_sample:
            times = steady_times(stamps, measured)[0]
            times, moved = without_steps_back(times, contents, measured, warnings)
            times = np.maximum.accumulate(times)
            markers = [
                m._replace(time=_row_at(m.time, times, measured) / contents.rate)
                for m in moved.markers
            ]
        stamps = None
    if stamps is None:
        return rows / rate, _markers_at_rate(contents, markers, rate)

    if foreign:
        times, gaps = steady_times(stamps, rate)
    else:
        times, gaps = stamps, int((np.abs(np.diff(stamps) - 1 / rate) > gap_tolerance(rate)).sum())
    if gaps:
        warnings.append(f"Gaps in the EEG: {gaps}.")
    if measured and foreign and len(rows) > 10 * rate and not same_rate(measured, rate):
        warnings.append(f"The time stamps show {measured:.4g} samples a second, not {rate:g}.")
    times, contents = without_steps_back(times, contents, rate, warnings)
    origin = float(times[0])
    times, places = times - origin, [m.time - origin for m in contents.markers]
    if contents.markers_by_sample:
        places = np.interp([m.time * contents.rate for m in markers], rows, times).tolist()
    markers = [m._replace(time=time) for m, time in zip(markers, places, strict=True)]
    return times, replace(contents, markers=markers)


def _markers_at_rate(contents: Contents, markers: list[Marker], rate: float) -> Contents:
    """Return the contents with these markers, each of which stays on its sample under --rate."""
    stretch = contents.rate / rate
    moved = [Marker(m.time * stretch, m.text, m.seconds * stretch) for m in markers]
    return replace(contents, markers=moved)


def _without_damaged_stamps(stamps: Floats, rate: float, warnings: list[str]) -> Floats:
    """Return the stamps with impossible values interpolated from their neighbours.

    The service's own recordings need this, because their stamps do not go through the sample clock.
    """
    rows = np.arange(len(stamps))
    finite = stamps[np.isfinite(stamps)]
    sound = np.abs(stamps - (np.median(finite) if len(finite) else 0)) < _MAX_STAMP_SPREAD
    if sound.all():
        return stamps
    if not sound.any():
        raise BciError("bad_recording", "Its time stamps are damaged. Copy it again.")
    warnings.append(
        f"{(~sound).sum()} time stamps are damaged, and are taken from their neighbours."
    )
    lag = np.interp(rows, rows[sound], (stamps - rows / rate)[sound])
    return np.where(sound, stamps, lag + rows / rate)


def _row_at(time: float, times: Floats, rate: float) -> float:
    """Return the fractional row at `time`, extrapolating beyond either end."""
    row = min(int(np.searchsorted(times, time)), len(times) - 1)
    return float(row + (time - times[row]) * rate)
