"""Recordings that are given in memory: arrays, MNE's objects, and recordings already read."""

import mne
import numpy as np
import pytest

from bci_online.errors import BciError
from bci_online.recordings.sources import as_recording, each_recording
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Marker, Recording

NAMES = ["C3", "Cz", "C4"]
EEG = np.random.default_rng(0).normal(0, 10, (2000, 3))  # Microvolts at 100 Hz.


def make_raw(first_samp=0, dated=False):
    stim = np.zeros(len(EEG))
    stim[[500, 900, 1300, 1700]] = [1, 2, 1, 2]
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.c_[EEG * 1e-6, stim].T, info, first_samp, verbose="error")
    raw.set_meas_date(1e9 if dated else None)
    return raw.set_annotations(mne.Annotations([6], [2], ["BAD_blink"]))


@pytest.mark.parametrize("samples", [EEG, EEG.T, EEG.T * 1e-6, EEG.tolist()])
def test_an_array_is_read_either_way_round_and_in_volts(samples):
    before = np.array(samples)
    recording = Recording.from_array(samples, 100, NAMES, [(3, "right", 2), (1.5, 7)])
    np.testing.assert_allclose(recording.samples, EEG)
    assert recording.markers == [Marker(1.5, "7"), Marker(3, "right", 2)]
    assert not np.shares_memory(recording.samples, samples)
    np.testing.assert_array_equal(samples, before)


def test_an_array_takes_mne_events_and_annotations_and_names_those_outside():
    events = np.array([[150, 0, 1], [9000, 0, 2]])
    recording = Recording.from_array(EEG, 100, np.array(["C3", "-", "ECG"]), events, "uV")
    assert (recording.channels, recording.markers) == (("C3",), [Marker(1.5, "1")])
    assert "ECG" in recording.warnings[0] and "2 at 90 s" in recording.warnings[1]
    annotations = mne.Annotations([2], [4], ["left"])
    assert Recording.from_array(EEG, 100, NAMES, annotations).markers == [Marker(2, "left", 4)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": ["C3", "C4"]}, r"2 channel names.*\(2000, 3\).*Give 3 names"),
        ({"samples": EEG.reshape(2, 1000, 3)}, "EpochsArray"),
        ({"samples": EEG * 1j}, "complex"),
        ({"samples": [[1, 2, 3], [1]]}, "different lengths"),
        ({"samples": EEG * 1e-6, "unit": "uV"}, "cannot be EEG"),
        ({"unit": "V"}, "cannot be EEG"),
        ({"unit": "furlong"}, "not a unit"),
        ({"rate": 0.004}, "rate: it must be at least 50"),
        ({"rate": None}, "Give the rate"),
        ({"markers": [("left", 2.0)]}, "Marker 1 is"),
        ({"markers": [(float("nan"), "left")]}, "Marker 1 is"),
        ({"markers": [(500, "left")]}, "left at 500 s.*seconds"),
    ],
)
def test_a_wrong_array_is_refused_with_its_cause(change, message):
    with pytest.raises(BciError, match=message):
        Recording.from_array(**{"samples": EEG, "rate": 100, "channels": NAMES} | change)


@pytest.mark.parametrize("dated", [False, True])
def test_a_cropped_and_joined_raw_gives_what_its_file_gives(tmp_path, dated):
    raw = make_raw(first_samp=777, dated=dated)
    raw.info["bads"] = ["Cz"]
    raw = mne.concatenate_raws([raw.copy().crop(4, 9.99), raw.copy().crop(12)], verbose="error")
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    lazy = mne.io.read_raw_fif(tmp_path / "a_raw.fif", verbose="error")
    before = raw.get_data().copy()
    for source in (raw, lazy, str(tmp_path / "a_raw.fif")):
        recording = as_recording(source)
        assert recording.channels == ("C3", "C4")
        np.testing.assert_allclose(recording.samples, np.r_[EEG[400:1000], EEG[1200:]][:, [0, 2]])
        assert [(round(m.time, 3), m.text) for m in recording.markers] == [
            (1, "1"), (2, "BAD_blink"), (5, "2"), (6, "BAD boundary"), (7, "1"), (11, "2"),
        ]  # fmt: skip
    np.testing.assert_array_equal(raw.get_data(), before)
    assert not lazy.preload and raw.info["bads"] == ["Cz"]


@pytest.mark.parametrize("own_markers", [True, False])
def test_events_that_count_from_before_a_crop_keep_their_places(tmp_path, own_markers):
    raw = make_raw().pick(NAMES).set_annotations(mne.Annotations([9, 13, 17], 0, ["a", "b", "c"]))
    annotations = raw.crop(2 if own_markers else 8).annotations.copy()
    annotations.save(tmp_path / "events.txt")
    if not own_markers:
        raw.set_annotations(None)
    expected = np.array([9, 13, 17]) - raw.first_time
    for events in (annotations, tmp_path / "events.txt", [(time, "a") for time in expected]):
        recording = as_recording(raw, FileOverrides(events=events))
        np.testing.assert_allclose([marker.time for marker in recording.markers], expected)


def test_events_that_could_count_from_either_start_get_a_warning():
    raw = make_raw().pick(NAMES).crop(2)
    recording = as_recording(raw, FileOverrides(events=[(9, "a"), (13, "b")]))
    assert [marker.time for marker in recording.markers if marker.text == "a"] == [9]
    assert any("begins at 2 s" in warning for warning in recording.warnings)
    late = Recording.from_array(EEG[1500:], 100, NAMES, mne.Annotations([4, 17], 0, "a"), "uV")
    assert "pass the Raw itself" in late.warnings[-1]


def test_a_raw_whose_channels_were_given_no_type_is_eeg():
    raw = mne.io.RawArray(EEG.T * 1e-6, mne.create_info(NAMES, 100), verbose="error")
    first, second = each_recording([raw, raw])
    assert first.channels == tuple(NAMES) and first.name != second.name


def test_overrides_apply_to_a_recording_that_was_already_read():
    recording = Recording.from_array(EEG, 100, NAMES, [(4, "left", 2)])
    assert as_recording(recording) is recording
    changed = as_recording(recording, FileOverrides(channels="C4,C3", rate=200, unit="V"))
    np.testing.assert_array_equal(changed.samples, EEG[:, [2, 0]])
    assert changed.markers == [Marker(2, "left", 1)] and changed.times[200] == 1
    with pytest.raises(BciError, match="from_array"):
        list(each_recording(EEG))
