"""Power and covariance over positions `start` up to `stop` of a (capacity, lanes) ring.

A sliding window keeps one sum for each step, so a step costs only as much as its new samples. A
plain array can stand for a ring that has not wrapped.
"""

import numpy as np

from bci_online.dsp.kernel import Floats, kernel

_MIN_POWER = 1e-30


@kernel
def ring_mean(ring: Floats, start: int, stop: int) -> float:
    """Return the mean of a one-dimensional ring over the range."""
    first = start % len(ring)
    last = first + stop - start
    total = 0.0
    for part in (ring[first:last], ring[: max(last - len(ring), 0)]):
        for i in range(len(part)):
            total += part[i]
    return total / (stop - start)


@kernel
def sum_squares(ring: Floats, start: int, stop: int, first_lane: int, out: Floats) -> None:
    """Write out[k] = the sum over the range of x[first_lane + k]^2, for a (lanes,) `out`."""
    for k in range(len(out)):
        out[k] = 0.0
    row = start % len(ring)
    for _ in range(stop - start):
        x = ring[row, first_lane:]
        for k in range(len(out)):
            out[k] += x[k] * x[k]
        row = row + 1 if row + 1 < len(ring) else 0


@kernel
def log_mean(sums: Floats, samples: int, out: Floats) -> None:
    """Write each lane's log mean power, from (steps, lanes) sums of squares of `samples` samples."""
    for k in range(len(out)):
        total = 0.0
        for step in range(len(sums)):
            total += sums[step, k]
        out[k] = np.log(total / samples + _MIN_POWER)


@kernel
def sum_products(ring: Floats, start: int, stop: int, first_lane: int, out: Floats) -> None:
    """Write out[j, k] = the sum over the range of x[first_lane + j] * x[first_lane + k]."""
    lanes = len(out)
    for j in range(lanes):
        for k in range(lanes):
            out[j, k] = 0.0
    row = start % len(ring)
    for _ in range(stop - start):
        x = ring[row, first_lane:]
        for j in range(lanes):
            weight = x[j]
            for k in range(lanes):
                out[j, k] += weight * x[k]
        row = row + 1 if row + 1 < len(ring) else 0


@kernel
def slide_products(
    ring: Floats, start: int, stop: int, first_lane: int, sums: Floats, slot: int, total: Floats
) -> None:
    """Write one step's `sum_products` into `sums[slot]`, and keep `total` the sum of all slots.

    `sums` is (steps, lanes, lanes) and `total` is (lanes, lanes).
    """
    flat, slots = total.reshape(-1), sums.reshape(len(sums), -1)
    for k in range(len(flat)):
        flat[k] -= slots[slot, k]
    sum_products(ring, start, stop, first_lane, sums[slot])
    if slot == 0:  # Summed afresh once a window, so that rounding cannot build up.
        flat[:] = 0.0
    for added in range(slot, slot + 1 if slot else len(slots)):
        for k in range(len(flat)):
            flat[k] += slots[added, k]


def covariance(segment: Floats, first_lane: int = 0, lanes: int | None = None) -> Floats:
    """Return the (lanes, lanes) covariance X'X / n of some lanes of a (samples, lanes) segment.

    Lanes are band-passed, so no mean is removed.
    """
    own = segment[:, first_lane : None if lanes is None else first_lane + lanes]
    return own.T @ own / len(segment)
