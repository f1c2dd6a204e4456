"""Runs a study's jobs on this machine's cores."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue

from joblib import cpu_count

from bci_online.study.job import Job, Outcome
from bci_online.study.process import JobProcess, outcome_of


def share_cores(cores: int, jobs: int, at_once: int | None) -> tuple[int, int]:
    """Return how many processes to run, and how many threads each may use."""
    processes = min(at_once or cores, cores, jobs)
    return processes, cores // processes


def run_locally(
    jobs: Sequence[Job], finish: Callable[[Job, Outcome], None], at_once: int | None = None
) -> None:
    """Run jobs in child processes, at most `at_once` at a time, and call `finish` as each ends."""
    count, threads = share_cores(cpu_count(), len(jobs), at_once)
    processes = [JobProcess(threads) for _ in range(count)]
    waiting = deque(jobs)
    ended = SimpleQueue[tuple[JobProcess, Job, Future[Outcome]]]()

    def start_next(process: JobProcess) -> None:
        if waiting:
            job = waiting.popleft()
            process.submit(job).add_done_callback(lambda done: ended.put((process, job, done)))

    def next_ended() -> tuple[JobProcess, Job, Future[Outcome]]:
        while True:
            with suppress(Empty):  # On Windows, Ctrl-C takes effect only between such waits.
                return ended.get(timeout=0.2)

    try:
        for process in processes:
            start_next(process)
        for _ in jobs:
            process, job, future = next_ended()
            finish(job, outcome_of(future))
            start_next(process)
    finally:
        for process in processes:
            process.close()
