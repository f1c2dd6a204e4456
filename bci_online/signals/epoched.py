"""Looking into a recording that is made of epochs."""

import numpy as np

from bci_online.errors import BciError
from bci_online.signals.recording import Marker, Recording


def epoch_cues(recording: Recording) -> list[Marker]:
    """Return the marker of each epoch, which lasts from its cue to its end."""
    return [marker for marker in recording.markers if marker.seconds]


def stretches(recording: Recording) -> list[slice]:
    """Return the rows of each stretch between two gaps: a lead-in, and one or more epochs."""
    starts = (np.flatnonzero(np.diff(recording.times) > 1.5 / recording.rate) + 1).tolist()
    return list(map(slice, [0, *starts], [*starts, len(recording.times)]))


def require_seconds(recording: Recording, seconds: float, what: str) -> None:
    """Raise `BciError` if the epochs end sooner after their cues than `what` needs."""
    own = min((cue.seconds for cue in epoch_cues(recording)), default=seconds)
    if round(own * recording.rate) < round(seconds * recording.rate):
        raise BciError(
            "bad_epochs",
            f"The epochs of {recording.name} last {own:.3g} s from their cues, and {what} needs "
            f"{seconds:.3g} s. Cut them with a later tmax.",
        )
