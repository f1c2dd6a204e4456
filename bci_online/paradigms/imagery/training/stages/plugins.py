"""Fitting a recipe's spatial filters and selectors that come from plug-ins."""

from typing import Any

import numpy as np
from scipy import linalg

from bci_online.decoding.filter_bank import FilterBank
from bci_online.decoding.reductions import Reduction
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError
from bci_online.paradigms.imagery.recipes.stages import PluginStage
from bci_online.paradigms.imagery.training.segments import filtered
from bci_online.paradigms.imagery.training.stages.preprocessing import FitContext
from bci_online.plugins import find_plugin
from bci_online.training.export.checked import checked_transform, nearly_equal
from bci_online.training.export.reductions import transformed
from bci_online.training.plugins import blaming, fit_estimator, make_estimator

_CHECKED_TRIALS = 10


def fit_selector(stage: PluginStage, seed: int, values: Floats, labels: Ints) -> list[Reduction]:
    """Fit a transform of (trials, features) values, and return its arrays."""
    plugin = find_plugin(stage.name)
    estimator = make_estimator(plugin, stage.settings, seed)
    with blaming(plugin):
        return checked_transform(fit_estimator(estimator, values, labels), values)


def fit_spatial_filter(stage: PluginStage, seed: int, lanes: FilterBank, fit: FitContext) -> Floats:
    """Fit a spatial filter to the trials in one band's lanes, and return it as (filters, lanes)."""
    plugin = find_plugin(stage.name)
    estimator = make_estimator(plugin, stage.settings, seed)
    epochs = np.stack([segment.T for segment in filtered(fit.epochs, lanes, fit.info)])
    with blaming(plugin):
        if "transform_into" in estimator.get_params():  # MNE's CSP gives powers unless it is told.
            estimator.set_params(transform_into="csp_space", log=None)
        return _matrix_of(fit_estimator(estimator, epochs, fit.labels), epochs)


def _matrix_of(fitted: Any, epochs: Floats) -> Floats:
    """Return the matrix that a transform of (trials, lanes, samples) epochs amounts to.

    It is measured on noise, which has full rank even where the EEG does not, and checked on the EEG.
    """
    _, lanes, samples = epochs.shape
    shape = (2 + 2 * lanes // samples, lanes, samples)
    noise = np.random.default_rng(0).normal(0, epochs.std(), shape)
    sources = transformed(fitted, noise)
    if sources.ndim != 3 or sources.shape[::2] != shape[::2] or not sources.size:
        raise BciError(
            "cannot_convert",
            f"Its transform turns the shape {shape} into {sources.shape}. It must return (trials, "
            "sources, samples), from which the recipe computes the features.",
        )
    matrix: Floats = linalg.lstsq(_centred_rows(noise), _centred_rows(sources))[0].T
    some = epochs[:_CHECKED_TRIALS]
    if not nearly_equal(_centred_rows(matrix @ some), _centred_rows(transformed(fitted, some))):
        raise BciError(
            "cannot_convert",
            "Its transform is not one fixed matrix times each sample's channels, so it cannot run live.",
        )
    if not matrix.any(axis=1).all():
        raise BciError("cannot_convert", "One of its sources is constant. Leave that one out.")
    return matrix


def _centred_rows(epochs: Floats) -> Floats:
    """Return (trials * samples, lanes) rows. An offset is dropped: band-passed EEG has no mean."""
    return np.hstack(list(epochs - epochs.mean(axis=2, keepdims=True))).T
