"""The service's settings, from flags, `BCI_ONLINE_*` variables and a TOML file."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, get_args

from platformdirs import user_data_path
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from bci_online.boards.settings import BoardJob, BoardSettings, flag
from bci_online.decoding.decoder import Kind
from bci_online.decoding.settings import DecoderSettings
from bci_online.errors import BciError, describe_invalid, listing
from bci_online.files import read_toml
from bci_online.input_names import ANY_CASE, tidy_keys
from bci_online.outputs.sending.settings import SendSettings
from bci_online.paradigms.options import ParadigmName, UserName
from bci_online.signals.overrides import Overrides, split_commas

# A variable is inherited unseen, so it cannot hand the keyboard to the EEG, or the EEG to the network.
_NOT_FROM_ENVIRONMENT = ("send", "lsl_network")

logger = logging.getLogger(__name__)


def _origin(text: str) -> str:
    origin = text.casefold().rstrip("/")
    if not re.fullmatch(r"[a-z][a-z0-9+.-]*://[^/*\s]+", origin):
        raise ValueError(f"'{text}' is not an origin; write it as http://localhost:3000")
    return origin


Origin = Annotated[str, AfterValidator(_origin)]


class Settings(BaseSettings, Overrides, DecoderSettings, SendSettings, BoardSettings):
    """Everything that `bci-online serve` can be told, including overrides and decoder settings."""

    model_config = SettingsConfigDict(
        env_prefix="BCI_ONLINE_", env_ignore_empty=True, enable_decoding=False, frozen=True
    )

    stream: str | None = Field(
        None, description="The EEG stream's name, source id or uid. By default, the only one."
    )
    markers: str | None = Field(
        None,
        description="The marker stream's name, source id or uid, or 'none'. By default, the only one.",
    )
    model: str | None = Field(
        None, description="The file or id of the model to start with. By default, the last active."
    )
    paradigm: Annotated[ParadigmName | None, ANY_CASE] = Field(
        None, description="With no model of this paradigm active, a starter is made and activated."
    )
    user: UserName | None = Field(
        None, description="Who wears the headset. What is learned is kept under this name."
    )
    learn_words: bool = Field(True, description="Learn and keep the words that each user types.")
    language_model: str | None = Field(
        None, description="A neural language model: its name on Hugging Face, or its folder."
    )
    # Clients put a stream's name into LSL queries, between single quotes.
    output: str = Field(
        "bci-online",
        pattern=r"^[^'\x00-\x1f]+$",
        max_length=100,
        description="The name of the LSL stream of labels. The other streams add a suffix to it.",
    )
    emit: Annotated[list[Annotated[Kind, ANY_CASE]], BeforeValidator(split_commas)] = Field(
        list(get_args(Kind)), description="The kinds of decision that the stream of labels carries."
    )
    host: str = Field(
        "127.0.0.1",
        min_length=1,
        description="The address to listen on. Any but loopback needs a token.",
    )
    port: int = Field(8000, ge=0, le=65535, description="The HTTP port; 0 takes a free one.")
    token: SecretStr | None = Field(
        None, min_length=1, max_length=1000, description="The secret that clients must present."
    )
    allowed_origins: Annotated[list[Origin], BeforeValidator(split_commas)] = Field(
        [], description="The origins of other web pages that may use the API."
    )
    home: Path = Field(
        default_factory=lambda: user_data_path("bci-online"),
        description="The folder that holds models, recordings and layouts.",
    )

    @field_validator("home")
    @classmethod
    def _expand(cls, home: Path) -> Path:
        return home.expanduser()

    @property
    def overrides(self) -> Overrides:
        """The settings that say how to read the EEG stream."""
        return Overrides(**self.model_dump(include=set(Overrides.model_fields) - {"dialect"}))

    @property
    def decoder_settings(self) -> DecoderSettings:
        """The settings that the decoder reads."""
        return DecoderSettings(**self.model_dump(include=set(DecoderSettings.model_fields)))


def load_settings(flags: Mapping[str, Any], config: Path | None = None) -> Settings:
    """Return the checked settings, or raise `BciError`.

    A flag takes precedence over an environment variable, and that over the TOML file `config`.
    """
    values = _read_file(config) if config else {}
    variables = EnvSettingsSource(Settings)()
    for name in _NOT_FROM_ENVIRONMENT:
        values.setdefault(name, Settings.model_fields[name].default)
        if variables.pop(name, None) is not None:
            logger.warning(
                "BCI_ONLINE_%s is ignored. Give --%s, or put it in the settings file.",
                name.upper(),
                name.replace("_", "-"),
            )
    values |= variables
    values |= {key: value for key, value in flags.items() if value is not None}
    try:
        return Settings(**values)
    except ValidationError as error:
        raise BciError(
            "bad_setting",
            f"A setting is wrong: {describe_invalid(error.errors())}. "
            "Correct its flag, BCI_ONLINE_ variable or key in the settings file.",
        ) from error


def _read_file(path: Path) -> dict[str, Any]:
    try:
        values = tidy_keys(read_toml(path))
    except ValueError as error:
        raise BciError("bad_setting", f"{path} is wrong: {error}.") from error
    if unknown := [key for key in values if key not in Settings.model_fields]:
        raise BciError(
            "bad_setting",
            f"{path} has unknown keys: {listing(unknown)}. "
            f"The keys are {', '.join(sorted(Settings.model_fields))}.",
        )
    return values


def configured_job(settings: Settings) -> BoardJob | None:
    """Return the job for the board that the settings name. Raise `BciError` if they conflict."""
    if settings.board is None:
        if settings.details:
            raise BciError(
                "bad_setting",
                f"{flag(next(iter(settings.details)))} needs --board. `bci-online boards` lists them.",
            )
        return None
    if settings.stream:
        raise BciError("bad_setting", "--board and --stream each choose the amplifier. Give one.")
    wanted = {"board", "channels", "rate", *settings.details}
    return BoardJob(**settings.model_dump(include=wanted))
