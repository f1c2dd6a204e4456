"""The `starter` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.models import show_new_model
from bci_online.files import check_model_target


@options.with_groups
def starter(
    out: options.ModelOut,
    paradigm: options.ParadigmOption = options.DEFAULT,
    like: Annotated[
        Path | None,
        Option(metavar="FILE", help="A recording from the same amplifier. It needs no markers."),
    ] = None,
    classes: Annotated[
        str | None, Option(metavar="A,B", help="The classes' names, if the paradigm takes them.")
    ] = None,
    user: options.User = None,
    as_json: options.Json = False,
    *,
    source: options.Group,
) -> None:
    """Make a model that needs no calibration.

    It is for the channels and the rate of the recording --like, or else for --channels at --rate.
    """
    from bci_online.operations.training import starter_model

    check_model_target(out)
    model = starter_model(paradigm.value, like, classes, user, source)
    model.save(out)
    show_new_model(model, as_json)
