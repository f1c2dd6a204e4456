"""Training an imagery decoder from recordings of labelled trials."""

from collections.abc import Callable, Sequence

import numpy as np

from bci_online.paradigms.imagery.learning.drift import Adaptation
from bci_online.paradigms.imagery.options import TrainingRequest
from bci_online.paradigms.imagery.params import ImageryParams
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.recipes.montage import check_montage
from bci_online.paradigms.imagery.recipes.recipe import MU_AND_BETA
from bci_online.paradigms.imagery.scoring import rest_periods
from bci_online.paradigms.imagery.training.epochs import Epochs, cut_epochs
from bci_online.paradigms.imagery.training.estimator import ImageryEstimator
from bci_online.paradigms.imagery.training.figures import overview
from bci_online.paradigms.imagery.training.interpolation import fit_interpolation
from bci_online.paradigms.imagery.training.rest import FittedRest, fit_rest
from bci_online.paradigms.imagery.training.segments import covariances, filtered, signal_subspace
from bci_online.paradigms.imagery.training.validation import ValidatedFit, fit_and_validate
from bci_online.signals.recording import Recording
from bci_online.threads import SpareThreads
from bci_online.training.drift import TrialOrder
from bci_online.training.filters import band_pass, make_filter_bank
from bci_online.training.probabilities import fit_slope
from bci_online.training.result import TrainingResult


def train(
    recordings: Sequence[Recording],
    request: TrainingRequest,
    progress: Callable[[float], None],
    earlier: Sequence[Recording],
    warnings: list[str],
) -> TrainingResult:
    """Fit and validate an imagery decoder, adding to `warnings` what the user should know."""
    recipe = request.stages
    check_montage(recipe, recordings[0].channels, recordings[0].rate)
    epochs = cut_epochs(recordings, request, warnings, earlier)
    window = round(request.window_seconds * epochs.info.rate)
    warnings += _rank_warnings(epochs)
    fitted = fit_and_validate(ImageryEstimator(epochs.info, recipe), epochs, window, progress)
    if fitted.validation.usable and fitted.order.plainly_clustered:
        warnings.append(
            "The classes were recorded partly apart in time. They differ by more than drift, but "
            "drift may have raised the score. Cue them in a random order within each recording."
        )
    rest = fit_rest(fitted.pipeline, epochs, window) if epochs.rest else None
    if rest and not rest.beyond_chance:
        warnings.append(
            f"Rest is told from imagery only {rest.detector.score:.0%} of the time: expect false commands."
        )
    if rest and request.rest and _rest_order(recordings, request.rest, epochs).confounded:
        warnings.append(
            "Rest was recorded apart from the trials, so it cannot be told from drift, and its score "
            "may not hold: expect false commands. Record rest periods between the trials."
        )

    labels, windows = fitted.labels, fitted.window_logits
    params = ImageryParams(
        pipeline=fitted.pipeline,
        codes=epochs.codes,
        rest=request.rest,
        trial_seconds=epochs.trial_seconds,
        window_seconds=request.window_seconds,
        level=usual_level(fitted.pipeline, epochs),
        trial_slope=fit_slope(fitted.trial_logits, labels, len(labels)),
        window_slope=fit_slope(
            np.vstack(list(windows)), labels.repeat(windows.shape[1]), len(labels)
        ),
        rest_detector=rest.detector if rest else None,
        adaptation=_adaptation(fitted, rest) if recipe.align else None,
    )
    with SpareThreads(1) as other_core:
        figures = other_core.submit(overview, epochs)
        interpolation = fit_interpolation(fitted.pipeline, epochs)
    return TrainingResult(
        params=params,
        recipe=recipe.model_dump(mode="json"),
        channels=epochs.info.channels,
        classes=epochs.classes,
        validation=fitted.validation,
        figures=figures.result(),
        choices=fitted.figures,
        interpolation=interpolation,
    )


def usual_level(pipeline: Pipeline, epochs: Epochs) -> float:
    """Return the median power of today's trials, summed over the pipeline's lanes."""
    segments = filtered(epochs.today, pipeline.lanes, epochs.info)
    return float(np.median([np.square(segment).sum(axis=1).mean() for segment in segments]))


def _rest_order(recordings: Sequence[Recording], rest: str, epochs: Epochs) -> TrialOrder:
    """Return the order of today's trials (class 0) and rest periods (class 1)."""
    periods = [(run, onset, 0) for run, onset in zip(epochs.runs, epochs.onsets, strict=True)]
    for run, recording in enumerate(recordings):
        periods += [(run, start, 1) for start, _ in rest_periods(recording, rest)]
    runs, _, labels = np.array(sorted(p for p in periods if p[0] >= 0)).astype(np.int64).T
    return TrialOrder.of(labels, runs)


def _adaptation(fitted: ValidatedFit, rest: FittedRest | None) -> Adaptation:
    """Return the logits to expect in each class and at rest, from the held-out trials."""
    logits = fitted.trial_logits - fitted.trial_logits.mean(axis=1, keepdims=True)
    classes = logits.shape[1]
    states = np.zeros((classes + 1, classes + 1))
    states[:-1, :-1] = [logits[fitted.labels == c].mean(axis=0) for c in range(classes)]
    variance = float((logits - states[fitted.labels, :-1]).var())
    if np.trace(states) < 0:  # Logits that favour the wrong class are noise, so they are ignored.
        states[:] = 0
    states[-1] = states[:-1].mean(axis=0)
    if rest:
        states[-1, :-1], states[:, -1] = rest.class_logits - rest.class_logits.mean(), rest.odds
    centre = states[:-1].mean(axis=0)
    # Drift scatters the logits even after a clean calibration, so the deviation is set to at least
    # half of a class's distance from the centre.
    variance = max(variance, float(np.square(states[:-1, :-1]).sum(axis=1).mean()) / 4)
    return Adaptation(
        states=states - centre, centre=centre, variance=max(variance, 1e-9), recovers=True
    )


def _rank_warnings(epochs: Epochs) -> list[str]:
    """Return a warning if the channels are linearly dependent at 8-30 Hz."""
    sections = band_pass(
        (MU_AND_BETA[0], min(MU_AND_BETA[1], 0.45 * epochs.info.rate)), epochs.info.rate
    )
    lanes = make_filter_bank(np.eye(len(epochs.info.channels)), sections)
    mean = covariances(epochs.data, lanes, epochs.info).mean(axis=0)
    rank = len(signal_subspace(mean))
    if rank == len(mean):
        return []
    return [
        f"The {len(mean)} channels hold only {rank} independent signals, as after an average "
        "reference or with a duplicated channel."
    ]
