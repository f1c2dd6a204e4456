"""Finding the recordings in a BIDS folder, and the tables that apply to a recording."""

import os
import re
from pathlib import Path

from bci_online.errors import BciError, NotFoundError, listing

_ENTITIES = re.compile(r"[a-z]+-[^_.]+(_[a-z]+-[^_.]+)*")
# BIDS allows the first four. Where a recording is there in two formats, the first is read.
_ENDINGS = (".vhdr", ".edf", ".bdf", ".set", ".fif", ".gdf", ".xdf")
_PLACES = ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")
_MUST_AGREE = {"sub": "subjects", "task": "tasks", "acq": "acquisitions"}

Entities = dict[str, str]


def _entities(text: str) -> Entities | None:
    """Return `{"sub": "01", "run": "2"}` for `sub-01_run-02`, and None for any other text."""
    if not _ENTITIES.fullmatch(text):
        return None
    pairs = (part.split("-", 1) for part in text.split("_"))
    return {key: value.lstrip("0") or "0" if key == "run" else value for key, value in pairs}


def _recording_entities(path: Path) -> Entities | None:
    stem, _, suffix = path.name.partition(".")[0].rpartition("_")
    return _entities(stem) if suffix == "eeg" and stem.startswith("sub-") else None


def find_table(recording: Path, suffix: str) -> Path | None:
    """Return the `events` or `channels` table of a recording with a BIDS name, if it has one.

    By the inheritance principle, a table applies if its name has no entity that the recording's
    lacks, and the one nearest to the recording is used alone.
    """
    own = _recording_entities(recording)
    if own is None:
        return None
    for folder in _levels(recording, own):
        found: dict[Path, Entities] = {}
        for path in sorted(folder.glob(f"*{suffix}.tsv")):
            stem, _, ending = path.stem.rpartition("_")
            entities = _entities(stem) if stem else {}
            if ending == suffix and entities is not None and entities.items() <= own.items():
                found[path] = entities
        if found:
            best = max(found, key=lambda path: len(found[path]))
            if not all(other.items() <= found[best].items() for other in found.values()):
                raise BciError(
                    "ambiguous_table",
                    f"Several tables in {folder} apply to it: {listing(p.name for p in found)}. "
                    "BIDS allows one, so rename or remove the others.",
                )
            return best
    return None


def _levels(recording: Path, entities: Entities) -> list[Path]:
    """Return the recording's folder and, if it is in a BIDS tree, those above it up to the root."""
    # Links are not followed, since in a DataLad data set they lead out of the tree.
    folders = list(Path(os.path.abspath(recording)).parents)[:4]  # noqa: PTH100
    names = [folder.name for folder in folders[:3]]
    subject = f"sub-{entities['sub']}"
    return folders[: names.index(subject) + 2] if subject in names else folders[:1]


def recordings_at(path: Path) -> list[Path]:
    """Return the runs in a BIDS folder, which must be of one subject and task, or else `path` alone.

    A last part such as `task-imagery_run-2`, which is not on the disk, chooses within its folder.
    """
    folder, wanted = path, Entities()
    if not os.path.isdir(path):  # noqa: PTH112 - never raises
        choice = _entities(path.name)
        if choice is None or os.path.lexists(path) or not os.path.isdir(path.parent):  # noqa: PTH112
            return [path]
        folder, wanted = path.parent, choice
    runs = _runs_in(folder)
    chosen = {run: own for run, own in runs.items() if wanted.items() <= own.items()}
    if not runs and wanted:
        return [path]
    if not runs:
        raise BciError(
            "not_a_file",
            f"{path} is a folder, and holds no BIDS recording of EEG, such as "
            "sub-01/eeg/sub-01_task-imagery_eeg.edf. Name a file.",
        )
    if not chosen:
        held = sorted({f"{k}-{own[k]}" for own in runs.values() for k in wanted if k in own})
        raise NotFoundError(
            "file_missing",
            f"{folder} has no recording of {path.name}. It has {listing(held or runs, 12)}.",
        )
    for key, plural in _MUST_AGREE.items():
        values = sorted({f"{key}-{own[key]}" for own in chosen.values() if key in own})
        if len(values) > 1:
            example = folder / "_".join([path.name] * bool(wanted) + values[:1])
            raise BciError(
                "ambiguous_folder",
                f"{path} holds {len(values)} {plural}: {listing(values, 12)}. Choose one, as in "
                f"{example}.",
            )
    return list(chosen)


def one_recording_at(path: Path) -> Path:
    """Return `path` if it is a file, or else the only run in a BIDS folder."""
    runs = recordings_at(path)
    if len(runs) > 1:
        raise BciError(
            "ambiguous_folder",
            f"{path} holds {len(runs)} recordings: {listing(run.name for run in runs)}. Choose "
            f"one, as in {runs[0]}.",
        )
    return runs[0]


def _runs_in(folder: Path) -> dict[Path, Entities]:
    """Return the recordings in a root, subject, session or `eeg` folder, with run 2 before run 10."""
    paths = [path for place in _PLACES for path in folder.glob(f"{place}sub-*_eeg.*")]
    paths = [path for path in paths if path.suffix.casefold() in _ENDINGS]
    paths.sort(key=lambda path: _ENDINGS.index(path.suffix.casefold()), reverse=True)
    by_stem = {
        re.sub(r"\d+", lambda n: n[0].zfill(9), path.stem) + path.stem: path for path in paths
    }
    runs = ((path, _recording_entities(path)) for _, path in sorted(by_stem.items()))
    return {path: entities for path, entities in runs if entities}
