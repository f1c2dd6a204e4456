import logging

import numba

from bci_online.dsp.scoring import softmax
from bci_online.service.monitoring.compiling import CompileProgress


def test_compiling_our_kernels_is_shown_and_compiling_others_is_not(caplog):
    progress = CompileProgress()
    with caplog.at_level(logging.INFO, "bci_online"), progress.watching():
        assert numba.njit(lambda: 1)() == 1
        assert not progress.under_way and not caplog.messages
        numba.njit(softmax.py_func).compile("(float64[::1], float64, float64[::1])")
        assert progress.under_way
    assert caplog.messages == [
        "Compiling the decoder for this machine. That can take a minute, once."
    ]
