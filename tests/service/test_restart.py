"""What a restart keeps, also on a full disk."""

import os
import subprocess
import sys

import pylsl

from bci_online.recordings.xdf.writer import save_xdf
from bci_online.service.inputs.known_amplifiers import KnownAmplifiers
from bci_online.service.models.store import ModelStore
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, needs_file_limit, wait_for
from tests.support.signals import spelled


@needs_file_limit
def test_channel_names_and_the_model_outlast_a_restart_and_a_full_disk(
    tmp_path, stack, later_run, csp, tangent
):
    amplifier = stack.enter_context(Amplifier(later_run, labels=[]))
    names = list(later_run.channels)
    with Server(tmp_path, "--stream", amplifier.name) as server:
        server.upload(tangent)
        server.activate(csp)
        server.call("PUT", "source", {"channels": names})
    files = [tmp_path / "active-model.json", tmp_path / "amplifiers.json", *tmp_path.glob("*/*")]
    inodes = [path.stat().st_ino for path in files]

    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name, "--model", csp.id))
    assert wait_for(lambda: server.status["source"])["channels"] == names
    assert [path.stat().st_ino for path in files] == inodes  # Nothing was rewritten.
    server.limit_files(0)
    server.call("PUT", "active-model", {"id": tangent.id})
    assert server.status["model"] == tangent.id
    assert "free space" in server.problems["model_not_remembered"]
    assert ModelStore(tmp_path).active_id() is None


def test_names_are_kept_for_one_amplifier_only(tmp_path):
    def stream(name="amp", count=2, source_id="id"):
        return pylsl.StreamOutlet(
            pylsl.StreamInfo(name, "EEG", count, 250, "float32", source_id)
        ).get_info()

    ours, names = stream(), {"channels": ["C3", "C4"]}
    KnownAmplifiers(tmp_path).keep(ours, False, names)
    known = KnownAmplifiers(tmp_path)
    assert known.recall(stream(), False) == names
    for other in (stream(name="other"), stream(count=3), stream(source_id="other")):
        assert known.recall(other, False) == {}
    assert known.recall(stream(), True) == {}
    known.keep(ours, False, {"channels": None})
    known.keep(ours, True, names)
    assert (known.recall(ours, True), known.recall(stream(), False)) == (names, {})
    (tmp_path / "amplifiers.json").write_text("{")
    assert KnownAmplifiers(tmp_path).problem.code == "channels_not_kept"


def test_the_speller_types_while_a_stored_recording_trains(tmp_path, stack, speller, calibration):
    save_xdf(tmp_path / "recordings" / "old.xdf", calibration)
    session = spelled(3, [4], rounds=8)
    amplifier = stack.enter_context(Amplifier(session))
    server = stack.enter_context(
        Server(tmp_path, "--stream", amplifier.name, "--layout", "english")
    )
    server.activate(speller)
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 1)
    training = server.call("POST", "recordings/old/train")["id"]
    server.post_markers(amplifier, session.markers)
    server.feed(amplifier)
    [selection] = events.wait_for_decisions(1, "selection")
    assert server.call("GET", "speller")["text"] == selection["label"]
    assert server.call("DELETE", f"calibrations/{training}")["state"] == "cancelled"


@needs_file_limit
def test_a_kernel_runs_though_its_cache_cannot_be_written(tmp_path):
    code = (
        "import resource, numpy; from bci_online.dsp.gate import all_finite;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY));"
        "print(all_finite(numpy.ones(3)))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment
    )
    assert result.stdout == "True\n", result.stderr
