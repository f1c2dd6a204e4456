"""Finding the EEG among a source's channels, and matching channels to those that a model needs."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count as count_from
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, ConflictError, listing
from bci_online.signals import vendors

MAX_CHANNELS = 1024
LEAVE_OUT = "-"
MARKED_BAD = "bad"  # The type that a reader gives to a channel that its file marks as bad.

_DECORATIONS = [re.compile(pattern) for pattern in vendors.DECORATIONS]
_ELECTRODE = re.compile(vendors.ELECTRODE)
_NOT_EEG = re.compile("|".join(vendors.NOT_EEG.values()))
_WORD = re.compile(r"[^\W\d_]{4}")
_MAX_LABEL_LENGTH = 100
_EEG_TYPES = {"", "eeg", "exg", "unknown", "signal", "data"}
_EXTERNAL = re.compile(r"exg?\s?\d+")  # BioSemi's external leads, but some boards' EEG.
_PLACEHOLDER = re.compile(r"(?:eeg|exg)?[\s_.-]*(?:ch|chan|channel)?[\s_.:#-]*(\d{1,4})")
_MIN_SAMPLES_TO_JUDGE = 12
_UNICORN_CHANNELS, _UNICORN_EEG = 17, 8


@dataclass(frozen=True)
class EegChannels:
    """The EEG among a source's channels, with a note on whatever was left out or renamed."""

    columns: tuple[int, ...]
    labels: tuple[str, ...]
    notes: tuple[str, ...]


@lru_cache(4096)
def channel_key(label: str) -> str:
    """Return one name for an electrode however it is spelled: `Fc5.`, `EEG C3-REF`, T3 for T7."""
    key = _undecorated(label)
    electrode = vendors.DECORATED_ELECTRODE.fullmatch(key)
    key = electrode[1] if electrode else key
    return vendors.OLD_ELECTRODE_NAMES.get(key, key)


def _undecorated(label: str) -> str:
    """Return a label as `channel_key` does, but with a reference such as `-A1` kept.

    One file may hold both `C3-A1` and `C3-A2`.
    """
    key = label.strip().casefold()
    for decoration in _DECORATIONS if len(key) <= _MAX_LABEL_LENGTH else []:
        key = decoration.sub("", key)
    return vendors.OLD_ELECTRODE_NAMES.get(key, key)


def is_electrode(label: str) -> bool:
    """Whether a label is a 10-05 name, however it is decorated."""
    return bool(_ELECTRODE.fullmatch(channel_key(label)))


def numbered(count: int) -> list[str]:
    """Return the labels 1, 2, 3... that channels get when they have none."""
    return [str(number + 1) for number in range(count)]


def find_eeg(
    count: int,
    labels: Sequence[str],
    types: Sequence[str],
    override: Sequence[str] | None,
    samples: ArrayLike | None = None,
    units: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> EegChannels:
    """Pick the EEG among `count` channels. `labels`, `types` and `units` may be empty.

    `samples`, (samples, count) in the source's own unit, reveal the counters, triggers and
    batteries that labels and types do not. `override` is the user's --channels. The labels in
    `keep` are not left out for naming another sensor, because a model was trained with them.
    """
    notes = []
    if len(types) != count:
        types = [""] * count
    # A source's own labels may hold an equals sign.
    renames = override is not None and any("=" in name for name in {*override} - {*labels})
    if override is not None and len(override) == count and not renames:
        labels = override
        columns = [i for i in range(count) if override[i] != LEAVE_OUT]
    else:
        if not any(labels):
            labels = numbered(count)
            notes.append(
                "The channels have no labels, so they are numbered. --channels names them."
            )
        elif len(labels) != count:
            raise BciError(
                "bad_channels",
                f"There are {len(labels)} labels for {count} channels. "
                f"Give all {count} with --channels.",
            )
        labels = [label or str(i + 1) for i, label in enumerate(labels)]
        named = eeg_by_description(labels, types, units)
        kept = {_undecorated(label) for label in keep if not _PLACEHOLDER.fullmatch(label)}
        untyped = (i for i in range(count) if types[i].casefold() in _EEG_TYPES)
        named = sorted({*named, *(i for i in untyped if _undecorated(labels[i]) in kept)})
        labels, renamed = number_repeats(labels, named)
        by_values = (
            {} if samples is None else _not_eeg_by_values(np.asarray(samples), named, labels)
        )
        columns = [i for i in named if i not in by_values]
        if override is None:
            notes += renamed + _left_out_notes(labels, types, named, by_values)
        elif renames:
            columns, labels = _apply_renames(columns, labels, override)
        else:
            # One name for each channel that is labelled as EEG overrules what their values show.
            columns = named if len(override) == len(named) else columns
            columns, labels = _apply_short_override(columns, labels, override)
    chosen = tuple(labels[i] for i in columns)
    _check_usable(chosen)
    return EegChannels(tuple(columns), chosen, tuple(notes))


def _left_out_notes(
    labels: Sequence[str], types: Sequence[str], named: Sequence[int], by_values: Mapping[int, str]
) -> list[str]:
    """Return the notes on channels that are not `named` as EEG, or are ruled out `by_values`."""
    notes = []
    if bad := [i for i, kind in enumerate(types) if kind == MARKED_BAD]:
        notes.append(f"Left out as marked bad: {listing(labels[i] for i in bad)}.")
    if others := sorted(set(range(len(labels))) - {*named, *bad}):
        notes.append(f"Left out as not EEG: {listing(labels[i] for i in others)}.")
    if (auxiliary := _muse_auxiliary(labels, named)) is not None:
        notes.append(
            f"{labels[auxiliary]} is a Muse's auxiliary input. If an electrode is plugged into it, "
            f'say where that is, as in --channels "{labels[auxiliary]}=POz".'
        )
    if by_values:
        found = listing((f"{labels[i]} ({by_values[i]})" for i in sorted(by_values)), 12)
        notes.append(
            f"Left out as not EEG, going by their values: {found}. --channels overrides this."
        )
    return notes


def _muse_auxiliary(labels: Sequence[str], eeg: Sequence[int]) -> int | None:
    """Return the column of the first auxiliary input, if the `eeg` columns are a Muse's four."""
    if tuple(channel_key(labels[i]) for i in eeg) not in vendors.MUSE_ELECTRODES:
        return None
    inputs = (i for i, label in enumerate(labels) if vendors.MUSE_AUX.fullmatch(channel_key(label)))
    return next(inputs, None)


def eeg_by_description(
    labels: Sequence[str], types: Sequence[str], units: Sequence[str] = ()
) -> list[int]:
    """Return the columns that are EEG, going by their labels, types and units alone."""
    named = [i for i, label in enumerate(labels) if labelled_as_eeg(label, types[i])]
    if len(units) == len(labels):
        other = vendors.NOT_EEG_UNITS.fullmatch
        named = [i for i in named if is_electrode(labels[i]) or not other(units[i].casefold())]
    named = [i for i in named if not _is_external(labels[i], types[i])] or named
    # No list holds every sensor. Among 10-05 names, a word such as Humidity is not an electrode.
    words = {i for i in named if _is_plain_word(labels[i])}
    electrodes = sum(is_electrode(labels[i]) for i in named)
    if electrodes >= max(len(words), 2):
        named = [i for i in named if i not in words]
    inputs = {i for i in named if vendors.OTHER_INPUTS.fullmatch(_undecorated(labels[i]))}
    # A cap with names of its own, such as E1 to E128, may still have a few 10-05 names.
    if electrodes >= max(len(named) - len(inputs) - electrodes, 2):
        named = [i for i in named if i not in inputs]
    return named


def labelled_as_eeg(label: str, kind: str) -> bool:
    """Tell whether a channel may be EEG: neither its label nor its type `kind` says otherwise."""
    if kind.casefold() not in _EEG_TYPES:
        return False
    name = label.strip().casefold()[:_MAX_LABEL_LENGTH]
    unit = re.search(r"[(\[]([^(\[]+)[)\]]$", name)
    if unit and vendors.NOT_EEG_UNITS.fullmatch(unit[1]):
        return False
    return is_electrode(label) or not (_NOT_EEG.search(name) or _NOT_EEG.search(channel_key(name)))


def number_repeats(labels: Sequence[str], among: Sequence[int]) -> tuple[list[str], list[str]]:
    """Number the labels that repeat `among` these columns, as MNE does: `EEG-0`, `EEG-1`.

    Return all labels, and a list with a warning if any was changed.
    """
    keys = {i: _undecorated(labels[i]) for i in among}
    counts, unique = Counter(keys.values()), list(labels)
    repeats = [i for i in among if counts[keys[i]] > 1]
    numbers = {keys[i]: count_from() for i in repeats}
    taken = set(counts)
    for i in repeats:
        names = (f"{labels[i]}-{number}" for number in numbers[keys[i]])
        unique[i] = next(name for name in names if _undecorated(name) not in taken)
        taken.add(_undecorated(unique[i]))
    return unique, [repeats_note([unique[i] for i in repeats])] if repeats else []


def repeats_note(labels: Sequence[str]) -> str:
    """Return the warning for channels that were given these labels because they shared one."""
    return (
        f"{len(labels)} channels share a label, so the repeats are numbered: {listing(labels, 4)}. "
        "--channels names them."
    )


def _is_plain_word(label: str) -> bool:
    name = label.casefold()
    if any(_ELECTRODE.fullmatch(part) for part in re.split(r"[\W_]+", name)):
        return False
    key = channel_key(label)
    return bool(_WORD.search(key)) and not vendors.ELECTRODE_WORDS.search(key)


def _is_external(label: str, kind: str) -> bool:
    return kind.casefold() == "exg" or bool(_EXTERNAL.fullmatch(label.casefold()))


def _only_numbered(labels: Sequence[str]) -> bool:
    """Tell whether labels only count the channels, as `1 2 3`, `Ch0 Ch1` and `EXG Channel 0` do."""
    matches = [_PLACEHOLDER.fullmatch(label.casefold()) for label in labels]
    numbers = [int(match[1]) for match in matches if match]
    return any(numbers == list(range(first, first + len(labels))) for first in (0, 1))


def _not_eeg_by_values(
    samples: np.ndarray, columns: Sequence[int], labels: Sequence[str]
) -> dict[int, str]:
    """Map each of `columns` whose values cannot be EEG to what it holds, such as `counter`."""
    if len(samples) < _MIN_SAMPLES_TO_JUDGE:
        return {}
    found = {i: kind for i in columns if (kind := kind_of_values(samples[:, i]))}
    if len(labels) == _UNICORN_CHANNELS and _only_numbered(labels):
        battery, valid = samples[:, 14], samples[:, 16]
        steady = _is_level(battery) and bool(np.all(valid == 1))
        if steady or (found.get(15) == "counter" and np.isin(valid, (0, 1)).all()):
            kinds = ["motion"] * 6 + ["battery", "counter", "validity"]
            return dict(enumerate(kinds, _UNICORN_EEG))
    # A steady battery level looks like a flat electrode. So constant channels at the end are taken
    # as status only if a sample counter is among them.
    tail = list(takewhile(lambda i: i in found or _is_level(samples[:, i]), reversed(columns)))
    if any(found.get(i) == "counter" for i in tail):
        found = dict.fromkeys(tail, "battery or status") | found
    return found if len(found) < len(columns) else {}  # If all are ramps, it is a test signal.


def _is_level(values: np.ndarray) -> bool:
    return bool(0 < values[0] <= 100 and np.all(values == values[0]))


def kind_of_values(column: ArrayLike) -> str | None:
    """Tell from its values, shape (samples,), whether a channel is a `counter`, `trigger` or `battery`.

    Return None for an electrode, whether it is live, flat or at the rail.
    """
    values = np.asarray(column, np.float64)[1:]  # Some boards begin with a row of zeros.
    values = values[np.abs(values) < 1e30]
    steps = np.diff(values)
    moves = steps[steps != 0]
    if not len(moves):
        return None
    if len(moves) > max(0.3 * len(steps), 8):
        step = np.median(moves[:1001])
        even = step > 0 and np.mean(np.abs(moves - step) <= 0.02 * step) >= 0.9
        if even:
            return "counter"
    if values.min() > 1e8 and np.mean(moves > 0) > 0.9:
        return "counter"  # A time stamp.
    # An electrode that comes off its rail changes at every sample; codes and levels are held.
    busy = (steps[2:] != 0) & (steps[1:-1] != 0) & (steps[:-2] != 0)
    if len(moves) > 0.3 * len(steps) or busy.sum() > 0.1 * len(moves):
        return None
    if 0 < values.min() <= values.max() <= 100 and np.all(moves < 0):
        return "battery"
    return "trigger" if _are_codes(values) else None


def _are_codes(values: Floats) -> bool:
    if np.abs(values).max() < 0.01:
        values = values * 1e6  # Some exporters take codes for microvolts, and save them as volts.
    codes = np.round(values)
    top = codes.max()
    at_a_rail = top in (1023, 2047, 4095, 32767) or top >= 65535 or codes.min() < -1
    return bool(np.abs(values - codes).max() < 0.05 and top > codes.min() and not at_a_rail)


def _apply_renames(
    columns: list[int], labels: list[str], override: Sequence[str]
) -> tuple[list[int], list[str]]:
    """Apply a --channels list with entries such as `Right AUX=POz`. Return the columns and labels.

    A renamed channel joins the EEG `columns`. If the list also has plain labels, only the channels
    that it lists are kept.
    """
    new_names: dict[int, str] = {}
    for entry in override:
        old, equals, new = (part.strip() for part in entry.partition("="))
        # The service's own recordings already hold the new name, and no channel that was left out.
        found = find_columns([old], labels) or find_columns([new], labels)
        if not found and new == LEAVE_OUT:
            continue
        if not found or (equals and not new):
            raise BciError(
                "bad_channels",
                f"--channels has '{entry}', but the channels are {listing(labels)}. To rename one, "
                "give its label and its new name, as in 'Right AUX=POz'.",
            )
        [column] = found.values()
        if column in new_names:
            raise BciError(
                "bad_channels", f"--channels names {labels[column]} twice. Name it once."
            )
        new_names[column] = new or labels[column]
    only_renames = all("=" in entry for entry in override)
    wanted = sorted({*columns, *new_names}) if only_renames else list(new_names)
    labels = [new_names.get(i, label) for i, label in enumerate(labels)]
    return [i for i in wanted if labels[i] != LEAVE_OUT], labels


def _apply_short_override(
    columns: list[int], labels: list[str], override: Sequence[str]
) -> tuple[list[int], list[str]]:
    """Apply a --channels list that is shorter than the source, and return the columns and labels.

    If all its names exist, it picks those channels. Otherwise it renames the EEG channels in order.
    A fifth name after a Muse's four is for its auxiliary input.
    """
    picked = find_columns(override, labels)
    if len(picked) == len(set(override)):
        return [picked[name] for name in override], labels
    auxiliary = _muse_auxiliary(labels, columns)
    if auxiliary is not None and len(override) == len(columns) + 1:
        columns = [*columns, auxiliary]
    if len(override) == len(columns):
        renamed = dict(zip(columns, override, strict=True))
        kept = [i for i in columns if renamed[i] != LEAVE_OUT]
        return kept, [renamed.get(i, label) for i, label in enumerate(labels)]
    raise BciError(
        "bad_channels",
        f"--channels gives {len(override)} names for {len(labels)} channels ({listing(labels)}). "
        f"Name every channel in order, with '{LEAVE_OUT}' for one to leave out, "
        "or list labels that exist.",
    )


def _check_usable(labels: Sequence[str]) -> None:
    if not labels:
        raise BciError(
            "no_eeg", "No channel looks like EEG. If some are, name them with --channels."
        )
    if len(labels) > MAX_CHANNELS:
        raise BciError(
            "bad_channels", f"{len(labels)} channels is over {MAX_CHANNELS}. Pick with --channels."
        )
    counts = Counter(map(_undecorated, labels))
    repeated = sorted({label for label in labels if counts[_undecorated(label)] > 1})
    if repeated:
        raise BciError(
            "bad_channels",
            f"Several channels share a label ({listing(repeated)}). Rename them with --channels.",
        )


def match_channels(
    needed: Sequence[str], recorded_with: Sequence[str], offered: Sequence[str], source: str
) -> list[int]:
    """Return the column in `offered` of each `needed` channel.

    `needed` is part of the montage `recorded_with`. Channels are matched by label. If either side
    is only numbered and both have as many channels, they are matched by position. Raises
    ConflictError, with `source` as the name, if a channel is missing.
    """
    unlabelled = any(_only_numbered(side) for side in (recorded_with, offered))
    if unlabelled and len(offered) == len(recorded_with):
        return [list(recorded_with).index(label) for label in needed]
    columns = find_columns(needed, offered)
    missing = [label for label in needed if label not in columns]
    if missing:
        eeg = eeg_by_description(recorded_with, [""] * len(recorded_with))
        cure = "Calibrate with this montage, or name its channels with --channels."
        if sensors := [label for label in missing if list(recorded_with).index(label) not in eeg]:
            cure = (
                f"If it has {listing(sensors)}, that was left out as not EEG. To keep it, list it "
                "with the other channels in --channels, in the source's order."
            )
        raise ConflictError(
            "channels_missing",
            f"{source} lacks channels that are needed: {listing(missing)}. It has "
            f"{listing(offered)}. {cure}",
        )
    return [columns[label] for label in needed]


def find_columns(wanted: Sequence[str], offered: Sequence[str]) -> dict[str, int]:
    """Map each wanted label to its column in `offered`, preferring one with the same reference."""
    alike = {_undecorated(label): i for i, label in reversed(list(enumerate(offered)))}
    columns = {label: alike[key] for label in wanted if (key := _undecorated(label)) in alike}
    free = {
        channel_key(offered[i]): i for i in reversed(alike.values()) if i not in columns.values()
    }
    for label in wanted:
        if label not in columns and channel_key(label) in free:
            columns[label] = free.pop(channel_key(label))
    return columns
