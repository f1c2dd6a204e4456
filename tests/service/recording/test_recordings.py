"""Nothing is lost, and what is recorded gives the live decisions again."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from bci_online.recordings.read import read_recording
from tests.support.commands import invoke
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import WINDOWS, Server, needs_file_limit, refusal, wait_for
from tests.support.signals import decoded, simulated_run, spelled


def serve(stack, home, recording, *options, **popen):
    amplifier = stack.enter_context(Amplifier(recording))
    options = ("--stream", amplifier.name, "--markers", "none", *options)
    server = stack.enter_context(Server(home, *options, **popen))
    return amplifier, server


def finished(server, recording_id, path):
    assert not server.call("POST", f"recordings/{recording_id}/finish")["under_way"]
    path.write_bytes(server.http.get(f"/api/recordings/{recording_id}").content)
    return read_recording(path)


def assert_same(live, again, origin):
    assert [(d["kind"], d["label"]) for d in again] == [(d["kind"], d["label"]) for d in live]
    for first, second in zip(live, again, strict=True):
        assert second["scores"] == pytest.approx(first["scores"], abs=1e-6)
        assert second["time"] + origin == pytest.approx(first["time"], abs=1e-6)


@pytest.mark.parametrize("rate", [160, 250])
def test_decode_reproduces_live_use_from_an_adapted_state(auto, csp, tmp_path, stack, rate):
    session = simulated_run(3, 12, rate=rate)
    session = replace(session, samples=session.samples * [1.4, *[1] * 7])
    amplifier, server = serve(stack, tmp_path, session, "--hold-seconds", 0.3)
    server.activate(auto)
    events = Listener(f"{server.output}-events")
    server.post_markers(amplifier, [m for m in session.markers if m.time < 48])
    server.feed(amplifier, 46.013)  # Within a trial, and within a step.
    before = len(events.wait_for_decisions(6) and events.decisions(None))
    recording_id = server.call("POST", "recordings")["id"]
    assert server.refused("POST", "recordings")["code"] == "recording_under_way"
    assert server.refused("DELETE", f"recordings/{recording_id}")["code"] == "recording_under_way"
    server.feed(amplifier, 76.9)
    server.post_markers(amplifier, [m for m in session.markers if 70 < m.time < 82])  # One is late.
    server.feed(amplifier, 110)
    server.call("DELETE", "adaptation")
    server.feed(amplifier, 150)
    server.activate(csp)
    server.post_markers(amplifier, [m for m in session.markers if m.time > 150])
    server.feed(amplifier)
    recording = finished(server, recording_id, tmp_path / "live.xdf")

    journal = [entry for entry in recording.journal if entry["type"] == "decision"]
    wait_for(lambda: len(events.decisions(None)) == before + len(journal))
    live = events.decisions(None)[before:]
    assert [entry["seq"] for entry in journal] == [decision["seq"] for decision in live]
    assert [e["model"] for e in recording.journal if e["type"] == "swap"] == [auto.id, csp.id]
    np.testing.assert_array_equal(recording.samples[-99:], session.samples[-99:].astype("f4"))
    streams, _ = pyxdf.load_xdf(tmp_path / "live.xdf")
    assert [s["info"]["type"][0] for s in streams] == ["EEG", "Markers", "Journal"]

    swap = amplifier.origin + 150 - recording.origin
    first = [d for d in decoded(auto, recording) if d["time"] < swap]
    second = [d for d in decoded(csp, recording) if d["time"] >= swap]
    assert {d["kind"] for d in first} == {"trial", "command"} and second
    assert_same(live, first + second, recording.origin)


def test_decode_reproduces_live_use_across_a_restart_of_a_resampled_source(csp, tmp_path, stack):
    amplifier, server = serve(stack, tmp_path, simulated_run(3, 2, rate=256))
    server.activate(csp)
    server.feed(amplifier, 1)
    recording_id = server.call("POST", "recordings")["id"]
    server.feed(amplifier, 9.01)
    amplifier.close()
    server.wait_for_state("stalled")
    again = stack.enter_context(
        Amplifier(amplifier.recording, amplifier.name, source_id=amplifier.source_id)
    )
    again.origin += 60
    server.feed(again)
    recording = finished(server, recording_id, tmp_path / "live.xdf")
    live = [entry for entry in recording.journal if entry["type"] == "decision"]
    assert live[-1]["time"] > again.origin
    assert_same(live, decoded(csp, recording), recording.origin)


def test_decode_reproduces_live_answers_across_a_step_back(csp, tmp_path, stack):
    session = simulated_run(3, 3)
    amplifier, server = serve(stack, tmp_path, session)
    server.activate(csp)
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 1)
    recording_id = server.call("POST", "recordings")["id"]
    for number, cue in enumerate(session.markers[::2]):
        server.feed(amplifier, cue.time)
        server.post_markers(amplifier, [cue])
        server.feed(amplifier, cue.time + 2)
        amplifier.origin -= 18 * (number == 2)
        server.feed(amplifier, cue.time + 6)
    live = events.wait_for_decisions(6)
    assert [d["label"] is None for d in live] == [False, False, True, False, False, False]
    again = decoded(csp, finished(server, recording_id, tmp_path / "live.xdf"), "trial")
    assert [d["label"] for d in again] == [d["label"] for d in live]
    for first, second in zip(live, again, strict=True):
        assert second["scores"] == pytest.approx(first["scores"], abs=1e-6)


def test_decode_reproduces_live_typing(speller, tmp_path, stack):
    session = spelled(3, [4, 17, 4], rounds=8)
    amplifier, server = serve(stack, tmp_path, session, "--layout", "english")
    server.activate(speller)
    server.call("PUT", "speller", {"text": "TH", "confidence": 0.95})
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 2)
    recording_id = server.call("POST", "recordings")["id"]
    server.post_markers(amplifier, session.markers)
    server.feed(amplifier)
    live = events.wait_for_decisions(3, "selection")
    recording = finished(server, recording_id, tmp_path / "live.xdf")
    assert_same(live, decoded(speller, recording), recording.origin)
    assert [r["paradigm"] for r in server.call("GET", "recordings")] == [None]
    server.call("DELETE", f"recordings/{recording_id}")
    assert server.call("GET", "recordings") == []


def test_after_a_kill_the_model_is_back_and_the_calibration_can_be_trained(
    calibration, csp, tmp_path, stack
):
    amplifier, server = serve(stack, tmp_path, calibration)
    server.activate(csp)
    server.feed(amplifier, 1)
    view = server.call("POST", "calibrations", {"user": "../sam", "cues": "client"})
    server.post_markers(amplifier, calibration.markers)
    server.feed(amplifier)
    wait_for(lambda: sum(server.call("GET", f"calibrations/{view['id']}")["trials"].values()) == 24)
    server.process.kill()
    server.process.wait()

    server = stack.enter_context(Server(tmp_path, "--stream", "Nowhere"))
    assert server.status["model"] == csp.id
    [kept] = server.call("GET", "recordings")
    assert (kept["id"], kept["user"], kept["paradigm"]) == (view["id"], "../sam", "imagery")
    assert (
        len(read_recording(tmp_path / "recordings" / f"{kept['id']}.xdf").times) == amplifier.sent
    )
    result = server.calibration_result(server.call("POST", f"recordings/{kept['id']}/train")["id"])
    assert result["activated"] and server.status["user"] == "../sam"
    assert {path.parent.name for path in tmp_path.glob("*/*")} == {"models", "recordings"}

    whole = (tmp_path / "recordings" / f"{kept['id']}.xdf").read_bytes()
    (tmp_path / "cut.xdf").write_bytes(whole[:-33])  # A kill in the middle of a write.
    assert json.loads(invoke("inspect", tmp_path / "cut.xdf", "--json").stdout)["samples"] >= 160


@needs_file_limit
def test_a_full_disk_is_named_and_decoding_goes_on(later_run, csp, tangent, tmp_path, stack):
    amplifier, server = serve(stack, tmp_path, later_run)
    server.activate(csp)
    server.feed(amplifier, 1)
    events = Listener(f"{server.output}-events")
    recording_id = server.call("POST", "recordings")["id"]
    calibration_id = server.call("POST", "calibrations", {"user": "a", "cues": "client"})["id"]
    path = tmp_path / "recordings" / f"{recording_id}.xdf"
    server.feed(amplifier, 5)
    wait_for(lambda: path.stat().st_size > 30_000)
    # Writes past this size fail, as on a full disk.
    server.limit_files(4000)
    server.post_markers(amplifier, later_run.markers)
    server.feed(amplifier)
    assert "free space" in wait_for(lambda: server.problems.get("recording_failed"))
    assert server.calibration_result(calibration_id)["error"]["code"] == "cannot_write"
    assert server.http.post("/api/models", content=tangent.data).status_code == 507
    assert [model["id"] for model in server.call("GET", "models")] == [csp.id]
    assert len(events.wait_for_decisions(12)) == 12
    assert len(read_recording(path).times) == 5 * 160
    server.limit_files(0)
    server.call("DELETE", "active-model")
    assert server.status["model"] is None


def test_two_swaps_at_once_and_a_second_service_harm_nothing(csp, tangent, tmp_path, stack):
    server = stack.enter_context(Server(tmp_path, "--stream", "Nowhere"))
    ids = [server.upload(csp), server.upload(tangent)] * 8
    with ThreadPoolExecutor(16) as pool:
        replies = list(
            pool.map(lambda i: server.http.put("/api/active-model", json={"id": i}), ids)
        )
    assert {reply.json().get("code") for reply in replies} == {None, "swap_under_way"}
    active = server.status["model"]
    assert active in [reply.json()["id"] for reply in replies if reply.is_success]
    assert json.loads((tmp_path / "active-model.json").read_text()) == {"id": active}
    assert "Another service is using" in refusal("serve", "--home", tmp_path, "--port", 0)
    if WINDOWS:  # It has no SIGTERM.
        server.press_ctrl_c()
    else:
        server.process.terminate()
    assert server.process.wait(30) == 0
