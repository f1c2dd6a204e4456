"""What Windows and macOS do differently. Where it can be imitated, the test runs on every system."""

import io
import logging
import mimetypes
import os
import socket
import statistics
import struct
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest

from bci_online import files
from bci_online.api import server as api_server
from bci_online.cli import terminal
from bci_online.cli.platforms import allow_enough_open_files, expand_as_a_shell
from bci_online.errors import StorageError
from bci_online.service.settings import Settings
from bci_online.streams.wall_clock import unix_time
from tests.support.processes import WINDOWS, run, wait_for

windows_only = pytest.mark.skipif(not WINDOWS, reason="only Windows locks a file that is open")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    mimetypes.add_type("text/plain", ".js")  # As the registry has it on some machines.
    settings = Settings(home=tmp_path_factory.mktemp("home"), port=0, stream="No", markers="none")
    with api_server.serving(settings) as address:
        yield httpx.URL(address)


def get(address, path):
    return httpx.get(address.join(path), trust_env=False, timeout=60)


def test_the_api_s_page_gets_its_script_as_a_script(address):
    reply = get(address, "/static-offline-docs/swagger-ui-bundle.js")
    assert reply.headers["content-type"].startswith("text/javascript")


def test_clients_that_reset_their_connections_do_not_end_the_listening(address):
    linger = struct.pack("HH" if WINDOWS else "ii", 1, 0)
    for _ in range(100):
        with socket.create_connection((address.host, address.port), 30) as client:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
    assert wait_for(lambda: get(address, "/health").is_success)


def test_a_connection_too_many_is_dropped(address, monkeypatch):
    with monkeypatch.context() as patch, ExitStack() as clients:
        patch.setattr(api_server, "_MAX_SOCKETS", 3)
        for _ in range(4):
            last = clients.enter_context(socket.create_connection((address.host, address.port), 30))
        with suppress(ConnectionError):
            last.sendall(b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert last.recv(100) == b""
    assert get(address, "/health").is_success


@windows_only
def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    with path.open("rb") as reader:
        with pytest.raises(StorageError, match="Close any program that has it open"):
            files.write_atomically(path, b"new")
        assert list(tmp_path.iterdir()) == [path] and reader.read() == b"old"
        threading.Timer(0.1, reader.close).start()
        files.write_atomically(path, b"new")
    assert path.read_bytes() == b"new"


def test_redirected_output_is_utf_8_in_any_locale(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "en_US.ISO-8859-1")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    assert "سارا é.edf" in run("inspect", tmp_path / "سارا é.edf", check=False).stderr


def test_wildcards_are_expanded_and_nothing_else_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("run1.edf", "run[1].edf", "run2.edf"):
        (tmp_path / name).touch()
    unchanged = ["run[1].edf", "a$$b%%PATH%", "~sam", "*.xdf"]
    assert expand_as_a_shell(unchanged) == unchanged
    expanded = expand_as_a_shell(["run?.edf", "run[1]*", "~/a"])
    assert expanded == ["run1.edf", "run2.edf", "run[1].edf", f"{Path.home()}/a"]


def test_the_limit_on_open_files_is_raised_from_that_of_macos(stack):
    resource = pytest.importorskip("resource", reason="Windows has no limit on open files to raise")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    allow_enough_open_files()
    assert resource.getrlimit(resource.RLIMIT_NOFILE) == (1024, limits[1])


def test_lsl_s_settings_are_read_from_a_folder_in_any_alphabet(tmp_path, monkeypatch):
    own = Path(os.environ["LSLAPICFG"]).read_text("utf-8")
    (path := tmp_path / "سارا.cfg").write_text(own.replace("ID = ", "ID = sara"), "utf-8")
    monkeypatch.setenv("LSLAPICFG", str(path))
    monkeypatch.chdir(tmp_path)
    Path("lsl_api.cfg").write_text(own, "utf-8")  # If the test fails, LSL still stays here.
    code = (
        "from bci_online.streams.setup import load_liblsl; load_liblsl(); import pylsl;"
        "print(pylsl.StreamOutlet(pylsl.StreamInfo('a', source_id='a')).get_info().session_id())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).startswith("sara")


def test_a_paused_terminal_holds_up_no_thread_that_logs(monkeypatch):
    class Paused(io.StringIO):
        def write(self, text):
            assert released.wait(60)
            return super().write(text)

    def log(text):
        handler.handle(logging.makeLogRecord({"msg": text}))

    released, handler = threading.Event(), terminal._TerminalLogHandler()
    monkeypatch.setattr(sys, "stderr", screen := Paused())
    decoder = threading.Thread(target=lambda: [log("one"), log("two")])
    decoder.start()
    decoder.join(30)
    assert not decoder.is_alive() and screen.getvalue() == ""
    released.set()
    log("three")
    assert screen.getvalue() == "one\ntwo\nthree\n"


def test_the_wall_clock_is_read_without_ticks():
    def next_tick():
        start = unix_time()
        while (now := unix_time()) == start:
            pass
        return now - start

    assert unix_time() == pytest.approx(time.time(), abs=1)
    assert statistics.median(next_tick() for _ in range(21)) < 0.0005
