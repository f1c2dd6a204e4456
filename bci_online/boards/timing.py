"""Time stamps for a board's samples, in which lost packets show as gaps.

Most boards have no clock, and BrainFlow stamps their samples as they arrive. Such stamps come in
bursts, and on a Muse they are spread over any loss. So here the samples are counted instead, the
lost ones included, and the count is tied to the arrivals that were delayed least.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bci_online.boards.catalog import Counter

Values = NDArray[np.float64]

_SETTLE_SECONDS = 0.5
_LAP_SECONDS = 1.0
# Each lap makes up this share of the lag, and changes the rate by this share of it a second.
_PHASE_GAIN, _RATE_GAIN = 0.5, 0.08
_MAX_STEERED_LAG = 0.03  # More is probably a hold-up, which must not bend the stamps.
_MAX_RATE_ERROR = 0.1
_MAX_AHEAD_SECONDS = 0.15
# Samples that are this late may follow a loss that no counter shows. A counter misses only whole
# turns, which take a second or more.
_LATE_SECONDS, _LATE_SECONDS_IF_COUNTED = 0.08, 0.5
_HOLD_SECONDS, _MAX_HOLD_SECONDS = 0.3, 2.0
_CATCHING_UP_SECONDS = 0.03


class LossCounter:
    """Counts the samples that are missing from a board's packet numbers."""

    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        self._number: float | None = None
        self._seen = math.inf  # The samples with that number; unknown for the first packet.

    def lost_before(self, numbers: Values) -> Values:
        """Return how many samples were lost before each of these. Both have shape (samples,)."""
        wrap, step, samples = self._counter
        lost = np.zeros(len(numbers))
        for i, number in enumerate(numbers.tolist()):
            if not math.isfinite(number):
                self._number, self._seen = None, math.inf
                continue
            if self._number is not None and (advance := (number - self._number) % wrap):
                lost[i], self._seen = max(advance // step * samples - self._seen, 0), 0
            self._number, self._seen = number, self._seen + 1
        return lost


class BoardClock:
    """Gives evenly spaced stamps to samples that arrive at about `rate` Hz, with a gap at each loss.

    With `settle`, the first half second is dropped, and serves only to find the link's least delay.
    """

    def __init__(self, rate: float, counter: Counter | None, settle: bool = True) -> None:
        self._period = 1 / rate
        self._losses = LossCounter(counter) if counter else None
        self._late = _LATE_SECONDS_IF_COUNTED if counter else _LATE_SECONDS
        self._settle_seconds = _SETTLE_SECONDS if settle else 0.0
        self._settled_at = math.inf
        self._time = -math.inf  # The newest sample's stamp.
        self._drift = self._slew = 0.0  # Shares by which the period is lengthened.
        self._lap_start, self._lap_lag = 0.0, math.inf
        self._held: list[tuple[Values, Values]] = []
        self._held_since = self._hold_start = 0.0
        self._held_lag = self._lag_to_beat = math.inf

    def stamp(self, samples: Values, numbers: Values, now: float) -> tuple[Values, Values]:
        """Take (samples, channels) that have just arrived, with their packet numbers.

        Return the samples that are ready to be sent, and their stamps on the clock of `now`. Late
        samples are held back until it is clear whether they were delayed or follow a loss.
        """
        times, nothing = self._count(numbers, now), (samples[:0], np.empty(0))
        lag = now - self._time
        if now < self._settled_at:
            self._time, self._lap_start = min(self._time, now), now
            return nothing
        if lag < -_MAX_AHEAD_SECONDS and not self._held:  # A delay was taken for a loss.
            times, self._time, lag = times + lag, now, 0.0
        self._held.append((samples, times))
        if lag > self._late:
            if self._should_hold(lag, now):
                return nothing
            jump = self._held_lag
        else:
            jump = 0.0
        samples, times = (np.concatenate(part) for part in zip(*self._held, strict=True))
        self._held, self._time = [], self._time + jump
        self._steer(lag - jump, now)
        return samples, times + jump

    def _count(self, numbers: Values, now: float) -> Values:
        """Return the next samples' times as their count gives them."""
        period = self._period * (1 + self._drift + self._slew)
        lost = self._losses.lost_before(numbers) if self._losses else np.zeros(len(numbers))
        if self._time == -math.inf:
            self._settled_at, self._lap_start = now + self._settle_seconds, now
            self._time = now - (len(lost) + lost.sum()) * period
        # A damaged or restarted counter claims more samples than there was time for.
        room = (now + _MAX_AHEAD_SECONDS - self._time) / period - len(lost)
        while lost.sum() > max(room, 0):
            lost[lost.argmax()] = 0
        times = self._time + np.cumsum(lost + 1) * period
        self._time = times.item(-1)
        return times

    def _should_hold(self, lag: float, now: float) -> bool:
        """Return whether late samples may yet turn out to have been only delayed."""
        if len(self._held) == 1:
            self._hold_start, self._held_lag, self._lag_to_beat = now, math.inf, math.inf
        if lag < self._lag_to_beat:
            self._held_since, self._lag_to_beat = now, lag - _CATCHING_UP_SECONDS
        self._held_lag = min(self._held_lag, lag)
        return now - self._held_since < _HOLD_SECONDS and now - self._hold_start < _MAX_HOLD_SECONDS

    def _steer(self, lag: float, now: float) -> None:
        """Follow the board's true rate, so that the least lag of each lap comes to nothing."""
        self._lap_lag = min(self._lap_lag, lag)
        if now - self._lap_start >= _LAP_SECONDS:
            error = min(max(self._lap_lag, -_MAX_STEERED_LAG), _MAX_STEERED_LAG) / _LAP_SECONDS
            drift = self._drift + _RATE_GAIN * error
            self._drift = min(max(drift, -_MAX_RATE_ERROR), _MAX_RATE_ERROR)
            self._slew, self._lap_start, self._lap_lag = _PHASE_GAIN * error, now, math.inf
