"""The latency over LSL, from pushing the last sample that a result needs to receiving that result."""

import select
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from bci_online.paradigms.ssvep.flicker import default_flicker
from benchmarks import rig
from benchmarks.common import markdown_table
from benchmarks.defaults import LAB, PARADIGMS, calibration, default_model
from benchmarks.rig import pylsl
from benchmarks.steps import STEP_SECONDS

STEPS, WARM_UP = 1200, 100
# The P300 gives no scores, so its answers are timed. To have many, a selection is one short round.
ITEMS, STEPS_A_FLASH, STEPS_A_SELECTION = 3, 3, 12


@contextmanager
def running(*arguments: Any) -> Iterator[subprocess.Popen]:
    """Run Python with these arguments in another process, until the block ends."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


class RoundTrips:
    """Sends the same steps of EEG to a service and to the echo, half a step apart, in real time."""

    def __init__(self, paradigm: str, stack: ExitStack) -> None:
        recording, model = calibration("imagery", LAB), default_model(paradigm, LAB)
        ours, theirs, echoed, markers = map(rig.unique, ("eeg", "eeg", "echo", "markers"))
        self._samples, self._rate = recording.samples.astype("f4"), recording.rate
        self._size, self._step = round(STEP_SECONDS * recording.rate), 0
        self._outlets = [rig.eeg_outlet(name, recording) for name in (ours, theirs)]
        self._markers, self._selects = rig.marker_outlet(markers), paradigm == "p300"
        self.service = stack.enter_context(rig.service(ours, "--rounds", "1", markers=markers))
        stack.enter_context(running("-m", "benchmarks.echo", theirs, echoed, self._size))
        self.service.activate(model)
        assert all(outlet.wait_for_consumers(60) for outlet in (*self._outlets, self._markers))
        if paradigm == "ssvep":
            self._markers.push_sample([default_flicker(4).text])
        result = self.service.output + ("" if self._selects else "-scores")
        self._inlets = [rig.open_inlet(name) for name in (result, echoed)]
        self._epoch = model.params.adaptive.samples if self._selects else 0
        self._origin = pylsl.local_clock()

    def step(self) -> list[float] | None:
        """Send one step to each, and return their round trips in seconds if a result is due."""
        first, self._step = self._step * self._size, self._step + 1
        chunk = self._samples.take(range(first, first + self._size), 0, mode="wrap")
        due = self._step > WARM_UP and not (self._selects and self._step % STEPS_A_SELECTION)
        trips = []
        for turn, (outlet, inlet) in enumerate(zip(self._outlets, self._inlets, strict=True)):
            stamp = self._origin + self._step * STEP_SECONDS + turn * STEP_SECONDS / 2
            time.sleep(max(stamp - pylsl.local_clock(), 0))
            inlet.flush()
            started = time.perf_counter()
            outlet.push_chunk(chunk, stamp)
            answered = inlet.pull_sample(1.0 if due else 0.005)[1]
            trips.append(time.perf_counter() - started)
            assert answered or not due, "a result is missing"
        if self._selects and self._step % STEPS_A_SELECTION == 0:
            self._select()
        return trips if due else None

    def _select(self) -> None:
        """Mark a selection whose last epoch ends with the last sample of a later step."""
        end = self._origin + (self._step + 3 * STEPS_A_SELECTION) * STEP_SECONDS
        last = end - (self._epoch - 1) / self._rate
        onsets = [last - n * STEPS_A_FLASH * STEP_SECONDS for n in reversed(range(ITEMS))]
        self._markers.push_sample([f"select {ITEMS}"], onsets[0] - 0.05)
        for item, onset in enumerate(onsets):
            self._markers.push_sample([f"flash {item}"], onset)
        self._markers.push_sample(["end"], last + 0.05)

    def percentiles(self, steps: int) -> Any:
        """Return the median and the 99th percentile, (2, 2), each of ours and then the echo's."""
        trips = [*filter(None, (self.step() for _ in range(steps)))]
        return np.percentile(trips, (50, 99), axis=0)


def _until_ready(load: subprocess.Popen, step: Callable[[], object]) -> None:
    while not select.select([load.stdout], [], [], 0)[0]:
        step()


def latency_table() -> str:
    """Return the table of each default's latency beside the echo's, at rest and while training."""
    rows = []
    for paradigm in PARADIGMS:
        steps = STEPS * (2 if paradigm == "p300" else 1)
        with ExitStack() as stack:
            trips = RoundTrips(paradigm, stack)
            alone, service = trips.percentiles(WARM_UP + steps), trips.service
            with running("-m", "benchmarks.load", service.address, service.home) as load:
                _until_ready(load, trips.step)
                busy = trips.percentiles(steps)
                assert load.poll() is None, "the load ended early"
        cells = [
            f"{ours * 1e3:.2f}; {echo * 1e3:.2f} ms (**{ours / echo:.1f}**)"
            for ours, echo in (*alone, *busy)
        ]
        rows.append([f"`{paradigm}`", *cells])
    header = ["Ours; the echo's (ratio)", "Median", "p99", "Median, while training"]
    return markdown_table([*header, "p99, while training"], rows)
