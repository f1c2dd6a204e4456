"""The `study` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from bci_online.cli.terminal import progress_bar, say, show_table, warn
from bci_online.errors import BciError

if TYPE_CHECKING:
    from bci_online.study.job import Job, Outcome


def study(
    file: Annotated[Path, Argument(help="A TOML file that lists people, recordings and methods.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder for the table and models. [default: FILE's name + -results]",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        Option(metavar="N", min=1, help="The most jobs to run at once. [default: one per core]"),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    wait: Annotated[
        int,
        Option(metavar="S", min=1, help="How many seconds to wait for the scheduler or a worker."),
    ] = 30,
) -> None:
    """Train and test many people with many methods. Run it again to resume."""
    from bci_online.study.cluster import run_on_cluster
    from bci_online.study.local import run_locally
    from bci_online.study.plan import plan_study
    from bci_online.study.results import Results

    if scheduler is not None and not scheduler.strip():
        raise BciError(
            "bad_setting", "--scheduler is empty. Give one such as tcp://127.0.0.1:8786."
        )
    if scheduler and jobs:
        raise BciError(
            "bad_setting",
            "--jobs is for this machine, and a cluster uses all its workers. Drop one.",
        )
    with progress_bar("Checking the recordings") as progress:
        planned = plan_study(file, progress)
    results = Results(out or file.with_name(f"{file.stem}-results"), planned)
    pending = results.pending
    finished = len(planned) - len(pending)
    say(f"Jobs: {len(pending)} to do, {finished} already done.")

    def finish(job: Job, outcome: Outcome) -> None:
        nonlocal finished
        results.add(job, outcome)
        finished += 1
        if outcome.error:
            news = f"failed. {outcome.error}"
        else:
            news = f"{outcome.figures['score']:.3f} in {outcome.figures['seconds']:.1f} s"
        say(f"[{finished}/{len(planned)}] {job.person}, {job.method}: {news}")

    try:
        if pending and scheduler:
            run_on_cluster(pending, finish, scheduler, wait)
        elif pending:
            run_locally(pending, finish, jobs)
    except KeyboardInterrupt:
        say(f"Interrupted with {len(results.pending)} to do. The same command resumes.")
        raise Exit(130) from None
    rows = results.rows()
    show_table([("Person", "Method", "Score", "Held out", ""), *map(_summary, rows)])
    table = results.save_table()
    if table != results.table:
        warn([f"{results.table} is out of date. It cannot be replaced while it is open elsewhere."])
    if failed := sum(row["status"] == "failed" for row in rows):
        raise BciError(
            "jobs_failed",
            f"{failed} of {len(rows)} jobs failed; {table} gives the causes, and the other "
            "results. Mend them and run the study again, which redoes only those.",
        )
    say(f"The table is {table}.")


def _summary(row: dict[str, Any]) -> list[str]:
    scores = (row.get("score"), row.get("test_accuracy"))
    remarks = {
        "failed": row["status"] == "failed",
        "not beyond chance or drift": row.get("usable") is False,
        "see its warnings": row["warnings"],
    }
    return [
        row["person"],
        row["method"],
        *("-" if score is None else f"{score:.3f}" for score in scores),
        "; ".join(remark for remark, holds in remarks.items() if holds),
    ]
