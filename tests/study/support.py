"""Reading a study's results, and finding its processes."""

import csv
from contextlib import suppress
from unittest.mock import patch

import psutil

from bci_online import load_model
from bci_online.model import archive
from bci_online.study.work import do_job
from tests.support.commands import invoke

STUDY = """
methods = ["csp", "tangent"]

[[people]]
name = "../=سارا"
train = "eeg/a-train*.xdf"
test = "eeg/a-test.xdf"

[[people]]
name = "=1+1"
methods = []
recipes = "mine.toml"
classes = { left = "up", right = "down" }
channels = "C3,Cz,C4"
train = "eeg/a-train1.xdf"
test = "eeg/a-test.xdf"

[[people]]
name = "speller"
paradigm = "p300"
methods = "auto"
train = "eeg/p-train.xdf"
test = "eeg/p-test.xdf"
"""


def study_in_process(*arguments):
    """Run `study` with its jobs in this process, for tests that are not about its processes."""

    def run_here(jobs, finish, at_once):
        for job in jobs:
            finish(job, do_job(job))

    with patch("bci_online.study.local.run_locally", run_here):
        return invoke("study", *arguments)


def table(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def essence(folder):
    """The table and every model's weights, without the times."""
    rows = table(folder)
    for row in rows:
        model = load_model(folder / row["model"])
        row["seconds"] = None
        row["manifest"] = model.manifest.model_dump_json(exclude={"created"}, context={})
        row["arrays"] = {name: a.tolist() for name, a in archive.unpack(model.data)[1].items()}
    return rows


def job_processes(pid):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error, OSError):  # It is only starting, or has ended.
            if "popen_loky" in " ".join(child.cmdline()):
                found.append(child)
    return found
