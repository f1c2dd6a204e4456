"""The service's LSL streams: decisions, events, cues and scores."""

import json
import socket
import zlib
from collections.abc import Collection
from time import sleep

import pylsl

from bci_online.decoding.decoder import Decision, Kind
from bci_online.decoding.markers import NO_LABEL
from bci_online.model.model import Model
from bci_online.outputs.base import Output, Scores
from bci_online.signals.roles import CUES_SUFFIX, OUTPUT_ID_PREFIX
from bci_online.streams.outlets import marker_outlet, signal_outlet

_LINGER_SECONDS = 0.2  # liblsl discards what it has not yet sent when an outlet closes.


class LslOutput(Output):
    """An output on LSL. `stream_name` is the `output` setting, which its streams are named for."""

    cure = "Check the machine's network, memory and open files. If it lasts, restart the service."

    def __init__(self, stream_name: str) -> None:
        self._stream_name = stream_name
        self._outlets: dict[str, pylsl.StreamOutlet] = {}  # An outlet closes when it is removed.

    def close(self) -> None:
        if any(outlet.have_consumers() for outlet in self._outlets.values()):
            sleep(_LINGER_SECONDS)
        self._outlets.clear()

    def _source_id(self, suffix: str) -> str:
        """Return a source id that is the same after a restart, so that clients reconnect."""
        return f"{OUTPUT_ID_PREFIX}{socket.gethostname()}:{self._stream_name}:{suffix}"

    def _marker_outlet(self, suffix: str, value_type: int = pylsl.cf_string) -> pylsl.StreamOutlet:
        """Return the marker outlet whose name ends in `suffix`, and open it first if need be."""
        if suffix not in self._outlets:
            name, source_id = self._stream_name + suffix, self._source_id(suffix)
            self._outlets[suffix] = marker_outlet(name, source_id, value_type=value_type)
        return self._outlets[suffix]


class LslDecisions(LslOutput):
    """Two streams: the labels of the kinds of decision in `emit`, and every decision as JSON."""

    name = "lsl-decisions"
    timed = True
    decisions_never_block = True  # Both outlets are open from the start.

    def __init__(self, stream_name: str, emit: Collection[Kind]) -> None:
        super().__init__(stream_name)
        self._emit = emit
        for suffix in ("", "-events"):
            self._marker_outlet(suffix)

    def send_decision(self, decision: Decision, model: Model) -> None:
        if decision["kind"] in self._emit:
            self._outlets[""].push_sample([decision["label"] or NO_LABEL], decision["time"])
        self._outlets["-events"].push_sample([json.dumps(decision)], decision["time"])


class LslCues(LslOutput):
    """The stream of the service's own cues, and of those that came over HTTP."""

    name = "lsl-cues"

    def __init__(self, stream_name: str) -> None:
        super().__init__(stream_name)
        self._marker_outlet(CUES_SUFFIX)

    def send_cue(self, text: str, time: float) -> None:
        self._outlets[CUES_SUFFIX].push_sample([text], time)


class LslScores(LslOutput):
    """The stream of probabilities, with one channel for each class or item, and one sample a step.

    The outlet is replaced only when the labels change, so that clients stay connected.
    """

    name = "lsl-scores"
    timed = True

    def __init__(self, stream_name: str, step_seconds: float) -> None:
        super().__init__(stream_name)
        self._rate = 1 / step_seconds
        self._prepared: tuple[str, ...] | None = None
        self._labels: list[str] = []
        self._order: list[int] = []  # The index of each channel among the scores.

    def prepare_scores(self, labels: tuple[str, ...]) -> None:
        if set(self._labels) != set(labels):
            # Other labels get another id, or a recovering client would misread the columns.
            source_id = self._source_id(f"-scores-{zlib.crc32(json.dumps(labels).encode()):08x}")
            self._outlets["-scores"] = signal_outlet(
                f"{self._stream_name}-scores",
                source_id,
                "Scores",
                list(labels),
                self._rate,
                "probability",
            )
            self._labels = list(labels)
        self._prepared, self._order = labels, [labels.index(label) for label in self._labels]

    def can_send_at_once(self, scores: Scores) -> bool:
        # A push only copies the sample into liblsl's queue for each client, which drops its oldest
        # sample when full. Opening and closing an outlet can block, so they stay on our thread.
        return scores.labels == self._prepared

    def send_scores(self, scores: Scores) -> None:
        if scores.labels != self._prepared:  # They are new, or the outlet failed to open.
            self.prepare_scores(scores.labels)
        values = scores.probabilities
        self._outlets["-scores"].push_sample([values[i] for i in self._order], scores.time)
