"""What a day of use replaces or passes on is not kept."""

import gc
import weakref
from dataclasses import replace

import httpx
import numpy as np

import bci_online
from tests.support.lsl import Amplifier
from tests.support.processes import unique, wait_for


def test_no_old_decoder_marker_or_gap_piles_up(tmp_path, stack, auto, csp, later_run):
    dropouts = replace(later_run, times=later_run.times + np.floor(later_run.times) / 2)
    amplifier = stack.enter_context(Amplifier(dropouts))
    names = {"stream": amplifier.name, "markers": "none", "output": unique("out")}
    running = stack.enter_context(bci_online.serve(csp, home=tmp_path, port=0, **names))
    service = running._service
    amplifier.send_until(0.5)
    running.wait_until_decoding(60)
    httpx.post(f"{running.url}/api/recordings", trust_env=False).raise_for_status()

    stack.callback(gc.enable)
    gc.disable()  # Full collections are hours apart, and skip what the command has frozen.
    old = weakref.ref(service.engine.live.decoder)
    service.models.deliver(auto, activate=True)
    wait_for(lambda: old() is None, seconds=5)

    service.marker_router.take("level 1", amplifier.origin)
    amplifier.send_until(4)
    wait_for(lambda: service.engine.connection.ring.written == amplifier.sent)
    recording = service.recordings.requested
    recording.finish()
    assert b"level 1" in recording.path.read_bytes()
    assert recording.recorder.newest > amplifier.origin + 5
    assert not recording.recorder.markers
    assert not recording.recorder.has_gap(amplifier.origin + 1, amplifier.origin + 5)
