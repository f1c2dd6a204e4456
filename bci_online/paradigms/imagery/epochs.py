"""Epochs as imagery trials: each event's name is a class, and a trial lasts as long as its epoch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.model.model import Model
from bci_online.paradigms.imagery.markers import parse_marker
from bci_online.paradigms.imagery.options import MIN_TRIAL_SECONDS, TrainingRequest
from bci_online.paradigms.imagery.params import ImageryParams
from bci_online.signals.epoched import epoch_cues, require_seconds, stretches
from bci_online.signals.recording import Recording
from bci_online.training.near_copies import near_copies


def for_training(recordings: Sequence[Recording], request: TrainingRequest) -> list[Recording]:
    """Return the recordings without hidden overlaps. Raise if a trial would outlast its epoch."""
    for recording in recordings:
        require_seconds(recording, request.trial_seconds or MIN_TRIAL_SECONDS, "a trial")
    return [_without_near_copies(recording) for recording in recordings]


def for_model(recording: Recording, model: Model) -> Recording:
    """Return the recording. If no event names a class, each epoch asks for an unlabelled trial."""
    require_seconds(recording, model.params_as(ImageryParams).trial_seconds, "the model's trial")
    cues = epoch_cues(recording)
    if any(parse_marker(cue.text, model.codes) for cue in cues):
        return recording
    return replace(recording, markers=[cue._replace(text="trial") for cue in cues])


def _without_near_copies(recording: Recording) -> Recording:
    """Leave out the epochs that overlap others but could not be joined to them.

    They would count as trials of their own, and lie on both sides of a split.
    """
    cues, rate = epoch_cues(recording), recording.rate
    if len(cues) < 2:
        return recording
    rows = recording.times.searchsorted([cue.time - 0.5 / rate for cue in cues])
    length = round(min(cue.seconds for cue in cues) * rate)
    epochs = recording.samples.take(rows[:, None] + np.arange(length), axis=0, mode="clip")
    within = np.searchsorted([span.start for span in stretches(recording)], rows, "right")
    copies = {cues[i] for i in np.flatnonzero(near_copies(epochs, within, rate))}
    if not copies:
        return recording
    note = (
        f"{len(copies)} of {len(cues)} epochs are left out: they share EEG with others, but their "
        "samples differ, as when each is filtered, resampled or given noise by itself. To use "
        "overlapping epochs, cut them from the Raw as the last step."
    )
    markers = [marker for marker in recording.markers if marker not in copies]
    return replace(recording, markers=markers, warnings=[*recording.warnings, note])
