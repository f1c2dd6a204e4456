"""A job, which is one method for one person, and its outcome."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from bci_online.errors import BciError
from bci_online.plugins import plugins_among
from bci_online.recordings.formats import files_of
from bci_online.recordings.read import tables_of
from bci_online.signals.overrides import Overrides
from bci_online.training.request import TrainingRequest

Figures = dict[str, bool | int | float | None]  # Results, keyed by the table's column names.


@dataclass(frozen=True)
class Source:
    """A recording's path, with the SHA-256 digest of its content."""

    path: str
    digest: str | None  # None if it cannot be read, which fails only the jobs that need it.

    @classmethod
    def at(cls, path: Path, events: str | None = None) -> Self:
        """Read the file at `path`, and return its path with its digest.

        The digest also covers the recording's other files, and the tables that are read with it,
        given these `events`.
        """
        try:
            digests = [_digest(file) for file in (*files_of(path), *tables_of(path, events))]
        except (OSError, BciError):
            return cls(str(path), None)
        joined = hashlib.sha256("".join(digests).encode()).hexdigest()
        return cls(str(path), joined if len(digests) > 1 else digests[0])


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Job:
    """One method, to be trained and tested on one person's recordings."""

    person: str
    method: str  # A method's name, or a recipe's path as the study file gives it.
    request: TrainingRequest
    overrides: Overrides
    train: tuple[Source, ...]
    test: tuple[Source, ...]

    @cached_property
    def key(self) -> str:
        """A hash of everything that affects the result. Moving the files does not change it."""
        facts = [
            self.person,
            self.method,
            # Without the defaults, so that a release with a new option redoes nothing.
            self.request.model_dump(mode="json", exclude_defaults=True, exclude={"recipe"}),
            self.request.model_dump(mode="json").get("recipe"),
            # An event table counts by its content, which is in the digests.
            self.overrides.model_dump(mode="json", exclude_defaults=True, exclude={"events"}),
            [source.digest for source in self.train],
            [source.digest for source in self.test],
        ]
        # A new version of a plug-in is another method. Jobs without one keep their keys.
        facts += [plugin.package for plugin in plugins_among(self.request.names_used)]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


@dataclass
class Outcome:
    """A job's results, with the content of its model file.

    If training succeeds but testing fails, it has both a model and an error.
    """

    figures: Figures = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    model: bytes | None = None
