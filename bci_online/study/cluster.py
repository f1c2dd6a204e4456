"""Runs a study's jobs on an existing Dask cluster."""

from __future__ import annotations

import asyncio
import logging
import multiprocessing
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.errors import BciError, listing
from bci_online.study.job import Job, Outcome
from bci_online.study.process import JobProcess, outcome_of

if TYPE_CHECKING:
    from distributed import Client, Future

_POLL_SECONDS = 0.2
_FETCH_SECONDS = 120
_INSTALL = 'pip install "bci-online[cluster]"'

_this_thread = threading.local()


def run_on_cluster(
    jobs: Sequence[Job], finish: Callable[[Job, Outcome], None], address: str, wait: float
) -> None:
    """Run jobs on the scheduler at `address`, and call `finish` as each one ends.

    Raises `BciError` if the scheduler is silent, or has no worker, for `wait` seconds.
    """
    client = _connect(address, wait)
    try:
        _await_workers(client, address, wait)
        _check_workers(client)
        running = {client.submit(_on_worker, job, pure=False): job for job in jobs}
        while running:
            time.sleep(_POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                if outcome := _fetch(future):
                    finish(running.pop(future), outcome)
                    future.release()
            if running:
                _await_workers(client, address, wait)
    except (OSError, CancelledError) as error:
        raise _scheduler_lost(address) from error
    finally:
        client.close()


def _on_worker(job: Job) -> Outcome:
    """Run a job in a child process of the Dask worker.

    Training is not thread-safe, and a crash must not take down a worker that others share.
    """
    if not hasattr(_this_thread, "process"):
        # Dask's nanny starts workers as daemons, which Python forbids to have children.
        # Lifting that is safe, because this child exits when its parent does.
        multiprocessing.current_process().daemon = False
        _this_thread.process = JobProcess(threads=1)
    return outcome_of(_this_thread.process.submit(job))


def _connect(address: str, wait: float) -> Client:
    try:
        from distributed import Client
    except ImportError as error:
        raise BciError(
            "extra_missing", f"--scheduler needs Dask, which is not installed. Run: {_INSTALL}"
        ) from error
    _silence_dask()
    try:
        asyncio.run(_greet(address, wait))
        with warnings.catch_warnings(record=True) as caught:
            client = Client(address, timeout=wait, set_as_default=False)
    except Exception as error:  # A wrong address fails in many ways.
        raise BciError(
            "no_scheduler",
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786.",
        ) from error
    for warning in caught:
        logging.getLogger(__name__).warning("%s", warning.message)
    return client


async def _greet(address: str, wait: float) -> None:
    """Check that the address accepts a connection.

    Given a malformed address, a `Client` would hang for a minute and then print a traceback.
    """
    from distributed import Security
    from distributed.comm import connect

    connection = await connect(address, timeout=wait, **Security().get_connection_args("client"))
    await connection.close()


def _silence_dask() -> None:
    """Turn off Dask's log, which prints a traceback for each failure that this module explains."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    for handler in logging.getLogger().handlers:  # Dask also logs under other names.
        handler.addFilter(lambda record: Path(record.pathname).parent.name != "distributed")


def _await_workers(client: Client, address: str, wait: float) -> None:
    deadline = time.monotonic() + wait
    while client.status != "running" or not client.sync(
        client.scheduler.ncores, callback_timeout=wait
    ):
        if client.status != "running":
            raise _scheduler_lost(address)
        if time.monotonic() > deadline:
            raise BciError(
                "no_workers",
                f"The scheduler at {address} has had no workers for {wait:g} s. Start some with "
                f"`dask worker {address}`, or allow longer with --wait, and run the study again.",
            )
        time.sleep(_POLL_SECONDS)


def _check_workers(client: Client) -> None:
    ours = version("bci-online")
    theirs = client.run(version, "bci-online", on_error="return")
    if wrong := [worker for worker, own in theirs.items() if own != ours]:
        raise BciError(
            "wrong_workers",
            f"bci-online {ours} is not installed on the workers {listing(wrong)}. "
            f"Install that release there ({_INSTALL}), and restart them.",
        )


def _fetch(future: Future[Outcome]) -> Outcome | None:
    """Return a finished job's outcome, or None if it was lost with its worker.

    The scheduler runs a lost job again.
    """
    from distributed import KilledWorker

    try:
        return future.result(timeout=_FETCH_SECONDS)
    except TimeoutError:
        return None
    except KilledWorker:
        return Outcome(
            error="Each worker that took it died. See the workers' logs, and run the study again."
        )
    except Exception as error:
        if future.status != "error":
            raise  # The connection failed, not the job.
        return Outcome(
            error=f"The cluster could not run it ({type(error).__name__}: {error}). Check that "
            "the scheduler and the workers have the same packages as this machine."
        )


def _scheduler_lost(address: str) -> BciError:
    return BciError(
        "no_scheduler",
        f"The scheduler at {address} stopped answering, or cancelled the jobs. Finished ones are "
        "kept: check the scheduler, and run the study again.",
    )
