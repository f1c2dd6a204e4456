"""Finding an event table's header, and telling what each of its columns holds."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from bci_online.errors import BciError, listing
from bci_online.recordings.events.sheet import Row, Sheet
from bci_online.recordings.events.times import is_time, read_numbers, split_unit
from bci_online.recordings.tables.notation import is_missing, is_number

# The names of each kind of column, in lower case and without spaces or a unit. The best come first.
_ONSETS = (
    "onset",
    "(event|cue|stim(ulus)?|trial|marker)?(onsets?|start|begin)(time)?",
    "(event|cue|stim(ulus)?|trial|marker|lsl|unix)?(times?|timestamps?|latency)|t|zeit|temps|tiempo",
    "(pos|position)?",  # Or nothing but a unit, such as `seconds` or `sample`.
)
_DURATION = "(event|trial)?(durations?|dur|length)|dauer|dur[ée]e|duraci[oó]n"
_END = "(event|trial)?(end|stop|offset)(time)?"
_NAMES = (
    "trialtype",
    "(class|event)?labels?|class(es|name)?|y",
    "(event|marker|stim(ulus)?)?(type|name)|events?|markers?|conditions?|description|annotations?"
    "|cue|stim|stimulus|direction|target|task|text",
)
_CODE = "(event|marker|trigger|stim)?(value|code)|(event|marker)id|triggers?"
_RECORDING = "file(name)?|recording"
_PARTS = "sub(ject)?(id)?|participant(id)?|session|run|block"
_MAX_TITLE_ROWS = 100
_HEADER_CURE = "Give it a header that names one column 'onset' and one 'trial_type'."


@dataclass(frozen=True)
class EventColumns:
    """An event table's rows below its header, and the columns that matter, counted from 0."""

    header: list[str]  # Empty if it has none.
    rows: list[Row]
    onset: int | None = None
    sample: int | None = None  # The same times again, as BIDS may give them.
    duration: int | None = None
    end: int | None = None
    name: int | None = None
    code: int | None = None
    recording: int | None = None  # The file that each row belongs to.
    mne_events: bool = False  # It has the shape of MNE's events: sample, previous code, code.

    def title(self, column: int) -> str:
        """Return what a message calls a column."""
        name = Row(0, self.header).cell(column)
        return f"the column '{name[:40]}'" if name else f"column {column + 1}"

    def cells(self, column: int | None) -> list[str]:
        """Return a column's cells, with an empty text for each that is missing."""
        return ["" if is_missing(cell := row.cell(column)) else cell for row in self.rows]

    def named(self, pattern: str) -> list[int]:
        """Return the columns whose whole name, apart from case, spaces and a unit, matches."""
        names = enumerate(self.header)
        return [i for i, name in names if name and _matches(pattern, name)]

    def parts(self) -> list[int]:
        """Return the columns that may tell one recording from another, such as `run`."""
        return self.named(_PARTS)


def _matches(pattern: str, name: str) -> bool:
    stem, unit = split_unit(name)
    return bool((stem or unit) and re.fullmatch(pattern, stem))


def split_header(sheet: Sheet) -> EventColumns:
    """Return the table's header and rows, without titles, comments and repeats of the header."""
    known = "|".join([*_ONSETS, _DURATION, _END, *_NAMES, _CODE])

    def names(row: Row) -> int:
        return 0 if any(map(is_time, row.cells)) else sum(_matches(known, c) for c in row.cells)

    top = sheet.rows[:_MAX_TITLE_ROWS]
    header = max(top, key=lambda row: (names(row), len(row.cells)), default=None)
    rows = [row for row in sheet.rows if not row.comment]
    timed = [row for row in rows if any(map(is_time, row.cells))]
    width = Counter(len(row.cells) for row in timed).most_common(1)[0][0] if timed else 1
    if header is None or names(header) < min(width, 2):
        # The names are not known, so the header is whatever stands just above the numbers.
        first = next((row for row in timed if len(row.cells) >= width), None)
        if first is None:
            return EventColumns([], rows)
        labels = {
            (i, c) for row in timed if row.line >= first.line for i, c in enumerate(row.cells) if c
        }
        above = [row for row in top if row.line < first.line]
        # A row with one of the labels, or with nothing but a time, is an event that lacks a cell.
        while above and (
            labels & set(enumerate(above[-1].cells)) or all(map(is_time, above[-1].cells))
        ):
            first = above.pop()
        header = above[-1] if above else None
        if header is None or len(header.cells) < width or any(map(is_time, header.cells)):
            return EventColumns([], [row for row in rows if row.line >= first.line])
    rows = [row for row in rows if row.line > header.line and row.cells != header.cells]
    titles = header.cells
    if rows and all(not split_unit(cell)[0] for cell in rows[0].cells):  # A row of units.
        titles, rows = [f"{t} {rows[0].cell(i)}".strip() for i, t in enumerate(titles)], rows[1:]
    if len(rows) > 3 and all(
        len(row.cells) == len(titles) + 1 and row.cells[0] == str(n)
        for n, row in enumerate(rows, 1)
    ):
        titles = ["", *titles]  # R's write.table gives its row numbers no name.
    elif sheet.separator == " ":
        last = len(titles) - 1
        rows = [r._replace(cells=[*r.cells[:last], " ".join(r.cells[last:])]) for r in rows]
    long = next((row for row in rows if len(row.cells) > len(titles)), None)
    if long and sheet.separator == ",":
        raise BciError(
            "bad_table",
            f"Line {long.line} has {len(long.cells)} cells, where the header has {len(titles)}. "
            "Mend that line. Decimal commas need semicolons between cells.",
        )
    return EventColumns(titles, rows)


def bids_columns(sheet: Sheet) -> EventColumns:
    """Return the columns of a BIDS `_events.tsv`, where nothing is guessed."""
    table = split_header(sheet)
    patterns = ("onset", "duration", "trialtype", "stimtype", "value")
    onset, duration, name, old_name, code = (_first(table.named(p)) for p in patterns)
    if onset is None and table.rows:
        raise BciError("bad_events", "It has no column 'onset', which BIDS requires. Add it.")
    return replace(
        table,
        onset=onset,
        sample=_first([i for i, title in enumerate(table.header) if title.casefold() == "sample"]),
        duration=duration,
        name=old_name if name is None else name,
        code=code,
    )


def find_columns(sheet: Sheet, warnings: list[str]) -> EventColumns:
    """Return the columns of any event table. What its header does not say is guessed, with a warning."""
    table = split_header(sheet)
    if not table.rows:
        raise BciError(
            "bad_events", "It holds no events. Give a row with a time and a label for each."
        )
    onsets = next((found for name in _ONSETS if (found := _timed(table, table.named(name)))), [])
    in_seconds = [i for i in onsets if split_unit(table.header[i])[1] != "samples"] or onsets
    if len({split_unit(table.header[i])[0] for i in in_seconds}) > 1:
        raise _ambiguous(table, in_seconds, "times", "onset")
    table = replace(
        table,
        onset=_first(in_seconds),
        duration=_first(table.named(_DURATION)),
        end=_first(_timed(table, table.named(_END))),
        name=_name_column(table),
        code=_first(table.named(_CODE)),
        recording=_first(table.named(_RECORDING)),
    )
    guessed = _with_guesses(table)
    roles = {"onset": "time", "duration": "duration", "end": "end", "name": "label", "code": "code"}
    guesses = [
        f"{guessed.title(column)} as the {role}"
        for key, role in roles.items()
        if (column := getattr(guessed, key)) != getattr(table, key)
    ]
    if guesses:
        warnings.append(f"It is read by a guess, with {listing(guesses)}. {_HEADER_CURE}")
    return guessed


def label_column(sheet: Sheet) -> list[str]:
    """Return the labels in a table that has a row for each epoch, and needs no times."""
    if len(sheet.rows) == 1:
        return sheet.rows[0].cells
    table = split_header(sheet)
    column = _name_column(table)
    column = _first(table.named(_CODE)) if column is None else column
    if column is None:
        free = [i for i in _filled(table) if not _counts_rows(table.cells(i))]
        if len(free) != 1:
            raise _ambiguous(table, free, "labels", "trial_type")
        column = free[0]
    return table.cells(column)


def _first(columns: list[int]) -> int | None:
    return columns[0] if columns else None


def _filled(table: EventColumns) -> list[int]:
    width = max((len(row.cells) for row in table.rows), default=0)
    return [i for i in range(width) if any(table.cells(i))]


def _timed(table: EventColumns, columns: list[int]) -> list[int]:
    """Return those of `columns` that hold mostly numbers or times."""
    filled = {i: [cell for cell in table.cells(i) if cell] for i in columns}
    return [i for i, cells in filled.items() if 2 * sum(map(is_time, cells)) >= len(cells) > 0]


def _name_column(table: EventColumns) -> int | None:
    for pattern in _NAMES:
        columns = [i for i in table.named(pattern) if any(table.cells(i))]
        if columns:
            return _one_of_labels(table, columns)
    return None


def _one_of_labels(table: EventColumns, columns: list[int]) -> int:
    """Choose among columns of labels, unless they sort the events in different ways."""
    columns = [i for i in columns if len(set(table.cells(i))) > 1] or columns
    if not all(_pair_off(table, columns[0], other) for other in columns):
        raise _ambiguous(table, columns, "labels", "trial_type")
    return min(columns, key=lambda i: all(map(is_number, table.cells(i))))


def _pair_off(table: EventColumns, first: int, second: int) -> bool:
    ours, theirs = table.cells(first), table.cells(second)
    return len(set(zip(ours, theirs, strict=True))) == len(set(ours)) == len(set(theirs))


def _counts_rows(cells: list[str]) -> bool:
    counts = ([str(n) for n in range(first, first + len(cells))] for first in (0, 1))
    return len(cells) > 1 and cells in counts


def _with_guesses(table: EventColumns) -> EventColumns:
    """Fill in the times and the labels from the columns' values, where the header names none."""
    taken = {table.onset, table.duration, table.end, table.name, table.code, table.recording}
    free = [i for i in _filled(table) if i not in taken and i not in table.parts()]
    free = [i for i in free if i not in table.named("|".join(_ONSETS))]
    numeric = _timed(table, free)
    words = [i for i in free if i not in numeric]
    if len(numeric) > 1 or table.onset is not None:
        # Two or three codes may count up by chance, but row numbers come first.
        numeric = [i for i in numeric if not (_counts_rows(table.cells(i)) and i == numeric[0])]
    unknown = table.onset is None
    if unknown:
        table = _with_guessed_times(table, numeric)
        numeric = [i for i in numeric if i not in (table.onset, table.end)]
    if table.name is None and table.code is None:
        if words:
            table = replace(table, name=_one_of_labels(table, words))
        elif len(numeric) == 1 or (len(numeric) == 2 and not table.header):
            previous = table.cells(numeric[0])
            from_mne = len(numeric) == 2 and 2 * previous.count("0") > len(previous)
            table = replace(table, name=numeric.pop(), mne_events=from_mne)
        else:
            raise _ambiguous(table, numeric, "labels", "trial_type")
    if unknown and len(numeric) == 1 and table.duration is None and table.end is None:
        varies = len(set(table.cells(numeric[0]))) > 1
        if varies and table.name is not None and _pair_off(table, table.name, numeric[0]):
            return replace(table, code=numeric[0])
        if not table.header:  # A number with a name that is not known may be anything.
            return replace(table, duration=numeric[0])
    return table


def _with_guessed_times(table: EventColumns, numeric: list[int]) -> EventColumns:
    """Take the column whose numbers rise as the times. A second one may be each event's end."""
    values = {i: read_numbers(table.cells(i), None, [])[0] for i in numeric}
    rising = [
        i
        for i, column in values.items()
        if sum(b > a for a, b in pairwise(column)) >= 0.7 * (len(column) - 1)
    ]
    rising = rising or [i for i in numeric if len(set(table.cells(i))) > 0.9 * len(table.rows)]
    if len(rising) == 2:
        starts, ends = (values[i] for i in rising)
        if (ends >= starts).all() and (ends[:-1] <= starts[1:]).all():  # As Audacity saves labels.
            return replace(table, onset=rising[0], end=rising[1])
    if len(table.rows) < 4:  # So few codes or durations may rise by chance.
        rising = rising[:1]
    if len(rising) != 1:
        raise _ambiguous(table, rising, "times", "onset")
    return replace(table, onset=rising[0])


def _ambiguous(table: EventColumns, columns: list[int], what: str, name: str) -> BciError:
    if not columns:
        return BciError("bad_events", f"It has no column of {what}. {_HEADER_CURE}")
    choices = " or in ".join(table.title(i) for i in columns[:6])
    return BciError(
        "ambiguous_table",
        f"Its {what} could be in {choices}. Name the right one '{name}' in a header.",
    )
