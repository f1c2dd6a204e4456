import os
import shutil

import pytest

from bci_online.errors import BciError
from bci_online.signals.overrides import FileOverrides
from bci_online.study.job import Job
from bci_online.study.plan import plan_study
from bci_online.training.request import TrainingRequest

SAM = '[[people]]\nname = "sam"\ntrain = "a*.edf"\n'


@pytest.fixture
def plan(tmp_path):
    for name in ("a2.edf", "a1.edf", "b[1].edf", "._a1.edf"):
        (tmp_path / name).write_text(name)
    (tmp_path / "mine.toml").write_text("order = 3")

    def plan(text):
        (tmp_path / "study.toml").write_text(text, "utf-8")
        return plan_study(tmp_path / "study.toml")

    return plan


def test_paths_start_from_the_study_file_and_globs_are_sorted(plan, tmp_path):
    [job] = plan(SAM + 'test = "b[1].edf"')
    assert job.method == "auto"
    assert [s.path for s in job.train] == [str(tmp_path / "a1.edf"), str(tmp_path / "a2.edf")]
    assert [s.path for s in job.test] == [str(tmp_path / "b[1].edf")]


def test_a_person_replaces_or_clears_shared_settings(plan):
    shared = 'methods = "csp, tangent"\nclasses = {769 = "left", 770 = "right"}\nrate = 250\n'
    own = '[[people]]\nname = 7\ntrain = "a1.edf"\nmethods = "auto"\nparadigm = "p300"\n'
    csp, tangent, speller = plan(shared + SAM + own + 'classes = ""\nunit = "mV"')
    assert (csp.method, tangent.method, speller.person) == ("csp", "tangent", "7")
    assert (csp.request.codes, csp.overrides.unit) == ({"769": "left", "770": "right"}, None)
    assert (speller.request.codes, speller.request.paradigm) == (None, "p300")
    assert (speller.overrides.rate, speller.overrides.unit) == (250, "mV")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "lists no people"),
        ("people = ['sam']", "lists no people"),
        ("[[people]", "not valid TOML"),
        ('method = "csp"\n' + SAM, "no key 'method'. Use methods"),
        ('methods = ["cps"]\n' + SAM, "no method 'cps'"),
        ("methods = []\n" + SAM, "nothing to train"),
        ('recipes = "a1.edf"\n' + SAM, "not valid TOML"),
        ('recipes = "mine.toml"\nparadigm = "p300"\n' + SAM, "recipes are for imagery"),
        ('paradigm = "cvep"\n' + SAM, "paradigm: "),
        ('dialect = "no-such"\n' + SAM, "dialect"),
        (SAM + 'unit = "ohm"', "'sam': unit: "),
        (SAM + 'classes = "T1=left,T1=right"', "listed twice"),
        (SAM + 'test = "c*.edf"', "No file matches"),
        (SAM + 'test = "./a1.edf"', "flatter"),
        (SAM + SAM, "name is listed twice"),
        (SAM.replace("sam", "\\u00eb") + SAM.replace("sam", "e\\u0308"), "name is listed twice"),
        ('[[people]]\ntrain = "a1.edf"', "person 1: name: "),
        ('[[people]]\nname = "a\\nb"\ntrain = "a1.edf"', "printable"),
        ('[[people]]\nname = "sam"\ntrain = []', "`train` is empty"),
    ],
)
def test_a_mistake_is_named(plan, text, told):
    with pytest.raises(BciError) as caught:
        plan(text)
    assert told in caught.value.message


def test_everyone_s_mistakes_are_named_together_and_once(plan):
    people = [SAM.replace("sam", name) for name in ("ann", "bob", "cy")]
    with pytest.raises(BciError) as caught:
        plan("rate = 1\n" + "".join(people) + "tests = 1")
    _, shared, own = caught.value.message.splitlines()
    assert "'ann', 'bob': rate" in shared
    assert "'cy': There is no key 'tests'" in own


def test_a_key_follows_options_and_content_but_not_dates_or_place(plan, tmp_path_factory, tmp_path):
    text = 'recipes = "mine.toml"\n' + SAM
    key = plan(text)[0].key
    os.utime(tmp_path / "a1.edf", (0, 0))
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("moved") / "study")
    assert plan_study(moved / "study.toml")[0].key == key
    keys = [key] + [plan(text + more)[0].key for more in ("rest = 1", "rate = 99", "test = 'b*'")]
    (tmp_path / "mine.toml").write_text("order = 2")
    keys.append(plan(text)[0].key)
    (tmp_path / "a1.edf").write_text("A1.edf")
    keys.append(plan(text)[0].key)
    assert len(set(keys)) == 6


@pytest.mark.parametrize(
    ("method", "options", "rate", "key"),
    [
        (
            "csp",
            {"method": "csp", "rest": "T0", "trial_seconds": 3, "window_seconds": 1}
            | {"codes": {"T1": "left", "T2": "right"}},
            160,
            "b148599f25ed7ea9",
        ),
        ("r", {"recipe": {"method": "kg-de"}}, None, "c0d82574ce43137a"),
        (
            "auto",
            {"paradigm": "p300", "method": "xdawn", "display_delay": 0.04},
            None,
            "a70b3c29e639eece",
        ),
    ],
)
def test_the_jobs_of_a_stored_study_keep_their_keys(method, options, rate, key):
    request = TrainingRequest(user="sam", **options)
    assert Job("sam", method, request, FileOverrides(rate=rate), (), ()).key == key
