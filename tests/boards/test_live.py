"""BrainFlow's synthetic and playback boards, through real processes and real LSL."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from bci_online.boards import supervisor
from bci_online.boards.settings import BoardJob
from bci_online.recordings.read import read_recording
from bci_online.signals.recording import Marker
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import (
    WINDOWS,
    Background,
    Server,
    has_ended,
    needs_serial_ports,
    refusal,
    unique,
    wait_for,
)
from tests.support.signals import decoded, simulated_run, trained

pytest.importorskip("brainflow", reason="the extra `boards` is not installed")

RATE = 125  # A Cyton's with a Daisy, whose 32 columns have the time in the last but one.


def driver_of(command):
    [driver] = [
        child
        for child in psutil.Process(command.process.pid).children()
        if "bci_online.boards.driver" in child.cmdline()
    ]
    return driver


def wait_for_new_stream(server, before, state):
    old = before["source"] and before["source"]["uid"]
    wait_for(lambda: (now := server.status)["state"] == state and now["source"]["uid"] != old)


def test_board_is_an_amplifier_that_lets_go_at_ctrl_c():
    name = unique("board")
    with Background("board", "synthetic", "--name", name, "--channels", "Fz=Fpz,C3=-") as command:
        command.wait_for_log("Sending")
        listener = Listener(name)
        wait_for(lambda: len(listener.pull()) > 100)
        driver = driver_of(command)
        assert command.interrupt() == 0
        assert "released the board" in command.log and has_ended(driver)
    info = listener.info
    assert (info.type(), info.nominal_srate(), info.channel_count()) == ("EEG", 250, 15)
    assert info.get_channel_labels()[:3] == ["Fpz", "Cz", "C4"]
    assert set(info.get_channel_units()) == {"microvolts"}
    assert np.median(np.diff(listener.times)) == pytest.approx(1 / 250, rel=0.03)


@needs_serial_ports
def test_board_ends_with_the_cure_if_it_cannot_start(tmp_path):
    assert "Plug in the dongle" in refusal("board", "cyton", "--serial-port", tmp_path / "none")


def test_a_driver_that_hangs_is_replaced_and_a_sound_one_lets_go(monkeypatch, stack):
    monkeypatch.setattr(supervisor, "HUNG_SECONDS", 1.5)
    monkeypatch.setattr(supervisor, "RELEASE_SECONDS", 0.1)
    seen = []
    board = supervisor.Supervisor(BoardJob(board="synthetic", name=unique("board")), seen.append)
    board.start()
    stack.callback(board.stop)
    wait_for(lambda: seen)
    (hung := psutil.Process(board.process.pid)).suspend()
    wait_for(lambda: len(seen) > 2)
    assert [status.state for status in seen[:3]] == ["streaming", "reconnecting", "streaming"]
    assert "has hung" in seen[1].problem.message and has_ended(hung)
    monkeypatch.undo()
    if not WINDOWS:
        (terminated := board.process).terminate()
        wait_for(lambda: len(seen) > 3)
        assert terminated.returncode == 0
        wait_for(lambda: board.status.state == "streaming")
    board.stop()
    assert board.released and board.process.returncode == 0


def real_or_simulated_eeg():
    """Return a model, and a later run of the same person."""
    if folder := os.environ.get("BCI_ONLINE_TEST_DATA"):
        paths = (Path(folder, "openbci", f"p1-day1-run{n}_raw.fif") for n in (1, 2))
        first, second = map(read_recording, paths)
        return trained(first, codes={"1": "right", "2": "left"}, trial_seconds=2), second
    first, second = (simulated_run(seed, 10, rate=RATE) for seed in (1, 2))
    return trained(first, trial_seconds=2), second


def write_brainflow_file(path, samples, lost=()):
    """Stamp the rows as BrainFlow would on their arrival, which is four at a time."""
    table, number = np.zeros((len(samples), 32)), np.arange(len(samples))
    table[:, 0], table[:, 30] = 2 * number % 256, 1.7e9 + (number // 4 * 4 + 3) / RATE
    table[:, 1 : 1 + samples.shape[1]] = samples
    np.savetxt(path, np.delete(table, list(lost), axis=0), "%.6f", "\t")


def check_that_a_client_chooses_no_file(server, path):
    choice = {"board": "playback", "serial_number": "1"}
    assert server.refused("PUT", "board", choice)["code"] == "board_not_allowed"
    choice = {"board": "synthetic", "playback_file": str(path)}
    assert server.refused("PUT", "board", choice)["code"] == "bad_request"


def check_that_the_service_outlives_its_driver(server):
    # Start it again, so that a slow start of the service cannot use the file up.
    wait_for_new_stream(server, server.call("PUT", "board", {"board": "playback"}), "decoding")
    first = server.status
    driver_of(server).kill()
    assert "keeps trying" in wait_for(lambda: server.problems.get("board_crashed"))
    wait_for_new_stream(server, first, "decoding")
    assert server.status["source"]["source_id"] == first["source"]["source_id"]
    assert not [code for code in server.problems if code.startswith(("board", "source"))]


def check_that_the_driver_does_not_outlive_the_service(server):
    server.call("PUT", "board", {"board": "synthetic"})
    wait_for(lambda: server.status["board"]["state"] == "streaming")
    ranking = partial(server.call, "GET", "paradigms/suitability")
    wait_for(lambda: [row["fit"] for row in ranking() if "no EEG" in row["reason"]] == ["poor"] * 3)
    driver = driver_of(server)
    server.process.kill()
    wait_for(lambda: has_ended(driver))


def test_a_service_decodes_its_own_board_as_it_would_the_file(tmp_path, stack):
    """One service stands for several, since each takes seconds to start."""
    model, run = real_or_simulated_eeg()
    clip = slice(10 * RATE, 19 * RATE)
    run = replace(run, samples=run.samples[clip].round(6), times=np.arange(9 * RATE) / RATE)
    write_brainflow_file(tmp_path / "run.csv", run.samples, lost=[1050, *range(1070, 1100)])
    model.save(tmp_path / "model.bci")
    channels = [*run.channels, "AUX"]  # A name that is left out unless the user gives it.
    names = ",".join([*channels, *"-" * (16 - len(channels))])
    (config := tmp_path / "settings.toml").write_text(
        f"master_board = 'cyton-daisy'\nchannels = '{names}'\n"
        f"playback_file = '{tmp_path / 'run.csv'}'\nmodel = '{tmp_path / 'model.bci'}'"
    )
    job = BoardJob(board="playback", playback_file=tmp_path / "run.csv")
    twin = Amplifier(run, job.stream_name, source_id=job.source_id)  # As a second service's is.
    options = ("--board", "playback", "--config", config, "--markers", "none", "--no-adapt")
    server = stack.enter_context(Server(tmp_path / "home", *options))
    check_that_a_client_chooses_no_file(server, tmp_path / "run.csv")
    check_that_the_service_outlives_its_driver(server)
    recording = server.call("POST", "recordings", {})["id"]
    now = server.call("GET", "clock")["time"]
    cues = [{"text": "trial 2", "time": now + 1.5 + 0.5 * n} for n in range(5)]
    server.call("POST", "markers/batch", cues)
    wait_for(lambda: "board_stopped" in server.problems)
    source = server.status["source"]
    assert (source["samples"], source["gaps"]) == (9 * RATE - 31, 2)
    assert (source["channels"], source["source_id"]) == (channels, twin.source_id)

    # The service's recording tells on which of the file's samples each cue fell.
    heard = server.download(recording, tmp_path)
    onsets = [np.searchsorted(heard.times, m.time - 0.5 / RATE) for m in heard.markers]
    places = [np.abs(run.samples - heard.samples[i, :-1]).sum(axis=1).argmin() for i in onsets]
    in_file = replace(run, markers=[Marker(place / RATE, "trial 2") for place in places])
    live = [d for d in server.call("GET", "decisions") if d["kind"] == "trial"]
    expected = decoded(model, in_file, "trial", adapt=False)
    assert len(live) == 5 and live[0]["label"] in model.classes
    for ours, theirs in zip(live, expected, strict=True):
        assert ours["label"] == theirs["label"]
        assert ours["scores"] == pytest.approx(theirs["scores"], abs=1e-3)
    check_that_the_driver_does_not_outlive_the_service(server)
