"""How a table is written: what separates its cells, and how it spells numbers."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

_SEPARATORS = ("\t", ";", "|", ",", " ")  # In a tie, the first wins.
_NUMBER = re.compile(
    r"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+|\d{1,3}([.,'\u2019 \u00a0\u202f]\d{3})+([.,]\d*)?)"
    r"([eE][-+]?\d+)?"
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null"}
_PLAIN = str.maketrans({"\u2212": "-"} | dict.fromkeys("'\u2019 \u00a0\u202f"))


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any notation."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return cell.strip().casefold() in _MISSING


@dataclass(frozen=True)
class Notation:
    """A table's separator and decimal mark."""

    separator: str
    decimal_comma: bool = False
    doubtful: bool = False  # Every comma could also be one between thousands.

    def split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        """Yield the cells of each line. A stray quote cannot reach into the lines after it."""
        for line in lines:
            if '"' in line:
                line = line.strip() if self.separator == " " else line
                yield next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            else:
                yield line.split(None if self.separator == " " else self.separator)

    def number(self, cell: str) -> float | None:
        """Return a cell's number: NaN if the cell is empty or marked missing, and None for a word."""
        cell = cell.strip()
        if not is_number(cell):
            if re.fullmatch(r"(?ai)[-+]?inf(inity)?", cell):
                return float(cell)
            return math.nan if is_missing(cell) else None
        group, point = ".," if self.decimal_comma else ",."
        whole, _, fraction = cell.translate(_PLAIN).partition(point)
        if group in whole and not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+", whole):
            return None  # The other decimal mark: the file contradicts itself.
        try:
            return float(whole.replace(group, "") + (f".{fraction}" if fraction else ""))
        except ValueError:
            return None


def find_notation(lines: Sequence[str]) -> Notation:
    """Return the separator that yields the most numbers, and the decimal mark that most have."""

    def numbers(separator: str) -> list[str]:
        rows = Notation(separator).split(lines)
        return [cell.strip() for row in rows for cell in row if is_number(cell)]

    # Spaces and commas occur inside cells too, so a mark that is on every line goes first.
    marks = [m for m in _SEPARATORS[:3] if sum(m in line for line in lines) > 0.8 * len(lines)]
    found = {separator: numbers(separator) for separator in _SEPARATORS}
    marks = [mark for mark in marks if len(found[mark]) > len(found[","]) / 3]
    separator = max(marks or _SEPARATORS, key=lambda mark: len(found[mark]))
    return with_decimal_mark(separator, found[separator])


def with_decimal_mark(separator: str, numbers: Sequence[str]) -> Notation:
    """Return the notation with this separator, and the decimal mark that most of `numbers` have."""
    commas = [cell for cell in numbers if cell.rfind(",") > cell.rfind(".")]
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in numbers)
    could_group = all(_THOUSANDS.fullmatch(cell) for cell in commas)
    if not commas or (points > 0 if could_group else points > 4 * len(commas)):
        return Notation(separator)
    return Notation(separator, decimal_comma=True, doubtful=could_group and separator != ";")
