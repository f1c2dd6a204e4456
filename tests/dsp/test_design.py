import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bci_online.dsp.design import butterworth, notch

rates = st.sampled_from([100, 125, 160, 250, 256, 1000, 16_384])
KINDS = {"bandpass": (True, True), "highpass": (True, False), "lowpass": (False, True)}


@pytest.mark.parametrize("kind", KINDS)
@given(order=st.integers(1, 8), low=st.floats(0.1, 20), width=st.floats(1, 29), rate=rates)
def test_a_butterworth_filter_has_scipys_response(kind, order, low, width, rate):
    edges = [e if used else None for e, used in zip((low, low + width), KINDS[kind], strict=True)]
    theirs = signal.butter(order, np.squeeze([*filter(None, edges)]), kind, fs=rate, output="sos")
    ours, hertz = butterworth(order, *edges, rate), np.linspace(0.05, 49, 200)
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(
        signal.sosfreqz(ours, hertz, fs=rate)[1],
        signal.sosfreqz(theirs, hertz, fs=rate)[1],
        atol=1e-5,
    )


@given(rates)
def test_a_notch_is_scipys(rate):
    np.testing.assert_allclose(notch(40, 2, rate), np.concatenate(signal.iirnotch(40, 20, rate)))


@pytest.mark.parametrize("edges", [(30, 8), (8, 125), (0, 8), (None, None)])
def test_impossible_edges_are_refused(edges):
    with pytest.raises(ValueError, match="edges must rise"):
        butterworth(4, *edges, 250)
