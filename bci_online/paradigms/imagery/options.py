"""What the user can set for imagery."""

import tomllib
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from bci_online.decoding.markers import MAX_TRIAL_SECONDS
from bci_online.paradigms.imagery.recipes import presets, recipe, stages
from bci_online.paradigms.imagery.recipes.recipe import Recipe
from bci_online.paradigms.options import (
    CommandSettings,
    CommonCalibrationOptions,
    CommonSettings,
    CommonTrainingOptions,
    CommonTrainingRequest,
    Flag,
)

METHODS = list(presets.METHODS)
PLUGIN_KINDS = list(presets.HOSTS_OF_PLUGINS)
STAGE_NAMES = stages.STAGE_NAMES
read_recipe = recipe.read_recipe

MIN_TRIALS, DEFAULT_TRIALS_PER_CLASS = 5, 20  # Of each class.
MIN_TRIAL_SECONDS, DEFAULT_TRIAL_SECONDS = 0.75, 4.0
MIN_WINDOW_SECONDS, DEFAULT_WINDOW_SECONDS, MAX_WINDOW_SECONDS = 0.5, 2.0, 10.0


class Settings(CommonSettings, CommandSettings):
    """The settings that decide when self-paced scores become a command."""

    command_threshold: Annotated[float, Flag("P")] = Field(
        0.8, gt=0.5, le=1, description="The probability that a command needs."
    )
    hold_seconds: Annotated[float, Flag("S")] = Field(
        0.6, ge=0, le=60, description="The seconds for which that probability must be held."
    )


class TrainingOptions(CommonTrainingOptions):
    """The options for training an imagery model."""

    recipe: Recipe | None = Field(None, description="In place of `method`: a table, or TOML text.")
    rest: Annotated[str | None, Flag("MARKER")] = Field(
        None, description="The marker of rest periods."
    )
    trial_seconds: Annotated[float | None, Flag("S", "the file's, or 4")] = Field(
        None,
        ge=MIN_TRIAL_SECONDS,
        le=MAX_TRIAL_SECONDS,
        description="The length of a trial, in seconds.",
    )
    window_seconds: Annotated[float, Flag("S")] = Field(
        DEFAULT_WINDOW_SECONDS,
        ge=MIN_WINDOW_SECONDS,
        le=MAX_WINDOW_SECONDS,
        description="The seconds of EEG from which each score is computed.",
    )

    @field_validator("recipe", mode="before")
    @classmethod
    def _parse_toml(cls, recipe: Any) -> Any:
        if not isinstance(recipe, str):
            return recipe
        try:
            return tomllib.loads(recipe.removeprefix("\ufeff"))
        except RecursionError as error:
            raise ValueError("it is nested too deeply") from error

    @model_validator(mode="after")
    def _check_recipe(self) -> Self:
        if self.recipe is not None and self.paradigm != "imagery":
            raise ValueError(f"recipes are for imagery; for {self.paradigm}, give a method")
        if self.recipe is not None and self.method != "auto":
            raise ValueError(
                'give a method or a recipe; a recipe can start from one with method = "..."'
            )
        return self

    @property
    def method_name(self) -> str:
        """The method as the model file names it."""
        return self.method if self.recipe is None else "recipe"

    @property
    def names_used(self) -> dict[str, dict[str, Any]]:
        return super().names_used if self.recipe is None else self.recipe.names_used

    @property
    def stages(self) -> Recipe:
        """The recipe that was given, or else the one that the method stands for."""
        return self.recipe or Recipe.model_validate({"method": self.method})


class TrainingRequest(TrainingOptions, CommonTrainingRequest):
    """The fields of a training request that imagery reads."""


class CalibrationOptions(TrainingOptions, CommonCalibrationOptions):
    """The fields of a live calibration's request that imagery reads."""

    trials_per_class: int | None = Field(
        None,
        ge=MIN_TRIALS,
        le=500,
        description=f"imagery: {DEFAULT_TRIALS_PER_CLASS} with the service's cues, or fewer with "
        "earlier recordings. With a client's, recording goes on until `finish` unless this is given.",
    )
    rest_seconds: float = Field(
        3.0,
        ge=0,
        le=60,
        description="imagery: the mean seconds of rest between the service's cues.",
    )
