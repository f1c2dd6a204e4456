"""Calibrating logits, so that their softmax is as confident as held-out trials justify."""

import math

import numpy as np
from scipy import optimize, special

from bci_online.dsp.kernel import Floats, Ints


def fit_slope(logits: Floats, labels: Ints, trials: int) -> float:
    """Return the a > 0 that minimises the cross-entropy of softmax(a * logits).

    `logits` are held out and shaped (rows, classes), and `labels` is (rows,). `trials` is the
    number of independent trials that the rows come from. The classes weigh alike.

    As in Platt's scaling, the true class's target is 1 - 1 / (trials per class + 2), so that a few
    trials cannot justify certainty. A positive slope never changes the best label, and a model at
    chance gets a slope near zero, and so even scores.
    """
    classes = logits.shape[1]
    spread = max(float((logits - logits.mean(axis=1, keepdims=True)).std()), 1e-9)
    smoothing = 1 / (trials / classes + 2)
    targets = np.full(logits.shape, smoothing / (classes - 1))
    targets[np.arange(len(labels)), labels] = 1 - smoothing
    targets /= np.bincount(labels)[labels, None]

    def loss(log_slope: float) -> float:
        scaled = math.exp(log_slope) / spread * logits
        return -float((targets * special.log_softmax(scaled, axis=1)).sum())

    return math.exp(optimize.minimize_scalar(loss, bounds=(-6, 3), method="bounded").x) / spread
