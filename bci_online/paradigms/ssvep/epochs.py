"""Epochs as SSVEP selections: each event's name is the frequency that the user looked at."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bci_online.decoding.markers import NO_LABEL, SAME_FLASH_SECONDS, marker_key
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, quoted
from bci_online.model.model import Model
from bci_online.paradigms.ssvep.flicker import MIN_HERTZ, Flicker, read_flicker
from bci_online.paradigms.ssvep.options import TrainingRequest
from bci_online.paradigms.ssvep.params import SSVEPParams
from bci_online.recordings.lead_in import lead_in_samples, with_lead_in
from bci_online.signals.epoched import epoch_cues, require_seconds, stretches
from bci_online.signals.recording import Marker, Recording
from bci_online.speller.markers import END

MIN_EPOCH_SECONDS = 0.4

_IDLE_NAMES = (NO_LABEL, "rest", "idle")
_ITEM = re.compile(r"(\d+(?:\.\d+)?) ?(?:hz)?(?::(-?\d+(?:\.\d+)?(?:e-\d+)?))?")
_TAIL_SECONDS = 0.05  # Longer than the decoder's step.


class Item(NamedTuple):
    """A frequency in Hz, and a phase in cycles if one is known."""

    hertz: float
    phase: float | None = None


def is_idle(name: str) -> bool:
    """Return whether an event's name says that the user looked at nothing."""
    return marker_key(name) in _IDLE_NAMES


def read_item(name: str) -> Item | None:
    """Return the item in a name such as `13`, `13 Hz`, `stim/13` or `9.25:0.5`, or else None."""
    for part in reversed(marker_key(name).split("/")):
        if (match := _ITEM.fullmatch(part)) and float(match[1]) >= MIN_HERTZ:
            return Item(float(match[1]), None if match[2] is None else float(match[2]) % 1)
    return None


def flicker_of(items: Iterable[Item], assume_phases: bool = False) -> Flicker:
    """Return the flicker of these items, from the slowest up. It has phases only if all have one."""
    ordered = sorted(set(items), key=lambda item: item.hertz)
    phased = assume_phases or all(item.phase is not None for item in ordered)
    return Flicker(
        tuple(item.hertz for item in ordered),
        tuple(item.phase or 0.0 for item in ordered) if phased else None,
    )


def for_training(recordings: Sequence[Recording], request: TrainingRequest) -> list[Recording]:
    """Return the recordings with a selection for each epoch, among the frequencies of them all."""
    items = {item for recording in recordings for item in _items(recording)}
    # Templates need only that each item keeps its phase, whatever that is.
    flicker = flicker_of(items, assume_phases=request.method == "etrca")
    notes = []
    if flicker.phases and any(item.phase is None for item in items):
        notes.append(
            "The epochs give no phases, so each is taken as 0. Live, the model knows only the marker "
            f"'{flicker.text}'."
        )
    return [_with_selections(replace(r, warnings=r.warnings + notes), flicker) for r in recordings]


def for_model(recording: Recording, model: Model) -> Recording:
    """Return the recording with a selection for each epoch.

    The items are the model's frequencies as well as the epochs', so that epochs of one class do not
    give their label away.
    """
    items, known = _items(recording), model.params_as(SSVEPParams).known_flicker
    if known and known.phases:
        trained = list(map(Item, known.frequencies, known.phases))
        items = [item if item.phase is not None else _nearest(item, trained) for item in items]
    else:
        trained = [item._replace(phase=0.0) for item in map(read_item, model.classes) if item]
    others = [item for item in trained if _nearest(item, items) is item]
    return _with_selections(recording, flicker_of([*items, *others]))


def with_tail(samples: Floats, rate: float) -> Floats:
    """Return (samples, channels) EEG with a few more samples, which are never scored.

    The decoder sees an `end` only when a step is complete, and that must be before the next gap.
    """
    lead, tail = lead_in_samples(rate), math.ceil(_TAIL_SECONDS * rate)
    return with_lead_in(samples[::-1], rate)[lead - tail :][::-1]


def _nearest(item: Item, others: Sequence[Item]) -> Item:
    """Return the one of `others` that has the item's frequency, or else the item itself."""
    return next((other for other in others if abs(other.hertz - item.hertz) < 0.005), item)


def _items(recording: Recording) -> list[Item]:
    """Return the items that a recording's epochs name. Raises `BciError` for any other name."""
    items = []
    for name in dict.fromkeys(cue.text for cue in epoch_cues(recording)):
        if item := read_item(name):
            items.append(item)
        elif not is_idle(name):
            raise BciError(
                "bad_classes",
                f"The event {quoted(name)} of {recording.name} names no frequency. Name each event "
                "by the one that was looked at, as in event_id={'13': 1, '9.25:0.5': 2, 'rest': 3}, "
                "where 0.5 is a phase in cycles.",
            )
    return items


def _with_selections(recording: Recording, flicker: Flicker) -> Recording:
    """Return the recording with `select`, `flicker` and `end` in place of each epoch's marker."""
    require_seconds(recording, MIN_EPOCH_SECONDS, "a selection")
    read_flicker(flicker.text, recording.rate)
    cues, markers = _apart(epoch_cues(recording)), list[Marker]()
    for cue, following in pairwise([*cues, Marker(math.inf, "")]):
        item = read_item(cue.text)
        target = np.abs(np.array(flicker.frequencies) - item.hertz).argmin() if item else NO_LABEL
        markers += [
            Marker(cue.time, f"select {flicker.items} {target}"),
            Marker(cue.time, flicker.text),
            Marker(min(cue.time + cue.seconds, following.time), END),
        ]
    rate, spans = recording.rate, stretches(recording)
    pieces = [with_tail(recording.samples[span], rate) for span in spans]
    starts = [recording.times[span.start] for span in spans]
    times = [t + np.arange(len(piece)) / rate for t, piece in zip(starts, pieces, strict=True)]
    lost = len(epoch_cues(recording)) - len(cues)
    note = f"Epochs left out because they begin within another: {lost}."
    return replace(
        recording,
        samples=np.concatenate(pieces),
        times=np.concatenate(times),
        markers=markers,
        warnings=recording.warnings + [note] * bool(lost),
        epoched=False,
    )


def _apart(cues: Sequence[Marker]) -> list[Marker]:
    """Return the cues without those that repeat or contradict one whose epoch is under way."""
    kept: list[Marker] = []
    contradicted = set[float]()
    for cue in cues:
        last = kept[-1] if kept else Marker(-math.inf, "")
        if cue.text != last.text and cue.time - last.time <= SAME_FLASH_SECONDS:
            contradicted.add(last.time)
        elif cue.text != last.text or cue.time >= last.time + last.seconds - SAME_FLASH_SECONDS:
            kept.append(cue)
    return [cue for cue in kept if cue.time not in contradicted]
