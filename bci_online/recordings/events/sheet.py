"""Splitting a small table, saved as text or as a workbook, into rows of cells."""

import csv
import io
import locale
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.errors import BciError, listing
from bci_online.files import plain_text, read_bytes
from bci_online.recordings.tables.cells import decode_table
from bci_online.recordings.tables.notation import is_number

MAX_SHEET_BYTES = 64 << 20

_MAX_COLUMNS, _MAX_ROWS = 1000, 1 << 20
_SEPARATORS = ("\t", ";", "|", ",")  # In a tie, the first wins.
_SEPARATOR_LINE = re.compile(r'(?i)\A\s*"?sep=(.)"?[\t;,]*$', re.MULTILINE)
_COMMENT = re.compile(r"(#(?![A-Z/0]+[!?]|N/A)|%|//)\s*")
_SPACED_WITH_DECIMAL_COMMAS = re.compile(r"\s*\d+(,\d+)? +([^,]|(?<=\d),(?=\d))+")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """A row's line in the file, and its cells without the spaces around them."""

    line: int
    cells: list[str]
    comment: bool = False  # It began with a comment's mark, as NumPy's and MNE's headers do.

    def cell(self, column: int | None) -> str:
        """Return a cell, or an empty one if the row is too short or there is no such column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows of a table that are not empty."""

    rows: list[Row]
    separator: str = "\t"
    warnings: list[str] = field(default_factory=list)


@contextmanager
def naming(table: object) -> Iterator[None]:
    """Begin any error about a table with its name, unless it already does."""
    try:
        yield
    except BciError as error:
        if str(table) in error.message.partition(". ")[0]:
            raise
        raise error.about(str(table)) from error


def read_sheet(path: Path) -> Sheet:
    """Read a text table in any usual encoding and notation, or an .xlsx workbook."""
    data = read_bytes(path, MAX_SHEET_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data)
    if data.startswith(_OLD_EXCEL):
        raise BciError(
            "bad_table", "It is an old or a locked Excel workbook. Save it as .xlsx or as CSV."
        )
    notes: list[str] = []
    # A spreadsheet on Windows saves CSV in the machine's own code page.
    own = locale.getencoding()
    text = decode_table(data, notes, int(own[2:]) if re.fullmatch(r"cp\d{3,4}", own) else 1252)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        lines = [line for line in text.split("\n") if line.strip()]
        if all(re.fullmatch(r'"[^"]*"[\s;]*', line) for line in lines):
            text = re.sub(r'(?m)^"|"[ \t;]*$', "", text)  # CSV that was opened as a single column.
        separator = _find_separator(text)
    return Sheet(_rows(_split(text, separator)), separator, notes)


def sheet_of(rows: Iterable[Iterable[Any]]) -> Sheet:
    """Return rows of Python values, such as a workbook's or a DataFrame's, as a sheet."""
    texts = (["" if value is None else plain_text(str(value)) for value in row] for row in rows)
    return Sheet(_rows(enumerate(texts, 1)))


def _rows(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    for number, cells in lines:
        cells = [cell.strip().strip("\u200b") for cell in cells[:_MAX_COLUMNS]]
        while cells and not cells[-1]:
            cells.pop()
        # A lone # heads a column of row numbers.
        comment = _COMMENT.match(cells[0]) if cells and cells[0] != "#" else None
        if comment:
            cells[0] = cells[0][comment.end() :]
        if any(cells):
            rows.append(Row(number, cells, bool(comment)))
    return rows


def _split(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """Return each record's line number and cells. A quoted cell may hold line breaks."""
    lines = text.split("\n")
    if separator == " ":
        lines = [re.sub(r"^# +", "#", " ".join(line.split())) for line in lines]
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error:  # A stray quote, which must not swallow the lines after it.
        pass
    try:
        return [
            (number, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
            for number, line in enumerate(lines, 1)
        ]
    except csv.Error as error:
        raise BciError("bad_table", f"It is not a table ({error}). Export it again.") from error


def _find_separator(text: str) -> str:
    """Return the separator that splits the most lines, preferring those that then hold a number."""
    lines = [line for line in text.split("\n") if line.strip(' \t,;|"')]
    lines = [line for line in lines if not _COMMENT.match(line)]
    sample = lines[:: len(lines) // 200 + 1]

    def score(separator: str) -> float:
        rows = [cells for _, cells in _split("\n".join(sample), separator) if len(cells) > 1]
        numbers = sum(any(map(is_number, cells)) for cells in rows)
        return (len(rows) + numbers) * (0.75 if separator == "," else 1)  # Cells hold commas too.

    best = max(_SEPARATORS, key=score)
    if score(best) < len(sample) / 2:  # A table of one column, unless spaces part its cells.
        return " " if score(" ") > 1.5 * len(sample) else best
    numbered = [line for line in sample if re.match(r"\s*\d", line)]
    spaced = numbered and all(map(_SPACED_WITH_DECIMAL_COMMAS.fullmatch, numbered))
    return " " if best == "," and spaced else best


def _read_workbook(data: bytes) -> Sheet:
    """Read the only worksheet that holds a table, or the one that is called `events`."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_SHEET_BYTES:
                raise BciError("file_too_large", "It is too large a workbook. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and other things unread.
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {page.title: sheet_of(_values(page)) for page in book.worksheets}
    except (BciError, MemoryError):
        raise
    except Exception as error:  # On a damaged file, the libraries fail in any way at all.
        raise BciError(
            "bad_table", "It is damaged, or is not an .xlsx workbook. Save it as .xlsx or as CSV."
        ) from error
    filled = [name for name, sheet in sheets.items() if sheet.rows]
    tables = [n for n in filled if sum(len(row.cells) > 1 for row in sheets[n].rows) > 2]
    filled = [name for name in filled if name.strip().casefold() == "events"] or tables or filled
    if len(filled) > 1:
        raise BciError(
            "ambiguous_table",
            f"It has several sheets: {listing(filled)}. Name one of them 'events', or save it as CSV.",
        )
    if not filled:
        return Sheet([])
    others = any(sheet.rows for name, sheet in sheets.items() if name != filled[0])
    return Sheet(
        sheets[filled[0]].rows, warnings=[f"Only the sheet '{filled[0]}' is read."] * others
    )


def _values(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # Some programs state the sheet's size wrongly.
    for _, row in zip(range(_MAX_ROWS), page.iter_rows(values_only=True), strict=False):
        yield row[:_MAX_COLUMNS]
