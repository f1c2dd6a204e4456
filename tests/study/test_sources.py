"""A study notices a change in any of a recording's files."""

import hashlib
import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from bci_online.study.job import Source
from tests.support.files import as_raw, save


def brainvision(raw, folder):
    raw.export(folder / "run.vhdr", verbose="error")


def brainvision_with_other_names(raw, folder):
    brainvision(raw, folder)
    (folder / "run.vhdr").rename(folder / "renamed.vhdr")


def eeglab(raw, folder):
    raw.export(folder / "run.set", verbose="error")
    fields = {key: value for key, value in loadmat(folder / "run.set").items() if key[0] != "_"}
    fields["data"].T.astype("<f4").tofile(folder / "run.fdt")
    savemat(folder / "run.set", fields | {"data": "run.fdt"})


def split_fif(raw, folder):
    raw.save(folder / "run_raw.fif", split_size="1.3MB", verbose="error")


def split_epochs(raw, folder):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    epochs.save(folder / "run-epo.fif", split_size="1.3MB", verbose="error")


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (brainvision, "run.vhdr"),
        (brainvision, "run.eeg"),
        (brainvision_with_other_names, "renamed.vhdr"),
        (eeglab, "run.set"),
        (eeglab, "run.fdt"),
        (split_fif, "run_raw.fif"),
        (split_epochs, "run-epo.fif"),
    ],
)
def test_each_part_counts_and_its_folder_does_not(later_run, tmp_path, write, name):
    (folder := tmp_path / "first").mkdir()
    write(as_raw(replace(later_run, samples=np.tile(later_run.samples, (4, 1)))), folder)
    digest, parts = Source.at(folder / name).digest, sorted(folder.iterdir())
    assert digest and len(parts) > 1
    assert Source.at(shutil.copytree(folder, tmp_path / "moved") / name).digest == digest
    for part in parts:
        content = bytearray(original := part.read_bytes())
        content[len(content) // 2] ^= 1
        part.write_bytes(content)
        assert Source.at(folder / name).digest != digest, part.name
        part.write_bytes(original)


def test_a_single_file_has_the_digest_of_its_content_as_in_every_release(later_run, tmp_path):
    as_raw(later_run).export(tmp_path / "whole.set", verbose="error")
    for name in ("run_raw.fif", "run.xdf"):
        save(later_run, tmp_path / name)
    for name in ("junk_raw.fif", "junk.set", "junk.vhdr", "junk.unknown"):
        (tmp_path / name).write_bytes(b"junk" * 100)
    for path in tmp_path.glob("*.*"):
        assert Source.at(path).digest == hashlib.sha256(path.read_bytes()).hexdigest(), path.name
