"""Why a trial may not count. Training, evaluation and the live count share these causes."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from bci_online.decoding.markers import VOID_ALL, marker_key
from bci_online.dsp.kernel import Floats, Ints, kernel
from bci_online.errors import BciError, listing
from bci_online.signals.recording import Marker

VOIDED = "voided"
MARKED_BAD = "marked bad"
DOUBLED = "repeated at the same moment"
CONTRADICTED = "two classes at the same moment"

_MAX_REMEMBERED = 512  # So that an endless selection takes no more memory or time.


class RepeatDetector:
    """Tells a new event from a second marker for a recent one, in any order of arrival.

    Two markers are one event if their keys are equal and their times are within `seconds`.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._hashes = np.zeros(_MAX_REMEMBERED, np.int64)
        self._times = np.full(_MAX_REMEMBERED, np.inf)
        self._count = 0

    def is_repeat(self, key: Hashable, time: float) -> bool:
        """Return whether this event has been seen. If it has not, remember it."""
        if _holds(self._hashes, self._times, self._count, hash(key), float(time), self._seconds):
            return True
        row = self._count % _MAX_REMEMBERED
        self._hashes[row], self._times[row] = hash(key), time
        self._count += 1
        return False


@kernel
def _holds(
    hashes: Ints, times: Floats, count: int, wanted: int, time: float, seconds: float
) -> bool:
    found = False
    for row in range(min(count, len(hashes))):
        found |= hashes[row] == wanted and abs(times[row] - time) <= seconds
    return found


# Files round their times, and a trial that ends just at a join must not seem to span it.
_ROUNDING_SECONDS = 0.0005


class BadSpans:
    """The stretches of a recording that annotations such as `BAD_blink` mark as unusable.

    As in MNE, these are the markers whose text starts with "bad", in any case. `claimed` are
    markers that the user has given another meaning.
    """

    def __init__(self, markers: Iterable[Marker], claimed: Iterable[str] = ()) -> None:
        keys = set(map(marker_key, claimed))
        self._spans = [
            (marker.time, marker.time + marker.seconds)
            for marker in markers
            if is_bad_annotation(marker.text) and marker_key(marker.text) not in keys
        ]

    def overlap(self, start: float, stop: float) -> bool:
        """Return whether any of them touches the time from `start` to `stop`, in seconds."""
        start, stop = start + _ROUNDING_SECONDS, stop - _ROUNDING_SECONDS
        return any(begins < stop and ends > start for begins, ends in self._spans)


def judge_one_moment(labels: Sequence[Hashable]) -> list[str | None]:
    """Return why each label of a single moment is left out, or None for the one that counts."""
    if len(set(labels)) > 1:
        return [CONTRADICTED] * len(labels)
    return [DOUBLED if number else None for number in range(len(labels))]


def is_bad_annotation(text: str) -> bool:
    """Return whether MNE would take this marker as the start of a bad stretch."""
    return marker_key(text).startswith("bad")


def after_void_all(markers: Sequence[Marker]) -> Sequence[Marker]:
    """Return the markers that follow the last `void all`, or all of them if there is none."""
    voids = [i for i, marker in enumerate(markers) if marker_key(marker.text) == VOID_ALL]
    return markers[voids[-1] + 1 :] if voids else markers


def count_left_out(causes: Iterable[str | None]) -> Counter[str]:
    """Count how often each cause occurs, passing over the trials that have none."""
    return Counter(cause for cause in causes if cause)


def describe_left_out(counts: Mapping[str, int]) -> str:
    """Return a list such as "voided (4), marked bad (1)", the commonest cause first."""
    return listing(f"{cause} ({n})" for cause, n in (+Counter(counts)).most_common())


def no_trial_counts(left_out: Mapping[str, int]) -> BciError:
    """Return the error for recordings whose every trial is left out."""
    return BciError(
        "too_few_trials",
        f"No trial is left to score. Left out: {describe_left_out(left_out)}. "
        "Give another recording.",
    )
