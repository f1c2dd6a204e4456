"""What a model file holds for motor imagery."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from bci_online.decoding.classifiers import Linear
from bci_online.decoding.components import Array, ModelComponent, require_shape
from bci_online.decoding.filter_bank import FilterBank
from bci_online.decoding.markers import MAX_TRIAL_SECONDS, check_classes
from bci_online.decoding.params import ModelParams
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError
from bci_online.paradigms.imagery.learning.drift import Adaptation
from bci_online.paradigms.imagery.options import (
    MAX_WINDOW_SECONDS,
    MIN_TRIAL_SECONDS,
    MIN_WINDOW_SECONDS,
)
from bci_online.paradigms.imagery.pipeline.features.covariance import Tangent
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.signals.recording import Protocol

# The start of a trial is not scored. It holds eye movement and the response evoked by the cue, which
# would raise the accuracy without giving the user any control.
CUE_RESPONSE_SECONDS = 0.5
MAX_SCORED_SECONDS = 15.0  # Only the end of a longer trial is scored.
_MAX_STARTER_FEATURES = 2000  # It keeps the features of many trials, and refits them live.


def scored_span(seconds: float, rate: float) -> tuple[int, int]:
    """Return the start and stop of a trial's scored part, in samples from the cue."""
    start = max(CUE_RESPONSE_SECONDS, seconds - MAX_SCORED_SECONDS)
    return round(start * rate), round(seconds * rate)


class RestDetector(ModelComponent):
    """The log odds of rest against imagery: a linear function of the pipeline's features."""

    weights: Array  # (features,), for the features before any reduction.
    bias: float  # In log odds.
    score: float  # The cross-validated balanced accuracy, from 0 to 1.


class ImageryParams(ModelParams):
    """An imagery decoder: its pipeline, its timing, and what scales and adapts it."""

    paradigm: Literal["imagery"] = "imagery"
    pipeline: Pipeline
    rest: str | None  # The marker of rest periods, if training was given one.
    trial_seconds: float = Field(ge=MIN_TRIAL_SECONDS, le=MAX_TRIAL_SECONDS)
    window_seconds: float = Field(ge=MIN_WINDOW_SECONDS, le=MAX_WINDOW_SECONDS)
    # The median power of a calibration trial: each lane's mean square, summed over the lanes. It is
    # None for an imported model.
    level: float | None = Field(gt=0)
    # softmax(slope * logits) gives calibrated probabilities. A window has its own slope, because it
    # holds less evidence than a whole trial.
    trial_slope: float = Field(gt=0)
    window_slope: float = Field(gt=0)
    rest_detector: RestDetector | None = None
    adaptation: Adaptation | None = None  # None unless the recipe has `align`.
    # Whether the weights come from physiology. The decoder then learns the reference covariances and
    # the scale of the probabilities as it runs, and does not use the slopes.
    starter: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rest_detector:
            require_shape("the rest detector", self.rest_detector.weights, self.pipeline.size)
        if self.adaptation:
            require_shape("centre", self.adaptation.centre, self.pipeline.classifier.outputs + 1)
        if self.starter:
            pipeline = self.pipeline
            tangent = all(isinstance(feature, Tangent) for feature in pipeline.features)
            if not tangent or pipeline.reductions or not isinstance(pipeline.classifier, Linear):
                raise ValueError("a starter needs linear weights on tangent vectors")
            if pipeline.size > _MAX_STARTER_FEATURES:
                raise ValueError(f"a starter can learn at most {_MAX_STARTER_FEATURES} features")
        return self

    @property
    def filter_bank(self) -> FilterBank:
        return self.pipeline.lanes

    @property
    def adapts(self) -> bool:
        return self.starter or self.adaptation is not None

    def probe(self, filtered: Floats) -> Floats:
        return self.pipeline.logits(filtered)

    def check(self, classes: Sequence[str], rate: float) -> None:
        if len(classes) != self.pipeline.classifier.outputs:
            raise ValueError("the classes do not match the classifier")
        try:
            check_classes([(name, name) for name in classes])
        except BciError as error:
            raise ValueError(error.message) from error

    def protocol(self) -> Protocol:
        return Protocol(self.codes, self.rest, self.trial_seconds, self.paradigm)


Params = ImageryParams
