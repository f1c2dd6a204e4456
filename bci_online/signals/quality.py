"""Judging each channel's signal quality, for the status and for `inspect`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bci_online.dsp.gate import find_faults
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import listing
from bci_online.signals.units import typical_change

Verdict = Literal["good", "flat", "not_finite", "noisy"]

_NOISY_RATIO = 10.0
_MAX_CHANGE_MICROVOLTS = 3000.0  # Per sample. Only a detached electrode changes so much.
_MAX_EXTRA_SPOILED_SHARE = 0.2
_VERDICT_TEXTS = {
    "flat": "Flat or at the rail",
    "not_finite": "Not a number",
    "noisy": "Very noisy",
}


@dataclass(frozen=True)
class ChannelQuality:
    """One channel's verdict, and the size of its signal."""

    label: str
    verdict: Verdict
    change_microvolts: float  # The median change from one sample to the next.


def noisy_channels(changes: Floats) -> NDArray[np.bool_]:
    """Mark the channels that change over ten times as much as the median channel that is not flat.

    `changes` is each channel's `typical_change`, shape (channels,). A loose electrode looks so.
    """
    live = changes[changes > 0]
    return changes > (_NOISY_RATIO * np.median(live) if len(live) else np.inf)


def channel_faults(samples: Floats, times: Floats, rate: float, last: int) -> Ints:
    """Return each channel's worst fault code in the `last` samples, or 0, shape (channels,).

    `samples` is (samples, channels) in microvolts. The quality gate judges each channel on its own.
    """
    if not find_faults(samples, times, rate)[-last:].any():
        return np.zeros(samples.shape[1], np.int64)
    faults = np.array(
        [find_faults(column[:, None], times, rate)[-last:].max() for column in samples.T]
    )
    return np.where(faults > 0, faults + np.arange(len(faults)), 0)


def persistently_bad_channels(spoiled: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the channels that spoil far more trials than the best channel does, shape (channels,).

    `spoiled` is (trials, channels). The limit is a fifth of the trials more than the best channel.
    """
    shares = spoiled.mean(axis=0)
    return shares > shares.min() + _MAX_EXTRA_SPOILED_SHARE


def judge_channels(samples: Floats, labels: Sequence[str]) -> list[ChannelQuality]:
    """Give each channel a verdict, from microvolts of shape (samples, channels)."""
    changes = typical_change(samples)
    finite = np.all(np.isfinite(samples), axis=0)
    noisy = noisy_channels(changes) | (changes > _MAX_CHANGE_MICROVOLTS)
    # A coarse but live channel can have a median change of zero, so count the changes instead.
    moves = (samples[1:] != samples[:-1]).sum(axis=0) > 0.1 * len(samples)
    verdicts: list[Verdict] = [
        "not_finite"
        if not finite[i]
        else "flat"
        if not moves[i]
        else "noisy"
        if noisy[i]
        else "good"
        for i in range(len(labels))
    ]
    return [
        ChannelQuality(label, verdict, float(f"{change:.3g}"))
        for label, verdict, change in zip(labels, verdicts, changes, strict=True)
    ]


def describe_quality(channels: Sequence[ChannelQuality]) -> list[str]:
    """Return one sentence for each kind of fault that is present, naming its channels."""
    return [
        f"{words}: {listing(labels)}."
        for verdict, words in _VERDICT_TEXTS.items()
        if (labels := [channel.label for channel in channels if channel.verdict == verdict])
    ]
