"""Counting EEG once. A trial and its copy, on either side of a split, make any labels look right."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing
from bci_online.model.signature import Signature, start_times
from bci_online.signals.channels import channel_key
from bci_online.signals.landmarks import WIDE_BAND, Match, covered_seconds
from bci_online.signals.recording import Marker, Recording

REPEATED = "BAD_repeated"  # Trials and flashes under this annotation are left out.

_MAX_SHARED = 0.5  # A recording that shares more than this with those before it is a copy.
_MIN_EXACT_SECONDS = 0.5
_EXACT_KEY_SAMPLES = 8
_ROWS_AT_ONCE = 2048  # So many stay in the processor's cache while each column is read.
_MIN_LANDMARKS_A_SECOND = 2.0
_EDGE_SECONDS = 1.0  # Landmarks place the ends of a copy only this well.


def count_once(
    recordings: Sequence[Recording],
    signature: Signature,
    warnings: list[str],
    optional_from: int | None = None,
) -> list[Recording]:
    """Return the recordings, with a `BAD_repeated` annotation wherever their EEG has come before.

    Args:
        recordings: In order of precedence: the first copy of any stretch is the one that counts.
        signature: `Signature.of(recordings)`.
        warnings: Gains a line for each recording that is changed or left out.
        optional_from: From this index on, a recording that is a copy is left out with a warning.

    Raises:
        BciError: If most of any other recording is in those before it.
    """
    starts = start_times(recordings)
    matches = [
        Match(start + _EDGE_SECONDS, stop - _EDGE_SECONDS, shift)
        for start, stop, shift in signature.repeats()
    ]
    matches += _exact_repeats(recordings, starts, signature)
    places = np.searchsorted(starts, [match.start for match in matches], "right") - 1
    fingerprints = [each.fingerprint() for each in recordings] if len(recordings) > 1 else [""]
    counted = []
    for number, recording in enumerate(recordings):
        own = [matches[i] for i in np.flatnonzero(places == number)]
        sources = np.searchsorted(starts, [m.start + m.shift for m in own], "right") - 1
        foreign = [match for match, source in zip(own, sources, strict=True) if source != number]
        first_copy = fingerprints.index(fingerprints[number])
        others = sorted({*sources.tolist(), first_copy} - {number})
        names = [recordings[other].name for other in others]
        seconds = len(recording.samples) / recording.rate
        if first_copy < number or covered_seconds(foreign) > _MAX_SHARED * seconds:
            cause = f"{recording.name} holds the same EEG as {listing(names)}"
            if optional_from is None or number < optional_from:
                raise BciError(
                    "repeated_recording",
                    f"{cause}, which would flatter the score. Give each recording once.",
                )
            warnings.append(f"{cause}, so it is left out.")
            continue
        if own:
            where = listing(names + ["an earlier part of itself"] * (number in sources))
            warnings.append(
                f"About {max(covered_seconds(own), 1):.0f} s of {recording.name} hold the same EEG "
                f"as {where}. That EEG counts once: trials in the copy are marked bad."
            )
            recording = _annotated(recording, own, starts[number])
        counted.append(recording)
    return counted


def _annotated(recording: Recording, matches: Sequence[Match], origin: float) -> Recording:
    markers = list(recording.markers)
    for match in matches:
        samples = ((np.array(match[:2]) - origin) * recording.rate).astype(int)
        start, stop = recording.times.take(samples, mode="clip").tolist()
        markers.append(Marker(start, REPEATED, stop - start))
    return replace(recording, markers=sorted(markers, key=lambda marker: marker.time))


def _exact_repeats(
    recordings: Sequence[Recording], starts: Floats, signature: Signature
) -> Iterator[Match]:
    """Find copies that are too short for landmarks, such as one trial, if their samples are equal."""
    keys = np.concatenate([_sample_keys(recording) for recording in recordings])
    ordered = np.sort(keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return
    times = np.concatenate(
        [t + np.arange(len(r.samples)) / r.rate for t, r in zip(starts, recordings, strict=True)]
    )
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True, equal_nan=False)
    lags = np.arange(len(keys)) - firsts[kinds]
    bounds = np.flatnonzero(np.diff(lags, prepend=-1, append=-1))
    begins, ends = bounds[:-1], bounds[1:] - 1
    long = (lags[begins] > 0) & (times[ends] - times[begins] >= _MIN_EXACT_SECONDS)
    every = [trace.landmarks()[0] * WIDE_BAND.tick for trace in signature.traces]
    for begin, end in zip(begins[long], ends[long], strict=True):
        start, stop = float(times[begin]), float(times[end])
        # Flat stretches and test signals repeat too, but have no landmarks.
        found = max(np.ptp(np.searchsorted(landmarks, (start, stop))) for landmarks in every)
        if found >= max(_MIN_LANDMARKS_A_SECOND * (stop - start), 2):
            shift = float(times[begin - lags[begin]]) - start
            # Starting a little late keeps a trial that ends just where its copy begins.
            yield Match(start + _MIN_EXACT_SECONDS / 5, stop, shift)


def _sample_keys(recording: Recording) -> Floats:
    """Return a number for each sample that sums up it and the next few; NaN at the very end."""
    random = np.random.default_rng(0)
    rows, keys = np.zeros(len(recording.samples)), np.zeros(len(recording.samples))
    weights = random.uniform(1, 2, len(recording.channels))
    by_name = np.argsort([channel_key(label) for label in recording.channels])
    with np.errstate(all="ignore"):
        # Not a matrix product, whose rounding may depend on where in the array a row lies.
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            for weight, column in zip(weights, by_name, strict=True):
                rows[some] += weight * recording.samples[some, column]
        rows = np.pad(rows, (0, _EXACT_KEY_SAMPLES), constant_values=np.nan)
        for lag in range(_EXACT_KEY_SAMPLES):
            keys += np.sqrt(lag + np.pi) * rows[lag : lag + len(keys)]
    return keys
