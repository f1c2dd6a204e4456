import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from bci_online import load_model
from bci_online.recordings.read import read_recording
from tests.support.commands import invoke
from tests.support.lsl import Amplifier, Listener, marker_outlet
from tests.support.processes import Background, Server, repeat_until, unique, wait_for
from tests.support.signals import simulated_run

REQUEST = {"user": "../<b>Sam</b>", "paradigm": "imagery", "classes": ["left", "right"]}


def simulated_service(stack, home, name=None, speed=10):
    name = name or unique("sim")
    server = stack.enter_context(Server(home, "--stream", name))
    return server, start_simulator(stack, server, name, speed)


def start_simulator(stack, server, name, speed=10):
    options = [
        "--follow",
        f"{server.output}-cues",
        "--speed",
        speed,
        "--seed",
        1,
        "--strength",
        0.8,
    ]
    simulator = stack.enter_context(Background("simulate", "--name", name, *options))
    server.wait_for_state("streaming")
    return simulator


def test_the_simulated_user_is_calibrated_over_http_and_then_decoded_over_lsl(tmp_path, stack):
    server, _ = simulated_service(stack, tmp_path)
    cues = Listener(f"{server.output}-cues")
    started = server.call(
        "POST", "calibrations", {**REQUEST, "trials_per_class": 10, "rest_seconds": 1.5}
    )
    assert server.refused("POST", "calibrations", REQUEST)["code"] == "calibration_under_way"
    wait_for(lambda: 0 < server.call("GET", f"calibrations/{started['id']}")["progress"] < 1)
    result = server.calibration_result(started["id"])
    assert (result["state"], result["usable"], result["activated"]) == ("done", True, True)
    assert Counter(cues.texts()) == {"left": 10, "right": 10, "rest": 20}
    status = server.status
    assert (status["state"], status["model"], status["user"]) == (
        "decoding",
        result["model"],
        REQUEST["user"],
    )

    events = Listener(f"{server.output}-events")
    wanted = ["left", "right", "right", "left", "right", "left"] * 2
    for number, name in enumerate(wanted):
        server.call("POST", "markers", {"text": name})
        events.wait_for_decisions(number + 1)
    # On a busy machine a cue can reach the user late. One guesser in 50 gets this many right.
    assert sum(d["label"] == cue for d, cue in zip(events.decisions(), wanted, strict=True)) >= 10

    assert Path(result["recording"]).parent == tmp_path / "recordings"
    again = json.loads(
        invoke("train", result["recording"], "--out", tmp_path / "m.bci", "--json").stdout
    )
    assert (again["score"], again["trials"]) == (result["score"], result["trials"])
    assert "&lt;b&gt;Sam" in server.http.get(f"/api/models/{result['model']}/report").text

    second = server.call("POST", "calibrations", {**REQUEST, "rest_seconds": 0.5})
    assert (second["earlier"], second["trials_per_class"]) == (1, 10)
    model = server.call("GET", f"models/{server.calibration_result(second['id'])['model']}")
    assert (model["active"], model["trials"]) == (True, {"left": 10, "right": 10})
    assert len(load_model(tmp_path / "models" / f"{model['id']}.bci").manifest.trained_on) == 2
    stranger = server.call("POST", "calibrations", {**REQUEST, "user": "someone else"})
    assert (stranger["earlier"], stranger["trials_per_class"]) == (0, 20)


def test_a_calibration_waits_for_a_dead_source_and_repeats_the_lost_trial(tmp_path, stack):
    name = unique("sim")
    # In real time, so that the kill falls within the first trial however busy the machine is.
    server, simulator = simulated_service(stack, tmp_path, name, speed=1)
    request = {
        **REQUEST,
        "trials_per_class": 5,
        "trial_seconds": 8,
        "rest_seconds": 0.5,
        "method": "csp",
    }
    path = f"calibrations/{server.call('POST', 'calibrations', request)['id']}"
    wait_for(lambda: server.call("GET", path)["cue"] in ("left", "right"))
    simulator.process.kill()
    wait_for(lambda: server.call("GET", path)["message"].startswith("Paused"))
    start_simulator(stack, server, name)
    result = server.calibration_result(path.removeprefix("calibrations/"))
    assert result["result"]["trials"] == {"left": 5, "right": 5}
    texts = Counter(marker.text for marker in read_recording(Path(result["recording"])).markers)
    assert (texts["left"] + texts["right"], texts["void"]) == (11, 1)


@pytest.fixture
def client_cued(shared_server, stack):
    def start(recording, server=shared_server, **request):
        amplifier = stack.enter_context(Amplifier(recording))
        server.connect(amplifier)
        server.feed(amplifier, 0.5)
        server.wait_for_state("streaming")
        request = REQUEST | {"user": unique("user")} | request  # So that none has earlier ones.
        return server, amplifier, server.call("POST", "calibrations", request)["id"]

    return start


@pytest.mark.parametrize("restarts", [False, True])
def test_trials_count_and_keep_their_own_eeg_when_the_clock_starts_again(
    client_cued, stack, restarts
):
    first, second = simulated_run(1, 4), simulated_run(2, 5)
    server, amplifier, calibration = client_cued(first, cues="client", method="csp")
    path = f"calibrations/{calibration}"

    def give_trials(amplifier, markers):
        for cue in markers[::2]:
            server.feed(amplifier, cue.time)
            counted = sum(server.call("GET", path)["trials"].values())
            server.post_markers(amplifier, [cue])
            server.feed(amplifier, cue.time + 1)
            server.feed(amplifier, cue.time + 6.5)
            wait_for(lambda: sum(server.call("GET", path)["trials"].values()) > counted)  # noqa: B023

    give_trials(amplifier, first.markers)
    origin = amplifier.origin
    if restarts:
        amplifier.close()
        server.wait_for_state("stalled")
        amplifier = stack.enter_context(Amplifier(second, amplifier.name))
    amplifier.recording, amplifier.origin, amplifier.sent = second, origin + 1, 0
    give_trials(amplifier, second.markers)
    server.call("POST", f"{path}/finish")
    result = server.calibration_result(calibration)
    assert result["result"]["trials"] == result["trials"] == {"left": 9, "right": 9}
    recording = read_recording(Path(result["recording"]))
    cued = [run.samples[round(m.time * 160)] for run in (first, second) for m in run.markers[::2]]
    rows = [np.abs(recording.samples - sample).sum(axis=1).argmin() for sample in cued]
    np.testing.assert_allclose(recording.samples[rows], cued, rtol=1e-5)
    # On a busy machine, liblsl's estimate of a stream's clock can be milliseconds off.
    marked = [marker.time for marker in recording.markers]
    np.testing.assert_allclose(recording.times[rows], marked, rtol=0, atol=0.05)


def test_the_services_cues_do_not_wait_for_a_clock_that_has_stepped_back(client_cued):
    server, amplifier, calibration = client_cued(simulated_run(0, 30), cues="service")

    def send_until_cued(*cues):
        def cued():
            amplifier.send_more(0.1)
            return server.call("GET", f"calibrations/{calibration}")["cue"] in cues

        repeat_until(cued)

    send_until_cued("left", "right")
    amplifier.origin -= 500
    send_until_cued("rest")
    send_until_cued("left", "right")


def test_a_model_at_chance_is_stored_and_explained_but_not_activated(client_cued, csp):
    server, amplifier, calibration = client_cued(simulated_run(0, 10, strength=0), cues="client")
    server.activate(csp)
    server.post_markers(amplifier, amplifier.recording.markers)
    amplifier.send_until()
    wait_for(lambda: server.status["source"]["samples"] == amplifier.sent)
    server.call("POST", f"calibrations/{calibration}/finish")
    result = server.calibration_result(calibration)
    assert (result["state"], result["usable"], result["activated"]) == ("done", False, False)
    assert "not beyond chance" in result["message"]
    assert server.status["model"] == csp.id
    assert server.call("GET", f"models/{result['model']}")["usable"] is False
    assert len(read_recording(Path(result["recording"])).times) == amplifier.sent


def test_finishing_too_soon_is_refused_and_recording_goes_on(client_cued, calibration):
    server, amplifier, calibration_id = client_cued(calibration)
    finish = f"calibrations/{calibration_id}/finish"
    left, right = ([m for m in calibration.markers if m.text == name] for name in ("left", "right"))
    server.post_markers(amplifier, left)
    amplifier.send_until()
    wait_for(lambda: server.status["source"]["samples"] == amplifier.sent)
    assert "The class 'right' never occurs" in server.refused("POST", finish)["detail"]
    server.post_markers(amplifier, right[:3])
    assert (
        "12 of left, 3 of right, and each class needs 5" in server.refused("POST", finish)["detail"]
    )
    server.post_markers(amplifier, right[3:])
    server.call("POST", finish)
    result = server.calibration_result(calibration_id)
    assert (result["cues"], result["activated"]) == ("client", True)


def test_numeric_lsl_markers_are_mapped_and_the_count_ends_the_recording(
    tmp_path, stack, calibration
):
    name = unique("markers")
    markers, amplifier = marker_outlet(name, "int32"), stack.enter_context(Amplifier(calibration))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name, "--markers", name))
    assert markers.wait_for_consumers(30)
    amplifier.send_until(3)
    server.wait_for_state("streaming")
    request = {**REQUEST, "classes": {"769": "left", "770": "right"}, "trials_per_class": 12}
    calibration_id = server.call("POST", "calibrations", request)["id"]
    for marker in calibration.markers[
        ::2
    ]:  # The first is stamped the instant that recording began.
        markers.push_sample([769 if marker.text == "left" else 770], amplifier.origin + marker.time)
    amplifier.send_until()
    assert server.calibration_result(calibration_id)["result"]["trials"] == {
        "left": 12,
        "right": 12,
    }


def test_a_dead_signal_fails_the_calibration_and_keeps_the_recording(client_cued):
    flat = simulated_run(0, 5)
    flat.samples[:] = 0
    server, amplifier, calibration = client_cued(flat, cues="client", trials_per_class=5)
    server.post_markers(amplifier, flat.markers)
    amplifier.send_until()
    result = server.calibration_result(calibration)
    assert (result["state"], result["error"]["code"]) == ("failed", "signal_unusable")
    assert "flat" in result["message"]
    assert Path(result["recording"]).stat().st_size > flat.samples.size * 3


@pytest.mark.parametrize("by_ctrl_c", [False, True])
def test_cancelling_keeps_the_recording(client_cued, later_run, by_ctrl_c, tmp_path, stack):
    own = [stack.enter_context(Server(tmp_path, "--stream", "Nowhere"))] if by_ctrl_c else []
    server, amplifier, calibration = client_cued(later_run, *own, cues="client")
    path = Path(server.call("GET", f"calibrations/{calibration}")["recording"])
    amplifier.send_until(10)
    wait_for(lambda: server.status["source"]["samples"] == 1600)
    if by_ctrl_c:
        assert server.interrupt() == 0
    else:
        assert server.call("DELETE", f"calibrations/{calibration}")["state"] == "cancelled"
        assert server.status["calibration"] is None
    recording = read_recording(path)
    assert (len(recording.times), recording.warnings) == (1600, [])


def test_trials_count_only_if_training_will_take_them(client_cued):
    recording = simulated_run(0, 6)
    recording.samples[:, 3] = 0  # A dead channel is left out, and spoils nothing.
    recording.samples[-4 * 160, 0] = np.nan
    server, amplifier, calibration = client_cued(recording, cues="client", recipe='method = "csp"')
    path = f"calibrations/{calibration}"
    server.post_markers(amplifier, recording.markers)
    amplifier.send_until()
    wait_for(lambda: sum(server.call("GET", path)["trials"].values()) == 11)
    wait_for(lambda: "Paused" in server.call("GET", path)["message"])
    server.call("POST", f"{path}/finish")
    result = server.calibration_result(calibration)
    assert (result["result"]["method"], result["result"]["trials"]) == ("recipe", result["trials"])


def test_trials_that_a_dead_source_will_never_cover_do_not_count(client_cued, calibration):
    server, amplifier, calibration_id = client_cued(calibration, cues="client")
    server.post_markers(amplifier, calibration.markers)
    server.wait_for_state("stalled")
    assert (
        server.refused("POST", f"calibrations/{calibration_id}/finish")["code"] == "too_few_trials"
    )


def test_an_impossible_recipe_is_refused_before_recording(shared_server, stack, later_run):
    server, amplifier = shared_server, stack.enter_context(Amplifier(later_run, labels=[]))
    server.connect(amplifier)
    before = set(server.home.glob("recordings/*.xdf"))
    amplifier.send_until(5)
    server.wait_for_state("streaming")
    for recipe, cause in [
        ({"spatial": ["laplacian"]}, "needs electrode positions"),
        ("band = 3", "unknown keys band"),
    ]:
        assert (
            cause in server.refused("POST", "calibrations", REQUEST | {"recipe": recipe})["detail"]
        )
    assert set(server.home.glob("recordings/*.xdf")) == before
