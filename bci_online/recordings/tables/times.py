"""Reading a table's time column as seconds."""

import re

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.recordings.stamps import measure_rate
from bci_online.recordings.tables.cells import Table
from bci_online.signals.overrides import MIN_RATE

_TIME_OF_DAY = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
_DAY = 86_400
TIME_UNITS = {
    "milliseconds": (1e-3, r"ms|msecs?|millis\w*"),
    "microseconds": (1e-6, r"[u\u03bc]s|usecs?|micros\w*"),
    "nanoseconds": (1e-9, r"ns|nanos\w*"),
    "seconds": (1.0, r"s|secs?|seconds?|\d+hz"),
}
_MAX_GUESSED_RATE = 5000.0


def is_clock_text(table: Table, column: int) -> bool:
    """Tell whether a column holds times of day, such as `14:03:59.250`."""
    words = table.words[column]
    return len(words) > len(table.numbers) / 2 and bool(
        _TIME_OF_DAY.search(next(iter(words.values())))
    )


def read_stamps(
    table: Table, column: int, rate: float | None, warnings: list[str]
) -> Floats | None:
    """Return a column's times in seconds, shape (rows,), or None if the column is not a clock.

    If `rate` is known, it helps to guess the column's unit.
    """
    if is_clock_text(table, column):
        stamps = _times_of_day(table, column)
        return stamps if measure_rate(stamps) else None
    values = table.numbers[:, column]
    # Emotiv has the whole seconds in one column and the milliseconds in the next.
    pair = [name.casefold() for name in table.names[column : column + 2]]
    if pair == ["time_stamp_s", "time_stamp_ms"]:
        values = values + table.numbers[:, column + 1] / 1000
    pace = measure_rate(values)
    if pace is None:
        return None
    known = values[np.isfinite(values)]
    words = re.split(r"[\W_]+", table.names[column].casefold())
    scales = [
        s for s, name in TIME_UNITS.values() if any(re.fullmatch(name, word) for word in words)
    ]
    scales += [s for s, _ in TIME_UNITS.values() if 9e8 < np.median(known) * s < 5e9]
    if not scales:
        if np.mean(np.diff(known) == 1) > 0.9:
            return None  # Steps of 1 may be row numbers as well as milliseconds at 1 kHz.
        low, high = (rate / 30, rate * 30) if rate else (MIN_RATE, _MAX_GUESSED_RATE)
        unit = next((u for u, (s, _) in TIME_UNITS.items() if low <= pace / s <= high), "seconds")
        if unit != "seconds":
            warnings.append(f"The times are taken to be in {unit}.")
        scales = [TIME_UNITS[unit][0]]
    return values * scales[0]


def _times_of_day(table: Table, column: int) -> Floats:
    """Return times of day as seconds. Dates are ignored, since their order differs by country."""
    stamps = np.full(len(table.numbers), np.nan)
    for row, text in table.words[column].items():
        if time := _TIME_OF_DAY.search(text):
            stamps[row] = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3].replace(",", "."))
    known = np.isfinite(stamps)
    # The time starts again at midnight, and on a 12-hour clock at noon too.
    stamps[known] = np.unwrap(stamps[known], period=_DAY / 2)
    return stamps
