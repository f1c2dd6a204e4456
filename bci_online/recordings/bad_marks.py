"""Turning a format's own marks of unusable EEG into `BAD` markers, which leave trials out."""

import math
from bisect import bisect_right
from dataclasses import replace

from bci_online.recordings.contents import Contents
from bci_online.signals.recording import Marker

JOIN = "BAD boundary"
REJECTED = "BAD_rejected"

# What EEGLAB, MNE and BrainVision call the place where two pieces of EEG were joined.
_JOIN_TEXTS = {"boundary", "edge boundary", "bad boundary", "new segment", "new segment/"}
# From GDF's table of event codes: start of trial, end of trial, and rejection of whole trial.
_TRIAL_START, _TRIAL_END, _TRIAL_REJECTED = "768", "800", "1023"


def is_join(text: str) -> bool:
    """Tell whether a marker stands where two pieces of EEG were joined."""
    return text.casefold() in _JOIN_TEXTS


def mark_joins(contents: Contents) -> Contents:
    """Return the contents with one `BAD boundary` marker at each place where pieces were joined.

    The marker has no duration, so only a trial that spans the join is left out. EEGLAB's own
    duration is that of the EEG that was removed, and its time is half a sample before the join.
    """
    joins = [m for m in contents.markers if is_join(m.text)]
    rows = {math.ceil(m.time * contents.rate - 0.25) for m in joins if 0 < m.time < math.inf} - {0}
    markers = [m for m in contents.markers if not is_join(m.text)]
    markers += [Marker(row / contents.rate, JOIN) for row in sorted(rows)]
    note = f"It was joined from {len(rows) + 1} pieces. A trial that spans a join is left out."
    return replace(contents, markers=markers, warnings=contents.warnings + [note] * bool(rows))


def mark_rejected_trials(contents: Contents, is_gdf: bool = False) -> Contents:
    """Return the contents with a `BAD_rejected` marker over each trial that GDF's code 1023 rejects.

    A trial lasts from its code 768 to its code 800, or else to the next trial. In a file of another
    format, 1023 has that meaning only at the very time of a 768, as in a converted GDF file.
    """
    starts = sorted(m.time for m in contents.markers if m.text == _TRIAL_START)
    ends = sorted([*starts, *(m.time for m in contents.markers if m.text == _TRIAL_END)])
    spans: dict[float, float] = {}
    for marker in (m for m in contents.markers if m.text == _TRIAL_REJECTED):
        begun = bisect_right(starts, marker.time)
        if begun and (is_gdf or starts[begun - 1] == marker.time):
            start = starts[begun - 1]
            following = bisect_right(ends, start)
            end = (
                ends[following] if following < len(ends) else len(contents.samples) / contents.rate
            )
            spans[start] = end - start
        elif is_gdf:
            spans[marker.time] = max(marker.seconds, 1 / contents.rate)
    if not spans:
        return contents
    markers = contents.markers + [Marker(time, REJECTED, length) for time, length in spans.items()]
    note = f"Trials that are marked as rejected (code 1023) are left out: {len(spans)}."
    return replace(contents, markers=markers, warnings=[*contents.warnings, note])
