"""The channels, rate, unit and dialect that a user gives in place of a source's own."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from bci_online.errors import BciError
from bci_online.input_names import ANY_CASE
from bci_online.signals.recording import Dialect
from bci_online.signals.units import unit_name

MIN_RATE, MAX_RATE = 50.0, 50_000.0
MAX_VALUES_PER_SECOND = 4_200_000  # Channels, or a model's lanes, times the rate.
_RATE_TOLERANCE = 0.01


def split_commas(value: Any) -> Any:
    """Split a text such as `C3, C4` into a list. Other values are returned as they are."""
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _known_unit(text: str) -> str:
    unit = unit_name(text)
    if unit is None:
        raise ValueError(f"'{text}' is not a unit; use V, mV, uV or nV")
    return unit


Labels = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(split_commas)]
Rate = Annotated[float, Field(ge=MIN_RATE, le=MAX_RATE)]
Unit = Annotated[str, AfterValidator(_known_unit)]


class Overrides(BaseModel):
    """A user's corrections to what a stream or a file declares. None keeps the source's own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    channels: Labels | None = Field(
        None, description="Channel labels in order; '-' leaves one out, and 'OLD=NEW' renames one."
    )
    rate: Rate | None = Field(None, description="Samples a second.")
    unit: Unit | None = Field(None, description="V, mV, uV or nV.")
    dialect: Annotated[Dialect | None, ANY_CASE] = Field(
        None, description="The program that sent the markers. By default it is recognised."
    )

    def rate_or(self, declared: float) -> float:
        """Return the user's rate in Hz, or else `declared`. Raise BciError if it is out of range."""
        rate = self.rate or declared
        if not MIN_RATE <= rate <= MAX_RATE:
            raise BciError(
                "bad_rate",
                f"The rate is given as {rate:g} Hz, outside {MIN_RATE:g} to {MAX_RATE:g}. "
                "Give the true rate with --rate.",
            )
        return rate


class FileOverrides(Overrides):
    """The overrides for a recording, which can also choose its streams, its array and its events."""

    stream: str | None = Field(None, min_length=1, description="The EEG stream's name or id.")
    markers: str | None = Field(None, min_length=1, description="The marker stream, or 'none'.")
    events: Any = Field(None, description="An event table's path, or the events themselves.")
    variable: str | None = Field(None, min_length=1, description="A .mat or .npz file's EEG.")


def same_rate(first: float, second: float) -> bool:
    """Tell whether two sampling rates agree to within 1%."""
    return abs(first / second - 1) <= _RATE_TOLERANCE
