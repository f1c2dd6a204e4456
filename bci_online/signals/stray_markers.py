"""Noticing markers that lie outside their EEG, as when they are stamped on another clock."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing
from bci_online.signals.recording import Marker

_MAX_OFFSET_SECONDS = 10.0
_STRAY = "markers are stamped far"


@contextmanager
def naming_stray_markers(warnings: Sequence[str]) -> Iterator[None]:
    """Add any warning about stray markers to a refusal, since they are its likely cause."""
    try:
        yield
    except BciError as error:
        if stray := next((warning for warning in warnings if _STRAY in warning), None):
            raise type(error)(error.code, f"{error.message} {stray}") from error
        raise


def events_within(markers: Sequence[Marker], end: float, warnings: list[str]) -> list[Marker]:
    """Return a user's events that lie in a recording of `end` seconds, and name the others.

    Raises BciError if none does.
    """
    inside = [m for m in markers if m.time <= end and m.time + m.seconds >= 0]
    outside = [m for m in markers if not (m.time <= end and m.time + m.seconds >= 0)]
    named = listing((f"{m.text} at {m.time:.10g} s" for m in outside), 4)
    if outside and not inside:
        raise BciError(
            "bad_events",
            f"No event lies within the recording's {end:.1f} s: {named}. Check that they belong to "
            "it, and that their times are seconds from its first sample.",
        )
    if outside:
        warnings.append(
            f"{len(outside)} of {len(markers)} events lie outside the recording's {end:.1f} s, and "
            f"are left out: {named}."
        )
    return inside


def stray_marker_warnings(markers: Sequence[Marker], times: Floats, origin: float) -> list[str]:
    """Return a warning if many markers lie far outside the EEG, and otherwise nothing.

    Both count seconds from the first sample, whose own stamp in the file is `origin`.
    """
    stamps = np.array([marker.time for marker in markers])
    sides = {
        "ahead of": stamps[stamps > times[-1] + _MAX_OFFSET_SECONDS],
        "behind": stamps[stamps < times[0] - _MAX_OFFSET_SECONDS],
    }
    return [
        f"{len(stray)} of {len(stamps)} {_STRAY} {side} the EEG, and have none: the "
        f"markers' clock reads {origin + stray.min():.1f} to {origin + stray.max():.1f} s, and the "
        f"EEG's clock {origin + times[0]:.1f} to {origin + times[-1]:.1f} s. Unless the EEG was "
        "cut short, record again with both on one clock."
        for side, stray in sides.items()
        if len(stray) > len(stamps) / 4
    ]
