"""The recent past of a signal: gated, filtered, and addressed by position."""

from collections.abc import Sequence

import numpy as np

from bci_online.decoding.filter_bank import FilterBank
from bci_online.decoding.interpolation import (
    LASTING_SECONDS,
    BadChannelInterpolator,
    InterpolationParams,
)
from bci_online.dsp.filtering import LaneFilter
from bci_online.dsp.gate import GAP, SETTLE_SECONDS, START, Gate, describe_fault, gap_tolerance
from bci_online.dsp.kernel import Floats
from bci_online.dsp.ring import first_reaching, unroll
from bci_online.dsp.windows import ring_mean
from bci_online.errors import listing

HISTORY_SECONDS = 20.0
_SEARCH_SECONDS = 0.2
_MAX_PAUSE_SECONDS = 1.5  # Faults that are closer together than this count as one lasting fault.


class History:
    """The last 20 s of a stream: its filtered lanes, times and faults, addressed by position.

    That is long enough for a marker to arrive well after the samples that it refers to. `rate` is
    in Hz, and `position` is that of the first sample.
    """

    def __init__(
        self,
        filter_bank: FilterBank,
        interpolation: InterpolationParams | None,
        channels: Sequence[str],
        rate: float,
        position: int,
    ) -> None:
        capacity = round(HISTORY_SECONDS * rate)
        used = filter_bank.used_channels  # A fault on any other channel costs nothing.
        self.rate, self.width = rate, len(channels)
        self.interpolator = BadChannelInterpolator(interpolation, rate) if interpolation else None
        self.interpolating = False
        self.lanes = np.zeros((capacity, filter_bank.count))
        self.position = position  # Of the next sample.
        self.segment_start = position  # The first sample since a gap.
        self.clean_from = position  # The first sample that no fault reaches.
        self.last_fault = self._newest_fault = 0
        self.stepped_back = False  # Whether the last gap took the stamps backwards.
        self._origin = position
        self._channels = [channels[i] for i in used]
        self._used = used if len(used) < len(channels) else None
        self._faulty_since = position
        self._settle_samples = round(SETTLE_SECONDS * rate)
        self._gate = Gate(len(used), rate)
        self._filter = LaneFilter(filter_bank.spatial[:, used], filter_bank.sections)
        self.times = np.zeros(capacity)  # A ring like `lanes`, in seconds.
        self._faults = np.zeros(capacity, np.int64)
        self._energy = np.zeros(capacity)

    @property
    def oldest(self) -> int:
        """The position of the oldest sample that is still held."""
        return max(self._origin, self.position - len(self.times))

    @property
    def newest_time(self) -> float | None:
        """The time of the newest sample in seconds, or None before the first."""
        return self.time_at(self.position - 1) if self.position > self._origin else None

    def time_at(self, position: int) -> float:
        """Return the time, in seconds, of a sample that is still held."""
        return self.times.item(position % len(self.times))

    def since_newest(self, time: float) -> float:
        """Return a time in seconds from the newest sample, which is the same live and in a file."""
        return round(time - (self.newest_time or 0.0), 9)

    def append(self, samples: Floats, times: Floats) -> None:
        """Gate and filter a chunk of (samples, channels) microvolts, much shorter than the history."""
        start = self.position
        if self._used is not None:
            samples = samples.take(self._used, axis=1)
        if self.interpolator and self.interpolating:
            samples = self.interpolator.apply(samples, times, start)
        fault = self._gate.screen(samples, times, self._faults, start, self.times)
        self._filter.run(samples, self._faults, self.lanes, self._energy, start)
        self.position = start + len(times)
        if fault:
            self._note_faults(start)

    def _note_faults(self, start: int) -> None:
        faults = unroll(self._faults, start, self.position)
        for offset in np.flatnonzero(faults).tolist():
            position, fault = start + offset, int(faults[offset])
            if position > self.clean_from + _MAX_PAUSE_SECONDS * self.rate:
                self._faulty_since = position
            # The step back from a bad value is a jump; keep the more serious cause.
            self.last_fault = max(fault, self.last_fault) if position < self.clean_from else fault
            self.clean_from, self._newest_fault = position + self._settle_samples, fault
            if fault >= GAP:
                self.segment_start, self.last_fault = position, fault
                self.stepped_back = fault == GAP and self.time_at(position) < self.time_at(
                    position - 1
                )
            elif self.last_fault >= GAP:
                self.last_fault = fault

    def update_bad_channels(self, within_request: bool) -> None:
        """Interpolate a channel whose fault has lasted, and restore any that have recovered.

        Call this at the end of a step. `within_request` says whether a trial or selection is open.
        """
        if self.interpolator is None:
            return
        # Restoring a channel restarts the filters, which would spoil the open request.
        changed = [] if within_request else self.interpolator.release_recovered(self.position)
        lasting = self.position - self._faulty_since >= LASTING_SECONDS * self.rate
        if lasting and self.position < self.clean_from and self._newest_fault < GAP:
            self.interpolate([self._newest_fault & 0xFFFF])
        self._restart(changed)

    def interpolate(self, channels: Sequence[int]) -> None:
        """Start interpolating these channels, as far as the model allows it."""
        if interpolator := self.interpolator:
            self._restart([c for c in channels if interpolator.add_channel(c, self.position)])

    def _restart(self, channels: Sequence[int]) -> None:
        self._gate.forget(channels)
        self.interpolating = bool(self.bad_channels)

    @property
    def bad_channels(self) -> list[int]:
        """The indices, among the model's used channels, of those that are being interpolated."""
        interpolation = self.interpolator and self.interpolator.interpolation
        return interpolation.channels if interpolation else []

    @property
    def interpolation_warning(self) -> str | None:
        """A sentence that names the channels that are being interpolated, if any are."""
        if not (bad := self.bad_channels):
            return None
        names = listing(self._channels[channel] for channel in bad)
        return f"Faulty, and estimated from the other channels: {names}."

    def describe(self, fault: int) -> str:
        """Return a fault in words, such as "C3 jumped"."""
        return describe_fault(fault, self._channels)

    def recent_fault(self, samples: float) -> str | None:
        """Return in words a fault that reaches into the last so many samples, or None.

        The start of the stream is not one.
        """
        if self.position - samples >= self.clean_from or self.last_fault in (0, START):
            return None
        return self.describe(self.last_fault)

    def has_reached(self, time: float) -> bool:
        """Return whether the samples have reached this time, in seconds, to within half a sample."""
        newest = self.newest_time
        return newest is not None and newest >= time - 0.5 / self.rate

    def locate(self, time: float) -> int | None:
        """Return the position of the sample at a time that has been reached.

        The result is None if that sample was lost, lies before a gap, or is no longer held.
        """
        start = max(self.segment_start, self.oldest)
        # Searching only the recent past will do, unless the samples have come faster than the rate.
        back = min(
            (self.time_at(self.position - 1) - time) * 1.2 + _SEARCH_SECONDS, HISTORY_SECONDS
        )
        near = self.position - max(round(back * self.rate), 1)
        if near > start and self.time_at(near) < time - _SEARCH_SECONDS / 2:
            start = near
        return nearest_sample(self.times, time, self.rate, start, self.position)

    def fault_within(self, start: int, stop: int) -> str | None:
        """Return in words the worst fault in or just before these positions, or None if none is."""
        if start >= self.clean_from:
            return None
        fault = int(
            unroll(self._faults, max(start - self._settle_samples, self.oldest), stop).max()
        )
        return describe_fault(fault, self._channels) if fault else None

    def level(self, start: int, stop: int) -> float:
        """Return the mean power between these positions, summed over the lanes."""
        return ring_mean(self._energy, start, stop)


def nearest_sample(
    times: Floats, time: float, rate: float, start: int = 0, stop: int | None = None
) -> int | None:
    """Return the position of the sample that a marker's time falls on, or None if none is close.

    `times` is in seconds. It may be a ring, of which positions `start` up to `stop` are searched.
    """
    stop = len(times) if stop is None else stop
    position = first_reaching(times, start, stop, time - 0.5 / rate)
    near = position < stop and times.item(position % len(times)) <= time + gap_tolerance(rate)
    return position if near else None
