import json
import shutil
from contextlib import suppress
from functools import partial

import psutil
import pytest

from bci_online.errors import BciError
from bci_online.study.local import share_cores
from bci_online.study.plan import plan_study
from bci_online.study.results import Results
from bci_online.study.work import do_job
from tests.study.support import essence, job_processes, study_in_process, table
from tests.support.commands import invoke, mistake
from tests.support.processes import WINDOWS, Background, has_ended, run, wait_for


def test_the_table_has_a_row_and_a_model_for_each_job(local):
    rows = table(local)
    assert [(row["person"], row["method"], row["status"]) for row in rows] == [
        ("../=سارا", "csp", "done"),
        ("../=سارا", "tangent", "done"),
        ("'=1+1", "mine.toml", "done"),
        ("speller", "auto", "done"),
    ]
    for row in rows:
        assert float(row["score_low"]) < float(row["score"]) <= float(row["score_high"])
        assert row["usable"] == "True"
        assert float(row["test_accuracy"]) > 0.7
    assert [row["test_trials"] for row in rows] == ["12", "12", "12", "2"]
    assert float(rows[3]["test_auc"]) > 0.7
    assert set(local.rglob("*.bci")) == {local / row["model"] for row in rows}


def test_held_out_results_are_those_of_evaluate(study, local):
    row = table(local)[0]
    printed = invoke("evaluate", local / row["model"], study.parent / "eeg/a-test.xdf", "--json")
    result = json.loads(printed.stdout)
    for key in ("accuracy", "kappa", "hit_rate", "bits_a_minute", "false_commands_a_minute"):
        assert float(row[f"test_{key}"]) == pytest.approx(result[key], abs=1e-6)


@pytest.mark.parametrize("killed", [False, True])
def test_an_interrupted_study_resumes(study, local, tmp_path, killed):
    with Background("study", study, "--out", tmp_path, "--jobs", 1) as first:
        [worker] = wait_for(lambda: job_processes(first.process.pid))
        first.wait_for_log(r"\[1/4\]")
        worker.suspend()  # So that the study cannot finish first.
        if killed:
            first.process.kill()
            first.process.wait()
            worker.resume()
        else:
            try:
                assert first.interrupt() == 130
            finally:  # If the test skips or fails, a suspended process would stay for good.
                with suppress(psutil.Error):
                    worker.resume()
        wait_for(lambda: has_ended(worker))
    before = table(tmp_path)
    assert (before[0]["status"], before[-1]["status"]) == ("done", "pending")
    model = tmp_path / before[0]["model"]
    written = model.stat().st_mtime_ns
    resume = study_in_process if killed else partial(run, "study")  # Once is enough for the pool.
    resume(study, "--out", tmp_path)
    assert model.stat().st_mtime_ns == written
    assert essence(tmp_path) == essence(local)


def test_only_what_is_missing_or_changed_is_redone(study, local, tmp_path):
    folder = shutil.copytree(study.parent, tmp_path / "copy")
    out, rows = folder / local.name, table(local)

    def pending():
        return [job.method for job in Results(out, plan_study(folder / study.name)).pending]

    (out / "results.csv").unlink()
    assert pending() == []
    assert table(out) == rows
    (out / rows[1]["model"]).write_bytes(b"damaged")
    assert pending() == ["tangent"]
    (folder / "eeg/p-test.xdf").write_bytes(b"another")
    assert pending() == ["tangent", "auto"]
    for record in (out / "jobs").iterdir():
        record.write_text("{")
    assert len(pending()) == 4


def test_bad_recordings_and_a_dead_process_cost_only_their_own_jobs(study, tmp_path):
    good, held_out = (study.parent / f"eeg/a-{name}.xdf" for name in ("train1", "test"))
    (tmp_path / "bad.xdf").write_text("not EEG")
    people = {
        "killed": f"train = '{good}'",
        "bad training": "train = 'bad.xdf'",
        "bad test": f"train = '{good}'\ntest = 'bad.xdf'",
        "sound": f"train = '{good}'",
    }
    tables = "".join(f"[[people]]\nname = '{name}'\n{own}\n" for name, own in people.items())
    (tmp_path / "s.toml").write_text(f"methods = 'csp'\n{tables}")
    with Background("study", tmp_path / "s.toml", "--jobs", 1) as first:
        wait_for(lambda: job_processes(first.process.pid))[0].kill()
        assert first.process.wait(120) == 1
        assert "3 of 4 jobs failed" in first.log
    killed, training, test, sound = table(tmp_path / "s-results")
    assert "process died" in killed["error"]
    assert "bad.xdf" in training["error"] and not training["model"]
    assert "bad.xdf" in test["error"] and test["model"] and test["score"] == sound["score"]
    assert (test["status"], sound["status"]) == ("failed", "done")

    shutil.copy(held_out, tmp_path / "bad.xdf")
    assert "3 to do, 1 already done" in study_in_process(tmp_path / "s.toml").stderr
    assert {row["status"] for row in table(tmp_path / "s-results")} == {"done"}


def test_a_worker_refuses_a_recording_that_is_not_the_planned_one(study, tmp_path):
    folder = shutil.copytree(study.parent, tmp_path / "copy")
    job = plan_study(folder / study.name)[0]
    shutil.copy(folder / "eeg/a-test.xdf", folder / "eeg/a-train1.xdf")
    assert "finds other content" in do_job(job).error
    (folder / "eeg/a-train1.xdf").unlink()
    assert "cannot read it" in do_job(job).error


def test_a_mistake_stops_the_study_before_it_writes(tmp_path):
    (tmp_path / "s.toml").write_text("[[people]]\nname = 'sam'\ntrain = '*.edf'")
    assert "No file matches" in mistake("study", tmp_path / "s.toml")
    assert not (tmp_path / "s-results").exists()


def test_a_table_that_is_open_in_a_spreadsheet_does_not_end_the_study(
    study, local, tmp_path, stack
):
    out = shutil.copytree(local, tmp_path / "out")
    (out / table(local)[0]["model"]).unlink()
    if WINDOWS:
        stack.enter_context((out / "results.csv").open("rb"))
    else:  # An open file can be replaced there, but a folder cannot.
        (out / "results.csv").unlink()
        (out / "results.csv").mkdir()
        stack.callback((out / "results.csv").rmdir)
    said = study_in_process(study, "--out", out).stderr
    assert "results.csv is out of date" in said and said.endswith("results-new.csv.\n")
    assert (out / "results-new.csv").read_bytes().count(b'"done"') == 4
    stack.close()
    assert not Results(out, plan_study(study)).pending
    assert len(table(out)) == 4 and not (out / "results-new.csv").exists()


def test_another_program_s_table_is_not_replaced(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(BciError, match="holds no study"):
        Results(tmp_path, [])
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("jobs", "at_once", "shares"),
    [(100, None, (8, 1)), (2, None, (2, 4)), (100, 3, (3, 2)), (100, 50, (8, 1))],
)
def test_processes_and_their_threads_fit_the_cores(jobs, at_once, shares):
    assert share_cores(8, jobs, at_once) == shares
