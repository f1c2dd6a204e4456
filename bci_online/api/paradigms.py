"""Which paradigms suit the connected amplifier."""

from fastapi import APIRouter

from bci_online.api.common import TheService
from bci_online.service.monitoring.status import recent_quality
from bci_online.signals.roles import is_test_signal
from bci_online.training.suitability import Suitability, rank_paradigms

router = APIRouter(prefix="/api/paradigms", tags=["Source"])

_NO_EEG = {
    "fit": "poor",
    "reason": "This board sends a test signal and no EEG, so no answer means anything. "
    "`bci-online demo` has a simulated user.",
}


@router.get("/suitability")
def get_suitability(service: TheService) -> list[Suitability]:
    """List how likely each paradigm is to work with the electrodes in good contact, best first.

    The list is empty when no amplifier is connected.
    """
    connection = service.engine.connection
    if connection is None or connection.closed:
        return []
    faulty = {channel.label for channel in recent_quality(connection) if channel.verdict != "good"}
    ranking = rank_paradigms(connection.channels, connection.rate, faulty)
    if is_test_signal(connection.source_id):
        return [each.model_copy(update=_NO_EEG) for each in ranking]
    return ranking
