"""What a model file says about itself."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, JsonValue, model_validator

from bci_online.decoding.components import Array, ModelComponent, require_shape
from bci_online.decoding.interpolation import InterpolationParams
from bci_online.decoding.params import ModelParams
from bci_online.model.figures import ReportFigure
from bci_online.model.signature import Signature
from bci_online.paradigms import all_paradigms
from bci_online.signals.channels import MAX_CHANNELS
from bci_online.signals.overrides import MAX_VALUES_PER_SECOND, Rate

FORMAT_VERSION = 4  # docs/architecture.md says what each version added.

# What the classes cannot be told from: drift, or the flash of a speller's only target.
Confound = Literal["time", "item"]


if TYPE_CHECKING:
    AnyParams = ModelParams
else:
    AnyParams = reduce(or_, (paradigm.params.Params for paradigm in all_paradigms()))


class Validation(ModelComponent):
    """How the method did on trials that it was not fitted to.

    It is `usable` if the score reaches the `threshold` and no `confound` could explain that.
    """

    score: float
    interval: tuple[float, float]
    chance: float
    threshold: float
    usable: bool
    split: Literal["trial", "selection", "block", "run"]
    trials: dict[str, int]
    confusion: list[list[int]]
    confound: Confound | None = None


class Manifest(ModelComponent):
    """A model file's `manifest.json`: the decoder's parameters, and how it was trained and scored."""

    format_version: int = FORMAT_VERSION
    created: datetime
    user: str | None
    method: str
    rate: Rate
    channels: list[str] = Field(min_length=1, max_length=MAX_CHANNELS)
    recorded_channels: list[str]  # With those left out, to match unlabelled sources by position.
    classes: list[str]  # Empty where the markers name the items.
    starter: bool = False  # It was made from a montage alone, with no EEG to learn from.
    recipe: dict[str, JsonValue] | None = None  # Every setting of the method, for the record.
    validation: Validation | None  # None for a starter, or a pipeline that was trained elsewhere.
    findings: list[ReportFigure] = []  # The report's figures of what the trials look like.
    choices: list[ReportFigure] = []  # Its figures of what the method chose.
    warnings: list[str]
    trained_on: list[str]  # The recordings' fingerprints.
    signature: Signature | None = None  # Recognises their EEG, however it is cut or saved.
    recordings: list[str] = []  # The file names of those that were validated.
    decoder: AnyParams = Field(discriminator="paradigm")
    learned: dict[str, Array] = {}  # What a decoder had learned in use when this was saved.
    spares: InterpolationParams | None = None  # How to interpolate bad channels.
    probe_logits: list[float]  # The decoder's output for the probe signal when it was trained.

    @model_validator(mode="after")
    def _check(self) -> Self:
        params = self.decoder
        require_shape("spatial", params.filter_bank.spatial, None, len(self.channels))
        params.check(self.classes, self.rate)
        if self.starter and self.validation:
            raise ValueError("it is a starter, but has a score")
        if max(params.filter_bank.count, len(self.channels)) * self.rate > MAX_VALUES_PER_SECOND:
            raise ValueError(f"it would filter over {MAX_VALUES_PER_SECOND:,} values a second")
        if self.spares and len(self.spares.precision) != len(params.filter_bank.used_channels):
            raise ValueError("the interpolation does not match the filter bank's channels")
        confusion = self.validation.confusion if self.validation else None
        if confusion is not None and {len(confusion), *map(len, confusion)} != {len(self.classes)}:
            raise ValueError("the confusion does not match the classes")
        if not set(self.decoder.codes.values()) <= set(self.classes):
            raise ValueError("a marker maps to an unknown class")
        if not set(self.channels) <= set(self.recorded_channels):
            raise ValueError("a channel is not among the recorded ones")
        return self
