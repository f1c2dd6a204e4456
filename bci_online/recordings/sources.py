"""Turning whatever a user gives as a recording, on disk or in memory, into a `Recording`."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.errors import BciError
from bci_online.recordings.contents import Contents
from bci_online.recordings.read import read_recording, resolve_contents
from bci_online.signals.channels import find_eeg
from bci_online.signals.overrides import Overrides
from bci_online.signals.recording import Marker, Recording


def as_recording(
    source: Any, overrides: Overrides | None = None, keep: Sequence[str] = ()
) -> Recording:
    """Return a path, an MNE Raw or Epochs, or a Recording as a Recording, and leave it unchanged.

    `overrides` and `keep` are as in `read_recording`.
    """
    return _as_recording(source, overrides or Overrides(), keep, "")


def as_recordings(
    sources: Any, overrides: Overrides | None = None, keep: Sequence[str] = ()
) -> list[Recording]:
    """Return the recordings of one source or of a list of them. A BIDS folder gives all its runs."""
    return list(each_recording(sources, overrides, keep))


def each_recording(
    sources: Any, overrides: Overrides | None = None, keep: Sequence[str] = ()
) -> Iterator[Recording]:
    """Yield what `as_recordings` returns, reading each recording only when it is needed."""
    listed = _listed(sources)
    for number, source in enumerate(listed, 1):
        suffix = f" {number}" * (len(listed) > 1)
        yield _as_recording(source, overrides or Overrides(), keep, suffix)


def _listed(sources: Any) -> list[Any]:
    single = isinstance(sources, str | bytes | os.PathLike | np.ndarray) or _mne_kind(sources)
    return [sources] if single or not isinstance(sources, Iterable) else list(sources)


def _as_recording(source: Any, overrides: Overrides, keep: Sequence[str], number: str) -> Recording:
    if isinstance(source, Recording):
        return _overridden(source, overrides)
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
