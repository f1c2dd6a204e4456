"""The P300 decoder, which answers each `select` once, as soon as it is sure of an item."""

import math
from bisect import insort
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bci_online.decoding.decoder import LEVEL_RATIO, MAX_OPEN_REQUESTS, VOIDED, Decoder
from bci_online.decoding.history import History
from bci_online.decoding.learned import Arrays, pack, unpack
from bci_online.decoding.markers import VOID, VOID_ALL, marker_key
from bci_online.dsp.kernel import Floats
from bci_online.model.model import Model
from bci_online.paradigms.p300.checkpoint import OpenSelection, P300State
from bci_online.paradigms.p300.options import Settings
from bci_online.paradigms.p300.params import P300Params
from bci_online.paradigms.p300.presence import Presence
from bci_online.paradigms.p300.selection import Selection, WaitingFlash
from bci_online.speller.answer import (
    ANOTHER_BEGAN,
    ATTENDING_NOTHING,
    EARLY_SECONDS,
    PATIENCE_SECONDS,
    choose,
    layout_warning,
    start_of_long_gap,
)
from bci_online.speller.keyboard import Keyboard
from bci_online.speller.layout import BACKSPACE, MAX_ITEMS
from bci_online.speller.markers import END, Flash, Select, read_selection_marker
from bci_online.speller.rounds import RoundCounter

# Called with a flash's time, its score, and the time of its epoch's last sample.
FlashSink = Callable[[float, float, float], None]

_STEP_SECONDS = 0.5  # Shorter than any epoch, so a flash's sample is found before its epoch ends.
_MAX_WAITING_FLASHES = 5000
_GAP = "the EEG has a gap"
_TOO_FEW_ITEMS = "a starter needs three items or more until it has learned the response"
# Learning runs in slices this far apart, and pauses after an answer so that it never holds one back.
_SLICE_SECONDS, _PAUSE_SECONDS = 0.03, 0.25
_WARM_UP_FLASHES = 14


class P300Decoder(Decoder):
    """Scores each flash, updates the items' probabilities, and answers once one is sure enough."""

    settings: Settings

    def __init__(
        self,
        params: P300Params,
        model_id: str,
        history: History,
        settings: Settings,
        keyboard: Keyboard,
    ) -> None:
        super().__init__(model_id, history, settings, _STEP_SECONDS)
        self.on_flash: FlashSink | None = None
        self._params = params
        self._keyboard = keyboard
        self._detector = params.detector()
        self._epoch = self._detector.samples
        # The position before which no learning is done, unless a flash needs it.
        self._next_slice = 0
        # The unfinished selections and the newest, in order of arrival.
        self._selections: list[Selection] = []
        self._segment_start = history.position
        self._presence = Presence()

    @property
    def text(self) -> str:
        """What has been typed, if a layout was chosen."""
        return self._keyboard.text

    @property
    def trouble(self) -> str | None:
        return self._history.recent_fault(self._epoch)

    @property
    def lessons(self) -> int:
        return self._detector.lessons

    def learned(self) -> Arrays:
        return self._detector.learned()

    def load_learned(self, learned: Arrays) -> None:
        self._detector.load_learned(learned)
        self._drop_lessons()

    def _forget(self) -> None:
        self._detector.forget()
        self._drop_lessons()

    def _drop_lessons(self) -> None:
        """Keep the selections that are already answered from teaching what has replaced the model."""
        for selection in self._selections:
            selection.finished |= selection.answered

    def warm_up(self, signal: Callable[[float], Floats]) -> None:
        samples = signal(4.0)
        filtered = self._params.filter_bank.filter().run_whole(samples)
        # Only a signal near the calibration's power is scored.
        samples /= np.sqrt(self._detector.measure(filtered, round(self._rate))[1] + 1e-30)
        self.mark("select 2", 1.0)
        for number in range(_WARM_UP_FLASHES if self._detector.learns else 1):
            self.mark(f"flash {number % 2}", 1.0 + 0.1 * number)
        times = np.arange(2 * len(samples)) / self._rate
        self.push(samples, times[: len(samples)])
        # A lesson has kernels of its own, and a starter scores no flash before its first lesson.
        if evidence := self._selections[-1].evidence:
            self._detector.learn(evidence, 0, None, False)
            self._detector.finish_work()
            self.mark("select 2", 5.0)
            self.mark("flash 0", 5.0)
            self.push(samples, times[len(samples) :])

    @property
    def _delay(self) -> float:
        delay = self.settings.display_delay
        return self._params.display_delay if delay is None else delay

    def _mark(self, text: str, time: float) -> bool:
        marker = read_selection_marker(text)
        if isinstance(marker, Select):
            self._begin(marker, time)
            return True
        selection = self._selection_at(time)
        if selection is None:
            return False
        if isinstance(marker, Flash):
            return self._queue(selection, marker, time)
        key = marker_key(text)
        if key in (VOID, VOID_ALL):
            self._refuse(selection, VOIDED)
        elif key == END:
            selection.closed, selection.interruption = time, None
        return key in (END, VOID, VOID_ALL)

    def _begin(self, marker: Select, time: float) -> None:
        if self._selections and (last := self._selections[-1]).closed == math.inf:
            last.closed, last.interruption = time, ANOTHER_BEGAN
        selection = Selection(time, marker.items, time, marker.target)
        self._selections = [*(s for s in self._selections if not s.finished), selection]
        if not marker.possible:
            self._refuse(selection, f"cut short: a selection takes 1 to {MAX_ITEMS} items")
        if len(self._selections) > MAX_OPEN_REQUESTS:
            self._refuse(
                self._selections[0], f"cut short: over {MAX_OPEN_REQUESTS} selections are open"
            )

    def _selection_at(self, time: float) -> Selection | None:
        """Return the selection that a marker at `time` belongs to, if any."""
        for early in (0.0, EARLY_SECONDS):
            for selection in reversed(self._selections):
                if selection.request - early <= time <= selection.closed:
                    return selection
        return None

    def _queue(self, selection: Selection, flash: Flash, time: float) -> bool:
        if min(flash.items) < 0 or max(flash.items) >= selection.items:
            selection.out_of_range += 1
            return False
        if not (selection.finished or selection.seen.is_repeat(frozenset(flash.items), time)):
            selection.latest = max(selection.latest, time)
            waiting, new = selection.waiting, WaitingFlash(time, flash.items)
            if waiting and time < waiting[-1].time:
                insort(waiting, new, key=lambda f: f.time)
            else:
                waiting.append(new)
            if len(waiting) > _MAX_WAITING_FLASHES:
                waiting.pop()
                selection.count_unusable("no EEG came for the flashes")
        return True

    def _finish_step(self, score: bool) -> None:
        self._answer_due_requests()

    def _answer_due_requests(self) -> None:
        self._marked, self._next_answer = False, math.inf
        if self._segment_start != self._history.segment_start:
            self._segment_start = self._history.segment_start
            self._answer_across_gap()
        for selection in self._selections:
            if not selection.finished:
                self._process(selection)
        if self._detector.work:
            self._learn_a_little()

    def _learn_a_little(self) -> None:
        """Run a slice of the detector's work if one is due, and ask to be woken for the next."""
        if self._history.position >= self._next_slice:
            self._detector.work_a_little()
            self._put_off_learning(_SLICE_SECONDS)
        if self._detector.work:
            self._next_answer = min(self._next_answer, self._next_slice)

    def _put_off_learning(self, seconds: float) -> None:
        position = self._history.position + math.ceil(seconds * self._rate)
        self._next_slice = max(self._next_slice, position)

    def _answer_across_gap(self) -> None:
        """Refuse the selections that span a long gap, or a step back in the time stamps."""
        if (before := start_of_long_gap(self._history)) is not None:
            for selection in self._selections:
                if selection.request <= before:
                    self._cut_short(selection, f"unusable signal: {_GAP}")

    def _process(self, selection: Selection) -> None:
        """Score the waiting flashes whose epochs are complete, and answer if that is due.

        A detector that learns also takes the flashes after the answer, until the selection closes.
        """
        history, waiting = self._history, selection.waiting
        while waiting:
            flash = waiting[0]
            if flash.position is None:
                if not history.has_reached(flash.time + self._delay):
                    return
                flash.position = history.locate(flash.time + self._delay)
            if flash.position is not None and flash.position + self._epoch > history.position:
                self._next_answer = min(self._next_answer, flash.position + self._epoch)
                return
            self._score_flash(selection, waiting.popleft())
            if not selection.answered and self._is_due(selection, flash):
                self._answer(selection)
            if selection.answered and not (selection.evidence and selection.evidence.wants_more):
                return self._finish(selection)
        if history.has_reached(selection.closed):
            self._cut_short(selection, selection.interruption)
        elif history.has_reached(selection.latest + PATIENCE_SECONDS):
            self._cut_short(selection, f"cut short: no flash or end for {PATIENCE_SECONDS:g} s")

    def _score_flash(self, selection: Selection, flash: WaitingFlash) -> None:
        """Add a flash to the selection's evidence, or count it as unusable."""
        history, start = self._history, flash.position
        if self._detector.learns:
            self._detector.finish_work()
            self._put_off_learning(_SLICE_SECONDS)
        if start is None:
            return selection.count_unusable("no unbroken EEG is held from the time of the flashes")
        if trouble := history.fault_within(start, start + self._epoch):
            return selection.count_unusable(trouble)
        features, power = self._detector.measure(history.lanes, start)
        if not 1 / LEVEL_RATIO <= power <= LEVEL_RATIO:
            size = "weaker" if power < 1 else "stronger"
            return selection.count_unusable(f"the signal is far {size} than at calibration")
        if selection.evidence is None:
            selection.evidence = self._detector.begin(self._prior(selection))
        wait = math.inf if selection.last_flash is None else flash.time - selection.last_flash
        score = selection.evidence.add(flash.items, wait, features, power)
        selection.used += 1
        selection.last_flash = flash.time
        selection.newest_used = history.time_at(start + self._epoch - 1)
        if self.on_step:
            self.on_step(selection.newest_used)
        if self.on_flash and score is not None:
            self.on_flash(flash.time, score, selection.newest_used)

    def _prior(self, selection: Selection) -> Floats:
        """Return the (items + 1,) probabilities before any flash, the last for attending nothing."""
        self._presence = self._presence.at(selection.request)
        idle = max(self.settings.idle_prior, self._keyboard.min_idle_prior)
        if self._detector.learns:
            idle /= idle + (1 - idle) * self._presence.odds
        return np.append((1 - idle) * self._keyboard.prior(selection.items), idle)

    def _is_due(self, selection: Selection, flash: WaitingFlash) -> bool:
        """Return whether to answer now: after the set rounds, or else at the set confidence."""
        settings, evidence = self.settings, selection.evidence
        if selection.items < self._detector.fewest_items:
            return False
        if fewest := settings.rounds or self._detector.fewest_rounds:
            selection.counter = selection.counter or RoundCounter(selection.items)
            selection.counter.add(flash.items)
            enough = selection.counter.rounds >= fewest
            if settings.rounds or not enough:
                return enough
        # Attending nothing never ends a selection early: the user may be about to begin.
        needed = max(settings.confidence, settings.least_confidence)
        return evidence is not None and 1 > needed <= max(evidence.probabilities.tolist()[:-1])

    def _refuse(self, selection: Selection, reason: str) -> None:
        """End a selection that must teach nothing. If it has no answer yet, that is `reason`."""
        selection.evidence = None
        self._cut_short(selection, reason)

    def _cut_short(self, selection: Selection, refusal: str | None) -> None:
        """End a selection now, and answer it if that has not been done."""
        if not selection.answered:
            self._answer(selection, refusal)
        self._finish(selection)

    def _finish(self, selection: Selection) -> None:
        """Let the detector learn from a selection that has been answered."""
        if selection.evidence and self.adapting and not selection.finished:
            label = selection.label if self.settings.learn_from_labels else None
            if label is not None or selection.items >= self._detector.fewest_items:
                self._detector.learn(selection.evidence, label, selection.typed, selection.erased)
        selection.finished, selection.evidence = True, None
        selection.waiting.clear()

    def _answer(self, selection: Selection, refusal: str | None = None) -> None:
        """Emit the selection's one decision, and type its key. With a `refusal`, choose nothing."""
        selection.answered = True
        self._put_off_learning(_PAUSE_SECONDS)
        time = selection.newest_used
        if time is None:
            time = max(self._history.newest_time or -math.inf, selection.request)
        decision = self._decide("selection", time, None, {})
        decision["request"], decision["item"] = selection.request, None
        decision["flashes"] = selection.used
        if selection.unusable:
            decision["unusable_flashes"] = selection.unusable
        if warning := " ".join(filter(None, self._warnings(selection))):
            decision["warning"] = warning
        evidence, settings, keyboard = selection.evidence, self.settings, self._keyboard
        if selection.items < self._detector.fewest_items:
            refusal = refusal or _TOO_FEW_ITEMS
        if refusal or evidence is None:
            lacking = selection.trouble and f"unusable signal: {selection.trouble}"
            decision["reason"] = refusal or lacking or "cut short: nothing flashed"
            return
        spoiled = selection.unusable > selection.used
        nothing = f"unusable signal: {selection.trouble}" if spoiled else ATTENDING_NOTHING
        forced = (settings.rounds or not settings.idle_prior) and not keyboard.guarded
        least = max(settings.least_confidence, 0.0 if forced else self._detector.least_at_end)
        presses = keyboard.presses
        choose(decision, evidence.probabilities, keyboard, least, nothing)
        chose, idle = decision["item"] is not None, evidence.probabilities.item(-1)
        self._presence = self._presence.after(chose, idle, time)
        if decision.get("action") == "undo":
            selection.erased = decision["typed"]["erased"] > 0
        elif keyboard.presses > presses and "action" not in decision:
            selection.erased = decision["label"] == BACKSPACE
            selection.typed = None if selection.erased else decision["item"]

    def _warnings(self, selection: Selection) -> Iterator[str | None]:
        items = selection.items
        if selection.out_of_range:
            yield f"Flashes passed over: {selection.out_of_range}, with items outside 0 to {items - 1}."
        yield layout_warning(self._keyboard, items)
        yield self.warning

    def _refuse_requests(self, reason: str, before: float) -> None:
        for selection in self._selections:
            owed = selection.waiting[0].time if selection.waiting else selection.latest
            if selection.finished or owed + self._epoch / self._rate >= before:
                continue
            # After `end`, a choice is still made if more epochs were scored than are missing.
            ended = selection.closed < math.inf and selection.interruption is None
            enough = ended and selection.used > len(selection.waiting)
            selection.count_unusable(reason, len(selection.waiting))
            self._cut_short(selection, None if enough else reason)

    def _take_requests_from(self, previous: Decoder) -> bool:
        if not isinstance(previous, P300Decoder):
            return False
        self._selections, previous._selections = previous._selections, []
        for selection in self._selections:
            if selection.answered:
                previous._finish(selection)
            elif selection.evidence:  # The evidence so far stands, whichever model gathered it.
                selection.evidence = self._detector.begin(selection.evidence.probabilities)
            selection.last_flash = None
            for flash in selection.waiting:
                flash.position = None
        return True

    def _within_request(self) -> bool:
        return any(
            not s.answered and self._history.has_reached(s.request) for s in self._selections
        )

    def _paradigm_state(self) -> dict[str, Any]:
        learned = pack(self._detector.learned())  # This finishes any work on the open selections.
        opened = [OpenSelection.of(s, self._history) for s in self._selections if not s.finished]
        return P300State(
            **dict(self._keyboard.state()),
            learned=learned,
            selections=opened,
            presence=self._presence.shifted(-(self._history.newest_time or 0.0)),
        ).model_dump()

    def _restore_paradigm_state(self, fields: dict[str, Any]) -> None:
        state, detector = P300State.model_validate(fields), self._detector
        self._keyboard.restore(state, self.settings.language_prior)
        self._presence = state.presence.shifted(self._history.newest_time or 0.0)
        if learned := detector.learned():
            unpack(state.learned, learned)
            detector.load_learned(learned)
        if state.selections is not None:
            known = self._selections
            self._selections = [s.resume(self._history, detector, known) for s in state.selections]


def make_decoder(
    model: Model, history: History, settings: Settings, keyboard: Keyboard
) -> P300Decoder:
    """Return a fresh decoder that types on `keyboard`."""
    return P300Decoder(model.params_as(P300Params), model.id, history, settings, keyboard)
