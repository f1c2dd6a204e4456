"""The sample clock: steady times from an amplifier's ragged stamps.

liblsl's own dejittering hides lost samples. This one follows the stamps with a second-order loop,
as slowly as their jitter requires, and restarts where a stamp strays further than jitter explains.
"""

from collections import deque

import numpy as np

from bci_online.dsp.kernel import Floats, kernel

_LEARNING_SECONDS = 1.5  # For this long, only a step beyond _WORST_JITTER counts as a gap.
_WORST_JITTER = 0.6
_HICCUP_SECONDS = 0.08
_CORRECTION_SECONDS = 0.002  # LSL's correction between two clocks may move exact stamps by this.
_JITTER_MEMORY_SECONDS = 30.0
_SLOWEST_LOOP_SECONDS = 5.0
_LOOP_SECONDS_PER_JITTER = 200.0
# Indices into the state array. A lap is one interval over which the rate is measured.
_TIME, _PERIOD, _JITTER, _SEEN, _IN_SEGMENT, _GAPS, _STEP = range(7)
_LAST_STAMP, _LAP_STAMP, _LAP_SAMPLES, _LAP_RATE, _EXACT = range(7, 12)


class SampleClock:
    """Turns an amplifier's jittery stamps into steady times, and counts the gaps between them.

    `rate` is the nominal rate in Hz. The clock follows a true rate within 10% of it. `exact` says
    that the stamps have no jitter, so that even one lost sample is a gap.
    """

    def __init__(self, rate: float, exact: bool = False) -> None:
        self._rate = rate
        self._state = np.zeros(_EXACT + 1)
        self._state[_EXACT] = exact
        self._state[_PERIOD], self._state[_LAP_STAMP] = 1 / rate, np.inf
        self._lap_rates: deque[float] = deque(maxlen=3)
        self._measured_rate: float | None = None

    @property
    def gaps(self) -> int:
        """The number of times that the stamps have jumped further than jitter explains."""
        return int(self._state[_GAPS])

    @property
    def measured_rate(self) -> float | None:
        """The rate in Hz that the stamps show, or None until three intervals have been measured.

        Each interval lasts a second or more. Of the last three, the one nearest to the nominal rate
        is taken, so that a dropout counts as a gap and not as a wrong rate.
        """
        return self._measured_rate

    def smooth(self, stamps: Floats) -> Floats:
        """Return steady times for the next stamps. Both are in seconds, of shape (samples,)."""
        times = np.empty(len(stamps))
        if _follow(stamps, self._rate, self._state, times):
            self._lap_rates.append(self._state.item(_LAP_RATE))
            if len(self._lap_rates) == 3:
                self._measured_rate = min(self._lap_rates, key=lambda rate: abs(rate - self._rate))
        return times

    def take_step(self) -> float:
        """Return how many seconds the stamps have jumped since the last call."""
        if step := self._state.item(_STEP):
            self._state[_STEP] = 0.0
        return step


@kernel
def _ends_lap(stamp: float, rate: float, state: Floats) -> bool:
    """Count a sample towards the measured rate, and tell whether it ends a measuring interval.

    Intervals end where a burst of samples begins, so that each holds whole bursts.
    """
    seconds, begins = stamp - state[_LAP_STAMP], stamp - state[_LAST_STAMP] > 0.2 / rate
    ends = seconds >= (1 if begins else 3)
    state[_LAP_SAMPLES] += 1
    if ends:
        state[_LAP_RATE] = state[_LAP_SAMPLES] / seconds
    if ends or seconds < 0:
        state[_LAP_STAMP], state[_LAP_SAMPLES] = stamp, 0
    state[_LAST_STAMP] = stamp
    return ends


@kernel
def _follow(stamps: Floats, rate: float, state: Floats, times: Floats) -> bool:
    """Fill `times` with steady times for `stamps`, and tell whether a measuring interval has ended."""
    lapped = False
    for i in range(len(stamps)):
        lapped |= _ends_lap(stamps[i], rate, state)
        period, jitter = state[_PERIOD], state[_JITTER]
        expected = state[_TIME] + period
        error = stamps[i] - expected if abs(stamps[i]) < np.inf else 0.0
        if state[_EXACT] and state[_SEEN] > 0:
            if abs(error) > max(0.7 * period, _CORRECTION_SECONDS):
                state[_GAPS] += 1
                state[_STEP] += error
            else:
                error = max(error, -period / 2)
            times[i] = state[_TIME] = expected + error
            continue
        learning = state[_SEEN] < _LEARNING_SECONDS * rate
        # A stream with any jitter now and then has a stamp that is much later than usual.
        usual = max(3 * jitter, min(10 * jitter, _HICCUP_SECONDS), 0.02, 4 * period)
        # A late stamp may be a loss, and must not be learnt as jitter that would hide the next.
        limit = _WORST_JITTER if learning and error < 0 else min(usual, _WORST_JITTER)
        if state[_SEEN] == 0 or abs(error) > limit:
            if state[_SEEN] > 0 and (not learning or abs(error) > _WORST_JITTER):
                state[_GAPS] += 1
                state[_STEP] += error
            if -_WORST_JITTER < error < 0 and state[_SEEN] > 0:
                state[_JITTER] = -error  # Samples cannot be lost backwards: that was jitter.
            state[_TIME] = expected + error
            state[_IN_SEGMENT] = 1
        else:
            state[_IN_SEGMENT] += 1
            jitter = max(abs(error), jitter * (1 - 1 / (_JITTER_MEMORY_SECONDS * rate)), 1e-9)
            loop_seconds = min(_LOOP_SECONDS_PER_JITTER * jitter, _SLOWEST_LOOP_SECONDS)
            gain = 1 / max(loop_seconds * rate, 4.0)
            correction = max(gain, 1 / state[_IN_SEGMENT]) * error
            state[_TIME] = expected + min(max(correction, -period / 2), period / 2)
            state[_PERIOD] = min(max(period + gain * gain / 4 * error, 0.9 / rate), 1.1 / rate)
            state[_JITTER] = jitter
        state[_SEEN] += 1
        times[i] = state[_TIME]
    return lapped
