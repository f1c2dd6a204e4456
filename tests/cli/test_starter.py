"""The `starter` command, on the toy paradigm."""

import json

import numpy as np
import pytest

from bci_online.training.starter import faulty_channels
from tests.support.commands import invoke
from tests.support.processes import refusal, run
from tests.support.signals import with_samples
from tests.support.toy import register_toy, register_toy_without

MONTAGE = ("--channels", "C3,C4", "--rate", 250)


@pytest.fixture
def out(tmp_path, monkeypatch):
    register_toy(tmp_path / "site", monkeypatch)
    return tmp_path / "starter.bci"


def test_it_takes_a_file_with_no_markers_and_leaves_out_its_flat_channel(out, tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (2500, 4)) * [0, 1, 1, 1]
    file = tmp_path / "rest.csv"
    np.savetxt(file, samples, delimiter=",", header="C3,Cz,C4,Pz", comments="")
    options = ("--like", file, "--rate", 250, "--unit", "uV", "--user", "Sam", "--json")
    result = run("starter", "--paradigm", "toy", *options, "--out", out)
    summary = json.loads(result.stdout)
    assert (summary["channels"], summary["rate"], summary["user"]) == (["Cz", "C4"], 250, "Sam")
    assert (summary["starter"], summary["usable"], summary["method"]) == (True, None, "auto")
    assert "left out as flat or faulty: C3." in result.stderr


def test_one_from_channels_and_rate_is_never_shown_as_checked(out, tmp_path):
    options = ("--channels", "C3,-,C4", "--rate", 250, "--classes", "soft,loud")
    made = run("starter", "--paradigm", "toy", *options, "--out", out).stdout
    assert "2 channels at 250 Hz" in made and "Not checked: this is a starter" in made
    run("models", "import", out, "--home", tmp_path)
    assert "not checked (starter)" in run("models", "--home", tmp_path).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--channels", "C3,C4"), "both --channels and --rate"),
        ((*MONTAGE, "--unit", "uV"), "no recording for --unit"),
        ((*MONTAGE, "--classes", "T1=soft,T2=loud"), "only names"),
        (("--channels", "C3,c3", "--rate", 250), "share a label"),
        (("--channels", "C3,C4", "--rate", 60), "too slow for the tone"),
    ],
)
def test_a_mistake_gets_one_message_and_no_file(out, options, cause):
    assert cause in refusal("starter", "--paradigm", "toy", *options, "--out", out)
    assert not out.exists()


def test_a_paradigm_with_no_starter_is_sent_to_training(tmp_path, monkeypatch):
    register_toy_without("starter.py", tmp_path / "site", monkeypatch)
    message = refusal("starter", "--paradigm", "toy", *MONTAGE, "--out", tmp_path / "toy.bci")
    assert "train --paradigm toy" in message and "There is a starter for imagery" in message


def test_only_lasting_faults_leave_a_channel_out(calibration):
    def spoil(samples):
        samples[len(samples) // 2 :, 0] = 0
        samples[::50, 1] = np.nan
        samples[:, 2] *= 40
        samples[1000:1100, 3] = np.nan

    assert faulty_channels(calibration) == []
    assert faulty_channels(with_samples(calibration, spoil)) == list(calibration.channels[:3])
    dead = with_samples(calibration, lambda samples: samples.fill(0))
    assert faulty_channels(dead) == list(calibration.channels)


def test_an_ssvep_starter_is_scored_on_the_recording_that_it_is_like(tmp_path):
    file, model = tmp_path / "flicker.xdf", tmp_path / "ssvep.bci"
    invoke(
        "simulate",
        "--paradigm",
        "ssvep",
        "--trials",
        4,
        "--strength",
        1,
        "--seed",
        1,
        "--out",
        file,
    )
    made = invoke("starter", "--paradigm", "ssvep", "--like", file, "--out", model).stdout
    assert "those that the markers give" in made
    scored = invoke("evaluate", model, file, "--json")
    assert json.loads(scored.stdout)["accuracy"] == 1 and "flatters" not in scored.stderr
