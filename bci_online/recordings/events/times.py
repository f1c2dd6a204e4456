"""Reading an event table's times, in whatever unit, as seconds from a recording's first sample."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.recordings.tables.notation import Notation, is_number, with_decimal_mark
from bci_online.recordings.tables.times import TIME_UNITS
from bci_online.signals.recording import Recording

_UNITS = TIME_UNITS | {"minutes": (60.0, r"min|minutes?"), "samples": (0.0, r"samples?|samp")}
_WORD = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])|\d+")
# MNE saves the annotations of an undated recording as times on the first day of 1970.
_ELAPSED = re.compile(r"(?:1970-01-01[ T])?(?:(\d{1,3}):)?(\d{1,4}):(\d\d(?:[.,]\d+)?)")
_DATED = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]\d\d?:\d\d.*")
_WITH_UNIT = re.compile(r"(.*\d)\s*(ms|s|sec)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_MIN_FITTING_SHARE = 0.9
_MIN_REACH = 0.1  # Of the recording. A unit that crowds all events into less is no good guess.


@lru_cache(4096)
def split_unit(title: str) -> tuple[str, str | None]:
    """Split a column's title into its name and unit: `Onset (ms)` is `onset` in `milliseconds`."""
    words = [word.casefold() for word in _WORD.findall(title[:100])]
    for i, word in enumerate(words):
        for unit, (_, spelling) in _UNITS.items():
            if re.fullmatch(spelling, word):
                filler = ("in", "index", "idx", "number", "no", "nr")
                return "".join(w for w in words[:i] + words[i + 1 :] if w not in filler), unit
    return "".join(words), None


def is_time(cell: str) -> bool:
    """Tell whether a cell holds a number, perhaps with its unit, or a time such as `1:30.5`."""
    with_unit = _WITH_UNIT.fullmatch(cell)
    number = is_number(with_unit[1] if with_unit else cell)
    return number or bool(_ELAPSED.fullmatch(cell) or _DATED.fullmatch(cell))


def read_numbers(
    cells: Sequence[str], unit: str | None, warnings: list[str]
) -> tuple[Floats, str | None]:
    """Return a column's numbers, with NaN for any other cell, and the unit that they are in.

    `unit` is that of the column's title. Cells such as `1:30.5` and `250 ms` bring their own.
    """
    suffixed = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    texts = [match[1] if match else cell for match, cell in zip(suffixed, cells, strict=True)]
    notation = _notation([text for text in texts if is_number(text)], unit, warnings)
    values = np.array([notation.number(text) for text in texts], np.float64)
    values[~np.isfinite(values)] = np.nan
    if any(suffixed):
        values *= [1e-3 if match and match[2] == "ms" else 1 for match in suffixed]
        unit = "seconds"
    for i, cell in enumerate(cells):
        if time := _ELAPSED.fullmatch(cell):
            seconds = float(time[3].replace(",", "."))
            values[i], unit = 3600 * int(time[1] or 0) + 60 * int(time[2]) + seconds, "seconds"
    return values, unit


def _notation(numbers: list[str], unit: str | None, warnings: list[str]) -> Notation:
    """Return a column's decimal mark. In `1,500` and `1.500`, the mark may also group thousands."""
    marked = [number for number in numbers if re.search("[.,]", number)]
    decimal = with_decimal_mark("\t", numbers)
    if not marked or not all(map(_GROUPED.fullmatch, marked)):
        return decimal
    grouped = Notation("\t", decimal_comma="." in marked[0])

    def steps_back(notation: Notation) -> int:
        values = np.array([notation.number(number) for number in numbers], np.float64)
        return int(np.count_nonzero(~(np.diff(values) >= 0)))

    if unit in ("samples", "milliseconds") or steps_back(grouped) < steps_back(decimal):
        warnings.append(f"As a guess, {marked[0]} is taken as {grouped.number(marked[0]):.0f}.")
        return grouped
    if decimal.decimal_comma:
        warnings.append(f"As a guess, {marked[0]} is taken as {decimal.number(marked[0])}.")
    return decimal


def seconds_in(unit: str, rate: float) -> float:
    """Return the length of one unit in seconds."""
    return _UNITS[unit][0] or 1 / rate


def sample_times(rows: Floats, recording: Recording) -> Floats:
    """Return the times of sample numbers, counted from 0, allowing for the recording's gaps."""
    within = np.clip(rows, 0, len(recording.times) - 1)
    times = np.interp(within, np.arange(len(recording.times)), recording.times)
    return times + (rows - within) / recording.rate


def place_onsets(
    values: Floats, unit: str | None, recording: Recording, warnings: list[str], whole: bool = True
) -> tuple[Floats, str]:
    """Return onsets as seconds from the first sample, and the unit that they were in.

    With no `unit`, they are seconds if most of them then lie in the recording. Otherwise they are
    in the only unit that fits it. `whole` says that sample numbers would be whole.
    """
    end = recording.times[-1]

    def place(unit: str, origin: float = 0.0) -> Floats:
        if unit == "samples":
            return sample_times(values, recording)
        return values * seconds_in(unit, recording.rate) - origin

    def share(times: Floats) -> float:
        return float(np.mean((times >= 0) & (times <= end)))

    plain = place(unit or "seconds")
    if unit == "samples" or share(plain) > 0.5:
        return plain, unit or "seconds"
    for each in [unit] if unit else TIME_UNITS:
        if recording.first_stamp and share(times := place(each, recording.first_stamp)) > 0.5:
            warnings.append("Its times are taken to be on the clock of the EEG's own time stamps.")
            return times, each
    fractional = whole and bool(np.any(values != np.round(values)))
    units = [] if unit else ["milliseconds"] + ["samples"] * (not fractional)
    fitting = {each: times for each in units if share(times := place(each)) >= _MIN_FITTING_SHARE}
    if not any(times.max() >= _MIN_REACH * end for times in fitting.values()):
        return plain, unit or "seconds"
    if len(fitting) > 1 and recording.rate != 1000:
        raise BciError(
            "ambiguous_table",
            f"Its times run to {values.max():.10g}, and the recording lasts {end:.1f} s, so they "
            "could be milliseconds or samples. Name the column 'onset_ms' or 'sample' in a header.",
        )
    unit = next(iter(fitting))
    warnings.append(
        f"Its times are too large for seconds, so as a guess they are taken as {unit}. To say "
        "which, name the column 'onset_s', 'onset_ms' or 'sample'."
    )
    return fitting[unit], unit
