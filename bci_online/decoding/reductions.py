"""The steps between the features and the classifier: scaling, selection and projection."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from bci_online.decoding.components import (
    Array,
    Indices,
    ModelComponent,
    require_indices,
    require_shape,
)
from bci_online.dsp.kernel import Floats


class Rescale(ModelComponent):
    """Scales and shifts each feature, as a fitted `StandardScaler` or `MinMaxScaler` does."""

    kind: Literal["rescale"] = "rescale"
    scale: Array  # (features,)
    offset: Array  # (features,)

    def size_after(self, size: int) -> int:
        """Return the number of outputs for `size` inputs. Raise ValueError if they do not fit."""
        require_shape("scale", self.scale, size)
        require_shape("offset", self.offset, size)
        return size

    def apply(self, features: Floats) -> Floats:
        """Return features * scale + offset, for (..., features) input."""
        return features * self.scale + self.offset


class Select(ModelComponent):
    """Keeps some of the features."""

    kind: Literal["select"] = "select"
    keep: Indices  # (kept,): their indices.

    def size_after(self, size: int) -> int:
        """Return the number of outputs for `size` inputs. Raise ValueError if they do not fit."""
        require_shape("keep", self.keep, None)
        require_indices("keep", self.keep, size)
        return len(self.keep)

    def apply(self, features: Floats) -> Floats:
        """Return the (..., kept) entries of (..., features) input."""
        return features.take(self.keep, axis=-1)


class Project(ModelComponent):
    """Projects the features on fewer components, as a fitted `PCA` does."""

    kind: Literal["project"] = "project"
    matrix: Array  # (features, components)
    offset: Array  # (components,)

    def size_after(self, size: int) -> int:
        """Return the number of outputs for `size` inputs. Raise ValueError if they do not fit."""
        require_shape("matrix", self.matrix, size, None)
        require_shape("offset", self.offset, self.matrix.shape[1])
        return len(self.offset)

    def apply(self, features: Floats) -> Floats:
        """Return features @ matrix + offset, shaped (..., components)."""
        return features @ self.matrix + self.offset


Reduction = Annotated[Rescale | Select | Project, Field(discriminator="kind")]


def reduce_features(reductions: Sequence[Reduction], features: Floats) -> Floats:
    """Return (..., features) input after each of the reductions in turn."""
    for reduction in reductions:
        features = reduction.apply(features)
    return features


def check_sizes(size: int, reductions: Sequence[Reduction], inputs: int) -> None:
    """Raise ValueError unless the reductions turn `size` features into a classifier's `inputs`."""
    for reduction in reductions:
        size = reduction.size_after(size)
    if size != inputs:
        raise ValueError(f"the classifier takes {inputs} features, not {size}")
