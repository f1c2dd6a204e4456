"""Choosing the amplifier that the service reads, and the overrides that it is read with."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from time import monotonic
from typing import Any

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online.boards.supervisor import Supervisor
from bci_online.decoding.markers import VOID_ALL
from bci_online.errors import BciError, Problem
from bci_online.service.calibration.app_training import AppTraining
from bci_online.service.calibration.calibrations import Calibrations
from bci_online.service.engine.engine import Engine
from bci_online.service.engine.interpreter import return_freed_memory
from bci_online.service.inputs.known_amplifiers import KnownAmplifiers
from bci_online.service.learning.owner import lasting_id
from bci_online.service.recording.recordings import Recordings
from bci_online.service.settings import Settings
from bci_online.signals.overrides import Overrides
from bci_online.streams.claim import CHANGE_SHOWN_SECONDS, SenderChange
from bci_online.streams.connection import Connection, channel_fields
from bci_online.streams.discovery import FoundStream, choose_stream, find_streams
from bci_online.streams.eeg_receiver import EegReceiver
from bci_online.streams.inlet import Inlet

_ANOTHER_CHOSEN = "another amplifier was chosen"


class Amplifier:
    """The service's EEG source. It owns the receiver, and replaces it when the choice changes.

    A change of amplifier ends whatever is being recorded, so that one person's EEG never enters
    another's files or models.
    """

    def __init__(
        self,
        settings: Settings,
        engine: Engine,
        recordings: Recordings,
        calibrations: Calibrations,
        app_training: AppTraining,
    ) -> None:
        self._engine, self._recordings = engine, recordings
        self._calibrations, self._app_training = calibrations, app_training
        self._known = KnownAmplifiers(settings.home)
        self._from_settings = settings.overrides.model_dump(exclude_none=True)
        self._given: dict[str, Any] = {}  # Overrides from the API, in this run or an earlier one.
        self._last: Connection | None = None  # The last one that brought samples.
        self._handled_change: SenderChange | None = None
        self._new_id: Problem | None = None
        self._new_id_until = 0.0
        self._uids: set[str] = set()  # Of the streams that have been read.
        self.board: Supervisor | None = None  # Set while the service's own board is the amplifier.
        self.marker_stream = settings.markers
        self.receiver = EegReceiver(settings.stream, self, engine)

    @property
    def problems(self) -> list[Problem | None]:
        """The problems with the choice of amplifier, including a recent change of sender."""
        new_id = self._new_id if monotonic() < self._new_id_until else None
        return [self.receiver.problem, self.receiver.claim.problem, new_id, self._known.problem]

    def choose(
        self, name: str | None, changes: Mapping[str, Any], streams: Sequence[FoundStream]
    ) -> None:
        """Read the stream called `name`, with `changes` applied to its overrides.

        Another amplifier is assumed to be on another head. Choosing it ends every recording and any
        app's training run, and none of the old overrides apply to it. The choice is refused during
        a calibration. A refusal changes nothing.
        """
        with self._calibrations.lock:
            old = self.receiver
            if self._is_current(name, streams):
                self._describe(name, changes, streams)
                if old.claim.own and name == old.claim.own.uid:
                    old.claim.confirm()
                return
            from_settings, given = (
                (self._from_settings, self._given)
                if old.wanted is None and old.claim.own is None
                else ({}, {})
            )
            given = given | dict(changes)
            info = self._check(streams, name, from_settings, given)
            self._calibrations.require_none()
            self._app_training.abandon(_ANOTHER_CHOSEN)
            old.stop()
            old.join()
            # A run may have begun while the receiver was stopping.
            self._app_training.end_run(_ANOTHER_CHOSEN)
            self._recordings.finish_all()
            self._last = self._new_id = None
            self._from_settings, self._given = from_settings, given
            self._start(EegReceiver(name, self, self._engine), info, streams)

    def describe(self, changes: Mapping[str, Any], streams: Sequence[FoundStream]) -> None:
        """Change the overrides of the present amplifier. A refusal changes nothing."""
        with self._calibrations.lock:
            self._describe(self.receiver.wanted, changes, streams)

    def may_read(self, uid: str) -> bool:
        """Return whether a stream could be the amplifier. With a board, only its driver's can.

        Another program's board of the same kind has the same name, and may have the same source id.
        """
        board = self.board
        return board is None or uid == board.uid

    def overrides_for(self, info: pylsl.StreamInfo) -> Overrides:
        """Return the overrides for a stream, and store those that were given through the API."""
        self._note_twin(info)
        kept = self._known.recall(info, False) or self._known.recall(info, True)
        overrides = self._remember(info, find_streams() if kept or self._given else [])
        if (board := self.board) and board.job.channels and not overrides.channels:
            # The driver sends just what the user has chosen, so no name is a reason to leave one out.
            return overrides.model_copy(update={"channels": channel_fields(info)[0]})
        return overrides

    def begin(self, connection: Connection) -> None:
        """Prepare for a new connection, before its samples are stored."""
        self._check_sender(connection)
        return_freed_memory()  # The last connection's buffers.

    def _check_sender(self, connection: Connection) -> None:
        """Handle a new connection that may be another person's.

        That is one with a new source id, or one that the claim reports as a change of sender. A
        recording goes on in a new file, and a calibration gets a warning.
        """
        before, self._last = self._last, connection
        change = self.receiver.claim.change
        change, self._handled_change = None if change is self._handled_change else change, change
        if before is None:
            return
        if change and before.uid != connection.uid:
            message, self._new_id = change.message, None
            connection.remarks.append(f"It has replaced the stream with the uid {before.uid}.")
        elif before.source_id != connection.source_id:
            message = (
                f"'{connection.name}' is back with a new source id, '{connection.source_id}' in "
                f"place of '{before.source_id}'. It is taken for a restart; check that the same "
                "person wears it."
            )
            connection.remarks.append(f"Its source id has changed from '{before.source_id}'.")
            self._new_id = Problem("source_changed", message)
            self._new_id_until = monotonic() + CHANGE_SHOWN_SECONDS
        else:
            return
        if capture := self._calibrations.capture:
            capture.warnings = [*capture.warnings, message]
        self._app_training.end_run(f"'{connection.name}' restarted or was replaced")
        self._engine.wait_for(connection)
        if change and change.is_return:  # No model may keep what it has learnt from a stranger.
            undo = partial(self._engine.keeper.undo_stranger, before.uid, connection.uid)
            self._engine.change_learning(undo)
            if capture:
                capture.mark(VOID_ALL, max(before.timing.newest, self._engine.now()))
        self._recordings.start_new_file(connection)

    def _note_twin(self, info: pylsl.StreamInfo) -> None:
        """Keep a new stream's learning apart, if only its uid tells it from another stream."""
        uid, twins, source_id = info.uid(), self._engine.keeper.twins, info.source_id()
        telling = (uid,) if lasting_id(source_id) else (uid, source_id)
        # A search takes a second, so it is made only where the user had to tell two streams apart.
        doubtful = uid not in self._uids and (twins or self.receiver.wanted in telling)
        if doubtful and _has_twin(info, find_streams(), lasting_id):
            twins.add(uid)
        self._uids.add(uid)

    def _is_current(self, name: str | None, streams: Sequence[FoundStream]) -> bool:
        receiver = self.receiver
        if name == receiver.wanted:
            # If the receiver is refusing a doubtful stream, naming it again means: take it.
            return not receiver.claim.refusing
        try:
            uid = choose_stream(streams, "eeg", name).summary.uid
        except BciError:
            return False
        return receiver.claim.own is not None and uid == receiver.claim.own.uid

    def _describe(
        self, name: str | None, changes: Mapping[str, Any], streams: Sequence[FoundStream]
    ) -> None:
        old, given = self.receiver, self._given | dict(changes)
        own = old.claim.own
        before, after = (Overrides(**self._from_settings | g) for g in (self._given, given))
        if after == before and (own or not changes):
            if own and name not in (None, own.uid):
                old.wanted = name
            return
        self._calibrations.require_none()
        info = self._check(streams, own.uid if own else name, self._from_settings, given)
        old.stop()
        old.join()
        self._given = given
        self._start(EegReceiver(name, self, self._engine, old.claim), info, streams)

    def _start(
        self, receiver: EegReceiver, info: pylsl.StreamInfo | None, streams: Sequence[FoundStream]
    ) -> None:
        if info is not None:
            self._remember(info, streams)
        self.receiver = receiver
        receiver.start()

    def _check(
        self,
        streams: Sequence[FoundStream],
        name: str | None,
        from_settings: dict[str, Any],
        given: dict[str, Any],
    ) -> pylsl.StreamInfo | None:
        """Return the stream's description, or None if absent. Raise if the overrides do not fit."""
        try:
            info = Inlet(choose_stream(streams, "eeg", name).info).info
        except (BciError, LostError, LslTimeoutError):
            return None
        kept = self._known.recall(info, _has_twin(info, streams))
        Connection(info, Overrides(**kept | from_settings | given))
        return info

    def _remember(self, info: pylsl.StreamInfo, streams: Sequence[FoundStream]) -> Overrides:
        has_twin = _has_twin(info, streams)
        kept = self._known.recall(info, has_twin)
        if self._given:
            self._known.keep(info, has_twin, kept | self._given)
        # Settings take precedence over stored overrides, and the API over both.
        self._given = {k: v for k, v in kept.items() if k not in self._from_settings} | self._given
        return Overrides(**self._from_settings | self._given)


def _has_twin(
    info: pylsl.StreamInfo, streams: Sequence[FoundStream], part: Callable[[str], str] = str
) -> bool:
    """Return whether another stream has the same name, type, host and `part` of its source id."""
    own = (info.name(), info.type(), info.hostname(), part(info.source_id()))
    return any(
        (s.name, s.type, s.host, part(s.source_id)) == own and s.uid != info.uid()
        for s in (stream.summary for stream in streams)
    )
