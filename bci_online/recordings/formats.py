"""Choosing a file's reader: by its first bytes if they name the format, and else by its name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from bci_online.errors import BciError
from bci_online.files import companion
from bci_online.recordings.contents import Contents
from bci_online.recordings.parts import other_parts
from bci_online.recordings.size_limit import check_size
from bci_online.signals.overrides import FileOverrides, Overrides

_SIGNATURES = {
    b"XDF:": "xdf",
    b"GDF 1.": "gdf",
    b"GDF 2.": "gdf",
    b"\xffBIOSEMI": "bdf",
    b"BCI2000V=": "bci2000",
    b"HeaderLen=": "bci2000",
    b"\x93NUMPY": "npy",
}
_ENDINGS = {
    "xdf": (".xdf", ".xdfz", ".xdf.gz"),
    "edf": (".edf", ".bdf", ".rec"),
    "gdf": (".gdf",),
    "fif": (".fif", ".fif.gz"),
    "brainvision": (".vhdr", ".vmrk", ".eeg"),
    "eeglab": (".set", ".fdt"),
    "npy": (".npy",),
    "npz": (".npz",),
    "mat": (".mat",),
    "table": (".csv", ".tsv", ".txt", ".tab", ".dat", ".asc"),
}


def reader_for(path: Path, overrides: Overrides) -> Callable[[Path], Contents]:
    """Return the function that reads this file, or refuse a file that is too large to read.

    Imports are late, since MNE alone takes a second to load.
    """
    kind = _kind(path)
    if kind != "table":  # Tables have a limit of their own.
        for part in _parts(path, kind):
            check_size(part)
    stream, markers = (
        (overrides.stream, overrides.markers)
        if isinstance(overrides, FileOverrides)
        else (None, None)
    )
    if kind == "xdf":
        from bci_online.recordings.xdf.reader import read_xdf

        return partial(read_xdf, stream=stream, markers=markers)
    reader = _reader_without_streams(kind, overrides)
    return partial(_read_ignoring_choice, reader) if stream or markers else reader


def files_of(path: Path) -> list[Path]:
    """Return `path`, and then the recording's other files, such as BrainVision's `.eeg`."""
    try:
        kind = _kind(path)
        for part in _parts(path, kind):
            check_size(part)  # To find an EEGLAB file's samples, MNE may have to load it.
    except BciError:  # Reading it gives the cause.
        return [path]
    return [path, *other_parts(path, kind)]


def _read_ignoring_choice(reader: Callable[[Path], Contents], path: Path) -> Contents:
    """Read a file that has no streams, and warn that --stream and --markers do not apply.

    That is no error, because one command may read an XDF file together with others.
    """
    contents = reader(path)
    note = f"{path.name} is not an XDF file, so --stream and --markers do not apply to it."
    return replace(contents, warnings=[*contents.warnings, note])


def _reader_without_streams(kind: str, overrides: Overrides) -> Callable[[Path], Contents]:
    if kind == "gdf":
        from bci_online.recordings.binary.gdf import read_gdf

        return read_gdf
    if kind == "bci2000":
        from bci_online.recordings.binary.bci2000 import read_bci2000

        return read_bci2000
    if kind in ("npy", "npz", "mat"):
        from bci_online.recordings.arrays.reader import read_arrays

        return partial(read_arrays, kind=kind, overrides=FileOverrides(**dict(overrides)))
    if kind == "table":
        from bci_online.recordings.tables.reader import read_table

        return partial(read_table, overrides=overrides)
    from bci_online.recordings.binary import mne_formats

    readers: dict[str, Callable[[Path], Contents]] = {
        "edf": mne_formats.read_edf,
        "bdf": partial(mne_formats.read_edf, biosemi=True),
        "fif": mne_formats.read_fif,
        "brainvision": mne_formats.read_brainvision,
        "eeglab": mne_formats.read_eeglab,
    }
    return readers[kind]


def _parts(path: Path, kind: str) -> list[Path]:
    """Return the file, and the files beside it that may hold its samples."""
    suffixes = {"brainvision": (".eeg", ".dat"), "eeglab": (".set", ".fdt")}.get(kind, ())
    return [path, *(part for suffix in suffixes if (part := companion(path, suffix)))]


def _kind(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(64)
    name = path.name.casefold()
    by_name = next((kind for kind, endings in _ENDINGS.items() if name.endswith(endings)), None)
    if name.endswith(".dat") and companion(path, ".vhdr"):
        by_name = "brainvision"  # As Analyzer exports it.
    if head.startswith(b"version https://git-lfs"):
        raise BciError("bad_recording", "It is only a Git LFS pointer. Fetch it with git lfs pull.")
    kind = next((kind for start, kind in _SIGNATURES.items() if head.startswith(start)), by_name)
    if kind is None:
        raise BciError(
            "unknown_format",
            "It is not a format that can be read. Give an XDF, EDF, BDF, GDF, FIF, BrainVision, "
            "EEGLAB or BCI2000 file, a table saved as .csv, .tsv or .txt, or an array saved as "
            ".npy, .npz or .mat.",
        )
    if not head:
        raise BciError("bad_recording", "It is empty. Copy or export it again.")
    return kind
