"""Passing the decoder's results to the outputs, the WebSocket clients and the metrics."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from time import monotonic, sleep

import pylsl

from bci_online.decoding.decoder import Decision, Decoder
from bci_online.dsp.kernel import Floats
from bci_online.errors import Problem
from bci_online.model.model import Model
from bci_online.outputs.base import Scores
from bci_online.outputs.queued import QueuedOutput
from bci_online.outputs.recent import RecentDecisions
from bci_online.outputs.websocket import EventHub
from bci_online.service.monitoring.metrics import Metrics

_MAX_WAIT_SECONDS = 2.0  # For all outputs together, after a change of model or at shutdown.
_SENDING_SECONDS = 0.0005


class Publisher:
    """Queues each result for every output. No fault of an output reaches the caller."""

    def __init__(self, queues: Sequence[QueuedOutput]) -> None:
        self.hub = EventHub()
        self.recent = RecentDecisions()
        self.on_decision: Callable[[Decision], None] | None = None  # It must not block or raise.
        self.metrics = Metrics(queues, self.hub.health)
        self._queues = queues
        self._for_labels, self._for_scores, self._for_decisions, self._for_cues = (
            [queue for queue in queues if queue.output.handles(method)]
            for method in ("prepare_scores", "send_scores", "send_decision", "send_cue")
        )
        self._seq = self._steps = 0
        self._arrival, self._in_real_time = 0.0, False
        self._untimed_step: Callable[[], None] | None = None

    @property
    def problems(self) -> list[Problem | None]:
        """What is wrong with any output, with the WebSocket or with the metrics."""
        of_outputs = [problem for queue in self._queues for problem in queue.problems]
        return [*of_outputs, self.hub.health.problem, self.metrics.health.problem]

    def start(self) -> None:
        """Start the outputs' threads."""
        for queue in self._queues:
            queue.start()

    def stop(self) -> None:
        """Deliver what is queued and close the outputs, within a bounded wait."""
        deadline = monotonic() + _MAX_WAIT_SECONDS
        for queue in self._queues:
            queue.stop()
        for queue in self._queues:
            queue.join(deadline)

    def take_scores_from(self, decoder: Decoder, model: Model) -> None:
        """Publish the scores of a self-paced decoder from now on."""
        decoder.on_scores = partial(self._scores, model, decoder)
        decoder.on_score_labels = self._prepare_scores
        if decoder.score_labels:
            self._prepare_scores(decoder.score_labels)

    def _prepare_scores(self, labels: tuple[str, ...]) -> None:
        for queue in self._for_labels:
            queue.put("control", partial(queue.output.prepare_scores, labels))

    def wait_until_prepared(self) -> None:
        """Wait, within a bound, until the outputs are ready for the newest decoder's scores."""
        deadline = monotonic() + _MAX_WAIT_SECONDS
        for queue in self._for_labels:
            queue.wait_until_sent(deadline)

    def begin_chunk(self, arrival: float, in_real_time: bool) -> None:
        """Begin the steps of a chunk of samples that came at `arrival`, on the LSL clock."""
        self._arrival, self._in_real_time = arrival, in_real_time
        self._steps, self._untimed_step = 0, None

    def end_chunk(self) -> int:
        """Return how many steps the chunk gave."""
        if self._untimed_step:  # It sent nothing, so its latency ends here.
            self._untimed_step()
            self._untimed_step = None
        return self._steps

    def let_results_leave(self) -> None:
        """Give up the core for a moment, before slow work.

        The system often wakes liblsl's sending thread on this core, where it would wait for that work.
        """
        if self._in_real_time:
            sleep(_SENDING_SECONDS)

    def note_step(self, newest: float) -> None:
        """Count a step that gives no scores, such as a flash, whose last sample is at `newest`."""
        self._steps += 1
        self._untimed_step = self._latency_observer(newest)

    def decisions(self, decisions: Iterable[Decision], model: Model) -> None:
        """Number each decision, and publish it."""
        for decision in decisions:
            self._seq += 1
            decision["seq"] = self._seq  # It runs on across swaps and reconnections.
            observe, self._untimed_step = self._untimed_step, None
            for queue in self._for_decisions:
                send = partial(queue.output.send_decision, _copy(decision), model)
                submit = queue.call_or_put if queue.output.decisions_never_block else queue.put
                submit("decision", send, observe if queue.output.timed else None)
            self.recent.add(_copy(decision))
            if self.on_decision:
                self.on_decision(decision)
            self.hub.publish_lazily("decision", partial(_copy, decision))
            with self.metrics.health:
                self.metrics.decisions.labels(decision["kind"]).inc()

    def cue(self, text: str, time: float) -> None:
        """Publish a cue. Any thread may call this."""
        for queue in self._for_cues:
            queue.put("cue", partial(queue.output.send_cue, text, time))
        self.hub.publish("cue", {"text": text, "time": time})

    def _scores(
        self, model: Model, decoder: Decoder, time: float, probabilities: Floats, rest: float | None
    ) -> None:
        # The decoder reuses its array, so the values are copied.
        scores = Scores(time, decoder.score_labels, tuple(probabilities.tolist()), rest, model)
        for queue in self._for_scores:
            observe = self._latency_observer(time) if queue.output.timed else None
            try:
                submit = queue.call_or_put if queue.output.can_send_at_once(scores) else queue.put
                submit("scores", partial(queue.output.send_scores, scores), observe)
            except Exception as error:
                queue.health.record_error(error)
        self._steps += 1
        self.hub.publish_lazily("scores", partial(_scores_event, scores))

    def _latency_observer(self, stamp: float) -> Callable[[], None]:
        """Return what to call when the result of the step that ends at `stamp` has left."""
        return partial(self._observe_latency, self._arrival, stamp if self._in_real_time else None)

    def _observe_latency(self, arrival: float, stamp: float | None) -> None:
        now = pylsl.local_clock()
        with self.metrics.health:
            self.metrics.processing.observe(now - arrival)
            if stamp is not None:
                self.metrics.end_to_end.observe(now - stamp)


def _copy(decision: Decision) -> Decision:
    """Return a copy for one output, which neither the decoder nor another output can change."""
    copy: Decision = {**decision, "scores": dict(decision["scores"])}
    if "typed" in decision:
        copy["typed"] = decision["typed"].copy()
    return copy


def _scores_event(scores: Scores) -> dict[str, object]:
    by_class = dict(zip(scores.labels, scores.probabilities, strict=True))
    return {"time": scores.time, "scores": by_class, "rest": scores.rest, "model": scores.model.id}
