"""The board that the service starts itself, in place of an amplifier's own LSL program."""

import logging
import threading
from collections.abc import Sequence

from bci_online.boards.catalog import BOARDS, Board, find_board
from bci_online.boards.library import require_brainflow
from bci_online.boards.ports import list_ports, missing_port
from bci_online.boards.settings import BoardJob, BoardSettings
from bci_online.boards.supervisor import BoardStatus, Supervisor
from bci_online.errors import ForbiddenError, Problem
from bci_online.service.calibration.calibrations import Calibrations
from bci_online.service.inputs.amplifier import Amplifier
from bci_online.streams.discovery import FoundStream

# The others would let a client choose a file to read, or a host to contact.
_OPEN_LINKS = ("serial", "bluetooth", "usb", "none")
_STREAM_ABSENT = ("stream_missing", "source_lost", "source_silent")

logger = logging.getLogger(__name__)


def job_for_client(choice: BoardSettings, configured: BoardJob | None) -> BoardJob:
    """Return the job for an HTTP client's choice, or raise `BciError` if a client may not start it.

    The board of the settings keeps its channel names. Named alone, it keeps its other settings too.
    """
    kind = find_board(choice.board or "")
    same = configured if configured and configured.kind == kind else None
    if same and not choice.details:
        return same
    if kind.link not in _OPEN_LINKS:
        raise ForbiddenError(
            "board_not_allowed",
            f"{kind.title} can be chosen only with `bci-online serve --board {kind.name}`, or in the "
            "settings file.",
        )
    require_brainflow()
    if choice.serial_port and choice.serial_port not in (port.name for port in list_ports()):
        raise missing_port(choice.serial_port)
    names = same.model_dump(include={"channels", "rate"}) if same else {}
    return BoardJob(board=kind.name, **choice.details, **names)


class BoardInput:
    """Runs at most one board, and makes it the amplifier. `configured` is that of the settings."""

    def __init__(
        self, configured: BoardJob | None, amplifier: Amplifier, calibrations: Calibrations
    ) -> None:
        self.configured = configured
        self._amplifier, self._calibrations = amplifier, calibrations
        amplifier.board = Supervisor(configured, _log) if configured else None
        self._lock = threading.Lock()

    @property
    def status(self) -> BoardStatus | None:
        """The state of the board, if one is the amplifier."""
        supervisor = self._amplifier.board
        return supervisor.status if supervisor else None

    @property
    def choices(self) -> list[Board]:
        """The boards that an HTTP client may start on this machine."""
        own = self.configured.kind if self.configured else None
        return [b for b in BOARDS if b.runs_here and (b.link in _OPEN_LINKS or b == own)]

    def start(self) -> None:
        """Start the board that the settings name, if they name one."""
        if self._amplifier.board:
            self._amplifier.board.start()

    def stop(self) -> None:
        """Release the board. The service takes no other stream until one is chosen."""
        with self._lock:
            if self._amplifier.board:
                self._amplifier.board.stop()

    def choose(self, choice: BoardSettings) -> None:
        """Start a client's choice of board in place of the amplifier. A refusal changes nothing."""
        new = Supervisor(job_for_client(choice, self.configured), _log)
        with self._lock:
            self._calibrations.require_none()
            self._amplifier.choose(new.job.source_id, {}, [])
            old, self._amplifier.board = self._amplifier.board, new
            if old:
                old.stop()
            new.start()

    def release_if_replaced(self, streams: Sequence[FoundStream]) -> None:
        """Release and forget the board, if another of these streams has been chosen."""
        with self._lock:
            if not (supervisor := self._amplifier.board):
                return
            job, wanted = supervisor.job, self._amplifier.receiver.wanted
            found = (stream.summary for stream in streams)
            fitting = [s.uid for s in found if wanted in (s.name, s.source_id, s.uid)]
            running = supervisor.status.state == "streaming"
            own = (job.source_id, job.stream_name, *([None] if running else []))
            if not (supervisor.uid in fitting if fitting else wanted in own):
                self._amplifier.board = None
                supervisor.stop()

    def explain(self, problems: Sequence[Problem | None]) -> list[Problem | None]:
        """Return the service's problems, with the board's own cause in place of a missing stream."""
        status = self.status
        absent = [p for p in problems if p and p.code in _STREAM_ABSENT]
        if status is None or not (absent or status.problem):
            return list(problems)
        if problem := status.problem:
            again = " The service keeps trying." if status.state == "reconnecting" else ""
            cause = Problem(problem.code, f"{problem.message.rstrip('.')}.{again}")
        elif status.state == "stopped":
            cause = Problem(
                "board_stopped", f"{status.title} is stopped. Start it again, or choose another."
            )
        elif status.state == "streaming" and self._amplifier.receiver.connected:
            return list(problems)
        else:
            cause = Problem("board_connecting", f"Connecting to {status.title}.")
        return [cause, *(problem for problem in problems if problem not in absent)]


def _log(status: BoardStatus) -> None:
    for note in status.notes if status.state == "streaming" else ():
        logger.info("%s: %s", status.title, note)
