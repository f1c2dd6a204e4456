"""The demo: a service in a temporary folder, with a model for the simulated user."""

import logging
import os
import sys
import tempfile
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from bci_online.api.server import serving
from bci_online.cli.demo_client import DEMO_SPEED, PATIENCE_SECONDS, DemoClient, amplifier_name
from bci_online.cli.terminal import say, show
from bci_online.paradigms import DEFAULT_PARADIGM, get_paradigm
from bci_online.service.settings import Settings
from bci_online.streams.marker_receiver import NO_MARKERS


@contextmanager
def _demo_service(port: int, output: str) -> Iterator[DemoClient]:
    logging.getLogger("bci_online").setLevel(logging.ERROR)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
        httpx.Client(trust_env=False, timeout=PATIENCE_SECONDS) as client,
    ):
        # Not validated, so that no BCI_ONLINE_* variable meant for a real amplifier applies.
        settings = Settings.model_construct(
            stream=amplifier_name(),
            markers=NO_MARKERS,
            output=output,
            port=port,
            home=Path(home),
            layout="english",
        )
        with serving(settings) as address:
            yield DemoClient(address, output, client)


def run_headless(paradigm: str, port: int) -> None:
    """Get a model for the simulated user and test it, then print the accuracy and the latency."""
    calibration = get_paradigm(paradigm).demo.CALIBRATION
    doing = "Testing" if calibration is None else "Calibrating and testing"
    say(f"{doing} a simulated user, at {DEMO_SPEED} times real time.")
    with _demo_service(port, f"bci-online-demo-{os.getpid()}") as demo, demo.simulator(DEMO_SPEED):
        if calibration is None:
            demo.use_starter(paradigm)
        else:
            demo.calibrate(paradigm, calibration)
        right = get_paradigm(paradigm).demo.try_out(demo)
        latency = demo.call("GET", "status")["latency"]["processing"]
    show(
        f"Accuracy (simulated): {sum(right) / len(right):.0%}, {sum(right)} of {len(right)} new trials."
    )
    show(
        f"Latency, from a sample's arrival to its result's leaving: median {latency['median_ms']:.2f} ms, "
        f"p99 {latency['p99_ms']:.2f} ms."
    )


def run_open(chosen: str | None, port: int) -> None:
    """Get a model for the simulated user, open the console, and serve in real time until Ctrl-C.

    With no paradigm `chosen`, the console opens on its Start page. The default paradigm's model is
    active even so, because an app that is tried against the demo needs decisions.
    """
    paradigm = chosen or DEFAULT_PARADIGM
    parts = get_paradigm(paradigm)
    calibration = None if parts.has_starter else parts.demo.CALIBRATION
    with _demo_service(port, "bci-online") as demo:
        if calibration is not None:
            say(f"Calibrating a simulated user, at {DEMO_SPEED} times real time.")
            with demo.simulator(DEMO_SPEED):
                demo.calibrate(paradigm, calibration)
            demo.wait_until(
                lambda: demo.call("GET", "status")["state"] == "stalled", "the simulator's end"
            )
        with demo.simulator(1):
            if calibration is None:
                demo.use_starter(paradigm)
            page = f"{demo.address}/#{parts.demo.PAGE if chosen else 'start'}"
            say(f"Now in real time. The console is at {page}")
            say("Decisions are on the LSL stream 'bci-online'. Ctrl-C stops.")
            # Not a text browser, which would take the terminal.
            if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
                webbrowser.open(page)
            while True:
                time.sleep(1)
                demo.require_simulator()
