"""A damaged model file is refused with one message, or else it works."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bci_online import BciError
from bci_online.model.model import Model
from bci_online.model.summary import summarise
from bci_online.signals.recording import Marker, Recording
from tests.support.fuzz import json_mutations, mutations, rounds, survives
from tests.support.signals import decoded

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAMES = ["auto", "csp", "ibgsa", "recipe", "p300-auto", "p300-csp-lir"]
NAMES_IN_FORMAT_4 = ["imagery-forest", "imagery-network", "p300-boosted"]
TEXTS = ["trial 1", "select 2", "flash 0", "flash 1", "end"]
ARRAY_CHANGES = (
    *(np.zeros_like, np.negative, np.transpose, np.ravel, np.flip, np.float16, np.longdouble),
    *(lambda a: a * 1e300, lambda a: a * 1e-300, lambda a: a + 1, lambda a: a + 1e9),
    *(lambda a: a[:0], lambda a: a[1:], lambda a: a[None], lambda a: np.concatenate([a, a])),
)


def entries_of(name):
    version = 4 if name in NAMES_IN_FORMAT_4 else 1
    with zipfile.ZipFile(FIXTURES / f"format-{version}-{name}.bci") as archive:
        return {entry: archive.read(entry) for entry in archive.namelist()}


def zipped(entries, method=zipfile.ZIP_STORED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return file.getvalue()


def check(data):
    with survives(data):
        model = Model(data)
        summarise(model).model_dump_json()
        times = np.arange(round(4 * model.rate)) / model.rate
        samples = np.random.default_rng(0).normal(0, 10, (len(times), len(model.channels)))
        recording = Recording("noise", model.rate, tuple(model.channels), samples, times, [])
        markers = [Marker(2 + i / 5, text) for i, text in enumerate(TEXTS)]
        json.dumps(decoded(model, replace(recording, markers=markers)), allow_nan=False)


def test_a_damaged_archive():
    for damaged in mutations((FIXTURES / "format-1-csp.bci").read_bytes(), 100):
        check(damaged)


@pytest.mark.parametrize("name", NAMES + NAMES_IN_FORMAT_4)
def test_a_damaged_manifest(name):
    entries = entries_of(name)
    for manifest in json_mutations(json.loads(entries["manifest.json"]), 20):
        check(zipped(entries | {"manifest.json": json.dumps(manifest)}))


@pytest.mark.parametrize("name", NAMES + NAMES_IN_FORMAT_4)
def test_a_damaged_entry(name):
    entries = entries_of(name)
    for rng in rounds(20):
        entry = rng.choice(list(entries))
        if entry.endswith(".npy") and rng.random() < 0.6:
            file = io.BytesIO()
            with np.errstate(all="ignore"):
                np.save(file, rng.choice(ARRAY_CHANGES)(np.load(io.BytesIO(entries[entry]))))
            content = file.getvalue()
        else:
            content = next(mutations(entries[entry], seed=rng.random(), head=128))
        check(zipped(entries | {entry: content}))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_compression_that_cannot_be_bounded_is_refused(method):
    with pytest.raises(BciError, match="not compressed with Deflate"):
        Model(zipped(entries_of("csp"), method))


def test_values_that_would_overflow_are_refused():
    entries = entries_of("auto")
    name = json.loads(entries["manifest.json"])["decoder"]["adaptation"]["states"]
    file = io.BytesIO()
    np.save(file, np.load(io.BytesIO(entries[name])) * 1e200)
    with pytest.raises(BciError, match="too large to compute with"):
        Model(zipped(entries | {name: file.getvalue()}))
