"""Making the starter for a montage, and how it decodes a user of whom it knows nothing."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bci_online.errors import BciError
from bci_online.model.saving import with_learning
from bci_online.model.summary import summarise
from bci_online.paradigms.imagery.simulation import cued_run
from bci_online.report.page import render_report
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.training.starter import make_starter
from benchmarks.cases import load_cases
from benchmarks.imagery_starter import NEW_FOR_EACH_RUN, answers_of, groups_of
from tests.support.commands import invoke, mistake
from tests.support.signals import RATE, accuracy, decoded, simulated_run, with_samples

EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


def starter(channels, classes=None, rate=RATE):
    return make_starter("imagery", channels.split(), rate, classes=classes)


@pytest.mark.parametrize(
    ("channels", "classes", "rate"),
    [
        ("C3 C4", "left right", 250),
        ("C4 Cz C3", "right left", 64),
        ("Fp1 Fp2 C3 C4 P7 P8 O1 O2", "769 770", 250),
        ("CP3 C3 F5 PO3 PO4 F6 C4 CP4", "left right", 256),
        (EPOC, "left right", 128),
        ("C3 Cz C4", "fists feet", 125),
        (" ".join(cap(70)), "left right up down", 160),
    ],
)
def test_it_follows_the_simulated_user_on_what_channels_there_are(channels, classes, rate):
    model = starter(channels, classes.split(), rate)
    user = SimulatedUser(channels.split(), rate, 0.9, 1)
    recording = record_run(user, cued_run(model.classes, 20 // len(model.classes), 4.0, 1))
    assert model.classes == classes.split() and len(model.channels) <= 21
    assert accuracy(model, recording) >= 0.85


def test_it_reads_neither_the_forehead_nor_channels_with_no_place():
    assert starter("Fp1 C3 AF7 E99 c4 Pz").channels == ["C3", "c4", "Pz"]


@pytest.mark.parametrize(
    ("channels", "classes", "rate", "code", "cause"),
    [
        ("TP9 AF7 AF8 TP10", None, 256, "bad_channels", "at or near C3.*C4.*There are TP9"),
        ("Fp1", None, 512, "bad_channels", "another paradigm"),
        ("O1 Oz O2", None, 250, "bad_channels", "motor cortex"),
        ("C3 Cz CP3", None, 250, "bad_channels", "at or near C4,"),
        ("C3 C4", ["fists", "feet"], 250, "bad_channels", "at or near Cz,"),
        ("ch1 ch2 ch3", None, 250, "bad_channels", "does not know where.*--channels"),
        ("C3 C4", None, 50, "bad_rate", "64 Hz or more"),
        ("C3 C4", ["left", "tongue"], 250, "bad_classes", "what tongue looks like"),
        ("C3 C4", ["left", "769"], 250, "bad_classes", "different movements"),
        ("C3 C4", ["left"], 250, "bad_classes", "two"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(channels, classes, rate, code, cause):
    with pytest.raises(BciError, match=cause) as refused:
        starter(channels, classes, rate)
    assert refused.value.code == code


def test_a_doubtful_montage_or_class_is_warned_of():
    assert starter("C3 Cz C4").manifest.warnings == []
    [far] = starter("P3 Pz P4").manifest.warnings
    [feet] = starter("C3 Cz C4", ["left", "feet"]).manifest.warnings
    assert "unlikely to work" in far and "more mistakes" in feet


def test_neither_a_channel_s_gain_nor_a_bridge_stops_it(later_run):
    def spoil(samples):
        samples[:, 0] *= 3
        samples[:, 3] = samples[:, 2]

    model = make_starter("imagery", later_run.channels, RATE)
    assert accuracy(model, with_samples(later_run, spoil)) >= 0.9


@pytest.mark.parametrize("labels", [False, True])
def test_it_is_sure_only_of_a_user_whom_labels_have_shown_to_be_clear(labels):
    def claimed(strength):
        recording = simulated_run(1, 20, strength=strength)
        model = make_starter("imagery", recording.channels, RATE)
        answers = decoded(model, recording, "trial", learn_from_labels=labels, step_seconds=0.2)
        return np.array([max(answer["scores"].values()) for answer in answers])

    absent, clear = claimed(0.0), claimed(0.9)
    assert absent[0] < 0.7 and clear[0] < 0.8  # It has hardly any baseline yet.
    if labels:
        assert absent[-15:].mean() < 0.6 and clear[-15:].mean() > 0.95
    else:
        assert absent.mean() < 0.72 and clear.max() < 0.9


def test_it_is_not_checked_even_after_labels_have_taught_it(later_run):
    model = make_starter("imagery", later_run.channels, RATE)
    decoder = model.decoder(learn_from_labels=True)
    for marker in later_run.markers:
        decoder.mark(marker.text, marker.time)
    columns = [later_run.channels.index(label) for label in model.channels]
    decoder.push(later_run.samples[:, columns], later_run.times)
    saved = with_learning(model, decoder.learned(), decoder.lessons, "Sam")
    summary = summarise(saved)
    assert (summary.starter, summary.usable, summary.score, summary.lessons) == (
        True,
        None,
        None,
        12,
    )
    assert summary.verdict.startswith("Not checked") and "no more than guessing" in summary.verdict
    assert "Starter report" in render_report(saved) and "Usable" not in render_report(saved)


def test_the_commands_make_one_and_score_it_on_the_simulator(tmp_path):
    file, model = tmp_path / "run.xdf", tmp_path / "starter.bci"
    invoke("simulate", "--trials", 5, "--strength", 0.9, "--seed", 1, "--out", file)
    make = ("starter", "--paradigm", "imagery", "--out", model)
    assert "motor cortex" in mistake(*make, "--channels", "TP9,AF7,AF8,TP10", "--rate", 256)
    assert not model.exists()
    assert "Not checked" in invoke(*make, "--like", file, "--classes", "left,right").stdout
    before = model.read_bytes()
    result = json.loads(invoke("evaluate", model, file, "--learn-from-labels", "--json").stdout)
    assert result["correct"] >= 9 and result["trials"] == 10 and model.read_bytes() == before


def test_cues_without_their_classes_get_the_same_answers(later_run):
    model = make_starter("imagery", later_run.channels, RATE)
    blind = [m if m.text == "rest" else m._replace(text="trial 4") for m in later_run.markers]
    assert decoded(model, replace(later_run, markers=blind)) == decoded(model, later_run)


def test_it_decodes_real_hands_about_as_well_as_it_claims(data):
    cases = groups_of(load_cases(data, "imagery"))["Left or right"]
    answers = [answer for case in cases for answer in answers_of(case, NEW_FOR_EACH_RUN)]
    right, claimed = np.mean(answers, axis=0)
    assert len(answers) == 225 and right >= 0.68 and abs(claimed - right) < 0.06
