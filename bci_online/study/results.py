"""A study's output folder: the models, a record of each finished job, and the table of results."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bci_online.errors import BciError, StorageError
from bci_online.files import delete_file, write_atomically, write_failure
from bci_online.study.job import Figures, Job, Outcome, Source
from bci_online.study.table import as_csv


class _Record(BaseModel):
    figures: Figures
    warnings: list[str]
    error: str | None
    model_digest: str | None


class Results:
    """The results in `folder`, including the jobs that earlier runs completed.

    Files are named by the job's key, so a person's name never becomes part of a path.
    """

    def __init__(self, folder: Path, jobs: Sequence[Job]) -> None:
        self.table = folder / "results.csv"
        self._folder, self._jobs = folder, jobs
        try:
            if self.table.exists() and not (folder / "jobs").is_dir():
                raise BciError(
                    "would_overwrite",
                    f"{self.table} exists, and {folder} holds no study. Name another folder with --out.",
                )
            (folder / "jobs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise write_failure(folder, error) from error
        self._records = {job.key: record for job in jobs if (record := self._succeeded(job))}
        self._write_table()

    @property
    def pending(self) -> list[Job]:
        """The jobs that have no result yet. A job that failed in an earlier run is among them."""
        return [job for job in self._jobs if job.key not in self._records]

    def add(self, job: Job, outcome: Outcome) -> None:
        """Store a job's outcome, and rewrite the table.

        The model is written before the record, so an interrupted job never looks finished.
        """
        digest = None
        if outcome.model:
            write_atomically(self._folder / _model_name(job), outcome.model)
            digest = hashlib.sha256(outcome.model).hexdigest()
        record = _Record(
            figures=outcome.figures,
            warnings=outcome.warnings,
            error=outcome.error,
            model_digest=digest,
        )
        # Unlike pydantic, `json` can write a NaN, and a file name that is not UTF-8.
        write_atomically(self._record_path(job), json.dumps(record.model_dump()).encode())
        self._records[job.key] = record
        self._write_table()

    def save_table(self) -> Path:
        """Write the table, and return its path. Raises `StorageError` if it cannot be written.

        Windows cannot replace a file that is open in Excel, so the table then goes beside it.
        """
        content, spare = as_csv(self.rows()), self._folder / "results-new.csv"
        try:
            write_atomically(self.table, content)
        except StorageError:
            write_atomically(spare, content)
            return spare
        with suppress(StorageError):
            delete_file(spare)
        return self.table

    def rows(self) -> list[dict[str, Any]]:
        """Return the table's rows: one for each job, keyed by column."""
        return [self._row(job) for job in self._jobs]

    def _row(self, job: Job) -> dict[str, Any]:
        names = {"person": job.person, "method": job.method, "paradigm": job.request.paradigm}
        record = self._records.get(job.key)
        if record is None:
            return names | {"status": "pending"}
        return {
            **names,
            **record.figures,
            "status": "failed" if record.error else "done",
            "model": record.model_digest and _model_name(job),
            "warnings": " | ".join(record.warnings),
            "error": record.error,
        }

    def _succeeded(self, job: Job) -> _Record | None:
        """Return the job's stored record, if it has no error and its model file is intact."""
        try:
            record = _Record.model_validate(json.loads(self._record_path(job).read_bytes()))
        except (OSError, ValueError):
            return None
        intact = Source.at(self._folder / _model_name(job)).digest == record.model_digest
        return record if intact and not record.error else None

    def _record_path(self, job: Job) -> Path:
        return self._folder / "jobs" / f"{job.key}.json"

    def _write_table(self) -> None:
        with suppress(StorageError):  # The records hold every result, so the study can go on.
            self.save_table()


def _model_name(job: Job) -> str:
    return f"models/{job.key}.bci"
