"""What is learned is kept for its user and amplifier, in a real service."""

import signal
from pathlib import Path

import pytest

from bci_online.model.model import Model
from bci_online.service.learning.record import Record
from bci_online.signals.recording import Marker
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from tests.support.lsl import Amplifier
from tests.support.processes import Background, Server, unique, wait_for
from tests.support.signals import RATE
from tests.support.toy import register_toy

FIXTURES = Path(__file__).parents[2] / "fixtures"
EEG = record_run(SimulatedUser(cap(8), RATE, 0.9, 1), [Marker(98.0, "left", 2.0)])


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    register_toy(tmp_path / "site", monkeypatch)


def serve(home, stream, *options):
    return Server(home, "--stream", stream, "--markers", "none", *options)


def state(server):
    return server.call("GET", "adaptation")


def listen(server, amplifier, count):
    """Give the toy so many trials, and return its lessons after them."""
    start = amplifier.sent / RATE + 0.25
    server.feed(amplifier, start)  # After a long silence, the trials would be refused as overdue.
    server.post_markers(amplifier, [Marker(start + 1 + n, "listen") for n in range(count)])
    state(server)  # The decoder has had the markers once this returns.
    server.feed(amplifier, start + count + 2)
    return state(server)["lessons"]


def stored(home):
    return sorted(Record.unpack(path.read_bytes()).lessons for path in home.glob("*/*.learned"))


def choose(server, amplifier):
    server.call("PUT", "source", {"stream": amplifier.source_id})
    wait_for(lambda: (server.status["source"] or {}).get("source_id") == amplifier.source_id)


def activate_starter(server, user):
    model = server.call("POST", "models/starter", {"paradigm": "toy", "user": user})["id"]
    server.call("PUT", "active-model", {"id": model})
    return model


def calibrate(server, amplifier, user):
    server.feed(amplifier, amplifier.sent / RATE + 0.25)
    request = {"user": user, "paradigm": "toy", "cues": "client"}
    return server.call("POST", "calibrations", request)["id"]


def test_learning_survives_a_kill_a_full_disk_and_a_damaged_file(tmp_path, stack):
    amplifier, folder = stack.enter_context(Amplifier(EEG)), tmp_path / "learned"

    def start():
        return serve(tmp_path, amplifier.name, "--paradigm", "toy", "--user", "Zoë/..")

    def decoding(server):
        server.feed(amplifier, amplifier.sent / RATE + 1)
        wait_for(lambda: server.status["model"])
        return state(server)

    folder.write_text("A file in the folder's place fails every write, as a full disk does.")
    with start() as server:  # Leaving this block kills the process.
        assert (decoding(server)["kept"], listen(server, amplifier, 2)) == (True, 2)
        assert "Cannot write" in wait_for(lambda: server.problems.get("learning_not_kept"))
        assert (state(server)["kept"], listen(server, amplifier, 1)) == (False, 3)
        folder.unlink()
        assert listen(server, amplifier, 1) == 4
        wait_for(lambda: stored(tmp_path) == [4] and state(server)["kept"])
        assert not server.call("PUT", "adaptation", {"enabled": False})["enabled"]
        first = server.status["model"]

    for path in (*tmp_path.glob("models/*"), tmp_path / "active-model.json"):
        path.unlink()
    with start() as server:
        found = decoding(server)
        assert server.status["model"] != first, "the starter was not made again"
        assert (found["lessons"], found["enabled"], found["user"]) == (4, False, "Zoë/..")
        assert listen(server, amplifier, 1) == 4
        server.call("PUT", "adaptation", {"enabled": True})
        assert listen(server, amplifier, 1) == 5
        assert server.interrupt() == 0 and stored(tmp_path) == [5]

    [file] = folder.iterdir()
    file.write_bytes(damaged := file.read_bytes()[:200])
    with start() as server:
        assert (decoding(server)["lessons"], listen(server, amplifier, 1)) == (0, 1)
        [aside] = folder.glob("*.set-aside")
        assert aside.read_bytes() == damaged
        assert all(text in server.problems["learning_not_restored"] for text in ("cut", aside.name))
        wait_for(lambda: stored(tmp_path) == [1])
        assert server.call("DELETE", "adaptation")["lessons"] == 0
        assert list(folder.iterdir()) == [aside] and "learning_not_restored" not in server.problems


def test_learning_stays_with_its_user(tmp_path, stack):
    amplifier = stack.enter_context(Amplifier(EEG))
    server = stack.enter_context(serve(tmp_path, amplifier.name))
    assert server.refused("POST", "adaptation/model")["code"] == "no_model"
    server.feed(amplifier, 1)

    activate_starter(server, None)
    assert server.refused("POST", "adaptation/model")["code"] == "nothing_learned"
    assert listen(server, amplifier, 1) == 1
    assert not state(server)["kept"] and "--user" in state(server)["note"]
    saved = server.call("POST", "adaptation/model", {"user": "Kim"})
    assert (saved["user"], saved["lessons"], saved["active"]) == ("Kim", 1, False)
    server.call("DELETE", "active-model")
    activate_starter(server, None)
    assert state(server)["lessons"] == 0 and stored(tmp_path) == []

    server.activate(Model.load(FIXTURES / "format-1-auto.bci"))
    assert state(server)["supported"] and "earlier release" in state(server)["note"]

    sam = activate_starter(server, "Sam")
    assert listen(server, amplifier, 3) == 3
    assert server.refused("POST", "adaptation/model", {"user": "Kim"})["code"] == "another_user"
    server.call("PUT", "active-model", {"id": saved["id"]})
    assert (state(server)["user"], listen(server, amplifier, 1)) == ("Kim", 2)
    assert server.call("DELETE", "adaptation")["lessons"] == 1
    activate_starter(server, "Sam")
    assert state(server)["lessons"] == 3

    calibration = calibrate(server, amplifier, "Kim")
    assert listen(server, amplifier, 2) == 3
    server.call("DELETE", f"calibrations/{calibration}")
    assert listen(server, amplifier, 1) == 3 and "Kim" in state(server)["note"]
    server.interrupt()
    server = stack.enter_context(serve(tmp_path, amplifier.name))
    server.feed(amplifier, 1)
    assert listen(server, amplifier, 1) == 3 and "Kim" in state(server)["note"]
    assert server.call("PUT", "adaptation", {"enabled": True})["note"] is None
    assert listen(server, amplifier, 1) == 4

    server.call("DELETE", "active-model")
    wait_for(lambda: stored(tmp_path) == [4])
    server.call("DELETE", f"models/{sam}")
    assert stored(tmp_path) == []


def test_learning_stays_with_its_amplifier(tmp_path, stack):
    name = unique("amp")
    own = stack.enter_context(Amplifier(EEG, name, source_id="(0x1a2b, 0x3c4d)"))  # As OpenViBE's.
    server = stack.enter_context(serve(tmp_path, name, "--user", "Sam"))
    server.feed(own, 1)
    server.activate(Model.load(FIXTURES / "format-1-auto.bci"))
    calibration = calibrate(server, own, "Kim")
    server.feed(own, own.sent / RATE + 1)
    assert state(server)["enabled"], "a model of version 1 follows drift, whoever calibrates"
    server.call("DELETE", f"calibrations/{calibration}")

    activate_starter(server, None)
    assert (listen(server, own, 3), server.call("POST", "recordings")["user"]) == (3, "Sam")

    def replaced_by(amplifier):
        wait_for(lambda: (server.status["source"] or {}).get("source_id") == amplifier.source_id)
        server.feed(amplifier, 1)
        return state(server)["lessons"]

    own.close()
    with Amplifier(EEG, name) as stranger:
        assert (replaced_by(stranger), listen(server, stranger, 1)) == (0, 1)
    own = stack.enter_context(Amplifier(EEG, name, source_id="(0x5e6f, 0x7a8b)"))
    assert replaced_by(own) == 3

    twin = stack.enter_context(Amplifier(EEG, name, source_id="(0x1111, 0x2222)"))
    choose(server, twin)
    assert replaced_by(twin) == 0 and "name of its own" in state(server)["note"]
    choose(server, own)
    assert state(server)["lessons"] == 3 and stored(tmp_path) == [1, 3]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="It freezes a process.")
def test_what_a_stranger_taught_is_undone_once_the_own_stream_is_back(tmp_path, stack):
    name = unique("sim")
    own = stack.enter_context(
        Background("simulate", "--name", name, "--channels", 8, "--rate", RATE)
    )
    server = stack.enter_context(serve(tmp_path, name, "--paradigm", "toy", "--user", "Sam"))
    wait_for(lambda: server.metric("samples_total") > 2 * RATE and server.status["model"])
    server.call("POST", "markers", {"text": "listen"})
    wait_for(lambda: stored(tmp_path) == [1])

    source = server.status["source"]
    own.suspend()
    stack.callback(own.resume)
    server.wait_for_state("stalled")
    stranger = stack.enter_context(Amplifier(EEG, name, source_id=source["source_id"]))
    server.feed(stranger, 1)
    assert listen(server, stranger, 2) == 3, "it looks just like a restart"
    wait_for(lambda: stored(tmp_path) == [3])

    request = {"user": "Kim", "paradigm": "toy", "check": True}
    assert server.refused("POST", "calibrations", request)["code"] == "wrong_user"

    own.resume()
    wait_for(lambda: stored(tmp_path) == [1])
    assert (server.status["source"]["uid"], state(server)["lessons"]) == (source["uid"], 1)
