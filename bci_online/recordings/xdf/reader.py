"""Reading XDF files through pyxdf: the service's own recordings, and LabRecorder's."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from pydantic import TypeAdapter

from bci_online.dialects.unity import REPLY_NAME
from bci_online.errors import listing
from bci_online.recordings.contents import Contents, cut_short
from bci_online.recordings.marker_sources import MarkerSource, MergedMarkers, merge_sources
from bci_online.recordings.stamps import rate_from_stamps
from bci_online.recordings.xdf.chunks import SoundChunks, sound_chunks
from bci_online.recordings.xdf.clocks import ChunkOrder, map_to_eeg_clock, on_different_clocks
from bci_online.recordings.xdf.streams import (
    NO_MARKERS,
    Stream,
    amplifiers,
    belongs_to_another,
    channel_fields,
    child,
    child_text,
    choose_eeg,
    describe,
    info_text,
    named,
    role_of,
)
from bci_online.signals.marker_stream import MarkerStreamReader
from bci_online.signals.recording import Marker, Protocol
from bci_online.signals.roles import JOURNAL_ID


def read_xdf(path: Path, stream: str | None = None, markers: str | None = None) -> Contents:
    """Read an XDF file. `stream` and `markers` choose its EEG and marker streams by name or id."""
    chunks = sound_chunks(path)
    order = ChunkOrder(chunks.clock_offsets)

    def on_chunk(values: Any, stamps: Any, header: Any, number: int) -> tuple[Any, Any, Any]:
        values, stamps = chunks.whole_chunk(values, stamps)
        order.chunks.append((number, len(stamps)))
        return values, stamps, header

    with _errors_logged_by_pyxdf() as errors:
        # Its dejittering would hide lost samples; the sample clock does that job.
        streams, _ = pyxdf.load_xdf(chunks.file, dejitter_timestamps=False, on_chunk=on_chunk)
    warnings = [cut_short(path)] if errors or chunks.cut_short else []
    eeg = choose_eeg(streams, stream, warnings)
    lost = _lost_samples(streams) if chunks.damage else {}
    if chunks.damage:
        warnings.append(_describe_damage(path, chunks, eeg, lost))
    found, marker_rows = _gather_markers(streams, eeg, markers, order, warnings)
    stamps, rate = eeg["time_stamps"], float(info_text(eeg, "nominal_srate"))
    if rate == 0:
        rate = rate_from_stamps(stamps, warnings)
    units = channel_fields(eeg, "unit")
    return Contents(
        samples=eeg["time_series"],
        rate=rate,
        labels=channel_fields(eeg, "label"),
        types=channel_fields(eeg, "type"),
        units=units if len(units) == eeg["time_series"].shape[1] else [],
        markers=found.markers,
        stamps=stamps,
        warnings=warnings,
        protocol=_protocol(streams, warnings),
        # The journal counts samples, so it no longer fits a file that has lost some.
        journal=_journal(streams, warnings) if lost == {} else [],
        markers_chosen=bool(markers),
        marker_rows=marker_rows,
        aliases=found.aliases,
    )


def _lost_samples(streams: list[Stream]) -> dict[str, int] | None:
    """Count each stream's missing samples by its footer. None if a footer is missing too."""
    lost = {}
    for stream in streams:
        held = len(stream["time_stamps"])
        written = child_text(stream.get("footer", {}).get("info"), "sample_count")
        if held and not written:
            return None
        if int(written or 0) > held:
            lost[info_text(stream, "name")[:60]] = int(written) - held
    return lost


def _describe_damage(
    path: Path, chunks: SoundChunks, eeg: Stream, lost: dict[str, int] | None
) -> str:
    stamps = eeg["time_stamps"]
    rows = [before.get(eeg["info"]["stream_id"], 0) - 1 for before in chunks.damage]
    places = dict.fromkeys(f"{t:.1f} s" for t in stamps.take(rows, mode="clip") - stamps[0])
    if lost is None:
        loss = "Any samples or markers that they held are lost"
    elif lost:
        loss = "Samples lost: " + listing(f"{count} of '{name}'" for name, count in lost.items())
    else:
        loss = "No samples or markers are lost"
    return (
        f"{path.name} is damaged near {listing(places)}, and {chunks.skipped_bytes} bytes are "
        f"skipped. {loss}. The rest of the file is used."
    )


def _gather_markers(
    streams: list[Stream], eeg: Stream, wanted: str | None, order: ChunkOrder, warnings: list[str]
) -> tuple[MergedMarkers, list[tuple[float, int]]]:
    """Return the markers on the EEG's clock, and the EEG row beside which each was written."""
    if wanted and wanted.casefold() == NO_MARKERS:
        return MergedMarkers([], {}), []
    headsets = amplifiers(streams)
    others = [s for s in streams if s["info"] is not eeg["info"] and np.size(s["time_stamps"])]
    if wanted:
        others = [s for s in others if int(info_text(s, "channel_count")) == 1 or _markers(s)]
        others = named(others, wanted, "--markers")
    marker_rows: list[tuple[float, int]] = []
    used = []
    for stream in others:
        if not (found := _markers(stream, chosen=bool(wanted))):
            continue
        if not wanted and info_text(stream, "name") == REPLY_NAME:
            warnings.append(
                f"The stream {REPLY_NAME} holds a decoder's replies, and is passed over."
            )
            continue
        if not wanted and belongs_to_another(stream, eeg, headsets):
            warnings.append(
                f"The marker stream {describe(stream)} is named after another EEG stream, and is "
                "passed over. To use it, name it with --markers."
            )
            continue
        if on_different_clocks(eeg["time_stamps"][0], found[0].time):
            found = map_to_eeg_clock(order, eeg, stream, found, warnings)
        elif "joined" not in eeg:  # Rows counted from the chunks would fit only the first part.
            marker_rows += order.rows_before(stream, eeg)
        used.append(MarkerSource(describe(stream), found))
    merged = merge_sources(used, warnings)
    if len(headsets) > 1 and len(merged.markers) > max((len(s.markers) for s in used), default=0):
        warnings.append(
            f"The markers of {listing(source.name for source in used)} are used together. If they are "
            "different people's, give --markers the id of one."
        )
    return merged, marker_rows


def _markers(stream: Stream, chosen: bool = False) -> list[Marker]:
    """Return a stream's markers. A stream of another kind gives none, unless the user has chosen it."""
    info, times, values = stream["info"], stream["time_stamps"], stream["time_series"]
    kind, role = child_text(info, "type").casefold(), "markers" if chosen else role_of(stream)
    if role != "markers" and not (role == "other" and re.search("marker|annot|event", kind)):
        return []
    labels = channel_fields(stream, "label")
    count, rate = int(child_text(info, "channel_count")), float(child_text(info, "nominal_srate"))
    reader = MarkerStreamReader(kind, count, rate, labels, channel_fields(stream, "type"))
    return reader.push(values, times) + reader.flush()


def _protocol(streams: list[Stream], warnings: list[str]) -> Protocol | None:
    for description in (child(stream["info"], "desc") for stream in streams):
        if child_text(description, "bci_online_format"):
            try:
                return TypeAdapter(Protocol).validate_json(child_text(description, "protocol"))
            except ValueError:
                warnings.append("Its list of classes is damaged. Give them with --classes.")
    return None


def _journal(streams: list[Stream], warnings: list[str]) -> list[dict[str, Any]]:
    journals = [stream for stream in streams if info_text(stream, "source_id") == JOURNAL_ID]
    try:
        return [dict(json.loads(text)) for stream in journals for [text] in stream["time_series"]]
    except (ValueError, TypeError, RecursionError):
        warnings.append("Its journal is damaged, so `decode` cannot repeat what was done live.")
        return []


@contextmanager
def _errors_logged_by_pyxdf() -> Iterator[list[logging.LogRecord]]:
    """Collect pyxdf's logged errors, and keep their tracebacks from the user.

    pyxdf reads past damage and reports it only in its log.
    """
    errors: list[logging.LogRecord] = []

    def hold_back(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(hold_back)
    try:
        yield errors
    finally:
        logger.removeFilter(hold_back)
