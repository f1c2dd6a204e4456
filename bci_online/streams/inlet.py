"""An LSL inlet whose stamps come out on this machine's LSL clock."""

import math
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online.dsp.kernel import Floats
from bci_online.signals.unix_clock import MarkerUnixClock, SampledUnixClock
from bci_online.streams.wall_clock import unix_time

PULL_SECONDS = 0.2  # Data ends a pull at once; this only bounds how long stopping takes.
CONNECT_SECONDS = 3.0

_DAY_SECONDS = 86_400.0
_MAX_CLOCK_READ_SECONDS = 0.001

# The EEG's clock for each host. Markers from that host share the steps of its wall clock.
_eeg_clocks: WeakValueDictionary[str, SampledUnixClock] = WeakValueDictionary()


@dataclass
class Contact:
    """When an inlet last had signs of its sender. Times are on this machine's LSL clock."""

    is_local: bool  # Whether the sender is on this machine.
    heard_at: float  # When it last sent or answered.
    open_at: float  # When the link to it was last found open.
    closed: bool = False  # Whether the sender has closed that link.


class Inlet:
    """A receiver of one stream, whose stamps it converts to this machine's LSL clock.

    `sampled` says that the stream delivers at its nominal rate, as EEG does. liblsl's own recovery
    is off, because it hides a dead source and may attach to another headset.
    """

    def __init__(self, info: pylsl.StreamInfo, sampled: bool = False) -> None:
        self._inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
        self.info = self._inlet.info(CONNECT_SECONDS)
        self.in_unix_time = False
        answered_at = pylsl.local_clock()
        self._correction = self._inlet.time_correction(CONNECT_SECONDS)
        self._host: str = self.info.hostname()
        is_local = self._host == socket.gethostname() and abs(self._correction) < 0.1
        self.contact = Contact(is_local, answered_at, answered_at)
        wall_offset, rate = _wall_offset(), self.info.nominal_srate()
        self._eeg_clock = SampledUnixClock(rate, wall_offset) if sampled and rate > 0 else None
        self._marker_clock = MarkerUnixClock(wall_offset, is_local)

    def open(self) -> None:
        """Start receiving. What was pushed before this is lost."""
        self._inlet.open_stream(CONNECT_SECONDS)

    @property
    def queued(self) -> int:
        """How many samples are waiting to be pulled."""
        return self._inlet.samples_available()

    @property
    def doubtful_lag(self) -> float:
        """Seconds of lag that may be a step of the sender's wall clock during a dropout."""
        return self._eeg_clock.doubtful_lag if self._eeg_clock else 0.0

    def pull(self, max_samples: int) -> tuple[Any, Any]:
        """Return values of (samples, channels) and their stamps, as soon as there are any."""
        return self._pull(max_samples, 1)

    def pull_exactly(self, count: int) -> tuple[Any, Any]:
        """Return `count` samples and their stamps, or fewer after `PULL_SECONDS`."""
        return self._pull(count, None)

    def _pull(self, max_samples: int, min_samples: int | None) -> tuple[Any, Any]:
        # The correction is read before the wait, so that it does not delay new samples. If that
        # fails, the last one is used, because the samples that are queued are still wanted.
        with suppress(LslTimeoutError, LostError):
            self._correction = self._inlet.time_correction(0.0)
        if self._eeg_clock is None:
            self._marker_clock.read_wall_clock(pylsl.local_clock(), _wall_offset())
        try:
            values, stamps = self._inlet.pull_chunk(
                PULL_SECONDS, max_samples, min_samples=min_samples
            )
        except LostError:
            self.contact.closed = True
            raise
        self.contact.open_at = now = pylsl.local_clock()
        if len(stamps):
            self.contact.heard_at = now
            self.in_unix_time = abs(stamps.item(0) - time.time()) < _DAY_SECONDS
            if self.in_unix_time:
                return values, self._from_unix_time(stamps, now)
            stamps += self._correction
        return values, stamps

    def _from_unix_time(self, stamps: Floats, now: float) -> Floats:
        if self._eeg_clock:
            _eeg_clocks[self._host] = self._eeg_clock
            return self._eeg_clock.to_lsl(stamps, now, _wall_offset())
        self._marker_clock.read_wall_clock(now, _wall_offset())
        eeg_clock = _eeg_clocks.get(self._host)
        return self._marker_clock.to_lsl(stamps, now, eeg_clock.sender_steps if eeg_clock else 0.0)


def started_at(info: pylsl.StreamInfo) -> float:
    """Return when a stream was created, on this machine's LSL clock; infinity if it is gone."""
    try:
        correction = pylsl.StreamInlet(info, recover=False).time_correction(CONNECT_SECONDS)
    except (LostError, LslTimeoutError):
        return math.inf
    return float(info.created_at() + correction)


def _wall_offset() -> float:
    """Return the LSL clock minus the wall clock, in seconds.

    A reading that was interrupted would look like a step of the wall clock, so it is repeated.
    """
    while True:
        before, wall, after = pylsl.local_clock(), unix_time(), pylsl.local_clock()
        if after - before < _MAX_CLOCK_READ_SECONDS:
            return float((before + after) / 2 - wall)
