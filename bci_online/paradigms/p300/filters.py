"""The band-pass filter and the bins with which a P300 method cuts its epochs."""

import numpy as np

from bci_online.dsp.design import butterworth
from bci_online.dsp.kernel import Floats, Ints
from bci_online.paradigms.p300.training.methods import P300Method


def bin_edges(method: P300Method, rate: float) -> Ints:
    """Return the (bins + 1,) boundaries of an epoch's bins, in samples at `rate` Hz."""
    bins = round(method.seconds * method.bins_a_second)
    return np.unique(np.round(np.linspace(0, method.seconds * rate, bins + 1)).astype(np.int64))


def pass_band(method: P300Method, rate: float) -> Floats:
    """Return the method's (sections, 6) band-pass filter.

    The high-pass has a low order, since a steep causal one would distort the slow P300 wave.
    """
    low, high = method.band
    return np.vstack(
        (
            butterworth(method.high_pass_order, low, None, rate),
            butterworth(4, None, min(high, 0.45 * rate), rate),
        )
    )
