"""Checking the arguments of the public functions."""

import inspect
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from bci_online.errors import BciError, UnknownKeywordError
from bci_online.files import as_path
from bci_online.model.model import Model
from bci_online.operations.inputs import open_model

# What a user of the commands, or of MNE, may well try.
_INSTEAD = {
    "out": "Call the model's save(path).",
    "report": "Call the model's report(path).",
    "json": "The result is Python data already.",
}
_SYNONYMS = {"sfreq": "rate", "fs": "rate", "ch_names": "channels", "picks": "channels"}


def grouped(
    function: Callable[..., object], given: Mapping[str, Any], *groups: Collection[str]
) -> list[dict[str, Any]]:
    """Return a function's other keywords as one dictionary for each group of names, without Nones.

    Raises `UnknownKeywordError`, with the choices, for a keyword that is in no group.
    """
    for name in given:
        if not any(name in group for group in groups):
            raise _unknown(function, name, groups)
    values = {name: _plain(name, value) for name, value in given.items() if value is not None}
    return [{name: values[name] for name in values if name in group} for group in groups]


def optional_path(value: object, name: str) -> Path | None:
    """Return the keyword `name` as a path, or None if it is not given."""
    return None if value is None else as_path(value, name)


def as_model(model: object, home: object) -> Model:
    """Return a `Model` as it is, or open one by its path or by its id in `home`."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | PathLike):
        cure = " For a fitted estimator, call its to_model()." * hasattr(model, "to_model")
        raise BciError(
            "bad_model",
            f"A model is a Model, a file's path or a stored model's id, not {type(model).__name__}."
            + cure,
        )
    return open_model(str(as_path(model, "model")), optional_path(home, "home"))


def _plain(name: str, value: Any) -> Any:
    """Return a value as a flag would give it: a path or a marker's number as text."""
    if isinstance(value, PathLike):
        return str(as_path(value, name))
    is_number = hasattr(value, "__index__") and not isinstance(value, bool)
    return str(value) if is_number and name in ("rest", "stream", "markers") else value


def _unknown(
    function: Callable[..., object], name: str, groups: Collection[Collection[str]]
) -> UnknownKeywordError:
    parameters = inspect.signature(function).parameters.values()
    own = [p.name for p in parameters if p.kind != p.VAR_KEYWORD and p.default is not p.empty]
    choices = sorted({*own, *(each for group in groups for each in group)})
    close = get_close_matches(_SYNONYMS.get(name, name), choices, 1)
    if (positive := name.removeprefix("no_")) in choices:
        hint = f"Give {positive}=False. "
    elif name in _INSTEAD:
        hint = f"{_INSTEAD[name]} "
    else:
        hint = f"Did you mean '{close[0]}'? " if close else ""
    return UnknownKeywordError(
        "bad_setting",
        f"{function.__name__}() has no keyword '{name}'. {hint}"
        f"Its keywords are {', '.join(choices)}.",
    )
