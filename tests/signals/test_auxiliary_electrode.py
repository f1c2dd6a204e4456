"""Renaming channels with --channels, and naming a Muse's auxiliary input."""

import numpy as np
import pytest

from bci_online.errors import BciError
from bci_online.recordings.read import read_recording
from bci_online.signals.channels import find_eeg
from bci_online.signals.overrides import Overrides
from tests.support import vendor_files as made

MUSE = ["TP9", "AF7", "AF8", "TP10"]
FIVE = "TP9,AF7,AF8,TP10,POz"


def found(labels, channels):
    eeg = find_eeg(len(labels), labels, [], Overrides(channels=channels).channels)
    return dict(zip(eeg.columns, eeg.labels, strict=True))


@pytest.mark.parametrize(
    ("others", "channels", "expected"),
    [
        (["Right AUX"], FIVE, {4: "POz"}),
        (["Right AUX"], "right aux = POz", {4: "POz"}),
        (["Right AUX"], "TP9,AF7,AF8,TP10,Right AUX=POz", {4: "POz"}),
        (["Right AUX"], "Right AUX=POz,TP9,AF7,AF8,TP10", {4: "POz"}),
        (["AUX_RIGHT", "AUX_LEFT", "Battery"], FIVE, {4: "POz"}),
        (["AUX_RIGHT", "AUX_LEFT"], "AUX_LEFT=Oz", {5: "Oz"}),
        (["Battery", "AUX_1", "AUX_2"], "AUX_1=O1,AUX_2=O2", {5: "O1", 6: "O2"}),
        (["Right AUX"], "Right AUX=-", {}),
        (["POz"], "Right AUX=POz,Left AUX=-", {4: "POz"}),  # It was renamed before it was saved.
    ],
)
def test_an_auxiliary_input_joins_the_eeg_under_its_new_name(others, channels, expected):
    assert found([*MUSE, *others], channels) == dict(enumerate(MUSE)) | expected


def test_plain_labels_beside_a_rename_pick_channels_and_a_dash_drops_one():
    labels = [*MUSE, "Right AUX"]
    assert found(labels, "TP10,Right AUX=Oz") == {3: "TP10", 4: "Oz"}
    assert found(labels, "AF7=-,AF8=-") == {0: "TP9", 3: "TP10"}
    assert found(["C3", "C4"], "C3=C4,C4=C3") == {0: "C4", 1: "C3"}
    assert found(["ch=1", "ch=2"], "ch=1,ch=2") == {0: "ch=1", 1: "ch=2"}


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ("AUX=POz", "the channels are TP9"),
        ("Right AUX=", "its new name"),
        ("=POz", "its label"),
        ("Right AUX=TP9", "share a label"),
        ("Right AUX=POz,Right AUX=Oz", "twice"),
    ],
)
def test_a_bad_rename_is_refused(channels, cause):
    with pytest.raises(BciError, match=cause):
        found([*MUSE, "Right AUX"], channels)


def test_another_amplifiers_aux_is_neither_offered_nor_taken_for_a_name_too_many():
    labels = ["C3", "Cz", "C4", "Pz", "AUX1", "Trigger"]
    assert len(find_eeg(6, labels, [], None).notes) == 1
    with pytest.raises(BciError, match="5 names for 6 channels"):
        found(labels, "C3,Cz,C4,Pz,Oz")


@pytest.mark.parametrize(
    ("text", "column"),
    [(made.muse_lsl(), 4), (made.mind_monitor(), 12), (made.brainflow(8, 256), 4)],
    ids=["muse-lsl", "Mind Monitor", "BrainFlow"],
)
def test_each_programs_file_offers_the_input_and_gives_it_in_microvolts(text, column, tmp_path):
    (path := tmp_path / "muse.csv").write_text(text, "utf-8")
    plain = read_recording(path)
    [hint] = [warning for warning in plain.warnings if "auxiliary input" in warning]
    assert len(plain.channels) == 4
    for channels in (FIVE, hint.rpartition("--channels ")[2].strip('".')):
        named = read_recording(path, Overrides(channels=channels))
        assert named.channels[4:] == ("POz",) and named.markers == plain.markers
        np.testing.assert_allclose(named.samples[:, 4], made.EEG[:, column], atol=0.01)
        np.testing.assert_array_equal(named.samples[:, :4], plain.samples)
