"""The scikit-learn estimator that fits any imagery recipe and exports a live pipeline."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from bci_online.decoding.classifiers import AnyClassifier
from bci_online.decoding.filter_bank import FilterBank
from bci_online.decoding.reductions import Reduction, Rescale, Select, reduce_features
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError
from bci_online.model.figures import ReportFigure
from bci_online.paradigms.imagery.pipeline.features.power import LogPower
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.recipes.montage import check_montage
from bci_online.paradigms.imagery.recipes.recipe import Recipe
from bci_online.paradigms.imagery.recipes.stages import PluginStage, Selector, Trees
from bci_online.paradigms.imagery.training.epoch_info import EpochInfo
from bci_online.paradigms.imagery.training.segments import filtered
from bci_online.paradigms.imagery.training.selectors.select import select
from bci_online.paradigms.imagery.training.stages import swarm
from bci_online.paradigms.imagery.training.stages.bands import FittedBand, fit_band
from bci_online.paradigms.imagery.training.stages.classifiers import make_classifier
from bci_online.paradigms.imagery.training.stages.plugins import fit_selector
from bci_online.paradigms.imagery.training.stages.preprocessing import FitContext, Preprocessing
from bci_online.paradigms.imagery.training.stages.spatial import apply_stage
from bci_online.plugins import find_plugin, plugins_among
from bci_online.training.export.checked import checked_classifier
from bci_online.training.export.classifiers import export_classifier
from bci_online.training.export.reductions import export_reduction
from bci_online.training.filters import band_pass, join_filter_banks
from bci_online.training.plugins import blaming, describe_plugin, fit_classifier, fit_estimator

_MAX_LDA_FEATURES = 2500
_MAX_PATTERNS = 8


class ImageryEstimator(ClassifierMixin, BaseEstimator):
    """A classifier of imagery epochs, built from the stages of a recipe.

    X is (trials, samples, channels), unfiltered and in microvolts, as `info` describes. Fitting
    goes through the spatial stages, each band's filters and features, the scaler, the selector and
    the classifier.

    It sets `classes_`, `pipeline_` and `figures_`, which show what the stages chose. Predictions
    come from `pipeline_`, so validation scores exactly what will run live.
    """

    def __init__(self, info: EpochInfo, recipe: Recipe) -> None:
        self.info = info
        self.recipe = recipe

    def fit(
        self,
        X: Iterable[Floats],
        y: NDArray[Any],
        runs: Ints | None = None,
        progress: Callable[[float], None] = lambda done: None,
    ) -> Self:
        """Fit every stage to the epochs X and their (trials,) labels y.

        `runs` gives each trial's recording, and is negative for the user's earlier recordings.
        Searches call `progress` with the fraction that they have done.
        """
        check_montage(self.recipe, self.info.channels, self.info.rate)
        self.classes_, labels = np.unique(y, return_inverse=True)
        runs = np.zeros(len(labels), np.int64) if runs is None else runs
        fit = FitContext(
            list(X), labels, runs, self.info, np.random.default_rng(self.recipe.seed), progress
        )
        self.pipeline_ = _fit_pipeline(self.recipe, fit)
        self.figures_ = [*map(describe_plugin, plugins_among(self.recipe.names_used)), *fit.figures]
        return self

    def logits(self, X: Floats) -> Floats:
        """Return the (trials, classes) logits of the epochs X."""
        segments = filtered(X, self.pipeline_.lanes, self.info)
        return np.stack([self.pipeline_.logits(segment) for segment in segments])

    def predict(self, X: Floats) -> NDArray[Any]:
        """Return the (trials,) labels with the largest logits."""
        return self.classes_[self.logits(X).argmax(axis=1)]


def _fit_pipeline(recipe: Recipe, fit: FitContext) -> Pipeline:
    bands = _fit_bands(recipe, fit)
    values = np.hstack([band.values for band in bands])
    if (fit.runs < 0).any():
        kept = _consistent_with_today(values, fit)
        values, epochs = values[kept], list(compress(fit.epochs, kept))
        fit = replace(fit, epochs=epochs, labels=fit.labels[kept], runs=fit.runs[kept])
    reductions: list[Reduction] = []
    if scaler := _scaler(recipe):
        reductions.append(export_reduction(scaler.fit(values), values))
        values = reductions[-1].apply(values)
    selector = recipe.selector
    if selector is None and recipe.bands == "swarm" and recipe.csp and len(bands) > 1:
        contrasts = 1 if fit.labels.max() == 1 else int(fit.labels.max()) + 1
        selector = Selector(name="mutual-information", count=recipe.csp.pairs * contrasts)
    chosen = np.arange(values.shape[1])
    if selector:
        selection = _fit_selector(selector, recipe, values, fit)
        reductions += selection
        values = reduce_features(selection, values)
        if (kept_features := _chosen_features(reductions)) is not None:
            chosen = kept_features
            fit.figures.extend(_count_choices(bands, chosen, fit.info))
    patterns = [pattern for band in bands for pattern in band.patterns]
    if len(patterns) == sum(band.values.shape[1] for band in bands):
        patterns = [patterns[i] for i in chosen]
    fit.figures.extend(patterns[:_MAX_PATTERNS])
    own_reductions, classifier = _fit_classifier(recipe, values, fit.labels)
    return _assemble(bands, reductions + own_reductions, classifier)


def _fit_selector(
    selector: Selector | PluginStage, recipe: Recipe, values: Floats, fit: FitContext
) -> list[Reduction]:
    if isinstance(selector, PluginStage):
        return fit_selector(selector, recipe.seed, values, fit.labels)
    stage = recipe.classifier
    classifier = make_classifier(stage, values, fit.labels, recipe.seed)
    runs_plugin = isinstance(stage, PluginStage) and selector.name in ("ibgsa", "abaco")
    with blaming(find_plugin(stage.name)) if runs_plugin else nullcontext():
        return [select(selector, recipe, values, classifier, fit)]


def _fit_classifier(
    recipe: Recipe, values: Floats, labels: Ints
) -> tuple[list[Reduction], AnyClassifier]:
    """Fit the classifier, and return its arrays, after those of any steps of its own."""
    stage = recipe.classifier
    if isinstance(stage, PluginStage):
        return fit_classifier(find_plugin(stage.name), stage.settings, recipe.seed, values, labels)
    if stage.name == "lda" and values.shape[1] > _MAX_LDA_FEATURES:
        raise BciError(
            "bad_recipe",
            f"The recipe gives {values.shape[1]} features, and LDA takes {_MAX_LDA_FEATURES}. "
            "Add a selector, or use the classifier ridge.",
        )
    classifier = make_classifier(stage, values, labels, recipe.seed)
    if isinstance(stage, Trees):  # Their export reads what a release of scikit-learn may change.
        return checked_classifier(fit_estimator(classifier, values, labels), values)
    return [], export_classifier(classifier.fit(values, labels))


def _chosen_features(reductions: Sequence[Reduction]) -> Ints | None:
    """Return the features that are kept, if the reductions only scale them and then select some."""
    only_scaled = all(isinstance(reduction, Rescale) for reduction in reductions[:-1])
    last = reductions[-1] if reductions else None
    return last.keep if only_scaled and isinstance(last, Select) else None


def _fit_bands(recipe: Recipe, fit: FitContext) -> list[FittedBand]:
    """Fit the spatial stages that all bands share, and then each band."""
    preprocessing, rate = Preprocessing.of(fit.info), fit.info.rate
    for stage in recipe.spatial:
        preprocessing = apply_stage(stage, preprocessing, fit)
    if recipe.bands == "swarm":
        learnt = swarm.learn_bands(preprocessing, fit, recipe.csp.pairs if recipe.csp else 1)
        filters = [(band, swarm.gaussian_like(band, rate)) for band in learnt]
    else:
        filters = [(band, band_pass(band, rate, recipe.order)) for band in recipe.bands]
    return [fit_band(recipe, preprocessing, band, sections, fit) for band, sections in filters]


def _consistent_with_today(values: Floats, fit: FitContext) -> NDArray[np.bool_]:
    """Return a mask of today's trials and those of the earlier recordings that agree with them.

    A recording agrees if the differences between its classes have a positive inner product with
    today's, in the (trials, features) `values`. Any other would mislead the classifier.
    """

    def contrasts(trials: NDArray[np.bool_]) -> Floats:
        centred, labels = values[trials] - values[trials].mean(axis=0), fit.labels[trials]
        return np.eye(len(np.unique(fit.labels)))[labels].T @ centred

    today, earlier = contrasts(fit.runs >= 0), np.unique(fit.runs[fit.runs < 0])
    agreeing = [run for run in earlier if (contrasts(fit.runs == run) * today).sum() > 0]
    fit.note(
        "Earlier recordings", f"{len(agreeing)} of {len(earlier)} agree with today's, and are used."
    )
    return (fit.runs >= 0) | np.isin(fit.runs, agreeing)


def _scaler(recipe: Recipe) -> Any:
    """Return the recipe's unfitted scaler, or None.

    By default, log powers or tangent vectors alone are not scaled, since they already share a
    scale.
    """
    alike = len(recipe.features) == 1 and recipe.features[0].name in ("power", "tangent")
    scale = recipe.scale or ("none" if alike else "standard")
    return {"none": None, "standard": StandardScaler(), "range": MinMaxScaler((0.1, 0.9))}[scale]


def _count_choices(
    bands: Sequence[FittedBand], chosen: Ints, info: EpochInfo
) -> list[ReportFigure]:
    """Return figures of how many of the `chosen` features come from each band and channel."""
    origins = [origin for band in bands for origin in band.origins]
    by_band, by_lane = (
        Counter(origins[i].band for i in chosen),
        Counter(origins[i].lane for i in chosen),
    )
    counts = [
        (
            "bars",
            "How often each band was chosen",
            list(dict.fromkeys(o.band for o in origins)),
            by_band,
        ),
        ("map", "How often each channel was chosen", list(info.channels), by_lane),
    ]
    return [
        ReportFigure.model_validate(
            {"kind": kind, "title": title, "labels": labels, "values": values, "counted": True}
        )
        for kind, title, labels, counter in counts
        if len(labels) > 1 and (values := np.array([counter[label] for label in labels])).any()
    ]


def _assemble(
    bands: Sequence[FittedBand], reductions: list[Reduction], classifier: AnyClassifier
) -> Pipeline:
    """Join the bands' lanes and features, the reductions and the classifier into one pipeline."""
    lanes, features, first = join_filter_banks([band.lanes for band in bands]), [], 0
    for band in bands:
        features += [part.model_copy(update={"first_lane": first}) for part in band.features]
        first += band.lanes.count
    only_log_power = all(band.features == [LogPower(lanes=band.lanes.count)] for band in bands)
    if only_log_power and (keep := _chosen_features(reductions)) is not None:
        # Only the chosen lanes need be computed live.
        lanes = FilterBank(spatial=lanes.spatial[keep], sections=lanes.sections[keep])
        reductions = [
            Rescale(scale=r.scale[keep], offset=r.offset[keep])
            for r in reductions
            if isinstance(r, Rescale)
        ]
    if only_log_power:
        features = [LogPower(lanes=lanes.count)]
    return Pipeline(lanes=lanes, features=features, reductions=reductions, classifier=classifier)
