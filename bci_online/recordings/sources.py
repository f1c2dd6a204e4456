"""Turning whatever a user gives as a recording, on disk or in memory, into a `Recording`."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.errors import BciError, listing
from bci_online.recordings.bids.layout import recordings_at
from bci_online.recordings.contents import Contents
from bci_online.recordings.events.attach import refuse_shared_events, with_events
from bci_online.recordings.read import read_recording, resolve_contents
from bci_online.signals.channels import find_columns, find_eeg
from bci_online.signals.overrides import Overrides
from bci_online.signals.recording import Marker, Recording


def as_recording(
    source: Any, overrides: Overrides | None = None, keep: Sequence[str] = ()
) -> Recording:
    """Return a path, an MNE Raw or Epochs, or a Recording as a Recording, and leave it unchanged.

    `overrides` and `keep` are as in `read_recording`.
    """
    return _as_recording(source, overrides or Overrides(), keep, "")


def without_bad_channels(recordings: Sequence[Recording]) -> list[Recording]:
    """Leave out of every recording the channels that any marks as bad, so that they train together."""
    bad = [label for recording in recordings for label in recording.bad_channels]
    return [_without(recording, bad) for recording in recordings]


def each_recording(
    sources: Any, overrides: Overrides | None = None, keep: Sequence[str] = ()
) -> Iterator[Recording]:
    """Yield the recordings of one source or of a list of them, reading one at a time.

    A BIDS folder gives all its runs. The overrides' `events` may be a list with an entry for each
    recording.
    """
    listed, overrides = list_sources(sources), overrides or Overrides()
    events = events_for_each(getattr(overrides, "events", None), len(listed))
    for number, (source, own) in enumerate(zip(listed, events, strict=True), 1):
        given = overrides if own is None else overrides.model_copy(update={"events": own})
        yield _as_recording(source, given, keep, f" {number}" * (len(listed) > 1))


def list_sources(sources: Any) -> list[Any]:
    """Return one source or several as a list, with the runs of each BIDS folder in its place."""
    return [
        each
        for source in _listed(sources)
        for each in (
            recordings_at(Path(source).expanduser())
            if isinstance(source, str | os.PathLike)
            else [source]
        )
    ]


def events_for_each(events: Any, count: int) -> list[Any]:
    """Return the events of each of `count` recordings, from one table or from a list of them."""

    def is_whole_table(entry: Any) -> bool:
        if isinstance(entry, list | tuple):
            return bool(entry) and isinstance(entry[0], tuple | list)
        is_path = isinstance(entry, str | os.PathLike)
        return is_path or getattr(entry, "ndim", 0) == 2 or hasattr(entry, "onset")

    if not (isinstance(events, list | tuple) and events and all(map(is_whole_table, events))):
        refuse_shared_events(events, count)
        return [events] * count
    if len(events) != count:
        raise BciError(
            "bad_events",
            f"There are {len(events)} tables of events for {count} recordings. Give one each.",
        )
    return list(events)


def _without(recording: Recording, bad: Sequence[str]) -> Recording:
    columns = sorted(find_columns(bad, recording.channels).values())
    if not columns or len(columns) == len(recording.channels):
        return recording
    labels = listing(recording.channels[i] for i in columns)
    return replace(
        recording,
        channels=tuple(name for i, name in enumerate(recording.channels) if i not in columns),
        samples=np.ascontiguousarray(np.delete(recording.samples, columns, axis=1)),
        warnings=[*recording.warnings, f"Left out as marked bad in another recording: {labels}."],
    )


def _listed(sources: Any) -> list[Any]:
    if isinstance(sources, Mapping):
        raise BciError("bad_recording", "Give the recordings as a list, not as a dictionary.")
    single = isinstance(sources, str | bytes | os.PathLike | np.ndarray) or _mne_kind(sources)
    return [sources] if single or not isinstance(sources, Iterable) else list(sources)


def _as_recording(source: Any, overrides: Overrides, keep: Sequence[str], number: str) -> Recording:
    if isinstance(source, Recording):
        return with_events(_overridden(source, overrides), getattr(overrides, "events", None))
    if isinstance(source, str | os.PathLike):
        return read_recording(Path(source).expanduser(), overrides, keep)
    if kind := _mne_kind(source):
        name = f"MNE {kind}{number}"
        return resolve_contents(name, lambda: _mne_contents(source, kind), overrides, keep)
    cure = " For an array, use Recording.from_array." * hasattr(source, "shape")
    raise BciError(
        "bad_recording",
        f"A recording is a path, an MNE Raw or Epochs, or a Recording, not "
        f"{type(source).__name__}.{cure}",
    )


def _mne_kind(source: Any) -> str | None:
    """Return `Raw` or `Epochs` for such an object, without loading MNE for anything else."""
    mne = sys.modules.get("mne")
    if mne is None or isinstance(source, str | os.PathLike | list | tuple | Recording):
        return None
    kinds = {"Raw": mne.io.BaseRaw, "Epochs": mne.BaseEpochs}
    return next((name for name, kind in kinds.items() if isinstance(source, kind)), None)


def _mne_contents(source: Any, kind: str) -> Contents:
    if kind == "Epochs":
        from bci_online.recordings.epochs import epochs_contents

        return epochs_contents(source)
    from bci_online.recordings.binary.mne_formats import raw_contents

    return raw_contents(source)


def _overridden(recording: Recording, overrides: Overrides) -> Recording:
    """Apply the overrides to a recording that has already been read."""
    if overrides.channels:
        count = len(recording.channels)
        eeg = find_eeg(count, recording.channels, [], overrides.channels, keep=recording.channels)
        samples = np.ascontiguousarray(recording.samples[:, list(eeg.columns)])
        recording = replace(recording, channels=eeg.labels, samples=samples)
    if overrides.rate and overrides.rate != recording.rate:
        stretch = recording.rate / overrides.rate  # Each marker stays on its sample.
        markers = [Marker(m.time * stretch, m.text, m.seconds * stretch) for m in recording.markers]
        times = recording.times * stretch
        recording = replace(
            recording, rate=overrides.rate, times=times, markers=markers, journal=[]
        )
    if overrides.unit not in (None, "uV"):
        note = f"{recording.name} is already in microvolts, so the unit does not apply to it."
        recording = replace(recording, warnings=[*recording.warnings, note])
    return replace(recording, dialect=overrides.dialect) if overrides.dialect else recording
