"""Checking the arrays of samples and of markers that a user hands over."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import BciError
from bci_online.signals.triggers import code_text

_MARKER_FORMS = (
    "Give each as (seconds, text) or (seconds, text, duration), or give MNE's Annotations or its "
    "array of events."
)


def real_array(values: Any, what: str) -> NDArray[Any]:
    """Return `values` as an array of real numbers. `what` names them in an error."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise BciError("bad_array", f"{what} have rows of different lengths.") from error
    if array.dtype.kind not in "fiu":
        kind = "complex numbers" if array.dtype.kind == "c" else "text or other objects"
        raise BciError("bad_array", f"{what} must be real numbers, but they hold {kind}.")
    return array


def samples_by_channels(values: Any, count: int) -> NDArray[Any]:
    """Return an array of `count` channels as (samples, channels), whichever way round it is."""
    array = real_array(values, "The samples")
    array = array[:, None] if array.ndim == 1 and count == 1 else array
    if array.ndim != 2:
        cure = " For epochs, use MNE's EpochsArray." * (array.ndim == 3)
        raise BciError(
            "bad_array",
            f"The samples have the shape {array.shape}. Give (samples, channels) or "
            f"(channels, samples).{cure}",
        )
    if count not in array.shape:
        raise BciError(
            "bad_channels",
            f"There are {count} channel names, but the samples have the shape {array.shape}. "
            f"Give {min(array.shape)} names, with '-' for a channel to leave out.",
        )
    array = array if array.shape[1] == count else array.T
    if len(array) < 2:
        raise BciError("no_eeg", "The array holds fewer than two samples of each channel.")
    return array


def is_mne_events(values: Any) -> bool:
    """Tell whether `values` is an array of whole numbers with MNE's shape, (events, 3)."""
    return isinstance(values, np.ndarray) and values.dtype.kind in "iu" and values.shape[1:] == (3,)


def marker_rows(markers: Any, rate: float, first_sample: int = 0) -> list[tuple[float, str, float]]:
    """Return each marker's time in seconds from the first sample, its text and its duration.

    `markers` holds tuples, or is MNE's Annotations or its array of events. That array counts the
    recording's first sample as `first_sample`.
    """
    if is_mne_events(markers):
        return [((int(row) - first_sample) / rate, str(code), 0.0) for row, _, code in markers]
    if isinstance(markers, str | Mapping) or not isinstance(markers, Iterable):
        raise BciError("bad_events", f"The markers are not a list. {_MARKER_FORMS}")
    return [_marker_row(marker, number) for number, marker in enumerate(markers, 1)]


def _marker_row(marker: Any, number: int) -> tuple[float, str, float]:
    if isinstance(marker, Mapping):  # As MNE's Annotations yield them.
        marker = [marker.get(key) for key in ("onset", "description", "duration")]
    parts = list(marker) if isinstance(marker, tuple | list | np.ndarray) else []
    if len(parts) in (2, 3):
        time, text, seconds = [*parts, 0.0][:3]
        if _is_finite(time) and _is_finite(seconds) and seconds >= 0:
            if isinstance(text, str):
                return float(time), str(text), float(seconds)
            if _is_finite(text):
                return float(time), code_text(text), float(seconds)
    raise BciError("bad_events", f"Marker {number} is {marker!r:.60}. {_MARKER_FORMS}")


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
