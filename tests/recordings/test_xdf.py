import struct

import numpy as np
import pytest
import pyxdf

from bci_online.decoding.history import nearest_sample
from bci_online.recordings.read import read_recording
from bci_online.recordings.xdf.reader import read_xdf

EEG = np.random.default_rng(0).normal(0, 20, (3000, 2))
TIMES = 500 + np.arange(3000) / 100


def chunk(tag, stream, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def header(stream, kind, rate, labels, value_type="double64"):
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    xml = (
        f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{value_type}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return chunk(2, stream, xml.encode())


def samples(stream, times, rows, kind="<f8"):
    content = struct.pack("<BI", 4, len(times))
    for time, row in zip(times, rows, strict=True):
        text = isinstance(row, str)
        values = bytes([1, len(row)]) + row.encode() if text else np.array(row, kind).tobytes()
        content += struct.pack("<Bd", 8, time) + values
    return chunk(3, stream, content)


def read(tmp_path, *chunks, rate=100):
    (tmp_path / "a.xdf").write_bytes(
        b"XDF:" + header(1, "EEG", rate, ["C3", "C4"]) + b"".join(chunks)
    )
    return read_recording(tmp_path / "a.xdf")


@pytest.mark.parametrize(
    ("described", "written", "markers"),
    [
        (("Markers", 0, [""], "int32"), ([501, 501], [33286, 769], "<i4"), [(1, "33286", 0), (1, "769", 0)]),
        (("Markers", 10_000, [""], "string"), ([501, 503], ["a", "b"]), [(1, "a", 0), (3, "b", 0)]),
        (("annotations", 0, ["l", "r"]), ([501, 503], [[0, 4], [-1, 0]]), [(1, "r", 4), (3, "l", 0)]),
        (("annotations", 0, ["go"]), ([501], [-1]), [(1, "go", 0)]),
        (("Markers", 100, [""]), (TIMES, np.repeat([0, 5, 0], 1000)), [(10, "5", 0)]),
        (("Markers", 0, ["MarkerTime", "MarkerValue"]), ([502], [[1.7e9, 3]]), [(2, "3", 0)]),
        (("EEG", 100, [""]), (TIMES, 2.0 * (np.arange(3000) == 1000)), [(10, "2", 0)]),
        (("Data", 100, list("abc")), (TIMES, np.ones((3000, 3))), []),
    ],
    ids=["int", "string", "one-hot", "one label", "sampled", "Emotiv", "OpenBCI", "a larger stream"],
)  # fmt: skip
def test_each_kind_of_marker_stream(tmp_path, described, written, markers):
    recording = read(tmp_path, header(2, *described), samples(1, TIMES, EEG), samples(2, *written))
    assert (recording.channels, recording.markers) == (("C3", "C4"), markers)


def test_eeg_that_declares_no_rate_is_measured(tmp_path):
    assert read(tmp_path, samples(1, TIMES, EEG), rate=0).rate == 100


@pytest.mark.parametrize(("clock_readings", "within"), [(True, 0.1), (False, 0.3)])
def test_unix_time_is_mapped_by_the_order_of_the_chunks(tmp_path, clock_readings, within):
    cues = 502.13 + 2.57 * np.arange(10)
    events = [
        (TIMES[i + 49], samples(1, TIMES[i : i + 50] + 1.7e9, EEG[i : i + 50]))
        for i in range(0, 3000, 50)
    ]
    events += [(cue + 0.02, samples(2, [cue], ["left"])) for cue in cues]
    if clock_readings:
        events += [(t, chunk(4, 2, struct.pack("<dd", t, 0))) for t in 501 + 5.09 * np.arange(6)]
    written = [content for _, content in sorted(events)]
    recording = read(tmp_path, header(2, "Markers", 0, [""], "string"), *written)
    assert "EEG is stamped in Unix time" in recording.warnings[0]
    np.testing.assert_allclose([m.time for m in recording.markers], cues - 500, atol=within)


def test_clocks_that_nothing_relates_are_not_guessed(tmp_path):
    markers = header(2, "Markers", 0, [""], "string"), samples(2, [503], ["left"])
    recording = read(tmp_path, samples(1, TIMES + 1.7e9, EEG), *markers)
    assert recording.markers == []
    assert "nothing in the file relates the two" in recording.warnings[0]


def stepping_back(seconds):
    return TIMES - seconds * (np.arange(3000) >= 1500)


def marked_rows(recording):
    """None for a marker in a gap."""
    assert (np.diff(recording.times) > 0).all()
    return [nearest_sample(recording.times, m.time, 100) for m in recording.markers]


@pytest.mark.parametrize("step", [1, 5, 15, 400])
def test_after_a_step_back_each_marker_keeps_its_sample(tmp_path, step):
    stamps, rows = stepping_back(step), list(range(20, 3000, 130))
    events = [(i + 50, samples(1, stamps[i : i + 50], EEG[i : i + 50])) for i in range(0, 3000, 50)]
    events += [(row, samples(2, [stamps[row]], [str(row)])) for row in rows]
    written = [content for _, content in sorted(events)]
    recording = read(tmp_path, header(2, "Markers", 0, [""], "string"), *written)
    assert marked_rows(recording) == [int(m.text) for m in recording.markers] == rows
    assert any("step back" in warning for warning in recording.warnings)


def test_a_cue_given_while_the_amplifier_was_away_does_not_land_on_later_eeg(tmp_path):
    stamps = stepping_back(10)
    recording = read(
        tmp_path,
        header(2, "Markers", 0, [""], "string"),
        samples(1, stamps[:1500], EEG[:1500]),
        samples(2, [stamps[1499] + 2], ["left"]),
        samples(1, stamps[1500:], EEG[1500:]),
    )
    assert marked_rows(recording) == [None]


def test_a_marker_that_fits_both_sides_of_a_step_back_is_not_guessed(tmp_path):
    markers = header(2, "Markers", 0, [""], "string"), samples(2, [504, 512, 518], list("abc"))
    recording = read(tmp_path, samples(1, stepping_back(5), EEG), *markers)
    assert marked_rows(recording) == [400, None, 2300]
    assert "1 markers could lie before or after" in recording.warnings[-1]


def test_a_stamp_that_comes_twice_gives_no_label_to_the_other_markers_eeg(tmp_path):
    stamps = stepping_back(15)
    recording = read(
        tmp_path,
        header(2, "Markers", 0, [""], "string"),
        samples(1, stamps[:400], EEG[:400]),
        samples(2, [504], ["left"]),
        samples(1, stamps[400:1900], EEG[400:1900]),
        samples(2, [504], ["right"]),
        samples(1, stamps[1900:], EEG[1900:]),
    )
    assert marked_rows(recording) == [None, None]


def test_one_wild_stamp_moves_no_marker_off_its_sample(tmp_path):
    stamps = np.where(np.arange(3000) == 1500, 1.0, TIMES)
    markers = header(2, "Markers", 0, [""], "string"), samples(2, [504, 520], list("ab"))
    assert marked_rows(read(tmp_path, samples(1, stamps, EEG), *markers)) == [400, 2000]


@pytest.mark.parametrize(("value_type", "kind"), [("float32", "<f4"), ("int16", "<i2")])
def test_chunks_with_and_without_stamps_are_read_as_pyxdf_reads_them(tmp_path, value_type, kind):
    bare = b"".join(b"\0" + row.astype(kind).tobytes() for row in EEG[1000:1100])
    chunks = [
        header(1, "EEG", 100, ["C3", "C4"], value_type),
        samples(1, TIMES[:1000], EEG[:1000], kind),
        chunk(3, 1, bytes([1, 100]) + bare),
        samples(1, TIMES[1100:1101], EEG[1100:1101], kind),
        samples(1, TIMES[1101:], EEG[1101:], kind),
    ]
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(chunks))
    [expected], contents = pyxdf.load_xdf(path, dejitter_timestamps=False)[0], read_xdf(path)
    np.testing.assert_array_equal(contents.samples, expected["time_series"], strict=True)
    np.testing.assert_array_equal(contents.stamps, expected["time_stamps"], strict=True)
    assert contents.stamps == pytest.approx(TIMES)
