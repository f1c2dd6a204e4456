"""How decoding scales with channels, rate and length, and a running service's memory and CPU use."""

import os
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from bci_online.decoding.settings import DecoderSettings
from bci_online.model.playback import decode_recording
from bci_online.recordings.read import read_recording
from benchmarks import rig
from benchmarks.steps import imagery_model, median_seconds, our_step, session

WIDE_SECONDS, IDLE_SECONDS = 30, 10


def _step(method: str, channels: int, rate: int) -> float:
    model = imagery_model(method, channels, rate)
    return median_seconds([our_step(model)], session(channels, rate))[0]


def _whole(method: str, repeats: int) -> tuple[float, float]:
    """Return the seconds and the peak extra bytes to decode a recording tiled `repeats` times."""
    once, model = session(), imagery_model(method)
    samples = np.tile(once.samples, (repeats, 1))
    recording = replace(
        once, samples=samples, times=np.arange(len(samples)) / once.rate, markers=[]
    )
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        sum(1 for _ in decode_recording(model, recording, DecoderSettings()))
        seconds.append(time.perf_counter() - started)
    tracemalloc.start()
    sum(1 for _ in decode_recording(model, recording, DecoderSettings()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def scaling_rows() -> list[list[str]]:
    """Return a row per method: how much slower it is with ten times the channels, rate or length."""
    rows = []
    for method in ("csp", "fbcsp", "auto"):
        usual = _step(method, 64, 1000)
        (seconds, peak), (long_seconds, long_peak) = _whole(method, 1), _whole(method, 10)
        rows.append(
            [
                f"`{method}`",
                f"{_step(method, 640, 1000) / usual:.1f}",
                f"{_step(method, 64, 10_000) / usual:.1f}",
                f"{long_seconds / seconds:.1f}",
                f"{peak / 1e6:.0f} MB, then {long_peak / 1e6:.0f} MB",
            ]
        )
    return rows


def _stream(method: str, channels: int, rate: int) -> list[str]:
    """Stream EEG to a recording service on one core, and return a row of its losses and its costs."""
    name = rig.unique("eeg")
    with rig.service(name) as service:
        service.activate(imagery_model(method, channels, rate))
        amplifier = rig.Amplifier(name, session(channels, rate))
        rig.wait_for(lambda: service.call("GET", "status")["state"] == "decoding")
        recording = service.call("POST", "recordings")["id"]
        for thread in service.process.threads():
            os.sched_setaffinity(thread.id, [0])
        service.process.cpu_percent()
        time.sleep(WIDE_SECONDS)
        load, megabytes = service.process.cpu_percent(), service.megabytes
        amplifier.stop()
        rig.wait_for(lambda: service.call("GET", "status")["state"] == "stalled")
        service.call("POST", f"recordings/{recording}/finish")
        recorded = len(read_recording(service.home / "recordings" / f"{recording}.xdf").times)
        sent, decoded = amplifier.sent, service.count("samples")
        return [
            f"`{method}`, {channels:,} channels at {rate // 1000} kHz",
            f"{sent - decoded}; {sent - recorded} of {sent:,}",
            str(service.count("skipped_steps")),
            f"{megabytes:.0f} MB",
            f"{load:.1f}%",
        ]


def service_rows() -> list[list[str]]:
    """Return the rows for an idle service, and for three sizes of stream."""
    with rig.service(rig.unique("absent")) as service:
        time.sleep(2)
        service.process.cpu_percent()
        time.sleep(IDLE_SECONDS)
        idle = [f"{service.megabytes:.0f} MB", f"{service.process.cpu_percent():.1f}%"]
    sizes = [("auto", 64, 1000), ("auto", 1024, 1000), ("csp", 256, 4000)]
    return [["Waiting for an amplifier", "", "", *idle], *(_stream(*size) for size in sizes)]
