"""Options that several commands share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import BaseModel
from typer import Argument, Option

from bci_online.decoding.settings import DecoderSettings
from bci_online.paradigms import DEFAULT_PARADIGM, all_paradigms, base, paradigm_names
from bci_online.paradigms.options import flags_of
from bci_online.training.request import TrainingOptions

if TYPE_CHECKING:
    Paradigm = StrEnum
else:
    Paradigm = StrEnum("Paradigm", paradigm_names())
    Paradigm.__doc__ = "The choices of --paradigm, which are the names in the registry."
DEFAULT = Paradigm(DEFAULT_PARADIGM)
ParadigmOption = Annotated[Paradigm, Option(help="The kind of brain-computer interface.")]

_FORMATS = (
    "XDF, EDF, BDF, GDF, FIF, BrainVision, EEGLAB, BCI2000, CSV, .npy, .npz, .mat, or a BIDS folder"
)
File = Annotated[Path, Argument(help=f"A recording: {_FORMATS}.")]
Files = Annotated[list[Path], Argument(help=f"Recordings: {_FORMATS}.")]
ModelFile = Annotated[str, Argument(help="A model file, or a stored model's id.")]
ModelOut = Annotated[Path, Option(metavar="MODEL", help="The model file to write.")]
Classes = Annotated[
    str | None,
    Option(metavar="T1=left,T2=right", help="The markers that are trials, and their classes."),
]
Json = Annotated[bool, Option("--json", help="Write the result as JSON.")]
Home = Annotated[
    Path | None,
    Option(metavar="DIR", help="The folder for models and recordings. [default: your data folder]"),
]
Port = Annotated[
    int | None, Option(metavar="N", help="The HTTP port; 0 takes a free one. [default: 8000]")
]
User = Annotated[str | None, Option(metavar="NAME", help="Whose model this is.")]

Group = dict[str, Any]  # The options of a group that the user has set.


def _option(kind: type, metavar: str | None, help: str) -> Any:
    return Annotated[kind | None, Option(metavar=metavar, help=help)]


def _flags(
    model: type[BaseModel], part: Callable[[base.Paradigm], type[BaseModel]]
) -> dict[str, Any]:
    """Return an option for each flag of a model. `part` tells which paradigms read the field."""
    flags = {}
    for name, flag in flags_of(model).items():
        field = model.model_fields[name]
        readers = [each.name for each in all_paradigms() if name in part(each).model_fields]
        text = field.description or ""
        if len(readers) < len(all_paradigms()):
            text = f"{text} For {', '.join(readers)}."
        default = "on" if field.default is True else flag.default or field.default
        if default is not None:
            text = f"{text} [default: {default}]"
        flags[name] = _option(_plain_type(field.annotation), flag.metavar, text)
    return flags


def _plain_type(annotation: Any) -> type:
    """Return `float` for `Annotated[float, ...] | None`, and so on."""
    return _plain_type(get_args(annotation)[0]) if get_args(annotation) else annotation


_GROUPS = {
    "signal": {
        "channels": _option(
            str,
            "C3,Cz,...",
            "A label for every channel in order ('-' leaves one out), the labels to keep, "
            "or OLD=NEW to rename one.",
        ),
        "rate": _option(
            float, "HZ", "The true sampling rate, if the source states none or a wrong one."
        ),
        "unit": _option(str, "V|mV|uV|nV", "The unit of the source's numbers."),
        "dialect": _option(
            str,
            "NAME",
            "The markers' format: unity, unity-legacy, openvibe or none. [default: auto]",
        ),
    },
    "decoding": _flags(DecoderSettings, lambda paradigm: paradigm.options.Settings),
    "training": _flags(TrainingOptions, lambda paradigm: paradigm.options.TrainingOptions),
}
_GROUPS["source"] = _GROUPS["signal"] | {
    "stream": _option(str, "NAME_OR_ID", "An XDF file's EEG stream. [default: the largest]"),
    "markers": _option(str, "NAME_OR_ID", "An XDF file's marker stream, or 'none'. [default: all]"),
    "events": _option(
        str,
        "TABLE",
        "A table of events (CSV, TSV or .xlsx) to use as the markers. {name} stands for each "
        "recording's name. 'none' ignores a BIDS recording's table.",
    ),
    "variable": _option(str, "EEG[,LABELS]", "The arrays to read from a .mat or .npz file."),
}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that a parameter named after a group becomes that group's options.

    The parameter receives a dictionary of the options that the user set. `signal` describes any
    EEG, and `source` adds what only a file has. `decoding` and `training` hold the
    paradigms' own options.
    """
    own = inspect.signature(command, eval_str=True).parameters
    groups = {name: _GROUPS[name] for name in own if name in _GROUPS}
    shown = [parameter for name, parameter in own.items() if name not in groups]
    shown += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for group in groups.values()
        for name, annotation in group.items()
    ]

    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = {key: value for key in group if (value := given.pop(key)) is not None}
        command(**given)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    run.__dict__["__signature__"] = inspect.Signature(shown)
    return run
