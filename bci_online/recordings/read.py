"""Opening a recording of any known format as EEG in microvolts, with its markers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.decoding.markers import normalise_marker
from bci_online.decoding.trials import is_bad_annotation
from bci_online.errors import BciError, TooLargeError, listing
from bci_online.files import require_file
from bci_online.recordings.bids.channels import with_channel_table
from bci_online.recordings.bids.layout import find_table, one_recording_at
from bci_online.recordings.contents import Contents
from bci_online.recordings.events.attach import table_path, with_bids_events, with_events
from bci_online.recordings.formats import reader_for
from bci_online.recordings.marker_sources import (
    MarkerSource,
    MergedMarkers,
    choose_channels,
    merge_sources,
)
from bci_online.recordings.stamps import RATE_GUESSED
from bci_online.recordings.timeline import timeline
from bci_online.recordings.triggers import find_triggers
from bci_online.signals.channels import MARKED_BAD, EegChannels, find_columns, find_eeg
from bci_online.signals.overrides import MIN_RATE, FileOverrides, Overrides
from bci_online.signals.recording import Recording, pick_columns
from bci_online.signals.stray_markers import stray_marker_warnings
from bci_online.signals.units import declared_scaling, scale_to_microvolts


def read_recording(
    path: Path, overrides: Overrides | None = None, keep: Sequence[str] = ()
) -> Recording:
    """Read a recording of any known format as EEG in microvolts, with its markers.

    Whatever is guessed or left out is named in the recording's `warnings`.

    Args:
        path: The file, any one file of a BrainVision or EEGLAB recording, or a BIDS folder of one run.
        overrides: The user's channels, rate, unit, streams and events, which replace the file's own.
        keep: Labels to keep although they are marked bad or name another sensor, as a model's channels may.

    Raises:
        BciError: If the file is missing, damaged or too large, or holds no EEG.
    """
    overrides = overrides or Overrides()
    path = one_recording_at(path)
    require_file(path)
    return resolve_contents(
        str(path), lambda: _read_contents(path, overrides), overrides, keep, path
    )


def resolve_contents(
    name: str,
    read: Callable[[], Contents],
    overrides: Overrides,
    keep: Sequence[str] = (),
    path: Path | None = None,
) -> Recording:
    """Return the contents that `read` gives as a recording, with its tables applied.

    `path` is their file, which may have BIDS tables. An error about the EEG begins with `name`.
    """
    events = overrides.events if isinstance(overrides, FileOverrides) else None
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # The quality check names such values.
            contents = read()
            if path and (table := find_table(path, "channels")):
                contents = with_channel_table(contents, table)
            recording = _resolve(name, contents, overrides, keep)
            if (
                path
                and events is None
                and not contents.markers_chosen
                and (table := find_table(path, "events"))
            ):
                return with_bids_events(
                    recording, table, (contents.rate or recording.rate) / recording.rate
                )
            return recording if contents.events_taken else with_events(recording, events)
    except MemoryError as error:
        raise TooLargeError(
            "file_too_large",
            f"{name} does not fit in this machine's free memory, or is damaged. Close other "
            "programs, or cut it into shorter files.",
        ) from error
    except BciError as error:
        raise error.about(name) from error


def tables_of(path: Path, events: Any) -> list[Path]:
    """Return the tables that are read together with a file, if the user gives these `events`."""
    event_table = find_table(path, "events") if events is None else table_path(events, path)
    return [table for table in (find_table(path, "channels"), event_table) if table]


def _read_contents(path: Path, overrides: Overrides) -> Contents:
    try:
        return reader_for(path, overrides)(path)
    except (BciError, MemoryError):
        raise
    except PermissionError as error:
        raise BciError(
            "file_unreadable", f"It cannot be read: {error.strerror}. Check its permissions."
        ) from error
    except Exception as error:  # On a damaged file, the libraries fail in any way at all.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise BciError(
            "bad_recording",
            f"It is damaged, or is not what its name says ({detail}). Copy or export it again.",
        ) from error


def _resolve(name: str, contents: Contents, overrides: Overrides, keep: Sequence[str]) -> Recording:
    if len(contents.samples) < 2:
        raise BciError("no_eeg", "It holds no samples. Record it again.")
    rate = _rate(contents, overrides)
    contents = _with_needed_channels(replace(contents, rate=contents.rate or rate), keep)
    # The service's own recordings hold only EEG, so no channel is left out for its values.
    evidence = contents.samples if contents.protocol is None else None
    count = contents.samples.shape[1]
    names = overrides.channels or (contents.labels if evidence is None else None)
    eeg = find_eeg(count, contents.labels, contents.types, names, evidence, contents.units, keep)
    warnings = [w for w in contents.warnings if not (overrides.rate and w.startswith(RATE_GUESSED))]
    warnings += eeg.notes
    samples = np.array(pick_columns(contents.samples, eeg.columns), np.float64, order="C")
    units = [contents.units[column] if contents.units else "" for column in eeg.columns]
    if contents.protocol is None:
        scaling = scale_to_microvolts(samples, units, overrides.unit, rate)
    else:
        scaling = declared_scaling(units, overrides.unit)
    if (scaling.factors != 1).any():
        samples *= scaling.factors
    warnings += scaling.notes
    times, contents = timeline(contents, rate, warnings)
    markers, aliases = _with_trigger_markers(contents, eeg, times, warnings)
    markers = [m._replace(text=text) for m in markers if (text := normalise_marker(m.text))]
    markers.sort(key=lambda marker: marker.time)
    first_stamp = 0.0 if contents.stamps is None else float(contents.stamps[0])
    warnings += stray_marker_warnings(markers, times, first_stamp)
    origin = first_stamp if contents.journal else 0.0
    return Recording(
        name,
        rate,
        eeg.labels,
        samples,
        times,
        markers,
        warnings,
        contents.protocol,
        dialect=overrides.dialect or "auto",
        journal=contents.journal,
        origin=origin,
        aliases=aliases,
        bad_channels=tuple(
            label
            for i, (label, kind) in enumerate(zip(contents.labels, contents.types, strict=False))
            if kind == MARKED_BAD and i not in eeg.columns
        ),
        first_sample=contents.first_sample,
        first_stamp=first_stamp,
        epoched=contents.epoched,
    )


def _with_needed_channels(contents: Contents, keep: Sequence[str]) -> Contents:
    """Take back the marks on bad channels that a model needs, since it cannot run without them."""
    columns = find_columns(keep, contents.labels).values() if MARKED_BAD in contents.types else ()
    needed = sorted(i for i in columns if contents.types[i] == MARKED_BAD)
    if not needed:
        return contents
    types = ["eeg" if i in needed else kind for i, kind in enumerate(contents.types)]
    note = f"Marked bad, but kept for the model: {listing(contents.labels[i] for i in needed)}."
    return replace(contents, types=types, warnings=[*contents.warnings, note])


def _rate(contents: Contents, overrides: Overrides) -> float:
    if not overrides.rate and contents.rate == 0:
        raise BciError(
            "bad_rate", "It gives neither a rate nor usable time stamps. Give the rate with --rate."
        )
    if not overrides.rate and 0 < contents.rate < MIN_RATE:
        raise BciError(
            "no_eeg",
            f"It holds no EEG: its {len(contents.samples)} samples come at {contents.rate:g} Hz, and "
            f"EEG needs {MIN_RATE:g}. If that rate is wrong, give the true one with --rate.",
        )
    return overrides.rate_or(contents.rate)


def _with_trigger_markers(
    contents: Contents, eeg: EegChannels, times: np.ndarray, warnings: list[str]
) -> MergedMarkers:
    """Return the file's markers, with those of its trigger channels if they have more events."""
    own = MergedMarkers(contents.markers, contents.aliases)
    if contents.markers_chosen:
        return own
    notes: list[str] = []
    channels = choose_channels(find_triggers(contents, eeg.columns, times), notes)
    triggers = merge_sources(channels, notes)
    names = listing(channel.name for channel in channels)
    # Bad marks describe the EEG. They are no events, so they cannot stand in for the triggers.
    if 0 < len(triggers.markers) <= sum(not is_bad_annotation(m.text) for m in own.markers):
        warnings.append(f"The trigger channel {names} is passed over for the file's markers.")
        return own
    warnings += notes
    sources = [MarkerSource("its annotations", own.markers), MarkerSource(names, triggers.markers)]
    merged = merge_sources(sources, warnings)
    return merged._replace(aliases=own.aliases | triggers.aliases | merged.aliases)
