"""Reading EDF, BDF, FIF, BrainVision and EEGLAB files through MNE."""

import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci_online.decoding.trials import is_bad_annotation
from bci_online.errors import BciError
from bci_online.files import companion
from bci_online.recordings.bad_marks import mark_joins, mark_rejected_trials
from bci_online.recordings.binary.edf_header import EdfChannel, read_channels
from bci_online.recordings.binary.edf_pauses import restore_pauses
from bci_online.recordings.binary.mixed_rates import at_one_rate, eeg_length
from bci_online.recordings.contents import Contents, cut_short
from bci_online.recordings.epochs import read_epochs_file
from bci_online.recordings.parts import brainvision_files
from bci_online.recordings.size_limit import check_size, max_bytes, too_large
from bci_online.signals.arrays import real_array
from bci_online.signals.channels import MARKED_BAD, labelled_as_eeg, number_repeats, repeats_note
from bci_online.signals.recording import Marker
from bci_online.signals.vendors import NOT_EEG_UNITS

# MNE's warnings that tell of a file cut short.
_SIGNS_OF_DAMAGE = ("does not match the file size", "invalid tag", "outside data range")


def read_edf(path: Path, biosemi: bool = False) -> Contents:
    """Read an EDF file, or a BDF file if `biosemi`, at the rate of its EEG."""
    channels = read_channels(path)
    lengths, units = [c.length for c in channels], [c.unit for c in channels]
    names = _open_edf(path, biosemi, preload=False)[0].ch_names  # MNE numbers those that repeat.
    status = [n for n, c in zip(names, channels, strict=True) if biosemi and _is_raw_status(c)]

    def read(length: int) -> Contents:
        """Read the channels of one rate. MNE would resample a mixture to the fastest."""
        group = [name for name, n in zip(names, lengths, strict=True) if n == length]
        raw, notes = _open_edf(
            path,
            biosemi,
            preload=True,
            include=None if group == names else group,
            # MNE truncates a stim channel's values, which turns a code stored as 2.9999 into 2.
            stim_channel=[name for name in status if name in group] or None,
        )
        spelled = [raw._orig_units.get(name, "") for name in raw.ch_names]
        return _contents(raw, spelled, raw._raw_extras[0]["units"], notes, _utf8_if_possible)

    length = eeg_length([c.label for c in channels], units, lengths)
    groups = {n: read(n) for n in {*lengths, length} if n > 0 or n == length}
    contents = groups[length]
    # MNE reports a unit outside the SI as "n/a", so those are taken from the header.
    spelled = {n: u for g in groups.values() for n, u in zip(g.labels, g.units, strict=True)}
    units = [
        u if spelled.get(n, "n/a") == "n/a" else spelled[n]
        for n, u in zip(names, units, strict=True)
    ]
    contents = replace(contents, units=units)
    if len(set(lengths)) > 1:
        columns = {n: g.samples[:, i] for g in groups.values() for i, n in enumerate(g.labels)}
        types = ["stim" if name in status else "eeg" for name in names]
        own = [columns.get(name, np.empty(0)) for name in names]
        contents = at_one_rate(
            replace(contents, labels=names, types=types), own, len(contents.samples)
        )
    contents = restore_pauses(path, contents, 3 if biosemi else 2)
    labels = Counter(c.label for c in channels if labelled_as_eeg(c.label, ""))
    repeats = [name for name, c in zip(names, channels, strict=True) if labels[c.label] > 1]
    return replace(contents, warnings=contents.warnings + [repeats_note(repeats)] * bool(repeats))


def _open_edf(path: Path, biosemi: bool, **options: Any) -> tuple[Any, list[str]]:
    read, suffix = (mne.io.read_raw_bdf, ".bdf") if biosemi else (mne.io.read_raw_edf, ".edf")
    with _damage_noted(path) as notes, path.open("rb") as file:
        # MNE refuses a file with the wrong suffix, but accepts it as an open file.
        source = path if path.suffix.casefold() == suffix else file
        options["preload"] |= source is file  # It reads an open file at once or not at all.
        # Latin-1 takes any bytes: the standard asks for UTF-8, and not every program obeys.
        raw = read(
            source, encoding="latin1", exclude_after_unique=True, verbose="warning", **options
        )
    return raw, notes


def _is_raw_status(channel: EdfChannel) -> bool:
    """Tell whether a BDF channel holds a port's bits, although it declares the EEG's range."""
    is_status = channel.label.casefold() in ("status", "trigger")
    return is_status and channel.low < 0 and abs(channel.low + channel.high) <= 1


def read_fif(path: Path) -> Contents:
    """Read a FIF file of epochs, or as much of a continuous one as is whole."""
    with _damage_noted(path) as notes:
        try:
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="warning")
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            return read_epochs_file(path)
        _load_what_is_there(raw, path, notes)
    return _contents(raw, ["V"] * len(raw.ch_names), 1.0, notes)


def raw_contents(raw: Any) -> Contents:
    """Return the contents of an MNE Raw, as its file would give them. The Raw is not changed."""
    kind = type(raw).__name__
    # MNE gives every channel of an EDF file the type EEG, and only the file's unit tells a pulse.
    spelled = [(raw._orig_units or {}).get(name, "") for name in raw.ch_names]
    units = [unit if NOT_EEG_UNITS.fullmatch(unit.casefold()) else "V" for unit in spelled]
    rename = _without_type if kind == "RawBrainVision" else str
    try:
        return _contents(raw, units, 1.0, [], rename, is_gdf=kind == "RawGDF")
    except (OSError, ValueError, RuntimeError) as error:
        raise BciError(
            "file_unreadable",
            f"It cannot load its samples ({error}). Check that its file is still there, and whole.",
        ) from error


def read_brainvision(path: Path) -> Contents:
    """Read a BrainVision recording from the path of any of its three files."""
    header = _require(path, ".vhdr", "header")
    text = header.read_bytes().decode(errors="replace")
    data, events = brainvision_files(header)
    if data is None:
        raise _missing(header, ".eeg", "samples")
    check_size(data)
    marker_file = re.search(r"(?im)^MarkerFile=(.+?)\s*$", text)
    overrides = {
        "data_fname": data.absolute(),
        "marker_fname": events.absolute() if events else False,
    }
    with _with_unique_labels(header) as (unique, renamed), _damage_noted(data) as notes:
        raw = mne.io.read_raw_brainvision(
            unique, overrides=overrides, preload=True, verbose="warning"
        )
    width = {"short": 2, "int": 4, "single": 4}.get(str(raw._raw_extras[0]["fmt"]))
    points = re.search(r"(?im)^DataPoints=(\d+)", text)
    ragged = width and data.stat().st_size % (width * len(raw.ch_names))
    if ragged or (points and int(points[1]) > raw.n_times):
        if raw._raw_extras[0]["order"] == "C":
            raise BciError(
                "bad_recording",
                f"{data.name} is cut short, so whole channels are missing. Copy it again.",
            )
        notes = [cut_short(data)]
    if marker_file and not events:
        notes.append(f"The marker file {marker_file[1]} is missing. Put it beside the header.")
    units = [raw._orig_units.get(name, "") for name in raw.ch_names]
    volts = [channel["range"] for channel in raw.info["chs"]]
    return _contents(raw, units, volts, notes + renamed, _without_type)


@contextmanager
def _with_unique_labels(header: Path) -> Iterator[tuple[Path, list[str]]]:
    """Yield a BrainVision header without repeated labels, which MNE refuses, and any warning.

    If labels repeat, the header is a temporary copy in which they are numbered.
    """
    text = header.read_bytes().decode("latin1")
    before, title, rest = text.partition("[Channel Infos]")
    channels, bracket, after = rest.partition("\n[")
    parts = re.split(r"(?m)(^Ch\d+=)([^,\r\n]*)", channels)
    labels = parts[2::3]
    among = [i for i, label in enumerate(labels) if label and labels.count(label) > 1]
    parts[2::3], notes = number_repeats(labels, among)
    if not notes:
        yield header, []
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "numbered.vhdr")
        copy.write_bytes("".join([before, title, *parts, bracket, after]).encode("latin1"))
        yield copy, notes


def read_eeglab(path: Path) -> Contents:
    """Read a continuous EEGLAB data set from its .set or .fdt file."""
    header = _require(path, ".set", "header")
    with _damage_noted(path) as notes:
        try:
            raw = mne.io.read_raw_eeglab(header, verbose="warning")
        except FileNotFoundError as error:
            raise _missing(header, ".fdt", "samples") from error
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raise BciError(
                "bad_recording", "It is cut into epochs. Give the continuous data set."
            ) from error
        _load_what_is_there(raw, path, notes)
    # MNE numbers repeated labels by itself, from 0.
    stems = {name[:-2] for name in raw.ch_names if name.endswith("-0")}
    if repeats := [name for name in raw.ch_names if name.rpartition("-")[0] in stems]:
        notes.append(repeats_note(repeats))
    return _contents(raw, ["uV"] * len(raw.ch_names), 1e-6, notes)


def _require(path: Path, suffix: str, part: str) -> Path:
    found = companion(path, suffix)
    if found is None:
        raise _missing(path, suffix, part)
    return found


def _missing(path: Path, suffix: str, part: str) -> BciError:
    return BciError(
        "file_missing",
        f"The file with its {part}, {path.stem}{suffix}, is missing. Put it in the same folder.",
    )


@contextmanager
def _damage_noted(path: Path) -> Iterator[list[str]]:
    """Silence MNE's warnings. The yielded list gains a note if they tell of a file cut short."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield notes
    damaged = any(sign in str(w.message).casefold() for w in caught for sign in _SIGNS_OF_DAMAGE)
    if damaged and not notes:
        notes.append(cut_short(path))


def _load_what_is_there(raw: Any, path: Path, notes: list[str]) -> None:
    """Load `raw` up to its last readable sample, found by bisection, since MNE loads all or none."""
    if sum(Path(part).stat().st_size for part in raw.filenames) > max_bytes():
        raise too_large("holds, with its other parts,")

    def readable(sample: int) -> bool:
        try:
            raw.get_data(start=sample, stop=sample + 1, verbose="error")
        except (ValueError, RuntimeError, OSError):
            return False
        return True

    good, bad = 0, raw.n_times - 1
    if not readable(bad):
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if readable(middle) else (good, middle)
        raw.crop(tmax=raw.times[good], verbose="error")
        notes.append(cut_short(path))
    raw.load_data(verbose="warning")


def _contents(
    raw: Any,
    units: list[str],
    volts: Any,
    notes: list[str],
    rename: Callable[[str], str] = str,
    is_gdf: bool = False,
) -> Contents:
    """Convert an MNE Raw to `Contents`, in the file's own units.

    `volts` is the factor that MNE applied. It is undone so that --unit refers to the stored values.
    """
    types = raw.get_channel_types()
    samples = real_array(raw.get_data(verbose="error"), "Its samples").T
    if np.any(np.asarray(volts) != 1):
        samples /= np.where(np.array(types) == "stim", 1.0, volts)
    if "eeg" not in types:  # MNE's `create_info` calls every channel misc unless it is told.
        types = ["" if kind == "misc" else kind for kind in types]
    bad = raw.info["bads"]
    types = [MARKED_BAD if name in bad else t for name, t in zip(raw.ch_names, types, strict=True)]
    # Onsets count from the start of the acquisition, which a cropped file no longer holds.
    markers = [
        Marker(float(onset) - raw.first_time, rename(str(text)), float(seconds))
        for onset, text, seconds in zip(
            raw.annotations.onset,
            raw.annotations.description,
            raw.annotations.duration,
            strict=True,
        )
    ]
    contents = Contents(samples, raw.info["sfreq"], raw.ch_names, types, units, markers)
    contents = replace(contents, warnings=notes, first_sample=int(raw.first_samp))
    return mark_rejected_trials(mark_joins(contents), is_gdf)


def _without_type(text: str) -> str:
    """Return a BrainVision marker as Brain Products' programs show it: `Stimulus/S  1` is `S  1`.

    The type `Bad Interval` is kept, since it is what marks the stretch as bad.
    """
    kind, _, description = text.partition("/")
    if not description.strip() or kind == "New Segment":
        return kind
    return text if is_bad_annotation(kind) else description


def _utf8_if_possible(text: str) -> str:
    try:
        return text.encode("latin1").decode()
    except UnicodeError:
        return text
