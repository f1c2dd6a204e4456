"""The interface of a trained classifier."""

from abc import ABC, abstractmethod

from pydantic import Field

from bci_online.decoding.components import ModelComponent
from bci_online.dsp.kernel import Floats

SHARE_OFFSET = 0.1  # Added to a share of votes, so that its logarithm is finite.


class Classifier(ModelComponent, ABC):
    """A trained classifier. The class with the largest logit is its prediction."""

    inputs: int = Field(gt=0)  # The number of features.
    outputs: int = Field(ge=2, le=256)  # The number of classes.

    @abstractmethod
    def write_logits(self, features: Floats, out: Floats) -> None:
        """Write the logits of an (inputs,) feature vector into `out`, shaped (outputs,)."""
