"""The kernels of `auto` give what their formulas say."""

import numpy as np
import pytest
from scipy.special import logsumexp

from bci_online.paradigms.ssvep.adaptive import kernels
from bci_online.paradigms.ssvep.adaptive.segments import Segments


@pytest.mark.parametrize("variance", [0.5, 1e5], ids=["usual", "a product that overflows"])
def test_a_segments_ratio_is_the_mean_over_three_strengths(variance):
    sums = np.random.default_rng(0).normal(size=(3, 72, 2)) @ (1, 1j)
    variances = np.full(sums.shape, variance) * (np.arange(72) != 20)
    segments = Segments(variances, 1, 1)
    segments.begin(0, 0)
    segments.add(sums, 2.0, 2.0)
    priors = np.multiply.outer([0.3, 1, 3], variances)
    terms = priors * np.abs(sums) ** 2 / (1 + 2 * priors) - np.log(1 + 2 * priors)
    assert segments.log_ratios[0] == pytest.approx(logsumexp(terms.sum(axis=2), axis=0, b=1 / 3))


def test_the_products_of_taps_are_those_of_their_responses():
    random, taps = np.random.default_rng(0), np.array([0, 1, 2, 3, 0, 2])
    turns = np.exp(-1j * np.outer(random.uniform(0, 6, 7), 2 + np.arange(4)))
    seconds, shapes = random.random((7, 5)), random.random((5, 6))
    responses = turns[:, None, taps] * shapes
    expected = np.einsum("fb,fbj,fbk->jk", seconds, responses.conj(), responses)
    by_distance = (turns.conj() * turns[:, :1]).T @ seconds
    assert kernels.tap_products(by_distance, taps, shapes) == pytest.approx(expected)


def test_a_cholesky_factor_is_inverted():
    rows = np.random.default_rng(0).normal(size=(2, 4, 9, 2)) @ (1, 1j)
    lower = np.linalg.cholesky(rows @ rows.conj().swapaxes(1, 2))
    assert kernels.invert_lower(lower) == pytest.approx(np.linalg.inv(lower))
