"""The file that keeps sending paused through a restart."""

from pathlib import Path
from typing import get_args

from bci_online.errors import Problem
from bci_online.files import delete_file, write_atomically
from bci_online.outputs.sending.target import PausedBy
from bci_online.service.background_writer import BackgroundWriter

_RETRY_SECONDS = 5.0


class StoredPause(BackgroundWriter[Path, PausedBy | None]):
    """The home folder's `sending-paused`, which names who paused, and is absent otherwise."""

    def __init__(self, home: Path) -> None:
        super().__init__("sending-pause", _RETRY_SECONDS)
        self._path = home / "sending-paused"

    def read(self) -> PausedBy | None:
        """Return who had paused. A file that cannot be read still means a pause."""
        try:
            text = self._path.read_text("utf-8", "replace").strip()
        except FileNotFoundError:
            return None
        except OSError:
            return "api"
        return next((by for by in get_args(PausedBy) if by == text), "api")

    def note(self, by: PausedBy | None) -> None:
        """Have it stored who has paused, or with None that nobody has."""
        self.put(self._path, by)

    def _write(self, key: Path, value: PausedBy | None) -> None:
        if value:
            write_atomically(key, value.encode())
        else:
            delete_file(key)

    def _problem(self, cause: str) -> Problem:
        return Problem(
            "pause_not_kept", f"A restart will forget whether sending is paused. {cause}"
        )
