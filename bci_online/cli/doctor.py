"""The `doctor` command."""

from typing import Annotated

from typer import Exit, Option

from bci_online.cli import options
from bci_online.cli.terminal import show


def doctor(
    # These are text, because typer would refuse a path that it cannot read, and name it.
    home: Annotated[
        str | None, Option(metavar="DIR", help="The data folder to check. [default: your own]")
    ] = None,
    config: Annotated[
        str | None, Option(metavar="FILE", help="The settings file that you give to `serve`.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Check this installation, and give each fault's cure.

    The result holds no EEG and no names, so it can go into a bug report. The exit status is 1 if
    there is a fault.
    """
    from bci_online.doctor.checkup import print_checkup

    raise Exit(print_checkup(show, json, home, config))
