"""The service's own cues, when trials are voided or the link stalls."""

from dataclasses import replace
from pathlib import Path

import pytest

from bci_online import load_model
from bci_online.recordings.read import read_recording
from bci_online.recordings.xdf.writer import save_xdf
from bci_online.signals.recording import Protocol
from tests.service.calibration.test_calibration import REQUEST, simulated_service
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, repeat_until, wait_for
from tests.support.signals import simulated_run


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"trials_per_class": 5, "rest_seconds": 0.5, "method": "csp"}, {"left": 5, "right": 5}),
        ({"paradigm": "p300", "selections": 3, "items": 6, "rounds": 15}, {"selections": 3}),
    ],
)
def test_a_voided_trial_is_cued_again(tmp_path, stack, options, counts):
    server, _ = simulated_service(stack, tmp_path)
    cues = Listener(f"{server.output}-cues")
    started = server.call("POST", "calibrations", REQUEST | options | {"cues": "service"})

    def onsets():
        words = [text.split()[0] for text in cues.texts()]
        return [t for w, t in zip(words, cues.times, strict=True) if w in (*counts, "select")]

    server.call("POST", "markers", {"text": "void", "time": wait_for(onsets)[0] + 0.1})
    result = server.calibration_result(started["id"])
    assert (result["state"], result["trials"]) == ("done", counts)
    assert len(onsets()) == sum(counts.values()) + 1


def test_a_cue_that_a_stall_cuts_short_is_voided_though_its_eeg_comes_later(tmp_path, stack):
    amplifier = stack.enter_context(Amplifier(simulated_run(0, 30)))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name))
    amplifier.send_until(0.5)
    server.wait_for_state("streaming")
    request = REQUEST | {"cues": "service", "trial_seconds": 30}
    path = f"calibrations/{server.call('POST', 'calibrations', request)['id']}"

    def cued():
        amplifier.send_more(0.1)
        return server.call("GET", path)["cue"] in ("left", "right")

    repeat_until(cued)
    wait_for(lambda: server.call("GET", path)["cue"] == "rest")
    server.feed(amplifier, amplifier.sent / 160 + 35)
    repeat_until(cued)
    view = server.call("DELETE", path)
    assert view["trials"] == {"left": 0, "right": 0}
    texts = [marker.text for marker in read_recording(Path(view["recording"])).markers]
    assert texts[1:3] == ["void", "rest"]


def test_an_earlier_recording_is_read_with_its_own_models_map(tmp_path, stack):
    old, today = simulated_run(1, 10), simulated_run(2, 5)
    codes = {"left": "T1", "right": "T2", "rest": "T0"}
    markers = [marker._replace(text=codes[marker.text]) for marker in old.markers]
    (tmp_path / "recordings").mkdir()
    stored = replace(old, markers=markers, protocol=Protocol({}, None, None, calibration=False))
    save_xdf(tmp_path / "recordings" / "old.xdf", stored)
    amplifier = stack.enter_context(Amplifier(today))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name))
    request = {"user": "Sam", "classes": {"T1": "left", "T2": "right"}, "method": "csp"}
    trained = server.call("POST", "recordings/old/train", request)
    assert server.calibration_result(trained["id"])["usable"]

    amplifier.send_until(0.5)
    server.wait_for_state("decoding")
    request = {"user": "Sam", "cues": "client", "trials_per_class": 5}
    started = server.call("POST", "calibrations", request)
    server.post_markers(amplifier, today.markers)
    amplifier.send_until()
    result = server.calibration_result(started["id"])
    assert (result["state"], result["earlier"]) == ("done", 1)
    manifest = load_model(tmp_path / "models" / f"{result['model']}.bci").manifest
    assert not [warning for warning in manifest.warnings if "earlier" in warning]
