"""Running the live decoder.

Samples are usually decoded at once, on the acquisition thread that brings them. Markers, swaps and
backlogs are handled on the engine's own thread. "The decoding thread" is whichever of the two holds
the engine's lock.
"""

import logging
import math
import queue
import threading
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from time import sleep
from typing import TypeVar

import pylsl

from bci_online.decoding.decoder import Decision
from bci_online.decoding.settings import DecoderSettings
from bci_online.dsp.ring import Span
from bci_online.errors import Problem
from bci_online.model.model import Model
from bci_online.service.engine.journal import Journal
from bci_online.service.engine.live_model import LiveModel
from bci_online.service.engine.publisher import Publisher
from bci_online.service.learning.keeper import Keeper
from bci_online.service.learning.owner import Owner
from bci_online.speller.keyboard import Keyboard
from bci_online.streams.connection import STALL_SECONDS, Connection

_WATCHDOG_SECONDS = 0.25  # How often silence and changes of status are checked for.
_QUICK_SECONDS = 0.005  # A slower step is not run on the acquisition thread.
_STALE_SECONDS = 1.0
_MAX_WAIT_SECONDS = 0.04  # A new marker may need samples sooner than the decoder had said.
STOPPED = "cut short: the service stopped"

_Result = TypeVar("_Result")

logger = logging.getLogger(__name__)


class Engine:
    """Feeds samples and markers to the active model, and publishes its results.

    `source` returns the amplifier's latest connection. `after_work` is called on the engine's
    thread after each round of work, and at least every `_WATCHDOG_SECONDS`.
    """

    def __init__(
        self,
        source: Callable[[], Connection | None],
        settings: DecoderSettings,
        keyboard: Keyboard,
        publisher: Publisher,
        keeper: Keeper,
        after_work: Callable[[], None],
    ) -> None:
        self.live: LiveModel | None = None
        # What `learn_from_labels` goes back to after a calibration, unless the user has set it since.
        self.labels_before: bool | None = None
        self.set_aside: Model | None = None  # Live again once a calibration stops giving feedback.
        self.connection: Connection | None = None
        self.failure: Problem | None = None
        self.skipped_steps = 0
        # Set while a first model is on its way, to keep the markers that it is to answer.
        self.held_markers: deque[tuple[str, float]] | None = None
        # Called with a model when it is prepared, and on the decoding thread when it takes over.
        self.on_prepare: Callable[[Model], None] = lambda model: None
        self.on_install: Callable[[Model], None] = lambda model: None
        self._source = source
        self.settings = settings
        self.keyboard = keyboard
        self.keeper = keeper
        self._publisher = publisher
        self._after_work = after_work
        self.journal = Journal(lambda: (self.connection, self._cursor))
        self._cursor = 0
        self._loss_answered = False
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wake = threading.Event()
        self._lock = threading.Lock()
        self._quick = True
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="decoder", daemon=True)

    @property
    def learning(self) -> bool:
        """Whether learning is on, and is neither frozen nor paused for the active model's user."""
        return self.settings.adapt and self.keeper.may_learn(self.keeper.owner)

    def start(self) -> None:
        """Start the engine's thread."""
        self._thread.start()

    def stop(self) -> None:
        """Answer the open requests as cut short, and end the engine's thread."""
        self._stopping = True
        self.wake()
        self._thread.join()

    def wake(self) -> None:
        """Make the engine's thread look for work now."""
        self._wake.set()

    def samples_wanted(self, connection: Connection) -> int:
        """Return how many samples the decoder needs before its next output.

        The acquisition thread can sleep until it has that many.
        """
        live = self.live
        if (
            not (live and live.input_adapter and live.connection is connection)
            or live.input_adapter.resamples
        ):
            return 1
        wanted = live.decoder.samples_wanted - (connection.ring.written - self._cursor)
        return max(min(wanted, math.ceil(_MAX_WAIT_SECONDS * connection.rate)), 1)

    def take_samples(self) -> None:
        """Decode the new samples on the calling thread, which is the acquisition thread.

        That saves a wake-up. If the decoder is slow, busy or behind, the engine's own thread is
        woken to do it instead.
        """
        connection = self.connection
        in_place = self._quick and connection is self._source() and self._tasks.empty()
        if in_place and connection and not connection.closed and self._lock.acquire(blocking=False):
            try:
                if connection.ring.written - self._cursor <= connection.rate * _STALE_SECONDS / 4:
                    return self._consume(connection, connection.ring.peek(self._cursor))
            except Exception as error:
                self._fail(error)
            finally:
                self._lock.release()
        self.wake()

    def wait_for(self, connection: Connection) -> None:
        """Block until `connection`, which must be the source's latest, is being decoded."""
        while self.connection is not connection and not self._stopping:
            self.wake()
            sleep(0.002)

    def now(self) -> float:
        """Return the current time in seconds, on the clock that the EEG is stamped on."""
        return self.connection.now() if self.connection else pylsl.local_clock()

    def mark(self, text: str, time: float) -> None:
        """Queue a marker for the decoder. Any thread may call this."""

        def task() -> None:
            if self.live and self.live.decoder.mark(text, time):
                self.journal.arrival(time)
            elif self.live:
                with self._publisher.metrics.health:
                    self._publisher.metrics.unknown_markers.inc()
            elif (held_markers := self.held_markers) is not None:
                held_markers.append((text, time))

        self._tasks.put(task)
        self.wake()

    def prepare(self, model: Model) -> LiveModel:
        """Check and warm up a model on the caller's thread, while the old one keeps decoding."""
        self.on_prepare(model)
        connection = self.connection  # Read before the cursor, which is reset before it changes.
        settings = self._settings_for(self.keeper.look_up(model, connection))
        return LiveModel(model, settings, self.keyboard, connection, self._cursor)

    def swap(self, live: LiveModel | None) -> None:
        """Make `live` the active model, or stop decoding with None. Returns once that is done."""
        self.between_steps(lambda: self._install(live))
        self._publisher.wait_until_prepared()  # A client may look for the scores stream next.

    def change_settings(self, changes: Mapping[str, object]) -> None:
        """Apply changes to the decoder's settings. Call it on the decoding thread."""
        self.settings = self.settings.model_copy(update=changes)
        if self.live:
            self._apply_settings(self.live)
        self.journal.checkpoint(self.live)

    def note_wearer(self, user: str | None) -> None:
        """Note who is calibrating, so that nobody else's model learns. For the decoding thread."""
        if user != self.keeper.wearer:
            self.keeper.wearer = user
            if self.live and self.live.decoder.adapting != self.learning:
                self.change_settings({})

    def change_learning(self, change: Callable[[], None]) -> None:
        """Run a method of `keeper` that changes the decoder, and note the result in the journal."""

        def task() -> None:
            change()
            self.journal.checkpoint(self.live)

        self.between_steps(task)

    def answer_open_requests(self, reason: str) -> None:
        """Answer every open trial or selection with no label, giving `reason`."""
        self.between_steps(lambda: self._flush(reason))

    def cut_short(self, reason: str) -> None:
        """Do as `answer_open_requests` does, on the decoding thread."""
        self._flush(reason)

    def between_steps(self, action: Callable[[], _Result]) -> _Result:
        """Run `action` on the decoding thread, wait for it, and return its result."""
        done: Future[_Result] = Future()

        def task() -> None:
            try:
                done.set_result(action())
            except Exception as error:
                done.set_exception(error)

        self._tasks.put(task)
        self.wake()
        if self._stopping:  # A receiver may still be finishing a recording.
            self._thread.join()
            with self._lock:
                self._run_tasks()
        return done.result()

    def _settings_for(self, owner: Owner | None) -> DecoderSettings:
        # The decoder's own settings say whether it learns, because the journal holds those.
        adapt = self.settings.adapt and self.keeper.may_learn(owner)
        return self.settings.model_copy(update={"adapt": adapt})

    def _apply_settings(self, live: LiveModel) -> None:
        live.decoder.settings = self._settings_for(self.keeper.owner)
        live.decoder.adapting = live.decoder.settings.adapt

    def _install(self, live: LiveModel | None) -> None:
        previous, keeper = self.live, self.keeper
        owner = keeper.owner
        if live is not None:
            if live.connection is not self.connection:  # The amplifier has changed meanwhile.
                live = self.prepare(live.model)
            live.catch_up_to(self._cursor)
            if live.decoder.self_paced:
                self._publisher.take_scores_from(live.decoder, live.model)
            keeper.detach()
            keeper.attach(live.decoder, live.model, live.connection)
            self.on_install(live.model)
            self._apply_settings(live)
            live.decoder.on_step = self._publisher.note_step
            live.decoder.on_lesson = self._publisher.let_results_leave
            live.decoder.skipped_steps = 0  # Steps in the warm-up were never due to be scored.
            if previous is not None:
                self._send(live.decoder.take_over(previous.decoder), previous.model)
                if previous.model.id == live.model.id and keeper.learns and keeper.owner != owner:
                    keeper.reload()  # The decoder may have taken the last amplifier's drift too.
        else:
            self._flush("cut short: decoding was stopped")
            keeper.detach()
            keeper.forget_unnamed()
        if previous is not None and previous is not live:
            previous.decoder.on_scores = None  # That cycle would keep it until a full collection.
        self.live, self.failure = live, None
        self.journal.swap(live)
        while live and (held_markers := self.held_markers):
            live.decoder.mark(*held_markers.popleft())

    def _run(self) -> None:
        while not self._stopping:
            self._wake.wait(_WATCHDOG_SECONDS)
            self._wake.clear()
            with self._lock:
                try:
                    self._work()
                    self.keeper.keep_if_due()
                    self._after_work()
                except Exception as error:
                    self._fail(error)
        with self._lock:
            self._run_tasks()
            self._flush(STOPPED)
            self.keeper.detach()

    def _fail(self, error: Exception) -> None:
        """Unload the model after an unexpected error, so that acquisition and the API go on."""
        logger.exception("Decoding failed.")
        with suppress(Exception):
            self._flush("cut short: decoding failed")
        self.keeper.detach(keep=False)  # What it has just learned may be the cause.
        self.live = None
        self.failure = Problem(
            "decoder_failed", f"Decoding failed ({error}). Activate a model again."
        )

    def _run_tasks(self) -> None:
        while not self._tasks.empty():
            self._tasks.get()()

    def _work(self) -> None:
        connection, latest = self.connection, self._source()
        closed = connection is not None and connection.closed  # Read first: no samples follow it.
        self._run_tasks()
        while connection and self._cursor < connection.ring.written and not self._stopping:
            stop = self._cursor + round(_STALE_SECONDS * connection.rate)
            self._consume(connection, connection.ring.read(self._cursor, stop))
            self._run_tasks()
        if connection and closed and not self._loss_answered:
            self._loss_answered = True
            self._flush("source lost")
        if latest is not connection:
            self._loss_answered = False
            self._cursor, self.connection = 0, latest
            if self.live is not None:
                self._install(self.live)
            self.wake()
        elif reason := self._no_samples_reason():
            # No samples will come to end these requests, so they are ended by the clock.
            self._flush(reason, self.now() - STALL_SECONDS)

    def _no_samples_reason(self) -> str | None:
        connection = self.connection
        if connection is None:
            return "no EEG: no amplifier is connected"
        if connection.silent:
            return "source lost: no EEG is arriving"
        if self.live and self.live.mismatch:
            return "unusable signal: the amplifier does not fit the model"
        if connection.rate_problem and connection.timing.slow_rate:
            return "unusable signal: the stream lags, or its rate is wrong"
        return "unusable signal: the rate is wrong" if connection.rate_problem else None

    def _consume(self, connection: Connection, span: Span) -> None:
        metrics, arrival = self._publisher.metrics, connection.arrival
        lost, self._cursor = span.start - self._cursor, span.stop
        if self.live and connection.rate_problem:
            self.journal.skipped(
                round(len(span.times) / connection.rate / self.settings.step_seconds)
            )
        elif self.live and len(span.times):
            behind = connection.ring.written - span.stop >= _STALE_SECONDS * connection.rate / 2
            now, newest, timing = pylsl.local_clock(), span.times.item(-1), connection.timing
            late = behind and now - newest > _STALE_SECONDS and timing.in_real_time
            # A command from old EEG would act on what the user wanted seconds ago.
            self._decode(self.live, span, not (late or timing.is_stale(newest, now)), arrival)
        with metrics.health:
            if lost > 0:
                metrics.lost_samples.inc(lost)
            metrics.samples.inc(len(span.times))

    def _decode(self, live: LiveModel, span: Span, score: bool, arrival: float) -> None:
        publisher, metrics = self._publisher, self._publisher.metrics
        publisher.begin_chunk(
            arrival, bool(live.connection and live.connection.timing.in_real_time)
        )
        started = pylsl.local_clock()
        live.decoder.on_early_decisions = partial(self._send, model=live.model)
        try:
            if decisions := live.feed(span, score):
                self._send(decisions, live.model)
        finally:
            live.decoder.on_early_decisions = None  # `_flush` must see all of its own.
        now = pylsl.local_clock()
        if steps := publisher.end_chunk():
            self._quick = now - started < _QUICK_SECONDS * steps
            with metrics.health:
                metrics.steps.inc(steps)
                metrics.step.observe((now - started) / steps)
        if skipped := live.decoder.skipped_steps:
            live.decoder.skipped_steps = 0
            self.skipped_steps += skipped
            with metrics.health:
                metrics.skipped_steps.inc(skipped)
            self.journal.skipped(skipped)
            self.journal.checkpoint(self.live)

    def _send(self, decisions: list[Decision], model: Model) -> None:
        self._publisher.decisions(decisions, model)
        self.wake()  # So that any change of status or typed text is announced.
        for decision in decisions:
            self.journal.decision(decision)

    def _flush(self, reason: str, before: float = math.inf) -> None:
        if self.live and (decisions := self.live.decoder.flush(reason, before)):
            self.journal.flush(reason, before)
            self._send(decisions, self.live.model)
