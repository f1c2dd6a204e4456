"""The decisions that an embedded service holds for the program that started it."""

import threading
from collections import deque

from bci_online.decoding.decoder import Decision
from bci_online.model.model import Model
from bci_online.outputs.base import Output

MAX_UNREAD = 10_000  # Hours of decisions. A program that never reads them must not fill the memory.


class Inbox(Output):
    """An output that keeps the newest `MAX_UNREAD` decisions until they are taken, from any thread."""

    name = "python"
    cure = "Restart the service. If it happens again, report it as a bug."

    def __init__(self) -> None:
        self._unread: deque[Decision] = deque(maxlen=MAX_UNREAD)
        self._dropped = 0
        self._closed = False
        self._changed = threading.Condition()

    @property
    def finished(self) -> bool:
        """Whether the service has stopped, and its last decision has been taken."""
        return self._closed and not self._unread

    def send_decision(self, decision: Decision, model: Model) -> None:
        with self._changed:
            self._dropped += len(self._unread) == self._unread.maxlen
            self._unread.append(decision)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def take(self, seconds: float) -> Decision | None:
        """Return the oldest unread decision, or None if none comes within `seconds`."""
        with self._changed:
            self._changed.wait_for(lambda: self._unread or self._closed, seconds)
            return self._unread.popleft() if self._unread else None

    def take_dropped(self) -> int:
        """Return how many decisions were dropped unread since the last call."""
        with self._changed:
            dropped, self._dropped = self._dropped, 0
        return dropped
