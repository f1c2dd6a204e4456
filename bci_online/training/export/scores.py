"""scikit-learn's scores as logits."""

import numpy as np

from bci_online.dsp.kernel import Floats


def as_logits(scores: Floats) -> Floats:
    """Return (..., classes) scores as they are, and a (..., 1) binary score s as (-s/2, s/2)."""
    return np.concatenate((-scores, scores), axis=-1) / 2 if scores.shape[-1] == 1 else scores
