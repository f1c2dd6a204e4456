"""A real service and an amplifier, with LSL kept on this machine. Import this before pylsl."""

import base64
import math
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil

from bci_online.signals.recording import Recording
from bci_online.streams.setup import keep_on_this_machine

keep_on_this_machine()

import pylsl  # noqa: E402

from bci_online.service.inputs.marker_router import MAX_MARKERS_PER_SECOND  # noqa: E402

_BLOCK_SECONDS = 25  # Two blocks fit the service's ring buffer, at the sizes that are replayed.


def unique(prefix: str) -> str:
    """Return a stream name that starts with `prefix` and that no other run uses."""
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def wait_for(condition: Callable[[], Any], seconds: float = 120, pause: float = 0.05) -> Any:
    """Poll `condition` until its result is true, and return that. Fail after `seconds`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(pause)
    return result


def eeg_outlet(name: str, recording: Recording, buffered: int = 30) -> pylsl.StreamOutlet:
    """Return an LSL outlet with the recording's channels and rate, in microvolts."""
    info = pylsl.StreamInfo(name, "EEG", len(recording.channels), recording.rate, "float32", name)
    info.set_channel_labels(list(recording.channels))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info, max_buffered=buffered)


def open_inlet(name: str) -> pylsl.StreamInlet:
    """Return an open inlet on the LSL stream with this name."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.info(10)
    inlet.open_stream(10)
    return inlet


class Service:
    """A client of a running service, which can also measure its process."""

    def __init__(self, process: subprocess.Popen, address: str, output: str, home: Path) -> None:
        self.process, self.address, self.output = psutil.Process(process.pid), address, output
        self.home = home
        self.http = httpx.Client(base_url=address, timeout=60, trust_env=False)

    def call(self, method: str, path: str, body: Any = None) -> Any:
        """Send a request under /api, and return its JSON answer. Fail on any error."""
        response = self.http.request(method, f"/api/{path}", json=body)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def activate(self, model: Any) -> None:
        """Upload a model, and make it the active one."""
        self.http.post("/api/models", content=model.data).raise_for_status()
        self.call("PUT", "active-model", {"id": model.id})

    def count(self, name: str) -> int:
        """Return the value of the counter `bci_online_<name>_total` in /metrics."""
        return round(self.metric(f"{name}_total"))

    def metric(self, name: str) -> float:
        """Return the value of `bci_online_<name>` in /metrics."""
        return float(
            re.search(rf"^bci_online_{name} (\S+)", self.http.get("/metrics").text, re.M)[1]
        )

    @property
    def megabytes(self) -> float:
        """The process's resident memory, in MB."""
        return self.process.memory_info().rss / 1e6

    @property
    def own_megabytes(self) -> float:
        """`megabytes` without the libraries' files, which the system may drop and so hide a leak."""
        memory = self.process.memory_info()
        return (memory.rss - memory.shared) / 1e6


@contextmanager
def service(stream: str, *options: str, markers: str = "none") -> Iterator[Service]:
    """Run a service that reads the named streams, in a temporary home, until the block ends."""
    output = unique("out")
    with tempfile.TemporaryDirectory() as home, Path(home, "log").open("w") as log:
        command = [sys.executable, "-m", "bci_online", "serve", "--port", "0", "--home", home]
        command += ["--stream", stream, "--markers", markers, "--output", output, *options]
        with subprocess.Popen(command, stderr=log) as process:
            try:
                found = wait_for(lambda: re.search(r"Serving on (\S+)", Path(log.name).read_text()))
                yield Service(process, found[1], output, Path(home))
                assert "Traceback" not in (text := Path(log.name).read_text()), text
            finally:
                process.terminate()


@contextmanager
def stalled_clients(address: str) -> Iterator[None]:
    """Hold open two WebSocket clients that never read, and one request that never ends."""
    key = base64.b64encode(os.urandom(16)).decode()
    upgrade = (
        "GET /api/events HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        f"Sec-WebSocket-Key: {key}\r\nSec-WebSocket-Version: 13\r\n\r\n"
    )
    unfinished = "POST /api/markers HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n{"
    with ExitStack() as clients:
        for request in (upgrade, upgrade, unfinished):
            client = clients.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", httpx.URL(address).port))
            client.sendall(request.encode())
        yield


def marker_outlet(name: str) -> pylsl.StreamOutlet:
    """Return an LSL outlet for markers."""
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name), 0, 3600)


class Replayer:
    """Plays a recording in a loop over LSL, as fast as a service takes it.

    The stamps run ahead of the clock, so that no step is skipped as stale.
    """

    def __init__(self, recording: Recording, loops: int = 1) -> None:
        self._ends_at = loops * len(recording.times) / recording.rate  # No marker comes later.
        self.name, self.marker_name = unique("eeg"), unique("markers")
        self.recording, self._samples = recording, recording.samples.astype("f4")
        self.sent = 0
        self.origin = pylsl.local_clock() + 60
        self._markers = marker_outlet(self.marker_name)
        self._marked_until = 0.0
        self.reconnect()

    def reconnect(self) -> None:
        """Close the EEG's stream, and open a new one, as an amplifier does that restarts."""
        self._outlet = None
        self._outlet = eeg_outlet(self.name, self.recording, 5 * _BLOCK_SECONDS)

    def play(self, service: Service, seconds: float, speed: float = math.inf) -> None:
        """Send so many seconds of EEG with their markers, and wait until the service has had them.

        It runs at most `speed` times as fast as real time, and within the service's limit on markers.
        """
        assert self._outlet.wait_for_consumers(60) and self._markers.wait_for_consumers(60)
        rate, stop = self.recording.rate, self.sent + round(seconds * self.recording.rate)
        while self.sent < stop:
            rows = np.arange(self.sent, min(self.sent + round(_BLOCK_SECONDS * rate), stop))
            # Markers go ahead, so that none can come after its EEG has been decoded.
            count = self._mark_until((rows[-1] + 1) / rate + _BLOCK_SECONDS * (len(rows) > rate))
            due = time.monotonic() + max(
                1.25 * count / MAX_MARKERS_PER_SECOND, len(rows) / rate / speed
            )
            stamps = (self.origin + rows / rate).tolist()
            self._outlet.push_chunk(self._samples.take(rows, 0, mode="wrap"), stamps)
            self._wait_for(service, self.sent)
            self.sent += len(rows)
            time.sleep(max(due - time.monotonic(), 0))
        self._wait_for(service, self.sent)

    def _wait_for(self, service: Service, samples: int) -> None:
        wait_for(lambda: service.count("samples") >= samples, pause=0.02)

    def _mark_until(self, stop: float) -> int:
        start, self._marked_until = (
            self._marked_until,
            max(min(stop, self._ends_at), self._marked_until),
        )
        length, count = len(self._samples) / self.recording.rate, 0
        for loop in range(int(start // length), int(stop // length) + 1):
            for marker in self.recording.markers:
                if start <= (when := loop * length + marker.time) < self._marked_until:
                    self._markers.push_sample([marker.text], self.origin + when)
                    count += 1
        return count


class Amplifier(threading.Thread):
    """Plays a recording in a loop over LSL, in real time and 20 ms at a time, until `stop`.

    With `wait`, it begins only once something listens.
    """

    def __init__(self, name: str, recording: Recording, wait: bool = True) -> None:
        super().__init__(daemon=True)
        self.sent, self._recording = 0, recording
        self._outlet: pylsl.StreamOutlet | None = eeg_outlet(name, recording)
        self._stopping = threading.Event()
        assert not wait or self._outlet.wait_for_consumers(60)
        self.origin = pylsl.local_clock()
        self.start()

    def run(self) -> None:
        samples, rate = self._recording.samples.astype("f4"), self._recording.rate
        chunk = round(rate / 50)
        while not self._stopping.wait(
            self.origin + (self.sent + chunk) / rate - pylsl.local_clock()
        ):
            rows = range(self.sent, self.sent + chunk)
            self._outlet.push_chunk(
                samples.take(rows, 0, mode="wrap"), self.origin + rows[-1] / rate
            )
            self.sent += chunk

    def stop(self) -> None:
        """Stop sending samples, but leave the stream open."""
        self._stopping.set()
        self.join()

    def close(self) -> None:
        """Close the stream."""
        self._outlet = None
