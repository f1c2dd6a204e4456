"""Designing the filter banks that training and the live decoder share."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bci_online.decoding.filter_bank import FilterBank
from bci_online.dsp.design import butterworth
from bci_online.dsp.kernel import Floats

_PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


@cache
def band_pass(band: tuple[float, float], rate: float, order: int = 4) -> Floats:
    """Return the (order, 6) second-order sections of a Butterworth band-pass. Frequencies are in Hz."""
    return butterworth(order, *band, rate)


def make_filter_bank(spatial: Floats, sections: Floats) -> FilterBank:
    """Return a bank with a lane for each row of `spatial`, all with the same (sections, 6) filter."""
    return FilterBank(spatial=spatial, sections=np.repeat(sections[None], len(spatial), axis=0))


def join_filter_banks(groups: Sequence[FilterBank]) -> FilterBank:
    """Return one bank with the lanes of all, in order. Shorter filters get sections that do nothing."""
    depth = max(group.sections.shape[1] for group in groups)
    padded = []
    for group in groups:
        filler = np.tile(_PASS_THROUGH, (group.count, depth - group.sections.shape[1], 1))
        padded.append(np.concatenate((group.sections, filler), axis=1))
    return FilterBank(
        spatial=np.vstack([g.spatial for g in groups]), sections=np.concatenate(padded)
    )
