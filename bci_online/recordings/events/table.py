"""Making markers of an event table's rows."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import PureWindowsPath

import numpy as np

from bci_online.decoding.markers import marker_key, normalise_marker
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing, quoted
from bci_online.recordings.events.columns import EventColumns
from bci_online.recordings.events.times import (
    is_time,
    place_onsets,
    read_numbers,
    sample_times,
    seconds_in,
    split_unit,
)
from bci_online.recordings.marker_sources import MergedMarkers
from bci_online.signals.recording import Marker, Recording

_MAX_DISAGREEMENT_SECONDS = 0.02


def table_markers(
    table: EventColumns, recording: Recording, warnings: list[str], unit: str | None = None
) -> MergedMarkers:
    """Return a table's events on the recording's clock, with the code of each name.

    `unit` is that of the times and durations, where the format fixes it.
    """
    assert table.onset is not None
    table = _with_times(_rows_for(table, recording.name), warnings)
    if not table.rows:
        return MergedMarkers([], {})
    onsets, unit = _onsets(table, recording, unit, warnings)
    _refuse_several_recordings(table, onsets)
    seconds = _durations(table, onsets, unit, recording, warnings)
    texts, aliases = _labels(table)
    if unnamed := [row.line for row, text in zip(table.rows, texts, strict=True) if not text]:
        warnings.append(f"Rows with no label are left out, on line {listing(unnamed, 4)}.")
    rows = zip(onsets.tolist(), texts, seconds.tolist(), strict=True)
    return MergedMarkers([Marker(*row) for row in rows if row[1]], aliases)


def counts_as_mne(table: EventColumns, recording: Recording) -> bool:
    """Tell whether a table is MNE's array of events, whose samples count from `first_samp`."""
    if not table.mne_events:
        return False
    assert table.onset is not None
    values, unit = _numbers(_with_times(table, []), table.onset, None, [])
    return unit is None and len(values) > 0 and bool(np.median(values) > recording.times[-1])


def _rows_for(table: EventColumns, name: str) -> EventColumns:
    """Keep the rows that name this recording, if the table has a column for that."""
    if table.recording is None:
        return table
    own = PureWindowsPath(name.casefold())  # It takes both kinds of slash.

    def is_own(cell: str) -> bool:
        parts = PureWindowsPath(cell).parts
        return any(parts == path.parts[-len(parts) :] for path in (own, own.parent / own.stem))

    cells = table.cells(table.recording)
    wanted = {cell for cell in set(cells) if cell and is_own(cell.casefold())}
    wanted = wanted or {c for c in set(cells) if PureWindowsPath(c.casefold()).name == own.name}
    if len({PureWindowsPath(cell.casefold()).parent for cell in wanted}) != 1:
        raise BciError(
            "bad_events",
            f"It does not name this recording once in {table.title(table.recording)}, which has "
            f"{listing(dict.fromkeys(cells), 4)}. Write its file name there, or rename the column.",
        )
    return replace(table, rows=[row for row in table.rows if row.cell(table.recording) in wanted])


def _with_times(table: EventColumns, warnings: list[str]) -> EventColumns:
    """Leave out the rows that give no time, and any words below the last event."""
    cells = [
        onset or sample
        for onset, sample in zip(table.cells(table.onset), table.cells(table.sample), strict=True)
    ]
    while cells and not re.search(r"^\W*\d", cells[-1]) and not is_time(cells[-1]):
        cells.pop()
    kept = [row for row, cell in zip(table.rows, cells, strict=False) if cell]
    if lines := sorted({row.line for row in table.rows} - {row.line for row in kept}):
        warnings.append(f"Rows with no time are left out, on line {listing(lines, 4)}.")
    return replace(table, rows=kept)


def _numbers(
    table: EventColumns, column: int, unit: str | None, warnings: list[str]
) -> tuple[Floats, str | None]:
    """Return a column's numbers, with NaN for an empty cell, and their unit. A word is refused."""
    cells = table.cells(column)
    unit = (split_unit(table.header[column])[1] if column < len(table.header) else None) or unit
    values, unit = read_numbers(cells, unit, warnings)
    for row, cell, value in zip(table.rows, cells, values, strict=True):
        if cell and np.isnan(value):
            raise BciError(
                "bad_table",
                f"Line {row.line} has {quoted(cell)} in {table.title(column)}, where a number "
                "written like the others belongs. Times count from the recording's first sample.",
            )
    return values, unit


def _onsets(
    table: EventColumns, recording: Recording, unit: str | None, warnings: list[str]
) -> tuple[Floats, str]:
    assert table.onset is not None
    values, unit = _numbers(table, table.onset, unit, warnings)
    if unit is None and counts_as_mne(table, recording):
        warnings.append("As a guess, it is taken as MNE's events, whose times are samples.")
        return sample_times(values - recording.first_sample, recording), "samples"
    if table.sample is None:
        whole = table.onset not in table.named("latency")  # EEGLAB's may lie between samples.
        return place_onsets(values, unit, recording, warnings, whole)
    by_sample = sample_times(read_numbers(table.cells(table.sample), "samples", [])[0], recording)
    apart = np.abs(values - by_sample)
    if np.mean(apart > _MAX_DISAGREEMENT_SECONDS + 1 / recording.rate) > 0.5:
        warnings.append(
            f"Its columns 'onset' and 'sample' disagree, by up to {np.nanmax(apart):.3g} s. "
            "'onset' is used, as seconds."
        )
    return np.where(np.isnan(values), by_sample, values), "seconds"


def _refuse_several_recordings(table: EventColumns, onsets: Floats) -> None:
    """Refuse a table whose times start again with each run or subject."""
    for column in table.parts():
        times = defaultdict(list)
        for cell, onset in zip(table.cells(column), onsets, strict=True):
            if cell:
                times[cell].append(onset)
        spans = sorted((min(each), max(each)) for each in times.values())
        if np.any(np.diff(onsets) < 0) and any(b[0] < a[1] for a, b in pairwise(spans)):
            raise BciError(
                "ambiguous_table",
                f"Its times start again for each value in {table.title(column)} "
                f"({listing(times, 4)}), so it seems to cover several recordings. Add a column "
                "'file' with each row's recording, or split the table.",
            )


def _durations(
    table: EventColumns, onsets: Floats, unit: str, recording: Recording, warnings: list[str]
) -> Floats:
    """Return each event's duration in seconds. `unit` is that of the onsets."""
    assert table.onset is not None
    if table.duration is not None:
        column = table.duration
        values, own = _numbers(table, column, None if unit != "seconds" else unit, warnings)
        if own is None and np.any(values > 0):
            # Beside sample numbers, durations are often seconds still.
            usual, spacing = np.median(values[values > 0]), np.diff(np.unique(onsets))
            fits = usual != 1 and len(spacing) and usual <= 1.05 * np.median(spacing)
            own = "seconds" if fits else unit
            warnings.append(f"As a guess, its durations are taken as {own}.")
            values = _numbers(table, column, own, [])[0]
        seconds = values * seconds_in(own or unit, recording.rate)
    elif table.end is not None:
        column = table.end
        ends, own = _numbers(table, column, unit, warnings)
        starts = _numbers(table, table.onset, unit, [])[0] * seconds_in(unit, recording.rate)
        seconds = ends * seconds_in(own or unit, recording.rate) - starts
    else:
        return np.zeros(len(onsets))
    if np.any(seconds < 0):
        line = table.rows[int(np.argmax(seconds < 0))].line
        raise BciError(
            "bad_table",
            f"Line {line} has an event that ends before it begins, by {table.title(column)}. "
            "Mend that cell, or empty it.",
        )
    return np.nan_to_num(seconds, posinf=0)


def label_text(cell: str) -> str:
    """Return a cell as a marker's text. A spreadsheet may have saved the code 1 as `1,00`."""
    return normalise_marker(re.sub(r"^(-?\d+),0{1,2}$", r"\1", cell))


def _labels(table: EventColumns) -> tuple[list[str], dict[str, str]]:
    """Return each row's text, and the code of each name.

    As in MNE-BIDS, a name with several codes becomes `name/code`, and a code stands in for a name
    that is missing.
    """
    names, codes = (list(map(label_text, table.cells(i))) for i in (table.name, table.code))
    spellings: dict[str, str] = {}
    names = [spellings.setdefault(name.casefold(), name) for name in names]
    codes_of: dict[str, set[str]] = defaultdict(set)
    for name, code in zip(names, codes, strict=True):
        codes_of[name] |= {code} - {""}
    texts = [
        f"{name}/{code}" if name and code and len(codes_of[name]) > 1 else name or code
        for name, code in zip(names, codes, strict=True)
    ]
    pairs = zip(map(marker_key, texts), map(marker_key, codes), strict=True)
    return texts, {text: code for text, code in pairs if code and code != text}
