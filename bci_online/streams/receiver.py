"""A thread that finds a stream, owns its inlet, and reconnects by itself."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online.errors import BciError, Problem
from bci_online.signals.roles import StreamRole
from bci_online.streams.claim import Claim
from bci_online.streams.discovery import FoundStream, find_streams
from bci_online.streams.inlet import Inlet

_FIRST_WATCH_SECONDS, _WATCH_SECONDS = 0.5, 1.5

logger = logging.getLogger(__name__)


class Receiver(ABC):
    """Receives the stream called `name`, and after a loss only a restart of that same stream.

    Given the `claim` of an earlier receiver, it carries on with that receiver's stream.
    """

    role: StreamRole

    def __init__(self, name: str | None, claim: Claim | None = None) -> None:
        self.wanted = name
        self.claim = claim or Claim(self.role)
        self.connected: str | None = None
        self.problem: Problem | None = None
        self.on_end: Callable[[], object] | None = None  # Called whenever a connection ends.
        self._stopping = threading.Event()
        self._watchers: list[threading.Thread] = []
        self._thread = threading.Thread(target=self._run, name=f"lsl-{self.role}", daemon=True)

    def start(self) -> None:
        """Start the thread, which begins to search for the stream."""
        self._thread.start()

    def stop(self) -> None:
        """Ask the thread to end, without waiting for it."""
        self._stopping.set()

    def join(self) -> None:
        """Wait until the thread and its searches have ended."""
        self._thread.join()
        for watcher in self._watchers:
            watcher.join()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                stream = self.claim.choose(self._search(), self.wanted)
                if not self._stopping.is_set():
                    self._follow(Inlet(stream.info, sampled=self.role == "eeg"))
            except BciError as error:
                self._report(error.problem)
            except (LostError, LslTimeoutError):
                self._report_loss()
            except Exception as error:  # A sender's oddity must not end reception for good.
                logger.debug("Reception failed.", exc_info=True)
                self.problem = Problem(
                    "stream_unreadable", f"A stream cannot be read ({error}). Restart its sender."
                )
            self.connected = None

    def _in_reach(self) -> list[FoundStream]:
        """Return the streams found, less any that this receiver must never take."""
        return find_streams()

    def _search(self) -> list[FoundStream]:
        return self._in_reach()

    def _follow(self, inlet: Inlet) -> None:
        ended = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(ended,), name="lsl-watch", daemon=True)
        self._watchers = [*(old for old in self._watchers if old.is_alive()), watcher]
        watcher.start()
        try:
            self._receive(inlet)
        finally:
            ended.set()
            if self.on_end:
                self.on_end()

    def _watch(self, ended: threading.Event) -> None:
        """Keep the claim informed of the streams that run beside ours."""
        # A ContinuousResolver would hold four of the 32 ports that LSL's outlets need too.
        pause = _FIRST_WATCH_SECONDS
        while not ended.wait(pause):
            if self.connected:
                asked_at, pause = pylsl.local_clock(), _WATCH_SECONDS
                streams = self._in_reach()
                if not ended.is_set():
                    self.claim.watch(streams, self.wanted, asked_at)

    def _should_read(self, uid: str) -> bool:
        """Return whether to go on with a stream: not once stopped, or once another is claimed."""
        own = self.claim.own
        return not self._stopping.is_set() and own is not None and own.uid == uid

    def _open(self, inlet: Inlet) -> None:
        inlet.open()
        self.claim.take(inlet)
        if self.wanted == inlet.info.uid():  # A restart will have another uid.
            self.wanted = inlet.info.name()
        self.connected, self.problem = inlet.info.name(), None
        logger.info("Connected to '%s'.", self.connected)

    @abstractmethod
    def _receive(self, inlet: Inlet) -> None:
        """Open the inlet, and pull until the stream is lost or the receiver is stopped."""

    @abstractmethod
    def _report(self, problem: Problem) -> None:
        """Set `problem` after a stream could not be chosen or read."""

    @abstractmethod
    def _report_loss(self) -> None:
        """Set `problem` after the stream has ended or has failed to answer."""
