"""EEG in the arrays of .npy, .npz and .mat files."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from bci_online.errors import BciError
from bci_online.recordings.sources import as_recording
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Marker
from tests.support.fuzz import mutations, survives

NAMES = ["C3", "Cz", "FC4"]
EEG = np.random.default_rng(0).normal(0, 10, (2000, 3))
EPOCHS = EEG.reshape(10, 200, 3).transpose(0, 2, 1)
LABELS = np.array([1, 2] * 5)


def read(path, **options):
    return as_recording(path, FileOverrides(**options))


def save_hdf5(path, variables):
    """Save variables in the layout of MATLAB's -v7.3."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif isinstance(value, np.ndarray) and value.dtype == object:
            cells = [put(refs, str(len(refs)), item).ref for item in value]
            node, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])),
                "char",
            )
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)


def save_compressed(path, variables):
    savemat(path, variables, do_compression=True)


def nested(eeg=EEG):
    runs = [{"X": eeg * n, "fs": 100.0, "trial": [101, 501], "y": [2, 1]} for n in (1, 2)]
    return {"data": np.array(runs, object), "info": {"clab": np.array(NAMES, object)}}


@pytest.mark.parametrize("array", [EEG, EEG.T, np.asfortranarray(EEG.T * 1e-6, ">f4"), EEG[None]])
def test_an_npy_file_is_read_either_way_round(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    recording = read(tmp_path / "a.npy", rate=100, channels=NAMES, events=[(2, "left")])
    np.testing.assert_allclose(recording.samples, EEG, rtol=1e-6)
    assert (recording.channels, recording.markers) == (tuple(NAMES), [Marker(2, "left")])
    with pytest.raises(BciError, match="--rate"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("beside", "markers"),
    [
        ({"events": [[100, 0, 7], [900, 0, 8]]}, [Marker(1, "7"), Marker(9, "8")]),
        ({"y": np.repeat([0, 1], 1000)}, [Marker(0, "0", 10), Marker(10, "1", 10)]),
        ({"stim": 7 * (np.arange(2000) // 5 == 20)}, [Marker(1, "7")]),
    ],
)
def test_the_rate_names_and_markers_beside_the_eeg_are_used_and_named(tmp_path, beside, markers):
    np.savez(tmp_path / "a.npz", eeg=EEG.T, sfreq=100, ch_names=NAMES, **beside)
    recording = read(tmp_path / "a.npz")
    assert (recording.rate, recording.channels, recording.markers) == (100, tuple(NAMES), markers)
    assert "from sfreq" in " ".join(recording.warnings) and "guess" in " ".join(recording.warnings)


@pytest.mark.parametrize("save", [savemat, save_compressed, save_hdf5])
def test_a_variable_inside_structs_and_cells_is_chosen_by_name(tmp_path, save):
    save(tmp_path / "a.mat", nested())
    for variable, message in {
        None: r"several arrays .*data.1.X \(2000 x 3\), data.2.X",
        "X": "several variables called 'X'",
        "eeg": r"no array called 'eeg'.*data.1.X",
        "info.clab": "is not EEG",
        "data.1.X,data.1.y": "Markers cannot be made",
    }.items():
        with pytest.raises(BciError, match=message):
            read(tmp_path / "a.mat", variable=variable)
    recording = read(tmp_path / "a.mat", variable="data{2}.X,data.2.y,data(2).trial")
    np.testing.assert_array_equal(recording.samples, 2 * EEG)
    assert (recording.rate, recording.channels) == (100, tuple(NAMES))
    assert recording.markers == [Marker(1, "2"), Marker(5, "1")]


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 2, 0), (2, 1, 0), (0, 2, 1)])
def test_epochs_are_read_in_any_order_of_axes(tmp_path, axes):
    savemat(tmp_path / "a.mat", {"X": EPOCHS.transpose(axes), "y": LABELS})
    recording = read(tmp_path / "a.mat", rate=100)
    assert recording.epoched and [m.text for m in recording.markers] == ["1", "2"] * 5
    row = np.searchsorted(recording.times, recording.markers[3].time - 0.001)
    np.testing.assert_array_equal(recording.samples[row : row + 200], EPOCHS[3].T)


@pytest.mark.parametrize(
    "text", ["left\nright\n" * 5, "label\n" + "left\nright\n" * 5, "left,right," * 5]
)
def test_epochs_take_their_labels_from_a_table(tmp_path, text):
    np.save(tmp_path / "a.npy", EPOCHS)
    (tmp_path / "y.csv").write_text(text)
    recording = read(tmp_path / "a.npy", rate=100, events=tmp_path / "y.csv")
    assert [m.text for m in recording.markers] == ["left", "right"] * 5
    with pytest.raises(BciError, match="need labels"):
        read(tmp_path / "a.npy", rate=100)
    with pytest.raises(BciError, match="9 labels"):
        read(tmp_path / "a.npy", rate=100, events=LABELS[:9])


def test_objects_are_never_unpickled(tmp_path):
    class Opens:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    objects = np.array([Opens()] * 20)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", eeg=EEG, y=objects)
    assert read(tmp_path / "a.npz", rate=100).samples.shape == EEG.shape
    for name, options in (
        ("a.npy", {}),
        ("a.npz", {"variable": "y"}),
        ("a.npz", {"events": tmp_path / "a.npy"}),
    ):
        with pytest.raises(BciError, match="Python objects"):
            read(tmp_path / name, rate=100, **options)
    assert not (tmp_path / "ran").exists()


def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_ONLINE_MAX_FILE_GB", "0.0005")
    zeros = np.zeros((100_000, 2))
    np.savez_compressed(tmp_path / "a.npz", X=zeros)
    save_compressed(tmp_path / "a.mat", {"X": zeros})
    with h5py.File(tmp_path / "b.mat", "w") as file:
        file.create_dataset("X", (2, 10**12), "f8", chunks=(1, 1000))
    for name in ("a.npz", "a.mat", "b.mat"):
        with pytest.raises(BciError, match="unpacks to more"):
            read(tmp_path / name, rate=100)


def test_a_header_that_claims_gigabytes_is_not_believed(tmp_path):
    (tmp_path / "a.npy").write_bytes(b"\x93NUMPY\2\0\xff\xff\xff\xff{}")
    with survives(b""), pytest.raises(BciError, match="is damaged, or is not"):
        read(tmp_path / "a.npy", rate=100)


def test_an_hdf5_file_does_not_lead_to_other_files(tmp_path):
    save_hdf5(tmp_path / "other.mat", {"X": EEG})
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["X"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "X")
        file.create_dataset("Y", (100, 2), "u1", external=[(str(tmp_path / "other.mat"), 0, 200)])
    with pytest.raises(BciError, match="no array"):
        read(tmp_path / "a.mat", rate=100)


@pytest.mark.parametrize(
    ("name", "save", "variable"),
    [
        ("a.npy", lambda path: np.save(path, EEG[:40]), None),
        ("a.npz", lambda path: np.savez(path, X=EPOCHS[:, :, :12], y=LABELS, clab=NAMES), None),
        ("a.mat", lambda path: savemat(path, nested(EEG[:20])), "data.1.X,data.1.y,data.1.trial"),
        ("b.mat", lambda path: save_hdf5(path, nested(EEG[:20])), "data.1.X"),
    ],
)
def test_any_damage_gives_a_recording_or_one_message(tmp_path, name, save, variable):
    save(tmp_path / name)
    for damaged in mutations((tmp_path / name).read_bytes(), 60):
        (tmp_path / name).write_bytes(damaged)
        with survives(damaged):
            recording = read(tmp_path / name, rate=100, variable=variable)
            assert len(recording.times) == len(recording.samples)
