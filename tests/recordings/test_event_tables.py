"""`--events`: a table beside a recording, however it was saved."""

import datetime
from dataclasses import replace

import mne
import numpy as np
import pandas
import pytest
from openpyxl import Workbook

from bci_online.errors import BciError
from bci_online.operations.inputs import read_for_training
from bci_online.recordings.sources import as_recording, each_recording
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Marker, Recording
from tests.support.fuzz import mutations, survives

EEG = np.random.default_rng(0).normal(0, 10, (25_000, 2))  # 100 s at 250 Hz.
RECORDING = Recording.from_array(EEG, 250, ["C3", "C4"], [(3, "T1"), (50, "BAD_blink", 1)], "uV")
TIMES, LABELS = [1.5, 12, 40.5, 61, 90], ["left", "right", "left", "left", "right"]
CODES = ["1", "2", "1", "1", "2"]


def table(header, row):
    """Return a table with a `row` for each event, in which {s}, {ms} and {n} are its time."""
    rows = [
        row.format(
            s=s, comma=str(s).replace(".", ","), ms=round(s * 1000), n=round(s * 250), end=s + 4,
            clock=f"{int(s // 60)}:{s % 60:04.1f}", label=label, code=code, i=i,
        )
        for i, (s, label, code) in enumerate(zip(TIMES, LABELS, CODES, strict=True), 1)
    ]  # fmt: skip
    return "\n".join([header] * bool(header) + rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, recording=RECORDING, name="events.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return as_recording(recording, FileOverrides(events=tmp_path / name))

    return read


def events_of(recording):
    return [
        (round(t, 6), text, round(s, 6)) for t, text, s in recording.markers if text != "BAD_blink"
    ]


def expected(seconds=0, labels=LABELS):
    return [(time, label, seconds) for time, label in zip(TIMES, labels, strict=True)]


@pytest.mark.parametrize(
    ("header", "row", "seconds", "guessed"),
    [
        ("onset,duration,trial_type", "{s},4,{label}", 4, False),
        ("sep=;\r\nLabel;ONSET;Duration\r", "{label};{comma};3,5\r\n;;\r", 3.5, False),
        ("Subject,12\nSaved at some time\n\ntime,class,notes", '{s},{label},"a, b\nc"', 0, False),
        ('"Onset (ms)"\t"Event"\t"Duration"', '{ms}\t"{label}"\t4000', 4, True),
        ("sample,duration,marker", "{n},4,{label}", 4, True),
        ("sample,duration (s),marker", "{n},4,{label}", 4, False),
        ("onset;label\nms;", "{ms:,};{label}", 0, True),
        ("start|end|condition", "{s}|{end}|{label}", 4, False),
        ("time,label", "{clock},{label}", 0, False),
        ("time,label", "{ms} ms,{label}", 0, False),
        ("time,label", "{ms},{label}", 0, True),
        ("# MNE-Annotations\n# onset, duration, description", "{s},4,{label}", 4, False),
        ("onset,duration,description", "1970-01-01 00:0{clock},4,{label}", 4, False),
        ('"onset" "label"', '"{i}" {s} "{label}"', 0, False),
        (",onset,label", "{i},{s},{label}", 0, False),
        ('"onset,label"', '"{s},{label}"', 0, False),
        ("Beginn;Bedingung", "{comma};{label}", 0, True),
        ("", "{s},{label}", 0, True),
        ("", "{comma} {label}", 0, True),
        ("", "{label};{i};{comma}", 0, True),
        ("", "{s}\t{end}\t{label}", 4, True),
        ("", "{s},4,{label}", 4, True),
        ("", "{s},{code},{label}", 0, True),
    ],
)
def test_any_layout_gives_the_same_events(read, header, row, seconds, guessed):
    recording = read(table(header, row))
    assert events_of(recording) == expected(seconds)
    assert any("guess" in warning for warning in recording.warnings) == guessed
    assert Marker(50, "BAD_blink", 1) in recording.markers


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1251"])
def test_any_encoding_gives_the_same_names(read, monkeypatch, encoding):
    name = "лево" if encoding == "cp1251" else "Füße"
    monkeypatch.setattr("locale.getencoding", lambda: encoding)
    text = table("onset;label", "{s};{label}").replace("left", name).replace("\n", "\r\n")
    assert read(text.encode(encoding)).markers[0] == Marker(1.5, name)


def test_a_workbook_is_read_and_its_sheets_are_named(read, tmp_path):
    book = Workbook()
    book.active.append(["Time", None, "Label"])
    for time, label in zip(TIMES, LABELS, strict=True):
        book.active.append([datetime.timedelta(seconds=time) if time > 60 else time, None, label])
    book.create_sheet("Notes", 0).append(["Sam was tired."])
    book.save(tmp_path / "a.xlsx")
    assert events_of(read((tmp_path / "a.xlsx").read_bytes())) == expected()
    book.copy_worksheet(book["Sheet"])["A2"] = 5
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(BciError, match="several sheets: Sheet, Sheet Copy"):
        read((tmp_path / "a.xlsx").read_bytes())
    book["Sheet"].title = "Events"
    book.save(tmp_path / "a.xlsx")
    assert events_of(read((tmp_path / "a.xlsx").read_bytes())) == expected()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("time,label", "{n},{label}"), "milliseconds or samples.*'onset_ms' or 'sample'"),
        (
            table("onset,event,condition", "{s},{label},c{i}"),
            "'event' or in the column 'condition'",
        ),
        (table("onset,label", "{comma},{label}"), "Line 2 has 3 cells.*semicolons"),
        (table("onset,label", "{s},{label}").replace("12", "l2"), "Line 3 has 'l2'"),
        (table("onset,duration,label", "{s},-1,{label}"), "Line 2 .* ends before"),
        (table("onset_s,label", "{ms},{label}"), "No event lies within .* left at 1500 s"),
        (table("onset,label", "2024-05-01 14:0{clock},{label}"), "Line 2 .* first sample"),
        (table("onset", "{s}"), "no column of labels"),
        (table("onset,label,run", "{s},{label},1") + "2,left,2\n", "several recordings"),
        (table("onset,label,file", "{s},{label},b.edf"), "does not name this recording.*b.edf"),
        (table("", "{s},{label}").replace("1.5", "#REF!"), "Line 1 has '#REF!'"),
        ("onset,label\n", "holds no events"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx or as CSV"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(BciError, match=f"events.csv.*{message}"):
        read(content)


def test_rows_that_are_left_out_are_named(read):
    recording = read(table("onset,label", "{s},{label}") + "n/a,left\n95,\n140,right\nTotal,5\n")
    assert events_of(recording) == expected()
    told = " ".join(recording.warnings)
    for part in (
        "no time are left out, on line 7, 10",
        "on line 8",
        "right at 140 s",
        "own 1 markers",
    ):
        assert part in told


def test_names_keep_their_codes_and_texts_keep_their_numbers(read):
    assert read(table("onset,label,code", "{s},{label},{code}")).aliases == {
        "left": "1",
        "right": "2",
    }
    assert read(table("", "{s},flash 1 2 {code}")).markers[0] == Marker(1.5, "flash 1 2 1")


def test_times_may_be_on_the_recordings_own_clock_and_samples_skip_its_gaps(read, tmp_path):
    stamps = 1.7e9 + np.arange(3000) / 250 + 5 * (np.arange(3000) >= 1000)
    header = "timestamps,C3,C4"
    np.savetxt(
        tmp_path / "a.csv", np.c_[stamps, EEG[:3000]], "%.3f", ",", header=header, comments=""
    )
    for text in ("timestamp,label\n1700000013,left", "sample,label\n2000,left"):
        assert read(text, tmp_path / "a.csv").markers[0].time == pytest.approx(13, abs=0.005)


def test_mnes_events_count_from_the_start_of_the_acquisition(tmp_path):
    raw = mne.io.RawArray(EEG.T * 1e-6, mne.create_info(2, 250, "eeg"), 700, verbose="error")
    events = np.array([[700 + 250 * t, 0, int(c)] for t, c in zip(TIMES, CODES, strict=True)], int)
    files = [tmp_path / name for name in ("a-eve.fif", "a.eve", "a-eve.txt")]
    for file in files:
        mne.write_events(file, events)
    np.save(tmp_path / "a.npy", events)
    raw.set_meas_date(1e9).set_annotations(mne.Annotations(TIMES, 0, CODES))
    for given in (
        events,
        *files,
        tmp_path / "a.npy",
        raw.annotations,
        list(zip(TIMES, CODES, strict=True)),
    ):
        for source in (raw, as_recording(raw)):
            assert events_of(as_recording(source, FileOverrides(events=given))) == expected(
                0, CODES
            )


def test_a_data_frame_is_a_table():
    frame = pandas.DataFrame({"onset": TIMES, "label": LABELS})
    assert events_of(as_recording(RECORDING, FileOverrides(events=frame))) == expected()


def test_several_recordings_need_a_table_each_or_a_column_that_names_them(tmp_path):
    recordings = [replace(RECORDING, name=str(tmp_path / f"{name}.edf")) for name in "ab"]
    (tmp_path / "a_events.csv").write_text("onset,label\n1,left")
    (tmp_path / "b_events.csv").write_text("onset,label\n2,right")
    (tmp_path / "all.csv").write_text("onset,label,file\n1,left,A.edf\n2,right,b")
    for events in ("{name}_events.csv", tmp_path / "all.csv", [[(1, "left")], [(2, "right")]]):
        each = each_recording(recordings, FileOverrides(events=events))
        assert [events_of(r) for r in each] == [[(1, "left", 0)], [(2, "right", 0)]]
        _, [older] = read_for_training(recordings[0], recordings[1], {"events": events})
        assert events_of(older) == [(2, "right", 0)]
    for sources, earlier in ((recordings, None), recordings):
        with pytest.raises(BciError, match=r"2 recordings, but one table.*\{name\}"):
            read_for_training(sources, earlier, {"events": tmp_path / "a_events.csv"})


@pytest.mark.parametrize("header", ["onset;duration;label;value", ""])
def test_any_damage_gives_events_or_one_message(read, header):
    for damaged in mutations(table(header, "{comma};4;{label};{code}").encode(), 150):
        with survives(damaged):
            assert np.isfinite([(m.time, m.seconds) for m in read(damaged).markers]).all()
