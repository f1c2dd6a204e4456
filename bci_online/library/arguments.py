"""Checking the arguments of the public functions."""

import inspect
from collections.abc import Callable, Collection, Mapping
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from bci_online.errors import BciError, listing, quoted
from bci_online.files import as_path
from bci_online.input_names import lower_case
from bci_online.model.model import Model
from bci_online.operations.inputs import open_model
from bci_online.paradigms import paradigm_names
from bci_online.python_words import require_keywords


def grouped(
    function: Callable[..., object], given: Mapping[str, Any], *groups: Collection[str]
) -> list[dict[str, Any]]:
    """Return a function's other keywords as one dictionary for each group of names, without Nones.

    Raises `UnknownKeywordError`, with the choices, for a keyword that is in no group.
    """
    parameters = inspect.signature(function).parameters.values()
    own = [each.name for each in parameters if each.default is not each.empty]
    require_keywords(function.__name__, given, {*own, *chain(*groups)})
    values = {name: _plain(name, value) for name, value in given.items() if value is not None}
    return [{name: values[name] for name in values if name in group} for group in groups]


def optional_path(value: object, name: str) -> Path | None:
    """Return the keyword `name` as a path, or None if it is not given."""
    return None if value is None else as_path(value, name)


def paradigm_name(value: object, cure: str) -> str:
    """Return the `paradigm` argument as a name. `cure` is for a recording that is in its place."""
    if isinstance(value, str) and not Path(value).suffix:
        return lower_case(value)
    raise BciError(
        "bad_setting",
        f"The paradigm must be one of {listing(paradigm_names())}, not {quoted(value)}. {cure}",
    )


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
    if name == "channels" and isinstance(value, set | frozenset):
        raise BciError("bad_setting", "A set has no order, so give `channels=` as a list.")
    if isinstance(value, PathLike):
        return str(as_path(value, name))
    is_number = hasattr(value, "__index__") and not isinstance(value, bool)
    return str(value) if is_number and name in ("rest", "stream", "markers") else value
