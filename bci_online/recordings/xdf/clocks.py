"""Aligning an XDF file that has one stream in Unix time and another in LSL time.

No field relates the two clocks. But a recorder writes chunks as they arrive, so the order of the
chunks shows which stamps belong together.
"""

from typing import Any

import numpy as np

from bci_online.signals.recording import Marker

_YEARS_APART = 1e8
_MAX_CHUNK_SECONDS = 2.0


def on_different_clocks(first: float, second: float) -> bool:
    """Tell whether two stamps are years apart, as one in Unix time and one in LSL time are."""
    return abs(first - second) > _YEARS_APART


class ChunkOrder:
    """The stream and the size of each chunk of samples, in the order of the file."""

    def __init__(self, clock_offsets: list[tuple[int, int]]) -> None:
        self.clock_offsets = clock_offsets  # Each one's stream, and the chunks before it.
        self.chunks: list[tuple[int, int]] = []

    def last_stamps(self, stream: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """Return where a stream's chunks are among all chunks, and the last stamp of each."""
        ids, sizes = np.array(self.chunks).T
        places = np.flatnonzero((ids == stream["info"]["stream_id"]) & (sizes > 0))
        return places, stream["time_stamps"].take(np.cumsum(sizes[places]) - 1, mode="clip")

    def rows_before(self, stream: dict[str, Any], eeg: dict[str, Any]) -> list[tuple[float, int]]:
        """Return each of a stream's stamps with the number of EEG samples written before it."""
        ids, sizes = np.array(self.chunks).T
        written = np.cumsum(sizes * (ids == eeg["info"]["stream_id"]))
        own = ids == stream["info"]["stream_id"]
        rows = np.repeat(written[own], sizes[own])
        return list(zip(stream["time_stamps"].tolist(), rows.tolist(), strict=False))


def map_to_eeg_clock(
    order: ChunkOrder,
    eeg: dict[str, Any],
    stream: dict[str, Any],
    markers: list[Marker],
    warnings: list[str],
) -> list[Marker]:
    """Return a stream's markers moved to the EEG's clock, and warn of how exact that is.

    Return no markers if the order of the chunks does not relate the two clocks.
    """
    clocks = ("Unix", "LSL") if eeg["time_stamps"][0] > markers[0].time else ("LSL", "Unix")
    fault = "The EEG is stamped in {} time and the markers in {} time".format(*clocks)
    bounds = _bounds(order, eeg, stream)
    if bounds is None:
        warnings.append(
            f"{fault}, and nothing in the file relates the two, so {len(markers)} markers are left "
            "out. Record again with both in LSL time."
        )
        return []
    shift, doubt = sum(bounds) / 2, max(abs(bounds[1] - bounds[0]) / 2, 0.01)
    warnings.append(
        f"{fault}. They are mapped by the order in which they were written, to within about "
        f"{doubt:.2f} s plus the amplifier's delay."
    )
    return [marker._replace(time=marker.time + shift) for marker in markers]


def _bounds(
    order: ChunkOrder, eeg: dict[str, Any], stream: dict[str, Any]
) -> tuple[float, float] | None:
    """Return the least and the most seconds by which the EEG's clock can be ahead of the markers'."""
    eeg_places, eeg_times = order.last_stamps(eeg)
    if len(eeg_places) < 3 or (span := np.median(np.diff(eeg_times))) > _MAX_CHUNK_SECONDS:
        return None

    def leads(places: np.ndarray, times: np.ndarray, side: int) -> np.ndarray:
        following = np.searchsorted(eeg_places, places)
        inside = (following > 0) & (following < len(eeg_places))
        return eeg_times[following[inside] + side] - times[inside]

    # A marker happened before the next EEG was written. A clock reading is written at once, so it
    # also came after the EEG before it.
    readings = _clock_readings(order, [eeg, stream], stream["time_stamps"][0])
    uppers = np.concatenate([leads(*order.last_stamps(stream), 0), leads(*readings, 0)])
    if not len(uppers) or np.median(uppers) - uppers.min() > _MAX_CHUNK_SECONDS:
        return None  # Not written as it happened.
    return float(leads(*readings, -1).max(initial=uppers.min() - span)), float(uppers.min())


def _clock_readings(
    order: ChunkOrder, streams: list[dict[str, Any]], near: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the recorder's readings of the markers' clock: positions among the chunks, and times."""
    pending = {
        s["info"]["stream_id"]: iter(np.add(s["clock_times"], s["clock_values"])) for s in streams
    }
    places, times = [], []
    for stream, written in order.clock_offsets:
        if stream in pending:
            time = next(pending[stream], np.inf)
            if not on_different_clocks(time, near):
                places.append(written - 0.5)
                times.append(time)
    return np.array(places), np.array(times)
