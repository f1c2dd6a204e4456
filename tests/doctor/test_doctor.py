"""`doctor` finds each fault, survives it, and names nobody."""

import errno
import getpass
import json
import os
import shutil
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pylsl
import pytest
from packaging.requirements import Requirement

from bci_online.doctor import checkup, child, lsl, packages, storage
from bci_online.doctor.child import Outcome, run_in_child
from bci_online.doctor.finding import Finding, describe_error
from bci_online.service.settings import load_settings
from bci_online.streams import confinement
from bci_online.streams.discovery import summarise_stream
from bci_online.streams.outlets import signal_outlet
from bci_online.streams.setup import LOOPBACK_SETTINGS
from tests.support.processes import COMMAND

NAME = "Rosalind"  # It stands for whatever must stay out of a report.
CRASH = "import ctypes, os; os.write(2, b'Rosalind'); ctypes.string_at(0); os.abort()"


def ignore(package):
    pass


@pytest.fixture
def replace_module(tmp_path, monkeypatch):
    """Put a module in a library's place, for the processes that the test starts."""
    folder = tmp_path / NAME
    folder.mkdir()
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    return lambda name, code: (folder / f"{name}.py").write_text(code)


def doctor(*options):
    done = subprocess.run([*COMMAND, "doctor", *map(str, options)], capture_output=True, text=True)
    assert done.stderr == ""
    for name in (NAME, str(Path.home()), "127.0.0.1"):
        assert name not in done.stdout
    assert not {getpass.getuser(), socket.gethostname()} & set(done.stdout.split())
    return done.returncode, done.stdout


def test_a_sound_installation_passes_and_is_left_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_ONLINE_TOKEN", NAME)
    monkeypatch.setenv("BCI_ONLINE_USER", NAME)
    (home := tmp_path / NAME).mkdir()
    outlet = signal_outlet(NAME, NAME, "EEG", ["C3", "C4"], 250, "microvolts")
    status, text = doctor("--json", "--home", home)
    del outlet
    report = json.loads(text)
    checks = report["checks"]
    assert (status, report["ok"]) == (0, True), text
    assert {checks[name]["status"] for name in ("packages", "numba", "liblsl", "stream")} == {"ok"}
    assert checks["packages"]["details"]["pylsl"] == pylsl.__version__
    assert checks["stream"]["details"]["eeg_streams"] >= 1
    assert checks["settings"]["details"]["set"] == ["user", "token", "home"]
    assert not list(home.iterdir())


def test_it_runs_when_nothing_else_does(replace_module):
    replace_module("pydantic", "raise TypeError(__file__)")  # Even `--help` needs this one.
    replace_module("fastapi", CRASH)
    replace_module("numba", "raise OSError(f'{__file__}: version GLIBC_2.99 not found')")
    replace_module("pylsl", CRASH)
    replace_module("distributed", "raise ValueError(__file__)")
    status, text = doctor()
    words = " ".join(text.split())
    assert status == 1
    assert (
        "FAULT packages The check crashed" in words or os.name == "nt"
    )  # ctypes catches it there.
    assert "--no-deps fastapi==" in words
    assert "FAULT numba It cannot load or compile (OSError, GLIBC_2.99)" in words
    assert "FAULT liblsl" in words and "skipped stream" in words
    assert "skipped settings" in words and "FAULT data_folder" not in words
    assert "FAULT cluster distributed cannot be loaded (ValueError)" in words
    other = subprocess.run([*COMMAND, "serve"], capture_output=True, text=True)
    assert other.returncode == 1 and other.stderr.endswith("`bci-online doctor` gives the cure.\n")


def test_liblsl_is_not_blamed_for_numpy(replace_module):
    replace_module("numpy", "raise ImportError('DLL load failed')")
    outcome = run_in_child(lsl.check_liblsl)
    assert (outcome.failure, outcome.package) == ("failed (ImportError, DLL load failed)", "numpy")


def test_the_data_folder_is_the_one_that_the_service_would_use(tmp_path, monkeypatch):
    (config := tmp_path / "settings.toml").write_text("Home = '~/filed'")
    for _ in ("with the variable", "without it"):
        for home, file in [(None, None), (None, config), (tmp_path, config)]:
            ours = storage._data_folder(str(home or ""), str(file or ""))
            assert ours == load_settings({"home": home}, file).home
        monkeypatch.delenv("BCI_ONLINE_HOME", raising=False)


def test_a_check_that_hangs_is_ended(replace_module, monkeypatch):
    replace_module("numba", "import time; time.sleep(600)")
    monkeypatch.setattr(child, "TIME_LIMIT_SECONDS", 0.5)
    outcome = run_in_child(packages.check_numba)
    assert (outcome.finding, outcome.failure) == (None, "did not end within 0.5 s")


@pytest.mark.parametrize(
    ("old", "new", "part"), [("= machine", f"= {NAME}", ""), ("; lib", "lib", "in line 1")]
)
def test_settings_that_liblsl_rejects_are_a_fault(tmp_path, monkeypatch, old, new, part):
    path = tmp_path / f"{NAME}.cfg"
    path.write_text(LOOPBACK_SETTINGS.read_text().replace(old, new), "utf-8")
    monkeypatch.setenv("LSLAPICFG", str(path))
    log = run_in_child(lsl.check_liblsl).log
    found = lsl.rejected_settings(log)
    assert found.status == "fault" and part in found.summary
    assert NAME in log and NAME not in str(found)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_with_a_byte_order_mark_are_taken(tmp_path, monkeypatch, encoding):
    (path := tmp_path / "notepad.cfg").write_text(LOOPBACK_SETTINGS.read_text(), encoding)
    monkeypatch.setenv("LSLAPICFG", str(path))
    assert lsl.rejected_settings(run_in_child(lsl.check_liblsl).log) is None


def test_rejected_settings_stop_the_stream_and_a_needed_extra_is_a_fault(monkeypatch):
    def pretend(check, *arguments):
        assert check is not lsl.check_stream
        if check is packages.check_extra:
            return Outcome(Finding("absent", "It is not installed."))
        found = Finding("ok", "", details={"extras_needed": ["desktop"]})
        return Outcome(found, log="Error parsing config file")

    monkeypatch.setattr(checkup, "run_in_child", pretend)
    lines = []
    assert checkup.print_checkup(lines.append, as_json=False) == 1
    assert lines[-1] == "\nFaults: liblsl, desktop."


def test_a_service_cannot_take_the_stream_and_one_that_is_not_found_is_a_fault(monkeypatch):
    search, seen = confinement.resolve_streams, []

    def search_in_vain(seconds):
        seen.extend(summarise_stream(s) for s in search(seconds) if s.name() == lsl.PROBE_NAME)
        return []

    monkeypatch.setattr(confinement, "resolve_streams", search_in_vain)
    monkeypatch.setattr(lsl, "_SEARCHES_SECONDS", [1.5])
    found = lsl.check_stream(ignore)
    assert found.status == "fault" and "firewall" in found.cure
    assert {(each.role, each.usable) for each in seen} == {("output", False)}


@pytest.mark.parametrize(
    ("text", "summary"),
    [
        (None, "The settings file does not exist."),
        (f"port = 1\nuser = {NAME}", "The settings file is not valid TOML, at line 2."),
        (f"{NAME} = 1", "The settings file has a key that is unknown or repeated."),
        (f"port = '{NAME}'\nsend = ['{NAME}']", "These are wrong: send, port."),
        (f"board = '{NAME}'", "They name a board that is unknown."),
        (
            f"board = 'playback'\nplayback_file = '{NAME}'",
            "The board's settings do not go together.",
        ),
    ],
)
def test_wrong_settings_are_named_by_key_and_the_folder_is_still_checked(tmp_path, text, summary):
    path = tmp_path / f"{NAME}.toml"
    if text:
        path.write_text(text)
    found = storage.check_settings(ignore, "", str(path))
    assert (found.status, found.summary) == ("fault", summary)
    folder = storage.check_data_folder(ignore, str(tmp_path / "new"), str(path))
    assert folder.details["exists"] is False and not (tmp_path / "new").exists()


def test_a_data_folder_that_cannot_be_used(tmp_path, monkeypatch):
    def check(home=tmp_path):
        found = storage.check_data_folder(ignore, str(home), "")
        assert "--home" in found.cure and str(tmp_path) not in str(found)
        return found.status, found.summary

    (tmp_path / "models").touch()
    assert "leads to a file" in check(tmp_path / "models" / "below")[1]
    assert check()[1].startswith("Its folder models cannot be written")
    (tmp_path / "models").unlink()
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=3e7))
    assert check()[0] == "warning"

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert check() == ("fault", "Its disk is full.")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("need", "status", "cure"),
    [
        ("not-a-package>=1", "absent", '"bci-online[cluster]"'),
        ("numpy>=99", "fault", '"numpy>=99"'),
    ],
)
def test_an_extra_that_is_missing_or_too_old(monkeypatch, need, status, cure):
    monkeypatch.setattr(packages, "requirements", lambda extra: [Requirement(need)])
    found = packages.check_extra(ignore, "cluster")
    assert found.status == status and found.cure.endswith(cure)


def test_an_error_is_described_without_its_words():
    error = type(NAME, (RuntimeError,), {})(
        f"C:\\Users\\{NAME}\\lsl.dll or one of its dependencies"
    )
    error.__cause__ = PermissionError(errno.EACCES, NAME, NAME)
    assert (
        describe_error(error) == "RuntimeError, or one of its dependencies, PermissionError, EACCES"
    )
