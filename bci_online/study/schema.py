"""The keys of a study file."""

import unicodedata
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model, field_validator

from bci_online.input_names import ANY_CASE
from bci_online.paradigms.options import flags_of
from bci_online.signals.overrides import split_commas
from bci_online.training.request import TrainingOptions


def _as_text(value: Any) -> Any:
    """Turn an integer into text, because people and markers are often numbered."""
    return str(value) if type(value) is int else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Paths = Annotated[list[str], BeforeValidator(_as_list)]


if TYPE_CHECKING:
    _TrainingFlags = BaseModel
else:
    _TrainingFlags = create_model(
        "_TrainingFlags", **dict.fromkeys(flags_of(TrainingOptions), (Any, None))
    )


class Settings(_TrainingFlags):
    """The settings that a study file gives for everyone, or for one person.

    The fields typed `Any` are checked later, by `TrainingRequest` or `FileOverrides`.
    """

    model_config = ConfigDict(extra="forbid")

    methods: Annotated[list[Annotated[str, ANY_CASE]], BeforeValidator(split_commas)] = Field(
        [], description="The names of the methods to train."
    )
    recipes: Paths = Field([], description="Recipe files, or patterns for them.")
    classes: str | None = Field(None, description="The markers that are trials, as in --classes.")
    rest: Text | None = Field(None, description="The marker of rest periods.")
    paradigm: Annotated[Any, ANY_CASE] = Field(None, description="The paradigm's name.")
    channels: Any = Field(None, description="The channels' labels, as in --channels.")
    rate: Any = Field(None, description="The true sampling rate in Hz.")
    unit: Any = Field(None, description="The unit of the recordings' numbers.")
    dialect: Any = Field(None, description="The markers' format, as in --dialect.")
    stream: Text | None = Field(None, description="The name or id of an XDF file's EEG stream.")
    markers: Text | None = Field(None, description="The name or id of an XDF file's marker stream.")
    events: str | None = Field(None, description="The table of events, as in --events.")
    variable: str | None = Field(None, description="The arrays to read, as in --variable.")

    @field_validator("classes", mode="before")
    @classmethod
    def _as_option(cls, classes: Any) -> Any:
        if isinstance(classes, dict):
            classes = [f"{marker}={name}" for marker, name in classes.items()]
        return ",".join(map(str, classes)) if isinstance(classes, list) else classes


class Person(Settings):
    """One [[people]] table: a person's recordings, and any settings of their own."""

    name: Text = Field(description="The person's name, which must be unique in the study.")
    train: Paths = Field(description="The recordings to train on, or patterns for them.")
    test: Paths = Field([], description="Held-out recordings, or patterns for them.")

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name).strip()
        # Not `isprintable`, which refuses the joiners that Persian and Indic spelling need.
        if not name or any(unicodedata.category(c) in ("Cc", "Zl", "Zp") for c in name):
            raise ValueError("give a printable name")
        return name

    def settings_over(self, shared: Settings) -> dict[str, Any]:
        """Return the shared settings, overridden by this person's own.

        TOML has no null, so an empty string unsets a shared setting.
        """
        given = shared.model_dump(exclude_unset=True) | self.model_dump(
            include=set(Settings.model_fields), exclude_unset=True
        )
        return {key: value for key, value in given.items() if value not in ("", [""])}
