"""Converting a fitted transform of features to arrays."""

from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectorMixin
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from bci_online.decoding.reductions import Project, Reduction, Rescale, Select
from bci_online.dsp.kernel import Floats
from bci_online.training.export.refusal import TRANSFORMS, unconvertible

_PROBES_AT_ONCE = 256
_MAX_WEIGHTS = 4_000_000  # 32 MB, which is a quarter of the largest model file.


def export_reduction(fitted: Any, values: Floats) -> Reduction:
    """Convert a transform that was fitted to (trials, features) values like these.

    One of an unknown class is taken to be a matrix and an offset, so the caller must check it.
    """
    if isinstance(fitted, SelectorMixin):
        if not len(keep := fitted.get_support(indices=True)):
            raise unconvertible(fitted, "no feature kept", "Let it keep at least one.")
        return Select(keep=keep)
    if isinstance(fitted, MinMaxScaler):
        if fitted.clip:
            raise unconvertible(fitted, "clip", TRANSFORMS)
        return Rescale(scale=fitted.scale_, offset=fitted.min_)
    if isinstance(fitted, StandardScaler):
        scale = 1 / fitted.scale_ if fitted.with_std else np.ones(fitted.n_features_in_)
        return Rescale(scale=scale, offset=-fitted.mean_ * scale if fitted.with_mean else 0 * scale)
    if isinstance(fitted, PCA):
        matrix = fitted.components_.T / (
            np.sqrt(fitted.explained_variance_) if fitted.whiten else 1
        )
        return Project(matrix=matrix, offset=-fitted.mean_ @ matrix)
    return _measure(fitted, values)


def transformed(fitted: Any, values: Floats) -> Floats:
    """Return a transform's own output. It gets a copy, because some work in place."""
    return np.asarray(fitted.transform(values.copy()), np.float64)


def _measure(fitted: Any, values: Floats) -> Reduction:
    """Find a transform's matrix and offset, by moving one feature at a time from their mean."""
    centre, size = values.mean(axis=0), values.shape[1]
    steps = np.maximum(values.std(axis=0), 1e-3 * np.abs(centre))
    steps[steps == 0] = 1
    [at_centre] = transformed(fitted, centre[None])
    if size * len(at_centre) > _MAX_WEIGHTS:
        detail = f"{size} features and {len(at_centre)} outputs"
        raise unconvertible(fitted, detail, "Put a feature selector or PCA before it.")
    matrix = np.empty((size, len(at_centre)))
    for first in range(0, size, _PROBES_AT_ONCE):
        rows = slice(first, first + _PROBES_AT_ONCE)
        probes = centre + np.eye(len(steps[rows]), size, first) * steps
        matrix[rows] = (transformed(fitted, probes) - at_centre) / steps[rows, None]
    offset = at_centre - centre @ matrix
    if not np.isfinite(offset).all():
        raise unconvertible(fitted, "", TRANSFORMS)
    # A scaler or a selector needs no product with a matrix at each step.
    sources = np.abs(matrix).argmax(axis=0)
    gains = matrix[sources, np.arange(len(sources))]
    if np.count_nonzero(matrix) == np.count_nonzero(gains):
        if np.array_equal(at_centre, centre[sources]) and np.allclose(gains, 1):
            return Select(keep=sources)
        if np.array_equal(sources, np.arange(size)):
            return Rescale(scale=gains, offset=offset)
    return Project(matrix=matrix, offset=offset)
