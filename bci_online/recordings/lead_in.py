"""Making up the EEG before an epoch, in which the causal filters settle."""

from functools import cache

import numpy as np

from bci_online.dsp.gate import SETTLE_SECONDS
from bci_online.dsp.kernel import Floats

_MAINS_HERTZ = (50.0, 60.0)
_FIT_SECONDS = 0.2
_FADE_SECONDS = 0.06


def lead_in_samples(rate: float) -> int:
    """Return the length of a lead-in at `rate` Hz.

    It is the time for which a decoder distrusts its filters after a gap, and one sample more. So
    the lead-in is never scored, and the epoch can be scored from its first sample on.
    """
    return round(SETTLE_SECONDS * rate) + 1


def with_lead_in(samples: Floats, rate: float) -> Floats:
    """Return (samples, channels) EEG with a lead-in that continues its level and its hum backwards.

    Without one, the filters would take a single noisy sample as the baseline, and ring with the hum.
    """
    head = samples[: max(round(_FIT_SECONDS * rate), 1)]
    with np.errstate(invalid="ignore", over="ignore"):  # The quality gate names such values.
        lead = _extrapolation(len(head), rate) @ (head - head[0]) + head[0]
    return np.concatenate((lead, samples))


@cache
def _extrapolation(fitted: int, rate: float) -> Floats:
    """Return the (lead-in, fitted) matrix that fits a level and the mains, and continues them."""
    lead = lead_in_samples(rate)
    seconds = np.arange(-lead, fitted) / rate
    # Where the rate is too low for hum, a fast wave keeps the lead-in from passing for a dead channel.
    hertz = [hum if hum < rate / 2 else 0.43 * rate for hum in _MAINS_HERTZ]
    angles = 2 * np.pi * np.outer(seconds, hertz)
    # The filters take the first sample as their baseline, so the hum must start from nothing.
    fade = np.sin(np.pi / 2 * np.minimum((seconds - seconds[0]) / _FADE_SECONDS, 1)) ** 2
    waves = fade[:, None] * np.hstack((np.sin(angles), np.cos(angles)))
    terms = np.column_stack((np.ones(len(seconds)), waves))
    return terms[:lead] @ np.linalg.pinv(terms[lead:], rcond=0.05)
