import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online import BciError, load_model
from bci_online.model.model import Model
from bci_online.recordings.read import read_recording
from tests.support.signals import accuracy, decoded, simulated_run

FIXTURES = Path(__file__).parents[1] / "fixtures"
READY_MODELS = Path(__file__).parents[2] / "models"


def altered(model, change):
    """`change` gets the manifest and the other entries, and edits them in place."""
    with zipfile.ZipFile(io.BytesIO(model.data)) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(entries.pop("manifest.json"))
    change(manifest, entries)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"manifest.json": json.dumps(manifest), **entries}.items():
            archive.writestr(name, content)
    return data.getvalue()


def array_changed(part, field, change):
    def edit(manifest, entries):
        name = manifest["decoder"]["pipeline"][part][field]
        file = io.BytesIO()
        np.save(file, change(np.load(io.BytesIO(entries[name]))))
        entries[name] = file.getvalue()

    return edit


def test_a_saved_model_decides_as_it_did(model, later_run, tmp_path):
    (tmp_path / "m.bci").write_bytes(model.data)
    loaded = load_model(tmp_path / "m.bci")
    assert (loaded.id, loaded.channels) == (model.id, list(later_run.channels))
    assert decoded(loaded, later_run) == decoded(model, later_run)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, _: m.update(format_version=99), "version 99, newer .* Upgrade"),
        (lambda m, _: m.pop("format_version"), "no format version"),
        (lambda m, _: m["channels"].pop(), "spatial has shape"),
        (lambda m, _: m["classes"].append("feet"), "classes do not match"),
        (
            lambda m, _: m["decoder"]["pipeline"]["features"][0].update(first_lane=3),
            "does not exist",
        ),
        (lambda _, entries: entries.popitem(), "array is missing"),
        (lambda _, entries: entries.update(bomb=bytes(129 << 20)), "unpacks to over"),
        (array_changed("classifier", "weights", lambda a: -a), "no longer gives the result"),
        (array_changed("classifier", "weights", lambda a: a[:, 1:]), "weights has shape"),
        (array_changed("classifier", "bias", lambda a: a * np.nan), "not finite"),
        (
            array_changed("classifier", "bias", lambda a: a.astype(object)),
            "not a whole array of numbers",
        ),
        (array_changed("lanes", "sections", lambda a: a * [1, 1, 1, 1, 1, 2]), "unstable"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(csp, change, cause):
    with pytest.raises(BciError, match=cause):
        Model(altered(csp, change))


@given(place=st.floats(0, 1, exclude_max=True), byte=st.integers(1, 255), cut=st.booleans())
def test_damage_anywhere_is_refused_or_harmless(csp, place, byte, cut):
    data = bytearray(csp.data)
    index = int(place * len(data))
    data[index] ^= byte
    try:
        opened = Model(bytes(data[:index] if cut else data))
    except BciError as error:
        assert error.code == "bad_model"
    else:
        assert opened.manifest.model_dump_json() == csp.manifest.model_dump_json()


STORED_DECISIONS = json.loads((FIXTURES / "format-1-decisions.json").read_text("utf-8"))


@pytest.mark.parametrize("method", STORED_DECISIONS)
def test_format_1_still_opens_and_decides_the_same(method):
    expected, spells = STORED_DECISIONS[method], method.startswith("p300")
    recording = read_recording(FIXTURES / ("format-1-live.xdf" if spells else "format-1.xdf"))
    model = load_model(FIXTURES / f"format-1-{method}.bci")
    decisions = decoded(model, recording, "selection" if spells else "trial")
    assert recording.protocol.codes == ({} if spells else {"left": "left", "right": "right"})
    assert [(d["model"], d["label"]) for d in decisions] == [
        (d["model"], d["label"]) for d in expected
    ]
    for decision, stored in zip(decisions, expected, strict=True):
        assert decision["scores"] == pytest.approx(stored["scores"], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "lessons", "file", "kind", "labels"),
    [
        ("p300-starter", 0, "format-1-live", "selection", ["0", "5"]),
        ("p300-learned", 2, "format-1-live", "selection", ["0", "5"]),
        ("p300-auto", 0, "format-1-live", "selection", ["0", "5"]),
        ("imagery-learned", 24, "format-1", "trial", ["left", "right"]),
        ("imagery-auto", 0, "format-1", "trial", ["left", "right"]),
        ("ssvep-learned", 2, "format-1-ssvep-live", "selection", ["1", "0"]),
    ],
)
def test_format_3_opens_with_what_it_had_learned(name, lessons, file, kind, labels):
    model = load_model(FIXTURES / f"format-3-{name}.bci")
    assert model.manifest.format_version == 3 and model.decoder().lessons == lessons
    decisions = decoded(model, read_recording(FIXTURES / f"{file}.xdf"), kind)
    assert [decision["label"] for decision in decisions] == labels


@pytest.mark.parametrize(
    ("name", "model_id"), [("2-csp", "4f40f585757f"), ("3-p300-auto", "c05ba5b9160a")]
)
def test_an_older_format_keeps_its_id(name, model_id):
    assert load_model(FIXTURES / f"format-{name}.bci").id == model_id


@pytest.mark.parametrize(
    ("name", "file", "kind", "labels", "confidences"),
    [
        ("imagery-forest", "format-1", "trial", ["left", "right"], [0.9286, 0.9286]),
        ("imagery-network", "format-1", "trial", ["left", "right"], [0.9795, 0.8419]),
        ("p300-boosted", "format-1-live", "selection", [None, "5"], [0.4751, 0.8566]),
    ],
)
def test_format_4_decides_the_same_without_its_plugins(name, file, kind, labels, confidences):
    model = load_model(FIXTURES / f"format-4-{name}.bci")
    decisions = decoded(model, read_recording(FIXTURES / f"{file}.xdf"), kind)
    assert model.manifest.format_version == 4 and [d["label"] for d in decisions] == labels
    assert [max(d["scores"].values()) for d in decisions] == pytest.approx(confidences, abs=1e-4)


@pytest.mark.parametrize("name", ["simulated-left-right.bci", "simulated-four-way.bci"])
def test_the_ready_models_fit_the_simulator(name):
    model = load_model(READY_MODELS / name)
    run = simulated_run(77, 5, model.classes, channels=16, rate=250, strength=0.6)
    assert accuracy(model, run) >= 0.9
