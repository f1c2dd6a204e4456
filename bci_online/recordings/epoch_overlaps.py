"""Putting overlapping or repeated epochs back together, as the EEG that they were cut from.

Training can then keep shared samples on one side of a split, and count a repeated epoch once.
Overlaps are found from the samples themselves, so the epochs may come in any order.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from bci_online.dsp.kernel import Floats

_KEY_SAMPLES = 6
# Of the usual curvature. Single precision rounds a large offset by less, and EEG differs by more.
_TOLERANCE = 0.01


@dataclass
class Stretch:
    """Unbroken (samples, channels) EEG, and the row at which each of its epochs starts, by index."""

    samples: Floats
    starts: dict[int, int]


def join_overlaps(epochs: Floats) -> list[Stretch]:
    """Return (epochs, samples, channels) as stretches that hold each shared sample once.

    Epochs are compared by their second differences, which baseline correction and detrending leave
    as they are. An overlap must be eight samples long to be found.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        weights = np.random.default_rng(0).uniform(1, 2, epochs.shape[2])
        traces = np.diff(np.nan_to_num(epochs, nan=0, posinf=0, neginf=0) @ weights, 2)
        traces[~np.isfinite(traces)] = 0
        tolerance = (
            _TOLERANCE * float(np.median(np.abs(traces[traces != 0]))) if traces.any() else 0
        )
        groups = _connected(len(epochs), _links(traces, tolerance))
        return [part for starts in groups for part in _joined(epochs, traces, starts, tolerance)]


def _links(traces: Floats, tolerance: float) -> list[tuple[int, int, int]]:
    """Return (a, b, lag) wherever epoch b repeats the rest of epoch a from its sample `lag` on."""
    if traces.shape[1] < _KEY_SAMPLES:
        return []
    windows = sliding_window_view(traces, _KEY_SAMPLES, axis=1)
    # Flat and railed stretches are all alike, so they link nothing.
    lively = np.flatnonzero((np.abs(windows[:, 0]) > 10 * tolerance).sum(axis=1) >= 2)
    if not len(lively):
        return []
    heads = KDTree(windows[lively, 0])
    found = [(int(lively[a]), int(lively[b]), 0) for a, b in heads.query_pairs(tolerance, np.inf)]
    for a, own in enumerate(windows):
        distances, nearest = heads.query(own[1:], p=np.inf, distance_upper_bound=tolerance)
        lags = np.flatnonzero(np.isfinite(distances))
        found += [(a, int(lively[nearest[lag]]), int(lag) + 1) for lag in lags]
    return [(a, b, lag) for a, b, lag in found if _agree(traces[a], traces[b], lag, tolerance)]


def _agree(first: Floats, second: Floats, lag: int, tolerance: float) -> bool:
    shared = first[lag:]
    return len(shared) > 0 and bool(np.abs(shared - second[: len(shared)]).max() <= tolerance)


def _connected(count: int, links: list[tuple[int, int, int]]) -> list[dict[int, int]]:
    """Return each group of linked epochs, with each epoch's start in samples from any one of them."""
    neighbours = defaultdict(list)
    for a, b, lag in sorted(links):
        neighbours[a].append((b, lag))
        neighbours[b].append((a, -lag))
    groups, seen = [], set[int]()
    for first in range(count):
        if first in seen:
            continue
        starts, waiting = {first: 0}, [first]
        for epoch in waiting:
            for other, lag in neighbours[epoch]:
                if other not in starts:
                    starts[other] = starts[epoch] + lag
                    waiting.append(other)
        seen.update(starts)
        groups.append(starts)
    return groups


def _joined(
    epochs: Floats, traces: Floats, starts: dict[int, int], tolerance: float
) -> list[Stretch]:
    """Join one group. An epoch that does not go on from the one before it begins a new stretch."""
    order, length = sorted(starts, key=lambda epoch: (starts[epoch], epoch)), epochs.shape[1]
    chains = [[order[0]]]
    for epoch in order[1:]:
        last = chains[-1][-1]
        if _agree(traces[last], traces[epoch], starts[epoch] - starts[last], tolerance):
            chains[-1].append(epoch)
        else:
            chains.append([epoch])
    stretches = []
    for chain in chains:
        rows = {epoch: starts[epoch] - starts[chain[0]] for epoch in chain}
        samples = np.empty((rows[chain[-1]] + length, epochs.shape[2]))
        samples[:length], filled = epochs[chain[0]], length
        for epoch in chain[1:]:
            shared = filled - rows[epoch]
            baseline = np.nan_to_num(samples[filled - 1] - epochs[epoch, shared - 1])
            samples[filled : rows[epoch] + length] = epochs[epoch, shared:] + baseline
            filled = rows[epoch] + length
        stretches.append(Stretch(samples, rows))
    return stretches
