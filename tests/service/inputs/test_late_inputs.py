"""EEG and markers that arrive seconds after their stamps."""

import numpy as np
import pylsl
import pytest

from bci_online.service.inputs.marker_timing import MarkerTiming
from bci_online.signals.overrides import Overrides
from bci_online.streams.connection import Connection
from tests.support.lsl import Amplifier, Listener, marker_outlet
from tests.support.processes import Server, repeat_until, unique, wait_for


def test_a_link_that_begins_to_lag_is_answered_late_from_the_right_eeg_and_gives_no_scores(
    tmp_path, stack, csp, later_run
):
    amplifier, app = stack.enter_context(Amplifier(later_run)), unique("app")
    outlet = marker_outlet(app)
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name, "--markers", app))
    server.activate(csp)
    events = Listener(f"{server.output}-events")
    wait_for(lambda: server.status["markers"] and server.status["source"])
    cue = later_run.markers[2]
    amplifier.origin = pylsl.local_clock() - (cue.time - 8)
    server.feed(amplifier, cue.time - 8)
    steps = server.metric("steps_total")

    def play_late_until(condition):
        def play():
            amplifier.send_until(max(pylsl.local_clock() - amplifier.origin - 3, cue.time - 8))
            return condition()

        repeat_until(play)

    play_late_until(lambda: pylsl.local_clock() > amplifier.origin + cue.time)
    outlet.push_sample(["trial 3"], amplifier.origin + cue.time)
    play_late_until(events.decisions)
    [decision] = events.decisions()
    assert decision["request"] == pytest.approx(amplifier.origin + cue.time, abs=0.01)
    assert decision["label"] == cue.text
    assert list(server.problems) == ["stream_lags"]
    assert pylsl.local_clock() <= server.call("GET", "clock")["time"]
    assert server.metric("steps_total") == steps


@pytest.mark.parametrize(
    ("offsets", "words"),
    [
        ([-6, -6, -6], "6 s behind"),
        ([6, 6, 6], "6 s ahead of"),
        ([0, -6], None),
        ([-9, -6, -3], None),
        ([-6, -6, -6, 0], None),
    ],
)
def test_markers_that_are_steadily_seconds_off_are_a_problem(offsets, words):
    connection = Connection(pylsl.StreamInfo("amp", "EEG", 4, 250, "float32", "a"), Overrides())
    samples = np.random.default_rng(0).normal(0, 10, (250, 4)).astype(np.float32)
    connection.take(samples, pylsl.local_clock() + np.arange(-250, 0) / 250)
    timing = MarkerTiming()
    for offset in offsets:
        timing.see_from_stream(connection.now() + offset, connection)
    if words is None:
        assert timing.problem is None
    else:
        assert timing.problem.code == "clocks_differ"
        assert words in timing.problem.message and "clock of 'amp'" in timing.problem.message
