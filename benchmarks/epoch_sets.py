"""The accuracy cases as MNE Raws with one annotation a trial, from which epochs can be cut."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mne

from bci_online.paradigms.p300.markers import labelled_flashes
from bci_online.paradigms.ssvep.markers import find_selections
from bci_online.signals.recording import Recording
from benchmarks.cases import Case, Files, load_cases, read

Trials = list[tuple[float, str]]  # Each one's time in seconds, and its label.


def imagined(recording: Recording, case: Case) -> Trials:
    """Return the imagery trials. Cases differ in their movements, so the labels are their markers."""
    return [(m.time, m.text) for m in recording.markers if m.text in case.classes]


def flashed(recording: Recording, case: Case) -> Trials:
    """Return the flashes, under MOABB's names for them."""
    flashes = labelled_flashes(recording.markers, case.classes)
    return [(flash.time, "Target" if flash.is_target else "NonTarget") for flash in flashes]


def flickered(recording: Recording, case: Case) -> Trials:
    """Return the attended selections, each named by its frequency and any phase."""
    attended = [s for s in find_selections(recording.markers) if s.frequency and not s.left_out]
    return [(s.onset, s.flicker.text.split()[1 + int(s.target)]) for s in attended]


@dataclass(frozen=True)
class EpochSet:
    """A group of cases, with the length of its epochs in seconds."""

    title: str
    paradigm: str
    group: str
    seconds: float
    trials: Callable[[Recording, Case], Trials]

    def splits(self, data: Path) -> list[tuple[Case, Files, Files]]:
        """Return each case with the files that train and test in its first fold."""
        cases = load_cases(data, self.paradigm)
        return [(case, *case.folds[0]) for case in cases if case.group == self.group]

    def raw(self, path: Path, case: Case) -> mne.io.RawArray:
        """Return a file's EEG in volts, with the trials that it covers as annotations."""
        recording = read(path)
        info = mne.create_info(list(recording.channels), recording.rate, "eeg")
        raw = mne.io.RawArray(recording.samples.T * 1e-6, info)
        covered = [t for t in self.trials(recording, case) if t[0] + self.seconds < raw.times[-1]]
        onsets, labels = zip(*covered, strict=True)
        return raw.set_annotations(mne.Annotations(onsets, 0, labels))

    def epochs(self, raw: mne.io.RawArray) -> mne.Epochs:
        """Return the unfiltered epochs of `raw`, from each cue on."""
        last = self.seconds - 1 / raw.info["sfreq"]
        return mne.Epochs(raw, tmin=0, tmax=last, baseline=None, preload=True)


IMAGERY = EpochSet("Imagery, PhysioNet, 4 s", "imagery", "same-day", 4.0, imagined)
PANEL = EpochSet("P300, panel, 1 s", "p300", "panel", 1.0, flashed)
LEDS = EpochSet("SSVEP, LEDs, 3 s", "ssvep", "leds", 3.0, flickered)
KEYPAD = EpochSet("SSVEP, keypad, 1 s", "ssvep", "keypad", 1.0, flickered)
