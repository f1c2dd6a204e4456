"""Running the service inside another Python program."""

from __future__ import annotations

import atexit
import math
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from numbers import Real
from time import monotonic, sleep
from typing import Any, Self, Unpack

from bci_online.decoding.decoder import Decision
from bci_online.errors import BciError, ConflictError, quoted
from bci_online.library.arguments import as_model, grouped, optional_path
from bci_online.library.inbox import MAX_UNREAD, Inbox
from bci_online.library.keywords import FilePath, ServeKeywords
from bci_online.library.messages import python_errors, warn
from bci_online.model.model import Model
from bci_online.python_words import in_python_words
from bci_online.service.settings import Settings
from bci_online.service.startup import OPEN_LSL, prepare

# On Windows, Ctrl-C does not interrupt a wait on a lock, so no single wait is longer than this.
_WAKE_SECONDS = 0.1


def serve(
    model: Model | FilePath | None = None,
    *,
    config: FilePath | None = None,
    **settings: Unpack[ServeKeywords],
) -> RunningService:
    """Start the service and its console on background threads, as `bci-online serve` does.

    Use the result in a `with` statement, or call its `close`.

    Args:
        model: A `Model`, a model file or a stored model's id. By default, the last active one.
        config: A TOML file of settings.
        **settings: The command's options, such as `stream`, `paradigm`, `send`, `port` and `home`.
            They take precedence over the BCI_ONLINE_ variables, and those over `config`.

    Raises:
        BciError: If a setting is wrong, or another service has the port or the home folder.
    """
    with python_errors():
        (given,) = grouped(serve, settings, Settings.model_fields)
        file = optional_path(config or os.environ.get("BCI_ONLINE_CONFIG") or None, "config")
        checked = prepare(given, file, embedded=True)
        first = None if model is None else as_model(model, checked.home)
        if checked.controls_desktop and checked.lsl_network:
            warn([OPEN_LSL[0].upper() + OPEN_LSL[1:]])
        return RunningService(checked, first)


class RunningService:
    """A service that `serve` has started. Any thread may use it. `url` is the console's address."""

    def __init__(self, settings: Settings, model: Model | None) -> None:
        # Late: these load pylsl, which must wait until `prepare` has seen to its settings.
        from bci_online.api.server import serving_with
        from bci_online.service.service import Service

        self._inbox, self._closed = Inbox(), False
        self._closing = threading.Lock()
        self._cleanup = ExitStack()
        self._cleanup.callback(self._inbox.close)
        make = partial(Service, model=model, outputs=[self._inbox], embedded=True)
        self._service, self.url = self._cleanup.enter_context(serving_with(make, settings))
        atexit.register(self.close)  # Or a recording would be left unfinished, and a key held down.

    def __enter__(self) -> Self:
        self._require_running()
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "stopped" if self._closed else self._service.status().state
        return f"<RunningService at {self.url}: {state}>"

    def decisions(self, timeout: float | None = None) -> Iterator[Decision]:
        """Yield each decision since the start that has not been read yet, and wait for more.

        The loop ends once the service has stopped, or when no decision has come for `timeout`
        seconds; with 0, it gives only those that are waiting. Of over 10,000 unread decisions the
        oldest are dropped, and a `BciWarning` says how many.
        """
        return self._decisions(_patience(timeout))

    def mark(self, text: str | int, time: float | None = None) -> float:
        """Send a marker, such as `trial 4`, and return its time, which its answer has as `request`.

        `time` is in seconds on the LSL clock, and is now by default. It warns if nothing will answer.
        """
        from bci_online.api.markers import MarkerRequest, deliver

        self._require_running()
        with python_errors():
            text = str(text) if isinstance(text, Real) else text
            marker = MarkerRequest.model_validate({"text": text, "time": time})
            (receipt,) = deliver([marker], self._service)
        if receipt.warning:
            warn([receipt.warning])
        return receipt.time

    def status(self) -> dict[str, Any]:
        """Return the dictionary of `GET /api/status`, with the `state` and any `problems`."""
        self._require_running()
        status = self._service.status().model_dump(mode="json")
        for problem in status["problems"]:
            problem["message"] = in_python_words(problem["message"])
        return status

    def wait_until_decoding(self, timeout: float | None = None) -> None:
        """Wait until EEG arrives and a model decodes it.

        Raises `BciError`, with what is in the way, if that takes over `timeout` seconds.
        """
        deadline = monotonic() + _patience(timeout)
        while (status := self.status())["state"] != "decoding":
            if monotonic() >= deadline:
                causes = [problem["message"] for problem in status["problems"]]
                if status["model"] is None and self._service.settings.paradigm is None:
                    causes.append("No model is active. Give `model=` or `paradigm=`.")
                raise ConflictError(
                    "not_decoding",
                    f"Nothing is decoded after {timeout:g} s. "
                    + (" ".join(causes) or "The service is still starting; wait longer."),
                )
            sleep(_WAKE_SECONDS)

    def close(self) -> None:
        """Stop the service, and release its port, streams and home folder. It may be called twice.

        Open requests are answered `none` first, and `decisions` still gives what is unread.
        """
        with self._closing:
            self._closed = True
            self._cleanup.close()
            atexit.unregister(self.close)

    def _decisions(self, patience: float) -> Iterator[Decision]:
        deadline = monotonic() + patience
        while True:
            if dropped := self._inbox.take_dropped():
                message = f"Over {MAX_UNREAD:,} decisions were unread, so the oldest were dropped"
                warn([f"{message}: {dropped:,} of them. Read them sooner."])
            if decision := self._inbox.take(min(deadline - monotonic(), _WAKE_SECONDS)):
                yield decision
                deadline = monotonic() + patience
            elif self._inbox.finished or monotonic() >= deadline:
                return

    def _require_running(self) -> None:
        if self._closed:
            raise ConflictError("service_stopped", "The service has stopped. Call serve() again.")


def _patience(timeout: object) -> float:
    if timeout is None:
        return math.inf
    if isinstance(timeout, Real) and float(timeout) >= 0:
        return float(timeout)
    raise BciError(
        "bad_setting", f"The timeout must be None, or 0 or more seconds, not {quoted(timeout)}."
    )
