"""One connection to a board, from opening it to releasing it."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pylsl

from bci_online.boards.failures import explain, no_answer
from bci_online.boards.library import Description, describe, load_brainflow
from bci_online.boards.playback import count_samples
from bci_online.boards.ports import reserved_port
from bci_online.boards.settings import BoardJob, flag
from bci_online.boards.timing import BoardClock
from bci_online.errors import listing
from bci_online.streams.outlets import signal_outlet

_POLL_SECONDS = 0.004  # BrainFlow has no call that waits for samples.
_REPORT_SECONDS = 0.5
_FIRST_SAMPLE_SECONDS, _SILENT_SECONDS, _PLAYBACK_PAUSE_SECONDS = 10.0, 4.0, 60.0
_BUFFER_SECONDS = 30
_COMMAND_SECONDS = 1.0
_LINGER_SECONDS = 1.0  # A receiver loses whatever is still queued when the sender goes.
_MUSE_WITH_AUXILIARY = "p50"


class Session:
    """Sends a board's EEG over LSL until `stop` is set. `report` is told the state twice a second."""

    def __init__(self, job: BoardJob, stop: threading.Event, report: Callable[..., None]) -> None:
        self._job, self._stop, self._report = job, stop, report
        self._shim = load_brainflow()
        self._description = describe(self._shim, job.recorded_by)
        self._rate = job.rate or self._description.rate
        self._rows, self._labels = _choose_channels(self._description, job.channels)
        self._plays_file = job.kind.link == "file"

    def run(self) -> None:
        """Stream until stopped, or to the end of a file. Raise `BciError` if the board fails."""
        job, count = self._job, math.inf
        if self._plays_file and job.playback_file:
            path = job.playback_file.expanduser()
            count = count_samples(path, self._description.rows, job.recorded_by.title)
        try:
            with self._opened() as board:
                self._send(board, count)
        except self._shim.BrainFlowError as error:
            raise explain(error.exit_code, job) from error

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        job, params = self._job, self._shim.BrainFlowInputParams()
        if self._plays_file and job.playback_file:
            params.file = str(job.playback_file.expanduser())
            params.master_board = job.recorded_by.id
        else:
            vars(params).update(job.used)
        with ExitStack() as stack:
            if job.kind.link == "serial":
                stack.enter_context(reserved_port(params.serial_port))
            board = self._shim.BoardShim(job.kind.id, params)
            board.prepare_session()
            try:
                yield board
            finally:
                with suppress(self._shim.BrainFlowError):  # A board that has gone cannot be told.
                    board.release_session()
                self._report(released=True)

    def _send(self, board: Any, count: float) -> None:
        # Only a board that sends gets a stream, but a file waits for its first receiver.
        outlet = self._open_outlet() if self._plays_file else None
        while outlet and not (self._stop.is_set() or outlet.wait_for_consumers(0.2)):
            self._report()
        self._start(board)
        clock = BoardClock(self._rate, self._job.recorded_by.counter, not self._plays_file)
        heard_at = reported_at = pylsl.local_clock()
        patience = _FIRST_SAMPLE_SECONDS
        while count > 0 and not self._stop.wait(_POLL_SECONDS):
            data = board.get_board_data() if board.get_board_data_count() else None
            now = pylsl.local_clock()
            if data is not None:
                numbers = data[self._description.counter_row]
                samples, times = clock.stamp(data[self._rows].T, numbers, now)
                if len(times):
                    outlet = outlet or self._open_outlet()
                    outlet.push_chunk(samples.astype("float32", order="C"), times.tolist())
                heard_at, count = now, count - len(numbers)
                patience = _PLAYBACK_PAUSE_SECONDS if self._plays_file else _SILENT_SECONDS
            elif now - heard_at > patience:
                raise no_answer(self._job, "has stopped sending" if outlet else "sends nothing")
            if now - reported_at > _REPORT_SECONDS:
                reported_at = now
                self._report()
        if count <= 0:
            self._stop.wait(_LINGER_SECONDS)
            self._report(ended=True)

    def _start(self, board: Any) -> None:
        kind = self._job.kind
        if kind.auxiliary:
            with suppress(self._shim.BrainFlowError):  # The other four electrodes still work.
                board.config_board(_MUSE_WITH_AUXILIARY)
        board.start_stream(round(_BUFFER_SECONDS * self._rate))
        if kind.commands:
            self._stop.wait(_COMMAND_SECONDS)
            for command in kind.commands:
                if not self._stop.wait(_COMMAND_SECONDS):
                    board.config_board(command)
            board.get_board_data()

    def _open_outlet(self) -> pylsl.StreamOutlet:
        job, labels, rate = self._job, self._labels, self._rate
        outlet = signal_outlet(job.stream_name, job.source_id, "EEG", labels, rate, "microvolts")
        self._report(uid=outlet.get_info().uid())
        self._report(channels=labels, rate=rate, notes=self._notes())
        return outlet

    def _notes(self) -> list[str]:
        """Return what the user should know of this stream, and cannot see in it."""
        job, kind, notes = self._job, self._job.kind, []
        if kind.link == "none":
            notes.append("This is a test signal of sine waves and noise, not EEG.")
        if job.recorded_by.loose_leads and (defaults := self._default_labels()):
            notes.append(
                f"The board's own names, {listing(defaults, 16)}, are only BrainFlow's default. "
                "If the electrodes are elsewhere, name the channels."
            )
        if kind.link == "bluetooth" and kind.takes and not job.used:
            notes.append(
                f"The first {kind.title} in reach is taken, also after a dropout. Where there are "
                f"several, give {' or '.join(map(flag, kind.takes))}."
            )
        if unused := [flag(key) for key in job.details if key not in job.used]:
            notes.append(f"{kind.title} does not use {listing(unused)}.")
        return notes

    def _default_labels(self) -> list[str]:
        """Return the labels that are sent although the user has not said where those leads are."""
        board, names = self._description, self._job.channels or []
        if len(names) == len(board.eeg_rows) and not any("=" in name for name in names):
            return []
        sent = dict(zip(self._rows, self._labels, strict=True))
        own = zip(board.eeg_rows, board.labels, strict=False)
        return [label for row, label in own if sent.get(row) == label]


def _choose_channels(board: Description, names: list[str] | None) -> tuple[list[int], list[str]]:
    """Return the rows to send and their labels. `names` is the user's --channels."""
    count = len(board.eeg_rows)
    if not names:
        return board.eeg_rows, board.labels or [str(number + 1) for number in range(count)]
    from bci_online.signals.channels import find_eeg  # It loads numba, which slows each restart.

    eeg = find_eeg(count, board.labels, [], names)
    return [board.eeg_rows[column] for column in eeg.columns], list(eeg.labels)
