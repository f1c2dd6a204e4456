"""The `decode` and `evaluate` commands."""

from __future__ import annotations

import json
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.terminal import (
    describe_effort,
    progress_bar,
    results_go_to_terminal,
    say,
    show,
    show_table,
    warn,
)
from bci_online.decoding.settings import DecoderSettings
from bci_online.operations.listener import Listener

if TYPE_CHECKING:
    from bci_online.decoding.decoder import Decision
    from bci_online.operations.decoding import Decoding


@options.with_groups
def decode(
    model: options.ModelFile,
    file: options.File,
    as_json: options.Json = False,
    classes: options.Classes = None,
    save_learned: Annotated[
        Path | None,
        Option(metavar="MODEL", help="Write a new model that holds what was learned in the file."),
    ] = None,
    home: options.Home = None,
    *,
    source: options.Group,
    decoding: options.Group,
) -> None:
    """Run a recording through the live decoder, faster than real time."""
    listener = Listener(
        warn,
        # On a terminal the decisions themselves show the progress, so no bar is drawn.
        lambda title: progress_bar(title, not results_go_to_terminal()),
        lambda text: (say if as_json else show)(f"Typed: {text}"),
    )
    run = _decoding(model, home, classes, source, decoding, listener)
    # Closed at once if the output fails, so that the progress bar is gone before the error.
    with closing(run.decode(file, save_learned)) as decisions:
        for decision in decisions:
            show(json.dumps(decision) if as_json else _describe(decision))
    if run.saved:
        say(f"Wrote {save_learned}. Lessons learned: {run.saved.lessons}.")


@options.with_groups
def evaluate(
    model: options.ModelFile,
    files: options.Files,
    as_json: options.Json = False,
    classes: options.Classes = None,
    rest: Annotated[
        str | None,
        Option(metavar="MARKER", help="The marker of rest periods. [default: the model's]"),
    ] = None,
    one_sitting: Annotated[
        bool, Option("--one-sitting", help="Carry what is learned in each file into the next.")
    ] = False,
    home: options.Home = None,
    *,
    source: options.Group,
    decoding: options.Group,
) -> None:
    """Decode recordings, and score the decisions against their labels."""
    run = _decoding(model, home, classes, source, decoding, Listener(warn, progress_bar))
    result, evaluation = run.evaluate(files, rest, one_sitting)
    if as_json:
        show(json.dumps(result))
        return
    for number, block in enumerate(evaluation.describe()):
        if number:
            show()
        if isinstance(block, str):
            show(block)
        else:
            show_table(block)


def _decoding(
    model: str,
    home: Path | None,
    classes: str | None,
    source: options.Group,
    decoding: options.Group,
    listener: Listener,
) -> Decoding:
    from bci_online.operations.decoding import Decoding
    from bci_online.operations.inputs import open_model

    settings = DecoderSettings(**decoding)
    return Decoding(open_model(model, home), settings, classes, source, listener)


def _describe(decision: Decision) -> str:
    label = decision["label"]
    detail = decision.get("reason", "") if label is None else f"{decision['scores'][label]:.2f}"
    if effort := describe_effort(decision):
        detail = f"{detail.removesuffix('.')} {effort}. {decision.get('warning', '')}".rstrip()
    return f"{decision['time']:9.2f} s  {decision['kind']:<9} {label or 'none':<10} {detail}"
