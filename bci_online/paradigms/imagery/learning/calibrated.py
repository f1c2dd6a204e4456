"""Scoring with a calibrated model, whose probabilities were measured on held-out trials."""

import math

import numpy as np

from bci_online.decoding.learned import Arrays, fill
from bci_online.dsp.kernel import Floats, kernel
from bci_online.dsp.scoring import softmax
from bci_online.paradigms.imagery.learning.drift import MAX_LEARNED, DriftAdapter, covariances_of
from bci_online.paradigms.imagery.learning.scorer import Scorer
from bci_online.paradigms.imagery.params import ImageryParams

_MAX_REST_PROBABILITY = 1 / 3  # For a command, imagery must be twice as likely as rest.


class CalibratedScorer(Scorer):
    """Scales the classifier's logits, and follows drift if the model can. It reads no label."""

    def __init__(self, params: ImageryParams, rate: float) -> None:
        self._params, self._rate = params, rate
        self._adapter = DriftAdapter(params.pipeline, params.adaptation)
        self._class_correction = self._adapter.correction[:-1]
        self._logits = np.zeros(len(self._class_correction))  # The newest window's or trial's.
        self._rest_weights = params.rest_detector.weights if params.rest_detector else np.zeros(0)
        self.pipeline = self._adapter.pipeline
        self.effort = np.zeros(0)

    @property
    def trials(self) -> int:
        return (
            self._adapter.trials + self._adapter.trials_given_up if self._params.adaptation else 0
        )

    def score_window(self, features: Floats, logits: Floats, out: Floats) -> tuple[int, float]:
        rest_odds = _correct(logits, self._adapter.correction, self._rest_weights, features)
        self._logits = logits
        best = softmax(logits, self._params.window_slope, out)
        if detector := self._params.rest_detector:
            self.rest = (1 + math.tanh((rest_odds + detector.bias) / 2)) / 2
            if self.rest >= _MAX_REST_PROBABILITY:
                return best, 0.0
        return best, out.item(best)

    def score_trial(self, segment: Floats, out: Floats) -> int:
        self._logits = self.pipeline.logits(segment) + self._class_correction
        return softmax(self._logits, self._params.trial_slope, out)

    def wants_window(self, whole: bool) -> bool:
        return whole and self._params.adaptation is not None

    def learn_window(self, segment: Floats, self_paced: bool) -> None:
        covariances = covariances_of(self.pipeline, segment)
        # After a recovery, the newest logits are those of the reference that was given up.
        if not self._adapter.recover(covariances) and self_paced:
            seconds = self._params.window_seconds
            self._adapter.learn_window(covariances, self._logits, self.rest, seconds)

    def learn_trial(self, segment: Floats, label: int | None) -> bool:
        covariances = covariances_of(self.pipeline, segment) if self._params.adaptation else []
        self._adapter.learn_trial(covariances, self._logits, len(segment) / self._rate)
        return False

    def learned(self) -> Arrays:
        if (adaptation := self._params.adaptation) is None:
            return {}
        learned = {"drift": self._adapter.state()}
        if adaptation.recovers:
            learned["trials_given_up"] = np.array([float(self._adapter.trials_given_up)])
        return learned

    def load(self, learned: Arrays) -> None:
        fill(arrays := self.learned(), learned)
        given_up = arrays.get("trials_given_up", np.zeros(1)).item()
        if not 0 <= given_up <= MAX_LEARNED:
            raise ValueError("it holds impossible values")
        if arrays:
            self._adapter.restore(arrays["drift"])
            self._adapter.trials_given_up = int(given_up)


@kernel
def _correct(logits: Floats, correction: Floats, rest_weights: Floats, features: Floats) -> float:
    """Add the (classes + 1,) correction to the (classes,) logits in place, and return rest's logit.

    That is the last correction plus `rest_weights @ features`. The weights may be empty.
    """
    for j in range(len(logits)):
        logits[j] += correction[j]
    total = correction[-1]
    for k in range(len(rest_weights)):
        total += rest_weights[k] * features[k]
    return total
