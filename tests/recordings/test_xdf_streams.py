"""XDF files with two headsets, or with a stream that was recorded twice."""

import json

import numpy as np
import pytest

from bci_online import BciError
from bci_online.recordings.read import read_recording
from bci_online.signals.overrides import FileOverrides
from bci_online.study.plan import plan_study
from tests.recordings.test_xdf import EEG, TIMES, chunk, header, samples
from tests.support.commands import invoke
from tests.support.files import save

OTHER_EEG = EEG[::-1]
CUES = 501 + np.arange(15) * 1.9


def stream(number, name, source, times, rows):
    kind, count, rate, values = (
        ("Markers", 1, 0, "string") if isinstance(rows[0], str) else ("EEG", 2, 100, "double64")
    )
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{values}</channel_format>"
        f"<source_id>{source}</source_id></info>"
    )
    return chunk(2, number, xml.encode()) + samples(number, times, rows)


def write(tmp_path, *streams):
    parts = [stream(number, *facts) for number, facts in enumerate(streams, 1)]
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(parts))
    return tmp_path / "a.xdf"


@pytest.fixture
def two_people(tmp_path):
    return write(
        tmp_path,
        ("Muse", "sam-1", TIMES, EEG),
        ("Muse", "kim-2", TIMES[:2000], OTHER_EEG[:2000]),
        ("Game", "game-1", CUES, ["left"] * 15),
        ("Quiz", "", CUES[:5], ["right"] * 5),
    )


@pytest.mark.parametrize("name", ["Cues", "Relayed cues"])
@pytest.mark.parametrize("part", [slice(15), slice(7, 15)])
def test_markers_recorded_twice_count_once(tmp_path, name, part):
    texts = ["left", "right", "left"] * 5
    copies = ("Cues", "c", CUES[:12], texts[:12]), (name, "c", CUES[part] + 0.002, texts[part])
    recording = read_recording(write(tmp_path, ("EEG", "", TIMES, EEG), *copies))
    assert [marker.text for marker in recording.markers] == texts
    assert "counted once" in recording.warnings[0]


@pytest.mark.parametrize("parts", [((0, 3000), (0, 3000)), ((0, 2000), (900, 3000))])
@pytest.mark.parametrize("wanted", [None, "Muse"])
def test_eeg_recorded_twice_counts_once(tmp_path, parts, wanted):
    copies = [("Muse", "", TIMES[a:b] + a * 1e-6, EEG[a:b]) for a, b in parts]
    recording = read_recording(write(tmp_path, *copies), FileOverrides(stream=wanted))
    np.testing.assert_array_equal(recording.samples, EEG)
    assert "Each sample is used once" in recording.warnings[0]
    assert not any("people" in warning for warning in recording.warnings)


@pytest.mark.parametrize(("source", "length"), [("a", 2500), ("b", 1500)])
def test_only_the_same_device_is_joined_after_a_restart(tmp_path, source, length):
    parts = ("Muse", "a", TIMES[:1000], EEG[:1000]), ("Muse", source, TIMES[1500:], EEG[1500:])
    assert len(read_recording(write(tmp_path, *parts)).times) == length


def test_two_headsets_are_never_chosen_between_in_silence(two_people):
    eeg, markers = read_recording(two_people).warnings[:2]
    assert all(word in eeg for word in ("sam-1", "kim-2", "--stream"))
    assert all(word in markers for word in ("Game", "Quiz", "--markers"))


@pytest.mark.parametrize(("wanted", "markers"), [("kim-2", "Quiz"), ("KIM-2", "quiz"), ("2", "4")])
def test_streams_are_chosen_by_name_or_id(two_people, wanted, markers):
    recording = read_recording(two_people, FileOverrides(stream=wanted, markers=markers))
    np.testing.assert_array_equal(recording.samples, OTHER_EEG[:2000])
    assert [marker.text for marker in recording.markers] == ["right"] * 5
    assert not any("stream" in warning for warning in recording.warnings)
    assert read_recording(two_people, FileOverrides(markers="none")).markers == []


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"stream": "Muse"}, "several streams called 'Muse'.*sam-1.*kim-2"),
        ({"stream": "Crown"}, "no stream 'Crown'.*sam-1.*kim-2"),
        ({"markers": "Muse"}, "no stream 'Muse'.*Game.*Quiz"),
    ],
)
def test_a_wrong_choice_is_answered_with_the_choices(two_people, choice, message):
    with pytest.raises(BciError, match=message):
        read_recording(two_people, FileOverrides(**choice))


def test_another_headsets_markers_are_not_ours(tmp_path):
    path = write(
        tmp_path,
        ("Cap", "", TIMES, EEG),
        ("Cap 2", "", TIMES, OTHER_EEG),
        ("Cap-markers", "", [501], ["left"]),
        ("Cap 2-markers", "", [502], ["right"]),
    )
    for name, text in (("Cap", "left"), ("Cap 2", "right")):
        assert [m.text for m in read_recording(path, FileOverrides(stream=name)).markers] == [text]


def test_other_formats_have_no_streams_to_choose(later_run, tmp_path):
    recording = read_recording(save(later_run, tmp_path / "a.edf"), FileOverrides(stream="Muse"))
    assert "not an XDF file" in recording.warnings[0]


def test_chosen_markers_are_not_joined_by_a_trigger_channel(tmp_path):
    triggered = np.column_stack([EEG, np.arange(3000) // 10 % 30 == 5])
    (tmp_path / "a.xdf").write_bytes(
        b"XDF:"
        + header(1, "EEG", 100, ["C3", "C4", "Trigger"])
        + samples(1, TIMES, triggered)
        + stream(2, "Cues", "", [501], ["left"])
    )
    for markers, count in ((None, 11), ("Cues", 1), ("none", 0)):
        recording = read_recording(tmp_path / "a.xdf", FileOverrides(markers=markers))
        assert len(recording.markers) == count


def test_commands_and_studies_take_the_choice(two_people, tmp_path):
    result = invoke("inspect", two_people, "--stream", "kim-2", "--markers", "Quiz", "--json")
    facts = json.loads(result.stdout)
    assert (facts["samples"], facts["markers"]) == (2000, {"right": 5})
    (tmp_path / "s.toml").write_text(
        'markers = "Quiz"\n[[people]]\nname = "kim"\ntrain = "a.xdf"\nstream = 2'
    )
    [job] = plan_study(tmp_path / "s.toml")
    assert len(read_recording(two_people, job.overrides).times) == 2000
    assert job.overrides.markers == "Quiz"
