"""Finding the channels that can be interpolated if they fail while an imagery model runs."""

from collections.abc import Iterator

import numpy as np

from bci_online.decoding.filter_bank import FilterBank
from bci_online.decoding.interpolation import Interpolation, InterpolationParams
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.recipes.recipe import MU_AND_BETA
from bci_online.paradigms.imagery.training.epochs import Epochs
from bci_online.paradigms.imagery.training.segments import covariances, filtered
from bci_online.signals.recording import pick_columns
from bci_online.training.filters import band_pass, make_filter_bank
from bci_online.training.interpolation import (
    _MAX_CHANNELS,
    find_dispensable_channels,
    spread_evenly,
)

_MAX_TRIALS, _MIN_TRIALS, _TRIAL_BUDGET = 24, 6, 500


def fit_interpolation(pipeline: Pipeline, epochs: Epochs) -> InterpolationParams | None:
    """Return how to interpolate the channels whose loss barely changes the logits.

    Each channel in turn is interpolated from the others, by their 8-30 Hz covariance, in up to 24
    of today's trials. Return None if no channel passes, or if there are too many to try.
    """
    used, info = pipeline.lanes.used_channels, epochs.info
    if len(used) > _MAX_CHANNELS:
        return None
    today = np.flatnonzero(epochs.runs >= 0)
    by_class = today[np.argsort(epochs.labels[today], kind="stable")]
    count = min(max(_TRIAL_BUDGET // len(used), _MIN_TRIALS), _MAX_TRIALS, len(today))
    trials = [pick_columns(epochs.data[i], used) for i in spread_evenly(by_class, count)]
    band = band_pass((MU_AND_BETA[0], min(MU_AND_BETA[1], 0.45 * info.rate)), info.rate)
    covariance = covariances(trials, make_filter_bank(np.eye(len(used)), band), info).mean(axis=0)
    impulse = np.eye(round(info.rate), 1, -1)
    gain = 1 / np.linalg.norm(make_filter_bank(np.eye(1), band).filter().run_whole(impulse))
    lanes = FilterBank(spatial=pipeline.lanes.spatial[:, used], sections=pipeline.lanes.sections)
    intact = list(filtered(trials, lanes, info))

    def with_interpolation(interpolation: Interpolation) -> Iterator[Floats]:
        # Only the lanes that read the channel need filtering again.
        changed = lanes.spatial[:, interpolation.channels].any(axis=1)
        bank = FilterBank(spatial=lanes.spatial[changed], sections=lanes.sections[changed])
        inputs = (interpolation.apply(trial, i * len(trial)) for i, trial in enumerate(trials))
        for old, new in zip(intact, filtered(inputs, bank, info), strict=True):
            segment = old.copy()
            segment[:, changed] = new
            yield segment

    def answers(interpolation: Interpolation | None) -> Floats:
        segments = with_interpolation(interpolation) if interpolation else intact
        logits = np.array([pipeline.logits(segment) for segment in segments])
        return logits - logits.mean(axis=1, keepdims=True)

    return find_dispensable_channels(covariance, float(gain), answers)
