"""What the decoders of all paradigms share: the public calls, and the grid of steps."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from bci_online.decoding.history import History
from bci_online.decoding.journal import DecoderState
from bci_online.decoding.learned import Arrays
from bci_online.decoding.steps import StepGrid
from bci_online.decoding.typed import Typed
from bci_online.dsp.gate import all_finite
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.paradigms.options import CommonSettings

Kind = Literal["command", "trial", "selection"]
ScoreSink = Callable[
    [float, Floats, float | None], None
]  # Time, class probabilities, rest probability.

MAX_OPEN_REQUESTS = 1000
LEVEL_RATIO = 400.0  # Power may differ from the calibration's by this factor: 20 in amplitude.
VOIDED = "cut short: the app voided it"


class Decision(TypedDict):
    """A command, or the answer to a trial or selection. docs/interfaces.md describes the keys."""

    seq: int
    kind: Kind
    time: float
    label: str | None
    scores: dict[str, float]
    model: str
    request: NotRequired[float]
    reason: NotRequired[str]
    item: NotRequired[int | None]
    flashes: NotRequired[int]
    unusable_flashes: NotRequired[int]
    seconds: NotRequired[float]
    word: NotRequired[str]
    typed: NotRequired[Typed]
    action: NotRequired[str]
    say: NotRequired[str]
    warning: NotRequired[str]


class Decoder(ABC):
    """Turns samples and markers into decisions. Use one decoder from one thread at a time.

    It works only at fixed sample positions, so the size of the chunks never changes a decision.
    Decoders on one stream count from the same position, so their steps coincide.
    """

    self_paced: ClassVar[bool] = False  # Whether it can score every step, and give commands.

    def __init__(
        self, model_id: str, history: History, settings: CommonSettings, step_seconds: float
    ) -> None:
        self.on_scores: ScoreSink | None = None
        # Called when a marker shows that scores for other labels are about to come.
        self.on_score_labels: Callable[[tuple[str, ...]], None] | None = None
        # Called with the newest sample's time for each unit of work that gives no scores.
        self.on_step: Callable[[float], None] | None = None
        # Takes the decisions so far ahead of slow work. `push` then leaves those out of its result.
        self.on_early_decisions: Callable[[list[Decision]], None] | None = None
        # Called just before a lesson, which takes as long as several steps.
        self.on_lesson: Callable[[], None] | None = None
        self.skipped_steps = 0
        self.settings = settings
        self.adapting = settings.adapt
        self._model_id = model_id
        self._rate = history.rate
        self._history = history
        self._grid = StepGrid(step_seconds, history.rate)
        self._find_step()
        self._next_answer: float = math.inf  # The position at which a request falls due.
        self._marked = False
        self._seq = 0
        self._learned_at_first: Arrays = {}
        self._decisions: list[Decision] = []

    @property
    def scores(self) -> dict[str, float] | None:
        """The newest step's probabilities by class; None if it gives none or the signal is unusable."""
        return None

    @property
    def score_labels(self) -> tuple[str, ...]:
        """The classes or items that `on_scores` gives probabilities for, in its order."""
        return ()

    @property
    def marker_problem(self) -> str | None:
        """Why the newest stimulus cannot be decoded as its marker describes it, if it cannot."""
        return None

    @property
    @abstractmethod
    def trouble(self) -> str | None:
        """Why the signal is unusable now, if it is."""

    @property
    def warning(self) -> str | None:
        """A sentence that names the channels that are being interpolated, if any are."""
        return self._history.interpolation_warning

    @property
    def samples_wanted(self) -> int:
        """How many more samples the decoder needs before its next output."""
        return int(min(self._step_end, self._next_answer)) - self._history.position

    def mark(self, text: str, time: float) -> bool:
        """Take a marker, timed in seconds on the samples' clock. Return whether it was understood."""
        if not math.isfinite(time):
            raise BciError("bad_marker", f"The marker's time is {time}. Give a finite time.")
        understood = self._mark(str(text), float(time))
        self._marked |= understood
        return understood

    def push(self, samples: ArrayLike, times: ArrayLike) -> list[Decision]:
        """Take a chunk of EEG, and return the decisions that it completes.

        `samples` is (samples, channels) in microvolts, in the order of `model.channels`. `times` is
        (samples,) in seconds.
        """
        return self._advance(samples, times, True)

    def catch_up(self, samples: ArrayLike, times: ArrayLike) -> list[Decision]:
        """Take stale samples as `push` does. Requests are answered, but no step is scored."""
        return self._advance(samples, times, False)

    def flush(self, reason: str, before: float = math.inf) -> list[Decision]:
        """Answer the open requests and return the decisions. Those that lack EEG get `reason`.

        With `before`, in seconds, only the requests that should have ended by then are cut short.
        """
        self._answer_due_requests()
        self._refuse_requests(reason, before)
        return self._take_decisions()

    def take_over(self, previous: Decoder) -> list[Decision]:
        """Take another decoder's open requests. If this one cannot, cut them short and return that."""
        answers = (
            []
            if self._take_requests_from(previous)
            else previous.flush("cut short: the model changed")
        )
        self._marked = True
        return answers

    @property
    def lessons(self) -> int:
        """How many trials, selections or commands `learned` has been taught by."""
        return 0

    def learned(self) -> Arrays:
        """Return a copy of what it has learned of its user, as real numbers of fixed shapes.

        That is what is worth keeping for another day. It is empty if the model learns nothing.
        """
        return {}

    def load_learned(self, learned: Arrays) -> None:
        """Go on from what `learned` gave in a decoder of the same model.

        Raises ValueError, and changes nothing, if the arrays do not fit or could not be real.
        """
        if learned:
            raise ValueError("its model learns nothing")

    def begin_with(self, learned: Arrays) -> None:
        """Load what a saved model had learned. `reset_adaptation` then goes back to that."""
        self.load_learned(learned)
        self._learned_at_first = learned

    def reset_adaptation(self) -> None:
        """Go back to the model as its file holds it."""
        self._forget()
        if self._learned_at_first:
            self.load_learned(self._learned_at_first)

    def _forget(self) -> None:  # noqa: B027
        """Discard all that has been learned or adapted."""

    @abstractmethod
    def warm_up(self, signal: Callable[[float], Floats]) -> None:
        """Make one decision, so that every kernel is compiled. The decoder is then thrown away.

        `signal(seconds)` returns a test signal of (samples, channels), of any size.
        """

    def state(self) -> DecoderState:
        """Return the state needed to resume decoding here."""
        history = self._history
        position = history.position + self._grid.origin
        return DecoderState(
            position=position, patched=history.bad_channels, own=self._paradigm_state()
        )

    def restore(self, state: DecoderState) -> None:
        """Resume from another decoder's `state`, once this one has had the same recent samples.

        Raises ValueError if the state is damaged.
        """
        history = self._history
        self._grid.origin = state.position - history.position
        self._find_step()
        if history.interpolator:
            history.interpolator.origin = self._grid.origin
        history.interpolate(state.patched)
        self._restore_paradigm_state(state.own)
        self._marked = True

    def _find_step(self) -> None:
        self._step = self._grid.step_holding(self._history.position)
        self._step_end = self._grid.start(self._step + 1)

    def _advance(self, samples: ArrayLike, times: ArrayLike, score: bool) -> list[Decision]:
        samples, times = self._checked(samples, times)
        history = self._history
        if self._marked:
            self._answer_due_requests()
        done, count = 0, len(times)
        while done < count:
            take = int(min(self._step_end, self._next_answer)) - history.position
            if done == 0 and take >= count:
                history.append(samples, times)
            else:
                history.append(samples[done : done + take], times[done : done + take])
            done += take
            if history.position == self._step_end:
                self._finish_step(score)
                if history.interpolating or history.position < history.clean_from:
                    history.update_bad_channels(self._within_request())
                self._step += 1
                self._step_end = self._grid.start(self._step + 1)
            elif history.position == self._next_answer:
                self._answer_due_requests()
        return self._take_decisions()

    def _checked(self, samples: ArrayLike, times: ArrayLike) -> tuple[Floats, Floats]:
        try:
            values = np.ascontiguousarray(samples, np.float64)
            stamps = np.ascontiguousarray(times, np.float64)
        except (TypeError, ValueError) as error:
            raise BciError("bad_samples", f"Samples and times must be numbers: {error}.") from error
        if stamps.ndim != 1 or values.shape != (len(stamps), self._history.width):
            if values.size == stamps.size == 0:  # What an inlet gives when nothing has come.
                return values, stamps.ravel()
            raise BciError(
                "bad_samples",
                f"Samples have shape {values.shape} and times {stamps.shape}. "
                f"Give (n, {self._history.width}) and (n,), in model.channels' order.",
            )
        if not (values.flags.writeable and stamps.flags.writeable):
            values, stamps = values.copy(), stamps.copy()  # Or numba would compile again, live.
        if not all_finite(stamps):
            raise BciError("bad_samples", "A time is not finite. Give every sample its stamp.")
        return values, stamps

    def _decide(
        self, kind: Kind, time: float, label: str | None, scores: dict[str, float]
    ) -> Decision:
        self._seq += 1
        decision = Decision(
            seq=self._seq, kind=kind, time=time, label=label, scores=scores, model=self._model_id
        )
        if warning := self.warning:
            decision["warning"] = warning
        self._decisions.append(decision)
        return decision

    def _hand_over_decisions(self) -> None:
        """Let the decisions so far go out now, so that they do not wait for other work."""
        if self.on_early_decisions and self._decisions:
            self.on_early_decisions(self._take_decisions())

    def _begin_lesson(self) -> None:
        """Let all results so far go out. Call it before learning that takes milliseconds."""
        self._hand_over_decisions()
        if self.on_lesson:
            self.on_lesson()

    def _take_decisions(self) -> list[Decision]:
        decisions, self._decisions = self._decisions, []
        return decisions

    @abstractmethod
    def _within_request(self) -> bool:
        """Return whether the newest sample belongs to an open trial or selection."""

    def _paradigm_state(self) -> dict[str, Any]:
        """Return, as JSON values, whatever state recent samples and markers do not rebuild."""
        return {}

    def _restore_paradigm_state(self, state: dict[str, Any]) -> None:  # noqa: B027
        """Take what `_paradigm_state` returned. Raises ValueError if it is anything else."""

    @abstractmethod
    def _mark(self, text: str, time: float) -> bool:
        """Act on a marker, and return whether it was understood."""

    @abstractmethod
    def _finish_step(self, score: bool) -> None:
        """Do the work of a step that has just ended. `score` is false for stale samples."""

    @abstractmethod
    def _answer_due_requests(self) -> None:
        """Answer the requests that are due, set `_next_answer`, and clear `_marked`."""

    @abstractmethod
    def _refuse_requests(self, reason: str, before: float) -> None:
        """Cut short, with `reason`, the requests that should have ended before this time."""

    @abstractmethod
    def _take_requests_from(self, previous: Decoder) -> bool:
        """Take the open requests of `previous`, if this decoder can answer them."""
