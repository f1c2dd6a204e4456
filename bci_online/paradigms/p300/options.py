"""What the user can set for the P300 speller."""

from pydantic import Field

from bci_online.paradigms.options import (
    CommonSettings,
    CommonTrainingRequest,
)
from bci_online.paradigms.p300.training.methods import P300_METHODS
from bci_online.speller.schedule import Pattern
from bci_online.speller.script import SelectionScript
from bci_online.speller.settings import (
    SelectionCalibrationOptions,
    SelectionSettings,
    SelectionTrainingOptions,
)

METHODS = list(P300_METHODS)
PLUGIN_KINDS = ["classifier"]

DEFAULT_SELECTIONS = 10

_OWN_CUES = "p300, with the service's cues"


class Settings(CommonSettings, SelectionSettings):
    """The settings that decide when a selection is answered."""


TrainingOptions = SelectionTrainingOptions


class TrainingRequest(SelectionTrainingOptions, CommonTrainingRequest):
    """The fields of a training request that the P300 reads."""


class CalibrationOptions(SelectionCalibrationOptions):
    """The fields of a live calibration's request that the P300 reads."""

    rounds: int = Field(
        SelectionScript.rounds,
        ge=1,
        le=100,
        description=f"{_OWN_CUES}: the rounds in each selection.",
    )
    flash_seconds: float = Field(
        SelectionScript.flash_seconds,
        ge=0.05,
        le=2,
        description=f"{_OWN_CUES}: the seconds from one flash to the next.",
    )
    pattern: Pattern | None = Field(None, description=f"{_OWN_CUES}: which keys flash together.")
