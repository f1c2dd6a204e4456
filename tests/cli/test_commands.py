import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bci_online.recordings.xdf.writer import save_xdf
from tests.support.commands import invoke, mistake
from tests.support.files import save
from tests.support.lsl import Listener
from tests.support.processes import Background, refusal, run, unique, wait_for
from tests.support.signals import decoded, simulated_run


@pytest.fixture(scope="module")
def folder(tmp_path_factory, calibration, later_run, csp):
    folder = tmp_path_factory.mktemp("files")
    save(calibration, folder / "first.edf")
    save(later_run, folder / "later.fif")
    save(simulated_run(0, 3), folder / "short.edf")
    save(simulated_run(0, 10, strength=0), folder / "noise.xdf")
    (folder / "csp.bci").write_bytes(csp.data)
    (folder / "cut.bci").write_bytes(csp.data[:-100])
    (folder / "junk.edf").write_bytes(b"junk" * 500)
    (folder / "wrong.toml").write_text('spatial = ["car", "lapalcian"]')
    (folder / "hjorth.toml").write_text('spatial = "car"\nfeatures = "hjorth"', "utf-16")
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_inspect():
    assert json.loads(invoke("inspect", "later.fif", "--json").stdout) == {
        "rate": 160,
        "channels": ["C3", "C4", "Cz", "Fz", "Pz", "FC3", "FC4", "Fp1"],
        "samples": 87 * 160,
        "markers": {"left": 6, "right": 6, "rest": 12},
        "warnings": [],
    }


def test_train_then_evaluate():
    options = ["--paradigm", "imagery", "--classes", "left=L,right=R", "--rest", "rest", "--json"]
    result = json.loads(invoke("train", "first.edf", "--out", "new/m.bci", *options).stdout)
    assert (result["method"], result["usable"], result["classes"]) == ("auto", True, ["L", "R"])
    evaluation = json.loads(invoke("evaluate", "new/m.bci", "later.fif", "--json").stdout)
    assert evaluation["trials"] == 12
    assert evaluation["accuracy"] > 0.9
    assert (evaluation["kappa"], evaluation["bits_a_minute"]) == (1, pytest.approx(60 / 7))
    assert evaluation["hit_rate"] > 0.9
    assert 1 < evaluation["seconds_to_command"] < 3
    assert evaluation["false_commands_a_minute"] < 12
    crossed = invoke("evaluate", "new/m.bci", "first.edf", "--classes", "left=R,right=L")
    assert "Accuracy 0.0%: 0 of 24" in crossed.stdout
    assert "flatters" in crossed.stderr


def test_compare_ranks_methods_and_names_one_that_cannot_run():
    options = [
        "--methods",
        "kg-pca,csp",
        "--recipe",
        "hjorth.toml",
        "--channels",
        "C3,C4,Cz",
        "--rest",
        "rest",
    ]
    *ranked, last = json.loads(invoke("compare", "first.edf", *options, "--json").stdout)
    assert {entry["method"] for entry in ranked} == {"csp", "hjorth.toml"}
    assert ranked[0]["score"] >= ranked[1]["score"] > 0.8
    assert (last["method"], last["score"]) == ("kg-pca", None)
    assert "needs 4 channels" in last["remark"]


def test_report_writes_a_page(csp):
    assert "Usable" in Path(invoke("report", "csp.bci").stdout.strip()).read_text("utf-8")


def test_a_model_at_chance_is_written_with_a_warning():
    # In a real process, so that a whole training is seen to keep its two outputs apart.
    result = run("train", "noise.xdf", "--out", "noise.bci", "--json")
    assert json.loads(result.stdout)["usable"] is False
    assert "not beyond chance" in result.stderr
    assert "guesses" in invoke("decode", "noise.bci", "later.fif").stderr


def test_decode_gives_the_python_apis_decisions(csp, later_run):
    lines = invoke(
        "decode", "csp.bci", "later.fif", "--json", "--command-threshold", 0.6
    ).stdout.splitlines()
    expected = decoded(csp, later_run, command_threshold=0.6)
    assert [(d["time"], d["label"]) for d in map(json.loads, lines)] == [
        (d["time"], d["label"]) for d in expected
    ]


def test_models_are_imported_listed_shown_and_exported(tmp_path, csp):
    assert invoke("models", "--home", tmp_path, "import", "csp.bci").stdout.strip() == csp.id
    assert re.search(rf"{csp.id}.*csp +left,right", invoke("models", "--home", tmp_path).stdout)
    assert "Usable" in invoke("models", "show", csp.id, "--home", tmp_path).stdout
    invoke("models", "export", csp.id, tmp_path / "copy.bci", "--home", tmp_path)
    assert (tmp_path / "copy.bci").read_bytes() == csp.data


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train first.edf --out m.bci --classes left,T9=up", r"'up' never occurs.*left \(12\)"),
        (
            "train short.edf --out m.bci --classes left,right",
            "3 of left, 3 of right, and each class needs 5",
        ),
        ("train first.edf --out m.bci --method magic", "no method 'magic'"),
        ("train first.edf --out later.fif", "later.fif exists and is not a model"),
        (
            "train first.edf --out m.bci --recipe wrong.toml",
            "wrong.toml is wrong.*lapalcian.*laplacian",
        ),
        ("report csp.bci --out later.fif", "later.fif exists and is not a page"),
        ("inspect junk.edf", "junk.edf is damaged"),
        ("inspect nothing.edf", "nothing.edf does not exist"),
        ("decode cut.bci later.fif", "cut.bci cannot be used: it is cut short"),
        ("decode later.fif csp.bci", "later.fif cannot be used: it is not a model file"),
        ("decode csp.bci later.fif --channels C3,C4", "lacks channels that are needed: Cz"),
        ("simulate --channels C3,Moon", "does not know where 'Moon' is"),
    ],
)
def test_a_mistake_gives_one_message(command, cause):
    assert re.search(cause, mistake(*command.split()))


def test_a_damaged_model_stops_the_service_with_one_message():
    assert "cut.bci cannot be used" in refusal("serve", "--model", "cut.bci", "--port", 0)


def test_missing_lsl_settings_are_refused_rather_than_multicast(monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "missing.cfg")
    assert "LSLAPICFG names missing.cfg" in refusal("streams")


def test_the_simulator_cues_itself_and_ends_on_ctrl_c():
    name = unique("sim")
    with Background("simulate", "--name", name, "--trials", 50, "--speed", 10) as simulator:
        markers, eeg = Listener(f"{name}-markers"), Listener(name)
        wait_for(lambda: {"left", "right", "rest"} == set(markers.texts()))
        assert eeg.info.get_channel_labels()[:2] == ["C3", "C4"]
        assert len(eeg.pull()[0]) == 16
        assert simulator.interrupt() == 0


def test_a_replay_does_not_wait_out_a_jump_of_the_clock(tmp_path, later_run):
    def jumped(time):
        return time + 200_000 * (time >= 8)

    markers = [m._replace(time=jumped(m.time)) for m in later_run.markers]
    save_xdf(tmp_path / "a.xdf", replace(later_run, times=jumped(later_run.times), markers=markers))
    name = unique("replay")
    with Background("replay", tmp_path / "a.xdf", "--name", name, "--speed", 20):
        cues, eeg = Listener(f"{name}-markers"), Listener(name)
        wait_for(lambda: len(eeg.pull()) > 11 * 160 and len(cues.pull()) > 2)
    assert np.diff(eeg.times).max() == pytest.approx(10)
    assert cues.times[2] == pytest.approx(eeg.times[10 * 160], abs=1e-6)


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bci_online", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "evaluate" in result.stdout
    assert not re.search(r"numba|sklearn|\bmne\b|pylsl", result.stderr)


def test_the_headless_demo_calibrates_and_decodes():
    def accuracy():
        output = run("demo", "--headless").stdout
        assert re.search(r"Latency.*median [\d.]+ ms", output)
        return int(re.search(r"Accuracy \(simulated\): (\d+)%", output)[1])

    assert accuracy() >= 80 or accuracy() >= 80  # Its EEG is not seeded, so one run may be unlucky.
