"""Epochs as imagery trials: each event's name is a class, and a trial lasts as long as its epoch."""

from collections.abc import Sequence
from dataclasses import replace

from bci_online.model.model import Model
from bci_online.paradigms.imagery.markers import parse_marker
from bci_online.paradigms.imagery.options import MIN_TRIAL_SECONDS, TrainingRequest
from bci_online.paradigms.imagery.params import ImageryParams
from bci_online.signals.epoched import epoch_cues, require_seconds
from bci_online.signals.recording import Recording


def for_training(recordings: Sequence[Recording], request: TrainingRequest) -> list[Recording]:
    """Return the recordings as they are, or raise `BciError` if a trial would outlast its epoch."""
    for recording in recordings:
        require_seconds(recording, request.trial_seconds or MIN_TRIAL_SECONDS, "a trial")
    return list(recordings)


def for_model(recording: Recording, model: Model) -> Recording:
    """Return the recording. If no event names a class, each epoch asks for an unlabelled trial."""
    require_seconds(recording, model.params_as(ImageryParams).trial_seconds, "the model's trial")
    cues = epoch_cues(recording)
    if any(parse_marker(cue.text, model.codes) for cue in cues):
        return recording
    return replace(recording, markers=[cue._replace(text="trial") for cue in cues])
