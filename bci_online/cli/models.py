"""The `models` and `report` commands, which work on the model store."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.terminal import say, show, show_table, warn
from bci_online.errors import BciError
from bci_online.files import check_model_target, check_page_target, read_bytes, write_atomically
from bci_online.paradigms import DEFAULT_PARADIGM, get_paradigm

if TYPE_CHECKING:
    from bci_online.model.model import Model
    from bci_online.model.summary import ModelSummary
    from bci_online.service.models.store import ModelStore

app = typer.Typer(rich_markup_mode=None)

# The first bytes of a pickle, bare or compressed by zlib, gzip, bzip2, xz, lzma or lz4.
_JOBLIB_PREFIXES = (
    b"\x80",
    b"\x78",
    b"\x1f\x8b",
    b"BZh",
    b"\xfd7zXZ",
    b"\x5d\x00",
    b"\x04\x22\x4d\x18",
)


def _store(context: typer.Context, home: Path | None) -> ModelStore:
    """Return the model store. --home may come before or after the subcommand."""
    from bci_online.service.models.store import ModelStore
    from bci_online.service.settings import load_settings

    return ModelStore(load_settings({"home": home or context.obj}).home)


@app.callback(invoke_without_command=True)
def models(
    context: typer.Context, home: options.Home = None, as_json: options.Json = False
) -> None:
    """List, show, import and export stored models."""
    context.obj = home
    if context.invoked_subcommand is None:
        list_models(context, home, as_json)


@app.command("list")
def list_models(
    context: typer.Context, home: options.Home = None, as_json: options.Json = False
) -> None:
    """List the stored models, newest first."""
    store = _store(context, home)
    active = store.active_id()
    summaries = [s.model_copy(update={"active": s.id == active}) for s in store.summaries()]
    if as_json:
        show(json.dumps([summary.model_dump(mode="json") for summary in summaries]))
    elif not summaries:
        say(f"There are no models in {store.folder}. Calibrate, or use `models import FILE`.")
    else:
        rows = [
            (
                s.id,
                s.user or "-",
                f"{s.created.astimezone():%Y-%m-%d %H:%M}",
                s.method,
                ",".join(s.classes) or "-",
                _short_score(s),
                "active" if s.active else "",
            )
            for s in summaries
        ]
        show_table([("Id", "User", "Created", "Method", "Classes", "Score", ""), *rows])


@app.command("show")
def show_model(
    context: typer.Context,
    model: options.ModelFile,
    home: options.Home = None,
    as_json: options.Json = False,
) -> None:
    """Describe one model."""
    from bci_online.model.summary import summarise

    store = _store(context, home)
    found = store.find(model)
    summary = summarise(found, found.id == store.active_id())
    if as_json:
        show(summary.model_dump_json())
    else:
        show_summary(summary)
        warn(summary.warnings)


@app.command("import")
@options.with_groups
def import_model(
    context: typer.Context,
    file: Annotated[Path, Argument(help="A model file, or a pipeline saved by joblib.")],
    home: options.Home = None,
    trust: Annotated[
        bool, Option("--trust", help="Open a joblib file, which can run any code.")
    ] = False,
    band: Annotated[
        str | None,
        Option(metavar="LOW-HIGH", help="The pipeline's pass band in Hz. [default: 8-30]"),
    ] = None,
    classes: Annotated[
        str | None, Option(metavar="1=left,2=right", help="Class names for the pipeline's labels.")
    ] = None,
    trial_seconds: Annotated[float, Option(metavar="S", help="A trial's length in seconds.")] = 4,
    user: options.User = None,
    *,
    signal: options.Group,
) -> None:
    """Check a model file and store it. Prints its id.

    A scikit-learn or pyRiemann pipeline needs --trust, and the --channels and --rate of its epochs.
    """
    from bci_online.model.archive import MAX_MODEL_BYTES
    from bci_online.model.model import Model, is_model_id

    store = _store(context, home)
    data = (
        store.find(str(file)).data if is_model_id(str(file)) else read_bytes(file, MAX_MODEL_BYTES)
    )
    if not data.startswith(_JOBLIB_PREFIXES):
        model = Model(data, str(file))
    elif not trust:
        raise BciError(
            "untrusted_file",
            f"{file} looks like a joblib file, and opening one can run any code. If you made it or "
            "trust who did, add --trust, with the --channels and --rate of its epochs.",
        )
    else:
        importer = get_paradigm(DEFAULT_PARADIGM).load("training.sklearn_import")
        description = importer.PipelineDescription(
            **signal, band=band, classes=classes, trial_seconds=trial_seconds, user=user
        )
        model = importer.import_pipeline(file, description)
        warn(model.manifest.warnings)
    store.add(model)
    show(model.id)


@app.command("export")
def export_model(
    context: typer.Context,
    id: Annotated[str, Argument(help="A stored model's id.")],
    file: Annotated[Path, Argument(help="The model file to write.")],
    home: options.Home = None,
) -> None:
    """Copy a stored model to a file."""
    check_model_target(file)
    write_atomically(file, _store(context, home).find(id).data)


def report(
    context: typer.Context,
    model: options.ModelFile,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.html", help="The file to write. [default: report-ID.html]"),
    ] = None,
    home: options.Home = None,
) -> None:
    """Write a model's report as one HTML page. Prints its path."""
    found = _store(context, home).find(model)
    out = out or Path(f"report-{found.id}.html")
    check_page_target(out)
    from bci_online.report.page import render_report

    write_atomically(out, render_report(found).encode())
    show(out)


def _short_score(summary: ModelSummary) -> str:
    if summary.score is None:
        return "not checked (starter)" if summary.starter else "-"
    score = get_paradigm(summary.paradigm).report.format_score(summary.score)
    return (
        score if summary.usable else f"{score} ({'confounded' if summary.confound else 'chance'})"
    )


def show_new_model(model: Model, as_json: bool) -> None:
    """Print the summary and the warnings of a model that has just been written."""
    from bci_online.model.summary import summarise
    from bci_online.operations.training import new_model_warnings

    summary = summarise(model)
    warn(new_model_warnings(model, "The model is written all the same."))
    if as_json:
        show(summary.model_dump_json(exclude={"active"}))
    else:
        show_summary(summary)


def show_summary(summary: ModelSummary) -> None:
    """Print a model's summary as a table."""
    words = get_paradigm(summary.paradigm).report
    counted = [f"{name} ({count} {words.TRIALS})" for name, count in (summary.trials or {}).items()]
    show_table(
        [
            ("Model", summary.id + (f" for {summary.user}" if summary.user else "")),
            (
                "Method",
                summary.method + (f", validated by {summary.split}" if summary.split else ""),
            ),
            ("Classes", ", ".join(counted or summary.classes) or "those that the markers give"),
            ("Signal", f"{len(summary.channels)} channels at {summary.rate:g} Hz"),
            ("Timing", words.describe_timing(summary)),
            ("Verdict", summary.verdict),
        ]
    )
