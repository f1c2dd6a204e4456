"""What has been learned of one user's response to flicker, and what that predicts for any item.

Amplitudes are complex, in whitened lanes, and scaled so that a squared amplitude is a
signal-to-noise ratio for each second of EEG.
"""

from typing import Self

import numpy as np
from pydantic import ValidationError, model_validator

from bci_online.decoding.components import Array, ModelComponent, require_shape
from bci_online.decoding.learned import Arrays, fill
from bci_online.dsp.kernel import Floats
from bci_online.errors import describe_invalid
from bci_online.paradigms.ssvep.adaptive import components, kernels
from bci_online.paradigms.ssvep.adaptive.kernels import Complexes

MAX_FREQUENCIES = 64
# The response is kept as a mean in each of these bins of seconds since the onset, and in one after.
BIN_STARTS = 0.04 * np.array([*range(12), 13, 15, 20, 30, 50])

_MEMORY_TRIALS = 300.0
_SAME_HERTZ = 0.02
_PRIOR_POWER = 5.0  # Of the fundamental, over all lanes.
_PRIOR_TRIALS = 4.0
_NEARBY_HERTZ, _FAR_SHARE = 3.0, 0.2  # How far, and how much, one frequency tells of another.
_MAX_BORROWED_TRIALS = 4.0
_SHARED_PATTERN = 0.8  # How far the components are expected to lie over the same lanes.
_MIN_VARIANCE = 0.01
_TRIAL_SPREAD = 0.1  # The share of a response's power that differs from trial to trial.

_BIN_TIMES = np.append((BIN_STARTS[1:] + BIN_STARTS[:-1]) / 2, 3.0)
_LATENCIES = np.arange(0.03, 0.42, 0.015)
_ENVELOPE = np.exp(-0.5 * ((_LATENCIES - 0.14) / 0.08) ** 2) + 0.1 * np.exp(-_LATENCIES / 0.2)
_TAP_SIZES = np.sqrt(2 * _ENVELOPE / _ENVELOPE.sum())
_ARRIVED = np.clip((_BIN_TIMES[:, None] - _LATENCIES) / 0.04 + 0.5, 0, 1)
_BUILT_UP = 1 - np.exp(-np.maximum(_BIN_TIMES - 0.15, 0) / 0.4)
# A template's weights are a tap at each latency, and a tap at every other one that builds up slowly.
_TAPS = np.concatenate((np.arange(len(_LATENCIES)), np.arange(0, len(_LATENCIES), 2)))
_TAP_SHAPES = _TAP_SIZES[_TAPS] * np.hstack(  # (bins, weights)
    (_ARRIVED, np.outer(_BUILT_UP, np.full(len(_LATENCIES[::2]), 2**0.5)))
)
_OWN_SHAPE = np.sqrt(0.2) * (_ARRIVED @ _ENVELOPE / _ENVELOPE.sum() + _BUILT_UP) / 2


class ResponseParams(ModelComponent):
    """The sums of `Response`, for n frequencies. The last axis of a complex array is (real, imaginary)."""

    frequencies: Array  # (n,), in Hz.
    trials: Array  # (n, components)
    moments: Array  # (n, components, lanes, lanes, 2): of the steady amplitude.
    seconds: Array  # (n, components, bins), of the trials whose phases were known.
    sums: Array  # (n, components, bins, lanes, 2), of those trials.
    # (3,): the trials that left their template, those that kept it, and their misfit.
    locking: Array

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("frequencies", self.frequencies, None)
        leading = len(self.frequencies), components.COUNT
        require_shape("sums", self.sums, *leading, len(BIN_STARTS), None, 2)
        require_shape("moments", self.moments, *leading, self.lanes, self.lanes, 2)
        require_shape("seconds", self.seconds, *leading, len(BIN_STARTS))
        require_shape("trials", self.trials, *leading)
        require_shape("locking", self.locking, 3)
        if len(self.frequencies) > MAX_FREQUENCIES:
            raise ValueError(f"it has learned over {MAX_FREQUENCIES} frequencies")
        if min(self.trials.min(), self.seconds.min(), self.locking[:2].min()) < 0:
            raise ValueError("it has learned from a negative number of trials")
        if max(np.abs(getattr(self, name)).max() for name in type(self).model_fields) > 1e9:
            raise ValueError("it has learned values that are too large")
        return self

    @property
    def lanes(self) -> int:
        """The number of lanes that it was learned on."""
        return self.sums.shape[3]


class Response:
    """Running sums of a user's responses, by frequency. Their size does not grow with use.

    `shares` is (lanes,): how the power is expected to be spread before anything is learned.
    """

    def __init__(self, shares: Floats, start: ResponseParams | None) -> None:
        leading, lanes = (MAX_FREQUENCIES, components.COUNT), len(shares)
        self.frequencies, self.trials = np.zeros(MAX_FREQUENCIES), np.zeros(leading)
        self.moments = np.zeros((*leading, lanes, lanes), complex)
        self.seconds = np.zeros((*leading, len(BIN_STARTS)))
        self.sums = np.zeros((*leading, len(BIN_STARTS), lanes), complex)
        self.locking = np.zeros(3)
        self._shares = shares
        self._start = start
        self.lessons = 0  # How many trials have been added since the start.
        self.reset()

    def arrays(self) -> Arrays:
        """Return the sums."""
        return {name: getattr(self, name) for name in ResponseParams.model_fields}

    def reset(self) -> None:
        """Go back to the sums that it began with."""
        self.lessons = 0
        for name, array in self.arrays().items():
            array[:] = 0
            if self._start:
                stored = getattr(self._start, name)
                array[: len(stored)] = stored @ (1, 1j) if np.iscomplexobj(array) else stored

    def learned(self) -> Arrays:
        """Return a copy of the sums, in real numbers, and the count of `lessons`."""
        copies = {name: array.copy() for name, array in self._real_views().items()}
        return copies | {"lessons": np.array([float(self.lessons)])}

    def load_learned(self, learned: Arrays) -> None:
        """Take what `learned` gave. Raises ValueError, and changes nothing, if it is unfit."""
        lessons, views = np.zeros(1), self._real_views()
        checked = {name: np.empty_like(view) for name, view in views.items()}
        fill(checked | {"lessons": lessons}, learned)
        try:
            ResponseParams(**checked)
        except ValidationError as error:
            raise ValueError(describe_invalid(error.errors())) from error
        if not 0 <= lessons[0] < 1e12 or checked["frequencies"].min() < 0:
            raise ValueError("its count of lessons or one of its frequencies is impossible")
        fill(views, checked)
        self.lessons = int(lessons[0])

    def _real_views(self) -> Arrays:
        return {
            name: array[..., None].view(np.float64) if np.iscomplexobj(array) else array
            for name, array in self.arrays().items()
        }

    def export(self) -> ResponseParams | None:
        """Return the sums as a model file holds them, or None if nothing has been learned."""
        known = self.frequencies > 0
        fields = {n: a if a is self.locking else a[known] for n, a in self.arrays().items()}
        for name in ("moments", "sums"):
            fields[name] = np.stack((fields[name].real, fields[name].imag), axis=-1)
        return ResponseParams(**fields) if known.any() else None

    def add(self, hertz: float, weights: Floats, moments: Complexes) -> int:
        """Add one trial's (components, lanes, lanes) moments, and return its frequency's row.

        `weights` is (components,). A frequency that is new takes the row with the fewest trials.
        """
        for array in (self.trials, self.moments, self.seconds, self.sums):
            array *= 1 - weights.max() / _MEMORY_TRIALS
        row = int(np.abs(self.frequencies - hertz).argmin())
        if abs(self.frequencies[row] - hertz) > _SAME_HERTZ:
            row = int(self.trials[:, 0].argmin())
            self.frequencies[row] = hertz
            self.trials[row] = self.moments[row] = self.seconds[row] = self.sums[row] = 0
        self.lessons += 1
        self.trials[row] += weights
        self.moments[row] += weights[:, None, None] * moments
        return row

    def add_waveform(
        self, row: int, weights: Floats, seconds: Floats, sums: Complexes, power: Floats
    ) -> None:
        """Add the (bins,) seconds and (components, bins, lanes) sums of a trial with known phases.

        `power` is the (components,) strength of the response. The stronger it is, the more its own
        spread limits what one trial can tell.
        """
        shares = weights[:, None] / (1 + _TRIAL_SPREAD * power[:, None] * seconds)
        self.seconds[row] += shares * seconds
        self.sums[row] += shares[..., None] * sums

    def note_fit(self, probability: float, misfit: float) -> None:
        """Count a trial that followed its template with this probability.

        `misfit` is the share of its power by which it differed, as it does if the stamps jitter.
        """
        self.locking[:] = 0.95 * self.locking + (1 - probability, probability, min(misfit, 1.0))

    @property
    def misfit(self) -> float:
        """The share of their power by which recent trials differed from their templates."""
        return float(self.locking[2] / (self.locking[:2].sum() + 1))

    def covariances(self, hertz: Floats) -> tuple[Complexes, Floats]:
        """Return the amplitude's (items, components, lanes, lanes) covariance at these frequencies.

        The second result is (items, components): the least variance to allow in any direction.
        """
        nearness = np.exp(-0.5 * ((hertz[:, None] - self.frequencies) / _NEARBY_HERTZ) ** 2)
        # However often one frequency has been seen, it tells only so much of another.
        nearness = (nearness + _FAR_SHARE) / (1 + self.trials[:, 0] / _MAX_BORROWED_TRIALS)
        nearness[np.abs(hertz[:, None] - self.frequencies) <= _SAME_HERTZ] = 1.0
        trials = nearness @ self.trials + _PRIOR_TRIALS
        moments = np.tensordot(nearness, self.moments.view(np.float64), 1).view(np.complex128)
        least = (0.1 * _PRIOR_TRIALS / trials + _MIN_VARIANCE) * components.EXPECTED_POWER
        prior = _PRIOR_POWER * components.EXPECTED_POWER[:, None, None] * self._pattern()
        return (moments + _PRIOR_TRIALS * prior) / trials[..., None, None], least

    def _pattern(self) -> Complexes:
        """Return how any component is spread over the lanes: (lanes, lanes), with a trace of 1."""
        values, vectors = np.linalg.eigh(self.moments.sum(axis=(0, 1)))
        values = np.maximum(values, 0) + 1e-9
        seen = self.trials[:, 0].sum()
        learned = _SHARED_PATTERN * seen / (seen + 2)
        pooled = (vectors * (values / values.sum())) @ vectors.conj().T
        return learned * pooled + (1 - learned) * np.diag(self._shares)

    def template(self, hertz: Floats, h: int, covariance: Complexes) -> tuple[Complexes, Floats]:
        """Predict component `h` of the responses at these frequencies.

        The response is taken as the flicker passed through an impulse response, plus a part that
        builds up slowly, plus a part that is the item's own. The weights of those parts have
        Gaussian priors with the (lanes, lanes) `covariance`, and this is their posterior mean.

        Returns the (items, bins, lanes) amplitudes, and for each item the share of its power that
        is still unknown.
        """
        rows = np.flatnonzero(self.seconds[:, h].any(axis=1))
        powers, patterns = np.linalg.eigh(covariance)
        powers = np.maximum(powers, 1e-3)
        strongest, seconds = powers[-1], self.seconds[rows, h]
        turns, wanted = (
            _turns(components.frequencies(f)[:, h]) for f in (self.frequencies[rows], hertz)
        )
        # A weight gives a frequency's turn at its tap, times its shape over the bins.
        known, wanted = turns[:, _TAPS], wanted[:, _TAPS]
        sums = self.sums[rows, h] @ patterns.conj()
        # Each item's own part is integrated out first, which keeps the equations few.
        shape = seconds * _OWN_SHAPE
        own_gain = 1 / (shape @ _OWN_SHAPE + 1 / strongest)
        overlaps, own_sums = shape @ _TAP_SHAPES * known, _OWN_SHAPE @ sums
        weighted = overlaps.conj().T * own_gain
        by_distance = (turns.conj() * turns[:, :1]).T @ seconds
        gram = kernels.tap_products(by_distance, _TAPS, _TAP_SHAPES) - weighted @ overlaps
        moments = (_TAP_SHAPES.T[:, None] @ np.tensordot(known.conj(), sums, (0, 0)))[:, 0]
        moments -= weighted @ own_sums
        values, vectors = np.linalg.eigh(gram)
        values = np.maximum(values, 0)
        weights = vectors @ (vectors.conj().T @ moments / (values[:, None] + 1 / powers))
        own = (own_sums - overlaps @ weights) / ((shape @ _OWN_SHAPE)[:, None] + 1 / powers)
        same = 1.0 * (np.abs(hertz[:, None] - self.frequencies[rows]) <= _SAME_HERTZ)
        means = np.tensordot(wanted, _TAP_SHAPES.T[..., None] * (weights @ patterns.T)[:, None], 1)
        means += _OWN_SHAPE[:, None] * (same @ own @ patterns.T)[:, None]
        last_bin = wanted * _TAP_SHAPES[-1]
        unknown = np.square(np.abs(last_bin @ vectors)) @ (1 / (1 + values * strongest))
        unknown += _OWN_SHAPE[-1] ** 2 / (1 + same @ shape @ _OWN_SHAPE * strongest)
        return means, unknown


def _turns(hertz: Floats) -> Complexes:
    """Return the (frequencies, latencies) phase factors by which each latency delays a sinusoid."""
    turns = np.empty((len(hertz), len(_LATENCIES)), complex)
    turns[:, :1] = np.exp(-2j * np.pi * _LATENCIES[0] * hertz[:, None])
    turns[:, 1:] = np.exp(-2j * np.pi * (_LATENCIES[1] - _LATENCIES[0]) * hertz[:, None])
    return turns.cumprod(axis=1)
