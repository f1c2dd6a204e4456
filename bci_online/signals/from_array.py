"""Making a `Recording` from a user's array."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from bci_online.errors import BciError, describe_invalid
from bci_online.signals.arrays import is_mne_events, marker_rows, samples_by_channels
from bci_online.signals.channels import LEAVE_OUT, find_eeg
from bci_online.signals.overrides import Overrides
from bci_online.signals.recording import Marker, Recording
from bci_online.signals.stray_markers import events_within
from bci_online.signals.units import microvolts_in, scale_to_microvolts, typical_change

_MAX_UNIT_ERROR = 1e4  # Only volts taken for microvolts, or the reverse, are this far off.
_TYPICAL_CHANGE = 5.0  # Microvolts, from one sample to the next.


def recording_from_array(
    samples: Any, rate: float, channels: Any, markers: Any, unit: str | None, name: str
) -> Recording:
    """Check the arguments of `Recording.from_array`, and return the recording."""
    try:
        given = Overrides(channels=channels, rate=rate, unit=unit)
    except ValidationError as error:
        raise BciError("bad_array", f"{describe_invalid(error.errors())}.") from error
    if not (given.rate and given.channels):
        raise BciError("bad_array", "Give the rate in Hz, and a name for every channel.")
    values = samples_by_channels(samples, len(given.channels))
    named = [i for i, label in enumerate(given.channels) if label != LEAVE_OUT]
    eeg = find_eeg(len(named), [given.channels[i] for i in named], [], None)
    values = np.ascontiguousarray(values[:, [named[i] for i in eeg.columns]], np.float64)
    if given.unit:
        _check_unit(values, given.unit)
    with np.errstate(over="ignore", invalid="ignore"):  # The quality check names such values.
        scaling = scale_to_microvolts(values, [""] * len(eeg.columns), given.unit, given.rate)
        values *= scaling.factors
    warnings = [*eeg.notes, *scaling.notes]
    rows = marker_rows(() if markers is None else markers, given.rate)
    events = [Marker(time, " ".join(text.split()), seconds) for time, text, seconds in rows]
    events, end = [marker for marker in events if marker.text], len(values) / given.rate
    late = any(marker.time > end for marker in events)
    events = events_within(events, end, warnings)
    if late and (is_mne_events(markers) or hasattr(markers, "onset")):
        warnings.append(
            "MNE's events and annotations count from before a Raw was cropped, but here they count "
            "from the array's first sample. If it was cropped, all are misplaced: pass the Raw itself."
        )
    events.sort(key=lambda marker: marker.time)
    times = np.arange(len(values)) / given.rate
    return Recording(name, given.rate, eeg.labels, values, times, events, warnings)


def _check_unit(values: np.ndarray, unit: str) -> None:
    """Refuse a unit in which the values cannot be EEG."""
    changes = typical_change(values[:10_000]) * microvolts_in(unit)
    size = float(np.median(changes[changes > 0])) if changes.any() else _TYPICAL_CHANGE
    if not 1 / _MAX_UNIT_ERROR < size / _TYPICAL_CHANGE < _MAX_UNIT_ERROR:
        raise BciError(
            "bad_unit",
            f"In {unit}, the samples change by {size:.2g} microvolts from one to the next, which "
            "cannot be EEG. MNE's arrays are in V. Correct the unit, or leave it out.",
        )
