"""Splitting a text file into a grid of numbers and words, whatever its encoding and notation."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.files import decode_text, plain_text, read_bytes
from bci_online.recordings.contents import cut_short
from bci_online.recordings.tables.notation import Notation, find_notation, is_missing, is_number
from bci_online.signals.channels import MAX_CHANNELS
from bci_online.signals.units import unit_name

_MAX_TABLE_BYTES = 2 << 30
_MAX_LINE_LENGTH, _MAX_TITLE_LENGTH, _MAX_NAME_LENGTH = 100_000, 2000, 100
_MAX_CELLS_PER_CHARACTER = 2
_MAX_LATE_COLUMNS = 4
_SAMPLE_LINES, _BLOCK_LINES = 200, 5000
_COMMENT = re.compile(r"\s*\"?(%|#(?!N/A|[A-Z/0]+[!?])|//)")  # But not a spreadsheet's #DIV/0!
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|-|%|m?s|sec|k?g|hz|units?|a\.u\.")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_DECIMAL_POINT = re.compile(r"\d{4}\.|\b0\.|\.(\d{1,2}|\d{4,})\b")
_LISTED_NAMES = re.compile(r"(?i)\blabels: *([^,;|\t\"\n]+)")
_CLOCK = re.compile(r"\d:\d\d:\d\d")
_BLANK = re.compile(r"[\s,;|\"]*")


@dataclass(frozen=True)
class Table:
    """A table's cells below its header."""

    preamble: str  # Titles and comments above the header.
    names: list[str]  # Empty strings where there is no header.
    numbers: Floats  # (rows, columns); NaN for a word or an empty cell.
    words: list[dict[int, str]]  # For each column, by row.
    lines: list[int]  # Each row's line in the file, for messages.
    warnings: list[str]

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds more numbers than words."""
        return bool(np.count_nonzero(~np.isnan(self.numbers[:, column])) > len(self.words[column]))


def read_cells(path: Path) -> Table:
    """Split a text file into cells, finding its encoding, notation and header by itself."""
    warnings: list[str] = []
    lines = decode_table(read_bytes(path, _MAX_TABLE_BYTES), warnings).split("\n")
    longest = max(range(len(lines)), key=lambda i: len(lines[i]))
    if len(lines[longest]) > _MAX_LINE_LENGTH:
        raise BciError(
            "bad_table",
            f"Line {longest + 1} has over {_MAX_LINE_LENGTH:,} characters. Save it with a row for "
            "each sample and a column for each channel.",
        )
    filled = [
        i for i, line in enumerate(lines) if not (_BLANK.fullmatch(line) or _COMMENT.match(line))
    ]
    # Sample the whole file, since a long title block or a flat start would mislead.
    sample = [lines[i] for i in filled[:: len(filled) // _SAMPLE_LINES + 1]]
    notation = find_notation(sample)
    if notation.doubtful:
        warnings.append("Commas in numbers are taken as decimal commas, not as marking thousands.")
    sampled = list(notation.split(sample))
    numeric = _numeric_columns(sampled)
    # muse-lsl adds its marker column only once the first marker has come.
    late = _late_columns(sampled, numeric)
    numeric = [column for column in numeric if column not in late]

    def cells(index: int) -> list[str]:
        return [cell.strip() for cell in next(notation.split([lines[index]]))]

    first = next(
        (n for n, i in enumerate(filled) if _is_data(cells(i), numeric, flawless=False)), None
    )
    if first is None:
        raise BciError(
            "no_eeg",
            "It holds no EEG: there are no rows of numbers. Give a table with a row for each sample "
            "and a column for each channel.",
        )
    model = cells(filled[first])
    while first > 1 and _is_event(cells(filled[first - 1]), model, numeric):
        first -= 1
    body = filled[first:]
    if _counts_columns(cells(body[0])) and len(body) > 1:
        body = body[1:]
    above = [i for i in range(filled[first]) if not _BLANK.fullmatch(lines[i])]
    names, header = _listed_names([lines[i] for i in above], len(model)), None
    if not names or sum(map(bool, cells(above[-1]))) > len(model) / 2:
        names, header = _header([cells(i) for i in above], numeric)
    if header is not None:  # Files that were joined repeat the header.
        body = [i for i in body if lines[i] != lines[above[header]]]
    preamble = "\n".join(lines[i][:_MAX_TITLE_LENGTH] for n, i in enumerate(above) if n != header)

    def is_row(index: int) -> bool:
        row = cells(index)
        is_total = _CLOCK.search(model[0]) and row[0].isalpha()
        return not is_total and (_is_data(row, numeric) or _is_event(row, model, numeric))

    recent = [cells(i) for i in body[-50:]]
    if body and body[-1] == len(lines) - 1 and _is_cut(recent[-1], recent[:-1], numeric):
        warnings.append(cut_short(path))
        body.pop()
    while body and not is_row(body[-1]) and len(body) > len(filled) - first - 5:
        warnings.append(f"Line {body.pop() + 1} holds no sample, and is passed over.")
    if len(body) < 2:
        raise BciError(
            "no_eeg", "It holds no EEG: there is at most one row of numbers. Check the file."
        )
    widest = max(
        len(row) for row in notation.split(lines[i] for i in body[:: len(body) // 999 + 1])
    )
    full = late[-1] + 1 if late else numeric[-1] + 1
    names = _with_late_columns(names, len(cells(body[0])), full if late else 0, sample, warnings)
    width = len(names) or widest
    if width > 2 * MAX_CHANNELS:
        raise BciError(
            "bad_table",
            f"It has {width} columns. Save it with a row for each sample and a column for each channel.",
        )
    if len(body) * width > _MAX_CELLS_PER_CHARACTER * sum(len(lines[i]) + 1 for i in body):
        raise BciError(
            "bad_table",
            f"It has {width} columns, but most of its rows have far fewer. Check the file.",
        )
    numbers, words = _convert(lines, body, notation, width, needed=numeric[-1] + 1, full=full)
    names = [name[:_MAX_NAME_LENGTH] for name in names] or [""] * width
    # A separator at the end of each row leaves an empty last column.
    while not (names[-1] or words[-1] or np.isfinite(numbers[:, -1]).any()) and len(names) > 1:
        names, words, numbers = names[:-1], words[:-1], numbers[:, :-1]
    return Table(preamble, names, numbers, words, [i + 1 for i in body], warnings)


def decode_table(data: bytes, warnings: list[str], code_page: int = 1252) -> str:
    """Return a table's text. Bytes that are not Unicode are read in a Windows code page."""
    try:
        text = decode_text(data)
    except UnicodeDecodeError:
        if code_page == 1252:  # Any lines that are UTF-8 stay so.
            text = plain_text(data.decode(errors="surrogateescape").translate(_WINDOWS_1252))
        else:
            text = plain_text(data.decode(f"cp{code_page}", "replace"))
        warnings.append(
            f"It is not UTF-8, and is read as Windows-{code_page}. If a name looks wrong, save it as "
            "UTF-8."
        )
    text = text.rstrip("\0")  # A power cut can leave zeros at the end.
    if "\0" in text:
        raise BciError(
            "bad_recording",
            "It is damaged, or is not a text table. Export it again; from a spreadsheet, as CSV.",
        )
    return text


def _numeric_columns(rows: Sequence[list[str]]) -> list[int]:
    """Return the columns that hold a number in at least three quarters of the rows of samples."""
    flags = [[is_number(cell) for cell in row] for row in rows]
    usual = np.median([sum(row) for row in flags if any(row)] or [0])
    flags = [row for row in flags if sum(row) >= max(usual / 2, 1)]
    columns = zip_longest(*flags, fillvalue=False)
    return [i for i, column in enumerate(columns) if sum(column) >= 0.75 * len(flags)]


def _is_data(row: list[str], numeric: list[int], flawless: bool = True) -> bool:
    """Tell whether a row holds a sample.

    Unless `flawless`, a row with a few words among its numbers counts too, so that a damaged first
    row is not taken for the header.
    """
    if not numeric or len(row) <= numeric[-1]:
        return False
    cells = [row[i] for i in numeric if not is_missing(row[i])]
    numbers = [c for c in cells if is_number(c) or c.casefold().lstrip("+-") in ("inf", "infinity")]
    if len(numbers) == len(cells):
        return len(numbers) >= min(2, len(numeric) / 2)
    whole = [int(c) for c in numbers if c.isdecimal() and len(c) < 5]
    names = len(whole) == len(numbers) and whole == sorted(set(whole))  # As in time,1,2,3.
    return not flawless and not names and len(numbers) >= len(numeric) / 2


def _late_columns(rows: Sequence[list[str]], numeric: list[int]) -> list[int]:
    """Return the last columns that are mostly 0, which the header or the first rows may lack."""
    if len(numeric) < 2:
        return []
    rows = [row for row in rows if _is_data(row, numeric[:2])]
    width = len(rows[-1]) if rows else 0
    late: list[int] = []
    for column in range(width - 1, max(width - 1 - _MAX_LATE_COLUMNS, 1), -1):
        cells = [row[column].strip() for row in rows if len(row) > column]
        zeros = sum(cell in ("0", "0.0", "0.000", "0,0") for cell in cells)
        if zeros < 0.8 * len(cells):
            break
        late.insert(0, column)
    return late


def _with_late_columns(
    names: list[str], first: int, full: int, sample: list[str], warnings: list[str]
) -> list[str]:
    """Return the header's names, with `Marker0` and so on added for late columns that it lacks.

    The first row has `first` cells, and later rows have `full`.
    """
    # Without a time column, extra cells may be row numbers, or numbers split at decimal commas.
    timed = bool(names) and "time" in names[0].casefold() and "." in "".join(sample)
    if 0 < len(names) < full and (first == len(names) or timed):
        warnings.append(
            "Its rows have more columns than its header names. The rest is mostly 0, and is taken "
            "as markers."
        )
        return names + [f"Marker{number}" for number in range(full - len(names))]
    if first < full:
        warnings.append("Its first rows lack the last column, which is taken as empty there.")
    return names


def _is_event(row: list[str], model: list[str], numeric: list[int]) -> bool:
    """Tell whether a row holds only a time and a marker, as some of Mind Monitor's do.

    `model` is a row of samples, which shows where the time is.
    """
    filled = [i for i, cell in enumerate(row) if cell]
    if len(filled) < 2 or len(row) < len(model) or len(numeric) < 2:
        return False
    clocks = [
        i for i in filled if i < len(model) and _CLOCK.search(row[i]) and _CLOCK.search(model[i])
    ]
    if clocks:
        return len(set(filled) & set(numeric)) < len(numeric) / 2
    return (
        len(filled) == 2
        and filled[0] == numeric[0]
        and is_number(row[filled[0]])
        and filled[1] > numeric[-1]
    )


def _listed_names(above: list[str], width: int) -> list[str]:
    """Return the names in a title line of Emotiv's older programs: `labels:COUNTER ... AF3 F7`."""
    listed = _LISTED_NAMES.search("\n".join(above))
    names = listed[1].split() if listed else []
    if len(names) <= max(width / 2, 2):
        return []
    return names + ["Unnamed"] * (width - len(names))


def _counts_columns(row: list[str]) -> bool:
    """Tell whether a row is the header 0, 1, 2... that pandas gives to columns without names."""
    cells = row[1:] if row[0] == "" else row
    return len(cells) > 2 and cells == [str(i) for i in range(len(cells))]


def _header(above: list[list[str]], numeric: list[int]) -> tuple[list[str], int | None]:
    """Return the column names, and the index of their row in `above`, or None if there is none."""
    units: list[str] = []
    for index in reversed(range(len(above))):
        row = above[index]
        named = sum(bool(cell) for cell in row)
        if comment := _COMMENT.match(row[0]):
            # NumPy writes its header as a comment.
            row = [row[0][comment.end() :].strip(), *row[1:]]
            row = row[1:] if not row[0] and len(row) > numeric[-1] + 1 else row
            if len(row) <= numeric[-1] or any(re.search("[=:]", cell) for cell in row):
                continue
        if named < min(2, len(numeric)):
            continue  # A title.
        if index and sum(_is_unit(cell) for cell in row) > named / 2:
            units = [cell if unit_name(cell) else "" for cell in (c.strip("()[]") for c in row)]
            continue
        if len(row) == numeric[-1] and all(row) and len(numeric) > 2 and numeric[0] == 0:
            raise BciError(
                "bad_table",
                f"Its header names {len(row)} columns, but its rows have more. Name every column.",
            )
        pairs = zip_longest(row, units[: len(row)], fillvalue="")
        return [f"{name} ({unit})" if unit else name for name, unit in pairs], index
    return [], None


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell) or (unit_name(cell) and not is_number(cell)))


def _is_cut(last: list[str], before: list[list[str]], numeric: list[int]) -> bool:
    """Tell whether a last line without a line end is incomplete, by comparing it with those before."""
    if not before:
        return False
    if not _is_data(last, numeric) or len(last) < min(map(len, before)):
        return True
    ends = [row[-1] for row in before]
    if last[-1] and not is_number(last[-1]) and last[-1] not in ends:
        return any(end.startswith(last[-1]) for end in ends) or len(last[-1]) < min(map(len, ends))
    decimals = {len(re.split("[.,]", end + ".")[1]) for end in ends}
    if len(decimals) == 1 and len(re.split("[.,]", last[-1] + ".")[1]) < min(decimals):
        return True
    return len(last[-1]) < min(map(len, ends)) - (len(decimals) > 1 or 0 not in decimals)


def _convert(
    lines: list[str], body: list[int], notation: Notation, width: int, needed: int, full: int
) -> tuple[Floats, list[dict[int, str]]]:
    """Return the numbers, shape (rows, width), and each column's words by row.

    A row must have at least `needed` cells. Once one row has `full` cells, all later rows must too.
    """
    numbers = np.full((len(body), width), np.nan)
    words: list[dict[int, str]] = [{} for _ in range(width)]
    for start in range(0, len(body), _BLOCK_LINES):
        block = body[start : start + _BLOCK_LINES]
        rows = list(notation.split(lines[i] for i in block))
        for index, row in zip(block, rows, strict=True):
            needed = full if len(row) >= full else needed
            if len(row) < needed or (len(row) > width and "".join(row[width:]).strip()):
                hint = " Decimal commas need semicolons between cells." * (
                    len(row) > width and notation.separator == ","
                )
                raise BciError(
                    "bad_table",
                    f"Line {index + 1} has {len(row)} cells, where the table has {width} columns. "
                    f"Mend or delete that line.{hint}",
                )
        for column, cells in zip(range(width), zip_longest(*rows, fillvalue=""), strict=False):
            target = numbers[start : start + len(rows), column]
            if (plain := _plain_numbers(cells, notation)) is not None:
                target[:] = plain
                continue
            known = {cell: notation.number(cell) for cell in set(cells)}
            target[:] = [np.nan if known[cell] is None else known[cell] for cell in cells]
            words[column] |= {start + i: c.strip() for i, c in enumerate(cells) if known[c] is None}
    return numbers, words


def _plain_numbers(cells: Sequence[str], notation: Notation) -> list[float] | None:
    """Convert a column of ordinary numbers quickly. Return None if any cell needs a closer look."""
    joined = "\n".join(cells)
    if "_" in joined:
        return None
    # Among decimal commas a point marks thousands, unless this column shows that it cannot.
    pointed = notation.decimal_comma and "." in joined
    if pointed and ("," in joined or not _DECIMAL_POINT.search(joined)):
        return None
    try:
        return list(
            map(float, joined.replace(",", ".").split("\n") if notation.decimal_comma else cells)
        )
    except ValueError:
        return None
