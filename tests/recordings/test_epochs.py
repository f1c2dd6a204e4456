"""MNE Epochs as recordings, for `train`, `decode` and `evaluate` in each paradigm."""

import mne
import numpy as np
import pytest

import bci_online
from bci_online import BciError
from bci_online.dsp.gate import GAP, find_faults
from bci_online.recordings.epoch_overlaps import join_overlaps
from bci_online.recordings.lead_in import lead_in_samples, with_lead_in
from bci_online.recordings.sources import as_recording
from tests.support.epochs import as_raw, cut, flashed, flickered, imagined, names

pytestmark = pytest.mark.filterwarnings("ignore::bci_online.BciWarning")


@pytest.mark.parametrize("tmin", [0, -0.5])
def test_a_file_gives_each_epoch_after_a_gap_with_a_marker_at_its_cue(tmp_path, tmin):
    run, epochs = imagined(1, tmin)
    epochs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    recording = as_recording((tmp_path / "a-epo.fif").rename(tmp_path / "any name.fif"))
    assert [marker.text for marker in recording.markers] == names(epochs).tolist()
    rows = recording.times.searchsorted([m.time - 1e-6 for m in recording.markers])
    assert np.allclose(recording.samples[rows], run.samples[epochs.events[:, 0]])
    assert (find_faults(recording.samples, recording.times, run.rate) == GAP).sum() == len(
        epochs
    ) - 1
    assert np.allclose(np.diff(recording.times[rows]), np.diff(epochs.events[:, 0]) / run.rate)


def test_epochs_that_are_not_loaded_stay_as_they_are_and_bad_channels_are_left_out():
    raw = as_raw(imagined(1)[0])
    raw.info["bads"] = raw.ch_names[:1]
    epochs = mne.Epochs(raw, tmin=0, tmax=1, baseline=None, verbose="error")
    assert as_recording(epochs).channels == tuple(raw.ch_names[1:]) and not epochs.preload


def test_overlapping_epochs_are_joined_in_any_order_and_others_are_not():
    signal = np.random.default_rng(0).normal(size=(1000, 3)).cumsum(axis=0) + 5e3
    starts = np.array([300, 0, 92, 700, 40, 300, 192])
    epochs = np.stack([signal[start : start + 100] for start in starts])
    stretches = join_overlaps((epochs - epochs[:, :1]).astype(np.float32).astype(float))
    assert [s.starts for s in stretches] == [{0: 0, 5: 0}, {1: 0, 4: 40, 2: 92}, {3: 0}, {6: 0}]
    assert np.allclose(stretches[1].samples, signal[:192] - signal[0], atol=1e-4)
    assert len(join_overlaps(np.ones((3, 100, 2)))) == 3


def test_a_lead_in_continues_the_offset_and_the_hum():
    lead = lead_in_samples(250)
    hum = 4e4 + 900 * np.sin(2 * np.pi * 50 * np.arange(-lead, 250) / 250 + 1)[:, None]
    made = with_lead_in(hum[lead:], 250)
    assert made[0] == pytest.approx(4e4) and np.allclose(made[lead // 2 :], hum[lead // 2 :])


@pytest.mark.parametrize("rate", [50, 64, 100, 120, 128, 250, 1000])
def test_the_quality_gate_passes_a_lead_in_at_any_rate(rate):
    eeg = np.random.default_rng(0).integers(-20, 20, (rate, 64)) + 1e5
    samples = with_lead_in(eeg, rate)
    assert not find_faults(samples, np.arange(len(samples)) / rate, rate)[1:].any()


def test_imagery_epochs_train_and_each_gets_an_answer():
    model = bci_online.train(imagined(1)[1], method="csp", classes={1: "up", 2: "down"})
    assert model.usable and model.params.trial_seconds == 4
    test = imagined(2, -0.5)[1]
    result = bci_online.evaluate(model, test)
    assert result["trials"] == len(test) and result["accuracy"] > 0.8
    unlabelled = mne.EpochsArray(test.get_data(), test.info, tmin=-0.5, verbose="error")
    unlabelled.event_id = {"unknown": 9}
    unlabelled.events[:, 2] = 9
    assert sum(d["kind"] == "trial" for d in bci_online.decode(model, unlabelled)) == len(test)
    with pytest.raises(BciError, match=r"last 2.01 s .* the model's trial needs 4 s"):
        bci_online.decode(model, test.copy().crop(0, 2))
    with pytest.raises(BciError, match="begin 1 s after their cues"):
        bci_online.train(test.copy().crop(1, 4))


def test_flash_epochs_train_and_spell_with_the_annotations_that_they_keep():
    model = bci_online.train(flashed(1)[1], "p300")
    run, test = flashed(2)
    result = bci_online.evaluate(model, test)
    assert model.usable and result["flashes"] == len(test) and result["auc"] > 0.85
    raw = as_raw(run)
    events, event_id = mne.events_from_annotations(raw, regexp="flash", verbose="error")
    epochs = mne.Epochs(raw, events, event_id, tmin=-0.1, tmax=0.8, verbose="error")
    assert [decision["item"] for decision in bci_online.decode(model, epochs)] == [3, 17, 30, 8]


def test_ssvep_epochs_are_selections_among_all_the_frequencies():
    epochs, (run, test) = flickered(1)[1], flickered(2)
    model = bci_online.train([epochs[name] for name in epochs.event_id], "ssvep", method="etrca")
    assert model.usable and model.classes == ["9 Hz", "13 Hz", "17 Hz", "none"]
    decisions = bci_online.decode(model, test["13"])
    assert [(d["item"], len(d["scores"])) for d in decisions] == [(1, 4)] * 4
    assert bci_online.evaluate(model, test)["accuracy"] > 0.9
    with pytest.raises(BciError, match=r"'up' .* names no frequency"):
        bci_online.train(cut(run, [(5, "up")], 1), "ssvep")
