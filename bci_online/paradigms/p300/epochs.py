"""Epochs as flashes: each event is `target`, `nontarget`, or a `flash` within a selection."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.model.model import Model
from bci_online.paradigms.p300.options import TrainingRequest
from bci_online.paradigms.p300.params import P300Params
from bci_online.paradigms.p300.training.methods import find_method
from bci_online.recordings.lead_in import lead_in_samples
from bci_online.signals.epoched import require_seconds, stretches
from bci_online.signals.recording import Recording

_LEVEL_SECONDS = 0.2


def for_training(recordings: Sequence[Recording], request: TrainingRequest) -> list[Recording]:
    """Return the recordings with slow drift in their lead-ins. Raise if the epochs are too short."""
    seconds = find_method(request.method).seconds + (request.display_delay or 0.0)
    for recording in recordings:
        require_seconds(recording, seconds, f"the method {request.method}")
    return [_with_drift(recording) for recording in recordings]


def for_model(recording: Recording, model: Model) -> Recording:
    """Return the recording, or raise `BciError` if its epochs are shorter than the model's."""
    params = model.params_as(P300Params)
    seconds = params.detector().samples / model.rate + params.display_delay
    require_seconds(recording, seconds, "the model")
    return recording


def _with_drift(recording: Recording) -> Recording:
    """Give each lead-in a slope that is borrowed from another stretch, with a random sign.

    Live, the high-pass filter still holds the slow waves from before a flash. After a level lead-in
    it holds none, and a classifier would come to rely on that, and fail on continuous EEG.
    """
    spans, samples = stretches(recording), recording.samples.copy()
    lead, count = lead_in_samples(recording.rate), round(_LEVEL_SECONDS * recording.rate)
    random, ramp = np.random.default_rng(0), np.linspace(1, 0, lead)[:, None]
    for span, other in zip(spans, random.permutation(len(spans)), strict=True):
        eeg = recording.samples[spans[other]][lead:]
        with np.errstate(invalid="ignore", over="ignore"):
            drift = eeg[:count].mean(axis=0) - eeg[2 * count : 3 * count].mean(axis=0)
        samples[span][:lead] += (
            ramp * random.choice((-1, 1)) * np.where(np.isfinite(drift), drift, 0)
        )
    return replace(recording, samples=samples)
