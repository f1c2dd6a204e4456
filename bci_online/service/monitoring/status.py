"""The service's state, as `GET /api/status` gives it."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bci_online.boards.supervisor import BoardStatus
from bci_online.errors import Problem
from bci_online.service.calibration.last_checks import CheckStatus
from bci_online.service.engine.engine import Engine
from bci_online.service.engine.live_model import LiveModel
from bci_online.service.monitoring.metrics import Metrics, Spread
from bci_online.signals.quality import ChannelQuality, judge_channels
from bci_online.streams.connection import Connection
from bci_online.streams.discovery import describe_streams
from bci_online.streams.marker_receiver import MarkerReceiver

State = Literal["waiting", "streaming", "decoding", "stalled"]

_QUALITY_SECONDS = 2


class Source(BaseModel):
    """The EEG stream that the service is reading."""

    name: str
    host: str
    source_id: str
    uid: str
    simulated: bool = Field(description="Whether this is the simulator, and not a person.")
    rate: float
    channels: list[str]
    samples: int = Field(description="Received since the amplifier last connected.")
    gaps: int
    notes: list[str] = Field(description="What was guessed about the stream.")


class Latency(BaseModel):
    """How long decoding takes, over the last 500 measurements."""

    step: Spread | None = Field(description="Decoding one step and queueing its results.")
    processing: Spread | None = Field(description="From a sample's arrival to its score's leaving.")
    end_to_end: Spread | None = Field(
        description="From a sample's stamp to its score's leaving. Only for real-time streams."
    )
    skipped_steps: int


class Status(BaseModel):
    """The state of the service, and everything that is wrong."""

    state: State
    model: str | None
    user: str | None = Field(description="Whose model is active.")
    paradigm: str | None
    starter: bool = Field(description="Whether the active model was made with no calibration.")
    lessons: int = Field(description="How many the active model has learned from.")
    problems: list[Problem]
    compiling: bool = Field(description="Whether the decoder is being compiled, once an install.")
    calling: bool = Field(description="Whether the speller's user is calling for help.")
    check: CheckStatus | None = Field(description="Whether the active model is due for a check.")
    source: Source | None
    board: BoardStatus | None = Field(description="The board that the service has started.")
    markers: str | None = Field(description="The marker stream that is connected.")
    quality: list[ChannelQuality]
    latency: Latency
    calibration: str | None = Field(description="The calibration under way.")
    recording: str | None = Field(
        description="The recording that a user started, or else that of an app's training run."
    )
    recordings: list[str] = Field(description="Every recording under way, a calibration's too.")


def state_of(engine: Engine) -> State:
    """Return whether the service is waiting for EEG, only receiving it, decoding, or stalled."""
    connection, live = engine.connection, engine.live
    if connection is None or not connection.ring.written:
        return "waiting"
    if connection.silent:
        return "stalled"
    fits = live is not None and not live.mismatch and not connection.rate_problem
    return "decoding" if fits else "streaming"


def signal_problems(engine: Engine) -> list[Problem]:
    """Return the problems of a connected amplifier that stop or degrade decoding."""
    connection, live = engine.connection, engine.live
    if connection is None or connection.closed:
        return []
    problems = [live.mismatch.problem] if live and live.mismatch else []
    if connection.silent:
        message = f"'{connection.name}' is connected but sends no EEG. Check the amplifier."
        problems.append(Problem("source_silent", message))
    elif connection.rate_problem:
        problems.append(connection.rate_problem)
    elif live and (trouble := live.decoder.trouble):
        message = f"Decoding is paused: {trouble}. Check the electrodes and the link."
        problems.append(Problem("signal_unusable", message))
    if clock_problem := connection.clock_problem:
        problems.append(clock_problem)
    if not (connection.silent or connection.rate_problem) and (lag := connection.lag_problem):
        problems.append(lag)
    if live and (warning := live.decoder.warning):
        problems.append(Problem("channel_estimated", f"{warning} Check the contact."))
    if live and (problem := live.decoder.marker_problem):
        problems.append(Problem("bad_stimulus", problem))
    return problems


def second_marker_stream(markers: MarkerReceiver) -> Problem | None:
    """Return a problem if other marker streams fit as well as the connected one."""
    own, others = markers.claim.own, markers.claim.neighbours
    if not (markers.connected and own and others):
        return None
    return Problem(
        "markers_ambiguous",
        f"Markers are taken from {describe_streams([own])}, and not from {describe_streams(others)}. "
        "Choose one with --markers or PUT /api/source, or stop the other.",
    )


def describe_source(connection: Connection, live: LiveModel | None) -> Source:
    """Return the description of a connection for the status."""
    note = live.input_adapter.note if live and live.input_adapter else None
    return Source(
        name=connection.name,
        host=connection.host,
        source_id=connection.source_id,
        uid=connection.uid,
        simulated=connection.simulated,
        rate=connection.rate,
        channels=list(connection.channels),
        samples=connection.ring.written,
        gaps=connection.clock.gaps,
        notes=connection.notes + ([note] if note else []),
    )


def recent_quality(connection: Connection) -> list[ChannelQuality]:
    """Return each channel's quality over the last two seconds."""
    span = connection.ring.read(connection.ring.written - round(_QUALITY_SECONDS * connection.rate))
    if connection.silent or not len(span.times):
        return []
    return judge_channels(span.samples.astype(np.float64), connection.channels)


def describe_latency(metrics: Metrics, skipped_steps: int) -> Latency:
    """Return the recent latencies for the status."""
    return Latency(
        step=metrics.step.recent(),
        processing=metrics.processing.recent(),
        end_to_end=metrics.end_to_end.recent(),
        skipped_steps=skipped_steps,
    )
