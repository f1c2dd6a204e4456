"""Simulated runs as MNE's objects."""

from functools import cache

import mne
import numpy as np

from bci_online.paradigms.p300.markers import labelled_flashes
from bci_online.paradigms.ssvep.markers import find_selections
from tests.paradigms.ssvep.support import looking
from tests.support.signals import simulated_run, spelled


def as_raw(recording, markers=None):
    info = mne.create_info(list(recording.channels), recording.rate, "eeg")
    raw = mne.io.RawArray(recording.samples.T * 1e-6, info, verbose="error")
    onsets, texts = zip(*(marker[:2] for marker in markers or recording.markers), strict=True)
    return raw.set_annotations(mne.Annotations(onsets, 0, texts))


def cut(recording, markers, tmax, tmin=0.0, baseline=None):
    raw = as_raw(recording, markers)
    return mne.Epochs(raw, tmin=tmin, tmax=tmax, baseline=baseline, preload=True, verbose="error")


def names(epochs):
    by_code = {code: name for name, code in epochs.event_id.items()}
    return np.array([by_code[code] for code in epochs.events[:, 2]])


@cache
def imagined(seed, tmin=0.0):
    run = simulated_run(seed, trials=12)
    return run, cut(run, [m for m in run.markers if m.text in ("left", "right")], 4.0, tmin)


@cache
def flashed(seed, tmin=0.0):
    run = spelled(seed, [3, 17, 30, 8], rounds=4, strength=1.5)
    flashes = labelled_flashes(run.markers, {})
    markers = [(f.time, "Target" if f.is_target else "NonTarget") for f in flashes]
    return run, cut(run, markers, 1.0, tmin)


@cache
def flickered(seed, tmin=0.0):
    run = looking([0, 1, 2, 2, 0, 1, 1, 0, 2, 0, 2, 1], "flicker 9:0 13:0.25 17:0.5", seed, 0.8)
    markers = [(s.onset, f"{s.frequency:g}") for s in find_selections(run.markers)]
    return run, cut(run, markers, 1.5, tmin)
