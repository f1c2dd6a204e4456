"""The `bci-online` command."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from bci_online.cli import (
    amplifiers,
    boards,
    decoding,
    demo,
    doctor,
    inspecting,
    models,
    serve,
    starter,
    study,
    training,
)
from bci_online.cli.platforms import allow_enough_open_files, expand_as_a_shell
from bci_online.cli.stopping import stop_cleanly_on_signals
from bci_online.cli.terminal import reserve_output_for_results, say, show, start_logging
from bci_online.errors import BciError, describe_invalid
from bci_online.paradigms import installed_entry_points
from bci_online.version import __version__

app = typer.Typer(
    help="Real-time EEG decoding: an amplifier in over LSL, decisions out. Start with `demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"token_normalize_func": str.casefold},
)
for command in (
    demo.demo,
    serve.serve,
    boards.boards,
    boards.board,
    amplifiers.streams,
    amplifiers.simulate,
    amplifiers.replay,
    inspecting.inspect,
    starter.starter,
    training.train,
    training.compare,
    study.study,
    decoding.decode,
    decoding.evaluate,
    models.report,
    doctor.doctor,
):
    app.command()(command)
app.add_typer(models.app, name="models")


def _show_version(wanted: bool) -> None:
    if wanted:
        show(f"bci-online {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declare the options that come before any command."""


def main() -> None:
    """Set this process up for the terminal, and run the command that its arguments give."""
    atexit.register(_skip_last_collections)
    start_logging()
    if "--help" not in map(str.casefold, sys.argv):  # Typer prints the help itself.
        reserve_output_for_results()
    stop_cleanly_on_signals()
    allow_enough_open_files()
    run_command(expand_as_a_shell(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:])


def _skip_last_collections() -> None:
    """Keep Python from walking every library's objects as it exits, for most of a second.

    That walk also closes the files that were left open, so it is kept if a plug-in has run.
    """
    installed = installed_entry_points()
    groups = (group for group in installed.groups if group.startswith("bci_online."))
    added = (entry for group in groups for entry in installed.select(group=group))
    if not any(entry.module in sys.modules for entry in added):
        gc.freeze()


def run_command(arguments: list[str]) -> None:
    """Run a command and exit. A user's mistake becomes one message and exit status 1."""
    from pydantic import ValidationError

    try:
        app(arguments, prog_name="bci-online")
    except BciError as error:
        say(f"Error: {error}")
        sys.exit(1)
    except ValidationError as error:
        flags = [
            {**e, "loc": (*(f"--{key}".replace("_", "-") for key in e["loc"][:1]), *e["loc"][1:])}
            for e in error.errors()
        ]
        say(f"Error: an option is wrong: {describe_invalid(flags)}.")
        sys.exit(1)
