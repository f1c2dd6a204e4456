"""Running the neural language model in another process, where it cannot hold up decoding."""

import json
import logging
import subprocess
import threading
from collections import OrderedDict, deque
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Literal

import numpy as np

from bci_online.children import end_process, start_python
from bci_online.dsp.kernel import Floats
from bci_online.errors import Problem
from bci_online.speller.language.text import Context

ModelState = Literal["off", "loading", "ready", "failed"]

_MAX_KEPT = 32  # Predictions, of 200 kB each.
_RECENT, _TOO_MANY_LATE = 10, 5
_FALLBACK = "Words are predicted from their frequencies instead."

logger = logging.getLogger(__name__)


class NeuralProcess:
    """A `NeuralSource` that works ahead in a process of low priority. Any thread may use it."""

    def __init__(self, name_or_folder: str) -> None:
        self.name = name_or_folder
        self.state: ModelState = "loading"
        self.process: subprocess.Popen[bytes] | None = None
        self._failure: Problem | None = None
        self._done: OrderedDict[Context, Floats] = OrderedDict()
        self._wanted: list[Context] = [()]
        self._late: deque[bool] = deque(maxlen=_RECENT)
        self._changed = threading.Condition()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="language model", daemon=True)

    @property
    def problem(self) -> Problem | None:
        """Why the model's predictions are not being used, if they are not."""
        with self._changed:
            if self._failure or sum(self._late) < _TOO_MANY_LATE:
                return self._failure
        return Problem(
            "language_model_late",
            f"The language model {self.name} is often too late for the next selection. {_FALLBACK} "
            "Close other programs, or choose a smaller model.",
        )

    def start(self) -> None:
        """Begin to load the model, and return at once."""
        logger.info("Loading the language model %s. Typing does not wait for it.", self.name)
        self._thread.start()

    def stop(self) -> None:
        """End the process and the thread."""
        with self._changed:
            self._stopping = True
            if self.process:
                self.process.kill()
            self._changed.notify()
        self._thread.join()

    def ready(self, context: Context) -> Floats | None:
        """Return each word's probability after a context, or None if that is not known yet."""
        with self._changed:
            if self.state == "ready" and context in self._wanted:
                self._late.append(context not in self._done)
            return self._done.get(context)

    def prepare(self, contexts: Sequence[Context]) -> None:
        """Work on these contexts, in place of those that were asked for before."""
        with self._changed:
            self._wanted = [*contexts, ()]  # The text can be cleared at any time.
            for context in filter(self._done.__contains__, self._wanted):
                self._done.move_to_end(context)
            self._changed.notify()

    def _next(self) -> Context | None:
        return next((context for context in self._wanted if context not in self._done), None)

    def _run(self) -> None:
        try:
            process = start_python(
                f"{__package__}.neural_worker",
                self.name,
                low_priority=True,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        except (OSError, ValueError) as error:
            return self._fail(f"Its process did not start ({error}).")
        assert process.stdin and process.stdout
        with self._changed:
            self.process = process
        cause = None
        with suppress(OSError, ValueError):  # A pipe breaks, or a reply is cut short.
            try:
                cause = None if self._stopping else self._serve(process.stdin, process.stdout)
            finally:
                end_process(process)
        if not self._stopping:
            self._fail(
                cause or "Its process ended, perhaps for lack of memory. Restart the service."
            )

    def _serve(self, requests: IO[bytes], replies: IO[bytes]) -> str | None:
        """Fetch what is wanted until the service stops. Return the cause if loading fails."""
        greeting = json.loads(replies.readline())
        if "error" in greeting:
            return greeting["error"]
        self.state, words = "ready", greeting["words"]
        logger.info("The language model %s is ready.", self.name)
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._stopping or self._next() is not None)
                if self._stopping:
                    return None
                context = self._next() or ()
            requests.write(json.dumps(context).encode() + b"\n")
            requests.flush()
            probabilities = np.frombuffer(replies.read(4 * words), "<f4", words)
            if not np.isfinite(probabilities).all():
                return "Its predictions are not numbers. Copy or download it again."
            with self._changed:
                self._done[context] = probabilities
                if len(self._done) > _MAX_KEPT:
                    self._done.popitem(last=False)

    def _fail(self, cause: str) -> None:
        message = f"The language model {self.name} cannot be used. {cause} {_FALLBACK}"
        with self._changed:
            self._failure, self.state = Problem("language_model_failed", message), "failed"
            self._done.clear()
