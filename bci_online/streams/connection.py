"""One unbroken connection to an amplifier: its channels, sample clock and ring buffer."""

import copy
from typing import Any

import numpy as np
import pylsl
from numpy.typing import NDArray

from bci_online.dsp.kernel import Floats
from bci_online.dsp.ring import RingBuffer
from bci_online.errors import BciError, Problem
from bci_online.signals.channels import find_eeg
from bci_online.signals.clock import SampleClock
from bci_online.signals.overrides import MAX_VALUES_PER_SECOND, Overrides
from bci_online.signals.roles import BOARD_ID_PREFIX, SIMULATOR_ID_PREFIX
from bci_online.signals.stream_timing import MAX_TRANSIT_SECONDS, StreamTiming
from bci_online.signals.units import UnitReview

STALL_SECONDS = 1.5  # After so long without samples, a stream counts as silent.

_RING_BYTES = 16 << 20
_MIN_RING_SECONDS, _MAX_RING_SECONDS = 30, 300
_RATE_TOLERANCE = 0.1
_HELD_UP_SECONDS = 0.5
_UNIT_CHANGED = "The first values misled the guess at the unit, which has been corrected."
_MAY_BE_DELAY = (
    "If its link lags by that much instead, which looks the same, answers and cues meet the wrong "
    "EEG: check the link and the load on its machine."
)
_VALUE_TYPES = {
    pylsl.cf_double64: np.float64,
    pylsl.cf_int8: np.int8,
    pylsl.cf_int16: np.int16,
    pylsl.cf_int32: np.int32,
    pylsl.cf_int64: np.int64,
}


class Connection:
    """The EEG received from one stream, in µV, and what is known about that stream.

    The acquisition thread writes it, and any thread may read it. `first_samples`, of shape
    (samples, stream channels), help to tell electrodes from counters and triggers.
    """

    def __init__(
        self,
        info: pylsl.StreamInfo,
        overrides: Overrides,
        first_samples: NDArray[Any] | None = None,
    ) -> None:
        count = info.channel_count()
        labels, types, units = channel_fields(info)
        eeg = find_eeg(count, labels, types, overrides.channels, first_samples, units)
        self.name: str = info.name()
        self.host: str = info.hostname()
        self.source_id: str = info.source_id()
        self.uid: str = info.uid()
        self.simulated: bool = info.source_id().startswith(SIMULATOR_ID_PREFIX)
        self.rate = overrides.rate_or(info.nominal_srate())
        self.channels = eeg.labels
        if count * self.rate > MAX_VALUES_PER_SECOND:
            raise BciError(
                "too_much_data",
                f"{count} channels at {self.rate:g} Hz is over {MAX_VALUES_PER_SECOND:,} values a "
                "second. Lower the amplifier's rate.",
            )
        self.remarks = list(eeg.notes)
        exact = self.source_id.startswith(BOARD_ID_PREFIX) and self.rate == info.nominal_srate()
        self.clock = SampleClock(self.rate, exact)
        seconds = _RING_BYTES / (4 * len(eeg.labels) * self.rate)
        seconds = min(max(seconds, _MIN_RING_SECONDS), _MAX_RING_SECONDS)
        self.ring = RingBuffer(round(seconds * self.rate), len(eeg.labels))
        self.closed = False
        # Counts only pulls that came back empty, so that our own hold-ups are not blamed on it.
        self.quiet_seconds = 0.0
        self.arrival: float = pylsl.local_clock()  # When the newest samples came.
        self.timing = StreamTiming(self.rate)
        self.markers_mapped = False
        self.doubtful_lag = 0.0  # See `Inlet.doubtful_lag`.
        self._columns = np.array(eeg.columns)
        # An empty write compiles the kernels now, so that the first samples need not wait.
        nothing = np.empty((0, count), _VALUE_TYPES.get(info.channel_format(), np.float32))
        self.ring.write(nothing, self.clock.smooth(np.empty(0)), self._columns, np.empty(0))
        units = [units[column] if len(units) == count else "" for column in eeg.columns]
        self._review = UnitReview(units, overrides.unit, self.rate)
        self.scaling = self._review.scaling  # It is fixed once the ring holds a sample.

    @property
    def notes(self) -> list[str]:
        """Sentences for the user about what was guessed or noticed in the stream."""
        return [*self.remarks, *self.scaling.notes]

    def take(self, values: NDArray[Any], stamps: Floats) -> "Connection":
        """Store a chunk of (samples, stream channels), and return the connection that holds it.

        That is a new connection if the guess at the unit has just been corrected. Each ring buffer
        thus has one scale, and no window or epoch spans the change.
        """
        arrival, times = pylsl.local_clock(), self.clock.smooth(stamps)
        self.timing.note(arrival, len(times), times.item(-1), self.clock.take_step())
        holder, review = self, self._review
        if not review.settled:
            review.see(values, self._columns)
        if review.scaling is not self.scaling:
            if self.ring.written and (review.scaling.factors != self.scaling.factors).any():
                holder = copy.copy(self)
                holder.ring = RingBuffer(self.ring.capacity, len(self.channels))
                holder.remarks = list(dict.fromkeys([*self.remarks, _UNIT_CHANGED]))
            holder.scaling = review.scaling
        holder.arrival = arrival
        holder.ring.write(values, times, self._columns, holder.scaling.factors)
        return holder

    def was_held_up(self, stamps: Floats) -> bool:
        """Return whether a chunk is much later than the last, so that more is probably queued."""
        return pylsl.local_clock() - stamps.item(-1) > self.timing.lag + _HELD_UP_SECONDS

    @property
    def silent(self) -> bool:
        """Whether the stream has ended, or has sent nothing for `STALL_SECONDS`."""
        return self.closed or self.quiet_seconds >= STALL_SECONDS

    def now(self) -> float:
        """Return the current time, in seconds on the clock of the samples."""
        return pylsl.local_clock() - (0.0 if self.closed else self.timing.behind)

    def place_marker(self, stamp: float) -> float:
        """Return the time, on the samples' clock, of a marker that has just come over LSL."""
        time = stamp if self.closed else self.timing.on_stream_clock(stamp, pylsl.local_clock())
        self.markers_mapped |= time != stamp
        return time

    @property
    def clock_problem(self) -> Problem | None:
        """The `clocks_differ` problem, if markers are being moved or the stamps are in doubt."""
        offset = self.timing.offset
        if self.markers_mapped and offset:
            side = "behind" if offset > 0 else "ahead of"
            message = (
                f"'{self.name}' is stamped {abs(offset):.1f} s {side} the markers' clock. They are "
                "mapped to it, perhaps too roughly for a speller. Restart its program."
            )
            doubt = f" {_MAY_BE_DELAY}" if self.timing.offset_may_be_delay else ""
            return Problem("clocks_differ", message + doubt)
        if self.doubtful_lag and not self.timing.lags:
            return Problem(
                "clocks_differ",
                f"Since a dropout, '{self.name}' arrives {self.doubtful_lag:.1f} s later after its "
                "stamps. Either its link lags, or its wall clock was set back and markers now meet "
                "the wrong EEG. Restart its program, in LSL time if it offers that.",
            )
        return None

    @property
    def lag_problem(self) -> Problem | None:
        """The `stream_lags` problem, while samples steadily arrive seconds after their stamps."""
        if self.timing.lags:
            return Problem(
                "stream_lags",
                f"'{self.name}' lags: its samples arrive over {MAX_TRANSIT_SECONDS:g} s late, so "
                "answers come late and no self-paced commands are sent. Check its link and the "
                "load on its machine. If its clock has fallen behind instead, the answers are "
                "wrong: restart its program.",
            )
        if self.timing.offset_may_be_delay and not self.markers_mapped:
            return Problem(
                "stream_lags",
                f"'{self.name}' arrives {self.timing.offset:.1f} s after its stamps. Its clock is "
                f"taken to be behind by that much; restart its program. {_MAY_BE_DELAY}",
            )
        return None

    @property
    def rate_problem(self) -> Problem | None:
        """The `wrong_rate` problem, while the stream is too far from its rate to be decoded."""
        measured = self.timing.slow_rate or self.clock.measured_rate
        if measured is None or abs(measured / self.rate - 1) <= _RATE_TOLERANCE:
            return None
        if self.timing.slow_rate:
            return Problem(
                "wrong_rate",
                f"'{self.name}' lags, and falls further behind: it is taken to run at {self.rate:g} "
                f"Hz but delivers {measured:.0f} Hz. Check its link and the load on its machine, or "
                "give the true rate with --rate.",
            )
        return Problem(
            "wrong_rate",
            f"'{self.name}' is taken to run at {self.rate:g} Hz but delivers {measured:.0f} Hz. "
            "Correct the sender or its link, or give the true rate with --rate.",
        )


def channel_fields(info: pylsl.StreamInfo) -> tuple[list[str], list[str], list[str]]:
    """Return the labels, types and units that a stream declares for its channels.

    pylsl's own getters are avoided, because they print to standard output if the count is wrong.
    """
    labels, types, units = [], [], []
    channel = info.desc().child("channels").child("channel")
    while not channel.empty():
        labels.append(channel.child_value("label").strip())
        types.append(channel.child_value("type").strip())
        units.append(channel.child_value("unit").strip())
        channel = channel.next_sibling("channel")
    return labels, types, units
