import json
import os
import socket
import sys
from contextlib import suppress

import psutil
import pytest

from bci_online.children import end_process, start_python
from bci_online.errors import BciError
from bci_online.study.cluster import run_on_cluster
from tests.study.support import essence, job_processes, table
from tests.support.processes import Background, has_ended, run, wait_for

# Dask serves HTTP even without a dashboard, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(stack, tmp_path):
    def stop(process):
        if process.poll() is None:
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        end_process(process)

    def start(*arguments):
        env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        process = start_python("dask", *map(str, arguments), *LOOPBACK, env=env)
        stack.callback(stop, process)
        return process

    return start


@pytest.fixture
def scheduler(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    process = dask("scheduler", "--port", 0, "--scheduler-file", file)

    def address():
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    return process, wait_for(address)


def test_results_equal_the_local_ones_though_a_worker_is_killed(
    study, local, dask, scheduler, tmp_path
):
    _, address = scheduler
    doomed = dask("worker", address, "--nthreads", 1, "--no-nanny")
    with Background("study", study, "--out", tmp_path / "out", "--scheduler", address) as client:
        [job] = wait_for(lambda: job_processes(doomed.pid))
        job.suspend()  # So that the worker still holds this job when it is killed.
        try:
            dask("worker", address, "--nthreads", 1)
            client.wait_for_log(r"\[1/4\]")
            doomed.kill()
        finally:
            job.resume()
        assert client.process.wait(120) == 0
    wait_for(lambda: has_ended(job))
    assert essence(tmp_path / "out") == essence(local)


def test_a_crashed_job_spares_its_worker_and_a_lost_scheduler_is_named(
    study, dask, scheduler, tmp_path
):
    process, address = scheduler
    worker = dask("worker", address, "--nthreads", 1, "--no-nanny")
    with Background("study", study, "--out", tmp_path / "out", "--scheduler", address) as client:
        [job] = wait_for(lambda: job_processes(worker.pid))
        job.kill()
        client.wait_for_log("process died")
        wait_for(lambda: set(job_processes(worker.pid)) - {job})
        process.kill()
        assert client.process.wait(60) == 1
        assert "stopped answering" in client.log
    assert [row["status"] for row in table(tmp_path / "out")].count("failed") == 1


def test_a_cluster_without_workers_is_named(study, scheduler, tmp_path):
    arguments = ("--out", tmp_path / "out", "--scheduler", scheduler[1], "--wait", 2)
    result = run("study", study, *arguments, check=False)
    assert result.returncode == 1
    assert "no workers" in result.stderr.splitlines()[-1]


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "http://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_named(study, tmp_path, form):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = form.format(closed.getsockname()[1])
        arguments = ("--out", tmp_path, "--scheduler", address, "--wait", 1)
        result = run("study", study, *arguments, check=False)
    assert result.returncode == 1
    assert f"No Dask scheduler answers at {address}" in result.stderr.splitlines()[-1]


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BciError, match=r"bci-online\[cluster\]"):
        run_on_cluster([], print, "tcp://127.0.0.1:0", 1)
