"""A preallocated ring of timestamped samples, for one writer and any number of readers."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci_online.dsp.kernel import Floats, Ints, kernel


class Span(NamedTuple):
    """Consecutive (samples, channels) from position `start` on, with their times in seconds."""

    start: int
    samples: NDArray[np.float32]
    times: Floats

    @property
    def stop(self) -> int:
        """The position after the last sample."""
        return self.start + len(self.times)


def unroll(ring: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    """Return a copy of positions `start` up to `stop`, where position p is in row p % len(ring)."""
    first = start % len(ring)
    last = first + stop - start
    if last <= len(ring):
        return ring[first:last].copy()
    return np.concatenate((ring[first:], ring[: last - len(ring)]))


@kernel
def first_reaching(ring: Floats, start: int, stop: int, value: float) -> int:
    """Return the first position from `start` on that holds at least `value`, or else `stop`."""
    for position in range(start, stop):
        if ring[position % len(ring)] >= value:
            return position
    return stop


class RingBuffer:
    """The last `capacity` samples of a stream, as float32, with their times.

    A sample is addressed by its position, which is the number of samples written before it.
    """

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        self.written = 0
        # Filled, so that the memory is claimed now and not during a live run.
        self._samples = np.full((capacity, channels), np.nan, np.float32)
        self._times = np.full(capacity, np.nan)
        self._lock = threading.Lock()

    def write(self, values: NDArray[Any], times: Floats, columns: Ints, factors: Floats) -> None:
        """Append `values[:, columns] * factors`, with their (samples,) times in seconds.

        The kernel is compiled once for each dtype of `values`.
        """
        with self._lock:
            _store(values, times, columns, factors, self._samples, self._times, self.written)
            self.written += len(times)

    def read(self, start: int, stop: int | None = None) -> Span:
        """Return a copy of what is still held of positions `start` up to `stop`, or to the end.

        If the result starts later than was asked, the samples before it have been overwritten.
        """
        with self._lock:
            start = min(max(start, self.written - self.capacity, 0), self.written)
            stop = self.written if stop is None else min(max(stop, start), self.written)
            return Span(start, unroll(self._samples, start, stop), unroll(self._times, start, stop))

    def peek(self, start: int) -> Span:
        """Return the samples from `start` on, without a copy where possible.

        Only the writer's thread may call this, and the result is valid only until the next write.
        """
        first = start % self.capacity
        last = first + self.written - start
        if not (start >= 0 and first <= last <= self.capacity):
            return self.read(start)
        return Span(start, self._samples[first:last], self._times[first:last])


@kernel
def _store(
    values: NDArray[Any],
    times: Floats,
    columns: Ints,
    factors: Floats,
    ring: NDArray[np.float32],
    ring_times: Floats,
    position: int,
) -> None:
    for i in range(len(times)):
        row = (position + i) % len(ring)
        ring_times[row] = times[i]
        for c in range(len(columns)):
            ring[row, c] = values[i, columns[c]] * factors[c]
