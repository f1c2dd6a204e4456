"""EEG and its markers, in memory."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bci_online.dsp.kernel import Floats
from bci_online.paradigms import DEFAULT_PARADIGM

Dialect = Literal["auto", "none", "unity", "unity-legacy", "openvibe"]


class Marker(NamedTuple):
    """An event: its time in seconds, its text, and its duration in seconds."""

    time: float
    text: str
    seconds: float = 0.0  # Its duration, where the file gives one.


@dataclass(frozen=True)
class Protocol:
    """What a calibration's markers mean. The service's own recordings carry this."""

    codes: dict[str, str]  # Marker to class.
    rest: str | None
    trial_seconds: float | None
    paradigm: str = DEFAULT_PARADIGM
    display_delay: float = 0.0
    user: str | None = None
    calibration: bool = True  # False for a recording of live use.


@dataclass(frozen=True)
class Recording:
    """Continuous EEG in microvolts at `rate` Hz, with its markers and the reader's warnings."""

    name: str
    rate: float
    channels: tuple[str, ...]
    samples: Floats  # Microvolts, (samples, channels).
    times: Floats  # Seconds from the first sample.
    markers: list[Marker]  # In time order.
    warnings: list[str] = field(default_factory=list)
    protocol: Protocol | None = None
    dialect: Dialect = "auto"  # The program whose markers these are.
    journal: list[dict[str, Any]] = field(default_factory=list)  # See decoding/journal.py.
    origin: float = 0.0  # The first sample's time, on the journal's clock.
    # Where the file gives each event both a name and a code: the code, by the name's `marker_key`.
    aliases: dict[str, str] = field(default_factory=dict)
    # Whether it is epochs with gaps between them. Each has a marker that lasts from its cue to its end.
    epoched: bool = False
    bad_channels: tuple[str, ...] = ()  # Those that were left out because the file marks them bad.
    # The first sample's number in MNE's events, and its time stamp in the file.
    first_sample: int = 0
    first_stamp: float = 0.0

    @classmethod
    def from_array(
        cls,
        samples: ArrayLike,
        rate: float,
        channels: Sequence[str],
        markers: Iterable[Any] = (),
        unit: str | None = None,
        name: str = "array",
    ) -> "Recording":
        """Make a recording from a copy of an array of continuous EEG.

        Args:
            samples: (samples, channels) or (channels, samples); the number of names tells which.
            rate: Samples a second.
            channels: A name for every channel. Other sensors, and any named `-`, are left out.
            markers: `(seconds, text)` or `(seconds, text, duration)` for each event, counted from
                the first sample; or MNE's Annotations or its array of events, counted likewise.
            unit: `V`, `mV`, `uV` or `nV`. By default it is guessed from the size of the values.
            name: What messages call this recording.

        Raises:
            BciError: If the shapes disagree, or a value is not of its kind.
        """
        from bci_online.signals.from_array import recording_from_array  # It imports this module.

        return recording_from_array(samples, rate, channels, markers, unit, name)

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name}: {len(self.channels)} channels at {self.rate:g} Hz, "
            f"{len(self.times) / self.rate:.1f} s, {len(self.markers)} markers>"
        )

    def fingerprint(self) -> str:
        """Return a hash of the samples, which finds exact copies. A `Signature` finds altered ones."""
        return hashlib.sha256(np.ascontiguousarray(self.samples).data).hexdigest()[:16]


def pick_columns(samples: NDArray[Any], columns: ArrayLike) -> NDArray[Any]:
    """Return these columns of (samples, channels). If that is all of them in order, it is no copy."""
    if np.array_equal(columns, np.arange(samples.shape[1])):
        return samples
    # `take` keeps each sample's values together, as the kernels need them, and indexing does not.
    columns = np.asarray(columns, np.intp)
    return samples.take(columns, axis=1) if samples.flags.c_contiguous else samples[:, columns]
