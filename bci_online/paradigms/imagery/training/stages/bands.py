"""Fitting one band: its lanes, its features, and their values for the training trials."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyriemann.geometry.mean import mean_riemann

from bci_online.decoding.filter_bank import FilterBank
from bci_online.dsp.kernel import Floats, Ints
from bci_online.dsp.matrices import power
from bci_online.dsp.windows import covariance
from bci_online.model.figures import ReportFigure
from bci_online.paradigms.imagery.pipeline.features import AnyFeature
from bci_online.paradigms.imagery.pipeline.features.covariance import (
    ProjectedPower,
    Tangent,
    shrunk_covariance,
)
from bci_online.paradigms.imagery.pipeline.features.power import LogPower
from bci_online.paradigms.imagery.pipeline.features.waveform import (
    FrameEnergy,
    Hjorth,
    TimeStatistics,
)
from bci_online.paradigms.imagery.recipes import stages
from bci_online.paradigms.imagery.recipes.recipe import Recipe
from bci_online.paradigms.imagery.recipes.stages import Shrinkage
from bci_online.paradigms.imagery.training.segments import covariances, filtered, signal_subspace
from bci_online.paradigms.imagery.training.stages.csp import csp_filters
from bci_online.paradigms.imagery.training.stages.frames import cwt_frames, dwt_frames, welch_frames
from bci_online.paradigms.imagery.training.stages.plugins import fit_spatial_filter
from bci_online.paradigms.imagery.training.stages.preprocessing import FitContext, Preprocessing
from bci_online.training.filters import join_filter_banks

_QUARTER_TURN_HZ = 20.0  # Where the `phase` stage shifts by 90 degrees.
_ALIGNMENT_SHRINKAGE = 1e-3
_FRAMES = {"welch": welch_frames, "cwt": cwt_frames, "dwt": dwt_frames}


class Origin(NamedTuple):
    """Where a feature comes from, for the report."""

    band: str
    lane: str | None


@dataclass(frozen=True)
class FittedBand:
    """One band's part of a pipeline, with its features' values for the training trials."""

    lanes: FilterBank
    features: list[AnyFeature]
    values: Floats  # (trials, features)
    origins: list[Origin]  # One for each column of `values`.
    patterns: list[ReportFigure]  # One for each of CSP's or a plug-in's filters.


def fit_band(
    recipe: Recipe,
    preprocessing: Preprocessing,
    band: tuple[float, float],
    sections: Floats,
    fit: FitContext,
) -> FittedBand:
    """Fit any plug-in's spatial filters, the CSP filters and the features of one band.

    `band` gives its edges in Hz, and `sections` is its (sections, 6) band-pass filter. Before a
    covariance is whitened, the rows are reduced to their rank, so that it can be inverted. With
    `align`, CSP is fitted to the whitened covariances and becomes part of the feature.
    """
    name = f"{band[0]:.3g}-{band[1]:.3g} Hz"
    with_phase = any(stage.name == "phase" for stage in recipe.spatial)
    patterns: list[ReportFigure] = []
    for plugin in (stage for stage in recipe.spatial if isinstance(stage, stages.PluginStage)):
        lanes = preprocessing.lanes(sections)
        filters = fit_spatial_filter(plugin, recipe.seed, lanes, fit)
        mean = covariances(fit.epochs, lanes, fit.info).mean(axis=0)
        patterns = _patterns(filters, mean, preprocessing, name)
        preprocessing = preprocessing.mixed(filters, "filter")
    if recipe.align or any(feature.name == "tangent" for feature in recipe.features):
        basis = signal_subspace(
            covariances(fit.epochs, preprocessing.lanes(sections), fit.info).mean(axis=0)
        )
        preprocessing = (
            preprocessing
            if len(basis) == len(preprocessing.labels)
            else preprocessing.mixed(basis, "component")
        )
    lanes, labels = preprocessing.lanes(sections), preprocessing.labels
    if recipe.csp and not recipe.align:
        matrices = covariances(fit.epochs, lanes, fit.info)
        filters = csp_filters(matrices, fit.labels, recipe.csp.pairs)
        patterns = _patterns(filters, matrices.mean(axis=0), preprocessing, name)
        preprocessing = preprocessing.mixed(filters, "filter")
        lanes, labels = preprocessing.lanes(sections), preprocessing.labels
    if with_phase:
        lanes = join_filter_banks(
            [lanes, preprocessing.filtered_by(_all_pass(fit.info.rate)).lanes(sections)]
        )
        labels = labels * 2

    features: list[AnyFeature] = []
    values, origins = [], []
    for stage in recipe.features:
        if recipe.align or isinstance(stage, stages.TangentSpace):
            feature, block = _fit_covariance_feature(recipe, stage, lanes, fit)
            parts: list[AnyFeature] = [feature]
        else:
            parts = _plain_features(stage, lanes.count, band, fit.info.rate)
            segments = filtered(fit.epochs, lanes, fit.info)
            block = np.stack(
                [np.concatenate([part.of(segment) for part in parts]) for segment in segments]
            )
        by_lane = stage.name != "tangent" and not (recipe.align and recipe.csp)
        origins += [
            Origin(name, labels[i % len(labels)] if by_lane else None)
            for i in range(block.shape[1])
        ]
        features += parts
        values.append(block)
    return FittedBand(lanes, features, np.hstack(values), origins, patterns)


def _all_pass(rate: float) -> Floats:
    """Return a first-order all-pass filter, shaped (1, 6), for the `phase` stage.

    Its phase shift depends on the frequency. The covariance of a signal with its shifted copy
    therefore tells mu from beta within one wide band.
    """
    tangent = np.tan(np.pi * _QUARTER_TURN_HZ / rate)
    pole = (tangent - 1) / (tangent + 1)
    return np.array([[pole, 1, 0, 1, pole, 0]])


def _patterns(
    filters: Floats, matrix: Floats, preprocessing: Preprocessing, band: str
) -> list[ReportFigure]:
    """Return a scalp map of each filter's pattern C w, for the mean covariance C.

    The pattern shows where the source lies. The weights w do not, since they also cancel noise.
    """
    return [
        ReportFigure(
            kind="map",
            title=f"Pattern {i + 1}, {band}",
            labels=preprocessing.labels,
            values=p / (np.abs(p).max() or 1),
        )
        for i, p in enumerate(filters @ matrix)
    ]


def _plain_features(
    stage: stages.FeatureStage, lanes: int, band: tuple[float, float], rate: float
) -> list[AnyFeature]:
    """Return the features of a stage that needs no fitting."""
    if isinstance(stage, stages.Power):
        return [LogPower(lanes=lanes, relative=stage.relative)]
    if stage.name in _FRAMES:
        return [
            FrameEnergy(lanes=lanes, shapes=shapes, hop=hop)
            for shapes, hop in _FRAMES[stage.name](band, rate)
        ]
    return [Hjorth(lanes=lanes) if stage.name == "hjorth" else TimeStatistics(lanes=lanes)]


def _fit_covariance_feature(
    recipe: Recipe, stage: stages.FeatureStage, lanes: FilterBank, fit: FitContext
) -> tuple[Tangent | ProjectedPower, Floats]:
    """Return a feature whitened by today's mean covariance, and its (trials, features) values.

    With `align`, the values of each recording are whitened by that recording's own mean (Zanini et
    al. 2017).
    """
    shrinkage: Shrinkage = (
        stage.shrinkage if isinstance(stage, stages.TangentSpace) else _ALIGNMENT_SHRINKAGE
    )
    segments = filtered(fit.epochs, lanes, fit.info)
    matrices = np.stack([shrunk_covariance(covariance(s), shrinkage, s) for s in segments])
    today = fit.runs >= 0
    whitener = _whitener(matrices[today], fit.labels[today] if recipe.align else None)
    whitened = whitener @ matrices @ whitener
    for run in np.unique(fit.runs) if recipe.align else []:
        own = fit.runs == run
        # Centring a run that lacks a class would remove the difference between the classes too.
        if np.bincount(fit.labels[own], minlength=fit.labels.max() + 1).min() >= 2:
            local = _whitener(matrices[own], fit.labels[own])
            whitened[own] = local @ matrices[own] @ local
    feature: Tangent | ProjectedPower
    if stage.name == "tangent":
        feature = Tangent(lanes=lanes.count, shrinkage=shrinkage, whitener=whitener)
    else:
        filters = (
            csp_filters(whitened, fit.labels, recipe.csp.pairs)
            if recipe.csp
            else np.eye(lanes.count)
        )
        feature = ProjectedPower(
            lanes=lanes.count, shrinkage=shrinkage, whitener=whitener, filters=filters
        )
    return feature, np.stack([feature.of_whitened(matrix) for matrix in whitened])


def _whitener(matrices: Floats, balance: Ints | None) -> Floats:
    """Return the inverse square root of the Riemannian mean of (trials, n, n) covariances.

    If `balance` gives the trials' labels, every class weighs the same in the mean.
    """
    weights = None if balance is None else 1 / np.bincount(balance)[balance]
    return power(mean_riemann(matrices, tol=1e-3, maxiter=20, sample_weight=weights), -0.5)
