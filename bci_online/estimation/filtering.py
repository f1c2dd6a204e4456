"""Running one epoch by itself through the live decoder's quality gate and filters."""

import numpy as np

from bci_online.decoding.filter_bank import FilterBank
from bci_online.dsp.filtering import LaneFilter
from bci_online.dsp.gate import SETTLE_SECONDS, find_faults
from bci_online.dsp.kernel import Floats
from bci_online.recordings.lead_in import lead_in_samples, with_lead_in


class EpochFilter:
    """Filters epochs at `rate` Hz as the live decoder would, if each came after a gap."""

    def __init__(self, bank: FilterBank, rate: float) -> None:
        self._used, self._rate = bank.used_channels, rate
        self._filter = LaneFilter(bank.spatial[:, self._used], bank.sections)

    def lanes(self, epoch: Floats, start: int, stop: int) -> Floats | None:
        """Return these samples of a (samples, channels) epoch as lanes, or None if they are faulty."""
        samples = np.ascontiguousarray(with_lead_in(epoch[:stop, self._used], self._rate))
        start += lead_in_samples(self._rate)
        faults = find_faults(samples, np.arange(len(samples)) / self._rate, self._rate)
        if faults[start - round(SETTLE_SECONDS * self._rate) :].any():
            return None
        lanes = np.empty((len(samples), self._filter.lanes))
        self._filter.run(samples, faults, lanes, np.empty(len(samples)), 0)
        return lanes[start:]
