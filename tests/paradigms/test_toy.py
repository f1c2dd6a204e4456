"""A paradigm that the package knows nothing of works through the commands and the service."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import refusal, run
from tests.support.toy import register_toy

HERE = Path(__file__).parent


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Register the toy for child processes, as installing a package with an entry point would."""
    register_toy(tmp_path / "site", monkeypatch)
    return monkeypatch


def test_it_trains_and_decodes_with_flags_of_its_own(installed, tmp_path):
    file, model = tmp_path / "tones.xdf", tmp_path / "toy.bci"
    run("simulate", "--paradigm", "toy", "--out", file, "--seed", 1)
    trained = run("train", file, "--paradigm", "toy", "--tone-width", 6, "--out", model).stdout
    assert "loud (8 tones)" in trained and "Usable: 100% of tones." in trained
    biased = run("decode", model, file, "--json", "--tone-bias", 20).stdout.splitlines()
    assert [json.loads(line)["label"] for line in biased] == ["loud"] * 16

    installed.delenv("PYTHONPATH")
    assert "toy" in refusal("decode", model, file)


def test_the_service_calibrates_it_and_answers(installed):
    output = run("demo", "--paradigm", "toy", "--headless").stdout
    assert "stored and active" in output and "4 of 4 new trials" in output


def test_it_passes_the_suite_of_every_paradigm(installed):
    installed.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")  # They take seconds to load.
    suite = [sys.executable, "-m", "pytest", HERE / "test_every_paradigm.py", "-k", "toy", "-q"]
    result = subprocess.run([*suite, "-p", "no:cacheprovider"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
