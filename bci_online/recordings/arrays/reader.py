"""Finding the EEG among a file's arrays, with its rate, its channels' names and its labels."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import BciError, listing
from bci_online.recordings.arrays.matlab import mat_variables
from bci_online.recordings.arrays.numpy_files import npy_variables, npz_variables
from bci_online.recordings.arrays.variables import Variable
from bci_online.recordings.contents import Contents
from bci_online.recordings.events.attach import epoch_labels, is_no_table
from bci_online.recordings.triggers import runs
from bci_online.signals.arrays import is_mne_events, marker_rows
from bci_online.signals.channels import MAX_CHANNELS, numbered
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Marker
from bci_online.signals.triggers import code_text

_LISTERS = {"npy": npy_variables, "npz": npz_variables, "mat": mat_variables}
# The usual names of the variables beside the EEG, in lower case and without underscores.
_RATE = "fs|srate|sfreq|rate|fsample|sampl(e|ing)(rate|freq|frequency)"
_CHANNELS = "ch(an|annel)?s?(names?|labels?)?|clab|electrodes|labels?"
_LABELS = "y|labels?|class(es)?|markers?|triggers?|stim|events"
_MIN_SAMPLES = 16
# The axes of the epochs, channels and times: as in MNE, EEGLAB and the BCI competitions, then others.
_AXES = list(dict.fromkeys([(0, 1, 2), (2, 0, 1), (2, 1, 0), *permutations(range(3))]))


@dataclass(frozen=True)
class _Arrays:
    """A file's variables, those that hold the EEG and its events, and the warnings so far."""

    variables: list[Variable]
    eeg: Variable
    events: list[Variable]  # The labels, and then their sample numbers, if the user named them.
    warnings: list[str]

    def beside(self, names: str, fits: Callable[[Variable], bool]) -> Variable | None:
        """Return the one variable with such a name that fits, or the one nearest to the EEG."""
        found = [
            variable
            for variable in self.variables
            if re.fullmatch(names, variable.name.rpartition(".")[2].casefold().replace("_", ""))
            and variable is not self.eeg
            and fits(variable)
        ]
        parent = self.eeg.name.rpartition(".")[0]
        found = [v for v in found if v.name.rpartition(".")[0] == parent] or found
        return found[0] if len(found) == 1 else None

    def number(self, names: str) -> tuple[float, str] | None:
        """Return the value and the name of the single number that has such a name."""
        found = self.beside(names, lambda v: v.kind == "numbers" and v.size == 1)
        return (float(found.load()), found.name) if found else None


def read_arrays(path: Path, kind: str, overrides: FileOverrides) -> Contents:
    """Read continuous EEG or epochs from a file whose `kind` is `npy`, `npz` or `mat`."""
    variables = _LISTERS[kind](path)
    names = [] if kind == "npy" or not overrides.variable else overrides.variable.split(",")
    named = [_named(variables, name) for name in names]
    warnings: list[str] = []
    arrays = _Arrays(variables, named[0] if named else _only_eeg(variables), named[1:], warnings)
    if not named and sum(len(v.shape) >= len(arrays.eeg.shape) for v in variables) > 1:
        warnings.append(f"As a guess, {arrays.eeg} is taken as the EEG. --variable names another.")
    values = arrays.eeg.load()
    if arrays.eeg.kind != "numbers" or not 1 <= values.ndim <= 3 or not values.size or named[3:]:
        raise BciError(
            "bad_array",
            f"{arrays.eeg} is not EEG, which is numbers by channels and samples, and perhaps by "
            "epochs. --variable takes EEG, or EEG,LABELS, or EEG,LABELS,SAMPLES.",
        )
    rate = overrides.rate
    if rate is None:
        rate, name = arrays.number(_RATE) or (None, "")
        if rate is None:
            raise BciError(
                "bad_rate", "It does not give its rate. Give the rate in Hz with --rate."
            )
        warnings.append(f"The rate, {rate:g} Hz, is taken from {name}. --rate overrides this.")
        overrides.rate_or(rate)
    if values.ndim == 3:
        return _epochs(arrays, values, rate, path, overrides)
    return _continuous(arrays, values, rate, kind == "mat", overrides)


def _named(variables: list[Variable], name: str) -> Variable:
    """Return the variable that a user means, in our notation or as in `data{2}.X`."""
    wanted = re.sub(r"[.(){}\[\]/\s]+", ".", name).strip(".")
    tests: list[Callable[[str], bool]] = [
        lambda own: own in (name, wanted),
        lambda own: own.casefold() == wanted.casefold(),
        lambda own: own.casefold().endswith(f".{wanted.casefold()}"),
    ]
    found = next((each for test in tests if (each := [v for v in variables if test(v.name)])), [])
    if len(found) != 1:
        problem = "several variables" if found else "no array"
        inside = [v for v in variables if v.name.startswith(f"{wanted}.")]
        raise BciError(
            "bad_variable",
            f"It has {problem} called '{name[:60]}'. Give --variable one of "
            f"{_largest(found or inside or variables)}.",
        )
    return found[0]


def _largest(variables: list[Variable]) -> str:
    shown = sorted(variables, key=lambda variable: -variable.size)
    return listing((f"{v}" if len(v.name) < 60 else f"{v.name[:60]}..." for v in shown), 10)


def _only_eeg(variables: list[Variable]) -> Variable:
    """Return the only array that could be EEG. One under a tenth of the largest's size is not."""
    if len(variables) == 1:
        return variables[0]
    found = [
        v for v in variables if v.kind == "numbers" and max(v.shape, default=0) >= _MIN_SAMPLES
    ]
    found = [v for v in found if len(v.shape) > 1] or found
    largest = max((variable.size for variable in found), default=0)
    found = [variable for variable in found if 10 * variable.size > largest]
    if len(found) > 1:
        raise BciError(
            "ambiguous_variable",
            f"It has several arrays that could be the EEG: {_largest(found)}. Choose one with "
            "--variable.",
        )
    if not found:
        raise BciError(
            "no_eeg", f"It has no array that could be EEG. It has {_largest(variables) or 'none'}."
        )
    return found[0]


def _channel_names(arrays: _Arrays, counts: set[int]) -> list[str]:
    """Return the channels' names, if the file lists as many different ones as one of `counts`."""

    def fits(variable: Variable) -> bool:
        is_list = variable.kind == "text" and len(variable.shape) == 1 and variable.size in counts
        return is_list and len(set(variable.load().tolist())) == variable.size

    found = arrays.beside(_CHANNELS, fits)
    return [name.strip() for name in found.load().tolist()] if found else []


def _texts(variable: Variable) -> list[str]:
    values = variable.load().tolist()
    return [value.strip() if isinstance(value, str) else code_text(value) for value in values]


def _continuous(
    arrays: _Arrays, values: NDArray[Any], rate: float, from_one: bool, overrides: FileOverrides
) -> Contents:
    """Return an array whose longer axis is time. `from_one` says that its file counts from 1."""
    values = values.reshape(len(values), -1)
    values = values if len(values) >= values.shape[1] else values.T
    if values.shape[1] > MAX_CHANNELS:
        raise BciError(
            "bad_array", f"{arrays.eeg} has over {MAX_CHANNELS} channels, either way round."
        )
    events = arrays.events
    if not events and overrides.events is None:
        guess = arrays.beside(_LABELS, lambda v: v.shape == (len(values),) or v.shape[1:] == (3,))
        if guess and guess.kind != "other":
            events = [guess]
            arrays.warnings.append(f"As a guess, {guess} is taken as the markers.")
    markers = _markers(events, len(values), rate, from_one) if events else []
    labels = _channel_names(arrays, {values.shape[1]})
    if not labels and len(overrides.channels or ()) != values.shape[1]:
        arrays.warnings.append(f"As a guess, the shorter axis is its {values.shape[1]} channels.")
    samples = values.astype(np.float64, copy=False)
    return Contents(samples, rate, labels, [], [], markers, warnings=arrays.warnings)


def _markers(events: list[Variable], length: int, rate: float, from_one: bool) -> list[Marker]:
    """Return the markers of MNE's events, of a label for each sample, or of labels and samples."""
    labels = events[0]
    if len(events) == 2:
        places = events[1]
        if places.kind == "numbers" and labels.shape == places.shape and len(labels.shape) == 1:
            times = (places.load().astype(np.float64) - from_one) / rate
            return [Marker(*event) for event in zip(times.tolist(), _texts(labels), strict=True)]
    elif labels.shape == (length,):
        values = labels.load()
        values = values.astype(object) if labels.kind == "text" else np.nan_to_num(values + 0.0)
        stretches = [run for run in runs(values) if run.text.strip()]
        coded = [run for run in stretches if run.text != "0"]
        # As in a table: between short pulses 0 is a pause, and otherwise it is a class.
        if not coded or np.median([run.rows for run in coded]) < rate / 2:
            return [Marker(run.row / rate, run.text) for run in coded]
        return [Marker(run.row / rate, run.text, run.rows / rate) for run in stretches]
    elif labels.kind == "numbers" and labels.shape[1:] == (3,):
        values = labels.load()
        if is_mne_events(values) or np.all(values == np.round(values)):
            return [Marker(*row) for row in marker_rows(values.astype(np.int64), rate)]
    raise BciError(
        "bad_variable",
        f"Markers cannot be made of {listing(events)}. Give a label for each of the {length} "
        "samples, or MNE's events, or labels and their samples: --variable EEG,LABELS,SAMPLES.",
    )


def _epochs(
    arrays: _Arrays, values: NDArray[Any], rate: float, path: Path, overrides: FileOverrides
) -> Contents:
    from bci_online.recordings.epochs import array_contents

    labels = _labels_of_epochs(arrays, values.shape, path, overrides)
    names = _channel_names(arrays, set(values.shape))
    orders = [axes for axes in _AXES if values.shape[axes[0]] == len(labels)]
    if not orders:
        raise BciError(
            "bad_events",
            f"There are {len(labels)} labels, which fits no axis of {arrays.eeg}. Give one for "
            "each epoch.",
        )
    by_length = [axes for axes in orders if values.shape[axes[1]] <= values.shape[axes[2]]]
    count = len(names or overrides.channels or ())
    orders = [axes for axes in orders if values.shape[axes[1]] == count] or by_length
    values = values.transpose(orders[0])
    if values.shape[1] > MAX_CHANNELS:
        raise BciError(
            "bad_array", f"{arrays.eeg} has over {MAX_CHANNELS} channels, either way round."
        )
    start, _ = arrays.number("tmin") or (0.0, "")
    guess = "As a guess, it" if len(orders) > 1 or values.shape[1] != count else "It"
    arrays.warnings.append(
        f"{guess} is read as {len(values)} epochs of {values.shape[1]} channels and "
        f"{values.shape[2]} samples, which begin {start:g} s from their event."
    )
    names = names if len(names) == values.shape[1] else numbered(values.shape[1])
    contents = array_contents(values.astype(np.float64), rate, names, labels, start)
    return replace(contents, warnings=arrays.warnings + contents.warnings, events_taken=True)


def _labels_of_epochs(
    arrays: _Arrays, shape: tuple[int, ...], path: Path, overrides: FileOverrides
) -> list[str]:
    if overrides.events is not None and not is_no_table(overrides.events):
        return epoch_labels(overrides.events, path)

    def fits(variable: Variable) -> bool:
        return variable.kind != "other" and variable.shape in [(n,) for n in shape]

    found = arrays.events[0] if arrays.events else arrays.beside(_LABELS, fits)
    if found is None:
        choices = _largest(list(filter(fits, arrays.variables)))
        other = f", or name them as in --variable {arrays.eeg.name},LABELS; it has {choices}"
        raise BciError(
            "bad_events",
            f"{arrays.eeg} holds epochs, which need labels. Give a table with a row for each "
            f"epoch as --events{other * bool(choices)}.",
        )
    if len(found.shape) != 1 or len(arrays.events) > 1:
        raise BciError(
            "bad_variable", f"Epochs need one list of labels, not {listing(arrays.events)}."
        )
    if not arrays.events:
        arrays.warnings.append(f"As a guess, {found} is taken as the epochs' labels.")
    return _texts(found)
