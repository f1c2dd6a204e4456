"""Amplifiers that are missing, die, return changed, or misdescribe themselves."""

import time
from dataclasses import replace

import pylsl
import pytest

from tests.support.lsl import Amplifier, Listener, marker_outlet
from tests.support.processes import Background, Server, repeat_until, run, unique, wait_for
from tests.support.signals import decoded


def first_answer(server, amplifier):
    events = Listener(f"{server.output}-events")
    amplifier.send_until(7)
    server.call("POST", "markers", {"text": "trial 4", "time": amplifier.origin + 3})
    return events.wait_for_decisions(1)[0]


def test_a_missing_stream_is_one_message_and_trials_are_still_answered(tmp_path, csp):
    with Server(tmp_path, "--stream", "Nowhere") as server:
        server.activate(csp)
        labels = Listener(server.output)
        wait_for(lambda: "No EEG stream named 'Nowhere'" in server.problems["stream_missing"])
        assert (server.status["state"], len(server.problems)) == ("waiting", 1)
        assert server.refused("POST", "calibrations", {"user": "a"})["code"] == "no_signal"
        assert server.refused("PUT", "source", {"stream": "Elsewhere"})["code"] == "stream_missing"
        server.call("POST", "markers", {"text": "trial 1"})
        assert wait_for(labels.texts) == ["none"]
        assert server.interrupt() == 0
        assert server.log.count("No EEG stream named") == 1


def test_a_source_that_dies_stalls_and_resumes_with_its_channels_swapped(
    tmp_path, stack, csp, later_run
):
    amplifier = stack.enter_context(Amplifier(later_run))
    server = stack.enter_context(Server(tmp_path))
    server.activate(csp)
    events = Listener(f"{server.output}-events")
    server.call("POST", "markers", {"text": "trial 60", "time": amplifier.origin + 3})
    amplifier.send_until(5)
    wait_for(
        lambda: list(server.problems) == ["source_silent"] and server.status["state"] == "stalled"
    )
    amplifier.close()
    assert events.wait_for_decisions(1)[0]["reason"] == "source lost"
    assert (server.status["state"], list(server.problems)) == ("stalled", ["source_lost"])

    stack.enter_context(Amplifier(later_run))  # Another headset, which must not be taken.
    order = [1, 0, *range(2, 8)]
    swapped = replace(later_run, samples=later_run.samples[:, order])
    labels = [f"EEG {later_run.channels[i]}-REF" for i in order]
    answer = first_answer(server, stack.enter_context(Amplifier(swapped, amplifier.name, labels)))
    assert answer["scores"] == pytest.approx(
        decoded(csp, later_run, "trial")[0]["scores"], abs=1e-4
    )
    assert server.log.count("has stopped") == 1


def test_volts_unix_time_and_missing_labels_are_handled_and_said(tmp_path, stack, csp, later_run):
    amplifier = stack.enter_context(
        Amplifier(replace(later_run, samples=later_run.samples * 1e-6), labels=[])
    )
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name))
    server.activate(csp)
    events = Listener(f"{server.output}-events")
    amplifier.origin, cue = time.time(), pylsl.local_clock() + 3
    server.call("POST", "markers", {"text": "trial 40", "time": cue})
    amplifier.send_until(45)
    assert events.wait_for_decisions(1)[0]["label"] in csp.classes
    notes = " ".join(server.status["source"]["notes"])
    assert all(words in notes for words in ("no labels", "taken as V", "Unix time"))


def test_a_wrong_rate_is_named_and_not_decoded(tmp_path, stack, csp, later_run):
    amplifier = stack.enter_context(Amplifier(replace(later_run, times=later_run.times * 2)))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name))
    server.activate(csp)

    def named():
        amplifier.send_until(amplifier.sent / 160 + 0.02)
        return server.problems.get("wrong_rate")

    assert "160 Hz but delivers 80 Hz" in repeat_until(named)
    assert server.status["state"] == "streaming"


def test_two_amplifiers_are_listed_and_neither_is_chosen_until_one_is_named(
    tmp_path, stack, later_run
):
    first, second = (stack.enter_context(Amplifier(later_run)) for _ in range(2))
    server = stack.enter_context(Server(tmp_path))
    message = wait_for(lambda: server.problems.get("stream_ambiguous"))
    assert first.name in message
    assert second.name in message
    roles = {stream["name"]: stream["role"] for stream in server.call("GET", "streams")}
    assert (roles[first.name], roles[server.output]) == ("eeg", "output")
    assert any(
        first.name in line and "usable" in line for line in run("streams").stdout.splitlines()
    )
    assert server.refused("PUT", "source", {"markers": server.output})["code"] == "markers_unusable"

    server.call("PUT", "source", {"stream": second.name, "channels": ["C4", "C3"]})
    second.send_until(3)
    quality = wait_for(lambda: server.status["quality"])
    assert [(channel["label"], channel["verdict"]) for channel in quality] == [
        ("C4", "good"),
        ("C3", "good"),
    ]
    assert server.status["markers"] is None


def test_a_bad_channel_is_named_in_valid_json(tmp_path, stack, csp, later_run):
    samples = later_run.samples.copy()
    samples[400:, 0] = float("nan")
    amplifier = stack.enter_context(Amplifier(replace(later_run, samples=samples), unique("amp")))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name))
    server.activate(csp)
    server.feed(amplifier, 4)
    assert "C3" in wait_for(lambda: server.problems.get("signal_unusable"))
    assert "C3 holds values that are not numbers" in first_answer(server, amplifier)["reason"]
    amplifier.send_until(8)
    assert "C3" in wait_for(lambda: server.problems.get("channel_estimated"))
    assert server.status["quality"][0]["verdict"] == "not_finite"


def test_markers_are_mapped_to_eeg_whose_stamps_have_left_their_clock(
    tmp_path, stack, csp, later_run
):
    amplifier, app = stack.enter_context(Amplifier(later_run)), unique("app")
    outlet = marker_outlet(app)
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name, "--markers", app))
    server.activate(csp)
    events = Listener(f"{server.output}-events")
    wait_for(lambda: server.status["markers"] and server.status["source"])
    start = pylsl.local_clock()
    amplifier.origin = start - 1000

    def play_until(condition):
        repeat_until(lambda: amplifier.send_until(pylsl.local_clock() - start) or condition())

    play_until(lambda: pylsl.local_clock() > start + 10)
    outlet.push_sample(["trial 4"], start + 10)
    play_until(events.decisions)
    [decision] = events.decisions()
    assert decision["request"] == pytest.approx(amplifier.origin + 10, abs=0.2)
    assert decision["label"] == later_run.markers[2].text
    assert "1000.0 s behind" in server.problems["clocks_differ"]


def test_a_marker_app_that_hangs_gives_way_to_its_successor(tmp_path, stack):
    name = unique("sim")
    old = stack.enter_context(Background("simulate", "--name", name, "--trials", 50))
    server = stack.enter_context(
        Server(tmp_path, "--stream", "Nowhere", "--markers", f"{name}-markers")
    )
    wait_for(lambda: server.status["markers"])
    old.suspend()
    assert marker_outlet(f"{name}-markers").wait_for_consumers(60)
