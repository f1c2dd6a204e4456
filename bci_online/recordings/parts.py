"""Finding the files of a recording that is stored in several."""

import re
from pathlib import Path
from typing import NamedTuple

from bci_online.files import companion


class BrainVisionFiles(NamedTuple):
    """The files that a BrainVision header leads to. One that is missing is None."""

    samples: Path | None
    markers: Path | None


def brainvision_files(header: Path) -> BrainVisionFiles:
    """Return the files that a header names, or else those beside it with the header's own stem.

    Renamed files still hold their old names inside.
    """
    text = header.read_bytes().decode(errors="replace")

    def named(key: str) -> Path | None:
        name = re.search(rf"(?im)^{key}=(.*?)\s*$", text)
        return header.parent / name[1] if name and (header.parent / name[1]).is_file() else None

    return BrainVisionFiles(
        named("DataFile") or companion(header, ".dat") or companion(header, ".eeg"),
        named("MarkerFile") or companion(header, ".vmrk"),
    )


def other_parts(path: Path, kind: str) -> list[Path]:
    """Return the other files that are read with `path`, whose format is `kind`, in a fixed order.

    A recording that cannot be opened has none. Reading it gives the cause.
    """
    parts: list[Path | None] = []
    if kind == "brainvision" and (header := companion(path, ".vhdr")):
        parts = [header, *brainvision_files(header)]
    elif kind == "eeglab" and (header := companion(path, ".set")):
        parts = [header, *_files_that_mne_opens(header, kind)]
    elif kind == "fif":
        parts = [*_files_that_mne_opens(path, kind)]
    # MNE gives a path with its links resolved.
    distinct = {part.resolve(): part for part in parts if part}
    return [part for place, part in distinct.items() if place != path.resolve()]


def _files_that_mne_opens(path: Path, kind: str) -> list[Path]:
    """Return the files with an EEGLAB or FIF recording's samples. Their names are stored inside."""
    import mne

    try:
        if kind == "eeglab":
            names = mne.io.read_raw_eeglab(path, verbose="error").filenames
        else:
            try:
                names = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error").filenames
            except ValueError:  # It holds no continuous recording.
                epochs = mne.read_epochs(path, preload=False, verbose="error")
                names = [part.fid.name for part in epochs._raw]
    except Exception:  # On a damaged file, MNE fails in any way at all.
        return []
    return [Path(name) for name in names]
