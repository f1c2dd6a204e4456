"""The acquisition thread, which receives the amplifier's stream."""

import logging
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl.util import LostError

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, Problem
from bci_online.signals.overrides import Overrides
from bci_online.signals.units import FIRST_SECONDS
from bci_online.streams.claim import Claim
from bci_online.streams.connection import Connection
from bci_online.streams.discovery import FoundStream, find_streams
from bci_online.streams.inlet import PULL_SECONDS, Inlet
from bci_online.streams.receiver import Receiver

_CHECK_AFTER_SECONDS = 3.0
_MAX_PULL_SECONDS = 10
_UNIX_NOTE = "The stamps are in Unix time; they are mapped to the LSL clock."

logger = logging.getLogger(__name__)


Chunk = tuple[NDArray[Any], Floats]  # Values of (samples, channels), and stamps of (samples,).


class Consumer(Protocol):
    """Whatever decodes the samples. It is called on the acquisition thread."""

    def samples_wanted(self, connection: Connection) -> int:
        """Return how many more samples are needed before the next output."""

    def take_samples(self) -> None:
        """Process new samples, or a change of connection."""


class Owner(Protocol):
    """The holder of the user's choices for the amplifier. Called on the acquisition thread."""

    marker_stream: str | None  # The name that the user gave for markers.

    def may_read(self, uid: str) -> bool:
        """Return whether the stream with this uid could be the amplifier."""

    def overrides_for(self, info: pylsl.StreamInfo) -> Overrides:
        """Return how to read a stream that is about to be connected."""

    def begin(self, connection: Connection) -> None:
        """Prepare for a connection's first samples, which have come but are not yet stored."""


class EegReceiver(Receiver):
    """Receives the amplifier's stream into a `Connection`, and tells `consumer` of new samples."""

    role = "eeg"

    def __init__(
        self, name: str | None, owner: Owner, consumer: Consumer, claim: Claim | None = None
    ) -> None:
        super().__init__(name, claim)
        self.connection: Connection | None = None  # The last one; it may be closed.
        self.problem = Problem("stream_missing", _looking_for(name))
        self._owner, self._consumer = owner, consumer
        self._overrides = Overrides()

    def _in_reach(self) -> list[FoundStream]:
        return [stream for stream in find_streams() if self._owner.may_read(stream.summary.uid)]

    def _search(self) -> list[FoundStream]:
        """Return the streams found, less a one-channel stream that the user named for markers.

        The OpenBCI GUI declares its marker channel as EEG, so it would pass for a second amplifier.
        """
        return [
            stream
            for stream in self._in_reach()
            if self.wanted
            or stream.summary.channels > 1
            or self._owner.marker_stream not in (stream.summary.name, stream.summary.source_id)
        ]

    def _receive(self, inlet: Inlet) -> None:
        self._overrides = self._owner.overrides_for(inlet.info)
        try:
            connection = Connection(inlet.info, self._overrides)
        except BciError as error:
            raise BciError(error.code, f"'{inlet.info.name()}': {error.message}") from error
        self._open(inlet)
        self.connection = connection
        # Keep to this amplifier from now on, since another would be on somebody else's head.
        self.wanted = self.wanted or connection.name
        try:
            self._pull_into(connection, inlet)
        except LostError:
            self._report_loss()  # Before the connection closes, so that no status lacks the cause.
            raise
        finally:
            self.connection.closed = True
            self._consumer.take_samples()

    def _pull_into(self, connection: Connection, inlet: Inlet) -> None:
        consumer, check_at = self._consumer, _CHECK_AFTER_SECONDS
        logged: list[str] = []
        backlog = round(connection.rate * _MAX_PULL_SECONDS)
        first: list[Chunk] | None = []
        while self._should_read(connection.uid) and self._owner.may_read(connection.uid):
            # What is queued is taken whole, so that the decoder can tell that it is behind.
            queued = min(inlet.queued, backlog)
            values, stamps = chunk = inlet.pull_exactly(
                queued or consumer.samples_wanted(connection)
            )
            if not len(stamps):
                connection.quiet_seconds += PULL_SECONDS
                if connection.quiet_seconds > check_at:
                    check_at += _CHECK_AFTER_SECONDS
                    _require_present(inlet)
                continue
            connection.quiet_seconds, check_at = 0.0, _CHECK_AFTER_SECONDS
            if first is not None:
                first.append(chunk)
                values, stamps = _joined(first)
                if len(stamps) < FIRST_SECONDS * connection.rate:
                    continue
                first, connection = None, self._choose_channels(connection, inlet, values)
                self._owner.begin(connection)
            elif connection.was_held_up(stamps) and (queued := min(inlet.queued, backlog)):
                values, stamps = _joined([chunk, inlet.pull_exactly(queued)])
            connection.doubtful_lag = inlet.doubtful_lag
            self.connection = connection = connection.take(values, stamps)
            consumer.take_samples()
            if (notes := connection.notes) != logged:
                for note in (note for note in notes if note not in logged):
                    logger.info("'%s': %s", connection.name, note)
                logged = notes

    def _choose_channels(
        self, connection: Connection, inlet: Inlet, values: NDArray[Any]
    ) -> Connection:
        """Return the connection to use, now that the first values can be seen.

        A counter or a trigger that is declared as EEG can be recognised only by its values.
        """
        seen = Connection(inlet.info, self._overrides, values)
        if seen.channels != connection.channels:
            self.connection = connection = seen
        if inlet.in_unix_time:
            connection.remarks.append(_UNIX_NOTE)
        return connection

    def _report(self, problem: Problem) -> None:
        if problem.code == "stream_missing" and self.connection is not None:
            self._report_loss()
        else:
            self.problem = problem

    def _report_loss(self) -> None:
        if self.connection is None:
            self.problem = Problem(
                "stream_unreachable",
                "The EEG stream is seen but does not answer. Check the firewall on both machines.",
            )
        else:
            self.problem = Problem(
                "source_lost",
                f"'{self.connection.name}' has stopped. Check the amplifier and its program; the "
                "service reconnects by itself. PUT /api/source chooses another amplifier.",
            )


def _joined(chunks: Sequence[Chunk]) -> Chunk:
    values, stamps = zip(*chunks, strict=True)
    return np.concatenate(values), np.concatenate(stamps)


def _looking_for(name: str | None) -> str:
    if name:
        return f"Looking for the EEG stream '{name}'. Start its LSL program."
    return "Looking for an EEG stream. Start a headset in the console, or its own LSL program."


def _require_present(inlet: Inlet) -> None:
    """Raise `LostError` if a silent stream no longer answers a search.

    A pulled cable closes no socket, so the inlet cannot tell. It stays open during the search, and
    loses no samples.
    """
    if all(stream.info.uid() != inlet.info.uid() for stream in find_streams()):
        raise LostError
