"""Applying a BIDS `_channels.tsv`: each channel's type, unit and status."""

from dataclasses import replace
from pathlib import Path

from bci_online.errors import BciError, listing, quoted
from bci_online.recordings.contents import Contents
from bci_online.recordings.events.sheet import Row, naming, read_sheet
from bci_online.recordings.tables.notation import is_missing
from bci_online.signals.channels import MARKED_BAD, find_columns
from bci_online.signals.units import unit_name


def with_channel_table(contents: Contents, path: Path) -> Contents:
    """Return the contents with the table's types and bad channels.

    Its units count only where the file has none, since converters scale the samples and leave the
    table as it was.
    """
    with naming(path):
        described, notes = _read(path)
    count = contents.samples.shape[1]
    labels = contents.labels
    if not any(labels) and len(described) == count:
        labels = list(described)
    types, units = list(contents.types or [""] * count), list(contents.units or [""] * count)
    columns = find_columns(list(described), labels)
    has_eeg = any(row["type"].casefold() == "eeg" for row in described.values())
    for name, column in columns.items():
        kind, unit = described[name]["type"].casefold(), described[name]["units"]
        # Converters call every channel EEG, or every one MISC, if they know no better.
        if (
            kind
            and types[column] not in ("stim", MARKED_BAD)
            and (has_eeg or kind not in ("misc", "other"))
        ):
            types[column] = "stim" if kind == "trig" else kind
        if unit and not unit_name(units[column]):
            units[column] = unit
        if described[name]["status"].casefold() == "bad" and types[column] in ("", "eeg"):
            types[column] = MARKED_BAD
    if absent := [name for name in described if name not in columns]:
        notes.append(f"It lists channels that the recording lacks: {listing(absent)}.")
    warnings = contents.warnings + [f"{path.name}: {note}" for note in notes]
    return replace(contents, labels=labels, types=types, units=units, warnings=warnings)


def _read(path: Path) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Return each channel's `type`, `units` and `status` by its name, and any warnings."""
    sheet = read_sheet(path)
    rows = [row for row in sheet.rows if not row.comment]
    header = next((row for row in rows if "name" in map(str.casefold, row.cells)), None)
    if header is None:
        raise BciError("bad_table", "It has no column 'name', which BIDS requires. Add it.")
    titles = [title.casefold() for title in header.cells]

    def cell(row: Row, title: str) -> str:
        text = row.cell(titles.index(title) if title in titles else None)
        return "" if is_missing(text) else text

    described = {}
    for row in rows:
        if row.line > header.line and row.cells != header.cells and cell(row, "name"):
            if (status := cell(row, "status")).casefold() not in ("good", "bad", ""):
                raise BciError(
                    "bad_table",
                    f"Line {row.line} has the status {quoted(status)}. Write good, bad or n/a.",
                )
            described[cell(row, "name")] = {k: cell(row, k) for k in ("type", "units", "status")}
    return described, list(sheet.warnings)
