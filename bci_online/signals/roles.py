"""Telling whether an LSL stream holds EEG or markers, live or in an XDF file."""

import re
from typing import Literal

StreamRole = Literal["eeg", "markers", "output", "other"]

OUTPUT_ID_PREFIX = "bci-online:"
JOURNAL_ID = f"{OUTPUT_ID_PREFIX}journal"
SIMULATOR_ID_PREFIX = "bci-online-simulator:"
BOARD_ID_PREFIX = "bci-online-board:"
CUES_SUFFIX = "-cues"

_EEG_TYPES = {"eeg", "", "signal", "data", "exg"}


def stream_role(
    kind: str, channels: int, rate: float, is_text: bool, source_id: str, recorded: bool = False
) -> StreamRole:
    """Return what a stream is used for unless the user names it, from its type, size and rate.

    A service's decisions look like class markers, so its outputs are never taken as inputs. The
    exception is its cue stream in another program's recording (`recorded`), which holds the labels.
    """
    if source_id.startswith(OUTPUT_ID_PREFIX):
        return "markers" if recorded and source_id.endswith(f":{CUES_SUFFIX}") else "output"
    if channels == 1 and (is_text or rate == 0):
        return "markers"
    # Emotiv's markers have three channels, and mne-lsl's player sends one for each marker.
    if "marker" in kind.casefold() or kind.casefold() == "annotations":
        return "markers"
    if not is_text and rate > 0 and kind.casefold() in _EEG_TYPES:
        return "eeg"
    return "other"


def is_marker_type(kind: str) -> bool:
    """Whether a stream's type says that it carries events."""
    return bool(re.search("marker|annot|event|trig|stim", kind.casefold()))


def is_test_signal(source_id: str) -> bool:
    """Return whether a stream is that of BrainFlow's synthetic board, which sends sine waves."""
    return source_id.startswith(BOARD_ID_PREFIX) and source_id.split(":")[2:3] == ["synthetic"]
