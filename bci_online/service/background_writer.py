"""Writing files on a thread of their own, so that decoding never waits for the disk."""

import logging
import threading
import uuid
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from bci_online.errors import BciError, Problem
from bci_online.files import when_free, write_failure

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

logger = logging.getLogger(__name__)


class WriterThread(ABC):
    """A thread that calls `flush` when `_wake` is set, and every `retry_seconds` while that fails."""

    def __init__(self, name: str, retry_seconds: float) -> None:
        self.write_problem: Problem | None = None
        self._retry_seconds = retry_seconds
        self._lock, self._writing = threading.Lock(), threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        """Start the thread that writes."""
        self._thread.start()

    def stop(self) -> None:
        """Write what is due, and end the thread."""
        self._stopping = True
        self._wake.set()
        self._thread.join()
        self.flush()
        if self.write_problem:
            logger.error("%s", self.write_problem.message)

    @abstractmethod
    def flush(self) -> None:
        """Write what is due, on the caller's thread. A failure sets `write_problem`."""

    def _run(self) -> None:
        while not self._stopping:
            self._wake.wait(self._retry_seconds if self.write_problem else None)
            self._wake.clear()
            self.flush()


class BackgroundWriter(WriterThread, Generic[_Key, _Value]):
    """Writes the newest value of each key. Any thread may use it, and `put` never waits.

    A value that cannot be written stays due, and is tried again.
    """

    def __init__(self, name: str, retry_seconds: float) -> None:
        super().__init__(name, retry_seconds)
        self._due: dict[_Key, _Value] = {}

    def put(self, key: _Key, value: _Value) -> None:
        """Have a value written soon, in place of any that is still due for its key."""
        with self._lock:
            self._due[key] = value
        self._wake.set()

    def flush(self) -> None:
        with self._writing:
            with self._lock:
                due = list(self._due.items())
            problem = None
            for key, value in due:
                try:
                    self._write(key, value)
                except Exception as error:  # If the thread ended, nothing would say so.
                    cause = error.message if isinstance(error, BciError) else repr(error)
                    problem = self._problem(cause)
                    continue
                with self._lock:
                    if self._due.get(key) is value:
                        del self._due[key]
            self.write_problem = problem

    @abstractmethod
    def _write(self, key: _Key, value: _Value) -> None:
        """Write a value to its file."""

    @abstractmethod
    def _problem(self, cause: str) -> Problem:
        """Return the problem to report while a write fails."""


def set_aside(path: Path) -> Path:
    """Rename a file so that nothing reads or replaces it, and return its new path."""
    kept = path.with_suffix(f".{uuid.uuid4().hex[:8]}.set-aside")
    try:
        with suppress(FileNotFoundError):
            when_free(lambda: path.rename(kept))
    except OSError as error:
        raise write_failure(path, error) from error
    return kept
