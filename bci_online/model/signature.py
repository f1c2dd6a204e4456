"""What a model stores about its recordings, so that it recognises their EEG in any other file."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from bci_online.decoding.components import Indices, ModelComponent
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import ConflictError
from bci_online.signals.channels import match_channels
from bci_online.signals.landmarks import (
    BANDS,
    Match,
    find_landmarks,
    find_matches,
    join_matches,
)
from bci_online.signals.recording import Recording
from bci_online.threads import SpareThreads

# Channel labels: none means the mean of all channels, one that channel, and two their difference.
Derivation = tuple[str, ...]

_CHANNELS = 4
_MAX_TRACES = 16
_THREADS = 2  # Each needs several arrays as long as the recording.
_GAP_SECONDS = 90.0  # Before each recording, so that no match runs from one into the next.


class Trace(ModelComponent):
    """The landmarks of one derivation in each of `BANDS`."""

    derivation: Derivation = Field(max_length=2)
    gaps: Indices  # The ticks from each landmark to the next, band after band.
    counts: list[NonNegativeInt]  # How many of the gaps each band has.

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.counts) != len(BANDS) or self.gaps.shape != (sum(self.counts),):
            raise ValueError("its gaps do not match its counts")
        return self

    @classmethod
    def of(cls, derivation: Derivation, landmarks: Sequence[Ints]) -> Self:
        """Return the trace that stores these landmarks, which are one array for each band."""
        gaps = np.concatenate([np.diff(ticks, prepend=0) for ticks in landmarks])
        return cls(derivation=derivation, gaps=gaps, counts=list(map(len, landmarks)))

    def landmarks(self) -> list[Ints]:
        """Return each band's landmarks, ascending, in that band's ticks."""
        return [np.cumsum(gaps) for gaps in np.split(self.gaps, np.cumsum(self.counts)[:-1])]


class Signature(ModelComponent):
    """The landmarks (see signals/landmarks.py) of a few traces of some recordings, laid end to end.

    Each kind of trace survives another change: a single channel survives a gain of its own, a
    difference survives re-referencing, and the mean survives reordering unlabelled channels.
    `montage` labels the first recording's channels.
    """

    montage: list[str]
    traces: list[Trace] = Field(max_length=_MAX_TRACES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not {label for trace in self.traces for label in trace.derivation} <= set(self.montage):
            raise ValueError("a trace's channel is not in its montage")
        return self

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        """Return the signature of some recordings, each from its place in `start_times`."""
        montage, ticks = list(recordings[0].channels), np.array([band.tick for band in BANDS])
        starts = np.round(start_times(recordings) / ticks[:, None]).astype(np.int64)

        def trace_of(derivation: Derivation) -> Trace:
            found = [_landmarks(recording, montage, derivation) for recording in recordings]
            joined = [
                np.concatenate([start + own[band] for start, own in zip(row, found, strict=True)])
                for band, row in enumerate(starts)
            ]
            return Trace.of(derivation, joined)

        with SpareThreads(_THREADS) as threads:
            traces = list(threads.map(trace_of, _choose_derivations(recordings[0])))
        return cls(montage=montage, traces=traces)

    def extended(self, recording: Recording) -> Self:
        """Return a signature that covers one more recording."""
        traces = []
        for trace in self.traces:
            more = _landmarks(recording, self.montage, trace.derivation)
            joined = [
                np.append(old, old.max(initial=0) + round(_GAP_SECONDS / band.tick) + new)
                for old, new, band in zip(trace.landmarks(), more, BANDS, strict=True)
            ]
            traces.append(Trace.of(trace.derivation, joined))
        return type(self)(montage=self.montage, traces=traces)

    def find_in(self, recording: Recording) -> list[Match]:
        """Return the stretches of a recording that hold EEG of which this is the signature."""
        matches = []
        for trace in self.traces:
            found = _landmarks(recording, self.montage, trace.derivation)
            for own, known, band in zip(found, trace.landmarks(), BANDS, strict=True):
                matches += find_matches(own, known, band)
        return join_matches(matches)

    def repeats(self) -> list[Match]:
        """Return the stretches that repeat earlier ones, on the clock of `start_times`."""
        matches = []
        for trace in self.traces:
            for own, band in zip(trace.landmarks(), BANDS, strict=True):
                matches += find_matches(own, own, band)
        return join_matches(matches)


def start_times(recordings: Sequence[Recording]) -> Floats:
    """Return the second at which each recording starts, once they are laid end to end."""
    seconds = [len(each.samples) / each.rate + _GAP_SECONDS for each in recordings]
    return np.cumsum([0.0, *seconds[:-1]]) + _GAP_SECONDS


def _choose_derivations(recording: Recording) -> list[Derivation]:
    """Return the traces to follow, from channels that are spread over the montage and not flat."""
    samples = recording.samples
    places = np.arange(0, len(samples) - 1, len(samples) // 2000 + 1)
    moving = (samples[places] != samples[places + 1]) & np.isfinite(samples[places])
    shares = moving.sum(axis=0)
    live = np.flatnonzero(shares >= shares.max() / 2)
    chosen = np.unique(live[(2 * np.arange(_CHANNELS) + 1) * len(live) // (2 * _CHANNELS)])
    labels = [recording.channels[column] for column in chosen]
    return [(), *((label,) for label in labels), *pairwise(labels)]


def _landmarks(recording: Recording, montage: Sequence[str], derivation: Derivation) -> list[Ints]:
    """Return a derivation's landmarks in each band; none if the recording lacks its channels."""
    try:
        columns = match_channels(derivation, montage, recording.channels, recording.name)
    except ConflictError:
        return [np.empty(0, np.int64) for _ in BANDS]
    with np.errstate(all="ignore"):  # Samples that are not numbers only cost landmarks.
        if columns:
            trace = np.subtract.reduce(recording.samples[:, columns], axis=1)
        else:
            trace = recording.samples.mean(axis=1)
    return find_landmarks(trace, recording.rate)
