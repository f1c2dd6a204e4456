"""The scikit-learn classifier of motor imagery epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_online.decoding.decoder import LEVEL_RATIO
from bci_online.decoding.markers import check_classes
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.estimation.classifier import EpochClassifier
from bci_online.estimation.filtering import EpochFilter
from bci_online.estimation.labels import Labels
from bci_online.paradigms.imagery.params import ImageryParams, scored_span
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.training.epochs import cut_epochs
from bci_online.paradigms.imagery.training.estimator import ImageryEstimator
from bci_online.paradigms.imagery.training.train import usual_level
from bci_online.signals.recording import Recording
from bci_online.training.train import counted_once, quiet_fitting


class ImageryClassifier(EpochClassifier):
    """Classifies epochs of motor imagery. It scores each from 0.5 s after its cue to its end.

    Args:
        sfreq: The sampling rate in Hz. MNE Epochs give their own.
        ch_names: The name of each channel. MNE Epochs give their own.
        method: The name of an imagery method, such as `auto`, `csp` or `kg-de`.
        tmin: The time of an array's first sample, in seconds from the cue: 0 or less.
        recipe: In place of a method, a recipe as a dictionary or as TOML text.

    Attributes:
        classes_: The labels, in the order of the columns of `predict_proba`.
        warnings_: What fitting assumed or left out.
    """

    paradigm = "imagery"

    def __init__(
        self,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        method: str = "auto",
        *,
        tmin: float = 0.0,
        recipe: Mapping[str, Any] | str | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.method = method
        self.tmin = tmin
        self.recipe = recipe

    def _markers(self, labels: Labels) -> list[str]:
        """Return the labels' names, with a number in place of any that cannot name a live class."""
        markers: list[str] = []
        for number, name in enumerate(labels.names):
            try:
                markers = list(check_classes([(text, text) for text in (*markers, name)]))
            except BciError:
                markers.append(f"class-{number}")
        return markers

    def _options(self, markers: list[str]) -> dict[str, Any]:
        return {"recipe": self.recipe, "codes": {name: name for name in markers}}

    def _fitted(
        self,
        recording: Recording,
        request: Any,
        markers: list[str],
        warnings: list[str],
        cache: dict[str, Any],
    ) -> "_ImageryFit":
        with quiet_fitting():
            epochs = cut_epochs(counted_once(recording, request, warnings), request, warnings)
            estimator = ImageryEstimator(epochs.info, request.stages)
            pipeline = estimator.fit(epochs.data, epochs.labels).pipeline_
        info, level = epochs.info, usual_level(pipeline, epochs)
        return _ImageryFit(info.channels, epochs.trial_seconds, info.rate, pipeline, level)

    def _slope(self) -> float:
        return self._model().params_as(ImageryParams).trial_slope


@dataclass
class _ImageryFit:
    channels: Sequence[str]
    seconds: float
    rate: float
    pipeline: Pipeline
    level: float  # As in `ImageryParams`.

    def logits(self, epochs: Floats, cue: int) -> Floats:
        logits = np.full((len(epochs), self.pipeline.classifier.outputs), np.nan)
        start, stop = scored_span(self.seconds, self.rate)
        live = EpochFilter(self.pipeline.lanes, self.rate)
        for row, epoch in zip(logits, epochs, strict=True):
            if (segment := live.lanes(epoch, cue + start, cue + stop)) is not None:
                power = np.square(segment).sum(axis=1).mean() / self.level
                if 1 / LEVEL_RATIO <= power <= LEVEL_RATIO:
                    row[:] = self.pipeline.logits(segment)
        return logits
