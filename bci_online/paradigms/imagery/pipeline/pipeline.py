"""The pipeline that every imagery method exports, and that the live decoder runs."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bci_online.decoding.classifiers import AnyClassifier
from bci_online.decoding.components import ModelComponent
from bci_online.decoding.filter_bank import MAX_LANES, FilterBank
from bci_online.decoding.reductions import Reduction, check_sizes
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.pipeline.features import AnyFeature
from bci_online.paradigms.imagery.pipeline.features.covariance import CovarianceFeature

_MAX_FEATURES = 600_000


class Pipeline(ModelComponent):
    """A filter bank, its features, any reductions of them, and a classifier.

    The caller runs the filter bank. The methods here take segments that are already filtered.
    """

    lanes: FilterBank  # From channels in microvolts to lanes.
    # Their vectors are concatenated.
    features: list[AnyFeature] = Field(min_length=1, max_length=MAX_LANES)
    reductions: list[Reduction] = []  # Applied in order.
    classifier: AnyClassifier

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(part.first_lane + part.lanes > self.lanes.count for part in self.features):
            raise ValueError("a feature reads a lane that does not exist")
        size = self.size
        entries = sum(
            part.lanes**2 for part in self.features if isinstance(part, CovarianceFeature)
        )
        if max(size, entries / 2) > _MAX_FEATURES:
            raise ValueError(f"it has over {_MAX_FEATURES} features")
        check_sizes(size, self.reductions, self.classifier.inputs)
        return self

    @property
    def size(self) -> int:
        """The number of features before the reductions."""
        return sum(part.size for part in self.features)

    def extract_features(self, segment: Floats) -> Floats:
        """Return the (size,) features of a filtered (samples, lanes) segment."""
        return np.concatenate([part.of(segment) for part in self.features])

    def classify(self, features: Floats, out: Floats) -> Floats:
        """Reduce and classify (size,) features. Write the (classes,) logits to `out`; return it."""
        for reduction in self.reductions:
            features = reduction.apply(features)
        self.classifier.write_logits(features, out)
        return out

    def logits(self, segment: Floats) -> Floats:
        """Return the (classes,) logits of a filtered (samples, lanes) segment."""
        return self.classify(self.extract_features(segment), np.empty(self.classifier.outputs))
