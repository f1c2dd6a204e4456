"""The result of a format's reader, before its EEG channels and units are resolved."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bci_online.dsp.kernel import Floats
from bci_online.signals.recording import Marker, Protocol


@dataclass(frozen=True)
class Contents:
    """All of a file's channels and markers. `labels`, `types` and `units` may be empty."""

    samples: Floats  # (samples, channels), in `units`.
    rate: float
    labels: list[str]
    types: list[str]
    units: list[str]
    markers: list[Marker]  # On the clock of `stamps`, or in seconds from the first sample.
    stamps: Floats | None = None
    warnings: list[str] = field(default_factory=list)
    protocol: Protocol | None = None
    journal: list[dict[str, Any]] = field(default_factory=list)
    markers_by_sample: bool = False  # Markers are at row / rate, even if there are `stamps`.
    markers_chosen: bool = False  # The user named their source, so no trigger channel adds more.
    # A marker's stamp, and how many samples the file held when it was written.
    marker_rows: list[tuple[float, int]] = field(default_factory=list)
    # Channels that were recorded at another rate, by column. A short pulse may show only here.
    at_own_rate: dict[int, Floats] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  # As in `Recording`.
    epoched: bool = False  # As in `Recording`. Its `stamps` are then exact, and start at 0.
    first_sample: int = 0  # As in `Recording`.
    events_taken: bool = False  # The user's --events have been read, as the labels of epochs.


def cut_short(path: Path) -> str:
    """Return the warning for a file that ends early."""
    return f"{path.name} is cut short or damaged; what it still holds is used."
