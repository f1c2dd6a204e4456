"""One person's EEG and markers never reach another person's decoder, file or model."""

import signal
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from bci_online.recordings.read import read_recording
from bci_online.signals.recording import Marker
from tests.dialects.test_live_apps import windows
from tests.support.lsl import Amplifier, marker_outlet
from tests.support.processes import Background, unique, wait_for


@pytest.fixture
def server(shared_server):
    return shared_server


@pytest.fixture
def home(server):
    return server.home


def connect(server, amplifier, **choice):
    server.call("PUT", "source", {"stream": amplifier.name} | choice)
    server.feed(amplifier, 2)


def stored(home, recording_id):
    return read_recording(home / "recordings" / f"{recording_id}.xdf")


def test_a_twin_is_never_taken_but_a_restart_is_and_starts_a_new_file(
    server, home, stack, later_run
):
    ours = stack.enter_context(Amplifier(later_run))
    connect(server, ours)
    first = server.call("POST", "recordings")["id"]
    twin = stack.enter_context(Amplifier(later_run, ours.name, source_id=ours.source_id))
    server.call("GET", "streams")  # Both run for the second that this takes.
    ours.close()
    wait_for(lambda: "somebody else's" in server.problems.get("source_lost", ""))
    assert not twin._outlet.have_consumers()

    restarted = stack.enter_context(Amplifier(later_run, ours.name))
    server.feed(restarted, 3)
    assert restarted.source_id in server.problems["source_changed"]
    [second] = server.status["recordings"]
    server.call("POST", f"recordings/{second}/finish")
    assert [len(stored(home, file).times) for file in (first, second)] == [320, 480]

    [uid] = [s["uid"] for s in server.call("GET", "streams") if s["source_id"] == twin.source_id]
    connect(server, twin, stream=uid)
    assert server.status["source"]["uid"] == uid
    assert "source_changed" not in server.problems


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="It freezes a process.")
def test_a_takeover_from_a_frozen_sender_is_reported_and_undone_when_it_thaws(
    server, stack, later_run
):
    name = unique("sim")
    ours = stack.enter_context(Background("simulate", "--name", name, "--trials", 50))
    wait_for(lambda: any(stream["name"] == name for stream in server.call("GET", "streams")))
    server.call("PUT", "source", {"stream": name, "markers": f"{name}-markers"})
    wait_for(lambda: server.status["state"] == "streaming" and server.status["markers"])
    source, files = server.status["source"], [server.call("POST", "recordings")["id"]]

    def wait_for_new_file():
        files.append(wait_for(lambda: set(server.status["recordings"]) - set(files)).pop())

    ours.suspend()
    stack.callback(ours.resume)
    server.wait_for_state("stalled")
    other = stack.enter_context(Amplifier(later_run, name, source_id=source["source_id"]))
    other_app = marker_outlet(f"{name}-markers")
    other.send_until(3)
    wait_for_new_file()
    assert "without closing its link" in server.problems["source_changed"]
    assert "without closing" in wait_for(lambda: server.problems.get("markers_changed"))

    ours.resume()
    wait_for_new_file()
    assert server.status["source"]["uid"] == source["uid"]
    assert "somebody else's" in server.problems["source_changed"]
    wait_for(lambda: "somebody else's" in server.problems["markers_changed"])
    wait_for(lambda: not other_app.have_consumers())


def test_an_amplifier_chosen_by_source_id_is_followed_like_one_chosen_by_name(
    server, stack, later_run
):
    ours = stack.enter_context(Amplifier(later_run))
    namesake = stack.enter_context(Amplifier(later_run, ours.name))
    connect(server, ours, stream=ours.source_id)
    ours.close()
    wait_for(lambda: namesake.source_id in server.problems.get("source_lost", ""))
    restarted = stack.enter_context(Amplifier(later_run, ours.name))
    server.feed(restarted, 2)
    assert restarted.source_id in server.problems["source_changed"]

    chosen = stack.enter_context(Amplifier(later_run, ours.name, source_id=ours.source_id))
    server.feed(chosen, 2)
    assert "somebody else's" in server.problems["source_changed"]
    assert not namesake._outlet.have_consumers()


def test_a_second_marker_stream_is_named_and_taken_only_when_chosen(server):
    name = unique("app")
    ours = marker_outlet(name, source_id="shared")
    server.call("PUT", "source", {"markers": name})
    wait_for(lambda: server.status["markers"])
    twin = marker_outlet(name, source_id="shared")
    message = wait_for(lambda: server.problems.get("markers_ambiguous"))
    assert all(outlet.get_info().uid() in message for outlet in (ours, twin))
    server.call("GET", "streams")
    del ours
    wait_for(lambda: "markers_lost" in server.problems)
    assert not twin.have_consumers()
    server.call("PUT", "source", {"markers": name})
    assert twin.wait_for_consumers(60)


def test_an_apps_run_ends_with_its_amplifier_and_with_its_stream(server, home, stack, calibration):
    first, second = (stack.enter_context(Amplifier(calibration)) for _ in range(2))
    outlet = marker_outlet(name := unique("app"), kind="BCI_Essentials_Markers")
    connect(server, first, markers=name)
    first.play(outlet, windows(calibration, True))
    old = wait_for(lambda: server.status["recording"])
    server.feed(first)
    calibration_id = server.call("POST", "calibrations", {"user": "a", "cues": "client"})["id"]
    assert server.status["recordings"] == [old, calibration_id]
    for change in ({"unit": "mV"}, {"stream": second.name}):
        assert server.refused("PUT", "source", change)["code"] == "calibration_under_way"
    server.call("DELETE", f"calibrations/{calibration_id}")

    connect(server, second)
    second.play(outlet, [Marker(1, "Training Complete")])
    message = wait_for(lambda: server.problems.get("app_not_trained"))
    assert "another amplifier was chosen" in message and old in message
    second.play(outlet, windows(calibration, True)[:1])
    new = wait_for(lambda: server.status["recording"])
    assert new != old
    del outlet
    wait_for(lambda: not server.status["recordings"])
    assert len(stored(home, new).markers) == 1
    assert (server.status["calibration"], server.call("GET", "models")) == (None, [])


def test_a_corrected_unit_corrects_the_recording_too(server, home, stack, later_run):
    samples = later_run.samples.copy()
    samples[:320] = np.random.default_rng(0).normal(0, 60_000, (320, 8))
    amplifier = stack.enter_context(Amplifier(replace(later_run, samples=samples)))
    connect(server, amplifier)
    assert "taken as nV" in " ".join(server.status["source"]["notes"])
    recording_id = server.call("POST", "recordings")["id"]
    server.feed(amplifier, 6)
    assert "taken as" not in " ".join(server.status["source"]["notes"])
    server.call("POST", f"recordings/{recording_id}/finish")
    np.testing.assert_allclose(stored(home, recording_id).samples, samples[:960], rtol=1e-6)


def test_markers_on_another_clock_are_a_problem_until_one_fits(server, stack, later_run):
    amplifier, outlet = stack.enter_context(Amplifier(later_run)), marker_outlet(unique("app"))
    amplifier.origin = pylsl.local_clock() + 5000
    connect(server, amplifier, markers=outlet.get_info().name())
    for time, side in ((3602, "ahead of"), (-3598, "behind")):
        amplifier.play(outlet, [Marker(time, "trial 4")])
        message = wait_for(lambda: server.problems.get("clocks_differ"))
        assert f"{side} the EEG" in message
        assert f"{amplifier.origin + time:.1f} s" in message and amplifier.name in message
        amplifier.play(outlet, [Marker(2 * time, "trial 4")])
        wait_for(lambda old=message: server.problems["clocks_differ"] != old)
        amplifier.play(outlet, [Marker(2, "trial 4")])
        wait_for(lambda: "clocks_differ" not in server.problems)
