"""How long a user waits for the service to start and for a calibration's model, and its memory."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import numpy as np

from bci_online.recordings.read import read_recording
from bci_online.recordings.xdf.writer import save_xdf
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from benchmarks import rig
from benchmarks.common import markdown_table
from benchmarks.defaults import HEADSET, LAB, PARADIGMS, Amplifier, calibration, cues, simulated

USUAL_IMPORTS = "import mne.decoding, pylsl, pyriemann, scipy.signal, sklearn.linear_model"
_WORKER_SECONDS = 5  # A calibration lasts for minutes, so its training process has long been ready.
_SIZES = {"8 channels, 250 Hz": HEADSET, "64 channels, 1 kHz": LAB}


def _seconds_to_import_the_usual_stack() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", USUAL_IMPORTS], check=True)
    return time.perf_counter() - started


def _start(paradigm: str, amplifier: Amplifier) -> tuple[float, float]:
    """Return the seconds from `serve --paradigm` until it decodes, and its megabytes 3 s later."""
    sender = rig.Amplifier(name := rig.unique("eeg"), calibration("imagery", amplifier), wait=False)
    started = time.perf_counter()
    with rig.service(name, "--paradigm", paradigm, "--layout", "english") as service:
        rig.wait_for(lambda: service.call("GET", "status")["state"] == "decoding")
        seconds = time.perf_counter() - started
        time.sleep(3)
        sender.stop()
        return seconds, service.megabytes


def _calibrate(paradigm: str, amplifier: Amplifier) -> tuple[float, float]:
    """Return the seconds from a calibration's last sample until its model is live, and megabytes."""
    recording = calibration(paradigm, amplifier)
    replayer = rig.Replayer(recording)
    with rig.service(replayer.name, "--layout", "english", markers=replayer.marker_name) as service:
        replayer.play(service, 1)
        request = {"user": "sam", "paradigm": paradigm, "cues": "client"}
        path = f"calibrations/{service.call('POST', 'calibrations', request)['id']}"
        time.sleep(_WORKER_SECONDS)
        replayer.play(service, recording.times[-1] - 1, speed=40)
        started = time.perf_counter()
        service.call("POST", f"{path}/finish")
        rig.wait_for(lambda: service.call("GET", path)["state"] not in ("recording", "training"))
        seconds, view = time.perf_counter() - started, service.call("GET", path)
        assert view["activated"], view["message"]
        replayer.play(service, 10)
        return seconds, service.megabytes


def waits_table() -> str:
    """Return the table of each paradigm's waits and memory, at two sizes of EEG."""
    rows = []
    for paradigm in PARADIGMS:
        _calibrate(paradigm, HEADSET)  # These compile the kernels, which has a table of its own.
        _start(paradigm, HEADSET)
        for size, amplifier in _SIZES.items():
            usual = _seconds_to_import_the_usual_stack()
            (start, first), (fit, second) = (
                _start(paradigm, amplifier),
                _calibrate(paradigm, amplifier),
            )
            waits = [f"{seconds:.1f} s ({seconds / usual:.1f})" for seconds in (start, fit)]
            rows.append([f"`{paradigm}`", size, *waits, f"{first:.0f} MB; {second:.0f} MB"])
    header = ["Paradigm", "EEG", "From `serve` to decoding", "From the last trial to a live model"]
    return markdown_table([*header, "Memory with the starter; calibrated"], rows)


def first_run_table() -> str:
    """Return the table of each paradigm's wait and memory when no kernel has been compiled yet."""
    runs = []
    for paradigm in PARADIGMS:
        with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
            runs.append(_start(paradigm, HEADSET))
    header = ["The first run after installing", *(f"`{name}`" for name in PARADIGMS)]
    waits = ["From `serve` to decoding", *(f"{seconds:.0f} s" for seconds, _ in runs)]
    memory = ["Memory", *(f"{megabytes:.0f} MB" for _, megabytes in runs)]
    return markdown_table(header, [waits, memory])


def _read_and_train(paradigm: str, path: Path, repeats: int = 1) -> float:
    """Return the mean seconds that it takes to read a file and train on it."""
    started = time.perf_counter()
    for _ in range(repeats):
        train([read_recording(path)], TrainingRequest(paradigm=paradigm))
    return (time.perf_counter() - started) / repeats


def _peak_bytes(paradigm: str, path: Path) -> int:
    tracemalloc.start()
    _read_and_train(paradigm, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth_table() -> str:
    """Return the table of the time and memory for a calibration, and for one ten times as long."""
    rows = []
    for paradigm in PARADIGMS:
        with tempfile.TemporaryDirectory() as folder:
            usual, long = Path(folder, "usual.xdf"), Path(folder, "long.xdf")
            for path, times in ((usual, 1), (long, 10)):
                save_xdf(path, simulated(cues(paradigm, 0, times), HEADSET, 0))
            _read_and_train(paradigm, usual)  # This loads the libraries.
            peak, long_peak = (_peak_bytes(paradigm, path) for path in (usual, long))
            # The machine's speed wanders, so the two take turns of about equal length.
            turns = [
                (_read_and_train(paradigm, usual, 10), _read_and_train(paradigm, long))
                for _ in range(3)
            ]
        seconds, long_seconds = np.mean(turns, axis=0)
        growth = long_seconds / seconds, long_peak / peak
        rows.append(
            [
                f"`{paradigm}`",
                f"{seconds:.1f} s; {long_seconds:.1f} s",
                f"**{growth[0]:.1f}**",
                f"{peak / 1e6:.0f} MB; {long_peak / 1e6:.0f} MB",
                f"**{growth[1]:.1f}**",
            ]
        )
    return markdown_table(["Paradigm", "Time", "Growth", "Peak memory", "Growth"], rows)
