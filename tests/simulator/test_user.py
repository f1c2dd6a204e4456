from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from scipy import signal

from bci_online.signals.schedule import cue_order
from bci_online.simulator.user import SimulatedUser
from tests.support.signals import RATE, imagining

C3, C4, CZ, PZ, FP1 = 0, 1, 2, 4, 7


def band_power(samples, low, high):
    frequencies, power = signal.welch(samples, RATE, nperseg=320, axis=0)
    return power[(frequencies >= low) & (frequencies <= high)].mean(axis=0)


@pytest.mark.parametrize(
    ("cue", "weakened", "spared"), [("left", C4, C3), ("right", C3, C4), ("feet", CZ, C3)]
)
@pytest.mark.parametrize("band", [(9, 12), (18, 24)])
def test_mu_and_beta_weaken_over_the_proper_cortex(cue, weakened, spared, band):
    ratio = band_power(imagining([(cue, 60)])[0], *band) / band_power(
        imagining([("rest", 60)])[0], *band
    )
    assert ratio[weakened] < 0.65
    assert ratio[spared] > 0.9


def test_a_short_rest_ends_an_intention_for_good():
    def eeg(*cues):
        user = SimulatedUser(["C3", "C4"], RATE, seed=1)
        for cue in cues:
            user.cue(*cue)
        return user.next(round(20 * RATE))

    np.testing.assert_array_equal(eeg(("intend left", 0, 4), ("rest", 5, 4)), eeg(("left", 0, 5)))


def test_the_background_is_pink_with_hum_and_frontal_blinks():
    samples, _ = imagining([("rest", 120)])
    assert 2.5 < band_power(samples, 1, 2)[PZ] / band_power(samples, 4, 7)[PZ] < 6
    assert (band_power(samples, 49.5, 50.5) > 10 * band_power(samples, 42, 47)).all()
    peaks = (samples - np.median(samples, axis=0)).max(axis=0)
    assert peaks[FP1] > 120 > 80 > peaks[PZ]


def test_cues_are_balanced_shuffled_and_never_run_long():
    orders = [cue_order(["a", "b", "c"], 7, seed) for seed in range(20)]
    assert all(Counter(order) == {"a": 7, "b": 7, "c": 7} for order in orders)
    assert len({tuple(order) for order in orders}) == 20
    assert max(len(list(run)) for order in orders for _, run in groupby(order)) <= 4
