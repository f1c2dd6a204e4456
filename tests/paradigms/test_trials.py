"""What counts as a trial: `void`, `BAD_` annotations and uneven classes, wherever they are read."""

import json
from dataclasses import replace

import pytest

from bci_online.decoding.settings import DecoderSettings
from bci_online.decoding.trials import CONTRADICTED, DOUBLED
from bci_online.errors import BciError
from bci_online.paradigms.imagery.markers import find_trials
from bci_online.paradigms.imagery.scoring import rest_periods, score_answers
from bci_online.paradigms.p300.evaluation import P300Evaluation
from bci_online.paradigms.p300.markers import find_flashes, find_selections
from bci_online.recordings.read import read_recording
from bci_online.signals.recording import Marker, Protocol
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from tests.support.commands import invoke
from tests.support.files import save
from tests.support.signals import RATE, imagining, simulated_run, spelled, trained


def markers(*entries):
    return [Marker(*entry) for entry in entries]


def with_markers(recording, added):
    return replace(recording, markers=sorted([*recording.markers, *added], key=lambda m: m.time))


@pytest.mark.parametrize(
    ("given", "left_out"),
    [
        ([(0, "a"), (1, "void"), (6, "b")], ["voided", None]),
        ([(0, "a"), (6, "b"), (11, "void"), (12, "VOID")], [None, "voided"]),
        ([(0, "a"), (6, "trial"), (7, "void")], [None]),
        ([(0, "a"), (2, "b"), (3, "void")], ["voided", "voided"]),
        ([(0, "void"), (1, "a")], [None]),
        ([(0, "a"), (6, "b"), (20, "void all"), (21, "a")], ["voided", "voided", None]),
        ([(0, "a"), (3.5, "BAD_blink", 3), (6, "b"), (12, "a")], ["marked bad"] * 2 + [None]),
        ([(0, "a"), (4, "bad segment", 2), (6, "b"), (7, "BAD", 0)], [None, "marked bad"]),
        ([(0, "a"), (1, "badger")], [None, None]),
        ([(0, "a"), (6, "T3"), (7, "void")], [None]),
        ([(0, "a"), (3.99, "T3"), (8, "T0"), (9, "void")], [None]),
        ([(0, "a"), (4, "T0"), (4.5, "intend b"), (5, "BAD_", 1), (7, "void")], ["voided"]),
        ([(0, "a"), (1, "beep"), (4, "rest"), (5, "void")], ["voided"]),
        ([(0, "a"), (0.1, "A"), (6, "b"), (6, "badger")], [None, DOUBLED] * 2),
        ([(0, "a"), (0, "b"), (6, "trial"), (6, "b")], [CONTRADICTED] * 2 + [None]),
        ([(0, "a"), (0, "a"), (5, "void")], ["voided", DOUBLED]),
        ([(0, "a"), (0.05, "void"), (0.1, "b")], ["voided", None]),
    ],
)
def test_trials_are_left_out_as_the_markers_say(given, left_out):
    trials = find_trials(markers(*given), Protocol({"a": "a", "badger": "b"}, "T0", 4))
    assert [trial.left_out for trial in trials] == left_out


def test_selections_and_flashes_are_left_out_as_the_markers_say():
    def selection(start, ending="end"):
        flashes = [(start + i, f"flash {i % 2}") for i in range(1, 5)]
        return [(start, "select 2 0"), *flashes, (start + 5, ending)]

    given = [*selection(0), (6, "void all"), *selection(10, "void"), *selection(20), *selection(30)]
    given += [(21.5, "BAD_", 0.1), (30, "BAD_", 3.5), *selection(40), (46, "void")]
    given = sorted(markers(*given))
    causes = ["voided", "voided", None, "marked bad", None]
    assert [selection.left_out for selection in find_selections(given)] == causes
    counted = [flash.time for flash in find_flashes(given, {}) if not flash.left_out]
    assert counted == [22, 23, 24, 41, 42, 43, 44]


def test_rest_that_is_marked_bad_or_voided_is_no_rest(later_run):
    given = markers((0, "rest"), (3, "void all"), (4, "BAD", 2), (5, "rest", 2), (8, "rest", 2))
    assert rest_periods(replace(later_run, markers=given), "rest") == [(8, 10)]


@pytest.mark.parametrize("options", [[], ["--classes", "left=left,right=right"]])
@pytest.mark.parametrize(("text", "cause"), [("void", "voided"), ("BAD_blink", "marked bad")])
def test_evaluate_scores_only_the_trials_that_count(csp, later_run, tmp_path, text, cause, options):
    spoiled = [Marker(cue.time + 1, text, 0.5) for cue in later_run.markers[::6]]
    (tmp_path / "m.bci").write_bytes(csp.data)
    file = save(with_markers(later_run, spoiled), tmp_path / "run_raw.fif")
    done = invoke("evaluate", tmp_path / "m.bci", file, "--json", *options)
    result = json.loads(done.stdout)
    assert (result["correct"], result["trials"], result["left_out"]) == (8, 8, {cause: 4})
    assert f"{cause} (4)" in done.stderr


def test_bad_annotations_are_no_class_and_their_trials_are_counted_out(calibration, tmp_path):
    cues = [m for m in calibration.markers if m.text == "left"][:6]
    marked = with_markers(calibration, [Marker(m.time + 1, "BAD_muscle", 1) for m in cues])
    recording = read_recording(save(marked, tmp_path / "run_raw.fif"))
    manifest = trained(recording, rest="rest").manifest
    assert manifest.validation.trials == {"left": 6, "right": 12}
    assert "Trials left out: marked bad (6)." in manifest.warnings


def test_a_speller_leaves_out_and_counts_what_is_marked_bad(speller):
    recording = spelled(3, [4, 9, 20, 31])
    first, second = find_selections(recording.markers)[:2]
    marked = with_markers(recording, [Marker(0, "BAD_", first.flashes[-1][0] + 0.1)])
    assert second.flashes[0][0] > first.flashes[-1][0] + 1
    lost = f"Flashes left out: marked bad ({len(first.flashes)})."
    assert lost in trained(marked, "auto", paradigm="p300").manifest.warnings
    evaluation = P300Evaluation(speller, DecoderSettings())
    evaluation.add(marked)
    result = evaluation.result()
    assert (result["selections"], result["left_out"]) == (3, {"marked bad": 1})


def test_a_recording_with_every_trial_voided_is_refused_with_the_cause(calibration):
    with pytest.raises(BciError, match=r"voided \(24\)"):
        trained(with_markers(calibration, [Marker(1e4, "void all")]))


def test_always_answering_the_commonest_class_is_chance():
    score = score_answers("lr", [("l", "l")] * 25 + [("r", "l")] * 5)
    assert (score.balanced_accuracy, score.beyond_chance, score.bits_a_trial) == (0.5, False, 0)
    one_class = score_answers("lr", [("l", "l")] * 30)
    assert (one_class.beyond_chance, one_class.bits_a_trial) == (False, 0)
    two_of_four = score_answers("abcd", [("a", "a")] * 40 + [("b", "a")] * 40)
    assert (two_of_four.beyond_chance, two_of_four.bits_a_trial) == (False, 0)
    assert score_answers("lr", [("l", "l")] * 25 + [("r", "r")] * 5).beyond_chance


@pytest.mark.parametrize("early", [0, 2.5])
def test_commands_return_one_window_after_a_void(csp, early):
    samples, times = imagining([("left", 20)])
    decoder, decisions = csp.decoder(), []
    decoder.mark("trial 60", 3.0)
    split = round((5 - early) * RATE)
    decisions += decoder.push(samples[:split], times[:split])
    decoder.mark("void", 5.0)
    decisions += decoder.push(samples[split:], times[split:]) + decoder.flush("the end")
    [answer] = [d for d in decisions if d["kind"] == "trial"]
    assert (answer["label"], answer["reason"]) == (None, "cut short: the app voided it")
    first = next(d["time"] for d in decisions if d["kind"] == "command" and d["time"] > 3)
    assert first == pytest.approx(5 + csp.params.window_seconds + 0.6, abs=0.1)


def test_a_void_does_not_shorten_the_refractory_time(csp):
    samples, times = imagining([("left", 20)])
    decoder = csp.decoder(refractory_seconds=12)
    [command] = decoder.push(samples[:800], times[:800])
    decoder.mark("trial 60", 5.0)
    decoder.mark("void", 5.5)
    _, again = decoder.push(samples[800:], times[800:])
    assert again["time"] - command["time"] > 12


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"markers": []}, "has no trial of left, right"),
        ({"rate": 250.0}, "250 Hz"),
        ({"channels": tuple("abcdefgh")}, "old.xdf"),
        ({"protocol": Protocol({}, None, 1.0)}, "last 1 s"),
    ],
)
def test_an_earlier_recording_that_does_not_fit_is_a_warning(calibration, change, cause):
    old = replace(simulated_run(7, 5), name="old.xdf", **change)
    model = train([calibration], TrainingRequest(method="csp"), earlier=[old])
    [warning] = [w for w in model.manifest.warnings if "earlier recording is left out" in w]
    assert cause in warning


def test_an_earlier_speller_recording_that_does_not_fit_is_a_warning(copy_spelling, later_run):
    model = train([copy_spelling], TrainingRequest(paradigm="p300"), earlier=[later_run])
    assert any("has no labelled flashes" in warning for warning in model.manifest.warnings)
