"""The `train` and `compare` commands."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.models import show_new_model
from bci_online.cli.terminal import progress_bar, say, show, show_table, warn
from bci_online.files import check_model_target, check_page_target
from bci_online.operations.listener import Listener
from bci_online.paradigms import paradigm_names
from bci_online.paradigms.options import method_names, parse_classes, read_recipe
from bci_online.training.request import TrainingRequest

_METHODS_HELP = " ".join(f"For {p}: {', '.join(method_names(p))}." for p in paradigm_names())


@options.with_groups
def train(
    files: options.Files,
    out: options.ModelOut,
    paradigm: options.ParadigmOption = options.DEFAULT,
    method: Annotated[str, Option(metavar="NAME", help=_METHODS_HELP)] = "auto",
    recipe: Annotated[
        Path | None,
        Option(
            metavar="FILE.toml", help="A recipe of processing stages, to use instead of --method."
        ),
    ] = None,
    classes: options.Classes = None,
    earlier: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="An older recording to learn from too. Repeatable."),
    ] = None,
    user: options.User = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write the model's report to this file.")
    ] = None,
    as_json: options.Json = False,
    *,
    training: options.Group,
    source: options.Group,
) -> None:
    """Train a model on labelled recordings."""
    from bci_online.operations.training import train_model, training_request

    request = training_request(paradigm.value, method, recipe, classes, user, training)
    check_model_target(out)
    if report:
        check_page_target(report)
    model = train_model(files, earlier, request, source, Listener(warn, progress_bar))
    model.save(out)
    if report:
        model.report(report)
    show_new_model(model, as_json)


@options.with_groups
def compare(
    files: options.Files,
    paradigm: options.ParadigmOption = options.DEFAULT,
    methods: Annotated[
        str | None, Option(metavar="A,B", help="The methods to compare. [default: all]")
    ] = None,
    recipe: Annotated[
        list[Path] | None, Option(metavar="FILE.toml", help="A recipe to compare too. Repeatable.")
    ] = None,
    classes: options.Classes = None,
    as_json: options.Json = False,
    *,
    training: options.Group,
    source: options.Group,
) -> None:
    """Rank methods on your own recordings, by cross-validation on the same folds."""

    codes = None if classes is None else parse_classes(classes, paradigm)
    shared = {
        "paradigm": paradigm.value,
        "codes": codes,
        **training,
    }
    names = (
        [name.strip().casefold() for name in methods.split(",")]
        if methods
        else method_names(paradigm)
    )
    choices: dict[str, options.Group] = {name: {"method": name} for name in names}
    choices |= {str(path): {"recipe": read_recipe(path, paradigm)} for path in recipe or []}
    requests = {
        name: TrainingRequest.model_validate(shared | choice) for name, choice in choices.items()
    }
    with progress_bar("Comparing") as progress:
        from bci_online.operations.inputs import read_for_training

        recordings, _ = read_for_training(files, None, source)
        from bci_online.training.comparison import compare

        entries, warnings = compare(recordings, requests, progress)
    warn(warnings)
    if as_json:
        show(json.dumps([asdict(entry) for entry in entries]))
        return
    rows = [
        (e.method, "-", "-", "-", e.remark)
        if e.score is None or e.interval is None
        else (
            e.method,
            f"{e.score:.3f}",
            "{:.2f} to {:.2f}".format(*e.interval),
            f"{e.seconds:.1f}",
            e.remark,
        )
        for e in entries
    ]
    show_table([("Method", "Score", "95% interval", "Seconds", ""), *rows])
    say("The best of many scores is partly luck. Keep `auto` unless another is clearly better.")
