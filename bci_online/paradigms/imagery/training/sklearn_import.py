"""Importing a scikit-learn, MNE or pyRiemann pipeline that was saved by joblib.

Loading such a file can run any code, so the caller must make sure that the user trusts it.
"""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import joblib
import numpy as np
from pydantic import Field, field_validator

from bci_online.decoding.markers import MAX_TRIAL_SECONDS, check_classes, marker_key
from bci_online.errors import BciError, listing
from bci_online.model.manifest import Manifest
from bci_online.model.model import Model, probe_logits
from bci_online.paradigms.imagery.options import MIN_TRIAL_SECONDS
from bci_online.paradigms.imagery.params import ImageryParams
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.paradigms.imagery.recipes.recipe import MU_AND_BETA, Band
from bci_online.paradigms.imagery.training.sklearn_steps import Converted, convert, noise_epochs
from bci_online.paradigms.options import parse_classes
from bci_online.signals.channels import find_eeg
from bci_online.signals.overrides import Labels, Overrides, Rate
from bci_online.signals.units import microvolts_in
from bci_online.training.filters import band_pass, make_filter_bank

_WINDOW_SECONDS = 2.0


class PipelineDescription(Overrides):
    """The user's description of the epochs that a pipeline was fitted to, which its file lacks."""

    channels: Labels = Field(description="The channel labels, in the epochs' order.")
    rate: Rate = Field(description="The sampling rate, in Hz.")
    band: Band | None = Field(description="The epochs' pass band in Hz. None means 8-30 Hz.")
    classes: str | None = Field(description="A name for each label, as in 2=left,3=right.")
    trial_seconds: float = Field(
        ge=MIN_TRIAL_SECONDS, le=MAX_TRIAL_SECONDS, description="The length of a trial, in seconds."
    )
    user: str | None = Field(description="The user whom the model is for.")

    @field_validator("band", mode="before")
    @classmethod
    def _split(cls, band: Any) -> Any:
        return re.split("[-,]", band) if isinstance(band, str) else band


def import_pipeline(path: Path, description: PipelineDescription) -> Model:
    """Load a trusted joblib file, and return its pipeline as a model with no validation.

    Raise `BciError` if a step cannot be converted, or if the result disagrees with the original.
    """
    original = _load(path)
    with catch_warnings(action="ignore"):
        converted = convert(original)
    channels = list(find_eeg(len(description.channels), [], [], description.channels).labels)
    if converted.spatial.shape[1] != len(channels):
        raise BciError(
            "bad_channels",
            f"The pipeline takes {converted.spatial.shape[1]} channels, and --channels names "
            f"{len(channels)}. Name each, in the epochs' order.",
        )
    warnings = ["Its scores are the pipeline's own, and may be overconfident."]
    low, high = description.band or MU_AND_BETA
    if not 0 < low < high < description.rate / 2:
        raise BciError(
            "bad_setting",
            f"The band must lie between 0 and {description.rate / 2:g} Hz. Give --band 8-30.",
        )
    if description.band is None:
        warnings.append("Its epochs are taken to be filtered to 8-30 Hz. --band sets that.")
    unit = description.unit or ("V" if converted.amplitude < 1e-3 else "uV")
    if description.unit is None:
        warnings.append(
            f"From the size of its weights, its epochs are taken to be in {unit}. --unit sets that."
        )
    pipeline = Pipeline(
        lanes=make_filter_bank(
            converted.spatial / microvolts_in(unit), band_pass((low, high), description.rate)
        ),
        features=converted.features,
        reductions=converted.reductions,
        classifier=converted.classifier,
    )
    _check_agreement(original, converted, pipeline)
    codes = _name_classes(converted.labels, description.classes)
    params = ImageryParams(
        pipeline=pipeline,
        codes=codes,
        rest=None,
        trial_seconds=description.trial_seconds,
        window_seconds=_WINDOW_SECONDS,
        level=None,
        trial_slope=1,
        window_slope=1,
    )
    manifest = Manifest(
        created=datetime.now(UTC).replace(microsecond=0),
        user=description.user,
        method="imported",
        rate=description.rate,
        channels=channels,
        recorded_channels=channels,
        classes=list(codes.values()),
        validation=None,
        warnings=warnings,
        trained_on=[],
        decoder=params,
        probe_logits=probe_logits(params, description.rate),
    )
    return Model.from_manifest(manifest)


def _load(path: Path) -> Any:
    try:
        with catch_warnings():
            simplefilter("ignore")  # Version warnings; the predictions are checked instead.
            return joblib.load(path)
    except Exception as error:  # Unpickling can raise any exception.
        raise BciError(
            "bad_model",
            f"{path} cannot be opened ({type(error).__name__}: {error}). Save it again with joblib.dump, "
            "using this installation's libraries.",
        ) from error


def _name_classes(labels: list[Any], classes: str | None) -> dict[str, str]:
    """Return the class name of each of the pipeline's labels, in the labels' order."""
    names = (
        {marker_key(code): name for code, name in parse_classes(classes).items()} if classes else {}
    )
    keys = [marker_key(str(label)) for label in labels]
    if names and (set(names) != set(keys) or len(set(names.values())) < len(keys)):
        raise BciError(
            "bad_classes",
            f"The pipeline's labels are {listing(labels)}. Give each its own name in --classes.",
        )
    return check_classes(
        [(str(label), names.get(key, str(label))) for label, key in zip(labels, keys, strict=True)]
    )


def _check_agreement(original: Any, converted: Converted, pipeline: Pipeline) -> None:
    """Raise `BciError` unless both pipelines predict nearly the same labels for test signals.

    The signals are noise with varied covariances. They reveal a setting that was not converted.
    """
    epochs = noise_epochs(converted.spatial.shape[1], converted.amplitude)
    answers = [
        converted.labels[pipeline.logits(epoch.T @ converted.spatial.T).argmax()]
        for epoch in epochs
    ]
    with catch_warnings():
        simplefilter("ignore")
        agreeing = int((original.predict(epochs) == np.array(answers)).sum())
    if agreeing < len(epochs) - 2:
        raise BciError(
            "cannot_convert",
            f"The converted pipeline agrees with the original on only {agreeing} of {len(epochs)} test "
            "signals, so a setting of it is not understood. Train on the recordings instead.",
        )
