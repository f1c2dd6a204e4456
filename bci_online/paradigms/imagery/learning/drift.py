"""Unsupervised adaptation to drift, by re-centring the reference covariance (Zanini et al. 2017).

After each trial or window, the reference moves a little toward that segment's covariance. If the
user held one class for long, this alone would absorb the class into the reference. The adapter
therefore estimates which state (a class, or rest) the segment was in, and adds that state's usual
logits back as a correction. It never sees a label.
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bci_online.decoding.components import Array, ModelComponent, require_shape
from bci_online.dsp import matrices
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.pipeline.features.covariance import CovarianceFeature
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline

# The calibration weighs as 2 trials; the running mean spans at most 20.
_CALIBRATION_TRIALS, _MAX_TRIALS = 2, 20
_CALIBRATION_SECONDS, _MAX_SECONDS = 60.0, 120.0  # The same, for self-paced windows.
_RECENT_SECONDS = 20.0  # The time constant with which expected and seen logits are compared.
_MAX_HOLD_SECONDS = 300.0  # A class that seems to be held for this long is treated as drift.
# The adapted reference is given up once a window's squared distance from it is this many times that
# from the calibration's. Most of both is the window's own noise, so drift alone does not get there.
_ASTRAY = 2.0
MAX_LEARNED = 1e20  # Far beyond any value that is learned from EEG, but safe to compute with.


class Adaptation(ModelComponent):
    """The logits to expect in each state of the user, measured at calibration.

    Rows are the classes and then rest. Columns are the classes' logits and then the rest detector's
    log odds.
    """

    states: Array  # (classes + 1, classes + 1): each state's mean logits, minus `centre`.
    centre: Array  # (classes + 1,): the mean of the classes' rows, before it was subtracted.
    variance: float = Field(gt=0)  # The variance of a class logit about its state's mean.
    recovers: bool = False  # See `DriftAdapter.recover`. Models before format 3 do not.

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("centre", self.centre, None)
        require_shape("states", self.states, len(self.centre), len(self.centre))
        return self


def _covariance_features(pipeline: Pipeline) -> list[CovarianceFeature]:
    return [part for part in pipeline.features if isinstance(part, CovarianceFeature)]


def covariances_of(pipeline: Pipeline, segment: Floats) -> list[Floats]:
    """Return a (samples, lanes) segment's shrunk covariance for each of a pipeline's references."""
    return [part.shrunk(segment) for part in _covariance_features(pipeline)]


def recentre(pipeline: Pipeline, covariances: list[Floats], share: float) -> None:
    """Move each reference covariance R, in place, toward its C from `covariances_of`.

    R moves along the Riemannian geodesic, by the fraction s = `share`:

        R <- R^1/2 (R^-1/2 C R^-1/2)^s R^1/2
    """
    for feature, matrix in zip(_covariance_features(pipeline), covariances, strict=True):
        moved = matrices.power(feature.whiten(matrix), -share / 2) @ feature.whitener
        feature.whitener[:] = matrices.power(moved.T @ moved, 0.5)


def _squared_distance(pipeline: Pipeline, covariances: list[Floats]) -> float:
    """Return the squared Riemannian distance of these covariances from a pipeline's references."""
    pairs = zip(_covariance_features(pipeline), covariances, strict=True)
    spectra = (np.linalg.eigvalsh(part.whiten(matrix)) for part, matrix in pairs)
    return sum(float(np.square(np.log(np.maximum(s, 1e-300))).sum()) for s in spectra)


def whiteners_of(pipeline: Pipeline) -> list[Floats]:
    """Return the inverse square roots of a pipeline's reference covariances, not copied."""
    return [part.whitener for part in _covariance_features(pipeline)]


def check_whiteners(pipeline: Pipeline) -> None:
    """Raise ValueError unless every whitener is positive definite, as that of any EEG is."""
    if any(np.linalg.eigvalsh(w + w.T).min() <= 0 for w in whiteners_of(pipeline)):
        raise ValueError("a reference is not a covariance")


def trial_share(trials_seen: int) -> float:
    """Return the weight of the next trial in the running mean: 1/3 at first, falling to 1/20."""
    return 1 / min(_CALIBRATION_TRIALS + trials_seen + 1, _MAX_TRIALS)


class DriftAdapter:
    """Adapts one decoder's copy of the pipeline, and keeps the correction to its logits.

    Add `correction`, shaped (classes + 1,), to the classes' logits and the rest detector's log
    odds. With no `adaptation`, the pipeline never changes and the correction stays zero.
    """

    def __init__(self, calibrated: Pipeline, adaptation: Adaptation | None) -> None:
        self.pipeline = calibrated.model_copy(deep=True) if adaptation else calibrated
        self.correction = np.zeros(calibrated.classifier.outputs + 1)
        self._adaptation = adaptation
        self._held = np.zeros_like(self.correction)  # The long-run imbalance between the classes.
        self._recent = np.zeros((2, calibrated.classifier.outputs))  # Expected and seen logits.
        self.trials = 0
        self._seconds = 0.0
        self.trials_given_up = 0  # Those from before the last recovery. They are not in `state`.
        self._calibrated, self._at_first = calibrated, self.state()

    def _arrays(self) -> list[Floats]:
        whiteners = whiteners_of(self.pipeline) if self._adaptation else []
        return [self.correction, self._held, self._recent, *whiteners]

    def state(self) -> Floats:
        """Return everything that has been learnt, as one flat array for `restore`."""
        return np.concatenate([(self.trials, self._seconds), *map(np.ravel, self._arrays())])

    def restore(self, state: Floats) -> None:
        """Load an array from `state`. Raise ValueError, and change nothing, if it is not one."""
        before = self.state()
        if len(state) != len(before):
            raise ValueError("the state is another model's")
        if min(state[:2]) < 0 or np.abs(state).max() > MAX_LEARNED:
            raise ValueError("it holds impossible values")
        self._fill(state)
        try:
            check_whiteners(self.pipeline)
        except ValueError:
            self._fill(before)
            raise

    def _fill(self, state: Floats) -> None:
        self.trials, self._seconds, start = int(state[0]), float(state[1]), 2
        for array in self._arrays():
            array.flat[:] = state[start : (start := start + array.size)]

    def recover(self, covariances: list[Floats]) -> bool:
        """Start again from the calibration if that fits a window far better, and return whether so.

        While the cap is off or loose, the reference follows noise. Without this, it would take
        some twenty trials to come back.
        """
        if not (self._adaptation and self._adaptation.recovers):
            return False
        adapted = _squared_distance(self.pipeline, covariances)
        if adapted <= _ASTRAY * _squared_distance(self._calibrated, covariances):
            return False
        self.trials_given_up += self.trials
        self._fill(self._at_first)
        return True

    def learn_trial(self, covariances: list[Floats], logits: Floats, seconds: float) -> None:
        """Adapt to a trial's `covariances_of`, given its corrected (classes,) logits."""
        self._learn(covariances, logits, None, trial_share(self.trials), seconds)
        self.trials += 1

    def learn_window(
        self, covariances: list[Floats], logits: Floats, rest: float | None, seconds: float
    ) -> None:
        """Adapt to a self-paced window's `covariances_of`, given its corrected logits.

        `rest` is the rest detector's probability, or None if the model has no detector.
        """
        self._seconds += seconds
        share = seconds / min(_CALIBRATION_SECONDS + self._seconds, _MAX_SECONDS)
        # The probability is pushed toward 0 or 1, so that a long rest is not taken for drift.
        belief = 0.5 if rest is None else rest**3 / (rest**3 + (1 - rest) ** 3)
        self._learn(covariances, logits, belief, share, seconds)

    def _learn(
        self,
        covariances: list[Floats],
        logits: Floats,
        rest: float | None,
        share: float,
        seconds: float,
    ) -> None:
        """Move the reference toward the covariances, and the correction toward its expected logits.

        Each state m is weighted by exp(-|logits - m|^2 / variance) times its prior, where `rest` is
        the prior of rest. The expected logits are the weighted mean of the states.
        """
        if (adaptation := self._adaptation) is None:
            return
        seen = logits - logits.mean() - adaptation.centre[:-1]
        distances = np.square(adaptation.states[:, :-1] - seen).sum(axis=1)
        # The exponent is twice a Gaussian's. With softer weights, a held class would fade.
        beliefs = np.exp(-(distances - distances.min()) / adaptation.variance) + 1e-12
        beliefs[:-1] *= 1 - (rest or 0.0)
        beliefs[-1] *= rest or 0.0
        beliefs /= beliefs.sum()
        classes = adaptation.states[:-1]
        imbalance = beliefs[:-1] @ (classes - classes.mean(axis=0))
        self._held += min(seconds / _MAX_HOLD_SECONDS, 1) * (imbalance - self._held)
        expected = beliefs @ adaptation.states
        expected[:-1] -= self._overshoot(expected[:-1], seen, seconds)
        self.correction += share * (expected - self._held - self.correction)
        recentre(self.pipeline, covariances, share)

    def _overshoot(self, expected: Floats, seen: Floats, seconds: float) -> Floats:
        """Return the part of the recently expected logits that the seen logits do not support.

        A small bias looks like a held class. Without this, the correction would enlarge it to the
        full size of one.
        """
        self._recent += min(seconds / _RECENT_SECONDS, 1) * (
            np.stack((expected, seen)) - self._recent
        )
        expected, seen = self._recent
        supported = np.clip(expected @ seen / (expected @ expected + 1e-30), 0, 1)
        return expected * (1 - supported)
