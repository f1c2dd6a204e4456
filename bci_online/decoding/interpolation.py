"""Interpolating a channel that stays faulty, where the model can do without it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bci_online.decoding.components import Array, ModelComponent, require_shape
from bci_online.dsp.gate import Gate
from bci_online.dsp.kernel import Floats

LASTING_SECONDS = 3.0
_RECOVERY_SECONDS = 5.0
_NOISE_SAMPLES = 1 << 16


class InterpolationParams(ModelComponent):
    """What a model needs to interpolate a channel. Indices count among the channels that it uses."""

    precision: Array  # The inverse of their covariance, in the model's band.
    noise_gain: float = Field(ge=0)  # Scales white noise to unit power in that band.
    channels: list[int]  # Those whose loss barely changed the calibration's answers.

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.precision) if self.precision.ndim else 0
        require_shape("precision", self.precision, size, size)
        np.linalg.cholesky(self.precision)  # Its error is a ValueError.
        if not all(0 <= channel < size for channel in self.channels):
            raise ValueError("a channel to interpolate does not exist")
        return self


class Interpolation:
    """Replaces some channels by their regression on the others, plus noise for the residual.

    With P the precision matrix, b the bad channels and g the good ones, the estimate is -x_g P_gb
    P_bb^-1, and the residual's covariance is P_bb^-1. Without that noise, the signal's covariance
    would be singular, and unlike any that the model has seen.
    """

    def __init__(self, params: InterpolationParams, channels: Sequence[int], noise: Floats) -> None:
        self.channels = list(channels)
        self._good = [c for c in range(len(params.precision)) if c not in channels]
        unexplained = np.linalg.inv(params.precision[np.ix_(channels, channels)])
        self._weights = -params.precision[np.ix_(self._good, channels)] @ unexplained
        self._mixing = params.noise_gain * np.linalg.cholesky(unexplained).T
        self._noise = noise

    def apply(self, samples: Floats, position: int) -> Floats:
        """Return a copy of (samples, channels) with the bad channels replaced.

        `position` is that of the first sample, and selects the noise.
        """
        rows = position + np.arange(len(samples))[:, None] + 997 * np.array(self.channels)
        interpolated = samples.copy()
        # A bad value among the others must be blamed on its own channel.
        others = samples.take(self._good, axis=1)
        others[~(np.abs(others) < 1e9)] = 0.0
        interpolated[:, self.channels] = (
            others @ self._weights + self._noise.take(rows, mode="wrap") @ self._mixing
        )
        return interpolated


def fixed_noise() -> Floats:
    """Return white noise of unit variance, the same every time so that decisions are reproducible."""
    return np.random.RandomState(0).standard_normal(_NOISE_SAMPLES)


class BadChannelInterpolator:
    """Interpolates channels on request, and watches their real samples until they have recovered."""

    def __init__(self, params: InterpolationParams, rate: float) -> None:
        self.interpolation: Interpolation | None = None
        self.origin = 0  # Added to positions, to follow the noise of another decoder.
        self._params, self._rate = params, rate
        self._watches: dict[int, tuple[Gate, int]] = {}  # With the position of its last fault.
        self._noise = fixed_noise()

    def add_channel(self, channel: int, position: int) -> bool:
        """Start interpolating a channel, and return whether it was added.

        The model must be able to do without it, and at most one channel in eight is interpolated.
        """
        limit = max(len(self._params.precision) // 8, 1)
        if channel not in self._params.channels or channel in self._watches:
            return False
        if len(self._watches) >= limit:
            return False
        self._watches[channel] = (Gate(1, self._rate), position)
        self._rebuild()
        return True

    def apply(self, samples: Floats, times: Floats, position: int) -> Floats:
        """Return (samples, channels) with the bad channels replaced, and note their new faults."""
        faults = np.zeros(len(times), np.int64)
        for channel, (gate, _) in self._watches.items():
            if gate.screen(samples[:, channel : channel + 1].copy(), times, faults, 0):
                self._watches[channel] = (gate, position + int(np.flatnonzero(faults)[-1]))
        return (
            self.interpolation.apply(samples, position + self.origin)
            if self.interpolation
            else samples
        )

    def release_recovered(self, position: int) -> list[int]:
        """Stop interpolating the channels that have had no fault for 5 s, and return them."""
        since = position - _RECOVERY_SECONDS * self._rate
        recovered = [channel for channel, (_, last) in self._watches.items() if last < since]
        for channel in recovered:
            del self._watches[channel]
            self._rebuild()
        return recovered

    def _rebuild(self) -> None:
        channels = sorted(self._watches)
        self.interpolation = (
            Interpolation(self._params, channels, self._noise) if channels else None
        )
