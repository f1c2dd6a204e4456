"""The demo's client of the public API. It runs the simulator in another process."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

import httpx
from websockets.sync.client import ClientConnection, connect

from bci_online.children import end_process, start_python
from bci_online.cli.terminal import describe_effort, progress_bar, show
from bci_online.decoding.decoder import Decision
from bci_online.errors import BciError

DEMO_SPEED = 10
PATIENCE_SECONDS = 600  # With no progress at all. A slow machine compiles kernels for minutes.

_USER = "simulated"
_LOG_LINES = 12


class DemoClient:
    """A client of the demo's service at `address`, whose output stream is named `output`."""

    def __init__(self, address: str, output: str, client: httpx.Client) -> None:
        self.address = address
        self._output = output
        self._client = client
        self._simulator: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None  # With its log.

    def call(self, method: str, path: str, body: object = None) -> Any:
        """Send a request to /api/`path` and return its JSON answer, or raise `BciError`."""
        self.require_simulator()
        try:
            response = self._client.request(method, f"{self.address}/api/{path}", json=body)
        except httpx.TransportError as error:
            raise BciError(
                "demo_failed", f"The demo's service does not answer ({error}). Run the demo again."
            ) from error
        if response.is_error:
            raise BciError(response.json()["code"], response.json()["detail"])
        return response.json()

    def wait_until(
        self,
        condition: Callable[[], object],
        what: str,
        progress: Callable[[], object] = bool,
        pause: float = 0.1,
    ) -> None:
        """Wait for a condition, for as long as the value of `progress` goes on changing.

        `what` names the condition in the error that a timeout raises. It is asked every `pause`
        seconds.
        """
        reached, deadline = progress(), time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if (latest := progress()) != reached:
                reached, deadline = latest, time.monotonic() + PATIENCE_SECONDS
            elif time.monotonic() > deadline:
                problems = " ".join(p["message"] for p in self.call("GET", "status")["problems"])
                raise BciError("demo_failed", f"The demo gave up waiting for {what}. {problems}")
            time.sleep(pause)

    @contextmanager
    def simulator(self, speed: int) -> Iterator[None]:
        """Run the simulator at `speed` times real time. The block starts once its EEG arrives."""
        arguments = [str(os.getpid()), "simulate", "--speed", str(speed)]
        arguments += ["--name", amplifier_name(), "--follow", f"{self._output}-cues"]
        with tempfile.TemporaryFile() as log:
            process = start_python(f"{__package__}.demo_simulator", *arguments, stderr=log)
            self._simulator = process, log
            try:
                self.wait_until(lambda: self._state() in ("streaming", "decoding"), "the simulator")
                yield
            finally:
                self._simulator = None
                end_process(process)

    def require_simulator(self) -> None:
        """Raise `BciError`, with the simulator's last words, if it has ended by itself."""
        if self._simulator is None:
            return
        process, log = self._simulator
        if process.poll() is not None:
            log.seek(0)
            last = "\n".join(log.read().decode(errors="replace").splitlines()[-_LOG_LINES:])
            raise BciError(
                "demo_failed",
                f"The demo's simulator ended with status {process.returncode}. "
                f"`bci-online doctor` checks this machine. The simulator said:\n{last or 'nothing'}",
            )

    def _state(self) -> str:
        return self.call("GET", "status")["state"]

    def use_starter(self, paradigm: str) -> None:
        """Make and activate the paradigm's starter for the simulated user."""
        starter = self.call("POST", "models/starter", {"user": _USER, "paradigm": paradigm})
        self.call("PUT", "active-model", {"id": starter["id"]})
        show("No calibration: a starter is active.")

    def calibrate(self, paradigm: str, fields: Mapping[str, Any]) -> None:
        """Run a calibration with these fields, and raise `BciError` if no model is activated."""
        request = {"user": _USER, "paradigm": paradigm, **fields}
        path = f"calibrations/{self.call('POST', 'calibrations', request)['id']}"
        view = self.call("GET", path)
        with progress_bar("Calibrating") as progress:

            def ended() -> bool:
                view.update(self.call("GET", path))
                recording = view["state"] == "recording"
                progress(0.8 * view["progress"] if recording else 0.8 + 0.2 * view["progress"])
                return view["state"] not in ("recording", "training")

            self.wait_until(ended, "the calibration", lambda: view["progress"])
        if not view["activated"]:
            raise BciError("demo_failed", f"{view['message']} Run the demo again.")
        show(f"Calibration (simulated): {view['message']}")

    def rest(self) -> None:
        """Wait for 1.5 s on the service's clock, which runs at the simulator's speed."""
        rested = self.call("GET", "clock")["time"] + 1.5
        self.wait_until(lambda: self.call("GET", "clock")["time"] > rested, "the clock", pause=0.02)

    @contextmanager
    def events(self) -> Iterator[ClientConnection]:
        """Open the service's WebSocket of events."""
        address = f"ws{self.address.removeprefix('http')}/api/events"
        with connect(address, proxy=None, max_queue=None, open_timeout=PATIENCE_SECONDS) as events:
            yield events


def wait_for_answer(events: ClientConnection, request: float, seconds: float) -> Decision | None:
    """Return the decision for the marker stamped `request`, or None if `seconds` pass first."""
    deadline = time.monotonic() + seconds
    with suppress(TimeoutError):
        while True:
            event = json.loads(events.recv(deadline - time.monotonic()))
            if event.get("request") == request:
                return event
    return None


def report_answer(cue: str, decision: Decision | None) -> bool:
    """Print a cue with its decision, and return whether the decision was right."""
    if decision is None:
        raise BciError("demo_failed", "The demo gave up waiting for an answer. Run it again.")
    label = decision["label"]
    detail = decision["reason"] if label is None else f"{decision['scores'][label]:.2f}"
    detail = f"{detail} {describe_effort(decision)}".rstrip()
    show(f"  cued {cue:<6} decoded {label or 'none':<6} {detail}")
    return label == cue


def amplifier_name() -> str:
    """Return the name of the demo's EEG stream, which is unique to this process."""
    return f"Simulated EEG {os.getpid()}"
