"""Training in another process, so that neither its load nor a crash reaches the signal."""

import base64
import json
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from subprocess import PIPE

from bci_online.children import end_process, start_python
from bci_online.errors import BciError
from bci_online.model.model import Model
from bci_online.plugins import pack_plugins
from bci_online.signals.recording import Protocol
from bci_online.training.request import TrainingRequest


class Trainer:
    """A process that trains models, one at a time.

    It is started early, so that the libraries that its `paradigms` need are loaded by the time that
    the recording ends.
    """

    def __init__(self, *paradigms: str) -> None:
        self._process = start_python(
            f"{__package__}.training_worker", *paradigms, low_priority=True, stdin=PIPE, stdout=PIPE
        )

    def train(
        self,
        recording: Path,
        request: TrainingRequest,
        progress: Callable[[float], None],
        earlier: Mapping[Path, Protocol] | None = None,
    ) -> Model:
        """Train on a recording, and return the model.

        `progress` is called with the share that is done, from 0 to 1. `earlier` maps the user's
        earlier recordings to what their markers meant.
        """
        job = {
            "recording": str(recording),
            "earlier": {str(path): asdict(protocol) for path, protocol in (earlier or {}).items()},
        }
        return Model(base64.b64decode(self._ask(request, job, progress)))

    def check(self, request: TrainingRequest) -> None:
        """Raise `BciError` unless the request's plug-ins load there, and take their settings."""
        self._ask(request, {}, lambda done: None)

    def _ask(
        self, request: TrainingRequest, job: Mapping[str, object], progress: Callable[[float], None]
    ) -> str:
        """Send a job, and return its result."""
        process = self._process
        assert process.stdin and process.stdout
        job = {**job, "request": request.model_dump()}
        if registered := pack_plugins(request.names_used):
            # The script may have imported the estimator's class from a file beside it.
            job |= {"plugins": registered, "path": [str(Path(each).resolve()) for each in sys.path]}
        with suppress(OSError):  # It has died, which is reported below.
            process.stdin.write(json.dumps(job).encode() + b"\n")
            process.stdin.flush()
        for line in process.stdout:
            if not line.endswith(b"\n"):
                break
            message = json.loads(line)
            if "error" in message:
                raise BciError(*message["error"])
            if "result" in message:
                return message["result"]
            progress(message["progress"])
        raise BciError(
            "training_died",
            f"The training process ended with status {process.wait()}, perhaps for lack of memory. "
            "The recording is kept: `bci-online train` can use it.",
        )

    def kill(self) -> None:
        """End the process at once. Any thread may call this."""
        self._process.kill()

    def close(self) -> None:
        """End the process, wait for it, and close its pipes."""
        end_process(self._process)
