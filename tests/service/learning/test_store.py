"""The files of what is learned."""

import io
import os
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest

from bci_online.model.model import Model
from bci_online.service.learning.folder import MAX_AMPLIFIERS, LearnedFolder
from bci_online.service.learning.owner import AmplifierIdentity, Owner, model_key
from bci_online.service.learning.store import LearnedStore, Snapshot
from bci_online.service.models.store import ModelStore
from bci_online.training.starter import make_starter
from tests.support.fuzz import mutations
from tests.support.processes import wait_for

FIXTURES = Path(__file__).parents[2] / "fixtures"
FILE = (FIXTURES / "format-1.learned").read_bytes()
STARTER = Model.load(FIXTURES / "format-2-ssvep-starter.bci")
AMPLIFIER = AmplifierIdentity(
    name="Simulated EEG",
    host="lab",
    source_id="amp-1",
    rate=125.0,
    channels=("O1", "Oz"),
    simulated=True,
)
SAM = Owner(model_key(STARTER), "Sam", AMPLIFIER)


def store_with(home, owner, data):
    folder = LearnedFolder(home)
    folder.path.mkdir(exist_ok=True)
    folder.file_of(owner).write_bytes(data)
    return LearnedStore(folder)


def with_manifest(old, new):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(FILE)) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(old, new) if name.endswith("json") else content)
    return changed.getvalue()


def test_a_file_of_version_1_is_found_by_its_name_and_loads(tmp_path):
    assert SAM.name == "028b9bbc93f5-4ecde249d747-01eb05c83ce6"
    decoder = STARTER.decoder()
    decoder.load_learned(store_with(tmp_path, SAM, FILE).get(SAM).learned)
    assert decoder.lessons == 3


@pytest.mark.parametrize(
    ("owner", "data", "cause"),
    [
        (SAM, b"", "not a zip"),
        (SAM, STARTER.data, "another kind of file"),
        (SAM, with_manifest(b'"format_version": 1', b'"format_version": 2'), "newer bci-online"),
        (SAM._replace(user="Kim"), FILE, "another model, user or amplifier"),
    ],
    ids=["empty", "model", "newer", "renamed"],
)
def test_an_unusable_file_is_set_aside_with_its_cause(tmp_path, owner, data, cause):
    store = store_with(tmp_path, owner, data)
    assert store.get(owner) is None and cause in store.read_problems[owner].message
    [aside] = store.folder.path.iterdir()
    assert (aside.suffix, aside.read_bytes()) == (".set-aside", data)


def test_a_damaged_file_is_refused_or_is_read_whole(tmp_path):
    whole = store_with(tmp_path, SAM, FILE).get(SAM).learned
    for damaged in mutations(FILE, 60):
        store = store_with(tmp_path, SAM, damaged)
        if snapshot := store.get(SAM):
            np.testing.assert_equal(snapshot.learned, whole)
        else:
            assert SAM in store.read_problems


def test_a_stream_that_keeps_changing_its_id_does_not_fill_the_disk(tmp_path):
    kim = SAM._replace(user="Kim")
    store = store_with(tmp_path, kim, FILE)
    os.utime(store.folder.file_of(kim), (0, 0))
    for number in range(MAX_AMPLIFIERS + 3):
        owner = SAM._replace(amplifier=AMPLIFIER.model_copy(update={"source_id": str(number)}))
        store.put(owner, Snapshot({"sums": np.ones(2)}, 1))
        store.flush()
        os.utime(store.folder.file_of(owner), (number + 1, number + 1))
    kept = set(store.folder.path.iterdir())
    assert len(kept) == MAX_AMPLIFIERS + 1 and set(map(store.folder.file_of, (kim, owner))) <= kept


def test_learning_that_has_gone_wrong_does_not_cost_the_last_good_file(tmp_path):
    store = store_with(tmp_path, SAM, FILE)
    spoiled = {name: array * np.nan for name, array in store.get(SAM).learned.items()}
    store.put(SAM, Snapshot(spoiled, 4))
    store.flush()
    assert "impossible values" in store.write_problem.message
    store.reject(SAM, ValueError("it is not finite"))
    assert store.get(SAM).lessons == 3 and store.folder.file_of(SAM).read_bytes() == FILE


def test_a_disk_that_hangs_holds_up_no_lesson_and_gets_the_newest_in_the_end(tmp_path):
    writing, free, written = threading.Event(), threading.Event(), []

    class SlowFolder(LearnedFolder):
        def write(self, record):
            writing.set()
            assert free.wait(60)
            written.append(record.lessons)

    store = LearnedStore(SlowFolder(tmp_path))
    store.start()
    for lessons in range(1, 50):
        store.put(SAM, Snapshot({"sums": np.full(2, lessons)}, lessons))
        assert writing.wait(60) and store.get(SAM).lessons == lessons and not written
    free.set()
    wait_for(lambda: written == [1, 49])
    store.stop()


@pytest.mark.parametrize("name", ["format-3-p300-starter", "format-3-imagery-auto"])
def test_only_a_starter_that_rounds_differently_takes_a_stored_ones_learning(tmp_path, name):
    old, store = Model.load(FIXTURES / f"{name}.bci"), ModelStore(tmp_path)
    store.add(old)
    origin = old.manifest.recorded_channels, old.rate
    new = make_starter(old.paradigm, *origin, user=old.manifest.user, warnings=["Today's."])
    kept = store.same_as(new)
    assert kept.manifest.warnings == new.manifest.warnings
    assert model_key(new) != model_key(old)
    assert model_key(kept) == model_key(old if old.is_starter else new)
    faster = make_starter(old.paradigm, origin[0], old.rate + 1, user=old.manifest.user)
    assert store.same_as(faster) is faster
