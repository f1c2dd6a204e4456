"""Making a model: by training on recordings, or as a starter."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bci_online.errors import BciError, listing
from bci_online.model.model import Model
from bci_online.model.summary import summarise
from bci_online.operations.inputs import Options, class_codes, read_for_training, read_one
from bci_online.operations.listener import Listener
from bci_online.paradigms.options import read_recipe
from bci_online.signals.channels import find_eeg
from bci_online.signals.overrides import Overrides
from bci_online.training.request import TrainingRequest

_MONTAGE_OPTIONS = ("channels", "rate")


def training_request(
    paradigm: str, method: str, recipe: object, classes: object, user: str | None, training: Options
) -> TrainingRequest:
    """Return the checked options of a training. `recipe` is a file's `Path`, or a recipe's table."""
    return TrainingRequest.model_validate(
        {
            "paradigm": paradigm,
            "method": method,
            "recipe": read_recipe(recipe, paradigm) if isinstance(recipe, Path) else recipe,
            "codes": class_codes(classes, paradigm),
            "user": user,
            **training,
        }
    )


def train_model(
    sources: Any, earlier: Any, request: TrainingRequest, source: Options, listener: Listener
) -> Model:
    """Read the recordings, and train a model on them and on any `earlier` ones."""
    with listener.progress("Training") as progress:
        recordings, older = read_for_training(sources, earlier, source)
        from bci_online.training.train import train  # Late: a bad file is named without the wait.

        return train(recordings, request, progress, older)


def starter_model(
    paradigm: str, like: Any, classes: object, user: str | None, source: Options
) -> Model:
    """Make a starter for the recording `like`, or with None for the channels and rate in `source`."""
    from bci_online.training.starter import faulty_channels, make_starter, require_starter

    require_starter(paradigm)
    names = _class_names(classes, paradigm)
    if like is None:
        (channels, rate), faulty, warnings = _stated_montage(source), [], []
    else:
        recording = read_one(like, source)
        channels, rate, warnings = recording.channels, recording.rate, recording.warnings
        faulty = faulty_channels(recording)
    return make_starter(
        paradigm, channels, rate, classes=names, user=user, faulty=faulty, warnings=warnings
    )


def new_model_warnings(model: Model, outcome: str) -> list[str]:
    """Return what to warn of in a new model. `outcome` says what became of one that is at chance."""
    summary = summarise(model)
    return summary.warnings + [f"{summary.verdict} {outcome}"] * model.at_chance


def _class_names(classes: object, paradigm: str) -> list[str] | None:
    if isinstance(classes, Mapping) or (isinstance(classes, str) and "=" in classes):
        raise BciError(
            "bad_classes",
            "A starter reads no markers, so --classes takes only names, as in left,right.",
        )
    codes = class_codes(classes, paradigm)
    return None if codes is None else list(codes.values())


def _stated_montage(source: Options) -> tuple[tuple[str, ...], float]:
    """Return the channels' labels and the rate in Hz, as the options give them with no file."""
    if for_files := [f"--{name}" for name in source if name not in _MONTAGE_OPTIONS]:
        raise BciError(
            "bad_setting",
            f"There is no recording for {listing(for_files)} to describe. Name one with --like "
            "FILE, or give only --channels and --rate.",
        )
    stated = Overrides(**source)
    if stated.channels is None or stated.rate is None:
        raise BciError(
            "bad_setting",
            "A starter needs the amplifier's channels and rate. Give a recording with --like FILE, "
            "or give both --channels and --rate.",
        )
    return find_eeg(len(stated.channels), [], [], stated.channels).labels, stated.rate
