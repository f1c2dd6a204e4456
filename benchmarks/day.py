"""A day of use of each paradigm, replayed fast: python -m benchmarks.day [HOURS [PARADIGM...]]

It fails, and says why, if a sample or an answer is lost, or if the service or its console grows.
"""

import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from itertools import chain, pairwise
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from bci_online.paradigms.ssvep.flicker import default_flicker
from bci_online.recordings.read import read_recording
from bci_online.signals.recording import Marker, Recording
from bci_online.training.starter import make_starter
from benchmarks import rig
from benchmarks.common import markdown_table, publish
from benchmarks.console import open_console
from benchmarks.defaults import HEADSET, PARADIGMS, cues, default_model, simulated

LOOP_SECONDS, LOOPS_AN_HOUR = 600, 6
REQUESTS = ("left", "right", "select")  # The first words of the markers that must be answered.
MIN_HOURS = 3  # One to settle, and two to compare.
MAX_MEGABYTES, MAX_SLOWING = 300, 1.3
# How far each figure may rise from early on. Two stores of fixed size take hours to fill, with up to
# 8 MB: the last 1,000 decisions, and what had been learned before each of the last four connections.
MAX_GROWTH = {"megabytes": 8, "threads": 3, "descriptors": 16, "page_megabytes": 1, "nodes": 200}
MAX_LATE_GROWTH_MB = 3  # Over the second half. The mean of an hour wanders by about 2 MB.
# What the user does in the rest of each loop, once the cued trials or selections are over.
FREE_TIME = {"imagery": "rest", "p300": "rest", "ssvep": default_flicker(4).text}


class Hour(NamedTuple):
    """What the service and its console used in one hour of EEG."""

    megabytes: float  # The service's own memory: the mean of a reading after each loop.
    peak_megabytes: float  # The highest reading of its resident memory.
    cpu_seconds: float
    step_seconds: float  # The mean, from the service's own metric.
    threads: int
    descriptors: int
    page_megabytes: float
    nodes: int
    lessons: int  # So far.


def ten_minutes(paradigm: str) -> Recording:
    """Return one loop: as many cues as a calibration has, and then self-paced use or a rest."""
    markers = cues(paradigm, 1)
    start = markers[-1].time + markers[-1].seconds
    free = Marker(start, FREE_TIME[paradigm], LOOP_SECONDS - start - 2)
    return simulated([*markers, free, Marker(LOOP_SECONDS - 2, "end", 2)], HEADSET, 0)


class Day:
    """One paradigm's day: a service that records, a console that is open, and what came of them."""

    def __init__(self, paradigm: str, hours: int, stack: ExitStack) -> None:
        loop, loops = ten_minutes(paradigm), hours * LOOPS_AN_HOUR
        self._calibrated = default_model(paradigm, HEADSET)
        self._starter = make_starter(paradigm, *HEADSET, user="sam")
        for model in (self._calibrated, self._starter):
            model.decoder()  # Compiled here, because a service that compiles keeps the compiler's work.
        self.replayer = replayer = rig.Replayer(loop, loops)
        self.service = service = stack.enter_context(
            rig.service(replayer.name, "--layout", "english", markers=replayer.marker_name)
        )
        self._console = stack.enter_context(open_console(service.address, "start"))
        self._events = rig.open_inlet(f"{service.output}-events")
        requests = [m.time for m in loop.markers if m.text.split()[0] in REQUESTS]
        self.asked = Counter(round(n * LOOP_SECONDS + t, 2) for n in range(loops) for t in requests)
        self.answered, self.numbers = Counter[float](), list[int]()
        service.activate(self._calibrated)
        replayer.play(service, 1)
        self._recording = service.call("POST", "recordings")["id"]

    def hour(self, number: int) -> Hour:
        """Replay an hour, with two swaps, a reconnection, and clients that stall."""
        service, process = self.service, self.service.process
        cpu, (seconds, steps) = sum(process.cpu_times()[:2]), self._step_totals()
        changes = {
            1: partial(service.activate, self._starter),
            2: partial(service.activate, self._calibrated),
            4: self.replayer.reconnect,
        }
        readings = []
        for loop in range(LOOPS_AN_HOUR):
            start = (number * LOOPS_AN_HOUR + loop) * LOOP_SECONDS
            self._play_until(start + 104)
            if loop in changes:
                changes[loop]()
            with rig.stalled_clients(service.address) if loop == 3 else nullcontext():
                self._play_until(start + LOOP_SECONDS)
            readings.append((service.own_megabytes, service.megabytes))
        seconds, steps = np.subtract(self._step_totals(), (seconds, steps))
        cpu = sum(process.cpu_times()[:2]) - cpu
        self._console.wait_until_connected()
        return Hour(
            float(np.mean([own for own, _ in readings])),
            max(resident for _, resident in readings),
            cpu,
            float(seconds / steps),
            process.num_threads(),
            process.num_fds(),
            *self._console.usage(),
            service.call("GET", "status")["lessons"],
        )

    def finish(self) -> tuple[int, int, int]:
        """Wait for the last answers, and return the samples that were sent, decoded and recorded."""
        service = self.service
        with suppress(AssertionError):  # The table then shows how many are missing.
            rig.wait_for(lambda: self._listen() >= self.asked.total())
        service.call("POST", f"recordings/{self._recording}/finish")
        recorded = read_recording(service.home / "recordings" / f"{self._recording}.xdf")
        self._listen()  # A second answer may have come meanwhile.
        return self.replayer.sent, service.count("samples"), len(recorded.times)

    def _step_totals(self) -> tuple[float, float]:
        return self.service.metric("step_seconds_sum"), self.service.metric("step_seconds_count")

    def _play_until(self, seconds: float) -> None:
        self.replayer.play(self.service, seconds - self.replayer.sent / HEADSET[1])
        self._listen()

    def _listen(self) -> int:
        while texts := self._events.pull_chunk()[0]:
            for decision in (json.loads(text) for [text] in texts):
                self.numbers.append(decision["seq"])
                if "request" in decision:
                    self.answered[self._nearest(decision["request"] - self.replayer.origin)] += 1
        return self.answered.total()

    def _nearest(self, time: float) -> float:
        """Return the request at a time that LSL's clock correction may have moved a little."""
        near = (round(time + shift, 2) for shift in (0, -0.01, 0.01))
        return next((each for each in near if each in self.asked), time)


def stages_of(usage: list[Hour]) -> list[Hour]:
    """Return the medians of up to three hours: just after the first, midway, and at the end."""
    span = min(3, (len(usage) - 1) // 2)
    starts = (1, (len(usage) - span + 1) // 2, len(usage) - span)
    return [Hour(*np.median(usage[start : start + span], axis=0)) for start in starts]


def faults_in(usage: list[Hour]) -> list[str]:
    """Return a phrase for each way in which these hours were not steady."""
    early, midway, late = stages_of(usage)
    faults = [
        f"{name} rose by {rise:.1f}"
        for name, limit in MAX_GROWTH.items()
        if (rise := getattr(late, name) - getattr(early, name)) > limit
    ]
    if late.megabytes - midway.megabytes > MAX_LATE_GROWTH_MB:
        faults.append("its memory still rose in the second half")
    # The CPU time stands for the step's time, which also holds the waits for a core.
    if late.cpu_seconds > MAX_SLOWING * early.cpu_seconds:
        faults.append("it slowed down")
    if max(hour.peak_megabytes for hour in usage) >= MAX_MEGABYTES:
        faults.append(f"it needed over {MAX_MEGABYTES} MB")
    if any(after.lessons <= before.lessons for before, after in pairwise(usage)):
        faults.append("it learned nothing for an hour")
    return faults


def live_a_day(hours: int, paradigm: str) -> tuple[dict[str, str], list[str]]:
    """Replay so many hours. Return the table's cells by their row, and what went wrong."""
    with ExitStack() as stack:
        day, usage = Day(paradigm, hours, stack), []
        for number in range(hours):
            usage.append(day.hour(number))
            figures = (f"{name}={value:.4g}" for name, value in usage[-1]._asdict().items())
            print(paradigm, number + 1, *figures, file=sys.stderr, flush=True)
        (sent, decoded, recorded), skipped = day.finish(), day.service.count("skipped_steps")
    early, midway, late = stages_of(usage)
    once = sum(day.answered[time] == 1 for time in day.asked)
    cells = {
        "Samples sent; not decoded; not recorded": f"{sent:,}; {sent - decoded}; {sent - recorded}",
        "Steps skipped": f"{skipped}",
        "Requests; answered once": f"{day.asked.total():,}; {once:,}",
        "Lessons of the calibrated model": f"{usage[-1].lessons:,}",
        "Its own memory, early; midway; late": (
            f"{early.megabytes:.0f}; {midway.megabytes:.0f}; {late.megabytes:.0f} MB"
        ),
        "Resident memory, the highest reading": f"{max(hour.peak_megabytes for hour in usage):.0f} MB",
        "A step, early; late": f"{early.step_seconds * 1e6:.0f}; {late.step_seconds * 1e6:.0f} µs",
        "CPU time an hour, early; late": f"{early.cpu_seconds:.1f}; {late.cpu_seconds:.1f} s",
        "Threads, early; late": f"{early.threads:.0f}; {late.threads:.0f}",
        "Descriptors, early; late": f"{early.descriptors:.0f}; {late.descriptors:.0f}",
        "The console's scripts, early; late": (
            f"{early.page_megabytes:.1f}; {late.page_megabytes:.1f} MB"
        ),
    }
    losses = {
        "samples were lost": not sent == decoded == recorded,
        "steps were skipped": skipped > 0,
        "a request was not answered just once": day.answered != day.asked,
        "a decision was lost": day.numbers != list(range(1, len(day.numbers) + 1)),
    }
    faults = [*(phrase for phrase, happened in losses.items() if happened), *faults_in(usage)]
    # Printed now, so that another paradigm's crash cannot cost this one's day.
    print(paradigm, cells, faults, file=sys.stderr, flush=True)
    return cells, [f"{paradigm}: {fault}" for fault in faults]


def main() -> None:
    """Run each paradigm's day in a process of its own. A table of all of them goes into the docs."""
    hours, paradigms = int(sys.argv[1]) if sys.argv[1:] else 24, sys.argv[2:] or PARADIGMS
    if hours < MIN_HOURS:
        sys.exit(f"Give at least {MIN_HOURS} hours, or there is nothing to compare.")
    with ProcessPoolExecutor(len(paradigms), get_context("spawn")) as pool:
        columns, faults = zip(*pool.map(partial(live_a_day, hours), paradigms), strict=True)
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    table = markdown_table([f"{hours} hours", *(f"`{name}`" for name in paradigms)], rows)
    if sys.argv[2:]:
        print(table)
    else:
        publish("day", table)
    if any(faults):
        sys.exit("\n".join(chain(*faults)))


if __name__ == "__main__":
    main()
