"""The commands' options as typed keywords, for editors and type checkers.

The values are checked by the same pydantic models as the flags, and a test holds these names to
those models. None always means that an option is not given.
"""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypedDict

FilePath = str | PathLike[str]


class SignalKeywords(TypedDict, total=False):
    """Corrections to what a stream or a recording says about itself."""

    channels: str | Sequence[str] | None
    rate: float | None
    unit: str | None
    dialect: str | None
    stream: str | None
    markers: str | None


class SourceKeywords(SignalKeywords, total=False):
    """The options for reading a recording."""

    events: FilePath | Iterable[Any] | None
    variable: str | None


class TrainKeywords(SourceKeywords, total=False):
    """The options for reading recordings, and the paradigms' options for training on them."""

    rest: str | int | None
    trial_seconds: float | None
    window_seconds: float | None
    display_delay: float | None


class DecoderKeywords(TypedDict, total=False):
    """The decoder settings."""

    step_seconds: float | None
    least_confidence: float | None
    adapt: bool | None
    learn_from_labels: bool | None
    layout: FilePath | None
    language_prior: bool | None
    refractory_seconds: float | None
    command_threshold: float | None
    hold_seconds: float | None
    confidence: float | None
    idle_prior: float | None
    rounds: int | None
    display_delay: float | None


class DecodeKeywords(SourceKeywords, DecoderKeywords, total=False):
    """The options for reading recordings, and the decoder settings."""


class ServeKeywords(SignalKeywords, DecoderKeywords, total=False):
    """The service's settings."""

    board: str | None
    serial_port: str | None
    mac_address: str | None
    serial_number: str | None
    ip_address: str | None
    ip_port: int | None
    playback_file: FilePath | None
    master_board: str | None
    paradigm: str | None
    user: str | None
    learn_words: bool | None
    language_model: FilePath | None
    output: str | None
    emit: str | Sequence[str] | None
    send: str | Sequence[str] | None
    keys: str | Mapping[str, str] | None
    key_seconds: float | None
    pointer_speed: float | None
    dwell_seconds: float | None
    lsl_network: bool | None
    host: str | None
    port: int | None
    token: str | None
    allowed_origins: str | Sequence[str] | None
    home: FilePath | None
