"""Drawing models' reports in another process, so that plotting cannot delay decoding."""

import threading
from subprocess import DEVNULL, PIPE

from bci_online.children import end_process, start_python
from bci_online.errors import ConflictError
from bci_online.model.model import Model

_MAX_CACHED = 8
_TIMEOUT_SECONDS = 120


class Reports:
    """Draws reports on request, and caches the most recent ones."""

    def __init__(self) -> None:
        self._pages: dict[str, bytes] = {}
        self._lock = threading.Lock()  # One at a time, so that decoding keeps a core.

    def page(self, model: Model) -> bytes:
        """Return a model's report as an HTML page."""
        with self._lock:
            if model.id not in self._pages:
                self._pages[model.id] = _draw(model)
                if len(self._pages) > _MAX_CACHED:
                    del self._pages[next(iter(self._pages))]
            return self._pages[model.id]


def _draw(model: Model) -> bytes:
    # Standard error is no pipe, because a program that the child starts could keep that open.
    process = start_python(
        "bci_online.report", low_priority=True, stdin=PIPE, stdout=PIPE, stderr=DEVNULL
    )
    # On Windows, a timeout of `communicate` does not cover the writing.
    timeout = threading.Timer(_TIMEOUT_SECONDS, process.kill)
    timeout.daemon = True
    timeout.start()
    try:
        page, _ = process.communicate(model.data)
    finally:
        timeout.cancel()
        end_process(process)
    if process.returncode:
        raise ConflictError(
            "report_failed",
            f"The report could not be drawn. `bci-online report {model.id}` shows why.",
        )
    return page
