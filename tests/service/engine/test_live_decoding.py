"""Real LSL in, real LSL out, through a real server."""

import json
import re
import time
from contextlib import suppress

import numpy as np
import pytest
from pylsl.util import LostError
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.support.commands import invoke
from tests.support.lsl import Amplifier, Listener, marker_outlet
from tests.support.processes import Background, Server, unique, wait_for
from tests.support.signals import decoded, simulated_run, trained


def test_real_eeg_over_lsl_gets_the_answers_of_decode_and_swaps_leave_no_hole(
    data, tmp_path, stack
):
    runs = [data / "physionet" / f"S007R{number}.edf" for number in ("04", "08", "12")]
    offline = {}
    for method in ("csp", "tangent"):
        path = tmp_path / f"{method}.bci"
        options = [
            "--method",
            method,
            "--classes",
            "T1=left,T2=right",
            "--trial-seconds",
            4,
            "--json",
        ]
        model_id = json.loads(
            invoke("train", *runs[:2], "--paradigm", "imagery", "--out", path, *options).stdout
        )["id"]
        invoke("models", "import", path, "--home", tmp_path)
        lines = map(json.loads, invoke("decode", path, runs[2], "--json").stdout.splitlines())
        offline[model_id] = [decision for decision in lines if decision["kind"] == "trial"]
    first, second = offline

    name = unique("replay")
    options = [
        "--stream",
        name,
        "--markers",
        f"{name}-markers",
        "--model",
        first,
        "--emit",
        "trial",
    ]
    server = stack.enter_context(Server(tmp_path, *options))
    labels, events, scores = (Listener(server.output + end) for end in ("", "-events", "-scores"))
    stack.enter_context(Background("replay", runs[2], "--name", name, "--speed", 8))
    for answered, model_id in [(5, second), (10, first)]:
        events.wait_for_decisions(answered)
        server.call("PUT", "active-model", {"id": model_id})
    live = events.wait_for_decisions(15)
    server.wait_for_state("stalled")

    expected = [offline[decision["model"]][i] for i, decision in enumerate(live)]
    assert {decision["model"] for decision in live} == {first, second}
    assert labels.texts() == [decision["label"] for decision in expected]
    assert labels.times == [decision["time"] for decision in live]
    for ours, theirs in zip(live, expected, strict=True):
        assert ours["scores"] == pytest.approx(theirs["scores"], abs=1e-3)
    everything = events.decisions(None)
    assert [decision["seq"] for decision in everything] == list(range(1, len(everything) + 1))

    assert scores.info.get_channel_labels() == ["left", "right"]
    np.testing.assert_allclose(np.sum(scores.pull(), axis=1), 1, atol=1e-5)
    assert scores.times[-1] - scores.times[0] > 121
    np.testing.assert_allclose(np.diff(scores.times), 0.04, atol=0.006)
    assert server.metric("samples_total") == 20_000


@pytest.fixture
def amplifier(stack, later_run):
    return stack.enter_context(Amplifier(later_run))


@pytest.fixture
def server(shared_server, amplifier, csp):
    shared_server.connect(amplifier)
    shared_server.activate(csp)
    return shared_server


def test_a_swap_within_a_trial_keeps_clients_and_the_new_model_answers(
    server, amplifier, calibration
):
    flipped = trained(calibration, "tangent", codes={"right": "right", "left": "left"})
    events, scores = Listener(f"{server.output}-events"), Listener(f"{server.output}-scores")
    server.feed(amplifier, 2.9)
    server.call("POST", "markers", {"text": "trial 4", "time": amplifier.origin + 3})
    server.feed(amplifier, 5.01)
    server.activate(flipped)
    server.feed(amplifier, 7)

    [answer] = events.wait_for_decisions(1)
    expected = decoded(flipped, amplifier.recording, "trial")[0]
    assert (answer["model"], answer["label"]) == (flipped.id, expected["label"])
    assert answer["scores"] == pytest.approx(expected["scores"], abs=1e-4)
    wait_for(lambda: scores.pull() and scores.times[-1] > amplifier.origin + 6.95)
    np.testing.assert_allclose(np.diff(scores.times), 0.04, atol=0.006)
    assert scores.info.get_channel_labels()[np.argmax(scores.values[-1])] == expected["label"]


def test_other_classes_replace_only_the_scores_outlet(server, amplifier):
    events, scores = Listener(f"{server.output}-events"), Listener(f"{server.output}-scores")
    server.call("POST", "markers", {"text": "trial 60", "time": amplifier.origin + 3})
    server.feed(amplifier, 5)
    server.activate(trained(simulated_run(1, 5, ("hands", "feet"))))
    assert events.wait_for_decisions(1)[0]["reason"] == "cut short: the model changed"
    with pytest.raises(LostError):
        wait_for(lambda: scores.pull() is None)
    assert Listener(f"{server.output}-scores").info.get_channel_labels() == ["feet", "hands"]


def test_a_mismatched_or_damaged_model_is_refused_while_the_old_one_runs_on(server, amplifier, csp):
    server.feed(amplifier, 3)
    fast = simulated_run(1, 5, rate=250)
    for model, cause in [
        (trained(simulated_run(1, 5, channels=10)), "CP3, CP4"),
        (trained(fast, "auto", recipe={"bands": [[60, 90]]}), "160 Hz, and .* 250 Hz"),
    ]:
        model_id = server.upload(model)
        assert re.search(cause, server.refused("PUT", "active-model", {"id": model_id})["detail"])
    (server.home / "models" / f"{model_id}.bci").write_bytes(b"PK\x03\x04")
    assert "cut short" in server.refused("PUT", "active-model", {"id": model_id})["detail"]
    steps = server.metric("steps_total")
    server.feed(amplifier, 5)
    assert server.metric("steps_total") == steps + 50
    assert server.status["model"] == csp.id


def test_markers_mean_the_same_over_lsl_and_http_and_reach_the_websocket(server, amplifier):
    name = unique("markers")
    markers, unknown = marker_outlet(name), server.metric("unknown_markers_total")
    server.call("PUT", "source", {"markers": name})
    assert markers.wait_for_consumers(30)
    with connect(server.address.replace("http", "ws") + "/api/events", proxy=None) as socket:
        markers.push_chunk([[b"\xff\xfe"], ["trial 4"]], [amplifier.origin + 3] * 2)
        server.call("POST", "markers", {"text": "left", "time": amplifier.origin + 3})
        wait_for(lambda: server.metric("unknown_markers_total") == unknown + 1)
        server.feed(amplifier, 7)
        events = []
        while sum(event.get("kind") == "trial" for event in events) < 2:
            events.append(json.loads(socket.recv(30)))
    first, second = (event for event in events if event.get("kind") == "trial")
    assert first["scores"] == second["scores"] != {}
    assert events[0]["type"] == "status"
    assert {event["type"] for event in events} == {"status", "cue", "scores", "decision"}


def test_after_a_hold_up_control_resumes_on_the_newest_data(tmp_path, stack, csp):
    name = unique("sim")
    stack.enter_context(Background("simulate", "--name", name, "--channels", 8, "--rate", 160))
    server = stack.enter_context(Server(tmp_path, "--stream", name))
    server.activate(csp)
    events = Listener(f"{server.output}-events")
    wait_for(lambda: server.metric("steps_total"))
    assert server.status["latency"]["end_to_end"] is not None
    server.call("POST", "markers", {"text": "trial 2"})
    server.suspend()
    time.sleep(5)  # The hold-up itself.
    server.resume()
    assert events.wait_for_decisions(1)[0]["label"] in csp.classes
    wait_for(lambda: server.status["latency"]["skipped_steps"] > 25)
    assert server.metric("lost_samples_total") == server.status["source"]["gaps"] == 0


def test_a_marker_with_no_time_is_passed_over(server, amplifier, csp):
    name = unique("markers")
    markers, events = marker_outlet(name), Listener(f"{server.output}-events")
    server.call("PUT", "source", {"markers": name})
    assert markers.wait_for_consumers(30)
    for stamp in (np.nan, amplifier.origin + 3):
        markers.push_sample(["trial 4"], stamp)
    server.feed(amplifier, 7.1)
    assert events.wait_for_decisions(1)[0]["label"] in csp.classes


def test_a_source_choice_that_cannot_work_changes_nothing(server, amplifier):
    server.feed(amplifier, 3)
    assert server.refused("PUT", "source", {"channels": "A,B,C"})["code"] == "bad_channels"
    assert server.refused("PUT", "source", {"stream": "", "wait": True})["code"] == "bad_request"
    server.feed(amplifier, 4)
    assert server.status["source"]["samples"] == 640


def test_a_trial_that_is_open_at_ctrl_c_is_answered_on_the_websocket(
    tmp_path, stack, amplifier, csp
):
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name))
    server.activate(csp)
    with connect(server.address.replace("http", "ws") + "/api/events", proxy=None) as socket:
        server.call("POST", "markers", {"text": "trial 600"})
        server.press_ctrl_c()
        assert "cut short: the service stopped" in [
            json.loads(text).get("reason") for text in until_closed(socket)
        ]


def until_closed(socket):
    with suppress(ConnectionClosed):
        yield from socket


def test_adaptation_is_switched_and_reset_over_http(server, amplifier, auto):
    state = server.call("GET", "adaptation")
    assert (state["enabled"], state["supported"], state["kept"]) == (True, False, False)
    server.activate(auto)
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 8)

    def answer():
        before = len(events.decisions())
        server.call("POST", "markers", {"text": "trial 4", "time": amplifier.origin + 3})
        server.feed(amplifier, amplifier.sent / 160 + 0.1)
        return events.wait_for_decisions(before + 1)[-1]["scores"]

    calibrated = answer()
    state = server.call("PUT", "adaptation", {"enabled": False})
    assert (state["enabled"], state["supported"]) == (False, True)
    assert answer() == answer() != calibrated
    server.call("DELETE", "adaptation")
    assert answer() == calibrated
