"""Scoring with a starter, which learns its user from nothing."""

import math

import numpy as np

from bci_online.decoding.classifiers import Linear
from bci_online.decoding.learned import Arrays, fill, pack, unpack
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.learning.baseline import Baseline
from bci_online.paradigms.imagery.learning.confidence import Confidence, probabilities_by_strength
from bci_online.paradigms.imagery.learning.drift import MAX_LEARNED
from bci_online.paradigms.imagery.learning.labels import LabelledTrials, drop_newest
from bci_online.paradigms.imagery.learning.rest import RestingWindows, add_effort
from bci_online.paradigms.imagery.learning.scorer import Scorer
from bci_online.paradigms.imagery.params import ImageryParams

_MAX_EXCESS = 3.0  # A window that is further from the baseline shows a change of contact.
_MAX_WINDOWS_A_TRIAL = 2.0  # Slow changes of the EEG do not average out in a longer trial.
_WINDOWS_OF_SYMMETRY = 0.25  # With no baseline, taking all channels as equal is worth this many.


class StarterScorer(Scorer):
    """Compares the EEG with the user's own baseline, by fixed weights that labels can then correct."""

    def __init__(self, params: ImageryParams, rate: float, window_steps: int) -> None:
        classifier = params.pipeline.classifier
        assert isinstance(classifier, Linear)  # `ImageryParams` has checked that.
        self.pipeline = params.pipeline.model_copy(deep=True)
        self._fixed = classifier.weights
        self._window_samples = params.window_seconds * rate
        self._window_steps = window_steps
        self.effort = np.zeros(len(self._fixed))
        self._baseline = Baseline(self.pipeline)
        self._resting = RestingWindows(self.pipeline)
        self._labelled = LabelledTrials(*self._fixed.shape)
        self._confidence = Confidence()
        self._trials = np.zeros(1)
        self._by_trial = self._labelled.arrays | {"fits": self._confidence.log_likelihoods}
        self._arrays = self._baseline.arrays | self._by_trial | {"trials": self._trials}
        self._recent = self._resting.arrays | {"effort": self.effort}
        self._refit()

    @property
    def trials(self) -> int:
        return int(self._trials.item())

    def score_window(self, features: Floats, logits: Floats, out: Floats) -> tuple[int, float]:
        excess = self._excess(features)
        out[:] = self._confidence.probabilities(self._by_strength(features, excess, 1.0))
        best = int(out.argmax())
        # Probabilities compare the classes with each other, and cannot tell that the user is resting.
        from_rest = self._weights @ features / self._spreads
        if not self._resting.has_less_power(features) or excess > _MAX_EXCESS:
            from_rest = np.minimum(from_rest, 0)
        add_effort(self.effort, from_rest, 1 / self._window_steps)
        return best, out.item(best) if self.effort[best] > 1 else 0.0

    def score_trial(self, segment: Floats, out: Floats) -> int:
        features = self.pipeline.extract_features(segment)
        out[:] = self._confidence.probabilities(self._of_trial(features, len(segment)))
        return int(out.argmax())

    def watch_window(self, features: Floats) -> None:
        self._resting.add(features)
        self._spreads = self._resting.spreads(self._weights)

    def recent(self) -> dict[str, str]:
        return pack(self._recent)

    def restore_recent(self, packed: dict[str, str]) -> None:
        values = {name: array.copy() for name, array in self._recent.items()}
        unpack(packed, values)
        _check_sizes(values)
        fill(self._recent, values)
        self._measure_noise()

    def wants_window(self, whole: bool) -> bool:
        return whole or not self._baseline.windows

    def learn_window(self, segment: Floats, self_paced: bool) -> None:
        features = self.pipeline.extract_features(segment)
        self._baseline.learn(segment, features, self._deviations(features, self._excess(features)))
        if self._baseline.windows == 1:  # Their features were measured against another baseline.
            self._resting.clear()
        self._measure_noise()

    def learn_trial(self, segment: Floats, label: int | None) -> bool:
        self._trials += 1  # Its EEG joins the baseline as windows, with or without a label.
        features = self.pipeline.extract_features(segment)
        if label is None or not self._baseline.windows or self._excess(features) > 1:
            return False
        self._confidence.add(self._of_trial(features, len(segment)), label)
        self._labelled.add(features, label)
        self._refit()
        return True

    def forget_labels(self, count: int) -> None:
        for rows in self._by_trial.values():
            drop_newest(rows, count)
        self._refit()

    def learned(self) -> Arrays:
        return {name: array.copy() for name, array in self._arrays.items()}

    def load(self, learned: Arrays) -> None:
        before = self.learned()
        fill(self._arrays, learned)
        try:
            if self.trials < 0:
                raise ValueError("it counts fewer than no trials")
            _check_sizes(learned)
            self._baseline.check()
            self._labelled.check()
        except ValueError:
            fill(self._arrays, before)
            raise
        for array in self._recent.values():
            array.fill(0)
        self._refit()

    def _refit(self) -> None:
        """Compute the weights and the confidence from the labelled trials."""
        weights = self._labelled.weights(self._fixed)
        weights = weights - weights.mean(axis=0)
        self._weights = weights / max(np.sqrt(np.square(weights).sum(axis=1).mean()), 1e-30)
        self._lengths = np.square(self._weights).sum(axis=1)
        self._confidence.refresh()
        self._measure_noise()

    def _measure_noise(self) -> None:
        self._variance = self._baseline.variance_along(self._weights)
        self._far = self._baseline.far_distance()
        self._spreads = self._resting.spreads(self._weights)

    def _excess(self, features: Floats) -> float:
        """Return 1, or more if the features are unlike the user's others, and so deserve less trust."""
        unexplained = self._resting.unexplained(features)
        return max(float(unexplained @ unexplained) / self._far, 1.0)

    def _deviations(self, features: Floats, excess: float) -> Floats:
        """Return how much the features look like each class, in deviations of a window's noise."""
        return self._weights @ features / math.sqrt(self._variance * excess)

    def _of_trial(self, features: Floats, samples: int) -> Floats:
        windows = min(samples / self._window_samples, _MAX_WINDOWS_A_TRIAL)
        return self._by_strength(features, self._excess(features), windows)

    def _by_strength(self, features: Floats, excess: float, windows: float) -> Floats:
        """Return (strengths, classes) probabilities for a segment that is so many windows long."""
        # The baseline has an error of its own, which is large at first.
        variance = 1 / windows + 1 / (self._baseline.windows + _WINDOWS_OF_SYMMETRY)
        deviations = self._deviations(features, excess)
        return probabilities_by_strength(deviations, self._lengths, 1 / variance, 1 / excess)


def _check_sizes(arrays: Arrays) -> None:
    if max(np.abs(array).max() for array in arrays.values()) > MAX_LEARNED:
        raise ValueError("it holds impossible values")
