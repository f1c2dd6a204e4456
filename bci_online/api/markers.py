"""Markers over HTTP, and the clock that they are stamped on."""

from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BaseModel, ConfigDict, Field

from bci_online.api.common import TheService, refusals
from bci_online.decoding.markers import (
    INTEND,
    MAX_MARKER_LENGTH,
    VOID,
    marker_key,
    normalise_marker,
)
from bci_online.errors import BciError
from bci_online.paradigms import all_paradigms, get_paradigm
from bci_online.service.service import Service

router = APIRouter(prefix="/api", tags=["Markers"])

_MAX_CLOCK_DISTANCE_SECONDS = 3600.0
_MAX_BATCH = 1000


class MarkerRequest(BaseModel):
    """A marker: a cue, a flash, or a request for a decision."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        json_schema_extra={"examples": [{"text": "trial 4"}]},
    )

    text: str = Field(
        min_length=1, max_length=MAX_MARKER_LENGTH, description="The marker, such as `trial 4`."
    )
    time: float | None = Field(
        None, description="Seconds on the clock of GET /api/clock. By default, now."
    )


class Clock(BaseModel):
    """A time in seconds, on the service's LSL clock."""

    time: float


class MarkerReceipt(Clock):
    """The time that a marker was stamped with, and a warning if nothing will answer it."""

    warning: str | None = None


@router.post("/markers", responses=refusals(429))
async def send_marker(marker: MarkerRequest, service: TheService) -> MarkerReceipt:
    """Send a marker. Its `time` comes back as `request` in the decision that answers it."""
    return (await send_markers([marker], service))[0]


@router.post("/markers/batch", responses=refusals(429))
async def send_markers(
    markers: Annotated[list[MarkerRequest], Body(max_length=_MAX_BATCH)], service: TheService
) -> list[MarkerReceipt]:
    """Send up to 1000 markers in order, such as a run of flashes over a slow link.

    If any is refused, none is sent.
    """
    return deliver(markers, service)


def deliver(markers: list[MarkerRequest], service: Service) -> list[MarkerReceipt]:
    """Check all the markers, and then pass them to the service in order."""
    checked = [_checked(marker, service) for marker in markers]
    service.marker_router.admit(len(markers))
    return [_send(text, time, service) for text, time in checked]


def _checked(marker: MarkerRequest, service: Service) -> tuple[str, float]:
    now = service.engine.now()
    time = now if marker.time is None else marker.time
    if abs(time - now) > _MAX_CLOCK_DISTANCE_SECONDS:
        raise BciError(
            "bad_marker",
            f"The time {time:.0f} is far from the service's clock, {now:.0f}. "
            "Take it from GET /api/clock, or leave it out.",
        )
    text = normalise_marker(marker.text)
    for paradigm in all_paradigms():
        paradigm.markers.check_marker(text)
    return text, time


def _send(text: str, time: float, service: Service) -> MarkerReceipt:
    warning = None
    for meant in service.marker_router.take(text, time):
        if is_cue := service.marker_router.is_cue(meant.text):
            # LSL recorders and the simulated user cannot see HTTP.
            service.publisher.cue(meant.text, meant.time)
        warning = _why_unanswered(meant.text, is_cue, service)
    return MarkerReceipt(time=time, warning=warning)


def _why_unanswered(text: str, is_cue: bool, service: Service) -> str | None:
    model, word = service.models.active, marker_key(text).partition(" ")[0]
    readers = [p.name for p in all_paradigms() if p.markers.parse_marker(text, {})]
    asks_for_answer = bool(readers) and not is_cue
    if word in (VOID, INTEND, "rest") or (service.calibrations.under_way and not asks_for_answer):
        return None
    if model is None and service.engine.held_markers is not None:
        return None  # A starter is on its way, and will answer.
    if model is None:
        return "No model is active, so nothing will answer."
    markers = get_paradigm(model.paradigm).markers
    if markers.parse_marker(text, model.codes) or text == model.params.protocol().rest:
        return None
    cause = f"The active model is for {model.paradigm}" if readers else markers.UNKNOWN_MARKER
    return f"{cause}, so nothing will answer."


@router.get("/clock")
async def get_clock(service: TheService) -> Clock:
    """Return the time on the LSL clock that samples, markers and decisions are stamped on."""
    return Clock(time=service.engine.now())
