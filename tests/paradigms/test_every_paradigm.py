"""What every registered paradigm must do. These tests know a paradigm only by its interface."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from bci_online import load_model
from bci_online.decoding.settings import DecoderSettings
from bci_online.model.saving import with_learning
from bci_online.model.summary import summarise
from bci_online.paradigms import base, get_paradigm, paradigm_names
from bci_online.report.page import render_report
from bci_online.signals.recording import Marker
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.training.request import TrainingRequest
from bci_online.training.starter import make_starter
from bci_online.training.train import train
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, wait_for
from tests.support.signals import RATE, decoded, with_samples

PARTS = [name.removesuffix("Part").lower() for name in vars(base) if name.endswith("Part")]
WITH_STARTER = [name for name in paradigm_names() if get_paradigm(name).has_starter]
MODELS = [*paradigm_names(), *(f"{name}-starter" for name in WITH_STARTER)]


def simulated(name, trials, seed, strength=0.9):
    markers = get_paradigm(name).simulation.run_markers(trials, ["left", "right"], 4.0, seed)
    return record_run(SimulatedUser(cap(8), RATE, strength, seed), markers)


@cache
def trained(name, seed=1, strength=0.9):
    return train([simulated(name, 8, seed, strength)], TrainingRequest(paradigm=name))


@cache
def starter(name, user=None):
    return make_starter(name, simulated(name, 3, 2).channels, RATE, user=user)


@pytest.fixture(params=MODELS, scope="module")
def model(request):
    name = request.param.removesuffix("-starter")
    return trained(name) if name == request.param else starter(name)


@pytest.fixture(scope="module")
def paradigm(model):
    return get_paradigm(model.paradigm)


@pytest.fixture(scope="module")
def recording(paradigm, model):
    run = simulated(paradigm.name, 3, 2)
    columns = [run.channels.index(label) for label in model.channels]
    return replace(run, channels=tuple(model.channels), samples=run.samples[:, columns])


@pytest.fixture(scope="module")
def requests(paradigm, recording):
    trials = paradigm.markers.find_trials(recording.markers, recording.protocol)
    return [trial.request for trial in trials]


def answers(decisions):
    return [decision for decision in decisions if "request" in decision]


def evaluated(paradigm, model, recording):
    evaluation = paradigm.evaluation.make_evaluation(model, DecoderSettings(), None)
    evaluation.add(recording)
    assert evaluation.describe()
    result = evaluation.result()
    return result[evaluation.count_key], result["accuracy"], result["left_out"]


def marked_decoder(model, recording, **settings):
    decoder = model.decoder(**settings)
    for marker in recording.markers:
        decoder.mark(marker.text, marker.time)
    return decoder


def after(model, recording, **settings):
    decoder = marked_decoder(model, recording, **settings)
    decoder.push(recording.samples, recording.times)
    return decoder


def knowledge(decoder):
    return decoder.lessons, {name: array.tobytes() for name, array in decoder.learned().items()}


@pytest.fixture(scope="module")
def taught(model, recording):
    """A decoder that has learned from the recording. No test may change it."""
    if not model.decoder().learned():
        pytest.skip("Learning is optional.")
    return after(model, recording, learn_from_labels=True)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("name", paradigm_names())
def test_each_part_defines_what_the_interface_names(name, part):
    paradigm = get_paradigm(name)
    if part in ("epochs", "starter", "suitability") and getattr(paradigm, part) is None:
        pytest.skip("This part is optional.")
    interface = getattr(base, f"{part.title()}Part")
    names = [*vars(interface).get("__annotations__", ()), *vars(interface)]
    names = [name for name in names if not name.startswith("_")]
    assert names and [name for name in names if not hasattr(getattr(paradigm, part), name)] == []


def test_the_simulated_user_is_decoded(paradigm, model, recording, requests):
    assert summarise(model).verdict.startswith("Not checked" if model.is_starter else "Usable")
    assert evaluated(paradigm, model, recording) == (len(requests), 1.0, {})


@pytest.mark.parametrize("name", paradigm_names())
def test_an_unresponsive_user_is_turned_away(name):
    at_chance = trained(name, strength=0)
    assert at_chance.at_chance and "Not usable" in render_report(at_chance)


@pytest.mark.parametrize("name", WITH_STARTER)
def test_a_starter_has_no_score_and_its_report_says_what_it_is(name):
    summary, page = summarise(starter(name)), render_report(starter(name))
    assert (summary.starter, summary.score, summary.usable) == (True, None, None)
    assert "<h1>Starter report" in page and "it has no score" in page


@pytest.mark.parametrize("name", WITH_STARTER)
def test_a_starter_needs_no_training_library(name):
    code = f"""if True:
        import sys
        import bci_online.api.server
        from bci_online.training.starter import make_starter

        make_starter({name!r}, {starter(name).manifest.recorded_channels}, {RATE}).decoder()
        assert not {{"sklearn", "mne"}} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_each_request_gets_one_answer_even_if_the_recording_ends(model, recording, requests):
    stop = round((requests[-1] + 0.5) * RATE)
    cut = replace(recording, samples=recording.samples[:stop], times=recording.times[:stop])
    assert [answer["request"] for answer in answers(decoded(model, cut))] == requests


@pytest.mark.parametrize("labels", [False, True])
def test_any_chunking_gives_the_same_decisions_and_learning(model, recording, labels):
    def results(cuts):
        decoder = marked_decoder(model, recording, learn_from_labels=labels)
        edges = [0, *sorted(cuts), len(recording.times)]
        pieces = [(recording.samples[a:b], recording.times[a:b]) for a, b in pairwise(edges)]
        decisions = [d for piece in pieces for d in decoder.push(*piece)] + decoder.flush("the end")
        return decisions, knowledge(decoder)

    whole, cuts = results([]), np.random.default_rng(0).integers(len(recording.times), size=300)
    assert whole[0] and results(cuts) == whole


def test_a_voided_trial_is_answered_none_and_does_not_count(paradigm, model, recording, requests):
    markers = [*recording.markers, Marker(requests[1] + 0.5, "void")]
    voided = replace(recording, markers=sorted(markers, key=lambda marker: marker.time))
    [answer] = [d for d in decoded(model, voided) if d.get("request") == requests[1]]
    assert answer["label"] is None and "voided" in answer["reason"]
    assert evaluated(paradigm, model, voided) == (len(requests) - 1, 1.0, {"voided": 1})


def test_void_all_voids_what_is_under_way(model, recording, requests):
    markers = [*recording.markers, Marker(requests[1] + 0.5, "void all")]
    voided = replace(recording, markers=sorted(markers, key=lambda marker: marker.time))
    [answer] = [d for d in decoded(model, voided) if d.get("request") == requests[1]]
    assert answer["label"] is None and "voided" in answer["reason"]


def test_a_faulty_signal_is_named_and_decoding_resumes_after_it(model, recording, requests):
    def spoil(samples):
        samples[round(requests[0] * RATE) : round((requests[1] - 0.6) * RATE)] = np.nan

    first, *_, last = answers(decoded(model, with_samples(recording, spoil)))
    assert first["label"] is None and first["reason"].startswith("unusable signal")
    assert last["label"] == answers(decoded(model, recording))[-1]["label"]


def test_a_model_that_takes_over_answers_the_open_request(paradigm, model, recording, requests):
    other = starter(paradigm.name, "Sam") if model.is_starter else trained(paradigm.name, seed=3)
    at = round((requests[0] + 0.5) * RATE)
    old, new = marked_decoder(model, recording), other.decoder()
    decisions = old.push(recording.samples[:at], recording.times[:at])
    new.catch_up(recording.samples[:at], recording.times[:at])
    decisions += new.take_over(old) + new.push(recording.samples[at:], recording.times[at:])
    found = answers(decisions + new.flush("the end") + old.flush("the end"))
    expected = answers(decoded(model, recording))
    assert [(d["request"], d["label"], d["model"]) for d in found] == [
        (d["request"], d["label"], other.id) for d in expected
    ]


def test_a_saved_model_decides_the_same(model, recording, tmp_path):
    (tmp_path / "m.bci").write_bytes(model.data)
    assert decoded(load_model(tmp_path / "m.bci"), recording) == decoded(model, recording)


def test_the_state_is_json_and_another_decoder_takes_it(model, recording):
    decoder, other = marked_decoder(model, recording), model.decoder()
    decoder.push(recording.samples, recording.times)
    other.catch_up(recording.samples, recording.times)
    state = decoder.state()
    other.restore(type(state).model_validate(json.loads(state.model_dump_json())))
    assert other.state() == state and knowledge(other) == knowledge(decoder)


def test_learning_is_a_copy_of_fixed_size_that_counts_its_lessons(model, taught, requests):
    fresh, learned, before = model.decoder(), taught.learned(), knowledge(taught)
    assert model.adapts and fresh.lessons == 0 and 0 < taught.lessons <= len(requests)
    assert knowledge(fresh)[1] != before[1]
    assert {name: (array.shape, array.dtype) for name, array in learned.items()} == {
        name: (array.shape, np.float64) for name, array in fresh.learned().items()
    }
    fresh.load_learned(learned)
    for array in learned.values():
        array += 1
    assert knowledge(taught) == knowledge(fresh) == before


def test_a_model_saved_with_its_learning_goes_on_from_there(model, taught, recording):
    saved = with_learning(model, taught.learned(), taught.lessons, "Sam")
    loaded = marked_decoder(model, recording)
    loaded.load_learned(taught.learned())
    opened = marked_decoder(saved, recording)
    ours, theirs, fresh = (
        [(d["label"], d["scores"]) for d in decoder.push(recording.samples, recording.times)]
        for decoder in (loaded, opened, marked_decoder(model, recording))
    )
    assert ours == theirs != fresh and saved.lessons == taught.lessons

    loaded.reset_adaptation()
    opened.reset_adaptation()
    assert (knowledge(loaded), knowledge(opened)) == (knowledge(model.decoder()), knowledge(taught))


def test_a_frozen_decoder_learns_nothing(model, taught, recording):
    decoder = marked_decoder(model, recording, adapt=False, learn_from_labels=True)
    decoder.load_learned(taught.learned())
    assert answers(decoder.push(recording.samples, recording.times))
    assert knowledge(decoder) == knowledge(taught)


def test_a_decoder_that_is_frozen_from_the_start_answers_and_learns_nothing(
    model, taught, recording, requests
):
    decoder = marked_decoder(model, recording, adapt=False, learn_from_labels=True)
    decisions = decoder.push(recording.samples, recording.times) + decoder.flush("the end")
    assert [answer["request"] for answer in answers(decisions)] == requests
    assert knowledge(decoder) == knowledge(model.decoder())


def test_a_faulty_signal_teaches_nothing(model, taught, recording):
    faulty = with_samples(recording, lambda samples: samples.fill(np.nan))
    assert knowledge(after(model, faulty, learn_from_labels=True)) == knowledge(model.decoder())


def test_a_label_does_not_reach_its_own_answer(model, recording):
    told, untold = (answers(decoded(model, recording, learn_from_labels=on)) for on in (1, 0))
    assert told[0] == untold[0]


def test_an_answer_goes_out_before_its_lesson_is_learned(model, taught, recording):
    decoder, found, lessons = marked_decoder(model, recording, learn_from_labels=True), [], []

    def take(decisions):
        found.extend(decisions)
        lessons.extend(decoder.lessons for _ in answers(decisions))

    decoder.on_early_decisions = take
    for start in range(0, len(recording.times), 8):
        take(decoder.push(recording.samples[start : start + 8], recording.times[start : start + 8]))
    take(decoder.flush("cut short: the recording ended"))
    assert found == decoded(model, recording, learn_from_labels=True)
    assert all(count <= earlier for earlier, count in enumerate(lessons))


def test_arrays_that_do_not_fit_are_refused_and_change_nothing(model, taught):
    decoder, good = model.decoder(), taught.learned()
    before, unfit = knowledge(decoder), [good | {"other": np.zeros(1)}]
    for name, array in good.items():
        unfit.append({other: good[other] for other in good if other != name})
        unfit += [good | {name: bad} for bad in (np.append(array, 0.0), array * np.nan)]
    for learned in unfit:
        with pytest.raises(ValueError):
            decoder.load_learned(learned)
        assert knowledge(decoder) == before


def test_the_service_gives_the_answers_of_decode(model, recording, requests, tmp_path, stack):
    amplifier = stack.enter_context(Amplifier(recording))
    options = ("--stream", amplifier.name, "--markers", "none", "--user", "Sam")
    server = stack.enter_context(Server(tmp_path, *options))
    server.activate(model)
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 1)
    offline = answers(decoded(model, recording))
    assert {r["warning"] for r in server.post_markers(amplifier, recording.markers)} == {None}
    amplifier.send_until()
    live = events.wait_for_decisions(len(requests), offline[0]["kind"])
    for got, expected in zip(live, offline, strict=True):
        assert got["label"] == expected["label"]
        assert got["request"] - amplifier.origin == pytest.approx(expected["request"])
    if model.decoder().learned():  # This shares the server, which is slow to start.
        check_a_recording_of_changes_to_learning(server, amplifier, model, tmp_path)


def check_a_recording_of_changes_to_learning(server, amplifier, model, folder):
    """`decode` gives what was live, from a start within a request and through every change."""
    recording = amplifier.recording
    within = answers(decoded(model, recording))[1]["request"] + 0.5

    def play(*changes):
        """Send the recording again, and make these calls in the middle of its second request."""
        amplifier.go_on_with(recording)
        server.feed(amplifier, 0.5)  # After a long silence, requests would be refused as overdue.
        server.post_markers(amplifier, [m for m in recording.markers if m.time < within])
        server.feed(amplifier, within)
        replies = [server.call(*change) for change in changes]
        server.post_markers(amplifier, [m for m in recording.markers if m.time >= within])
        server.feed(amplifier)
        return replies

    wait_for(lambda: server.metric("samples_total") == amplifier.sent)
    labels = ("PUT", "adaptation", {"learn_from_labels": True})
    started, state = play(("POST", "recordings"), labels)
    assert state["lessons"] > 0
    lessons = server.call("GET", "adaptation")["lessons"]
    server.call("DELETE", "active-model")
    server.activate(model)
    assert server.call("GET", "adaptation")["lessons"] == lessons > 0
    play(("PUT", "adaptation", {"enabled": False}))
    play(("PUT", "adaptation", {"enabled": True}), ("DELETE", "adaptation"))
    file = server.download(started["id"], folder)
    live, again = [e for e in file.journal if e["type"] == "decision"], decoded(model, file)
    assert len(answers(live)) == 3 * len(answers(decoded(model, recording))) - 1
    for ours, theirs in zip(again, live, strict=True):
        assert ours["label"] == theirs["label"]
        assert ours["scores"] == pytest.approx(theirs["scores"], abs=1e-6)


@pytest.mark.parametrize("name", paradigm_names())
def test_its_options_load_nothing_heavy(name):
    code = f"import sys, {get_paradigm(name).package}.options; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
