"""The example package, found by its entry points, and packages that are broken or clash."""

import os
import re
import subprocess
import sys

import pytest

from bci_online import BciError, register
from bci_online.model.model import Model
from bci_online.model.summary import summarise
from bci_online.paradigms.options import method_names
from bci_online.recordings.xdf.writer import save_xdf
from bci_online.report.page import render_report
from bci_online.service.models.store import ModelStore
from bci_online.signals.overrides import Overrides
from bci_online.study.job import Job
from bci_online.training.comparison import compare
from bci_online.training.request import TrainingRequest
from tests.support.plugins import EXAMPLE, importing_from, install, install_broken, install_example
from tests.support.signals import accuracy, simulated_run, trained
from tests.support.sitting import sitting_at

PAGE = (EXAMPLE.parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")
RECIPE = re.findall(r"(?s)```toml\n(.*?)```", PAGE)[-1]


def for_children(monkeypatch, site):
    paths = filter(None, [str(site), os.environ.get("PYTHONPATH")])
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))


def test_the_service_calibrates_with_the_example_and_the_model_runs_without_it(
    tmp_path, monkeypatch, calibration, later_run
):
    elsewhere = tmp_path / "elsewhere"
    install_example(elsewhere)
    install_broken(elsewhere)
    for_children(monkeypatch, elsewhere)
    request = {"user": "Sam", "cues": "client", "trials_per_class": 12}
    with sitting_at(tmp_path / "home") as sitting:
        server = sitting.server
        sitting.begin(simulated_run(0, 1), request | {"method": "broken"})
        failed = server.calibration_result(sitting.id)
        assert failed["state"] == "failed" and not any(failed["trials"].values())
        assert "'broken' (from broken-lab 1.0) cannot be loaded" in failed["message"]

        result = sitting.result(calibration, request | {"recipe": RECIPE})
        assert result["usable"] and result["activated"]
        sitting.put_on(later_run)
        server.post_markers(sitting.amplifier, later_run.markers[:8])
        server.feed(sitting.amplifier, later_run.markers[8].time)
        live = [d for d in server.call("GET", "decisions") if d["kind"] == "trial"][-4:]
        assert [d["label"] for d in live] == [cue.text for cue in later_run.markers[:8:2]]
        assert {d["model"] for d in live} == {result["model"]}

    assert "elm" not in method_names("imagery")
    model = ModelStore(tmp_path / "home").find(result["model"])
    assert accuracy(model, later_run) >= 11 / 12 and summarise(model).usable
    assert "from lab-methods 1.0" in render_report(model)
    assert "lab_methods" not in sys.modules


def test_each_plugin_is_a_method_and_a_broken_one_fails_alone(site, calibration):
    install_example(site)
    install_broken(site)
    names = method_names("imagery")[-4:]
    assert method_names("p300")[-2:] == ["broken", "elm"] and "elm" not in method_names("ssvep")
    requests = {name: TrainingRequest(method=name.upper()) for name in names}
    *working, broken = compare([calibration], requests, lambda done: None)[0]
    assert {each.method for each in working if each.usable} == {"anova", "elm", "regularised-csp"}
    assert broken.method == "broken" and "a_library_that_is_missing" in broken.remark


def test_a_model_loads_without_importing_the_plugin_even_where_it_is_installed(
    tmp_path, calibration
):
    with importing_from(tmp_path / "first") as first:
        install_example(first)
        data = trained(calibration, "elm").data
    with importing_from(first):
        assert Model(data).decoder() and "elm" in method_names("imagery")
        assert "lab_methods" not in sys.modules


def test_the_script_in_the_manual_runs(tmp_path, monkeypatch, calibration, later_run):
    save_xdf(tmp_path / "run.xdf", calibration)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], names := {})
    assert names["model"].usable and accuracy(names["model"], later_run) >= 11 / 12


def test_help_lists_plugins_without_importing_them(site, monkeypatch):
    install_example(site)
    install_broken(site)
    for_children(monkeypatch, site)
    command = [sys.executable, "-X", "importtime", "-m", "bci_online", "train", "--help"]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "anova" in shown.stdout and "broken" in shown.stdout
    assert "typer" in shown.stderr and "sklearn" not in shown.stderr


def test_names_that_clash_are_reported_only_where_they_are_used(site, calibration):
    install_example(site)
    entries = {"elm": "sklearn.svm:SVC", "CSP": "sklearn.svm:SVC"}
    install(site, "other-lab", {"bci_online.classifiers": entries})
    with pytest.raises(BciError, match="have the same name") as raised:
        trained(calibration, "elm")
    assert "lab-methods 1.0" in raised.value.message and "other-lab 1.0" in raised.value.message
    ours = trained(calibration, "csp").manifest
    assert ours.recipe["classifier"] == {"name": "lda"}
    assert "'csp' (from other-lab 1.0) is not used" in ours.warnings[-1]
    assert not any(
        "other-lab" in text for text in trained(calibration, "tangent").manifest.warnings
    )
    with pytest.raises(BciError, match=r"\(from lab-methods 1.0\) has that name"):
        register("anova", object())


def test_a_study_redoes_only_the_jobs_of_a_plugin_that_has_a_new_version(site):
    def keys():
        requests = [{"method": "csp"}, {"method": "elm"}, {"recipe": RECIPE}]
        return [Job("Sam", "m", TrainingRequest(**r), Overrides(), (), ()).key for r in requests]

    install_example(site)
    before = keys()
    install_example(site, version="1.1")
    assert [old == new for old, new in zip(before, keys(), strict=True)] == [True, False, False]


def test_a_file_that_a_plugin_leaves_open_is_written_when_the_command_ends(site, monkeypatch):
    install(site, "lab", {"bci_online.classifiers": {"logged": "lab:Logged"}})
    (site / "lab.py").write_text(
        "LOG = open('fits.txt', 'w')\nclass Logged:\n    def fit(self): LOG.write('fitted')"
    )
    for_children(monkeypatch, site)
    code = (
        "from bci_online import plugins; from bci_online.cli.main import main\n"
        "plugins.find_plugin('logged').load()().fit(); main()"
    )
    subprocess.run([sys.executable, "-c", code, "--version"], cwd=site, check=True, timeout=60)
    assert (site / "fits.txt").read_text() == "fitted"
