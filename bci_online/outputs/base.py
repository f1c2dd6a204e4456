"""The interface of an output: a place that decisions, scores and cues are sent to."""

from typing import NamedTuple

from bci_online.decoding.decoder import Decision
from bci_online.model.model import Model


class Scores(NamedTuple):
    """The probabilities of one step's classes or items."""

    time: float  # The stamp of the step's last sample, in seconds on the LSL clock.
    labels: tuple[str, ...]  # The model's classes, or the items that a marker has named.
    probabilities: tuple[float, ...]  # In the order of `labels`.
    rest: float | None  # The probability of rest, if the model gives one.
    model: Model


class Output:
    """A destination for the service's results. Override the methods for what it sends.

    To add one, subclass this and add a line to `service/outputs.py`. The service calls the methods
    below in order, on a thread that belongs to this output alone, so they may block or raise. A
    call that raises is reported and is not repeated; the next message is tried as usual.
    """

    name: str  # Names it in problems and in the metrics, such as "lsl-scores".
    cure: str  # A sentence that tells the user what to do if it fails.
    timed = False  # Whether the latency metrics end when this output has sent a result.
    decisions_never_block = False  # As `can_send_at_once`, but for `send_decision`.

    def prepare_scores(self, labels: tuple[str, ...]) -> None:
        """Prepare for the scores of these classes or items, which are about to come."""

    def send_decision(self, decision: Decision, model: Model) -> None:
        """Send a decision that `model` made."""

    def send_scores(self, scores: Scores) -> None:
        """Send the scores of one step."""

    def can_send_at_once(self, scores: Scores) -> bool:
        """Return whether `send_scores` cannot block now, and so may run on the decoding thread.

        That saves waking a thread. It suits only an output that hands the scores to a library
        with its own bounded queue and sending thread. Calls still never overlap or change order.
        """
        return False

    def send_cue(self, text: str, time: float) -> None:
        """Send a cue that was shown at `time`, in seconds on the LSL clock."""

    def close(self) -> None:
        """Release whatever the output holds. This is the last call, at shutdown."""

    def handles(self, method: str) -> bool:
        """Return whether the output overrides a method, and so needs to be woken for it."""
        return getattr(type(self), method) is not getattr(Output, method)
