"""The method `auto`: what it keeps in a model file, and its parts put together."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field

from bci_online.decoding.components import Array, require_shape
from bci_online.decoding.history import History
from bci_online.decoding.learned import Arrays
from bci_online.decoding.steps import StepGrid
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.ssvep.adaptive.evidence import Delegate, GazeEvidence, SelectionEvidence
from bci_online.paradigms.ssvep.adaptive.noise import NoiseSpectra
from bci_online.paradigms.ssvep.adaptive.response import Response, ResponseParams
from bci_online.paradigms.ssvep.adaptive.whitening import LAGS, Whitening
from bci_online.paradigms.ssvep.detector import Detector, Evidence, MethodParams
from bci_online.paradigms.ssvep.flicker import Flicker

_MAX_LANES = 16


class AdaptiveParams(MethodParams):
    """What the method `auto` starts from. A starter has only the `shares`."""

    kind: Literal["adaptive"] = "adaptive"
    shares: Array  # (lanes,): the share of the response's power to expect in each.
    background: Array | None = None  # The covariance of the lagged lanes, in square microvolts.
    response: ResponseParams | None = None
    max_misfit: float | None = Field(None, gt=1)  # As `NoiseSpectra` takes it. Format 2 has none.

    def check(self, lanes: int, rate: float) -> None:
        require_shape("shares", self.shares, lanes)
        if lanes > _MAX_LANES or not 0 < self.shares.min() <= self.shares.max() <= 1:
            raise ValueError(f"it has over {_MAX_LANES} lanes, or a share that is not one")
        if self.response and self.response.lanes != lanes:
            raise ValueError("its response was learned on other lanes")
        if self.background is not None:
            require_shape("background", self.background, LAGS * lanes, LAGS * lanes)
            ridge = np.diag(1e-6 * self.background.diagonal() + 1e-12)
            np.linalg.cholesky(self.background + ridge)  # Its error is a ValueError.

    def detector(self, history: History, grid: StepGrid) -> "AdaptiveDetector":
        return AdaptiveDetector(self, history, grid)


class AdaptiveDetector(Detector):
    """Follows the EEG's background at all times, and the user's response whenever it is taught."""

    def __init__(self, params: AdaptiveParams, history: History, grid: StepGrid) -> None:
        self.delegate: Delegate = lambda work: work  # Training gives the work to a second core.
        self._params = params
        self._whitening = Whitening(history, grid, params.background)
        self._spectra = NoiseSpectra(self._whitening, params.max_misfit)
        self._response = Response(params.shares, params.response)
        self._put_off: list[Callable[[], None] | None] = []

    def selection(self, flicker: Flicker, onset: float) -> Evidence:
        self.finish_tracking()
        return SelectionEvidence(
            self._whitening, self._spectra, self._response, flicker, onset, self.delegate
        )

    def self_paced(self, flicker: Flicker, onset: float, gaze: Floats) -> Evidence:
        self.finish_tracking()
        return GazeEvidence(self._whitening, self._spectra, self._response, flicker, onset, gaze)

    def track(self, start: int, stop: int, clean: bool) -> None:
        self._whitening.add(start, stop, clean)
        span = self._whitening.index(start), self._whitening.index(stop)
        self._put_off = [self._spectra.interference.add(*span), self._spectra.add(*span)]

    def finish_tracking(self) -> None:
        self._whitening.fit_if_due()
        put_off, self._put_off = self._put_off, []
        for work in filter(None, put_off):
            work()

    def arrays(self) -> Arrays:
        return self._whitening.arrays() | self._spectra.arrays() | self._response.arrays()

    def learned(self) -> Arrays:
        return self._response.learned()

    def load_learned(self, learned: Arrays) -> None:
        self._response.load_learned(learned)

    @property
    def lessons(self) -> int:
        return self._response.lessons

    @lessons.setter
    def lessons(self, count: int) -> None:
        self._response.lessons = count

    def reset(self) -> None:
        self._response.reset()

    def export(self) -> AdaptiveParams:
        """Return parameters that start from all that it knows now."""
        self.finish_tracking()
        return AdaptiveParams(
            shares=self._params.shares,
            background=self._whitening.covariance(),
            response=self._response.export(),
            max_misfit=self._params.max_misfit,
        )
