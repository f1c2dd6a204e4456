"""A real service with faulty outputs beside its real LSL streams."""

import json
import re
import threading
from contextlib import ExitStack

import httpx
import numpy as np
import pylsl
import pytest
from websockets.sync.client import connect

from bci_online.api.server import serving
from bci_online.outputs import health, lsl, queued
from bci_online.outputs.base import Output
from bci_online.service import service
from bci_online.service.monitoring.metrics import Timing
from bci_online.service.outputs import make_outputs
from bci_online.service.settings import Settings
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, unique, wait_for


class Faulty(Output):
    """Keeps what it is sent. It blocks while `gate` is clear, and raises while `broken` is set."""

    cure = "Plug it in."

    def __init__(self, name):
        self.name, self.broken, self.closed = name, False, False
        self.gate = threading.Event()
        self.gate.set()
        self.decisions, self.scores = [], []

    def _keep(self, kept, message):
        self.gate.wait()
        if self.broken:
            raise OSError("the cable is out")
        kept.append(message)

    def send_decision(self, decision, model):
        self._keep(self.decisions, dict(decision))
        decision["scores"].clear()  # No other output may see this.

    def send_scores(self, scores):
        self._keep(self.scores, scores)

    def close(self):
        self.closed = True


class InProcess(Server):
    """The service in this process, so that a test can give it outputs."""

    def __init__(self, stack, home, amplifier):
        self.output, self.amplifier = unique("out"), amplifier
        self.running = stack.enter_context(ExitStack())
        settings = Settings(
            home=home, port=0, output=self.output, stream=amplifier.name, markers="none"
        )
        self.address = self.running.enter_context(serving(settings))
        self.http = self.running.enter_context(
            httpx.Client(base_url=self.address, timeout=60, trust_env=False)
        )

    def run_trial(self, start):
        self.call("POST", "markers", {"text": "trial 2", "time": self.amplifier.origin + start})
        self.feed(self.amplifier, start + 3)

    def of_output(self, metric, **labels):
        pairs = ",".join(f'{key}="{value}"' for key, value in sorted(labels.items()))
        return self.metric(re.escape(f"output_{metric}{{{pairs}}}"))


@pytest.fixture
def start(stack, tmp_path, later_run, monkeypatch):
    monkeypatch.setattr(queued, "STALL_SECONDS", 0.5)
    monkeypatch.setattr(health, "SHOWN_SECONDS", 0.0)

    def start(*extra):
        monkeypatch.setattr(service, "make_outputs", lambda s: [*extra, *make_outputs(s)])
        for output in extra:
            stack.callback(output.gate.set)
        return InProcess(stack, tmp_path, stack.enter_context(Amplifier(later_run)))

    return start


def test_outputs_that_raise_or_block_spare_the_rest_and_are_reported_until_they_recover(start, csp):
    raising, blocking = Faulty("raising"), Faulty("blocking")
    raising.broken = True
    blocking.gate.clear()
    server = start(raising, blocking)
    server.activate(csp)
    events, scores = Listener(f"{server.output}-events"), Listener(f"{server.output}-scores")
    server.run_trial(3)
    server.run_trial(6)

    assert all(decision["scores"] for decision in events.wait_for_decisions(2))
    steps = server.metric("steps_total")
    wait_for(lambda: len(scores.pull()) == steps > 100)
    assert server.status["model"] == csp.id
    wait_for(lambda: {"output_failed", "output_stalled"} <= set(server.problems))
    assert re.search("'raising'.*the cable is out.*Plug it in", server.problems["output_failed"])
    assert re.search("'blocking'.*Plug it in", server.problems["output_stalled"])
    assert server.of_output("errors_total", output="raising") > steps
    assert server.of_output("backlog", output="blocking") > steps
    assert server.of_output("stalled", output="blocking") == 1

    raising.broken = False
    blocking.gate.set()
    server.run_trial(9)
    last = events.wait_for_decisions(3)[-1]
    wait_for(lambda: not any(code.startswith("output_") for code in server.problems))
    wait_for(lambda: last["seq"] in [decision["seq"] for decision in raising.decisions])
    wait_for(lambda: len(blocking.scores) == len(scores.pull()) == server.metric("steps_total"))
    np.testing.assert_allclose([s.probabilities for s in blocking.scores], scores.values, atol=1e-6)
    assert [d["seq"] for d in blocking.decisions][: last["seq"]] == [*range(1, last["seq"] + 1)]


def test_shutdown_delivers_queued_decisions_and_gives_up_on_a_blocked_output(start, csp, caplog):
    late, stuck = Faulty("late"), Faulty("stuck")
    late.gate.clear()
    stuck.gate.clear()
    server = start(late, stuck)
    server.activate(csp)
    server.run_trial(3)
    server.call("POST", "markers", {"text": "trial 600"})
    stop = queued.QueuedOutput.stop
    with pytest.MonkeyPatch.context() as patch:  # It recovers only once the shutdown is under way.
        patch.setattr(queued.QueuedOutput, "stop", lambda queue: (stop(queue), late.gate.set()))
        server.running.close()
    reasons = [decision.get("reason") for decision in late.decisions if decision["kind"] == "trial"]
    assert reasons == [None, "cut short: the service stopped"]
    assert not pylsl.resolve_byprop("name", server.output, timeout=0.5)
    assert late.closed and not stuck.closed
    assert "The output 'stuck' did not send its last" in caplog.text


def test_scores_are_timed_when_they_leave_and_their_outlet_is_opened_again(start, csp, monkeypatch):
    server = start()
    with monkeypatch.context() as patch:
        patch.setattr(lsl, "signal_outlet", lambda *_: 1 / 0)
        server.activate(csp)
        server.run_trial(3)
        wait_for(lambda: server.of_output("backlog", output="lsl-scores") == 0)
        assert "'lsl-scores'" in server.problems["output_failed"]
        assert server.metric("processing_seconds_count") == 0
    lost = server.metric("steps_total")
    server.run_trial(6)
    assert Listener(f"{server.output}-scores").info.get_channel_labels() == csp.classes
    wait_for(
        lambda: server.metric("processing_seconds_count") == server.metric("steps_total") - lost
    )
    assert "output_failed" not in server.problems


def test_broken_metrics_do_not_reach_the_decoder_or_the_websocket(start, csp, monkeypatch):
    monkeypatch.setattr(health, "SHOWN_SECONDS", 600.0)
    monkeypatch.setattr(Timing, "observe", lambda *_: 1 / 0)
    server = start()
    server.activate(csp)
    with connect(
        server.address.replace("http", "ws") + "/api/events", proxy=None, max_queue=None
    ) as socket:
        server.run_trial(3)
        while (event := json.loads(socket.recv(30))).get("kind") != "trial":
            pass
    assert event["label"] in csp.classes
    assert server.status["model"] == csp.id
    assert "'metrics'" in server.problems["output_failed"]
