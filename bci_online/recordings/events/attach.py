"""Giving a recording the events of a table, or of an array, in place of its own markers."""

import os
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.decoding.markers import marker_key, normalise_marker
from bci_online.decoding.trials import is_bad_annotation
from bci_online.errors import BciError, listing
from bci_online.files import require_file
from bci_online.recordings.bad_marks import JOIN, is_join
from bci_online.recordings.events.columns import (
    bids_columns,
    find_columns,
    label_column,
)
from bci_online.recordings.events.sheet import Sheet, naming, read_sheet, sheet_of
from bci_online.recordings.events.table import counts_as_mne, label_text, table_markers
from bci_online.recordings.events.times import sample_times
from bci_online.recordings.marker_sources import MergedMarkers, simultaneous
from bci_online.signals.arrays import is_mne_events, marker_rows
from bci_online.signals.recording import Marker, Recording
from bci_online.signals.stray_markers import events_within

NO_TABLE = "none"
NAME_FIELD = "{name}"

_ARRAY_ENDINGS = (".npy", ".fif", ".fif.gz")


def is_no_table(events: Any) -> bool:
    """Tell whether `events` is the word that turns a BIDS event table off."""
    return isinstance(events, str) and events.casefold() == NO_TABLE


def table_path(events: Any, recording: str | Path) -> Path | None:
    """Return the file that `events` names for this recording, or None if it names no file.

    `{name}` stands for the recording's name without its ending. With no folder before it, such a
    table lies beside the recording.
    """
    if not isinstance(events, str | os.PathLike) or is_no_table(events):
        return None
    given, own = Path(events).expanduser(), Path(recording)
    if NAME_FIELD not in str(given):
        return given
    path = Path(str(given).replace(NAME_FIELD, Path(own.name.removesuffix(".gz")).stem))
    return own.parent / path if len(given.parts) == 1 else path


def events_from(folder: Path, events: str) -> str:
    """Return a text for `events` in which a relative path starts from `folder`."""
    path = Path(events).expanduser()
    beside_recording = NAME_FIELD in events and len(path.parts) == 1
    return events if beside_recording or is_no_table(events) else str(folder / path)


def refuse_shared_events(events: Any, count: int) -> None:
    """Refuse to give the same events to `count` recordings, which would mislabel all but one."""
    if count < 2 or events is None or is_no_table(events):
        return
    path = table_path(events, "")
    if path is not None and NAME_FIELD in str(events):
        return
    with naming(path or "The events"):
        table = _load(path) if path else _in_memory(events)
        if isinstance(table, Sheet) and find_columns(table, []).recording is not None:
            return
    raise BciError(
        "ambiguous_events",
        f"There are {count} recordings, but one table of events. Give each its own, as in "
        f"--events \"{NAME_FIELD}_events.csv\", or add a column 'file' with each row's recording.",
    )


def with_events(recording: Recording, events: Any) -> Recording:
    """Return the recording with a user's events in place of its markers, but for marks of bad EEG."""
    if events is None or is_no_table(events):
        return recording
    if recording.epoched:
        raise BciError("bad_events", "Epochs have their own events. Leave out --events.")
    path = table_path(events, recording.name)
    notes: list[str] = []
    with naming(path or "The events"), np.errstate(over="ignore", invalid="ignore"):
        given = _load(path) if path else _in_memory(events)
        found = _markers_of(given, recording, notes)
        if not found.markers:
            raise BciError("bad_events", "No event has both a time and a label. Check the columns.")
        markers = events_within(found.markers, _end(recording), notes)
    kept = [marker for marker in recording.markers if is_bad_annotation(marker.text)]
    if replaced := len(recording.markers) - len(kept):
        notes.append(f"Its events replace the recording's own {replaced} markers.")
    return _joined(recording, markers, kept, found.aliases, path.name if path else "events", notes)


def with_bids_events(recording: Recording, path: Path, stretch: float = 1.0) -> Recording:
    """Return the recording with the events of its `_events.tsv`.

    The file's own markers stay only if they are of a kind that the table does not list. `stretch`
    is the file's own rate over the true one, which keeps each event on its sample.
    """
    with naming(path):
        sheet = read_sheet(path)
        notes, table = list(sheet.warnings), bids_columns(sheet)
        found = MergedMarkers([], {})
        if table.rows and (any(table.cells(table.name)) or any(table.cells(table.code))):
            times, rate = recording.times / stretch, recording.rate * stretch
            found = table_markers(
                table, replace(recording, times=times, rate=rate), notes, "seconds"
            )
        elif table.rows:
            notes.append(
                "It has no 'trial_type' or 'value', so it is passed over. Its columns are "
                f"{listing(table.header)}; name the one with the labels 'trial_type'."
            )
        markers = [Marker(m.time * stretch, m.text, m.seconds * stretch) for m in found.markers]
        markers = events_within(markers, _end(recording), notes)
    if not markers:
        warnings = [f"{path.name}: {note}" for note in notes]
        return replace(recording, warnings=recording.warnings + warnings)
    own_names = _own_names(recording.markers, markers)
    listed = {marker_key(m.text) for m in markers}.union(
        found.aliases.values(), *own_names.values()
    )
    kept = [
        m
        for m in recording.markers
        if is_bad_annotation(m.text) or marker_key(m.text) not in listed
    ]
    kinds = {marker_key(m.text) for m in kept}
    aliases = {key: code for key, code in recording.aliases.items() if key in kinds}
    aliases |= found.aliases | {name: keys[0] for name, keys in own_names.items()}
    return _joined(recording, markers, kept, aliases, path.name, notes)


def epoch_labels(events: Any, recording: Path) -> list[str]:
    """Return the labels of epochs, from a table or an array with a row for each."""
    path = table_path(events, recording)
    with naming(path or "The events"):
        given = _load(path) if path else _in_memory(events)
        if isinstance(given, Sheet):
            labels = label_column(given)
        else:
            array = np.asarray(given, object)
            labels = list(array[:, 2] if array.shape[1:] == (3,) else array.ravel())
        labels = [label_text(str(label)) for label in labels]
        if not all(labels):
            raise BciError(
                "bad_events", f"It has no label for epoch {labels.index('') + 1}. Give one."
            )
    return labels


def _end(recording: Recording) -> float:
    return float(recording.times[-1]) + 1 / recording.rate


def _in_memory(events: Any) -> Any:
    """Return a DataFrame as a sheet, and anything else as it is."""
    if hasattr(events, "itertuples"):
        return sheet_of([events.columns, *events.itertuples(index=False)])
    return events


def _load(path: Path) -> Any:
    """Return a file's table as a sheet, or the array or the annotations that it holds."""
    name = path.name.casefold()
    if not name.endswith((*_ARRAY_ENDINGS, ".eve")):
        return read_sheet(path)
    require_file(path)
    try:
        if name.endswith(".npy"):
            from bci_online.recordings.arrays.numpy_files import npy_variables

            return npy_variables(path)[0].load()
        import mne

        if name.endswith(("annot.fif", "annot.fif.gz")):
            raise BciError("bad_events", "It holds annotations. Set them on the Raw, with MNE.")
        return mne.read_events(path, verbose="error")
    except (BciError, MemoryError):
        raise
    except Exception as error:  # On a damaged file, the libraries fail in any way at all.
        raise BciError("bad_events", "It is damaged, or holds no events. Save it again.") from error


def _markers_of(given: Any, recording: Recording, notes: list[str]) -> MergedMarkers:
    if isinstance(given, np.ndarray) and given.ndim == 2 and not is_mne_events(given):
        given = sheet_of(given.tolist())
    if isinstance(given, Sheet):
        notes += given.warnings
        table = find_columns(given, notes)
        found = table_markers(table, recording, notes)
        if counts_as_mne(table, recording):
            return found
        return MergedMarkers(_allowing_for_crop(found.markers, recording, notes), found.aliases)
    rows = marker_rows(given, recording.rate)
    times = np.array([row[0] for row in rows])
    dated = getattr(given, "orig_time", None) is not None
    if is_mne_events(given):
        times = sample_times(given[:, 0].astype(float) - recording.first_sample, recording)
    elif dated:  # Dated annotations count as MNE's events do.
        times -= recording.first_sample / recording.rate
    markers = [
        Marker(time, normalise_marker(text), seconds)
        for time, (_, text, seconds) in zip(times.tolist(), rows, strict=True)
    ]
    markers = [marker for marker in markers if marker.text]
    if not (dated or is_mne_events(given)):
        markers = _allowing_for_crop(markers, recording, notes)
    return MergedMarkers(markers, {})


def _allowing_for_crop(
    events: list[Marker], recording: Recording, notes: list[str]
) -> list[Marker]:
    """Return the events from the first sample, if they plainly count from before a Raw was cropped.

    MNE's own annotations and tables count so. Where nothing tells, a note gives both readings.
    """
    offset = recording.first_sample / recording.rate
    if not offset:
        return events
    moved = [event._replace(time=event.time - offset) for event in events]

    def met(markers: list[Marker]) -> int:
        return len({i for i, _ in simultaneous(markers, recording.markers)})

    def fit(markers: list[Marker]) -> bool:
        return all(-1 / recording.rate <= marker.time <= _end(recording) for marker in markers)

    begins = f"The recording begins at {offset:.10g} s (MNE's first_samp), as a cropped one does"
    enough = max(min(len(events), len(recording.markers)) / 2, 1)
    if met(events) > enough and met(events) >= met(moved):
        return events
    if met(moved) > enough or (fit(moved) and not fit(events)):
        notes.append(f"{begins}. The times fit only if they include that, so it is subtracted.")
        return moved
    if fit(moved) or not fit(events):
        notes.append(
            f"{begins}. The times are taken to count from its first sample. If they count from "
            "the original's, as MNE's annotations do, subtract that from them."
        )
    return events


def _own_names(own: list[Marker], events: list[Marker]) -> dict[str, list[str]]:
    """Map each of the table's names to the file's own markers for the very same events."""
    totals = Counter(marker_key(marker.text) for marker in own)
    beside: dict[int, set[str]] = defaultdict(set)
    for i, j in simultaneous(events, own):
        if not is_bad_annotation(own[j].text):
            beside[i].add(marker_key(own[j].text))
    met = Counter(key for keys in beside.values() for key in keys)
    by_name = defaultdict(list)
    for i, event in enumerate(events):
        by_name[marker_key(event.text)].append(beside[i])
    names = {}
    for name, neighbours in by_name.items():
        found = [keys for keys in neighbours if keys]
        always = set.intersection(*found) if 2 * len(found) > len(neighbours) else set()
        always = {key for key in always if 2 * met[key] > totals[key]}
        if always and name not in totals:
            # A marker that starts every trial is beside each name too, but is more frequent.
            fewest = min(totals[key] for key in always)
            names[name] = sorted(key for key in always if totals[key] == fewest)
    return names


def _joined(
    recording: Recording,
    events: list[Marker],
    kept: list[Marker],
    aliases: dict[str, str],
    source: str,
    notes: list[str],
) -> Recording:
    """Return the recording with these events, and those `kept` markers that they do not repeat."""
    events = [Marker(m.time, JOIN) if is_join(m.text) else m for m in events]
    events = [m for m in events if m.text != JOIN or m.time > 1 / recording.rate]
    joins = {m.time: m for m in events if m.text == JOIN}  # MNE marks each join twice.
    events = [m for m in events if m.text != JOIN] + list(joins.values())
    repeated = {
        i
        for i, j in simultaneous(kept, events)
        if marker_key(kept[i].text) == marker_key(events[j].text)
        and kept[i].seconds <= events[j].seconds + 2 / recording.rate
    }
    markers = events + [marker for i, marker in enumerate(kept) if i not in repeated]
    return replace(
        recording,
        markers=sorted(markers, key=lambda marker: marker.time),
        # A mark of bad EEG must keep its name, even where --classes goes by the codes.
        aliases={
            k: code for k, code in aliases.items() if not (is_bad_annotation(k) or is_join(k))
        },
        warnings=recording.warnings + [f"{source}: {note}" for note in dict.fromkeys(notes)],
        journal=[],  # It tells when the recording's own markers reached the decoder.
    )
