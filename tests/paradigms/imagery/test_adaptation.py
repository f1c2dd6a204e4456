"""Drift, rest, and a returning user."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online.decoding.settings import DecoderSettings
from bci_online.model.model import Model
from bci_online.paradigms.imagery.evaluation import ImageryEvaluation
from bci_online.paradigms.imagery.scoring import score_answers
from bci_online.signals.recording import Marker
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from tests.support.signals import (
    RATE,
    accuracy,
    decoded,
    imagining,
    simulated_run,
    trained,
    with_samples,
)


def c3_gains_half(samples):
    samples[:, 0] *= 1.5


def left_scores(decoder, samples, times):
    scores = []
    decoder.on_scores = lambda time, probabilities, rest: scores.append(probabilities[0])
    decoder.push(samples, times)
    return np.array(scores)


def test_a_change_of_gain_is_adapted_away_over_trials():
    model = trained(simulated_run(1, 20, strength=0.25), "auto")
    drifted = with_samples(simulated_run(2, 20, strength=0.25), c3_gains_half)
    truth = np.array([marker.text for marker in drifted.markers[::2]])
    adapted, fixed = (
        np.mean((truth == [d["label"] for d in decoded(model, drifted, "trial", adapt=adapt)])[10:])
        for adapt in (True, False)
    )
    assert adapted >= max(fixed + 0.15, 0.85)


@pytest.mark.parametrize(
    "plan", [[("left", 4), ("rest", 2), ("right", 4), ("rest", 2)] * 25, [("rest", 300)]]
)
def test_a_change_of_gain_is_adapted_away_without_markers(auto, plan):
    samples, times = imagining(plan)
    clean = left_scores(auto.decoder(adapt=False), samples, times)[-1500:]
    c3_gains_half(samples)
    adapted, fixed = (
        left_scores(auto.decoder(adapt=on), samples, times)[-1500:] for on in (True, False)
    )
    assert abs(adapted.mean() - clean.mean()) < abs(fixed.mean() - clean.mean()) / 2


@pytest.mark.parametrize("cued", [False, True])
def test_a_minute_of_left_is_not_adapted_away(auto, cued):
    decoder = auto.decoder()
    for time in range(0, 60, 4) if cued else []:
        decoder.mark("trial 4", time)
    scores = left_scores(decoder, *imagining([("left", 70), ("right", 10)]))
    assert scores[-500:-250].mean() > 0.85
    assert scores[-150:].mean() < 0.25


def test_a_reset_restores_the_calibrated_model_and_decoders_share_nothing(auto):
    samples, times = imagining([("left", 40)])
    c3_gains_half(samples)
    adapted, fixed = auto.decoder(), auto.decoder(adapt=False)
    for decoder in (adapted, fixed):
        decoder.push(samples[:-7], times[:-7])
    assert adapted.scores != fixed.scores
    adapted.reset_adaptation()
    for decoder in (adapted, fixed):
        decoder.push(samples[-7:], times[-7:])
    assert adapted.scores == fixed.scores


def test_a_model_is_itself_again_as_soon_as_long_noise_ends():
    model = trained(simulated_run(1, 15, strength=0.4), "auto")
    old = model.params.adaptation.model_copy(update={"recovers": False})
    params = model.params.model_copy(update={"adaptation": old})
    released = Model.from_manifest(model.manifest.model_copy(update={"decoder": params}))
    random, run = np.random.default_rng(0), simulated_run(2, 6, strength=0.4)
    noise = random.normal(size=(round(600 * RATE), 8)) * random.uniform(10, 80, 8)
    samples = np.vstack([run.samples, noise, run.samples])
    later = (len(samples) - len(run.samples)) / RATE

    def mistakes(model):
        decoder = model.decoder(step_seconds=0.2)
        for cue in run.markers[::2]:
            decoder.mark(cue.text, cue.time)
            decoder.mark(cue.text, cue.time + later)
        decisions = decoder.push(samples, np.arange(len(samples)) / RATE)
        other = model.decoder()
        other.load_learned(decoder.learned())
        assert decoder.lessons == other.lessons == 24
        answers = [d["label"] for d in decisions if d["kind"] == "trial"][12:]
        return sum(cue.text != a for cue, a in zip(run.markers[::2], answers, strict=True))

    assert mistakes(model) == 0 and mistakes(released) >= 3


def test_a_learnt_rest_keeps_commands_away_while_the_user_idles(calibration, later_run):
    samples, times = imagining([("rest", 120), ("right", 4)])
    idle = replace(
        later_run, samples=samples, times=times, markers=[Marker(0, "rest"), Marker(120, "right")]
    )
    results = []
    for recording in (calibration, replace(calibration, markers=calibration.markers[::2])):
        evaluation = ImageryEvaluation(
            trained(recording), DecoderSettings(command_threshold=0.6), "rest"
        )
        evaluation.add(idle)
        results.append(evaluation.result())
    assert (results[0]["hit_rate"], results[0]["false_commands_a_minute"]) == (1, 0)
    assert results[1]["false_commands_a_minute"] > 3


def test_kappa_and_bits_follow_their_formulas():
    score = score_answers("ab", [("a", "a")] * 9 + [("a", "b"), ("b", "a")] + [("b", "b")] * 9)
    assert (score.kappa, score.bits_a_trial) == pytest.approx((0.8, 0.531), abs=1e-3)


def test_earlier_recordings_help_unless_they_disagree_with_today():
    earlier = with_samples(simulated_run(1, 40, strength=0.15), c3_gains_half)
    today, later = simulated_run(2, 5, strength=0.15), simulated_run(3, 30, strength=0.15)
    crossed = {"left": "right", "right": "left", "rest": "rest"}
    misleading = replace(
        earlier, markers=[m._replace(text=crossed[m.text]) for m in earlier.markers]
    )
    alone, helped, misled = (
        train([today], TrainingRequest(), earlier=older) for older in ([], [earlier], [misleading])
    )
    assert helped.manifest.validation.trials == {"left": 5, "right": 5}
    assert accuracy(helped, later) > accuracy(alone, later) + 0.05
    assert accuracy(misled, later) == pytest.approx(accuracy(alone, later), abs=0.04)


def test_no_command_waits_for_the_lesson_of_its_window(auto, later_run):
    decoder, sent, before_lessons = auto.decoder(), [], []
    decoder.on_early_decisions = sent.extend
    decoder.on_lesson = lambda: before_lessons.append(decoder.learned()["drift"])
    last = decoder.push(later_run.samples, later_run.times)
    assert sent and sent + last == auto.decoder().push(later_run.samples, later_run.times)
    assert all(command["time"] > later_run.times[-1] - 2 for command in last)
    assert np.array_equal(before_lessons[0], auto.decoder().learned()["drift"])
    assert not np.array_equal(before_lessons[-1], decoder.learned()["drift"])
