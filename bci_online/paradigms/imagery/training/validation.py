"""Cross-validation by run or by trial. Everything that a method fits is fitted inside the fold."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import GroupKFold, StratifiedKFold

from bci_online.decoding.chance import chance_threshold, effective_trials, score_interval
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError
from bci_online.model.figures import ReportFigure
from bci_online.model.manifest import Validation
from bci_online.paradigms.imagery.learning.drift import covariances_of, recentre, trial_share
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.report import describe_confound
from bci_online.paradigms.imagery.training.epochs import Epochs
from bci_online.paradigms.imagery.training.estimator import ImageryEstimator
from bci_online.paradigms.imagery.training.segments import WINDOWS_PER_TRIAL, filtered, windows_of
from bci_online.training.drift import TrialOrder

_FOLDS = 5
_MIN_TO_FIT = 3  # Training trials of each class, in every fold.
_MAX_PAUSE_SECONDS = 0.25  # Trials of one class with a shorter pause between them are one effort.

Fold = tuple[Ints, Ints]  # The indices of the training trials and of the test trials.
Split = Literal["trial", "run"]


@dataclass(frozen=True)
class ValidatedFit:
    """A pipeline fitted to every trial, with the results of its cross-validation."""

    pipeline: Pipeline  # What the live decoder will run.
    figures: list[ReportFigure]  # What the stages chose, for the report.
    validation: Validation
    order: TrialOrder
    labels: Ints  # (trials,): the class indices of today's trials.
    trial_logits: Floats  # (trials, classes), each from the fold that held the trial out.
    window_logits: Floats  # (trials, windows, classes), held out in the same way.


def split(epochs: Epochs) -> tuple[Split, list[Fold]]:
    """Return how today's trials are held out, and each fold's training and test trials.

    They are split by run from three runs on; with two, each fold would learn from only half of the
    trials. Where the classes come in blocks, a block stays on one side.
    """
    today, earlier = np.flatnonzero(epochs.runs >= 0), np.flatnonzero(epochs.runs < 0)
    labels, runs = epochs.labels[today], epochs.runs[today]

    def smallest_class(trials: Ints) -> int:
        return int(np.bincount(epochs.labels[trials], minlength=len(epochs.classes)).min())

    kind: Split = "run"
    count = min(len(np.unique(runs)), _FOLDS)
    folds = (
        [(today[a], today[b]) for a, b in GroupKFold(count).split(labels, labels, runs)]
        if count >= 3
        else []
    )
    needed = max(_MIN_TO_FIT, smallest_class(today) / 2)
    if not folds or min(smallest_class(fit) for fit, _ in folds) < needed:
        # Not shuffled: neighbours in time share noise, and should stay on one side.
        kind, stratified = "trial", StratifiedKFold(_FOLDS).split(labels, labels)
        folds = [
            (_apart_from(epochs, today[fit], today[test]), today[test]) for fit, test in stratified
        ]
        order = TrialOrder.of(labels, runs)
        if order.clustered and not order.confounded:
            whole = [
                (_apart_from(epochs, today[~test], today[test]), today[test])
                for test in _folds_of_blocks(order)
            ]
            # In a very short calibration, holding out whole blocks leaves too little to fit.
            if (
                order.plainly_clustered
                or min(smallest_class(fit) for fit, _ in whole) >= _MIN_TO_FIT
            ):
                folds = whole
    if min(smallest_class(fit) for fit, _ in folds) < _MIN_TO_FIT:
        if TrialOrder.of(labels, runs).confounded:
            raise BciError(
                "too_few_trials",
                f"No trial can be held out for a test. {describe_confound('time')}",
            )
        raise BciError(
            "too_few_trials",
            "Too few trials: they run into each other so much that none can be held out for a test. "
            "Record more, or shorten --trial-seconds.",
        )
    return kind, [(np.concatenate((fit, earlier)), test) for fit, test in folds]


def _folds_of_blocks(order: TrialOrder) -> list[NDArray[np.bool_]]:
    """Return each fold's test trials: about a fifth of every class, in whole blocks."""
    places, blocks = np.empty(len(order.labels)), order.blocks
    for label in np.unique(order.labels):
        count = int((order.labels == label).sum())
        places[order.labels == label] = (np.arange(count) + 0.5) / count
    folds = (_FOLDS * np.bincount(blocks, places) / np.bincount(blocks)).astype(int)[blocks]
    return [folds == fold for fold in np.unique(folds)]


def _apart_from(epochs: Epochs, fit: Ints, test: Ints) -> Ints:
    """Return the training trials that share no scored sample or unbroken effort with a test trial."""
    scored = (epochs.data.shape[1] - epochs.info.lead) / epochs.info.rate
    close = np.abs(epochs.onsets[fit, None] - epochs.onsets[test]) < scored
    # Some apps cut each effort into windows, which share its noise as well as its class.
    waits = np.diff(epochs.onsets, prepend=-np.inf)
    goes_on = (waits > 0) & (waits < epochs.trial_seconds + _MAX_PAUSE_SECONDS)
    efforts = np.cumsum(~goes_on | (np.diff(epochs.labels, prepend=-1) != 0))
    close |= efforts[fit, None] == efforts[test]
    return fit[~(close & (epochs.runs[fit, None] == epochs.runs[test])).any(axis=1)]


class _CancelledError(Exception):
    """Stops the remaining folds once one has failed or training was cancelled."""

    pass


def fit_and_validate(
    estimator: ImageryEstimator, epochs: Epochs, window: int, progress: Callable[[float], None]
) -> ValidatedFit:
    """Cross-validate an estimator on today's trials, and fit it once more to all trials.

    `window` is the length of the live sliding window, in samples. The fits run in parallel.
    """
    kind, folds = split(epochs)
    everything = np.arange(len(epochs.labels))
    jobs = [*folds, (everything, everything[:0])]
    logits = np.zeros((len(everything), 1 + WINDOWS_PER_TRIAL, len(epochs.classes)))
    shares, lock, ended = [0.0] * len(jobs), threading.Lock(), threading.Event()

    def run(job: int) -> ImageryEstimator:
        def advance(share: float) -> None:
            if ended.is_set():
                raise _CancelledError
            with lock:
                shares[job] = share
                progress(sum(shares) / len(jobs))

        fit, test = jobs[job]
        fitted = clone(estimator).fit(
            [epochs.data[trial] for trial in fit],  # Views, and not a copy for each fold.
            epochs.labels[fit],
            epochs.runs[fit],
            lambda share: advance(0.9 * share),
        )
        # A held-out run is a new recording, which a live decoder would adapt to.
        logits[test] = _held_out_logits(
            fitted.pipeline_, epochs, test, window, estimator.recipe.align and kind == "run"
        )
        advance(1.0)
        return fitted

    try:
        # Threads are enough, since the kernels and LAPACK release the GIL. They also copy no data.
        estimators = Parallel(n_jobs=-1, require="sharedmem")(
            delayed(run)(job) for job in range(len(jobs))
        )
    finally:
        ended.set()
    today = epochs.runs >= 0
    labels, logits = epochs.labels[today], logits[today]
    order = TrialOrder.of(labels, epochs.runs[today])
    validation = _summarise(epochs, order, logits[:, 0], kind)
    return ValidatedFit(
        estimators[-1].pipeline_,
        _merge_figures(estimators),
        validation,
        order,
        labels,
        logits[:, 0],
        logits[:, 1:],
    )


def _held_out_logits(
    pipeline: Pipeline, epochs: Epochs, test: Ints, window: int, adapt: bool
) -> Floats:
    """Return (test trials, 1 + windows, classes) logits: of the whole trial, then its windows.

    With `adapt`, the reference covariance follows each run's trials in order, without labels.
    """
    logits = np.empty((len(test), 1 + WINDOWS_PER_TRIAL, len(epochs.classes)))
    for run in np.unique(epochs.runs[test]):
        rows, own = np.flatnonzero(epochs.runs[test] == run), pipeline.model_copy(deep=True)
        segments = filtered((epochs.data[i] for i in test[rows]), pipeline.lanes, epochs.info)
        for seen, (row, segment) in enumerate(zip(rows, segments, strict=True)):
            logits[row] = [own.logits(part) for part in (segment, *windows_of(segment, window))]
            if adapt:
                recentre(own, covariances_of(own, segment), trial_share(seen))
    return logits


def _merge_figures(estimators: list[ImageryEstimator]) -> list[ReportFigure]:
    """Return the final fit's figures, with any counts summed over all the fits."""

    def total(figure: ReportFigure) -> ReportFigure:
        alike = [
            f
            for m in estimators
            for f in m.figures_
            if (f.title, f.labels) == (figure.title, figure.labels)
        ]
        text = f"Over {len(alike)} fits: the validation's folds and the final one."
        return figure.model_copy(
            update={"values": np.array([f.values for f in alike]).sum(axis=0), "text": text}
        )

    return [total(figure) if figure.counted else figure for figure in estimators[-1].figures_]


def _distinct_trials(epochs: Epochs) -> Ints:
    """Count today's trials of each class; one that overlaps the last counts by its new part."""
    scored = (epochs.data.shape[1] - epochs.info.lead) / epochs.info.rate
    counts = np.zeros(len(epochs.classes))
    for run, label in product(np.unique(epochs.runs[epochs.runs >= 0]), range(len(counts))):
        onsets = epochs.onsets[(epochs.runs == run) & (epochs.labels == label)]
        counts[label] += np.minimum(np.diff(onsets, prepend=-np.inf) / scored, 1).sum()
    return np.round(counts).astype(np.int64)


def _summarise(epochs: Epochs, order: TrialOrder, logits: Floats, kind: Split) -> Validation:
    """Return the balanced accuracy of held-out logits, judged against chance and against drift."""
    classes, confusion = epochs.classes, confusion_matrix(order.labels, logits.argmax(axis=1))
    counts = confusion.sum(axis=1)
    score = float((confusion.diagonal() / counts).mean())
    trials = effective_trials(_distinct_trials(epochs))
    threshold = chance_threshold(trials, len(classes))
    beyond_chance = bool(score >= threshold - 1e-9)
    drifts = order.confounded or (beyond_chance and not order.rules_out_drift(logits))
    return Validation(
        score=score,
        interval=score_interval(score, trials),
        chance=1 / len(classes),
        threshold=threshold,
        usable=beyond_chance and not drifts,
        confound="time" if drifts else None,
        split=kind,
        trials=dict(zip(classes, counts.tolist(), strict=True)),
        confusion=confusion.tolist(),
    )
