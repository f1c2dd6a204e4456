"""Which channels the method `auto` reads, and what it expects of the response before any EEG."""

from collections.abc import Sequence

import numpy as np

from bci_online.dsp.kernel import Floats, Ints
from bci_online.signals.channels import is_electrode
from bci_online.training.filters import make_filter_bank
from bci_online.training.places import place

# Krusienski et al. 2008 found that more electrodes than these add little.
SITES = ("Pz", "PO7", "PO8", "Cz", "Oz", "P3", "P4", "Fz")

_WAVES = 12
_SMOOTH_SECONDS = 0.035
_PEAK_SECONDS, _WIDTH_SECONDS, _FLOOR = 0.315, 0.17, 0.15  # Of the envelope.
_DESIGN_RATE = 250.0


def nearest_channels(channels: Sequence[str]) -> list[int]:
    """Return the indices of up to eight channels: for each of `SITES`, the nearest that is left.

    Channels whose places are not known fill what remains, spread evenly over their order.
    """
    named = [i for i, label in enumerate(channels) if is_electrode(label)]
    unnamed = [i for i in range(len(channels)) if i not in named]
    apart = np.array([[_distance(channels[i], site) for i in named] for site in SITES])
    chosen = []
    for _ in range(min(len(named), len(SITES))):
        site, column = np.unravel_index(apart.argmin(), apart.shape)
        chosen.append(named[column])
        apart[site], apart[:, column] = np.inf, np.inf
    lacking = min(len(SITES) - len(chosen), len(unnamed))
    return sorted(chosen + [unnamed[n * len(unnamed) // lacking] for n in range(lacking)])


def _distance(label: str, site: str) -> float:
    return float(np.linalg.norm(place(label) - place(site)))


def prior_waves(sections: Floats, edges: Ints, rate: float) -> Floats:
    """Return the (bins, waves) factor of the prior covariance of the response's time course.

    The response is smooth over 35 ms, and largest at 0.3 s. It is passed through the (sections, 6)
    filter and averaged between the `edges`, in samples at `rate` Hz, as the EEG is.
    """
    seconds = np.arange(edges[-1]) / rate
    centres = np.arange(0, seconds[-1], 1 / _DESIGN_RATE)
    # White noise that is smoothed by these bumps has a Gaussian autocorrelation.
    bumps = np.exp(-(((seconds[:, None] - centres) / _SMOOTH_SECONDS) ** 2))
    bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
    envelope = np.exp(-(((seconds - _PEAK_SECONDS) / _WIDTH_SECONDS) ** 2) / 2) + _FLOOR
    # A filter takes its first sample as its baseline, so a row of zeros goes before.
    responses = np.pad(envelope[:, None] * bumps, ((1, 0), (0, 0)))
    filtered = make_filter_bank(np.eye(len(centres)), sections).filter().run_whole(responses)[1:]
    binned = np.add.reduceat(filtered, edges[:-1]) / np.diff(edges)[:, None]
    vectors, sizes, _ = np.linalg.svd(binned, full_matrices=False)
    return (vectors * sizes)[:, :_WAVES]
