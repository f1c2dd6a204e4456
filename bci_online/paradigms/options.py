"""The options that every paradigm has, and how each paradigm's own are added to them.

A paradigm subclasses the classes here. `with_paradigm_fields` joins those subclasses into the one
flat model that the command line, HTTP and TOML files use, so a field's name must be unique.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from bci_online.decoding.markers import split_classes
from bci_online.errors import BciError, listing, quoted
from bci_online.input_names import ANY_CASE
from bci_online.paradigms import DEFAULT_PARADIGM, all_paradigms, get_paradigm, paradigm_names
from bci_online.paradigms.base import Paradigm
from bci_online.plugins import plugin_names

if TYPE_CHECKING:
    ParadigmName = str
else:
    ParadigmName = Literal[tuple(paradigm_names())]

UserName = Annotated[str, Field(min_length=1, max_length=100)]
CueSource = Literal["service", "client"]

_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True)
class Flag:
    """Marks a field, in `Annotated`, as a command-line flag. Its description is the flag's help.

    `metavar` names the value in the help. `default` describes a default that is not a plain value.
    """

    metavar: str | None = None
    default: str | None = None


class CommonSettings(BaseModel):
    """The settings that any decoder may read. They change decisions, and never the model."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    step_seconds: Annotated[float, Flag("S")] = Field(
        0.04, ge=0.02, le=0.5, description="The time between scores, in seconds."
    )
    least_confidence: Annotated[float, Flag("P")] = Field(
        0.0, ge=0, le=1, description="Below this probability, the answer is `none`."
    )
    adapt: Annotated[bool, Flag()] = Field(
        True, description="Follow drift and learn the user, if the model can."
    )
    learn_from_labels: Annotated[bool, Flag()] = Field(
        False, description="Let a marker's label teach the model, once its answer is out."
    )
    layout: Annotated[str | None, Flag("NAME|FILE")] = Field(
        None, description="A speller's keys: english, persian, commands, or a TOML file."
    )
    language_prior: Annotated[bool, Flag()] = Field(
        True, description="Let a speller favour likely words of the layout's language."
    )


class CommandSettings(BaseModel):
    """The settings of any paradigm that gives self-paced commands."""

    refractory_seconds: Annotated[float, Flag("S")] = Field(
        1.5, ge=0, le=600, description="The seconds after a command in which no other is given."
    )


class CommonTrainingOptions(BaseModel):
    """The choices of what to train that the command line and a calibration request share."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    paradigm: Annotated[ParadigmName, ANY_CASE] = Field(
        DEFAULT_PARADIGM, description="What the user does to give a command."
    )
    method: Annotated[str, ANY_CASE] = Field("auto", description="One of the paradigm's methods.")

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.method not in (names := method_names(self.paradigm)):
            raise ValueError(
                f"there is no method {quoted(self.method)} for {self.paradigm}; "
                f"choose from {', '.join(names)}"
            )
        return self

    @property
    def method_name(self) -> str:
        """The method as the model file names it."""
        return self.method

    @property
    def names_used(self) -> dict[str, dict[str, Any]]:
        """The names of the method and of any stages that were given, with a plug-in's settings."""
        return {self.method: {}}


class CommonTrainingRequest(CommonTrainingOptions):
    """What training needs besides the options."""

    user: str | None = Field(None, description="Whose model this is.")
    codes: dict[str, str] | None = Field(
        None, description="Marker to class. Without it, the recordings tell."
    )


class CommonCalibrationOptions(CommonTrainingOptions):
    """The fields of a live calibration's request that do not depend on the paradigm."""

    user: UserName = Field(description="Whose model this is.")
    classes: list[str] | dict[str, str] = Field(
        ["left", "right"], max_length=16, description="Class names, or a map from marker to class."
    )
    cues: CueSource | None = Field(
        None,
        description="Who cues. By default the service does, unless `classes` is a map or a client's "
        "class marker comes before the service's first cue.",
    )
    use_earlier: bool = Field(True, description="Also learn from this user's earlier recordings.")
    seed: int | None = Field(None, description="Makes the order of the cues repeatable.")
    stop_early: bool = Field(
        False, description="End early for a clear user, and offer more trials to an unclear one."
    )
    feedback: bool = Field(
        False, description="Let the user's starter answer the trials meanwhile, if there is one."
    )
    check: bool = Field(
        False, description="Train nothing, but test the active model for about half a minute."
    )


def with_paradigm_fields(
    part: Callable[[Paradigm], type[BaseModel]],
) -> Callable[[type[_Model]], type[_Model]]:
    """Return a class decorator that adds the fields of `part(paradigm)`, for every paradigm."""

    def add_fields(own: type[_Model]) -> type[_Model]:
        # A paradigm with no fields of its own may give the common class, which is a base already.
        bases = [base for base in map(part, all_paradigms()) if not issubclass(own, base)]
        # Reversed, because pydantic lists the fields of the last base first.
        parents: tuple[type[BaseModel], ...] = (own, *dict.fromkeys(reversed(bases)))
        model = create_model(
            own.__name__,
            __base__=parents,
            __doc__=own.__doc__,
            __module__=own.__module__,
            __config__=own.model_config,
        )
        return cast(type[_Model], model)

    return add_fields


def flags_of(model: type[BaseModel]) -> dict[str, Flag]:
    """Return the fields of a model that are command-line flags, by name."""
    return {
        name: mark
        for name, field in model.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Flag)
    }


def method_names(paradigm: str) -> list[str]:
    """Return the names that `--method` takes: the paradigm's own, and then the plug-ins'."""
    options = get_paradigm(paradigm).options
    return [*options.METHODS, *plugin_names(*getattr(options, "PLUGIN_KINDS", ()))]


def parse_classes(text: str, paradigm: str = DEFAULT_PARADIGM) -> dict[str, str]:
    """Return the map from marker to class that `--classes` gives, as the paradigm checks it."""
    return get_paradigm(paradigm).markers.check_codes(split_classes(text))


def read_recipe(path: Path, paradigm: str = DEFAULT_PARADIGM) -> Any:
    """Read a file that describes a method, or raise `BciError` if the paradigm has none."""
    if reader := getattr(get_paradigm(paradigm).options, "read_recipe", None):
        return reader(path)
    others = [each.name for each in all_paradigms() if hasattr(each.options, "read_recipe")]
    raise BciError(
        "bad_setting",
        f"{path} cannot be used: recipes are for {listing(others)}; for {paradigm}, give a method.",
    )
