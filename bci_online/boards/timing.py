"""Time stamps for a board's samples, in which lost packets show as gaps.

Most boards have no clock, and BrainFlow stamps their samples as they arrive. Such stamps come in
bursts, and on a Muse they are spread over any loss. So here the samples are counted instead, the
lost ones included, and the count is tied to the arrivals that were delayed least.
"""

import math
from collections import deque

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
# A board has another rate if three spans in a row are this far off, and this close to each other.
_SPAN_SECONDS, _OTHER_RATE, _SPAN_SPREAD = 2.0, 0.03, 0.05


class RepeatFilter:
    """Finds the packets that come twice in a row, with the same number and the same values."""

    def __init__(self, counter: Counter) -> None:
        self._size = counter.samples
        self._number = math.nan
        self._packet: list[Values] = []  # The first samples with that number.
        self._seen = 0

    def is_new(self, samples: Values, numbers: Values) -> NDArray[np.bool_]:
        """Return which of (samples, channels) are not repeats, with shape (samples,)."""
        new = np.ones(len(numbers), bool)
        for i, number in enumerate(numbers.tolist()):
            if number != self._number:
                self._number, self._packet, self._seen = number, [], 0
            if self._seen < self._size:
                self._packet.append(samples[i])
            elif self._seen < 2 * self._size:  # Any more is a counter that stands still.
                new[i] = not np.array_equal(samples[i], self._packet[self._seen - self._size])
            self._seen += 1
        return new


class RateMeter:
    """Measures the period of a board's samples from their arrivals, whatever rate it declares."""

    def __init__(self) -> None:
        self._start: float | None = None
        self._count = 0.0
        self._periods: deque[float] = deque(maxlen=3)

    def other_period(self, count: float, now: float, assumed: float) -> float | None:
        """Count samples that have arrived. Return their period, once it is surely not `assumed`."""
        if self._start is None:
            self._start = now
            return None
        self._count += count
        if now - self._start < _SPAN_SECONDS:
            return None
        self._periods.append((now - self._start) / self._count)
        self._start, self._count = now, 0.0
        least, most = min(self._periods), max(self._periods)
        steady = len(self._periods) == 3 and most / least < 1 + _SPAN_SPREAD
        if steady and max(least / assumed, assumed / most) > 1 + _OTHER_RATE:
            return sum(self._periods) / 3
        return None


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

    If they steadily come at another rate, the stamps take that one, so that a receiver can see it.
    With `settle`, the first half second is dropped, and serves only to find the link's least delay.
    """

    def __init__(self, rate: float, counter: Counter | None, settle: bool = True) -> None:
        self._period = 1 / rate
        self._losses = LossCounter(counter) if counter else None
        self._repeats = RepeatFilter(counter) if counter else None
        self._meter, self._has_new_period = RateMeter(), False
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
        nothing = (samples[:0], np.empty(0))
        if self._repeats:
            new = self._repeats.is_new(samples, numbers)
            samples, numbers = samples[new], numbers[new]
        if not len(numbers):
            return nothing
        times = self._count(numbers, now)
        lag = now - self._time
        if now < self._settled_at:
            self._time, self._lap_start = min(self._time, now), now
            return nothing
        # Either a delay was taken for a loss, or the count has run at a wrong rate.
        if (lag < -_MAX_AHEAD_SECONDS or self._has_new_period) and not self._held:
            times, self._time, lag, self._has_new_period = times + lag, now, 0.0, False
            self._lap_start, self._lap_lag = now, math.inf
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
        assumed = self._period * (1 + self._drift)
        if other := self._meter.other_period(len(lost) + lost.sum(), now, assumed):
            self._period, self._drift, self._slew, self._has_new_period = other, 0.0, 0.0, True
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
