"""The speller's decoder, on a simulated user."""

import gc
import random
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.dialects.translator import without_targets
from bci_online.signals.recording import Marker
from bci_online.simulator.montage import cap
from bci_online.simulator.user import SimulatedUser
from bci_online.speller.layout import named_layout
from tests.support.signals import RATE, decoded, spelled, trained, with_samples

TARGETS = [7, "none", 28]


@pytest.fixture(scope="module")
def run():
    return spelled(2, TARGETS, rounds=8)


def items(decisions):
    return [decision["item"] for decision in decisions]


def marked(run, markers):
    return replace(run, markers=sorted(markers, key=lambda marker: marker.time))


def requests(run):
    return [marker.time for marker in run.markers if marker.text.startswith("select")]


def without(run, start, stop):
    kept = (run.times < start) | (run.times >= stop)
    return replace(run, samples=run.samples[kept], times=run.times[kept])


def test_it_answers_once_sure_and_stays_quiet_when_nobody_attends(speller, run):
    first, idle, last = decisions = decoded(speller, run)
    assert [(d["label"], d["item"]) for d in decisions] == [("7", 7), (None, None), ("28", 28)]
    assert [d["request"] for d in decisions] == requests(run)
    assert first["flashes"] < 72 and first["scores"]["7"] >= 0.99 and last["kind"] == "selection"
    assert (idle["flashes"], idle["reason"]) == (144, "attending nothing is likeliest")
    assert max(idle["scores"], key=idle["scores"].get) == "none"
    assert sum(first["scores"].values()) == pytest.approx(1)
    last_flash = run.markers[first["flashes"]].time
    assert first["time"] == pytest.approx(last_flash + 0.8, abs=2 / RATE)


def test_a_label_never_reaches_a_decision(speller, run):
    lies = [marker._replace(text=marker.text.replace(" 36 7", " 36 9")) for marker in run.markers]
    for markers in (without_targets(run.markers), lies):
        assert markers != run.markers
        assert decoded(speller, marked(run, markers)) == decoded(speller, run)


@pytest.fixture(scope="module")
def whole(speller, run):
    return decoded(speller, run)


@given(seed=st.integers(0, 1000), lateness=st.sampled_from([-200, -1, 0, 0.3, 5]))
def test_chunking_and_late_markers_change_nothing(speller, run, whole, seed, lateness):
    shuffler, decoder, decisions = random.Random(seed), speller.decoder(), []
    markers, start = list(run.markers), 0
    while start < len(run.times):
        span = slice(start, start := start + shuffler.choice([1, 7, 50, 900]))
        while markers and markers[0].time + lateness <= run.times[span][0]:
            decoder.mark(markers[0].text, markers.pop(0).time)
        decisions += decoder.push(run.samples[span], run.times[span])
    for marker in markers:
        decoder.mark(marker.text, marker.time)
    assert decisions + decoder.flush("ended") == whole


def test_confidence_and_rounds_set_when_it_answers(speller, run):
    flashes = [decoded(speller, run, confidence=c)[0]["flashes"] for c in (0.6, 0.99999, 1)]
    assert flashes[0] < flashes[1] < flashes[2] == 144
    assert [d["flashes"] for d in decoded(speller, run, rounds=3)] == [54] * 3
    assert None not in items(decoded(speller, run, idle_prior=0))
    doubtful = decoded(speller, run, rounds=1, idle_prior=0, least_confidence=0.999)[1]
    assert doubtful["label"] is None and "least confidence" in doubtful["reason"]


def test_a_display_delay_shifts_the_epochs(speller, run, copy_spelling):
    def early(recording):
        return marked(recording, [m._replace(time=m.time - 0.2) for m in recording.markers])

    def gist(decisions):
        return [(d["item"], d["flashes"]) for d in decisions]

    expected = gist(decoded(speller, run))
    assert gist(decoded(speller, early(run), display_delay=0.2)) == expected
    assert gist(decoded(speller, early(run))) != expected
    remembers = trained(early(copy_spelling), "auto", paradigm="p300", display_delay=0.2)
    assert gist(decoded(remembers, early(run))) == expected


@pytest.mark.parametrize(
    "script",
    [
        {"pattern": "rows-columns"},
        {"items": 7},
        {"flash_seconds": 0.078, "rounds": 12},
        {"flash_seconds": 0.5, "items": 4},
    ],
)
def test_any_pattern_and_pace_works(speller, script):
    assert items(decoded(speller, spelled(4, [3, 1], **{"rounds": 10} | script))) == [3, 1]


def test_a_weaker_user_gets_more_rounds_and_not_more_errors(speller):
    targets = list(range(0, 36, 3))
    weak = trained(spelled(5, targets, strength=0.4), "auto", paradigm="p300")
    slow = decoded(weak, spelled(6, targets, rounds=25, strength=0.4))
    quick = decoded(speller, spelled(6, targets))
    assert items(slow) == items(quick) == targets
    assert sum(d["flashes"] for d in slow) > 2 * sum(d["flashes"] for d in quick)


def test_artefacts_shaped_like_a_p300_on_a_wrong_item_weigh_little(speller, run):
    onsets = [m.time for m in run.markers[:60] if "20" in m.text.split()[1:]]

    def add_artefacts(samples):
        for onset in onsets:
            bump = np.exp(-0.5 * ((run.times - onset - 0.36) / 0.07) ** 2)
            samples[:, run.channels.index("Pz")] += 250 * bump

    assert len(onsets) >= 5
    assert decoded(speller, with_samples(run, add_artefacts))[0]["item"] == 7


def test_flashes_out_of_range_or_outside_a_selection_are_passed_over(speller, run):
    decoder = speller.decoder()
    assert not any(decoder.mark(text, 0) for text in ("flash 1", "end", "flash", "select x"))
    strays = [Marker(1, "flash 3"), Marker(5, "flash 3 36"), Marker(5.1, "flash -1")]
    first, *others = decoded(speller, marked(run, run.markers + strays))
    assert "2, with items outside 0 to 35" in first.pop("warning")
    assert [first, *others] == decoded(speller, run)


@pytest.mark.parametrize(
    ("text", "reason"), [("select 36", "another selection began"), ("void", "voided")]
)
def test_an_interrupted_selection_is_cut_short(speller, run, text, reason):
    interrupted = marked(run, [*run.markers, Marker(6.1, text)])
    decisions = decoded(speller, interrupted)
    assert [d["request"] for d in decisions] == requests(interrupted)
    assert decisions[0]["label"] is None and reason in decisions[0]["reason"]
    assert decisions[-1]["item"] == 28


@pytest.mark.parametrize("texts", [["select 0"], ["select 5000"], ["select 4", "end"]])
def test_an_empty_or_impossible_selection_still_gets_its_one_answer(speller, run, texts):
    [decision] = decoded(speller, marked(run, [Marker(2, text) for text in texts]))
    assert decision["item"] is None and decision["reason"].startswith("cut short")


def test_without_end_it_is_answered_when_sure_replaced_flushed_or_abandoned(speller, run):
    markers = [marker for marker in run.markers if marker.text != "end"]
    decisions = decoded(speller, marked(run, markers))
    assert items(decisions) == [7, None, 28] and "another selection" in decisions[1]["reason"]
    [abandoned] = decoded(speller, marked(run, markers[:3]))
    assert "no flash or end for 60 s" in abandoned["reason"]
    [flushed] = decoded(speller, marked(without(run, 20, np.inf), markers[:3]))
    assert flushed["reason"] == "cut short: the recording ended"


def test_end_is_a_forced_choice_though_the_eeg_stops_with_it(speller, run):
    end = next(marker for marker in run.markers if marker.text == "end")
    decision = decoded(speller, without(run, end.time, np.inf), confidence=1)[0]
    assert (decision["item"], decision["flashes"], decision["unusable_flashes"]) == (7, 140, 4)


def test_a_short_gap_costs_only_the_epochs_that_it_touches(speller, run):
    decisions = decoded(speller, without(run, 7, 7 + 50 / RATE))
    assert items(decisions) == [7, None, 28]
    assert 6 <= decisions[0]["unusable_flashes"] <= 9


@pytest.mark.parametrize("step", [-5, 200_000])
def test_a_step_in_the_stamps_answers_none_and_later_selections_align(speller, run, step):
    markers = [m._replace(time=m.time + step * (m.time > 6.5)) for m in run.markers]
    stepped = replace(run, times=run.times + step * (run.times > 6.5), markers=markers)
    decisions = decoded(speller, stepped)
    assert items(decisions) == [None, None, 28]
    assert decisions[0]["reason"] == "unusable signal: the EEG has a gap"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda samples: samples.fill(0), "flat"),
        (lambda samples: samples.fill(np.nan), "not numbers"),
        (lambda samples: np.multiply(samples, 1e-3, out=samples), "far weaker"),
    ],
)
def test_an_unusable_signal_is_named_and_nothing_is_typed(speller, run, change, cause):
    decisions = decoded(speller, with_samples(run, change), idle_prior=0)
    assert items(decisions) == [None] * 3
    assert all(cause in decision["reason"] for decision in decisions)


def test_a_swap_keeps_the_open_selection_and_its_evidence(speller, copy_spelling, run):
    old, new = speller.decoder(), trained(copy_spelling, "toeplitz", paradigm="p300").decoder()
    for marker in run.markers[:146]:
        old.mark(marker.text, marker.time)
    split = round(7.5 * RATE)
    assert old.push(run.samples[:split], run.times[:split]) == []
    new.push(run.samples[:split], run.times[:split])
    assert new.take_over(old) == old.flush("gone") == []
    [decision] = new.push(run.samples[split:], run.times[split:])
    assert decision["item"] == 7 and "unusable_flashes" not in decision


def held_bytes():
    """Return the traced memory, without Python's bounded caches, which look like growth as they fill."""
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    gc.collect()
    return tracemalloc.get_traced_memory()[0]


def test_memory_is_flat_through_an_endless_selection_and_a_late_user_is_heard(speller):
    user, decoder = SimulatedUser(cap(8), RATE, 0.9, 3), speller.decoder()
    decoder.mark("select 7", 0)

    def flash(rounds):
        decisions = []
        for item in list(range(7)) * rounds:
            user.cue(f"flash {item}", user.time, 0)
            decoder.mark(f"flash {item}", user.time)
            times = user.time + np.arange(28) / RATE
            decisions += decoder.push(user.next(28), times)
        return decisions

    assert flash(10) == []
    tracemalloc.start()
    try:
        assert flash(20) == []
        before = held_bytes()
        assert flash(200) == []
        assert held_bytes() - before < 10_000
    finally:
        tracemalloc.stop()
    user.cue("select 7 2", user.time, 0)
    assert items(flash(15)) == [2]


def test_a_layout_names_the_items_and_types_and_its_prior_saves_flashes(speller, run):
    symbols = named_layout("english").symbols
    keys = ["T", "H", "Q", "backspace", "word1", "H", "E", "R", "E"]
    typing = spelled(7, list(map(symbols.index, keys)), rounds=10)
    helped, alone = (
        decoded(speller, typing, layout="english", language_prior=on) for on in (True, False)
    )
    assert [d["label"] for d in helped] == [d["label"] for d in alone] == keys
    assert helped[4]["word"] == "THAT'S"  # THE was offered for the empty text, and passed over.
    assert sum(d["flashes"] for d in helped[4:]) < sum(d["flashes"] for d in alone[4:])
    misfits = decoded(speller, run, layout="commands")
    assert all("has 9 items, not 36" in decision.pop("warning") for decision in misfits)
    assert misfits == decoded(speller, run)
