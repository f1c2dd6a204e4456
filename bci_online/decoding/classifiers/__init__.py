"""Trained classifiers, stored as arrays. Each maps a feature vector x to one logit per class."""

from typing import Annotated

from pydantic import Field

from bci_online.decoding.classifiers.simple import (
    Linear,
    NearestMean,
    Neighbours,
    Network,
    SupportVectors,
)
from bci_online.decoding.classifiers.trees import BoostedTrees, Forest, Tree

__all__ = [
    "AnyClassifier",
    "BoostedTrees",
    "Forest",
    "Linear",
    "NearestMean",
    "Neighbours",
    "Network",
    "SupportVectors",
    "Tree",
]

AnyClassifier = Annotated[
    Linear | SupportVectors | Neighbours | Tree | NearestMean | Forest | BoostedTrees | Network,
    Field(discriminator="kind"),
]
