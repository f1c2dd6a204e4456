"""What a model file holds for the method `auto`."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bci_online.decoding.components import Array, Indices, ModelComponent, require_shape
from bci_online.decoding.filter_bank import FilterBank
from bci_online.dsp.flashes import clip_and_measure, segment_means
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300.adaptive.noise import LAGS

MAX_LANES = 12
_MAX_BINS = 40


class Calibrated(ModelComponent):
    """What a calibration taught. The arrays have the names and shapes that `Knowledge` gives."""

    usual_power: float = Field(gt=0)  # The median of the epochs' mean squares.
    arrays: dict[str, Array]


class AdaptiveParams(ModelComponent):
    """How epochs are cut, the prior on the response, and the calibration if there was one."""

    lanes: FilterBank  # From channels to band-passed lanes, both in microvolts.
    edges: Indices  # (bins + 1,): the bins' boundaries, in samples from the flash.
    waves: Array  # (bins, waves): the response's time course is a sum of these.
    calibrated: Calibrated | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("edges", self.edges, None)
        bins, lanes = len(self.edges) - 1, self.lanes.count
        if not LAGS <= bins <= _MAX_BINS or np.diff(self.edges).min() < 1:
            raise ValueError(f"it needs {LAGS} to {_MAX_BINS} bins, with rising edges")
        require_shape("waves", self.waves, bins, None)
        if lanes > MAX_LANES or self.waves.shape[1] > bins:
            raise ValueError("it has too many lanes or waves")
        return self

    @property
    def samples(self) -> int:
        """The length of an epoch, in samples."""
        return int(self.edges[-1])

    @property
    def shape(self) -> tuple[int, int]:
        """An epoch's bins and lanes."""
        return len(self.edges) - 1, self.lanes.count

    def measure(self, ring: Floats, position: int) -> tuple[Floats, float]:
        """Return the epoch at `position` in a (samples, lanes) ring, and its relative power."""
        epoch = np.empty(self.shape)
        segment_means(ring, position, self.edges, epoch)
        if self.calibrated is None:
            return epoch, 1.0
        return epoch, clip_and_measure(epoch, np.inf) / self.calibrated.usual_power
