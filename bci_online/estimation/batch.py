"""Checking the epochs that a classifier is given, and bringing them to microvolts."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from mne import BaseEpochs
from sklearn.utils import check_array

from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError
from bci_online.recordings.epochs import (
    array_contents,
    channel_types,
    cue_row,
    event_seconds,
    has_times,
    loaded,
)
from bci_online.signals.channels import find_eeg, match_channels
from bci_online.signals.overrides import MAX_RATE, MIN_RATE, same_rate
from bci_online.signals.recording import Recording
from bci_online.signals.units import scale_to_microvolts, typical_change

_MICROVOLTS_IN_A_VOLT = 1e6


@dataclass(frozen=True)
class Batch:
    """Epochs as the user gave them. Only MNE's objects fill the fields after `data`."""

    data: Floats  # (epochs, channels, samples)
    rate: float | None = None
    channels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    tmin: float | None = None
    onsets: Floats | None = None  # (epochs,): the cues' times in their recording, in seconds.
    codes: Ints | None = None  # (epochs,): the events' codes.
    event_names: dict[int, str] | None = None

    @classmethod
    def of(cls, X: Any) -> Self:
        """Take an array, MNE Epochs, or the list of Epochs into which scikit-learn splits them."""
        parts = [X] if isinstance(X, BaseEpochs) else X
        if isinstance(parts, list | tuple) and parts and isinstance(parts[0], BaseEpochs):
            return cls._of_mne([loaded(part) for part in parts])
        data = check_array(
            X, ensure_2d=False, allow_nd=True, ensure_all_finite=False, input_name="X"
        )
        if data.ndim != 3 or 0 in data.shape:
            raise BciError(
                "bad_epochs",
                f"X has shape {data.shape}. Reshape your data to (n_epochs, n_channels, n_times), "
                "or give MNE Epochs.",
            )
        return cls(np.asarray(data, np.float64))

    @classmethod
    def _of_mne(cls, parts: Sequence[Any]) -> Self:
        first = parts[0]
        for part in parts:
            if part.ch_names != first.ch_names or not np.array_equal(part.times, first.times):
                raise BciError("bad_epochs", "The Epochs in X differ in their channels or times.")
        if not sum(map(len, parts)):
            raise BciError("bad_epochs", "X holds no epochs. See epochs.drop_log.")
        onsets = [event_seconds(part) for part in parts]
        if max(map(len, parts)) > 1:  # These are whole runs, each on a clock of its own.
            starts = np.cumsum([0.0, *(own.max(initial=0) + 60 for own in onsets[:-1])])
            onsets = [start + own for start, own in zip(starts, onsets, strict=True)]
        return cls(
            np.concatenate([part.get_data(copy=False, verbose="error") for part in parts]),
            float(first.info["sfreq"]),
            tuple(first.ch_names),
            tuple(channel_types(first)),
            float(first.times[0]),
            np.concatenate(onsets) if all(has_times(p.events[:, 0]) for p in parts) else None,
            np.concatenate([part.events[:, 2] for part in parts]),
            {code: name for part in parts for name, code in reversed(part.event_id.items())},
        )


@dataclass(frozen=True)
class InputFormat:
    """What a classifier's training epochs were like, by which all later ones are read."""

    rate: float  # In Hz.
    tmin: float  # The time of an array's first sample, in seconds from the cue.
    given: tuple[str, ...]  # The name of each channel of an array.
    columns: tuple[int, ...]  # Those that are EEG.
    channels: tuple[str, ...]  # Their labels in the model.
    factor: float  # To microvolts.
    usual_change: float  # The median change from one sample to the next, in microvolts.
    notes: tuple[str, ...]

    @classmethod
    def of(cls, batch: Batch, sfreq: Any, ch_names: Any, tmin: Any) -> Self:
        """Find the format of training epochs, from them and from a classifier's parameters."""
        rate = batch.rate if sfreq is None else sfreq
        if not (isinstance(rate, Real) and MIN_RATE <= float(rate) <= MAX_RATE):
            raise BciError(
                "bad_rate",
                f"sfreq is {rate!r}. Give the sampling rate, from {MIN_RATE:g} to {MAX_RATE:g} Hz.",
            )
        _check_rate(batch, float(rate))
        if not isinstance(tmin, Real):
            raise BciError("bad_epochs", f"tmin is {tmin!r}. Give seconds, such as 0 or -0.5.")
        names = _channel_names(batch, ch_names)
        eeg = find_eeg(batch.data.shape[1], names, batch.types, None)
        some = batch.data[:: len(batch.data) // 100 + 1, list(eeg.columns)]
        samples = np.concatenate(some.transpose(0, 2, 1))
        factor = float(
            scale_to_microvolts(samples, [""] * some.shape[1], None, float(rate)).factors[0]
        )
        return cls(
            float(rate),
            float(tmin) if batch.tmin is None else batch.tmin,
            tuple(names) or eeg.labels,
            eeg.columns,
            eeg.labels,
            factor,
            factor * _size(samples),
            eeg.notes,
        )

    def microvolts(self, batch: Batch, wanted: Sequence[str]) -> tuple[Floats, int]:
        """Return the (epochs, samples, channels) of the `wanted` channels, and the cue's sample.

        The unit is that of training, unless an epoch's own size shows volts for microvolts or the
        reverse. No other epoch has a say in that.
        """
        _check_rate(batch, self.rate)
        columns = [self.columns[self.channels.index(label)] for label in wanted]
        if batch.channels and set(batch.channels) & set(self.given):
            names = [self.given[column] for column in columns]
            columns = match_channels(names, self.given, batch.channels, "X")
        elif batch.data.shape[1] != len(self.given):
            raise BciError(
                "bad_epochs",
                f"X has {batch.data.shape[1]} channels, but the classifier was fitted to "
                f"{len(self.given)}.",
            )
        data = self.factor * batch.data[:, columns].transpose(0, 2, 1)
        if not np.isfinite(data).all():
            first = int(np.isfinite(data).all(axis=(1, 2)).argmin())
            raise BciError("bad_epochs", f"X contains NaN or infinity, first in epoch {first}.")
        for epoch in data:
            if (size := _size(epoch)) and self.usual_change:
                steps = np.log(self.usual_change / size) / np.log(_MICROVOLTS_IN_A_VOLT)
                epoch *= _MICROVOLTS_IN_A_VOLT ** np.clip(round(steps), -1, 1)
        tmin = self.tmin if batch.tmin is None else batch.tmin
        return data, cue_row(tmin, self.rate, data.shape[1])

    def recording(self, batch: Batch, markers: Sequence[str]) -> Recording:
        """Return the training epochs as a recording, with one of the `markers` at each cue."""
        data = self.microvolts(batch, self.channels)[0].transpose(0, 2, 1)
        contents = array_contents(data, self.rate, self.channels, markers, self.tmin, batch.onsets)
        assert contents.stamps is not None
        return Recording(
            "X",
            self.rate,
            self.channels,
            contents.samples,
            contents.stamps,
            sorted(contents.markers),
            [*contents.warnings, *self.notes],
            dialect="none",
            epoched=True,
        )


def _check_rate(batch: Batch, rate: float) -> None:
    if batch.rate and not same_rate(batch.rate, rate):
        raise BciError(
            "rate_mismatch",
            f"The Epochs are at {batch.rate:g} Hz, but the classifier is for {rate:g} Hz.",
        )


def _channel_names(batch: Batch, ch_names: Any) -> list[str]:
    if ch_names is None:
        return list(batch.channels)
    names, count = [str(name) for name in np.atleast_1d(ch_names)], batch.data.shape[1]
    if batch.channels and set(names) == set(batch.channels):
        return list(batch.channels)
    if len(names) != count:
        swapped = " Its last two axes seem to be swapped." * (len(names) == batch.data.shape[2])
        raise BciError(
            "bad_channels",
            f"X has shape {batch.data.shape}, so it has {count} channels, but ch_names has "
            f"{len(names)}.{swapped}",
        )
    return names


def _size(samples: Floats) -> float:
    """Return the median change a sample in (samples, channels), over the channels that change."""
    changes = typical_change(samples)
    return float(np.median(changes[changes > 0])) if changes.any() else 0.0
