"""Cutting labelled trials out of recordings, through the live decoder's quality gate."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.decoding.markers import class_names, marker_key
from bci_online.decoding.trials import describe_left_out
from bci_online.dsp.gate import GAP, SETTLE_SECONDS, describe_fault, find_faults
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError, listing
from bci_online.paradigms.imagery.markers import Trial, find_trials
from bci_online.paradigms.imagery.options import MIN_TRIALS, TrainingRequest
from bci_online.paradigms.imagery.params import scored_span
from bci_online.paradigms.imagery.scoring import rest_periods
from bci_online.paradigms.imagery.training.epoch_info import EpochInfo
from bci_online.paradigms.imagery.training.trials import (
    choose_codes,
    choose_trial_seconds,
    require_enough_trials,
)
from bci_online.signals.recording import Protocol, Recording, pick_columns
from bci_online.training.montage import good_channels, matching_columns
from bci_online.training.onsets import sample_at

LEAD_SECONDS = 1.5  # The EEG kept before the scored part, in which the filters settle.
_MIN_SHARE_OF_TRIAL = 0.75  # The epoch of a shorter earlier trial would hold too much rest.
_REBOUND_SECONDS = 1.0  # Skipped at the start of rest, when the rhythms rebound above idle.
_MIN_REST_SECONDS, _MAX_REST_SECONDS = 1.0, 4.0


@dataclass(frozen=True)
class Epochs:
    """The clean trials of a calibration, with their labels.

    "Today's" trials are those of the recordings being trained on. Trials from the user's earlier
    recordings help to fit the model, but are never scored.
    """

    data: Floats  # (trials, samples, channels), as `info` describes.
    labels: Ints  # (trials,): indices into `classes`.
    runs: Ints  # (trials,): the index of each trial's recording; negative for earlier recordings.
    onsets: Floats  # (trials,): the time of each cue in its recording, in seconds.
    info: EpochInfo
    codes: dict[str, str]  # The class of each marker.
    trial_seconds: float
    rest: list[Floats]  # (samples, channels) rest epochs, each with a lead; empty if too few.

    @property
    def classes(self) -> list[str]:
        """The class names, in the order of the labels."""
        return class_names(self.codes)

    @property
    def today(self) -> Floats:
        """The data of today's trials, which are a copy only if there are earlier ones too."""
        return self.data if (self.runs >= 0).all() else self.data[self.runs >= 0]


@dataclass(frozen=True)
class _Cut:
    """One trial's raw samples and stamps, from the start of its lead."""

    samples: Floats
    times: Floats
    label: int
    run: int
    onset: float


def cut_epochs(
    recordings: Sequence[Recording],
    request: TrainingRequest,
    warnings: list[str],
    earlier: Sequence[Recording] = (),
) -> Epochs:
    """Return the trials and rest periods that the live decoder would accept.

    Bad channels and faulty trials are left out, and described in `warnings`. Raise `BciError` if a
    class is left with too few trials.
    """
    first = recordings[0]
    codes = choose_codes(recordings, request, warnings)
    classes = class_names(codes)
    # The trial length is chosen from the cues, so they are first found with the default length.
    cues = [find_trials(run.markers, Protocol(codes, request.rest, None)) for run in recordings]
    seconds = choose_trial_seconds(
        [[trial.cue for trial in run if not trial.left_out] for run in cues],
        request.trial_seconds,
        warnings,
    )
    start, stop = scored_span(seconds, first.rate)
    lead = round(LEAD_SECONDS * first.rate)
    losses = Counter[str]()

    def cut_trials(recording: Recording, run: int, codes: Mapping[str, str]) -> list[_Cut]:
        columns, cuts = matching_columns(first, recording), []
        highest = np.maximum.accumulate(recording.times)
        for trial in _trials_of(recording, classes, codes, seconds, request.rest):
            time, label = trial.request, classes.index(trial.label)
            onset = sample_at(highest, time, first.rate)
            if trial.left_out:
                losses[trial.left_out] += 1
            elif onset is None or onset + stop > len(recording.times):
                losses["the EEG does not cover the trial"] += 1
            else:
                span = slice(max(onset + start - lead, 0), onset + stop)
                samples = pick_columns(recording.samples[span], columns)
                cuts.append(_Cut(samples, recording.times[span], label, run, time))
        return cuts

    cuts = [
        cut for run, recording in enumerate(recordings) for cut in cut_trials(recording, run, codes)
    ]
    good = good_channels([(c.samples, c.times) for c in cuts], stop - start, first, warnings)
    info = EpochInfo(first.rate, tuple(np.array(first.channels)[good].tolist()), lead)
    for number, recording in enumerate(earlier):
        own_codes = (recording.protocol and recording.protocol.codes) or codes
        try:
            _check_earlier(recording, classes, own_codes, seconds)
            cuts += cut_trials(recording, -1 - number, own_codes)
        except BciError as error:  # A bad earlier file must not stop today's training.
            warnings.append(f"An earlier recording is left out. {error.message}")

    kept, data = [], []
    for cut in cuts:
        samples = pick_columns(cut.samples, np.flatnonzero(good))
        epoch = _clean_epoch(samples, cut.times, stop - start, start, info)
        if isinstance(epoch, str):
            losses[epoch] += 1
        else:
            kept.append(cut)
            data.append(epoch)
    lost = ""
    if losses:
        lost = f"Trials left out: {describe_left_out(losses)}."
        warnings.append(lost)
    today = Counter(cut.label for cut in kept if cut.run >= 0)
    require_enough_trials({name: today[i] for i, name in enumerate(classes)}, lost)

    rest = []
    if request.rest:
        for recording in recordings:
            columns = np.array(matching_columns(first, recording))[good]
            rest += _rest_epochs(recording, columns, request.rest, info)
        if len(rest) < MIN_TRIALS:
            warnings.append(
                f"Rest is not learnt: that takes {MIN_TRIALS} clean periods of '{request.rest}' of "
                f"{_REBOUND_SECONDS + _MIN_REST_SECONDS:g} s or more, and there are {len(rest)}."
            )
            rest = []
    labels, runs = np.array([cut.label for cut in kept]), np.array([cut.run for cut in kept])
    onsets = np.array([cut.onset for cut in kept])
    return Epochs(np.stack(data), labels, runs, onsets, info, codes, seconds, rest)


def _trials_of(
    recording: Recording,
    classes: list[str],
    codes: Mapping[str, str],
    seconds: float,
    rest: str | None = None,
) -> list[Trial]:
    """Return a recording's trials of `classes`, however it spells their names."""
    known = {marker_key(name): name for name in classes}
    codes = {code: known.get(marker_key(name), name) for code, name in codes.items()}
    codes = {name: name for name in classes} | codes
    rest = rest or (recording.protocol.rest if recording.protocol else None)
    trials = find_trials(recording.markers, Protocol(codes, rest, seconds))
    return [trial for trial in trials if trial.label in classes]


def _check_earlier(
    recording: Recording, classes: list[str], codes: Mapping[str, str], seconds: float
) -> None:
    """Raise unless an earlier recording has trials like today's."""
    if not _trials_of(recording, classes, codes, seconds):
        raise BciError("class_missing", f"{recording.name} has no trial of {listing(classes)}.")
    own_seconds = recording.protocol and recording.protocol.trial_seconds
    if own_seconds and own_seconds < _MIN_SHARE_OF_TRIAL * seconds:
        raise BciError(
            "bad_trials",
            f"The trials of {recording.name} last {own_seconds:g} s, and today's {seconds:g} s.",
        )


def _rest_epochs(recording: Recording, columns: Ints, rest: str, info: EpochInfo) -> list[Floats]:
    """Return a recording's clean rest epochs, of 1 to 4 s each. A long rest gives several."""
    epochs, rate = [], info.rate
    for begin, end in rest_periods(recording, rest):
        first, last = np.searchsorted(recording.times, [begin + _REBOUND_SECONDS, end])
        for start in range(first, last, round(_MAX_REST_SECONDS * rate)):
            stop = min(start + round(_MAX_REST_SECONDS * rate), last)
            if stop - start >= _MIN_REST_SECONDS * rate:
                span = slice(max(start - info.lead, 0), stop)
                samples = pick_columns(recording.samples[span], columns)
                epochs.append(_clean_epoch(samples, recording.times[span], stop - start, 1, info))
    return [epoch for epoch in epochs if not isinstance(epoch, str)]


def _clean_epoch(
    samples: Floats, times: Floats, scored: int, since_cue: int, info: EpochInfo
) -> Floats | str:
    """Return a (lead + scored, channels) epoch, or the reason why the live decoder would refuse it.

    The last `scored` samples are the scored part, which starts `since_cue` samples after the cue.
    """
    faults = find_faults(samples, times, info.rate)
    settle = round(SETTLE_SECONDS * info.rate)
    fault = int(faults[-(scored + settle) :].max())
    if GAP in faults[-(scored + since_cue - 1) :]:
        fault = GAP
    if fault:
        return describe_fault(fault, info.channels)
    # Live filters restart at a fault. Repeating that sample through the lead does the same.
    clean = samples[np.flatnonzero(faults)[-1] :]
    missing = info.lead + scored - len(clean)
    return np.pad(clean, ((missing, 0), (0, 0)), mode="edge") if missing else clean
