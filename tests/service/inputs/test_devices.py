"""Imitations of real amplifiers' streams, on real LSL, and mne-lsl as an independent peer."""

import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from bci_online.recordings.read import read_recording
from bci_online.signals.overrides import Overrides
from tests.support.files import as_raw
from tests.support.lsl import Amplifier, Listener, marker_outlet
from tests.support.processes import Server, unique, wait_for
from tests.support.signals import decoded, simulated_run, trained


@pytest.fixture(scope="module")
def server(shared_server, csp):
    shared_server.activate(csp)
    return shared_server


def imitate(device, run):
    """The samples and the stream's description."""
    eeg, labels, rows = run.samples, list(run.channels), np.arange(len(run.times))[:, None]
    motion = np.random.default_rng(0).normal(size=(len(rows), 6))
    trigger = np.isin(rows, [round(m.time * run.rate) for m in run.markers]) * 3.0
    return {
        "OpenBCI": (eeg + 40_000, {"labels": []}),
        "muse-lsl": (np.c_[eeg, 900 * motion[:, 0]], {"labels": [*labels, "Right AUX"]}),
        "Unicorn": (
            np.c_[eeg, motion, 0 * rows + 80, rows, 0 * rows + 1],
            {"labels": [], "kind": "Data"},
        ),
        "Emotiv": (
            np.c_[rows / 160, rows % 128, 0 * rows, eeg + 4200, trigger],
            {"labels": ["Timestamp", "Counter", "Interpolate", *labels, "HardwareMarker"]},
        ),
        "BioSemi": (
            np.c_[trigger, eeg - 9000],
            {"labels": ["Trig1", *(f"A{i + 1}" for i in range(8))]},
        ),
        "Brain Products": (
            np.c_[eeg, motion[:, 0], rows, trigger],
            {"labels": [*labels, "ACC_X", "SampleCounter", "DeviceTrigger"]},
        ),
        "eego": (eeg * 1e-6, {"labels": [f"Ch{i}" for i in range(8)]}),
        "OpenViBE": (eeg, {"kind": "signal", "unit": "unknown"}),
    }[device]


@pytest.mark.parametrize(
    "device",
    ["OpenBCI", "muse-lsl", "Unicorn", "Emotiv", "BioSemi", "Brain Products", "eego", "OpenViBE"],
)
def test_each_devices_stream_gives_the_clean_signals_answer(device, server, csp, later_run, stack):
    samples, description = imitate(device, later_run)
    amplifier = stack.enter_context(Amplifier(replace(later_run, samples=samples), **description))
    names = {"channels": list(later_run.channels)} if device == "BioSemi" else {}
    server.call("PUT", "source", {"stream": amplifier.name} | names)
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 7.5)
    server.post_markers(amplifier, later_run.markers[:1])
    expected = decoded(csp, later_run, "trial")[0]["scores"]
    assert events.wait_for_decisions(1)[0]["scores"] == pytest.approx(expected, abs=1e-3)
    assert len(server.status["source"]["channels"]) == 8


def test_a_muses_auxiliary_electrode_serves_a_model_from_its_file_and_is_remembered(
    tmp_path, stack
):
    run, labels = simulated_run(1, 8, channels=5), ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
    rows = np.c_[1.7e9 + run.times, run.samples]
    np.savetxt(
        tmp_path / "muse.csv",
        rows,
        "%.5f",
        ",",
        header=",".join(["timestamps", *labels]),
        comments="",
    )
    saved = read_recording(tmp_path / "muse.csv", Overrides(channels="TP9,AF7,AF8,TP10,POz"))
    model = trained(replace(saved, markers=run.markers))
    amplifier = stack.enter_context(Amplifier(run, labels=labels))
    options = (tmp_path, "--stream", amplifier.name, "--markers", "none")
    with Server(*options) as server:
        server.feed(amplifier, 1)
        assert any('"Right AUX=POz"' in note for note in server.status["source"]["notes"])
        server.call("PUT", "source", {"channels": "Right AUX=POz"})
    with Server(*options) as server:
        amplifier.go_on_with(run)
        server.feed(amplifier, 1)
        server.activate(model)
        events, recording = Listener(f"{server.output}-events"), server.call("POST", "recordings")
        server.feed(amplifier, 7.5)
        server.post_markers(amplifier, run.markers[:1])
        expected = decoded(model, replace(saved, markers=run.markers), "trial")[0]["scores"]
        assert events.wait_for_decisions(1)[0]["scores"] == pytest.approx(expected, abs=1e-3)
        server.call("POST", f"recordings/{recording['id']}/finish")
    [path] = tmp_path.rglob("*.xdf")
    for channels in (None, "Right AUX=POz", "TP9,AF7,AF8,TP10,POz"):
        own = read_recording(path, Overrides(channels=channels))
        assert own.channels == saved.channels == (*labels[:4], "POz")
        np.testing.assert_allclose(own.samples[-1], run.samples[amplifier.sent - 1], atol=1e-3)


def test_odd_marker_streams_keep_their_spacing_and_lose_nothing(server, later_run, stack):
    amplifier, name = stack.enter_context(Amplifier(later_run)), unique("markers")
    outlet = marker_outlet(name, rate=10_000)
    server.call("PUT", "source", {"stream": amplifier.name, "markers": name})
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 18)
    assert outlet.wait_for_consumers(60)
    unknown = server.metric("unknown_markers_total")
    outlet.push_chunk(
        [[b"trial 4"], [b"\xff\xfe"], [b"trial 4"]], [amplifier.origin + t for t in (3, 4, 10)]
    )
    requests = [decision["request"] - amplifier.origin for decision in events.wait_for_decisions(2)]
    assert requests == pytest.approx([3, 10], abs=0.003)
    assert server.metric("unknown_markers_total") == unknown + 1


PLAYER_AND_CLIENT = """
import sys, mne
from mne_lsl.lsl import StreamInlet, resolve_streams
from mne_lsl.player import PlayerLSL

path, name, output = sys.argv[1:]
inlet = StreamInlet(resolve_streams(30, name=output)[0])
inlet.open_stream(30)
with PlayerLSL(mne.io.read_raw(path, preload=True), 8, name=name, annotations=True):
    while '"trial"' not in (text := "".join(inlet.pull_sample(1)[0])) or '"label": null' in text:
        pass
print(text)
"""


@pytest.mark.skipif(not find_spec("mne_lsl"), reason="mne-lsl has no wheel for Intel Macs")
def test_mne_lsl_plays_to_it_and_receives_from_it(server, later_run, tmp_path):
    name, path = unique("player"), tmp_path / "run_raw.fif"
    as_raw(later_run).crop(0, 7.9).save(path, verbose="error")
    server.call("PUT", "source", {"stream": name, "markers": f"{name}-annotations", "wait": True})
    command = [sys.executable, "-c", PLAYER_AND_CLIENT, path, name, f"{server.output}-events"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert f'"label": "{later_run.markers[0].text}"' in result.stdout, result.stderr
    wait_for(lambda: server.status["state"] == "stalled")
