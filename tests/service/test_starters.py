"""Starters in the service: on request, and with `--paradigm`."""

import re
from dataclasses import replace

import pytest

from bci_online.paradigms.ssvep.simulation import flicker_run
from bci_online.signals.recording import Marker
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, refusal, repeat_until, run, unique, wait_for
from tests.support.signals import RATE, with_samples
from tests.support.toy import register_toy, register_toy_without

LABELS = ("C3", "Cz", "C4", "Pz")
REQUEST = {"user": "Sam", "paradigm": "toy"}


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    register_toy(tmp_path / "site", monkeypatch)


def eeg(flat=(), until=60):
    """A minute of EEG, in which the columns `flat` are flat `until` so many seconds."""
    recording = record_run(SimulatedUser(cap(8), RATE, 0.9, 1), [Marker(58.0, "left", 2.0)])
    samples = recording.samples[:, :4].copy()
    samples[: round(until * RATE), list(flat)] = 0
    return replace(recording, channels=LABELS, samples=samples)


def serve(home, name, *options):
    return Server(home, "--stream", name, "--markers", "none", *options)


def rename(server, labels):
    server.call("PUT", "source", {"channels": labels})
    wait_for(lambda: (server.status["source"] or {}).get("channels") == labels)


def active_channels(server):
    model = server.status["model"]
    return model and server.call("GET", f"models/{model}")["channels"]


def test_a_starter_is_made_on_request_and_stored_once(tmp_path, stack):
    server = stack.enter_context(serve(tmp_path, name := unique("amp")))
    assert server.refused("POST", "models/starter", REQUEST)["code"] == "no_signal"
    assert "choose from" in server.refused("POST", "models/starter", {"paradigm": "x"})["detail"]

    amplifier = stack.enter_context(Amplifier(eeg(flat=[0]), name))
    server.feed(amplifier, 2)
    made = server.call("POST", "models/starter", REQUEST)
    assert (made["channels"], made["user"], made["active"]) == (["Cz", "C4"], "Sam", False)
    assert "flat or faulty: C3." in made["warnings"][0]
    assert server.status["model"] is None

    rename(server, ["a1x", "a2x", "a3x", "a4x"])
    assert server.refused("POST", "models/starter", REQUEST)["code"] == "bad_channels"

    rename(server, list(LABELS))
    server.feed(amplifier, 4)
    assert server.call("POST", "models/starter", REQUEST)["id"] == made["id"]
    assert len(server.call("GET", "models")) == 1


def test_the_starter_follows_the_amplifier_until_the_user_chooses(tmp_path, stack, csp):
    with serve(tmp_path, name := unique("amp")) as earlier:
        earlier.activate(csp)
    server = stack.enter_context(serve(tmp_path, name, "--paradigm", "toy"))
    assert server.status["model"] is None
    events = Listener(f"{server.output}-events")

    amplifier = stack.enter_context(Amplifier(eeg(flat=[0], until=4), name))
    server.post_markers(amplifier, [Marker(1.0, "listen")])
    server.feed(amplifier, 3)
    wait_for(lambda: active_channels(server) == ["Cz", "C4"])
    server.feed(amplifier, 4)
    assert [answer["label"] for answer in events.wait_for_decisions(1)] == ["soft"]

    def mended():
        server.feed(amplifier, amplifier.sent / RATE + 0.2)
        return active_channels(server) == ["C3", "Cz"]

    repeat_until(mended)

    rename(server, ["1", "2", "3", "4"])
    assert "10-05 name" in wait_for(lambda: server.problems.get("starter_refused"))
    assert server.status["model"] is None
    rename(server, ["O1", "O2", "P3", "P4"])
    wait_for(lambda: active_channels(server) == ["O1", "O2"])
    wait_for(lambda: "starter_refused" not in server.problems)

    server.call("DELETE", "active-model")
    rename(server, list(LABELS))
    wait_for(lambda: "source_silent" in server.problems)
    assert server.status["model"] is None


def test_a_restart_replaces_only_a_starter_that_the_service_made(tmp_path, stack, monkeypatch):
    monkeypatch.setenv("BCI_ONLINE_PARADIGM", "Toy")
    usual = stack.enter_context(Amplifier(eeg()))
    other = stack.enter_context(Amplifier(eeg(), labels=["O1", "O2", "P3", "P4"]))
    with serve(tmp_path, usual.name) as server:
        server.feed(usual, 1)
        first = wait_for(lambda: server.status["model"])
    with serve(tmp_path, other.name) as server:
        assert server.status["model"] == first
        server.feed(other, 1)
        wait_for(lambda: active_channels(server) == ["O1", "O2"])
        chosen = server.call("POST", "models/starter", REQUEST)["id"]
        server.call("PUT", "active-model", {"id": chosen})
    with serve(tmp_path, usual.name) as server:
        wait_for(lambda: {"channels_missing", "source_silent"} <= set(server.problems))
        assert server.status["model"] == chosen


def test_a_paradigm_that_cannot_start_is_refused_at_once(tmp_path, csp, monkeypatch):
    start, model = ("serve", "--port", 0, "--home", tmp_path), tmp_path / "csp.bci"
    model.write_bytes(csp.data)
    assert "but --paradigm is toy" in refusal(*start, "--paradigm", "toy", "--model", model)

    register_toy_without("starter.py", tmp_path / "other-site", monkeypatch)
    with Server(tmp_path / "home", "--markers", "none", "--stream", unique("amp")) as server:
        refused = server.refused("POST", "models/starter", REQUEST)
    assert refused["code"] == "no_starter" and "imagery" in refused["detail"]
    (tmp_path / "settings.toml").write_text('paradigm = "toy"')
    assert "no starter for toy" in refusal(*start, "--config", tmp_path / "settings.toml")


def test_ssvep_answers_early_markers_and_keeps_a_starter_that_loses_a_channel(tmp_path, stack):
    targets = [2, 0, 1, 2, 1]
    clean = record_run(
        SimulatedUser(cap(16), RATE, 0.9, 1), flicker_run(targets, "flicker 13 21 17")
    )
    lost = clean.channels.index("CP3")
    recording = with_samples(clean, lambda samples: samples[round(7 * RATE) :, lost].fill(0))
    server = stack.enter_context(serve(tmp_path, name := unique("amp"), "--paradigm", "ssvep"))
    events = Listener(f"{server.output}-events")
    amplifier = stack.enter_context(Amplifier(recording, name))
    server.post_markers(amplifier, recording.markers)
    server.feed(amplifier, 2)
    assert "CP3" in wait_for(lambda: active_channels(server))
    for tenths in range(21, 270):  # Slowly enough for the service to check the contact meanwhile.
        server.feed(amplifier, tenths / 10)
    answers = events.wait_for_decisions(len(targets), "selection")
    assert [answers[n]["item"] for n in (0, 2, 3, 4)] == [2, 1, 2, 1]
    assert "channel_estimated" in server.problems and len(server.call("GET", "models")) == 1


def test_the_ssvep_demo_spells_with_no_calibration():
    output = run("demo", "--paradigm", "ssvep", "--headless").stdout
    # The demo's EEG is not seeded, so a letter may go wrong. Guessing gets one in 36.
    assert "a starter is active" in output and re.search(r"[345] of 5 new trials", output)
