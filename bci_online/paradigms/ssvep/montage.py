"""Which channels an SSVEP model reads, and how it filters them."""

from collections.abc import Sequence

import numpy as np

from bci_online.decoding.interpolation import InterpolationParams
from bci_online.dsp.design import butterworth, notch
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing
from bci_online.paradigms.ssvep.flicker import MAINS_HERTZ, MAX_HERTZ
from bci_online.paradigms.ssvep.params import MIN_RATE
from bci_online.signals.channels import channel_key, is_electrode
from bci_online.training.places import interpolation_by_place, place

MAX_CHANNELS = 9
_MAX_UNNAMED = 16
_MIN_CHANNELS = 5  # Electrodes that carry no response still help, by measuring the noise.

_PARIETAL_ROW, _BEHIND_THE_EAR = 2.0, ("tp7", "tp8", "tp9", "tp10")
_VISUAL_CORTEX = np.array([0.0, 3.6])  # Between Oz and POz.

_NOTHING_BEHIND = "No electrode is over the back of the head, where the response to flicker is"
_CURE = (
    "Place one at Oz, POz, O1 or O2, and name it with --channels. A Muse's auxiliary electrode is "
    "named with --channels TP9,AF7,AF8,TP10,POz."
)


def _distance(label: str) -> float:
    return float(np.linalg.norm(place(label) - _VISUAL_CORTEX))


def choose_channels(channels: Sequence[str], rate: float, warnings: list[str]) -> list[str]:
    """Return up to nine channels, those nearest the visual cortex, in their own order.

    Raises `BciError` if the rate in Hz is too low, or if no electrode could show a response.
    """
    if rate < MIN_RATE:
        raise BciError(
            "bad_rate",
            f"EEG at {rate:g} Hz is too slow for SSVEP. Raise the rate to {MIN_RATE:g} Hz or more.",
        )
    named = sorted(filter(is_electrode, channels), key=_distance)
    unnamed = [label for label in channels if not is_electrode(label)][:_MAX_UNNAMED]
    behind = [label for label in named if place(label)[1] >= _PARIETAL_ROW]
    if behind:
        chosen = [*behind[:MAX_CHANNELS]]
        chosen += [label for label in named if label not in behind][
            : max(_MIN_CHANNELS - len(chosen), 0)
        ]
    elif unnamed:
        chosen = [*unnamed, *named][:_MAX_UNNAMED]
        warnings.append(
            f"It is not known where {listing(unnamed)} are. SSVEP needs an electrode over the back "
            f"of the head. {_CURE}"
        )
    elif any(channel_key(label) in _BEHIND_THE_EAR for label in named):
        chosen = named[:_MIN_CHANNELS]
        warnings.append(
            f"{_NOTHING_BEHIND}. Those behind the ears pick up a little of it, so expect slow "
            f"answers or none. {_CURE}"
        )
    else:
        raise BciError("bad_channels", f"{_NOTHING_BEHIND}: there are {listing(channels)}. {_CURE}")
    return [label for label in channels if label in chosen]


def expected_shares(channels: Sequence[str]) -> Floats:
    """Return the share of the response's power to expect in each channel. They sum to 1."""
    distances = np.array([_distance(label) if is_electrode(label) else 0.0 for label in channels])
    weights = 1 / (1 + (distances / 3.5) ** 4)
    return weights / weights.sum()


def mains_notches(rate: float) -> Floats:
    """Return the (sections, 6) notches for both mains and their second harmonics, at `rate` Hz."""
    hums = [n * mains for mains in MAINS_HERTZ for n in (1, 2) if n * mains < rate / 2 - 1]
    return np.reshape([notch(hum, 2.0, rate) for hum in hums], (-1, 6))


def wide_band(rate: float) -> Floats:
    """Return the (sections, 6) filter that keeps every harmonic, and drops drift and the mains."""
    high_pass = butterworth(2, 3.0, None, rate)
    low_pass = butterworth(4, None, min(MAX_HERTZ, 0.39 * rate), rate)
    return np.vstack([high_pass, low_pass, mains_notches(rate)])


def default_interpolation(channels: Sequence[str]) -> InterpolationParams | None:
    """Return how to stand in for a faulty channel, from the electrodes' places alone.

    Any channel may go, except one that holds over half of the expected response.
    """
    spare = np.flatnonzero(expected_shares(channels) <= 0.5 + 1e-9).tolist()
    return interpolation_by_place(channels, spare)
