"""A child process that runs one job at a time, so that a crash fails only that job."""

from __future__ import annotations

import os
import signal
import sys
from concurrent.futures import BrokenExecutor, Future
from typing import TYPE_CHECKING

from joblib.externals.loky import ProcessPoolExecutor

from bci_online.children import when_parent_ends

if TYPE_CHECKING:
    from bci_online.study.job import Job, Outcome

_IDLE_SECONDS = 60  # An idle process then exits to free memory; the next job starts a new one.
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class JobProcess:
    """A child process for jobs, each of which may use `threads` threads.

    It uses joblib's executor directly, because `joblib.Parallel` drops every running job when one
    process dies.
    """

    def __init__(self, threads: int) -> None:
        # Cross-validation uses one thread for each core that joblib counts.
        self._env = {"LOKY_MAX_CPU_COUNT": str(threads), **dict.fromkeys(_BLAS_THREADS, "1")}
        self._executor: ProcessPoolExecutor | None = None

    def submit(self, job: Job) -> Future[Outcome]:
        """Start a job. A new process is started if there is none, or if the last one died."""
        if self._executor is not None:
            try:
                return _submit(self._executor, job)
            except BrokenExecutor:
                self.close()
        self._executor = ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_prepare, initargs=(os.getpid(),), env=self._env
        )
        return _submit(self._executor, job)

    def close(self) -> None:
        """Kill the process, and any job that it is running."""
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None


def outcome_of(future: Future[Outcome]) -> Outcome:
    """Wait for a job and return its outcome, which holds an error if its process died."""
    from bci_online.study.job import Outcome  # Late, so that `_prepare` runs before slow imports.

    try:
        return future.result()
    except BrokenExecutor:
        return Outcome(
            error="Its process died, most often for lack of memory. Run the study again, with "
            "fewer jobs at once on each machine."
        )


def _submit(executor: ProcessPoolExecutor, job: Job) -> Future[Outcome]:
    """Submit a job with SIGINT blocked.

    A new process inherits the block, so Ctrl-C cannot interrupt it before `_prepare` has run.
    """
    if sys.platform == "win32":
        return executor.submit(_do, job)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return executor.submit(_do, job)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _do(job: Job) -> Outcome:
    from bci_online.study.work import do_job

    return do_job(job)


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    when_parent_ends(parent)
