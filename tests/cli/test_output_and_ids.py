"""Standard output holds the result alone, and a model's id serves as its file does."""

import json
import subprocess
import sys

import pytest

from bci_online import BciError, load_model
from bci_online.service.models.store import ModelStore
from tests.support.commands import invoke, mistake
from tests.support.files import save

# The command, with a reader that prints in each way that a library can.
NOISY = """
import atexit, os, subprocess, sys
from bci_online.cli.main import main
from bci_online.recordings import read
early, real = sys.stdout, read.read_recording
def noisy(*arguments):
    print("by print")
    print("by a stream kept from before", file=early)
    os.write(1, b"by compiled code")
    subprocess.run([sys.executable, "-c", "print('by a child')"])
    atexit.register(print, "at exit")
    return real(*arguments)
read.read_recording = noisy
main()
"""


def test_whatever_a_library_prints_goes_to_standard_error(later_run, tmp_path):
    command = [
        sys.executable,
        "-c",
        NOISY,
        "inspect",
        save(later_run, tmp_path / "a.xdf"),
        "--json",
    ]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(result.stdout)["rate"] == 160
    for noise in ("by print", "kept from before", "by compiled code", "by a child", "at exit"):
        assert noise in result.stderr


def test_an_id_serves_as_a_model_file(csp, later_run, tmp_path, monkeypatch):
    ModelStore(tmp_path).add(csp)
    recording = save(later_run, tmp_path / "a.xdf")
    result = invoke("evaluate", csp.id, recording, "--home", tmp_path, "--json")
    assert json.loads(result.stdout)["trials"] == 12
    with pytest.raises(BciError, match="No stored model has the id"):
        load_model(csp.id)
    monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path))
    assert load_model(csp.id.upper()).data == csp.data


def test_a_wrong_option_is_named_as_it_is_typed():
    assert "--hold-seconds: it must be at most 60" in mistake(
        "decode", "m", "f", "--hold-seconds", 99
    )
