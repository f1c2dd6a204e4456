"""The Python functions, and that they agree with the commands."""

import copy
import inspect
import json
import logging
import pickle
import re
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits
from typer.testing import CliRunner

import bci_online
from bci_online import BciError, BciWarning, Model
from bci_online.cli.main import app
from bci_online.decoding.settings import DecoderSettings
from bci_online.library import keywords
from bci_online.model.archive import unpack
from bci_online.paradigms.options import flags_of
from bci_online.python_words import in_python_words
from bci_online.recordings.xdf.writer import save_xdf
from bci_online.service.models.store import ModelStore
from bci_online.service.settings import Settings
from bci_online.signals.overrides import FileOverrides
from bci_online.training.request import TrainingOptions
from tests.support.signals import simulated_run

FIXTURES = Path(__file__).parents[1] / "fixtures"
CODES = {"left": "T1", "right": "T2", "rest": "T0"}
CLASSES = {"T1": "left", "T2": "right"}


def as_raw(recording):
    info = mne.create_info(list(recording.channels), recording.rate, "eeg")
    raw = mne.io.RawArray(recording.samples.T * 1e-6, info, verbose=False)
    times, texts, _ = zip(*recording.markers, strict=True)
    return raw.set_annotations(mne.Annotations(times, 0, [CODES[text] for text in texts]))


def command(*arguments):
    """The JSON lines that a command prints, and its warnings in Python's words."""
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    said = [line for line in result.stderr.splitlines() if line.startswith("Warning: ")]
    said = [in_python_words(line.removeprefix("Warning: ")) for line in said]
    return [json.loads(line) for line in result.stdout.splitlines()], said


def called(function, *arguments, **options):
    """What a function returns, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BciWarning)
        result = function(*arguments, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return result, [str(warning.message) for warning in caught]


def undated(model):
    return model.manifest.model_dump_json(exclude={"created"}, context={}), {
        name: array.tobytes() for name, array in unpack(model.data)[1].items()
    }


@pytest.fixture(scope="module")
def coded(tmp_path_factory, calibration):
    """A file that says nothing of what its markers mean."""
    path = tmp_path_factory.mktemp("files") / "run_raw.fif"
    as_raw(calibration).save(path, verbose=False)
    return path


def test_train_evaluate_and_decode_agree_with_the_commands(tmp_path, coded):
    out, flags = tmp_path / "m.bci", ("--classes", "T1=left,T2=right", "--window-seconds", 1.5)
    [summary], said = command("train", coded, "--out", out, "--method", "csp", *flags)
    model, warned = called(
        bci_online.train, coded, method="csp", classes=CLASSES, window_seconds=1.5
    )
    written = bci_online.load_model(out)
    assert undated(model) == undated(written) and written.summary() == summary
    assert (model.score, model.usable) == (summary["score"], True)
    assert warned == said and any("`trial_seconds=` sets that" in text for text in warned)

    [scores], said = command("evaluate", out, coded, coded, "--one-sitting", "--rest", "T0")
    result = called(bci_online.evaluate, out, [coded, coded], one_sitting=True, rest="T0")
    assert result == (scores, said) and "flatters" in said[0]

    decisions, said = command("decode", out, coded, "--no-adapt", "--hold-seconds", 1)
    assert called(bci_online.decode, written, coded, adapt=False, hold_seconds=1) == (
        decisions,
        said,
    )
    assert called(bci_online.decode, written, coded)[0] != decisions


def test_a_starter_and_its_learning_agree_with_the_commands(tmp_path):
    file, out, saved = FIXTURES / "format-1-ssvep-live.xdf", tmp_path / "m.bci", tmp_path / "s.bci"
    _, said = command("starter", "--paradigm", "ssvep", "--like", file, "--out", out)
    model, warned = called(bci_online.starter, "SSVEP", like=file)
    assert undated(model) == undated(bci_online.load_model(out)) and warned == said
    assert (model.score, model.usable) == (None, None) and "not checked" in repr(model)
    result = called(bci_online.decode, out, [file], save_learned=saved)
    assert result == command("decode", out, file)
    assert bci_online.load_model(saved).lessons == len(result[0]) > 0
    assert called(bci_online.evaluate, out, file)[0] == command("evaluate", out, file)[0][0]


def test_raws_are_left_as_they_are_and_nothing_is_printed_or_set(
    calibration, later_run, capfd, stack
):
    stack.enter_context(threadpool_limits(2))

    def settings():
        loggers = [logging.getLogger(name) for name in ("", "mne", "bci_online")]
        threads = {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}
        return (
            [(x.level, [*x.handlers]) for x in loggers],
            threads,
            np.geterr(),
            [*warnings.filters],
        )

    raw, later = as_raw(calibration), as_raw(later_run)
    raw.info["bads"] = [raw.ch_names[0]]
    before, originals = settings(), [raw.copy(), later.copy()]
    model, _ = called(bci_online.train, [raw], method="csp", classes=CLASSES, trial_seconds=4)
    assert called(bci_online.evaluate, model, later)[0]["accuracy"] >= 11 / 12
    once, twice = (called(bci_online.decode, model, [later] * n)[0] for n in (1, 2))
    assert twice == once * 2 and len(once) >= 12
    assert capfd.readouterr() == ("", "") and settings() == before
    for used, original in zip((raw, later), originals, strict=True):
        assert np.array_equal(used.get_data(), original.get_data())
        assert used.annotations == original.annotations
        assert not mne.utils.object_diff(used.info, original.info)


def test_an_array_with_numbers_for_markers_trains_by_a_recipe_and_is_not_changed(calibration):
    markers = [(m.time, int(CODES[m.text][1])) for m in calibration.markers]
    recording = bci_online.Recording.from_array(
        calibration.samples, calibration.rate, calibration.channels, markers, "uV"
    )
    recording.samples.flags.writeable = recording.times.flags.writeable = False
    original = copy.deepcopy((recording.markers, recording.warnings))
    classes = {np.int64(1): "left", 2.0: "right"}
    model = bci_online.train(
        recording, recipe={"method": "csp"}, classes=classes, rest=0, trial_seconds=4
    )
    assert (model.method, model.usable, model.params.protocol().rest) == ("recipe", True, "0")
    assert called(bci_online.evaluate, model, recording, rest=0)[0]["trials"] == 24
    assert (recording.markers, recording.warnings) == original


def test_a_model_at_chance_is_returned_with_a_warning_and_warns_when_used():
    noise = simulated_run(seed=3, trials=6, strength=0)
    model, warned = called(bci_online.train, noise, method="csp")
    assert model.usable is False and "not usable" in repr(model)
    assert warned[-1] == f"{model.summary()['verdict']} The model is returned all the same."
    assert "guesses" in called(bci_online.decode, model, noise)[1][0]


def test_read_recording_takes_options_and_passes_on_the_readers_warnings(tmp_path, later_run):
    save_xdf(tmp_path / "run.xdf", later_run)
    assert bci_online.read_recording(tmp_path / "run.xdf", channels=("C3", "C4")).channels == (
        "C3",
        "C4",
    )
    with pytest.warns(BciWarning, match="`rate=` overrides this"):
        bci_online.read_recording(replace(later_run, warnings=["A guess. --rate overrides this."]))


def test_a_model_is_saved_found_by_id_and_pickled(tmp_path, monkeypatch, csp, later_run):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    csp.save("~/models/sam.bci")
    assert ModelStore(tmp_path).get(csp.id).data == csp.data
    decisions = bci_online.decode(csp, later_run)
    assert bci_online.decode(csp.id, later_run, home=tmp_path) == decisions
    assert bci_online.decode(pickle.loads(pickle.dumps(csp)), later_run) == decisions
    (eeg := tmp_path / "run.edf").write_bytes(b"EEG")
    for write in (csp.save, csp.report):
        with pytest.raises(BciError, match="exists and is not a"):
            write(eeg)
    assert eeg.read_bytes() == b"EEG"


def test_a_notebook_can_show_a_model_its_report_and_its_figures(tmp_path, csp):
    assert repr(csp) == (
        f"<Model {csp.id}: imagery (csp) for left/right, 8 channels at 160 Hz, "
        f"score {csp.score:.2f}, usable>"
    )
    manifest = csp.manifest
    figure = next(each for each in manifest.findings if each.kind != "text")
    changes = {"user": '"><b>', "findings": [figure], "choices": [figure]}
    model = Model.from_manifest(manifest.model_copy(update=changes))
    page = model.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_bytes() == page.encode() and model.id in page
    frame = page._repr_html_()
    assert frame.count("<") == 2 and model.id in frame
    figures = model.figures()
    assert list(figures) == [figure.title, f"{figure.title} (2)"]
    assert figures[figure.title].axes and "<svg" in figures[figure.title]._repr_svg_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            "train(run, trial_second=4)",
            r"'trial_second'. Did you mean 'trial_seconds'\? .*, unit, ",
        ),
        ("train(run, out='m.bci')", r"Call the model's save\(path\)"),
        ("train(run, paradigm='erp')", "choose from imagery, p300, ssvep"),
        ("train(run, paradigm='erp', classes='a,b')", "Choose from imagery, p300, ssvep"),
        ("train(run, method='svm')", "no method 'svm' for imagery; choose from auto, "),
        ("train(run, trial_seconds=0)", "A keyword is wrong: trial_seconds: it must be at least"),
        ("train(run, classes=2)", "dictionary from marker to class"),
        ("train(run, classes={'left': 1})", "event_id is the other way round"),
        ("train('a.edf', 'b.edf')", "several recordings as one list"),
        ("train({'a': run})", "as a list, not as a dictionary"),
        ("starter(run)", "Give a recording as `like=`"),
        ("starter(channels={'C3', 'C4'}, rate=250)", "A set has no order"),
        ("Model('sam.bci')", "call bci_online.load_model"),
        ("Model.decoder(model, hold_second=1)", "Did you mean 'hold_seconds'"),
        ("train(run, classes={})", "dictionary from marker to class"),
        ("train(run, recipe=2)", "`recipe` must be a path, not int"),
        ("train([])", "list of recordings is empty"),
        ("train(run.samples)", "Recording.from_array"),
        ("train('absent.edf')", "absent.edf does not exist"),
        ("starter()", "with `like=`, or give both `channels=` and `rate=`"),
        ("starter(channels=['C3', 'C4'], sfreq=250)", "Did you mean 'rate'"),
        ("starter(like=[run, run])", "one recording here, not a list of 2"),
        ("starter(like=run, classes={'T1': 'left'})", "`classes=` takes only names"),
        ("starter(like=run, user=3)", "user: it must be text"),
        ("decode(run, model)", "A model is a Model, .* not Recording"),
        ("decode(model, run, no_adapt=True)", "Give adapt=False"),
        ("decode(model, run, adapt='perhaps')", "adapt: it must be True or False"),
        ("evaluate(model, run, classes={'T1': 'up'})", "Use left, right in `classes=`"),
        ("evaluate(model, run, one_sitting='perhaps')", "one_sitting: it must be True or False"),
        ("read_recording(run, unit='kV')", "use V, mV, uV or nV"),
        ("serve(model, prot=0)", "Did you mean 'port'"),
        ("serve(model, port=-1)", "port: it must be at least 0.* Correct its keyword"),
        ("serve(keys={'left': 'a'})", '`keys=` presses nothing without `send="keyboard"`'),
    ],
)
def test_a_mistake_is_named_in_pythons_words(call, message, csp, later_run):
    with pytest.raises(BciError, match=message) as caught:
        eval(f"bci_online.{call}", {"bci_online": bci_online, "run": later_run, "model": csp})
    assert " --" not in str(caught.value)
    assert isinstance(caught.value, TypeError) == ("has no keyword" in str(caught.value))


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("Shorten --trial-seconds.", "Shorten `trial_seconds=`."),
        ("Train with --paradigm p300.", 'Train with `paradigm="p300"`.'),
        ("As in --channels TP9,AF7.", 'As in `channels="TP9,AF7"`.'),
        ('As in --channels "Right AUX=POz".', 'As in `channels="Right AUX=POz"`.'),
        ("Here (--lsl-network looks further).", "Here (`lsl_network=True` looks further)."),
        ("Another --port or --host.", "Another `port=` or `host=`."),
        ("Run `bci-online train --paradigm p300`.", None),
        ("The files a--rate, --rate.edf and --unit/x are gone.", None),
    ],
)
def test_flags_become_keywords_but_commands_and_file_names_stay(message, reworded):
    assert in_python_words(message) == (reworded or message)


def test_the_typed_keywords_are_the_commands_options():
    source, decoder = set(FileOverrides.model_fields), set(flags_of(DecoderSettings))
    assert keywords.SourceKeywords.__optional_keys__ == source
    assert keywords.TrainKeywords.__optional_keys__ == source | set(flags_of(TrainingOptions))
    assert keywords.DecodeKeywords.__optional_keys__ == source | decoder
    assert keywords.ServeKeywords.__optional_keys__ == set(Settings.model_fields) - {"model"}


def test_importing_loads_no_library_and_the_names_load_neither_mne_nor_lsl():
    code = """
import sys, bci_online
def loaded(names): print([name for name in names.split() if name in sys.modules])
loaded("numpy pydantic numba")
assert set(bci_online.__all__) <= set(dir(bci_online)) and not hasattr(bci_online, "trian")
for name in set(bci_online.__all__) - {"register"}:  # Its callers have loaded scikit-learn anyway.
    getattr(bci_online, name)
loaded("numpy mne sklearn matplotlib fastapi pylsl typer")
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120)
    assert printed.splitlines() == ["[]", "['numpy']"]


def test_the_manual_names_every_public_name_and_keyword():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text("utf-8")
    functions = (bci_online.train, bci_online.starter, bci_online.decode, bci_online.evaluate)
    names = {name for function in functions for name in inspect.signature(function).parameters}
    names |= {*bci_online.__all__, *keywords.TrainKeywords.__optional_keys__}
    assert names - {"options"} - set(re.findall(r"\w+", page)) == set()
