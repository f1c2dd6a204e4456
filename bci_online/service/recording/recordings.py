"""The recordings in a home folder, and those that are being made."""

import secrets
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, Field

from bci_online.errors import BciError, ConflictError, NotFoundError, Problem
from bci_online.files import delete_file
from bci_online.recordings.xdf.writer import stored_protocol
from bci_online.service.engine.engine import Engine
from bci_online.service.recording.live_recording import LiveRecording
from bci_online.service.recording.recorder import Recorder
from bci_online.signals.recording import Protocol
from bci_online.streams.connection import Connection

_STAMP = "%Y%m%d-%H%M%S"


class RecordingSummary(BaseModel):
    """A recording in the service's home folder."""

    id: str
    created: datetime
    bytes: int
    under_way: bool
    user: str | None
    paradigm: str | None = Field(description="Of a calibration; null for live use.")


class Recordings:
    """Lists, starts, finishes and deletes the recordings in a home folder."""

    def __init__(self, home: Path, engine: Engine) -> None:
        self.folder = (home / "recordings").absolute()
        self.requested: LiveRecording | None = None  # The newest that a user asked for.
        self._engine = engine
        self._running: tuple[LiveRecording, ...] = ()
        self._lock = threading.RLock()

    @property
    def under_way(self) -> list[str]:
        """The ids of the recordings being made, other than a calibration's; a user's comes first."""
        running = sorted(self._running, key=lambda recording: recording is not self.requested)
        return [recording.path.stem for recording in running if recording.under_way]

    @property
    def problems(self) -> list[Problem | None]:
        """Why any recording is paused, or has stopped by itself."""
        others = [r for r in self._running if r is not self.requested]
        return [recording.problem for recording in (self.requested, *others) if recording]

    def new_path(self) -> Path:
        """Return an unused path for a recording, named for the current UTC time."""
        return self.folder / f"{datetime.now(UTC):{_STAMP}}-{secrets.token_hex(3)}.xdf"

    def path_of(self, recording_id: str) -> Path:
        """Return a recording's path, or raise `NotFoundError`.

        The folder is searched, so that a client's text is never used as a path.
        """
        for path in self._paths():
            if path.stem == recording_id:
                return path
        raise NotFoundError(
            "recording_missing",
            f"No recording has the id '{recording_id}'. GET /api/recordings lists them.",
        )

    def summaries(self, capturing: Path | None) -> list[RecordingSummary]:
        """Return all summaries, newest first. `capturing` is the file a calibration is writing."""
        found = []
        for path in self._paths():
            with suppress(OSError):  # Deleted meanwhile.
                found.append(self.summary(path, capturing))
        return sorted(found, key=lambda summary: summary.created, reverse=True)

    def summary(self, path: Path, capturing: Path | None = None) -> RecordingSummary:
        """Return the summary of one recording."""
        protocol, stat = stored_protocol(path), path.stat()
        try:
            created = datetime.strptime(path.stem[:15], _STAMP).replace(tzinfo=UTC)
        except ValueError:
            created = datetime.fromtimestamp(stat.st_mtime, UTC)
        return RecordingSummary(
            id=path.stem,
            created=created,
            bytes=stat.st_size,
            under_way=path == capturing or self._writing(path) is not None,
            user=protocol.user if protocol else None,
            paradigm=protocol.paradigm if protocol and protocol.calibration else None,
        )

    def start(self, connection: Connection, protocol: Protocol) -> LiveRecording:
        """Start recording a connection into a new file."""
        path = self.new_path()
        with self._lock:
            recorder = Recorder(
                path,
                self._engine,
                connection,
                protocol,
                one_source=True,
                with_text=True,
                with_tallies=False,
            )
            recording = LiveRecording(path, recorder, protocol)
            self._running = (*(r for r in self._running if r.under_way), recording)
        return recording

    def start_requested(self, connection: Connection, protocol: Protocol) -> LiveRecording:
        """Start the recording that a user asked for. Only one may be under way."""
        with self._lock:
            if self.requested and self.requested.under_way:
                raise ConflictError(
                    "recording_under_way",
                    f"Recording {self.requested.path.stem} is under way. Finish it first.",
                )
            self.requested = self.start(connection, protocol)
            return self.requested

    def start_new_file(self, connection: Connection) -> None:
        """Finish the recording that a user asked for, if any, and go on in another file."""
        with self._lock:
            if (old := self.requested) and old.under_way:
                try:
                    self.requested = self.start(connection, old.protocol)
                except BciError as error:
                    message = f"The recording has stopped; what it holds is kept. {error.message}"
                    old.failure = Problem("recording_failed", message)
                old.finish()

    def mark(self, text: str, time: float) -> None:
        """Add a marker to every recording under way."""
        for recording in self._running:
            recording.mark(text, time)

    def finish(self, path: Path) -> None:
        """Finish the recording at `path`, if it is under way."""
        if recording := self._writing(path):
            recording.finish()

    def finish_all(self) -> None:
        """Finish every recording under way, other than a calibration's."""
        for recording in self._running:
            recording.finish()

    def delete(self, path: Path) -> None:
        """Delete a recording, unless it is under way."""
        if self._writing(path):
            raise ConflictError(
                "recording_under_way", "That recording is under way. Finish it first."
            )
        delete_file(path)
        with self._lock:
            self._running = tuple(r for r in self._running if r.path != path)
        if self.requested and self.requested.path == path:
            self.requested = None

    def _writing(self, path: Path) -> LiveRecording | None:
        return next((r for r in self._running if r.path == path and r.under_way), None)

    def _paths(self) -> list[Path]:
        return [path for path in self.folder.glob("*.xdf") if path.is_file()]
