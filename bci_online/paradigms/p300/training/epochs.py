"""Cutting labelled flashes out of recordings, through the live decoder's gate and filters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bci_online.decoding.trials import count_left_out, describe_left_out
from bci_online.dsp.flashes import segment_means
from bci_online.dsp.gate import SETTLE_SECONDS, describe_fault, find_faults
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError, listing
from bci_online.paradigms.p300.filters import bin_edges, pass_band
from bci_online.paradigms.p300.markers import LabelledFlash, find_flashes
from bci_online.paradigms.p300.training.methods import P300Method
from bci_online.paradigms.p300.training.requirements import require_enough_flashes
from bci_online.signals.channels import channel_key
from bci_online.signals.recording import Recording, pick_columns
from bci_online.training.filters import make_filter_bank
from bci_online.training.montage import good_channels, matching_columns
from bci_online.training.onsets import sample_at

_MAX_CHANNEL_CHECKS = 60  # Flashes in each recording at which the channels' quality is checked.
_BLOCK_EPOCHS = 4  # The EEG is filtered in blocks that are as long as so many epochs.
_MIN_PREFERRED = 3  # With fewer of a method's preferred channels, all good channels are used.


@dataclass(frozen=True)
class Binning:
    """How (flashes, bins, channels) epochs were made: by filtering, then averaging in bins."""

    rate: float  # The EEG's sampling rate, in Hz.
    channels: tuple[str, ...]
    sections: Floats  # (sections, 6): the causal band-pass filter.
    edges: Ints  # (bins + 1,): the bins' boundaries, in samples from the flash.

    @property
    def seconds(self) -> Floats:
        """The middle of each bin, in seconds from the flash."""
        return (self.edges[:-1] + self.edges[1:]) / 2 / self.rate


@dataclass(frozen=True)
class FlashEpochs:
    """The clean flashes of a calibration. Every array has one entry per flash.

    "Today's" flashes are those of the recordings being trained on. Flashes from the user's earlier
    recordings help to fit the model, but are never scored.
    """

    data: Floats  # (flashes, bins, channels), in microvolts.
    is_target: NDArray[np.bool_]
    runs: Ints  # The index of the flash's recording; negative for earlier recordings.
    selections: Ints  # Numbered within the run; -1 for flashes with no item.
    times: Floats  # The time of the flash's marker, in seconds.
    binning: Binning


def cut_flashes(
    recordings: Sequence[Recording],
    earlier: Sequence[Recording],
    method: P300Method,
    codes: Mapping[str, str],
    delay: float,
    warnings: list[str],
) -> FlashEpochs:
    """Return the filtered, binned epoch of every labelled flash that the live decoder would use.

    An epoch starts `delay` seconds after its marker. Bad channels and faulty epochs are left out,
    and described in `warnings`. Raise `BciError` if too few flashes remain.
    """
    first = recordings[0]
    runs = dict(enumerate(recordings))
    found = {run: find_flashes(recording.markers, codes) for run, recording in runs.items()}
    for number, older in enumerate(earlier):
        try:
            found[-1 - number] = _earlier_flashes(older, first, codes)
            runs[-1 - number] = older
        except BciError as error:  # A bad earlier file must not stop today's training.
            warnings.append(f"An earlier recording is left out. {error.message}")
    flashes = {run: [flash for flash in found[run] if not flash.left_out] for run in runs}
    edges = bin_edges(method, first.rate)
    placed = {run: _place(runs[run], flashes[run], delay, edges[-1]) for run in runs}
    chosen = _choose_channels(recordings, placed, method, edges[-1], warnings)
    binning = Binning(
        first.rate, tuple(first.channels[i] for i in chosen), pass_band(method, first.rate), edges
    )

    losses = count_left_out(flash.left_out for run in runs for flash in found[run])
    kept: list[tuple[int, LabelledFlash]] = []
    data = np.empty((sum(map(len, placed.values())), len(edges) - 1, len(chosen)))
    for run, recording in runs.items():
        losses["the EEG does not cover the flash"] += len(flashes[run]) - len(placed[run])
        columns = np.array(matching_columns(first, recording))[chosen]
        samples = np.require(pick_columns(recording.samples, columns), np.float64, ["C", "W"])
        faults = find_faults(samples, recording.times, first.rate)
        filtered = _filtered_epochs(samples, faults, [start for _, start in placed[run]], binning)
        for (flash, start), lanes in zip(placed[run], filtered, strict=True):
            reach = max(start - round(SETTLE_SECONDS * first.rate), 0)
            if fault := int(faults[reach : start + edges[-1]].max()):
                losses[describe_fault(fault, binning.channels)] += 1
            else:
                segment_means(lanes, 0, edges, data[len(kept)])
                kept.append((run, flash))
    lost = ""
    if +losses:
        lost = f"Flashes left out: {describe_left_out(losses)}."
        warnings.append(lost)
    require_enough_flashes([(run, flash) for run, flash in kept if run >= 0], lost)
    return FlashEpochs(
        data[: len(kept)],
        np.array([flash.is_target for _, flash in kept]),
        np.array([run for run, _ in kept]),
        np.array([flash.selection for _, flash in kept]),
        np.array([flash.time for _, flash in kept]),
        binning,
    )


def _earlier_flashes(
    older: Recording, first: Recording, codes: Mapping[str, str]
) -> list[LabelledFlash]:
    """Return an earlier recording's flashes by its own codes. Raise if it does not fit `first`."""
    matching_columns(first, older)
    flashes = find_flashes(older.markers, (older.protocol and older.protocol.codes) or codes)
    if not flashes:
        raise BciError("class_missing", f"{older.name} has no labelled flashes.")
    return flashes


def _place(
    recording: Recording, flashes: Sequence[LabelledFlash], delay: float, samples: int
) -> list[tuple[LabelledFlash, int]]:
    """Return each flash whose epoch lies within the EEG, with its first sample, in their order."""
    highest = np.maximum.accumulate(recording.times)
    placed = []
    for flash in flashes:
        start = sample_at(highest, flash.time + delay, recording.rate)
        if start is not None and start + samples <= len(highest):
            placed.append((flash, start))
    return sorted(placed, key=lambda pair: pair[1])


def _choose_channels(
    recordings: Sequence[Recording],
    placed: Mapping[int, list[tuple[LabelledFlash, int]]],
    method: P300Method,
    samples: int,
    warnings: list[str],
) -> list[int]:
    """Return the indices of the good channels, or of the preferred ones if enough are good."""
    first, stretches = recordings[0], []
    for run, recording in enumerate(recordings):
        columns = matching_columns(first, recording)
        for _, start in placed[run][:: len(placed[run]) // _MAX_CHANNEL_CHECKS + 1]:
            span = slice(max(start - samples, 0), start + samples)
            stretches.append(
                (pick_columns(recording.samples[span], columns), recording.times[span])
            )
    good = np.flatnonzero(good_channels(stretches, samples, first, warnings)).tolist()
    if not good:
        raise BciError("no_eeg", "No channel is usable. Check the electrodes, and record again.")
    if method.channels is None:
        return good
    wanted = set(map(channel_key, method.channels))
    preferred = [i for i in good if channel_key(first.channels[i]) in wanted]
    if len(preferred) >= _MIN_PREFERRED:
        return preferred
    warnings.append(f"Too few of {listing(method.channels)} are present, so others are used.")
    return good


def _filtered_epochs(
    samples: Floats, faults: Ints, starts: Sequence[int], binning: Binning
) -> Iterator[Floats]:
    """Yield the (samples, channels) epoch at each of the ascending `starts`, filtered as it is live.

    The recording is filtered a block at a time, so that there is no second copy of all of it.
    """
    lane_filter = make_filter_bank(np.eye(samples.shape[1]), binning.sections).filter()
    length, done = int(binning.edges[-1]), 0
    lanes = np.empty((_BLOCK_EPOCHS * length + length, samples.shape[1]))
    for start in starts:
        while done < start + length:
            block = slice(done, done + _BLOCK_EPOCHS * length)
            lanes[:length], new = lanes[-length:], lanes[length:]
            lane_filter.run(samples[block], faults[block], new, np.empty(len(new)), 0)
            done = block.stop
        yield lanes[len(lanes) - (done - start) :][:length]
