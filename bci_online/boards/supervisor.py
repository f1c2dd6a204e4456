"""Keeping a board's driver running in another process, where it cannot take this one down."""

import json
import queue
import re
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, Literal

from pydantic import BaseModel, Field

from bci_online.boards.driver import RELEASE_SECONDS
from bci_online.boards.library import require_brainflow
from bci_online.boards.settings import BoardJob
from bci_online.children import end_process, start_python
from bci_online.errors import Problem

CONNECT_SECONDS = 90.0  # BrainFlow gives no sign of life while it searches for a device.
HUNG_SECONDS = 10.0

_FIRST_PAUSE_SECONDS, _MAX_PAUSE_SECONDS = 0.5, 5.0
_WAKE_SECONDS = 0.1
_MAX_LINE = 1 << 16
# Trying again cannot cure these.
_LASTING = {"board_not_installed", "board_unsupported", "board_refused", "bad_playback"}
_LASTING |= {"bad_channels", "no_eeg", "no_liblsl", "lsl_settings"}
_REPORTS = ("", "released", "ended", "uid", "code message", "channels rate notes")  # Their keys.
_BRAINFLOW_ERROR = re.compile(r"\[board_logger\] \[(?:error|critical)\] (.+)")


class BoardStatus(BaseModel):
    """The state of a board's driver."""

    name: str
    title: str
    state: Literal["connecting", "streaming", "reconnecting", "failed", "stopped"]
    problem: Problem | None = Field(None, description="Why the last attempt ended.")
    channels: list[str] = []
    rate: float | None = None
    notes: list[str] = []


class Supervisor:
    """Starts a board's driver, and starts it again whenever it fails, crashes or hangs.

    Raises `BciError` for a job that cannot work. `on_change` is given each new status, on the
    supervisor's own thread.
    """

    def __init__(
        self, job: BoardJob, on_change: Callable[[BoardStatus], object] = lambda _: None
    ) -> None:
        kind = job.kind
        require_brainflow()
        job.check()
        self.job = job
        self.status = BoardStatus(name=kind.name, title=kind.title, state="connecting")
        self.process: subprocess.Popen[bytes] | None = None
        self.released = False  # Whether the last driver closed its session with the board.
        self.uid: str | None = None  # Of the last driver's stream. Others may share its source id.
        self._on_change = on_change
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="board", daemon=True)

    def start(self) -> None:
        """Begin to connect, and return at once."""
        self._thread.start()

    def stop(self) -> None:
        """Have the driver release the board, and wait until its process has ended."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._change(state="stopped", problem=None)

    def _change(self, **changes: Any) -> None:
        if (status := self.status.model_copy(update=changes)) != self.status:
            self.status = status
            self._on_change(status)

    def _run(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            before, problem = self.status, self._attempt()
            if problem is None or self._stopping.is_set():
                return self._change(state="stopped", problem=None)
            if problem.code in _LASTING:
                return self._change(state="failed", problem=problem)
            streamed = self.status is not before
            pause = _FIRST_PAUSE_SECONDS if streamed else min(2 * pause, _MAX_PAUSE_SECONDS)
            self._change(state="reconnecting", problem=problem)
            if self._stopping.wait(pause):
                return

    def _attempt(self) -> Problem | None:
        """Run one driver to its end. Return why it ended, or None if it was meant to."""
        try:
            process = start_python(
                f"{__package__}.driver",
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            return self._crashed(f"did not start ({error})")
        assert process.stdin and process.stdout
        self.process, self.released = process, False
        lines: queue.Queue[str | None] = queue.Queue()
        reader = threading.Thread(target=_read, args=(process.stdout, lines), daemon=True)
        reader.start()
        try:
            with suppress(OSError):  # It has died, which is reported below.
                job = json.dumps(self.job.model_dump(), default=str)
                process.stdin.write(job.encode() + b"\n")
                process.stdin.flush()
            return self._follow(lines)
        finally:
            # A signal would give it no chance to release the board on Windows.
            with suppress(OSError), process.stdin:
                process.stdin.write(b"\n")
            with suppress(subprocess.TimeoutExpired):
                process.wait(RELEASE_SECONDS + 1)
            process.kill()
            reader.join(RELEASE_SECONDS)
            end_process(process)
            self.released |= '{"released": true}' in lines.queue

    def _follow(self, lines: queue.Queue[str | None]) -> Problem | None:
        """Take a driver's reports until it ends or hangs, or until it is to be stopped."""
        said = last_words = ""
        # Time is counted in waits, so that a machine that slept does not blame the driver.
        waited, patience = 0.0, CONNECT_SECONDS
        while not self._stopping.is_set():
            try:
                line = lines.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                if (waited := waited + _WAKE_SECONDS) > patience:
                    return self._crashed("has hung")
                continue
            if line is None:
                return self._crashed(f"has ended ({last_words})" if last_words else "has ended")
            if (report := _parse(line)) is None:
                error = _BRAINFLOW_ERROR.search(line)
                said = said or (f" BrainFlow says: {error[1][:200]}" if error else "")
                last_words = line[:200]
                continue
            waited = 0.0
            self.released |= "released" in report
            self.uid = report.get("uid", self.uid)
            if "code" in report:
                return Problem(report["code"], report["message"] + said)
            if "ended" in report:
                return None
            if "channels" in report:
                patience, said, last_words = HUNG_SECONDS, "", ""
                self._change(state="streaming", problem=None, **report)
        return None

    def _crashed(self, what: str) -> Problem:
        return Problem(
            "board_crashed",
            f"The driver of {self.status.title} {what}. If that goes on, switch the board off and "
            "on, plug its dongle in again, and upgrade BrainFlow.",
        )


def _read(pipe: IO[bytes], lines: queue.Queue[str | None]) -> None:
    with suppress(OSError, ValueError):
        while line := pipe.readline(_MAX_LINE):
            if text := line.decode(errors="replace").strip():
                lines.put(text)
    lines.put(None)


def _parse(line: str) -> dict[str, Any] | None:
    """Return a driver's report, or None for a line that a library printed."""
    try:
        report = json.loads(line)
    except ValueError:
        return None
    return report if isinstance(report, dict) and " ".join(report) in _REPORTS else None
