"""The folder of what models have learned."""

import os
from contextlib import suppress
from pathlib import Path

from bci_online.errors import BciError
from bci_online.files import delete_file, read_bytes, write_atomically
from bci_online.model.archive import MAX_MODEL_BYTES
from bci_online.service.background_writer import set_aside
from bci_online.service.learning.owner import Owner
from bci_online.service.learning.record import Record

# For each model and user. A stream that takes a new source id at each start would fill the disk.
MAX_AMPLIFIERS = 20


class LearnedFolder:
    """The files in a home folder's `learned`. A failure to change one raises `StorageError`.

    Each owner has a `.learned` file. An empty `.frozen` file says that a user has frozen a model.
    The file `wearer` names who has calibrated since a model was last chosen.
    """

    def __init__(self, home: Path) -> None:
        self.path = home / "learned"

    def file_of(self, owner: Owner) -> Path:
        """Return the path of an owner's file, which may not exist."""
        return self.path / f"{owner.name}.learned"

    def read(self, owner: Owner) -> Record | None:
        """Return an owner's record, or None if it has none. Raises ValueError if it is unusable."""
        path = self.file_of(owner)
        if not _exists(path):
            return None
        record = _read(path)
        if record.owner != owner:
            raise ValueError("it belongs to another model, user or amplifier")
        with suppress(OSError):
            os.utime(path)  # The files that were used longest ago are the first to go.
        return record

    def write(self, record: Record) -> None:
        """Store a record. Beyond `MAX_AMPLIFIERS`, the one that was used longest ago is deleted."""
        write_atomically(self.file_of(record.owner), record.pack())
        with suppress(OSError):  # The next write tries again.
            paths = self.path.glob(f"{record.owner.stem}-*.learned")
            for path in sorted(paths, key=lambda path: path.stat().st_mtime_ns)[:-MAX_AMPLIFIERS]:
                path.unlink()

    def set_aside(self, owner: Owner) -> Path:
        """Rename an owner's file so that nothing reads or replaces it, and return its new path."""
        return set_aside(self.file_of(owner))

    def delete(self, pattern: str) -> None:
        """Delete the files whose names fit a glob pattern."""
        for path in list(self.path.glob(pattern)):
            delete_file(path)

    def is_frozen(self, owner: Owner) -> bool:
        """Return whether the user has frozen the model, on whichever amplifier."""
        return _exists(self.path / f"{owner.stem}.frozen")

    def set_frozen(self, owner: Owner, frozen: bool) -> None:
        """Note whether the user has frozen the model."""
        if frozen:
            write_atomically(self.path / f"{owner.stem}.frozen", b"")
        else:
            self.delete(f"{owner.stem}.frozen")

    def wearer(self) -> str | None:
        """Return who has calibrated since a model was last chosen, if that is known."""
        try:
            return (self.path / "wearer").read_text("utf-8", "replace")[:100] or None
        except OSError:
            return None

    def set_wearer(self, user: str | None) -> None:
        """Note who has calibrated, or with None that a model has been chosen."""
        if user:
            write_atomically(self.path / "wearer", user.encode(errors="replace"))
        else:
            self.delete("wearer")


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # The folder cannot be searched. The first write reports that.
        return False


def _read(path: Path) -> Record:
    try:
        return Record.unpack(read_bytes(path, MAX_MODEL_BYTES))
    except BciError as error:
        raise ValueError("it cannot be read, or is too large") from error
