"""The motor imagery decoder: scores at each step, an answer for each trial, and commands."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from bci_online.decoding.decoder import LEVEL_RATIO, MAX_OPEN_REQUESTS, VOIDED, Decoder
from bci_online.decoding.history import History
from bci_online.decoding.learned import Arrays, pack, unpack
from bci_online.decoding.markers import MAX_TRIAL_SECONDS, VOID, VOID_ALL, marker_key
from bci_online.dsp.gate import START
from bci_online.dsp.kernel import Floats
from bci_online.dsp.ring import unroll
from bci_online.model.model import Model
from bci_online.paradigms.imagery.commands import CommandRule
from bci_online.paradigms.imagery.learning.calibrated import CalibratedScorer
from bci_online.paradigms.imagery.learning.scorer import Scorer
from bci_online.paradigms.imagery.learning.starter import StarterScorer
from bci_online.paradigms.imagery.learning.voids import VoidedLabels
from bci_online.paradigms.imagery.markers import SAME_CUE_SECONDS, TrialGrammar
from bci_online.paradigms.imagery.options import MIN_TRIAL_SECONDS, Settings
from bci_online.paradigms.imagery.params import CUE_RESPONSE_SECONDS, ImageryParams, scored_span
from bci_online.paradigms.imagery.pipeline.window import SlidingWindow
from bci_online.speller.keyboard import Keyboard

_SELF_PACED_AFTER_SECONDS = 10  # With no trial for this long, adaptation learns from windows.


@dataclass
class _Trial:
    """An open trial: the time of its marker and its length, both in seconds."""

    request: float
    seconds: float
    label: str | None = None  # Its class, which only `_learn_trial` reads, after the answer.
    cue: int | None = None  # The position of the cue, once the samples have reached it.
    answered: bool = False
    voided: bool = False  # Already answered. It only suppresses commands up to its `void`.


class ImageryDecoder(Decoder):
    """Scores a sliding window at each step, answers each trial at its end, and gives commands."""

    self_paced = True

    def __init__(
        self,
        params: ImageryParams,
        model_id: str,
        classes: Sequence[str],
        history: History,
        settings: Settings,
    ) -> None:
        super().__init__(model_id, history, settings, settings.step_seconds)
        rate, position = history.rate, history.position
        self._grammar = TrialGrammar(
            {name: name for name in classes} | params.codes, params.trial_seconds
        )
        self._params = params
        self._classes = tuple(classes)
        self._window_steps = max(round(params.window_seconds / settings.step_seconds), 1)
        self._scorer: Scorer = self._new_scorer()
        self._voids = VoidedLabels()
        self._self_paced_from = position + round(_SELF_PACED_AFTER_SECONDS * rate)
        self._window = SlidingWindow(self._scorer.pipeline, self._window_steps, self._grid.start)
        self._commands = CommandRule(settings, rate)
        self._probabilities = np.empty(len(classes))
        self._scored = False
        self._trouble: str | None = None
        self._trials: list[_Trial] = []
        self._last_cues: dict[str, float] = {}  # By class, only to notice a doubled marker.
        self._segment_start = position

    @property
    def scores(self) -> dict[str, float] | None:
        return self._by_class(self._probabilities) if self._scored else None

    @property
    def score_labels(self) -> tuple[str, ...]:
        return self._classes

    @property
    def rest(self) -> float | None:
        """The newest step's probability that the user is resting, if the model has learnt rest."""
        return self._scorer.rest if self._scored else None

    @property
    def lessons(self) -> int:
        return self._scorer.trials

    def learned(self) -> Arrays:
        return self._scorer.learned()

    def load_learned(self, learned: Arrays) -> None:
        self._scorer.load(learned)
        self._voids.keep_labels()

    def _forget(self) -> None:
        self.load_learned(self._new_scorer().learned())

    def _new_scorer(self) -> Scorer:
        if self._params.starter:
            return StarterScorer(self._params, self._rate, self._window_steps)
        return CalibratedScorer(self._params, self._rate)

    def warm_up(self, signal: Callable[[float], Floats]) -> None:
        params = self._params
        samples = signal(params.window_seconds + 1)
        if params.level:  # Only a signal near the calibration's power is scored.
            power = np.square(params.filter_bank.filter().run_whole(samples)).sum(axis=1).mean()
            samples *= np.sqrt(params.level / (power + 1e-30))
        self.mark("trial 1", 0.0)
        self.push(samples, np.arange(len(samples)) / self._rate)

    @property
    def trouble(self) -> str | None:
        return self._trouble

    def _mark(self, text: str, time: float) -> bool:
        cue = self._grammar.read(text)
        if cue is None:
            key = marker_key(text)
            return key in (VOID, VOID_ALL) and self._void(time, key == VOID_ALL)
        label = cue.label
        if cue.label is not None:
            if 0 <= time - self._last_cues.get(cue.label, -math.inf) <= SAME_CUE_SECONDS:
                return True
            self._last_cues[cue.label] = time
            for trial in self._trials:
                if trial.label and abs(trial.request - time) <= SAME_CUE_SECONDS:
                    trial.label = label = None  # Two classes at once: neither can be trusted.
        self._trials.append(_Trial(time, cue.seconds, label))
        if len(self._trials) > MAX_OPEN_REQUESTS:
            self._refuse(
                self._trials.pop(0), f"cut short: over {MAX_OPEN_REQUESTS} trials are open"
            )
        return True

    def _void(self, time: float, everything: bool) -> bool:
        """Refuse every trial that is under way at `time`, and distrust the labels that are meant."""
        self._last_cues.clear()
        position = self._history.position
        under_way = any(t.request <= time < t.request + t.seconds for t in self._trials)
        if everything or not under_way:
            self._voids.waiting = [*self._voids.waiting, (time, everything)][-MAX_OPEN_REQUESTS:]
        for trial in self._trials:
            if trial.request <= time < trial.request + trial.seconds:
                self._refuse(trial, VOIDED)
                trial.seconds, trial.voided, trial.label = time - trial.request, True, None
                # `_answer_due_requests` extends both times again if another trial is still open.
                self._commands.end_quiet_time(
                    position + round(self._params.window_seconds * self._rate)
                )
                self._self_paced_from = min(
                    self._self_paced_from, position + round(_SELF_PACED_AFTER_SECONDS * self._rate)
                )
        return True

    def _finish_step(self, score: bool) -> None:
        history = self._history
        if self._trials or self._segment_start != history.segment_start:
            self._answer_due_requests()
        if self._voids.waiting and (count := self._voids.take_due(history)) and self.adapting:
            self._scorer.forget_labels(count)
        start = self._window.start(self._step)
        if not score:
            self.skipped_steps += 1
            self._stop_scoring(None)
        elif start < history.clean_from:
            fault = history.last_fault
            self._stop_scoring(None if fault == START else history.describe(fault))
        elif trouble := self._level_problem(start, history.position):
            self._stop_scoring(trouble)
        else:
            self._score_step()
        whole = self._step % self._window_steps == 0
        if whole and self._scored:
            self._scorer.watch_window(self._window.features)
        if self.adapting and start >= history.clean_from and self._scorer.wants_window(whole):
            self_paced = self._scored and history.position >= self._self_paced_from
            self._begin_lesson()
            self._scorer.learn_window(unroll(history.lanes, start, history.position), self_paced)

    def _score_step(self) -> None:
        """Score the newest window, and fire a command if one is due."""
        history, probabilities = self._history, self._probabilities
        logits = self._window.logits(history.lanes, self._step)
        best, evidence = self._scorer.score_window(self._window.features, logits, probabilities)
        self._scored, self._trouble = True, None
        if self.on_scores is not None:
            self.on_scores(history.time_at(history.position - 1), probabilities, self._scorer.rest)
        if self._commands.fires(best, evidence, history.position):
            time = history.time_at(history.position - 1)
            self._decide("command", time, self._classes[best], self._by_class(probabilities))
        if history.position <= self._commands.quiet_until:
            self._scorer.effort.fill(0)

    def _stop_scoring(self, trouble: str | None) -> None:
        self._scored, self._trouble = False, trouble
        self._commands.interrupt()
        self._scorer.effort.fill(0)

    def _level_problem(self, start: int, stop: int) -> str | None:
        """Return a reason if the power between two positions is far from the calibration's."""
        if self._params.level is None:
            return None
        ratio = self._history.level(start, stop) / self._params.level
        if 1 / LEVEL_RATIO <= ratio <= LEVEL_RATIO:
            return None
        return f"the signal is far {'weaker' if ratio < 1 else 'stronger'} than at calibration"

    def _answer_due_requests(self) -> None:
        history = self._history
        broken = self._segment_start != history.segment_start
        self._segment_start = history.segment_start
        self._marked, self._next_answer = False, math.inf
        self._trials.sort(key=lambda trial: trial.request)
        self._trials = [trial for trial in self._trials if self._stays_open(trial, broken)]

    def _stays_open(self, trial: _Trial, broken: bool) -> bool:
        """Answer or refuse a trial if that is now possible, and return whether it is still open.

        `broken` says that the EEG has had a gap since the last call.
        """
        history = self._history
        if broken and (trial.cue is not None or history.stepped_back):
            self._refuse(trial, "unusable signal: the EEG has a gap")
            return False
        if trial.cue is None:
            if not history.has_reached(trial.request):
                return True
            trial.cue = history.locate(trial.request)
            if trial.cue is None:
                self._refuse(trial, "cut short: no unbroken EEG is held from the trial's start")
                return False
        start, stop = (trial.cue + offset for offset in scored_span(trial.seconds, self._rate))
        # A window that still holds the trial would repeat its answer as a command.
        self._commands.interrupt(stop + round(self._params.window_seconds * self._rate))
        self._self_paced_from = max(
            self._self_paced_from, stop + round(_SELF_PACED_AFTER_SECONDS * self._rate)
        )
        if trial.voided:
            return False
        if trial.seconds < MIN_TRIAL_SECONDS:
            self._refuse(trial, f"cut short: a trial needs {MIN_TRIAL_SECONDS:g} s or more")
        elif stop <= history.position:
            self._answer(trial, start, stop)
        else:
            self._next_answer = min(self._next_answer, stop)
            return True
        return False

    def _answer(self, trial: _Trial, start: int, stop: int) -> None:
        """Classify the samples between two positions as one segment, and answer the trial."""
        history = self._history
        time = history.time_at(stop - 1)
        trouble = history.fault_within(start, stop) or self._level_problem(start, stop)
        if trouble:
            self._refuse(trial, f"unusable signal: {trouble}", time)
            return
        segment = unroll(history.lanes, start, stop)
        probabilities = np.empty(len(self._classes))
        best = self._scorer.score_trial(segment, probabilities)
        decision = self._decide("trial", time, self._classes[best], self._by_class(probabilities))
        decision["request"] = trial.request
        if probabilities[best] < self.settings.least_confidence:
            decision["label"] = None
            decision["reason"] = f"below the least confidence of {self.settings.least_confidence:g}"
        if self.adapting:
            self._begin_lesson()
            self._learn_trial(trial, segment)

    def _learn_trial(self, trial: _Trial, segment: Floats) -> None:
        """Learn from a trial that has been answered, and from its label if the user allows that."""
        trial.answered = True
        # The label would give away the answer to another open trial that scores the same EEG.
        end = trial.request + trial.seconds - CUE_RESPONSE_SECONDS
        shared = any(t.request < end and not t.answered for t in self._trials)
        label = trial.label if self.settings.learn_from_labels and not shared else None
        index = None if label is None else self._classes.index(label)
        self._voids.note_trial(self._scorer.learn_trial(segment, index))

    def _refuse(self, trial: _Trial, reason: str, time: float | None = None) -> None:
        if trial.voided:
            return
        trial.answered = True
        if time is None:
            newest = self._history.newest_time
            time = trial.request if newest is None else max(newest, trial.request)
        decision = self._decide("trial", time, None, {})
        decision["request"], decision["reason"] = trial.request, reason

    def _refuse_requests(self, reason: str, before: float) -> None:
        trials, self._trials = self._trials, []
        for trial in trials:
            if trial.request + trial.seconds < before:
                self._refuse(trial, reason)
            else:
                self._trials.append(trial)
        self._stop_scoring(None)

    def _take_requests_from(self, previous: Decoder) -> bool:
        if not isinstance(previous, ImageryDecoder) or set(previous._classes) != set(self._classes):
            return False
        same_stream = previous._history.newest_time == self._history.newest_time
        # Positions differ between the decoders if one of them missed some samples.
        shift = self._history.position - previous._history.position
        for trial in previous._trials:
            cue = trial.cue + shift if same_stream and trial.cue is not None else None
            held = cue is not None and cue >= self._history.segment_start
            self._trials.append(replace(trial, cue=cue if held else None))
        previous._trials = []
        if previous._model_id == self._model_id:
            self.load_learned(previous.learned())
            self._voids = previous._voids
        if same_stream:
            self._commands.interrupt(previous._commands.quiet_until + shift)
            self._commands.refractory_until = previous._commands.refractory_until + shift
            self._self_paced_from = previous._self_paced_from + shift
        return True

    def _within_request(self) -> bool:
        return any(trial.cue is not None for trial in self._trials)

    def _paradigm_state(self) -> dict[str, Any]:
        position, now = self._history.position, self._history.newest_time
        unanswered = [trial for trial in self._trials if not trial.voided]
        return ImageryState(
            trials=[] if now is None else [(t.request - now, t.seconds) for t in unanswered],
            refractory_until=self._commands.refractory_until - position,
            command=self._commands.state(position),
            recent=self._scorer.recent(),
            self_paced_from=self._self_paced_from - position,
            labels=[trial.label for trial in unanswered],
            learned=pack(self.learned()),
            voids=self._voids.shifted(-(now or 0.0)),
        ).model_dump()

    def _restore_paradigm_state(self, fields: dict[str, Any]) -> None:
        state = ImageryState.model_validate(fields)
        position, now = self._history.position, self._history.newest_time or 0.0
        labels = dict(enumerate(state.labels))
        for index, (offset, seconds) in enumerate(state.trials):
            known = any(abs(trial.request - now - offset) < 1e-6 for trial in self._trials)
            if not known and 0 < seconds <= MAX_TRIAL_SECONDS:
                label = labels[index] if labels.get(index) in self._classes else None
                self._trials.append(_Trial(now + offset, seconds, label))
        self._commands.restore(state.command, position)
        self._commands.refractory_until = state.refractory_until + position
        self._self_paced_from = state.self_paced_from + position
        learned = self.learned()
        if state.adaptation is None:
            unpack(state.learned, learned)
        elif learned:
            learned["drift"] = np.array(state.adaptation)
        self.load_learned(learned)
        self._scorer.restore_recent(state.recent)
        self._voids = state.voids.shifted(now)
        self._window.reset()

    def _by_class(self, probabilities: Floats) -> dict[str, float]:
        return dict(zip(self._classes, probabilities.tolist(), strict=True))


class ImageryState(BaseModel):
    """The decoder's own part of a checkpoint.

    Positions are in samples from the present position, and times in seconds from the newest sample.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    trials: list[tuple[float, float]]  # Each open trial's marker time and length.
    labels: list[str | None] = []  # Their classes, where their markers gave them.
    voids: VoidedLabels = VoidedLabels()
    command: tuple[int, int, int]  # As `CommandRule.state` returns it.
    recent: dict[str, str] = {}  # What `Scorer.recent` gives.
    refractory_until: int = 0  # The position at which the last command's refractory time ends.
    self_paced_from: int  # The position from which adaptation may learn from windows.
    learned: dict[str, str] = {}  # What `Decoder.learned` gives, packed.
    adaptation: list[float] | None = None  # In its place, older recordings hold the drift's state.


def make_decoder(
    model: Model, history: History, settings: Settings, keyboard: Keyboard
) -> ImageryDecoder:
    """Return a fresh decoder. Imagery types nothing, so it has no use for the keyboard."""
    return ImageryDecoder(
        model.params_as(ImageryParams), model.id, model.classes, history, settings
    )
