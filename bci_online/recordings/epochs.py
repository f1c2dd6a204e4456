"""Reading epochs as a recording: MNE's objects and files, and plain arrays.

The epochs are laid end to end, each with a marker at its cue that lasts to its end. A gap in the
times separates them, so that no filter, window or trial of a decoder spans two.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.decoding.markers import marker_key
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError
from bci_online.recordings.contents import Contents
from bci_online.recordings.epoch_overlaps import join_overlaps
from bci_online.recordings.lead_in import lead_in_samples, with_lead_in
from bci_online.signals.arrays import real_array
from bci_online.signals.recording import Marker
from bci_online.speller.markers import END, Flash, Select, read_selection_marker

_MIN_GAP_SECONDS = 0.5
_MAX_GAP_SECONDS = 60.0

ORDER_UNKNOWN = (
    "The epochs came without their times, so the score takes them to be in the order in which they "
    "were recorded. If they were shuffled, it cannot tell the classes from drift."
)


def read_epochs_file(path: Path) -> Contents:
    """Read an MNE `-epo.fif` file."""
    import mne

    return epochs_contents(mne.read_epochs(path, verbose="error"))


def epochs_contents(epochs: Any) -> Contents:
    """Return the contents of an MNE Epochs object, with its events' names as the markers."""
    epochs = loaded(epochs)
    names = {code: name for name, code in reversed(epochs.event_id.items())}
    onsets = event_seconds(epochs)
    contents, cues = _laid_out(
        epochs.get_data(copy=False, verbose="error"),
        epochs.info["sfreq"],
        epochs.ch_names,
        [names.get(code, str(code)) for code in epochs.events[:, 2].tolist()],
        float(epochs.times[0]),
        onsets if has_times(epochs.events[:, 0]) else None,
    )
    return replace(
        contents,
        types=channel_types(epochs),
        units=["V"] * len(epochs.ch_names),
        markers=contents.markers + _selection_markers(epochs.annotations, onsets, cues, contents),
        aliases={marker_key(name): str(code) for code, name in names.items()},
    )


def array_contents(
    X: Any,
    sfreq: float,
    ch_names: Sequence[str],
    labels: Sequence[Any],
    tmin: float = 0.0,
    onsets: Floats | None = None,
) -> Contents:
    """Return the contents of an (n_epochs, n_channels, n_times) array, in a unit that is not known.

    Each of the `labels` becomes its epoch's marker. `tmin` is the time of an epoch's first sample,
    and `onsets` are the times of the cues in their recording, both in seconds. Without `onsets`,
    the epochs are taken to be in time order.
    """
    return _laid_out(X, sfreq, ch_names, labels, tmin, onsets)[0]


def loaded(epochs: Any) -> Any:
    """Return MNE Epochs with their samples in memory. Loading drops bad epochs, so it takes a copy."""
    if epochs.preload:
        return epochs
    import mne

    with mne.use_log_level("error"):
        return epochs.copy().load_data()


def event_seconds(epochs: Any) -> Floats:
    """Return the (epochs,) times of the events. They count the samples from before any resampling."""
    return epochs.events[:, 0] / np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0]


def has_times(samples: Ints) -> bool:
    """Tell whether events' samples are times. An `EpochsArray`'s are often just 0, 1, 2 and so on."""
    return len(samples) < 2 or bool(np.any(np.diff(samples) != 1))


def channel_types(epochs: Any) -> list[str]:
    """Return the type of each channel of MNE Epochs, or `bad` for one that is marked so."""
    types = epochs.get_channel_types()
    if "eeg" not in types:  # MNE's `create_info` calls every channel misc unless it is told.
        types = ["" if kind == "misc" else kind for kind in types]
    bad = epochs.info["bads"]
    return ["bad" if name in bad else t for name, t in zip(epochs.ch_names, types, strict=True)]


def cue_row(tmin: float, sfreq: float, n_times: int) -> int:
    """Return the index of an epoch's sample at its cue. Raises `BciError` if there is none."""
    row = round(-tmin * sfreq) if math.isfinite(tmin) else n_times
    if row < 0:
        raise BciError(
            "bad_epochs",
            f"The epochs begin {tmin:g} s after their cues, but a live decoder starts at the cue. Cut "
            "them with tmin=0 or earlier. If they do begin at the cue, call "
            "epochs.shift_time(0, relative=False).",
        )
    if row >= n_times - 1:
        raise BciError(
            "bad_epochs",
            f"The epochs hold no EEG after their cues: they have {n_times} samples from {tmin:g} s on.",
        )
    return row


def _laid_out(
    X: Any,
    sfreq: float,
    ch_names: Sequence[str],
    labels: Sequence[Any],
    tmin: float,
    onsets: Floats | None,
) -> tuple[Contents, Floats]:
    """Return the contents, and the (epochs,) time of each epoch's cue in them."""
    data = np.asarray(real_array(X, "The epochs"), np.float64)
    if data.shape[:-1] != (len(labels), len(ch_names)):
        raise BciError(
            "bad_epochs",
            f"The epochs have shape {data.shape}. With these labels and channel names, it must be "
            f"({len(labels)}, {len(ch_names)}, n_times).",
        )
    if not len(data):
        raise BciError("no_eeg", "It holds no epochs. If all were rejected, see epochs.drop_log.")
    cue, lead = cue_row(tmin, sfreq, data.shape[2]), lead_in_samples(sfreq)
    # The row of each epoch's lead-in if they were as far apart as in their recording.
    wanted = np.arange(len(data)) if onsets is None else np.round(onsets * sfreq).astype(np.int64)
    stretches = join_overlaps(data.transpose(0, 2, 1))
    stretches.sort(key=lambda stretch: min((wanted[epoch], epoch) for epoch in stretch.starts))
    pieces, rows, cues = [], list[Any](), np.empty(len(data))
    start = shift = 0
    for stretch in stretches:
        first = next(iter(stretch.starts))
        if rows:
            gaps = np.round(np.array([_MIN_GAP_SECONDS, _MAX_GAP_SECONDS]) * sfreq).astype(int)
            start = int(np.clip(wanted[first] + shift, *(rows[-1][-1] + 1 + gaps)))
        shift = start - wanted[first]
        pieces.append(with_lead_in(stretch.samples, sfreq))
        rows.append(start + np.arange(len(pieces[-1])))
        for epoch, row in stretch.starts.items():
            cues[epoch] = (start + lead + row + cue) / sfreq
    seconds = (data.shape[2] - cue) / sfreq
    markers = [
        Marker(t, str(label), seconds) for t, label in zip(cues.tolist(), labels, strict=True)
    ]
    contents = Contents(
        np.concatenate(pieces),
        sfreq,
        list(ch_names),
        [],
        [],
        markers,
        stamps=np.concatenate(rows) / sfreq,
        warnings=[ORDER_UNKNOWN] * (onsets is None),
        markers_chosen=True,
        epoched=True,
    )
    return contents, cues


def _selection_markers(
    annotations: Any, onsets: Floats, cues: Floats, contents: Contents
) -> list[Marker]:
    """Return the `select` and `end` annotations around epochs whose events are `flash` markers.

    MNE keeps a recording's annotations with its epochs. Each is moved to where its flashes now are.
    """
    assert contents.stamps is not None
    if annotations is None or not any(
        isinstance(read_selection_marker(marker.text), Flash) for marker in contents.markers
    ):
        return []
    order, period = np.argsort(onsets, kind="stable"), 1 / contents.rate
    onsets, cues = onsets[order], cues[order]
    ends = np.append(-np.inf, contents.stamps[:-1][np.diff(contents.stamps) > 2 * period])
    selects, closings = {}, {}
    for onset, text in zip(annotations.onset.tolist(), annotations.description, strict=True):
        following = int(onsets.searchsorted(onset - period))
        if isinstance(read_selection_marker(text), Select) and following < len(cues):
            # A selection that began before a long gap would be refused.
            after_gap = ends[ends.searchsorted(cues[following]) - 1] + period
            time = max(cues[following] - max(onsets[following] - onset, period), after_gap)
            selects[following] = Marker(float(time), str(text))
        elif marker_key(text) == END and (before := int(onsets.searchsorted(onset + period))):
            closings[before] = Marker(float(cues[before - 1] + period / 2), END)
    return [*selects.values(), *closings.values()]
