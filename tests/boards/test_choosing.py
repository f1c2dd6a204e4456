"""Names, settings and errors. No test here starts a board."""

import json
import os
import sys
import threading
from dataclasses import replace

import pytest

from bci_online.boards import catalog, library, ports
from bci_online.boards.catalog import BOARDS, find_board
from bci_online.boards.failures import explain
from bci_online.boards.playback import count_samples
from bci_online.boards.session import Session
from bci_online.boards.settings import BoardJob, BoardSettings
from bci_online.errors import BciError
from bci_online.service.inputs import board as board_input
from bci_online.service.inputs.board import job_for_client
from bci_online.service.settings import configured_job, load_settings
from tests.support.processes import WINDOWS, needs_serial_ports, run

brainflow = pytest.importorskip("brainflow", reason="the extra `boards` is not installed")


def error_of(action, *arguments):
    with pytest.raises(BciError) as caught:
        action(*arguments)
    return f"{caught.value.code}: {caught.value.message}"


def test_each_board_has_brainflow_s_name_and_id():
    for board in BOARDS:
        assert find_board(brainflow.BoardIds(board.id).name) == board
        assert find_board(board.name.upper()) == find_board(str(board.id)) == board


@needs_serial_ports
def test_boards_lists_what_brainflow_describes():
    listed = {each["name"]: each for each in json.loads(run("boards", "--json").stdout)["boards"]}
    facts = {name: (b["channels"], b["rate"], b["needs"]) for name, b in listed.items()}
    assert facts["cyton-daisy"] == (16, 125, ["serial_port"])
    assert facts["muse-2"] == (4, 256, [])
    assert [name for name, (channels, *_) in facts.items() if not channels] == ["playback"]


def test_a_muse_s_fifth_input_is_sent_too():
    muse = library.describe(library.load_brainflow(), find_board("muse-s"))
    assert muse.labels == ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
    assert muse.eeg_rows == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("typed", "offered"), [("cytn", "cyton"), ("muse", "muse-s-athena"), ("OpenBCI", "ganglion")]
)
def test_an_unknown_name_gets_the_nearest(typed, offered):
    assert offered in error_of(find_board, typed).partition("nearest")[2]


def test_a_machine_without_brainflow_is_told_what_to_do(monkeypatch):
    monkeypatch.setattr(library, "find_spec", lambda name: None)
    monkeypatch.setattr(library.platform, "machine", lambda: "x86_64")
    assert "bci-online[boards]" in error_of(library.require_brainflow)
    if sys.platform == "linux":
        monkeypatch.setattr(library.platform, "machine", lambda: "aarch64")
        assert "no build that loads on Linux for aarch64" in error_of(library.require_brainflow)


def test_a_board_with_no_driver_for_this_system_is_refused(monkeypatch):
    other = "darwin" if WINDOWS else "win32"
    monkeypatch.setattr(catalog, "BOARDS", [replace(find_board("synthetic"), systems=(other,))])
    assert "only on" in error_of(BoardJob(board="synthetic").check)


def test_the_settings_file_holds_a_board(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text('Board = "Muse 2"\nserial-number = 1234\nchannels = "Right AUX=POz"')
    job = configured_job(load_settings({}, path))
    assert (job.kind.name, job.serial_number, job.channels) == ("muse-2", "1234", ["Right AUX=POz"])
    assert job.source_id.endswith(":muse-2:1234")


def test_each_file_that_is_played_is_another_amplifier():
    paths = ("ann.csv", "other/../ann.csv", "bob.csv")
    ann, again, bob = (BoardJob(board="playback", playback_file=p).source_id for p in paths)
    assert ann == again != bob and "ann" not in ann.partition("playback")[2]


@pytest.mark.parametrize(
    ("names", "defaults"),
    [("Fp1=Oz,C3=-", "Fp2, C4, P7, P8, O1, O2"), ("O1,O2", "O1, O2"), ("Fp1,Cz,-,-,-,-,-,-", None)],
)
def test_a_cyton_s_default_names_are_pointed_out_while_any_is_left(names, defaults):
    job = BoardJob(board="playback", master_board="cyton", channels=names.split(","))
    notes = Session(job, threading.Event(), print)._notes()
    assert [note.split(", are only")[0] for note in notes] == (
        [f"The board's own names, {defaults}"] if defaults else []
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"board": "cyton"}, "needs --serial-port"),
        ({"board": "playback"}, "needs --playback-file and --master-board"),
        ({"serial_port": "COM3"}, "--serial-port needs --board"),
        ({"board": "synthetic", "stream": "EEG"}, "Give one"),
    ],
)
@needs_serial_ports
def test_settings_that_cannot_work_are_refused(flags, words):
    assert words in error_of(lambda: configured_job(load_settings(flags)).check())


@needs_serial_ports
def test_a_client_chooses_no_file_host_or_other_path(monkeypatch, tmp_path):
    monkeypatch.setattr(board_input, "list_ports", lambda: [ports.SerialPort("COM7", "")])
    for board in BOARDS:
        if board.link in ("network", "file", "pins"):
            choice = BoardSettings(board=board.name)
            assert "board_not_allowed" in error_of(job_for_client, choice, None)
    choice = BoardSettings(board="cyton", serial_port=str(tmp_path))
    assert "board_port_missing" in error_of(job_for_client, choice, None)

    configured = BoardJob(board="cyton", serial_port="COM3", channels=["Fp1=Oz"])
    assert job_for_client(BoardSettings(board="Cyton"), configured) == configured
    moved = job_for_client(BoardSettings(board="cyton", serial_port="COM7"), configured)
    assert (moved.serial_port, moved.channels) == ("COM7", ["Fp1=Oz"])
    assert job_for_client(BoardSettings(board="synthetic"), configured).channels is None


@pytest.mark.skipif(WINDOWS, reason="Windows has no pseudo-terminal to stand for a port")
def test_a_port_s_fault_is_named(stack, tmp_path, monkeypatch):
    import serial

    def reserve(port):
        stack.enter_context(ports.reserved_port(str(port)))

    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "nothing"):
        assert "board_port_missing" in error_of(reserve, path)
    for end in (ends := os.openpty()):
        stack.callback(os.close, end)
    port = os.ttyname(ends[1])
    job = BoardJob(board="cyton", serial_port=port)
    assert "switch goes to PC" in explain(7, job).message
    with serial.Serial(port, exclusive=True):
        assert explain(2, job).code == "board_port_busy"
    reserve(port)
    assert "board_port_busy" in error_of(reserve, port)
    monkeypatch.setattr(ports.os, "access", lambda *_: False)  # Nothing is denied to root.
    assert "board_port_denied" in error_of(reserve, port)


@pytest.mark.parametrize(
    ("failure", "code"),
    [
        ("UNABLE_TO_OPEN_PORT_ERROR", "board_no_bluetooth"),
        ("BOARD_NOT_READY_ERROR", "board_no_answer"),
        ("UNSUPPORTED_BOARD_ERROR", "board_unsupported"),
        ("INVALID_ARGUMENTS_ERROR", "board_refused"),
    ],
)
def test_brainflow_s_codes_become_causes(failure, code):
    assert explain(brainflow.BrainFlowExitCodes[failure], BoardJob(board="muse-2")).code == code


def test_a_file_that_playback_would_misread_is_refused(tmp_path):
    path = tmp_path / "run.csv"
    assert "Cannot read" in error_of(count_samples, path, 3, "it")
    path.write_bytes(b"0\t1.5\t2\r\n\r\n1,2.5,3,\n")
    assert count_samples(path, 3, "it") == 2
    for row in (b"1\t2,5\t3", b"1\t2", b"a\tb\tc"):
        path.write_bytes(b"0\t1.5\t2\n" + row)
        assert "Line 2" in error_of(count_samples, path, 3, "it")
