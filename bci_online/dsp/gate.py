"""The quality gate, which marks each sample that no decision may rest on.

A fault is the number `kind << 16 | channel`, so the largest in a range is the most serious. A good
sample's is 0.
"""

from collections.abc import Sequence

import numpy as np

from bci_online.dsp.kernel import Floats, Ints, kernel

JUMP, FLAT, NOT_FINITE, GAP, START = (kind << 16 for kind in range(1, 6))
SETTLE_SECONDS = 0.25  # Filters restart at a fault, and need this long before they are trusted.

_NOWHERE = np.empty(0)
_FLAT_SECONDS = 0.2
_MAX_MICROVOLTS = 1e9
# A jump is far beyond the channel's usual change a sample, so that blinks and strong hum pass.
_JUMP_MICROVOLTS = 500.0
_JUMP_RATIO = 12.0
_TYPICAL_CHANGE_SECONDS = 0.25


def gap_tolerance(rate: float) -> float:
    """Return the seconds by which a stamp may miss its expected time without making a gap."""
    return max(0.02, 12 / rate)


def describe_fault(fault: int, channels: Sequence[str]) -> str:
    """Return a fault in words, such as "C3 jumped". `channels` are the gate's channel labels."""
    kind, channel = fault & ~0xFFFF, channels[fault & 0xFFFF]
    return {
        JUMP: f"{channel} jumped",
        FLAT: f"{channel} is flat or at its rail",
        NOT_FINITE: f"{channel} holds values that are not numbers",
        GAP: "the EEG has a gap",
        START: "the EEG had only just begun",
    }[kind]


class Gate:
    """Finds jumps, flat channels, values that are not finite and gaps, in a stream at `rate` Hz.

    A jump is a change from one sample to the next of over 500 microvolts plus 12 times the
    channel's recent mean change. A channel is flat once it has not changed for 0.2 s.
    """

    def __init__(self, channels: int, rate: float) -> None:
        self._previous = np.zeros(channels)
        self._usual_change = np.zeros(channels)
        self._unchanged_for = np.zeros(channels)
        self._timing = np.array([np.nan, rate, gap_tolerance(rate)])

    def forget(self, channels: Sequence[int]) -> None:
        """Forget these channels' last values, so that their next sample restarts the filters."""
        self._previous[list(channels)] = np.nan

    def screen(
        self,
        samples: Floats,
        times: Floats,
        faults: Ints,
        position: int,
        kept_times: Floats = _NOWHERE,
    ) -> int:
        """Check a chunk, and return its most serious fault.

        `samples` is (samples, channels) in microvolts and `times` is (samples,) in seconds. From
        `position` on, each sample's fault goes into the ring `faults`, and its time into the ring
        `kept_times` if that is given.
        """
        return _screen(
            samples,
            times,
            self._previous,
            self._usual_change,
            self._unchanged_for,
            self._timing,
            faults,
            position,
            kept_times,
        )


def find_faults(samples: Floats, times: Floats, rate: float) -> Ints:
    """Return the (samples,) faults of a whole (samples, channels) recording in microvolts."""
    faults = np.zeros(max(len(times), 1), np.int64)
    samples = np.require(samples, np.float64, ["C", "W"])
    Gate(samples.shape[1], rate).screen(samples, times, faults, 0)
    return faults[: len(times)]


@kernel
def _screen(
    samples: Floats,
    times: Floats,
    previous: Floats,
    typical_change: Floats,
    unchanged_for: Floats,
    timing: Floats,
    faults: Ints,
    position: int,
    kept_times: Floats,
) -> int:
    last_time, rate, tolerance = timing[0], timing[1], timing[2]
    flat_samples = _FLAT_SECONDS * rate
    gain = 1.0 / (_TYPICAL_CHANGE_SECONDS * rate)
    row = position % len(faults)
    gravest = 0
    for i in range(samples.shape[0]):
        fault = 0
        for c in range(samples.shape[1]):
            value = samples[i, c]
            finite = abs(value) < _MAX_MICROVOLTS
            change = abs(value - previous[c])
            usual = typical_change[c]
            limit = _JUMP_MICROVOLTS + _JUMP_RATIO * usual
            run = unchanged_for[c] + 1.0 if change == 0.0 else 0.0
            kind = 0 if change <= limit else JUMP
            kind = FLAT if run >= flat_samples else kind
            kind = kind if finite else NOT_FINITE
            fault = max(fault, kind + c if kind else 0)
            seen = min(change, limit) if change < _MAX_MICROVOLTS else usual
            typical_change[c] = usual + gain * (seen + 1e-9 - usual)  # 1e-9 keeps denormals out.
            unchanged_for[c] = run
            previous[c] = value if finite else np.nan
        if not abs(times[i] - last_time - 1.0 / rate) <= tolerance:
            fault = GAP if last_time == last_time else START
        last_time = times[i]
        faults[row] = fault
        if len(kept_times):
            kept_times[row] = times[i]
        gravest = max(gravest, fault)
        row = row + 1 if row + 1 < len(faults) else 0
    timing[0] = last_time
    return gravest


@kernel
def all_finite(values: Floats) -> bool:
    """Return whether a one-dimensional array holds no NaN and no infinity."""
    finite = True
    for i in range(len(values)):
        finite &= abs(values[i]) < np.inf
    return finite
