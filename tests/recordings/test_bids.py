"""BIDS folders, and the tables that apply to a recording in one."""

import shutil

import numpy as np
import pytest

from bci_online.dialects.translator import translated
from bci_online.errors import BciError
from bci_online.operations.inputs import read_for_training
from bci_online.recordings.sources import as_recording, list_sources
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Marker, Recording
from bci_online.study.plan import plan_study
from tests.support.files import save
from tests.support.fuzz import mutations, survives

RUN = "sub-01/ses-a/eeg/sub-01_ses-a_task-mi_run-{}_{}"
EVENTS = (
    "onset\tduration\ttrial_type\tvalue\tsample\n"
    "2.0\t3\tleft\t1\t200\n6.0\t3\tright\t2\t600\n10.0\tn/a\tleft\t1\t1000\nn/a\t3\tright\t2\t1400\n"
)
CHANNELS = (
    "name\ttype\tunits\tstatus\n"
    "C3\tEEG\tµV\tgood\nCz\tEEG\tV\tbad\nC4\tEEG\tn/a\tn/a\nFp1\tVEOG\tV\tgood\n"
)
TRIALS = [Marker(2, "left", 3), Marker(6, "right", 3), Marker(10, "left"), Marker(14, "right", 3)]
EEG = np.random.default_rng(0).normal(0, 10, (2000, 4))


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    own = [(2, "T1"), (6, "T2"), (10, "T1"), (14, "T2"), (17, "T1"), (18, "pause")]
    recording = Recording.from_array(EEG, 100, ["C3", "Cz", "C4", "Fp1"], own)
    return save(recording, tmp_path_factory.mktemp("bids") / "a.edf")


@pytest.fixture
def put(tmp_path, edf):
    def put(name, text=None):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(edf.read_bytes() if text is None else text.encode())
        return path

    return put


def test_a_recording_takes_its_tables_and_no_event_counts_twice(put, tmp_path):
    file = put(RUN.format(1, "eeg.edf"))
    put(RUN.format(1, "events.tsv"), EVENTS)
    put(RUN.format(1, "channels.tsv"), CHANNELS)
    for source in (file, *file.parents[:4]):
        recording = as_recording(source)
        assert recording.markers == [*TRIALS, Marker(18, "pause")]
        assert recording.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.samples, EEG[:, [0, 2]], atol=0.01)
    assert "Left out as marked bad: Cz." in recording.warnings
    by_own_names = translated(recording, {"t1": "up", "t2": "down"})
    assert [m.text for m in by_own_names.markers[:4]] == ["t1", "t2", "t1", "t2"]
    assert as_recording(file, keep=["Cz"]).channels == ("C3", "Cz", "C4")
    assert as_recording(file, FileOverrides(events="none")).markers[0].text == "T1"
    assert as_recording(file, FileOverrides(rate=200)).markers[1] == Marker(3, "right", 1.5)


def test_the_nearest_table_that_applies_is_used(put, tmp_path):
    file = put(RUN.format("01", "eeg.edf"))
    for number, name in enumerate(
        ["task-mi", "sub-01/sub-01_task-mi", "sub-01/ses-a/sub-01_ses-a", RUN.format(1, "")[:-1]]
    ):
        put(f"{name}_events.tsv", f"onset\tduration\ttrial_type\n1\t0\tlevel{number}\n")
        put(RUN.format(2, "events.tsv"), EVENTS)
        assert [m.text for m in as_recording(file).markers if "level" in m.text] == [
            f"level{number}"
        ]
    put("sub-01/ses-a/eeg/sub-01_task-mi_channels.tsv", CHANNELS)
    put("sub-01/ses-a/eeg/sub-01_ses-a_channels.tsv", CHANNELS)
    with pytest.raises(BciError, match="Several tables"):
        as_recording(file)
    outside = put("copies/sub-01_task-mi_eeg.edf")
    assert as_recording(outside).markers[0].text == "T1"


@pytest.mark.parametrize(
    ("rows", "texts"),
    [
        ("value\n2\t0\t7\n6\t0\t8\n10\t0\t7\n14\t0\t8", ["7", "8"]),
        ("trial_type\tvalue\n2\t0\tn/a\t7\n6\t0\tn/a\t8\n10\t0\tn/a\t7\n14\t0\tn/a\t8", ["7", "8"]),
        (
            "trial_type\tvalue\n2\t0\tcue\t7\n6\t0\tcue\t8\n10\t0\tcue\t7\n14\t0\tcue\t8",
            ["cue/7", "cue/8"],
        ),
        ("hand\n2\t0\tleft\n6\t0\tright", ["T1", "T2"]),
        ("trial_type\n", ["T1", "T2"]),
    ],
)
def test_the_value_or_the_files_own_marker_stands_in_for_a_name(put, rows, texts):
    put(RUN.format(1, "events.tsv"), f"onset\tduration\t{rows}")
    markers = as_recording(put(RUN.format(1, "eeg.edf"))).markers
    assert [m.text for m in markers if m.time < 7] == texts


def test_the_files_markers_stay_where_the_table_tells_less(put):
    rows = "".join(f"{time}\t0\tcue\t5\n" for time in (2, 6, 10, 14)) + "18\t1\tBAD_noise\t9\n"
    put(RUN.format(1, "events.tsv"), f"onset\tduration\ttrial_type\tvalue\n{rows}")
    recording = as_recording(put(RUN.format(1, "eeg.edf")))
    assert [m.text for m in recording.markers[:4]] == ["cue", "T1", "cue", "T2"]
    assert recording.aliases == {"cue": "5"} and recording.markers[-1].text == "BAD_noise"


def test_a_folder_gives_its_runs_or_names_the_choices(put, tmp_path):
    runs = [put(RUN.format(number, "eeg.edf")) for number in (2, 10)]
    put("derivatives/clean/" + RUN.format(2, "eeg.edf"))
    assert list_sources(tmp_path) == runs
    with pytest.raises(BciError, match=r"2 recordings: .*run-2_eeg.edf, .*run-10_eeg.edf"):
        as_recording(tmp_path)
    put("sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.edf")
    put("sub-02/eeg/sub-02_task-mi_eeg.edf")
    for path, message in {
        "": "2 subjects: sub-01, sub-02",
        "sub-01": "2 tasks: task-mi, task-rest. Choose one, as in .*sub-01.task-mi",
        "task-mi": "2 subjects: .*task-mi_sub-01",
        "sub-03": "no recording of sub-03. It has sub-01, sub-02",
        "derivatives": "holds no BIDS recording",
    }.items():
        with pytest.raises(BciError, match=message):
            list_sources(tmp_path / path)
    assert list_sources([tmp_path / "sub-01/task-mi", tmp_path / "task-mi_sub-01"]) == runs * 2
    assert as_recording(tmp_path / "sub-01/run-02").name == str(runs[0])


def test_runs_with_different_bad_channels_train_together(put, tmp_path):
    for number, bad in enumerate(["Cz", "Fp1"]):
        put(RUN.format(number, "eeg.edf"))
        put(RUN.format(number, "channels.tsv"), f"name\ttype\tunits\tstatus\n{bad}\tEEG\tV\tbad\n")
    recordings, _ = read_for_training(tmp_path, None, {})
    assert [recording.channels for recording in recordings] == [("C3", "C4")] * 2


def test_the_table_gives_the_names_and_units_that_a_file_lacks(put, tmp_path):
    put("sub-01_channels.tsv", "name\ttype\tunits\nC3\tEEG\tmV\nC4\tEEG\tuV\n")
    np.save(tmp_path / "sub-01_eeg.npy", EEG[:, :2] * [1e-3, 1])
    recording = as_recording(tmp_path / "sub-01_eeg.npy", FileOverrides(rate=100))
    assert recording.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.samples, EEG[:, :2])


@pytest.mark.parametrize("events", ["", 'events = "{name}.csv"', 'events = "tables/{name}.csv"'])
def test_a_studys_job_follows_the_tables_content_and_not_its_place(put, tmp_path, events):
    file = put("one/" + RUN.format(1, "eeg.edf"))
    name = "one/task-mi_events.tsv" if not events else file.with_suffix(".csv")
    table = put(f"one/tables/{file.stem}.csv" if "tables" in events else name, EVENTS)
    put("one/study.toml", f'{events}\n[[people]]\nname = "sam"\ntrain = "sub-01"')
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    [job], [moved] = (plan_study(tmp_path / folder / "study.toml") for folder in ("one", "two"))
    assert job.train[0].path == str(file) and job.key == moved.key
    assert as_recording(file, job.overrides).markers[0] == TRIALS[0]
    table.write_text(EVENTS.replace("left", "feet"))
    assert plan_study(tmp_path / "one/study.toml")[0].key != job.key


@pytest.mark.parametrize(("name", "text"), [("events", EVENTS), ("channels", CHANNELS)])
def test_a_damaged_table_gives_a_recording_or_one_message(put, tmp_path, name, text):
    np.save(tmp_path / "sub-01_eeg.npy", EEG)
    for damaged in mutations(text.encode(), 60):
        (tmp_path / f"sub-01_{name}.tsv").write_bytes(damaged)
        with survives(damaged):
            recording = as_recording(tmp_path / "sub-01_eeg.npy", FileOverrides(rate=100))
            assert np.isfinite([(m.time, m.seconds) for m in recording.markers]).all()
