"""Checks a study file and turns it into jobs."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from bci_online.errors import BciError, describe_invalid, listing, quoted
from bci_online.files import read_toml, require_file
from bci_online.input_names import tidy_keys
from bci_online.paradigms import DEFAULT_PARADIGM
from bci_online.paradigms.options import parse_classes, read_recipe
from bci_online.recordings.bids.layout import recordings_at
from bci_online.recordings.events.attach import events_from, refuse_shared_events, table_path
from bci_online.signals.overrides import FileOverrides
from bci_online.study.job import Job, Source
from bci_online.study.schema import Person, Settings
from bci_online.training.request import TrainingRequest

_SOURCE_KEYS = tuple(FileOverrides.model_fields)
_MAX_MISTAKES = 10

_Table = TypeVar("_Table", bound=Settings)


@dataclass(frozen=True)
class _Entry:
    person: str
    requests: dict[str, TrainingRequest]
    overrides: FileOverrides
    train: list[Path]
    test: list[Path]


def plan_study(path: Path, progress: Callable[[float], None] = lambda done: None) -> list[Job]:
    """Return a study file's jobs, in the file's order.

    One `BciError` lists the mistakes in all the people's entries. `progress` is given the fraction
    of the recordings that have been hashed.
    """
    entries = _read_entries(path)
    files = dict.fromkeys((file, e.overrides.events) for e in entries for file in e.train + e.test)
    sources = {}
    for file, events in files:
        sources[file, events] = Source.at(file, events)
        progress(len(sources) / len(files))
    return [
        Job(
            entry.person,
            method,
            request,
            entry.overrides,
            tuple(sources[file, entry.overrides.events] for file in entry.train),
            tuple(sources[file, entry.overrides.events] for file in entry.test),
        )
        for entry in entries
        for method, request in entry.requests.items()
    ]


def _read_entries(path: Path) -> list[_Entry]:
    tables = _with_tidy_keys(read_toml(path), path)
    people = tables.pop("people", None)
    if not (people and isinstance(people, list) and all(isinstance(p, dict) for p in people)):
        raise BciError(
            "bad_study",
            f"{path} lists no people. Give each a [[people]] table with `name` and `train`.",
        )
    # Places by message, so that a mistake in a shared setting is reported only once.
    mistakes: dict[str, list[str]] = {}

    @contextmanager
    def noting(place: str) -> Iterator[None]:
        try:
            yield
        except ValidationError as error:
            mistakes.setdefault(f"{describe_invalid(error.errors())}.", []).append(place)
        except BciError as error:
            mistakes.setdefault(error.message, []).append(place)

    shared = Settings()
    with noting("the top"):
        shared = _validate(Settings, tables)
    entries: dict[str, _Entry] = {}
    for number, table in enumerate((_with_tidy_keys(p, path) for p in people), 1):
        with noting(repr(table["name"]) if "name" in table else f"person {number}"):
            person = _validate(Person, table)
            if person.name in entries:
                raise BciError("bad_study", "The name is listed twice. Give each entry its own.")
            entries[person.name] = _entry(person, shared, path.absolute().parent)
    if mistakes:
        told = [f"At {listing(places, 3)}: {text}" for text, places in mistakes.items()]
        if len(told) > _MAX_MISTAKES:
            told[_MAX_MISTAKES:] = [f"And {len(told) - _MAX_MISTAKES} more."]
        separator = "\n  " if len(told) > 1 else " "
        raise BciError("bad_study", separator.join([f"{path} is wrong.", *told]))
    return list(entries.values())


def _with_tidy_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    try:
        return tidy_keys(table)
    except ValueError as error:
        raise BciError("bad_study", f"{path} is wrong: {error}.") from error


def _validate(kind: type[_Table], table: dict[str, Any]) -> _Table:
    for key in table:
        if key not in kind.model_fields:
            choices = get_close_matches(key, kind.model_fields, 1) or kind.model_fields
            raise BciError(
                "bad_study", f"There is no key {quoted(key)}. Use {listing(choices, 20)}."
            )
    return kind.model_validate(table)


def _entry(person: Person, shared: Settings, folder: Path) -> _Entry:
    settings = person.settings_over(shared)
    if "events" in settings:
        settings["events"] = events_from(folder, settings["events"])
    overrides = FileOverrides(**{key: settings.pop(key) for key in _SOURCE_KEYS if key in settings})
    requests = _requests(settings | {"user": person.name}, folder)
    train, test = _find(person.train, folder), _find(person.test, folder)
    if not train:
        raise BciError("bad_study", "`train` is empty. List at least one recording.")
    if both := [file.name for file in test if any(map(file.samefile, train))]:
        raise BciError(
            "bad_study",
            f"Both `train` and `test` hold {listing(both)}, which would flatter the test. "
            "List each recording in one of them.",
        )
    refuse_shared_events(overrides.events, len(train + test))
    for table in filter(None, (table_path(overrides.events, file) for file in train + test)):
        require_file(table)
    return _Entry(person.name, requests, overrides, train, test)


def _requests(settings: dict[str, Any], folder: Path) -> dict[str, TrainingRequest]:
    recipes = settings.pop("recipes", [])
    methods = settings.pop("methods", [] if recipes else ["auto"])
    paradigm = settings.get("paradigm", DEFAULT_PARADIGM)
    if "classes" in settings:
        settings["codes"] = parse_classes(settings.pop("classes"), paradigm)
    choices: dict[str, dict[str, Any]] = {name: {"method": name} for name in methods}
    for file in _find(recipes, folder):
        name = file.relative_to(folder) if file.is_relative_to(folder) else file
        label = name.as_posix() if name.suffix else f"./{name.as_posix()}"  # Never a method's name.
        choices[label] = {"recipe": read_recipe(file, paradigm)}
    if not choices:
        raise BciError("bad_study", "There is nothing to train. List `methods` or `recipes`.")
    return {name: TrainingRequest.model_validate(settings | own) for name, own in choices.items()}


def _find(patterns: Sequence[str], folder: Path) -> list[Path]:
    """Return the files that match the patterns, which are relative to `folder`.

    Symbolic links are not resolved, because they may be what makes a path valid on every machine.
    """
    files: list[Path] = []
    for pattern in map(os.path.expanduser, patterns):
        # A file's own name may hold brackets. Unlike Path.glob, glob skips hidden files.
        literal = os.path.isfile(folder / pattern)  # noqa: PTH113 - never raises
        names = [pattern] if literal else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        found = [folder / name for name in sorted(names) if (folder / name).is_file()]
        found = found or [
            run for name in sorted(names) or [pattern] for run in _runs(folder / name)
        ]
        if not found:
            raise BciError(
                "file_missing",
                f"No file matches {folder / pattern}. Check the path, which starts from the study "
                "file's folder; for a folder's files, end it with a pattern such as *.edf.",
            )
        files += found
    return list(dict.fromkeys(files))


def _runs(path: Path) -> list[Path]:
    """Return the recordings in a BIDS folder, and nothing for any other path."""
    try:
        return [run for run in recordings_at(path) if run != path]
    except BciError as error:
        if error.code == "not_a_file":
            return []
        raise
