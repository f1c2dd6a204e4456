"""The calibration's selections, and the channels that were sound in them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bci_online.decoding.trials import count_left_out, describe_left_out
from bci_online.dsp.gate import find_faults
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.paradigms.ssvep.evaluation import labelled_selections
from bci_online.paradigms.ssvep.markers import LabelledSelection
from bci_online.paradigms.ssvep.montage import choose_channels
from bci_online.paradigms.ssvep.options import MIN_TRIALS
from bci_online.signals.recording import Recording, pick_columns
from bci_online.training.montage import good_channels, matching_columns

_LEAD_SECONDS = 0.5  # The quality gate needs this much EEG before the part that it judges.
_SHORTEST_SECONDS = 0.4


@dataclass(frozen=True)
class Run:
    """A recording that holds only the model's channels, and its labelled selections that count."""

    recording: Recording
    selections: list[LabelledSelection]

    def span(self, selection: LabelledSelection, lead: float = 0.0) -> slice:
        """Return the samples of a selection's flicker, with `lead` seconds before it."""
        half = 0.5 / self.recording.rate
        bounds = [selection.onset - lead - half, selection.end - half]
        return slice(*self._highest_times.searchsorted(bounds))

    @cached_property
    def _highest_times(self) -> Floats:
        return np.maximum.accumulate(self.recording.times)


def prepare_runs(recordings: Sequence[Recording], warnings: list[str]) -> list[Run]:
    """Return the recordings' runs, without the selections that a fault or a marker spoils.

    Raises `BciError` if too few are left.
    """
    first, runs, left_out = recordings[0], list[Run](), Counter[str]()
    for recording in recordings:
        samples = pick_columns(recording.samples, matching_columns(first, recording))
        found = labelled_selections(recording, first.rate)
        left_out += count_left_out(selection.left_out for selection in found)
        warnings += sorted({selection.problem for selection in found if selection.problem})
        ended = [s for s in found if not s.left_out and s.end < math.inf]
        runs.append(Run(replace(recording, samples=samples, channels=first.channels), ended))
    columns = [first.channels.index(label) for label in _sound_channels(runs, warnings)]
    runs = [_without_faults(run, columns, left_out) for run in runs]
    count = sum(s.target != "none" for run in runs for s in run.selections)
    causes = f"Trials left out: {describe_left_out(left_out)}." if left_out else ""
    if count < MIN_TRIALS:
        raise BciError(
            "too_few_trials",
            f"Too few trials: {count} selections have a target and sound EEG, and {MIN_TRIALS} are "
            f"needed. Record more. {causes}".rstrip(),
        )
    warnings += filter(None, [causes])
    return runs


def _sound_channels(runs: Sequence[Run], warnings: list[str]) -> list[str]:
    first = runs[0].recording
    stretches = [
        (run.recording.samples[span], run.recording.times[span])
        for run in runs
        for span in (run.span(selection, _LEAD_SECONDS) for selection in run.selections)
        if span.stop - span.start >= (_LEAD_SECONDS + _SHORTEST_SECONDS) * first.rate
    ]
    shortest = min((len(times) for _, times in stretches), default=0)
    notes: list[str] = []
    good = good_channels(stretches, shortest - round(_LEAD_SECONDS * first.rate), first, notes)
    warnings += notes
    try:
        return choose_channels(np.array(first.channels)[good].tolist(), first.rate, warnings)
    except BciError as error:
        raise BciError(error.code, " ".join([*notes, error.message])) from error


def _without_faults(run: Run, columns: list[int], left_out: Counter[str]) -> Run:
    labels = tuple(run.recording.channels[column] for column in columns)
    samples = pick_columns(run.recording.samples, columns)
    recording = replace(run.recording, samples=samples, channels=labels, journal=[])
    faults, kept = find_faults(recording.samples, recording.times, recording.rate), []
    for selection in run.selections:
        own = faults[run.span(selection)]
        if len(own) < _SHORTEST_SECONDS * recording.rate:
            left_out["too short, or without EEG"] += 1
        elif own.any():
            left_out["unusable signal"] += 1
        else:
            kept.append(selection)
    return Run(recording, kept)
