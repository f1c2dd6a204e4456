"""Training's quick calculations give what the plain ones give."""

import numpy as np
import pytest
from scipy import signal

from bci_online.decoding.history import nearest_sample
from bci_online.signals.units import typical_change
from bci_online.training.onsets import sample_at
from bci_online.training.spectra import power_density


@pytest.mark.parametrize("length", [100, 101, 256])
def test_the_power_density_is_scipys(length):
    pieces = np.random.default_rng(0).normal(size=(3, 100)) + np.arange(100)
    window = signal.get_window("hann", 100)
    expected = signal.periodogram(pieces, 250, window, length, "linear")[1]
    assert power_density(pieces, window, 250, length, slice(None)) == pytest.approx(expected)


@pytest.mark.parametrize("count", [2, 3, 50, 51])
def test_the_typical_change_is_the_median(count):
    samples = np.random.default_rng(0).normal(size=(count, 3))
    assert (typical_change(samples) == np.median(np.abs(np.diff(samples, axis=0)), axis=0)).all()


def test_bisection_finds_the_live_decoders_sample_across_gaps_and_steps_back():
    times = np.concatenate([start + np.arange(100) / 100 for start in (0, 2, 2.5)])
    for time in np.arange(-0.5, 4, 0.003):
        found = sample_at(np.maximum.accumulate(times), time, 100)
        assert found == nearest_sample(times, time, 100)
