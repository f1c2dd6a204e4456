"""The SSVEP decoder. It answers each `select` once, and gives commands while none is open."""

import math
from bisect import insort
from collections.abc import Callable
from typing import Any

import numpy as np

from bci_online.decoding.decoder import MAX_OPEN_REQUESTS, Decoder
from bci_online.decoding.history import HISTORY_SECONDS, History
from bci_online.decoding.learned import Arrays, pack, unpack
from bci_online.decoding.markers import NO_LABEL, VOID, VOID_ALL, marker_key
from bci_online.dsp.kernel import Floats
from bci_online.dsp.ring import unroll
from bci_online.errors import BciError
from bci_online.model.model import Model
from bci_online.paradigms.ssvep.attention import MIN_SECONDS, Judge, Watch
from bci_online.paradigms.ssvep.checkpoint import SSVEPState
from bci_online.paradigms.ssvep.detector import Evidence
from bci_online.paradigms.ssvep.flicker import is_flicker, read_flicker
from bci_online.paradigms.ssvep.options import Settings
from bci_online.paradigms.ssvep.params import SSVEPParams
from bci_online.paradigms.ssvep.timeline import (
    Selection,
    Stimulus,
    Timeline,
    is_select,
    is_ssvep_marker,
)
from bci_online.speller import answer
from bci_online.speller.keyboard import Keyboard
from bci_online.speller.markers import END, Select, read_selection_marker

_MAX_STEP_SECONDS = 0.04
_RESTING_AT_FIRST = 0.9
# Self-paced evidence begins again to use the newest noise: in a rest, or else at the second time.
_RENEW_SECONDS, _MAX_RENEW_SECONDS = 10.0, 60.0
_LAST_MARKER_SECONDS = 0.25  # An `end` this soon after the last sample still counts.


class SSVEPDecoder(Decoder):
    """Weighs the EEG against the items that flicker, and learns the user from its own answers."""

    self_paced = True

    settings: Settings

    def __init__(
        self,
        params: SSVEPParams,
        model_id: str,
        history: History,
        settings: Settings,
        keyboard: Keyboard,
    ) -> None:
        self._steps_a_score = math.ceil(settings.step_seconds / _MAX_STEP_SECONDS - 1e-9)
        super().__init__(model_id, history, settings, settings.step_seconds / self._steps_a_score)
        # Training sets this. It is called once a selection has been answered and has ended.
        self.on_ended: Callable[[float, Evidence], None] | None = None
        self.detector = params.method.detector(history, self._grid)
        self._params, self._keyboard = params, keyboard
        self._timeline, self._watch = Timeline(history.rate), Watch()
        self._waiting: list[tuple[float, str]] = []  # Markers that the EEG has not reached yet.
        self._judge = Judge(keyboard, params.away_odds)
        self._gaze: Floats | None = None
        self._labels: tuple[str, ...] = ()
        self._tracked = history.position  # The end of the last whole step.
        self._segment_start = history.position

    @property
    def text(self) -> str:
        """What has been typed, if a layout was chosen."""
        return self._keyboard.text

    @property
    def scores(self) -> dict[str, float] | None:
        if self._gaze is None:
            return None
        return dict(zip(self._labels, self._gaze.tolist(), strict=False))

    @property
    def rest(self) -> float | None:
        """In self-paced control, the probability that the user looks at nothing."""
        return None if self._gaze is None else self._gaze.item(-1)

    @property
    def score_labels(self) -> tuple[str, ...]:
        return self._labels

    @property
    def marker_problem(self) -> str | None:
        evidence = self._watch.evidence
        return self._timeline.problem or (evidence.warning if evidence else None)

    @property
    def trouble(self) -> str | None:
        return self._history.recent_fault(self._rate)

    @property
    def lessons(self) -> int:
        return self.detector.lessons

    def learned(self) -> Arrays:
        return self.detector.learned()

    def load_learned(self, learned: Arrays) -> None:
        self.detector.load_learned(learned)

    def _forget(self) -> None:
        self.detector.reset()
        self._judge.idle_share, self._judge.unattended = 1.0, 0

    def warm_up(self, signal: Callable[[float], Floats]) -> None:
        flicker, samples = self._params.method.example_flicker(), signal(3.0)
        self.on_ended = lambda request, evidence: evidence.teach(0, 1.0)
        for time in (0.5, 1.3):
            for text, later in ((f"select {flicker.items}", 0), (flicker.text, 0), (END, 0.7)):
                self.mark(text, time + later)
        self.mark(flicker.text, 2.2)
        self.push(samples, np.arange(len(samples)) / self._rate)

    def _mark(self, text: str, time: float) -> bool:
        if not (is_ssvep_marker(text) or marker_key(text) in (VOID, VOID_ALL)):
            return False
        if is_select(text) and not self.settings.learn_from_labels:  # Its target is not even kept.
            marker = read_selection_marker(text)
            text = f"select {marker.items if isinstance(marker, Select) else 0}"
        elif is_flicker(text) and not (self._waiting or self._timeline.selection):
            self._announce(text)
        insort(self._waiting, (time, text), key=lambda marker: marker[0])
        if len(self._waiting) > 3 * MAX_OPEN_REQUESTS:
            time, text = self._waiting.pop(0)
            if is_select(text):
                reason = f"cut short: over {MAX_OPEN_REQUESTS} selections are open"
                self._answer(Selection(time, 0, refusal=reason), Watch())
        return True

    def _announce(self, text: str) -> None:
        """Let the outputs prepare for a self-paced flicker's scores before its EEG arrives."""
        try:
            items = read_flicker(text, self._rate).items
        except BciError as error:
            self._timeline.problem = error.message
        else:
            if self.on_score_labels:
                self.on_score_labels(self._keyboard.labels(items))

    def _apply(self, time: float, text: str) -> None:
        """Act on a marker that the EEG has reached."""
        timeline = self._timeline
        selection, stimulus = timeline.selection, timeline.stimulus
        timeline.take(text, time)
        if selection and selection is not timeline.selection:
            self._close(selection)
        if timeline.selection is not selection or timeline.stimulus is not stimulus:
            self._watch_stimulus()
        if is_flicker(text) and self._is_forgotten(time):
            self._refuse(f"cut short: its markers came over {HISTORY_SECONDS:g} s late")
        if timeline.selection and timeline.selection.refusal:
            self._answer(timeline.selection, self._watch)

    def _is_forgotten(self, time: float) -> bool:
        history = self._history
        full = history.position - history.oldest >= len(history.times)
        return full and time < min(
            history.time_at(history.oldest), (history.newest_time or 0) - HISTORY_SECONDS
        )

    def _watch_stimulus(self) -> None:
        self._watch, self._gaze = Watch(), None
        if stimulus := self._timeline.stimulus:
            self._watch.cursor = self._position_at(stimulus.onset) + round(
                (self._delay + stimulus.lingering) * self._rate
            )

    @property
    def _delay(self) -> float:
        delay = self.settings.display_delay
        return self._params.display_delay if delay is None else delay

    def _position_at(self, time: float) -> int:
        """Return the position of the sample at a time, or the nearest since the last gap."""
        history = self._history
        start = max(history.segment_start, history.oldest)
        times = unroll(history.times, start, history.position)
        return start + int(times.searchsorted(time - 0.5 / self._rate))

    def _finish_step(self, score: bool) -> None:
        history, timeline = self._history, self._timeline
        start, self._tracked = max(self._grid.start(self._step), self._tracked), history.position
        self.detector.track(start, history.position, start >= history.clean_from)
        if self._segment_start != history.segment_start:
            self._segment_start = history.segment_start
            if answer.start_of_long_gap(history) is not None:
                self._refuse("unusable signal: the EEG has a gap")
        if not timeline.selection:
            self._judge.rest((history.position - start) / self._rate)
        if not self.adapting:
            self._judge.idle_share = 1.0
        self._gaze = None
        self._answer_due_requests()
        if timeline.stimulus and not timeline.selection:
            self._give_scores(timeline.stimulus, score)
        self._hand_over_decisions()
        self.detector.finish_tracking()

    def _answer_due_requests(self) -> None:
        self._marked, history, timeline = False, self._history, self._timeline
        if self._tracked <= history.oldest:
            return
        reached = history.time_at(self._tracked - 1) + 0.5 / self._rate
        while True:
            due = self._waiting[0][0] if self._waiting else math.inf
            until = timeline.stimulus.until if timeline.stimulus else math.inf
            if (time := min(due, until)) > reached:
                break
            self._weigh(min(self._position_at(time), self._tracked))
            self._apply(time, END if until <= due else self._waiting.pop(0)[1])
        self._weigh(self._tracked)
        if selection := timeline.selection:
            latest = timeline.stimulus.onset if timeline.stimulus else selection.request
            if reached > latest + answer.PATIENCE_SECONDS:
                self._refuse(f"cut short: no end for {answer.PATIENCE_SECONDS:g} s")

    def _weigh(self, stop: int) -> None:
        """Give the evidence the samples up to `stop`, a step at a time, and answer once it is sure."""
        history, watch, timeline = self._history, self._watch, self._timeline
        watch.cursor, selection = max(watch.cursor, history.oldest), timeline.selection
        while timeline.stimulus and watch.cursor < stop and not (selection and selection.refusal):
            start = watch.cursor
            watch.cursor = min(self._grid.start(self._grid.step_holding(start) + 1), stop)
            seconds = (watch.cursor - start) / self._rate
            watch.quiet -= seconds
            if trouble := history.fault_within(start, watch.cursor):
                watch.spoiled, watch.trouble = watch.spoiled + seconds, trouble
                if not selection:  # The eyes may have moved meanwhile.
                    watch.evidence = None
            elif evidence := watch.evidence or self._begin_evidence(timeline.stimulus):
                evidence.add(start, watch.cursor)
                watch.usable += seconds
                watch.newest = history.time_at(watch.cursor - 1)
                if selection and not selection.answered:
                    if self.on_step:
                        self.on_step(watch.newest)
                    if watch.ready and self._judge.is_sure(watch, self.settings):
                        self._answer(selection, watch, early=True)

    def _begin_evidence(self, stimulus: Stimulus) -> Evidence | None:
        """Start the stimulus's evidence afresh. Return None if the method cannot decode it."""
        flicker, light, watch = stimulus.flicker, stimulus.onset + self._delay, self._watch
        each = np.full(flicker.items, (1 - _RESTING_AT_FIRST) / flicker.items)
        gaze = watch.evidence.gaze() if watch.evidence else np.append(each, _RESTING_AT_FIRST)
        try:
            if self._timeline.selection:
                watch.evidence = self.detector.selection(flicker, light)
            else:
                watch.evidence, watch.usable = self.detector.self_paced(flicker, light, gaze), 0.0
        except BciError as error:
            self._timeline.stimulus, self._timeline.problem = None, error.message
            self._refuse(f"cut short: {error.message}")
        return watch.evidence

    def _give_scores(self, stimulus: Stimulus, fresh: bool) -> None:
        """Publish a self-paced step's scores, and give a command if one is due."""
        watch, due = self._watch, (self._step + 1) % self._steps_a_score == 0
        if watch.evidence is None or watch.newest is None:
            return
        if not fresh:  # A command must not rest on what the user wanted long ago.
            self.skipped_steps += due
            self._watch = Watch(cursor=watch.cursor + round(self._rate / 2), quiet=watch.quiet)
            return
        self._gaze, self._labels = (
            watch.evidence.gaze(),
            self._keyboard.labels(stimulus.flicker.items),
        )
        if due and self.on_scores:
            self.on_scores(watch.newest, self._gaze[:-1], self._gaze.item(-1))
        if watch.ready and (begun := self._judge.command(watch, self.settings)) is not None:
            item = int(begun[:-1].argmax())
            scores = dict(zip([*self._labels, NO_LABEL], begun.tolist(), strict=True))
            self._decide("command", watch.newest, self._labels[item], scores)["item"] = item
            watch.quiet = self.settings.refractory_seconds
            if self.adapting:
                self._begin_lesson()
                self._judge.learn_command(watch, item)
            self._begin_evidence(stimulus)
        elif watch.usable > (_RENEW_SECONDS if self._gaze[-1] > 0.9 else _MAX_RENEW_SECONDS):
            self._begin_evidence(stimulus)

    def _refuse(self, reason: str) -> None:
        """Answer the open selection with no item, unless it has had its answer."""
        if selection := self._timeline.selection:
            selection.refusal = selection.refusal or reason
            self._answer(selection, self._watch)

    def _answer(self, selection: Selection, watch: Watch, early: bool = False) -> None:
        """Emit the selection's one decision, unless it has had it, and type its key."""
        if selection.answered:
            return
        selection.answered, stimulus = True, selection.stimulus
        time = watch.newest or max(self._history.newest_time or -math.inf, selection.request)
        decision = self._decide("selection", time, None, {})
        decision["request"], decision["item"] = selection.request, None
        decision["seconds"] = max(time - stimulus.onset, 0.0) if stimulus and watch.newest else 0.0
        drowned = watch.evidence.warning if watch.evidence else None
        untyped = selection.items and answer.layout_warning(self._keyboard, selection.items)
        if warning := " ".join(filter(None, (untyped or None, self.warning, drowned))):
            decision["warning"] = warning
        if selection.refusal or not stimulus:
            decision["reason"] = selection.refusal or "cut short: nothing flickered"
        elif watch.ready:
            self._judge.choose(decision, watch, self.settings, early)
            selection.chosen = decision["item"] is not None
        elif watch.spoiled:
            decision["reason"] = f"unusable signal: {watch.trouble}"
        else:
            decision["reason"] = f"cut short: the flicker has under {MIN_SECONDS:g} s of EEG"

    def _close(self, selection: Selection) -> None:
        """Answer a selection that has ended, and learn from all of its flicker."""
        watch = self._watch
        self._answer(selection, watch)
        sound = not selection.refusal or (
            selection.chosen and selection.refusal == answer.ANOTHER_BEGAN
        )
        if not (sound and watch.evidence and watch.ready):
            return
        if self.on_ended:
            self.on_ended(selection.request, watch.evidence)
            return
        if self.adapting and not self._keyboard.guarded:  # In sleep, most keys are stray ones.
            self._begin_lesson()
            label = selection.target if self.settings.learn_from_labels else None
            self._judge.learn(watch, self.settings, selection.chosen, label)
        self._judge.note_attention(watch, self.settings, selection.chosen)

    def _refuse_requests(self, reason: str, before: float) -> None:
        # Nothing here may change the state without a decision, or the journal would not hold it.
        timeline, newest = self._timeline, self._history.newest_time or -math.inf
        if (selection := timeline.selection) and not selection.answered:
            ends = [time for time, text in self._waiting[:1] if marker_key(text) == END]
            end = min([*ends, timeline.stimulus.until if timeline.stimulus else math.inf])
            if end <= newest + _LAST_MARKER_SECONDS:
                self._answer(selection, self._watch)
            elif selection.request < before:
                self._refuse(reason)
        selects = [t for t, text in self._waiting if t < before and is_select(text)]
        while selects and self._waiting and self._waiting[0][0] <= selects[-1]:
            self._apply(*self._waiting.pop(0))
            self._refuse(reason)

    def _within_request(self) -> bool:
        return self._timeline.selection is not None and not self._timeline.selection.answered

    def _take_requests_from(self, previous: Decoder) -> bool:
        if not isinstance(previous, SSVEPDecoder):
            return False
        timeline, old = self._timeline, previous._timeline
        timeline.selection, timeline.stimulus = old.selection, old.stimulus
        self._waiting, previous._waiting, previous._timeline = previous._waiting, [], Timeline()
        self._watch_stimulus()
        if not timeline.selection:
            self._watch = Watch(cursor=self._tracked, quiet=previous._watch.quiet)
        return True

    def _paradigm_state(self) -> dict[str, Any]:
        state = SSVEPState(
            keyboard=self._keyboard.state(),
            detector=pack(self.detector.arrays()),
            lessons=self.lessons,
            idle_share=self._judge.idle_share,
            unattended=self._judge.unattended,
            waiting=[(self._history.since_newest(time), text) for time, text in self._waiting],
        )
        state.save_open(self._timeline, self._watch, self._history)
        return state.model_dump()

    def _restore_paradigm_state(self, fields: dict[str, Any]) -> None:
        state, history = SSVEPState.model_validate(fields), self._history
        self._keyboard.restore(state.keyboard, self.settings.language_prior)
        unpack(state.detector, self.detector.arrays())
        self.detector.lessons, self._judge.unattended = state.lessons, state.unattended
        self._tracked, self._judge.idle_share = self._grid.start(self._step), state.idle_share
        self._waiting = [((history.newest_time or 0.0) + t, text) for t, text in state.waiting]
        self._timeline, self._watch = state.load_open(history)
        if (shown := state.stimulus) and shown.evidence and self._timeline.stimulus:
            if evidence := self._begin_evidence(self._timeline.stimulus):
                unpack(shown.evidence, evidence.arrays())
            self._watch.usable = shown.usable


def make_decoder(
    model: Model, history: History, settings: Settings, keyboard: Keyboard
) -> SSVEPDecoder:
    """Return a fresh decoder that types on `keyboard`."""
    return SSVEPDecoder(model.params_as(SSVEPParams), model.id, history, settings, keyboard)
