"""Finding and choosing the amplifier and the marker stream."""

from fastapi import APIRouter
from pydantic import ConfigDict, Field

from bci_online.api.common import TheService, refusals
from bci_online.service.monitoring.status import Status
from bci_online.signals.overrides import Overrides
from bci_online.streams.discovery import StreamSummary, choose_stream, find_streams
from bci_online.streams.marker_receiver import NO_MARKERS

router = APIRouter(prefix="/api", tags=["Source"])


class SourceChoice(Overrides):
    """The streams to read, and how to read them.

    A field that is left out is unchanged, except that a new `stream` drops the old overrides.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [{"stream": "Simulated EEG"}]})

    stream: str | None = Field(
        None,
        min_length=1,
        description="The EEG stream's name, source id or uid; null takes the only one.",
    )
    markers: str | None = Field(
        None,
        min_length=1,
        description="The marker stream's name, source id or uid; 'none' takes none.",
    )
    wait: bool = Field(False, description="Accept a stream that is not there yet.")


@router.get("/streams")
def list_streams() -> list[StreamSummary]:
    """List the LSL streams that the service can see. This takes a second."""
    return [stream.summary for stream in find_streams()]


@router.put("/source", responses=refusals(404, 409))
def choose_source(choice: SourceChoice, service: TheService) -> Status:
    """Choose the EEG and marker streams, or correct the EEG's channels, rate or unit.

    The reply may come before they are connected; `GET /api/status` shows when they are. A refusal
    changes nothing.
    """
    given = choice.model_fields_set
    streams = find_streams()
    if not choice.wait:
        if choice.stream:
            choose_stream(streams, "eeg", choice.stream)
        if choice.markers not in (None, NO_MARKERS):
            choose_stream(streams, "markers", choice.markers)
    changes = choice.model_dump(include=given & set(Overrides.model_fields) - {"dialect"})
    if "stream" in given:
        service.amplifier.choose(choice.stream, changes, streams)
        service.board.release_if_replaced(streams)
    else:
        service.amplifier.describe(changes, streams)
    if "dialect" in given:
        service.marker_router.set_dialect(choice.dialect)
    if "markers" in given:
        service.choose_markers(choice.markers)
    return service.status()
