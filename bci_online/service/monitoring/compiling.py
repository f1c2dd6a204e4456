"""Showing the progress of numba's compiler, which runs once after each install."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from numba.core import event

_LOG_SECONDS = 3.0
_BETWEEN_SECONDS = 0.5  # A shorter pause between two kernels is not the end of the work.

logger = logging.getLogger(__name__)


class CompileProgress(event.Listener):
    """Counts our kernels as they are compiled, and logs that count. Cached ones are not compiled."""

    def __init__(self) -> None:
        self._open = self._done = 0  # numba's own lock keeps two threads from compiling at once.
        self._logged_at = self._ended_at = -math.inf

    @property
    def under_way(self) -> bool:
        """Whether kernels are being compiled now."""
        return self._open > 0 or monotonic() - self._ended_at < _BETWEEN_SECONDS

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Follow the compiler while the context lasts."""
        with event.install_listener("numba:compile", self):
            yield

    def on_start(self, compiling: Any) -> None:
        if not _is_ours(compiling):
            return
        self._open += 1
        if monotonic() - self._logged_at < _LOG_SECONDS:
            return
        self._logged_at = monotonic()
        if self._done:
            logger.info("Still compiling; %d kernels are done.", self._done)
        else:
            logger.info("Compiling the decoder for this machine. That can take a minute, once.")

    def on_end(self, compiling: Any) -> None:
        if self._open and _is_ours(compiling):
            self._open, self._done, self._ended_at = self._open - 1, self._done + 1, monotonic()


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("bci_online.")
