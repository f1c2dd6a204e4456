"""The real command, run as a user would."""

import ctypes
import re
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import httpx
import psutil
import pytest

from bci_online.children import start_python
from bci_online.recordings.read import read_recording

COMMAND = [sys.executable, "-m", "bci_online"]
WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")

needs_serial_ports = pytest.mark.skipif(WINE, reason="pyserial cannot list ports under Wine")
needs_file_limit = pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux can limit the size of a running process's files"
)


def wait_for(condition, seconds=60, max_pause=0.2):
    """Return the condition's first true value.

    It is asked less often as the wait goes on, since a request every 20 ms takes a fifth of a core.
    """
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, "the condition never held"
        time.sleep(min(max(0.02, waited / 10), max_pause))
    return result


def repeat_until(step):
    """Call a step that moves things on, such as by sending EEG, until it returns a true value."""
    return wait_for(step, max_pause=0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def unique(prefix):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def run(*arguments, check=True):
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=300
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert not check or result.returncode == 0, result.stderr
    return result


def refusal(*arguments):
    """The one line that a mistake gives."""
    return only_message(run(*arguments, check=False))


def only_message(result):
    assert result.returncode != 0
    assert result.stdout == ""
    [line] = result.stderr.splitlines()
    return line


class Background:
    def __init__(self, *arguments, **popen):
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "log")
        arguments = list(map(str, arguments))
        with self._log.open("a") as log:
            if WINDOWS:  # Ctrl-Break needs a process group, and a venv's launcher is in the way.
                self.process = start_python(
                    "bci_online", *arguments, stdout=log, stderr=log, **popen
                )
            else:
                self.process = subprocess.Popen(
                    [*COMMAND, *arguments], stdout=log, stderr=log, **popen
                )

    @property
    def log(self):
        return self._log.read_text("utf-8", "replace")

    def wait_for_log(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not ended, self.log
            return match

        return wait_for(found, max_pause=0.02)  # Some tests must act before the next line.

    def press_ctrl_c(self):
        """Windows can aim only Ctrl-Break at one process."""
        if WINDOWS and (WINE or not ctypes.windll.kernel32.GetConsoleCP()):
            pytest.skip("Ctrl-Break cannot be sent under Wine, or with no console")
        self.process.send_signal(signal.CTRL_BREAK_EVENT if WINDOWS else signal.SIGINT)

    def interrupt(self):
        self.press_ctrl_c()
        return self.process.wait(30)

    def suspend(self):
        psutil.Process(self.process.pid).suspend()

    def resume(self):
        psutil.Process(self.process.pid).resume()

    def limit_files(self, size):
        """Make writes past this size fail, as on a full disk; None lifts that. See `needs_file_limit`."""
        unlimited = psutil.RLIM_INFINITY
        limits = (unlimited if size is None else size, unlimited)
        psutil.Process(self.process.pid).rlimit(psutil.RLIMIT_FSIZE, limits)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        log = self.log
        self._folder.cleanup()
        print(log)
        assert "Traceback" not in log


class Server(Background):
    def __init__(self, home, *arguments, output=None, **popen):
        self.home, self.output = home, output or unique("out")
        super().__init__(
            "serve", "--port", 0, "--home", home, "--output", self.output, *arguments, **popen
        )

    def __enter__(self):
        try:
            self.address = self.wait_for_log(r"Serving on (\S+)")[1]
        except BaseException:
            super().__exit__()
            raise
        self.http = httpx.Client(base_url=self.address, timeout=60, trust_env=False)
        return self

    def __exit__(self, *_):
        self.http.close()
        super().__exit__()

    def call(self, method, path, body=None):
        response = self.http.request(method, f"/api/{path}", json=body)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def refused(self, method, path, body=None):
        response = self.http.request(method, f"/api/{path}", json=body)
        assert response.is_client_error, response.text
        return response.json()

    @property
    def status(self):
        return self.call("GET", "status")

    @property
    def problems(self):
        return {problem["code"]: problem["message"] for problem in self.status["problems"]}

    def wait_for_state(self, state):
        wait_for(lambda: self.status["state"] == state)

    def reset(self):
        """Undo the calibration, the model and the teaching that an earlier test has left."""
        if running := self.status["calibration"]:
            self.call("DELETE", f"calibrations/{running}")
        self.call("DELETE", "active-model")
        self.call("PUT", "adaptation", {"learn_from_labels": False})

    def connect(self, amplifier):
        """Begin again, with this amplifier and no marker stream."""
        self.reset()
        self.call("PUT", "source", {"stream": amplifier.name, "markers": "none"})

    def upload(self, model):
        return self.http.post("/api/models", content=model.data).raise_for_status().json()["id"]

    def activate(self, model):
        assert self.call("PUT", "active-model", {"id": self.upload(model)}) == {"id": model.id}

    def post_markers(self, amplifier, markers):
        batch = [{"text": m.text, "time": amplifier.origin + m.time} for m in markers]
        return self.call("POST", "markers/batch", batch)

    def feed(self, amplifier, seconds=None):
        """Send EEG, and wait until the decoder has had it."""
        wanted = self.metric("samples_total") - amplifier.sent
        amplifier.send_until(seconds)
        wait_for(lambda: self.metric("samples_total") >= wanted + amplifier.sent)

    def download(self, recording_id, folder):
        """Finish a recording, and return it as a user who opens its file gets it."""
        self.call("POST", f"recordings/{recording_id}/finish")
        path = folder / f"{recording_id}.xdf"
        path.write_bytes(self.http.get(f"/api/recordings/{recording_id}").content)
        return read_recording(path)

    def metric(self, name):
        return float(
            re.search(rf"^bci_online_{name} (\S+)", self.http.get("/metrics").text, re.M)[1]
        )

    def calibration_result(self, calibration_id):
        def ended():
            view = self.call("GET", f"calibrations/{calibration_id}")
            return view["state"] not in ("recording", "training") and view

        return wait_for(ended, 180)
