"""Running epochs through the live decoder's causal filters."""

from collections.abc import Iterable, Iterator

import numpy as np

from bci_online.decoding.filter_bank import FilterBank
from bci_online.dsp.kernel import Floats
from bci_online.dsp.windows import covariance
from bci_online.paradigms.imagery.training.epoch_info import EpochInfo

WINDOWS_PER_TRIAL = 3
_RANK_TOLERANCE = 1e-6


def filtered(epochs: Iterable[Floats], lanes: FilterBank, info: EpochInfo) -> Iterator[Floats]:
    """Filter each (samples, channels) epoch, and yield its scored part as (samples, lanes)."""
    lane_filter = lanes.filter()
    for epoch in epochs:
        yield lane_filter.run_whole(epoch)[info.lead :]


def covariances(epochs: Iterable[Floats], lanes: FilterBank, info: EpochInfo) -> Floats:
    """Return the (trials, lanes, lanes) covariances of the filtered epochs' scored parts."""
    return np.stack([covariance(segment) for segment in filtered(epochs, lanes, info)])


def windows_of(segment: Floats, window: int) -> list[Floats]:
    """Return the first, middle and last stretch of `window` samples in a segment."""
    starts = np.linspace(0, max(len(segment) - window, 0), WINDOWS_PER_TRIAL).astype(int)
    return [segment[start : start + window] for start in starts]


def signal_subspace(matrix: Floats) -> Floats:
    """Return (rank, n) orthonormal rows that span an (n, n) covariance.

    At full rank this is the identity. The rank is lower after an average reference, for example.
    """
    values, vectors = np.linalg.eigh(matrix)
    spanned = values > _RANK_TOLERANCE * np.median(values[values > 1e-12 * values[-1]])
    return np.eye(len(matrix)) if spanned.all() else vectors[:, spanned].T
