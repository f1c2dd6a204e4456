"""The interface between the SSVEP decoder and a method.

The decoder reads the markers, keeps faults out, and decides. A method only weighs the EEG. Spans of
EEG are given as positions in the decoder's `History`, in order, and are at most 40 ms long.
"""

from abc import ABC, abstractmethod

import numpy as np

from bci_online.decoding.components import ModelComponent
from bci_online.decoding.history import History
from bci_online.decoding.learned import Arrays, fill
from bci_online.decoding.steps import StepGrid
from bci_online.dsp.kernel import Floats
from bci_online.dsp.scoring import softmax
from bci_online.paradigms.ssvep.flicker import MAINS_HERTZ, Flicker

_WORKING_RATE = 250.0  # Faster EEG is decimated to about this, in Hz.


class Evidence(ABC):
    """What the EEG so far says about the items of one flicker.

    `log_odds` is (items,). In a selection, it is each item's log likelihood ratio against looking
    at nothing. In self-paced control, it is the log odds that the user has begun to look at it.
    """

    log_odds: Floats

    @abstractmethod
    def add(self, start: int, stop: int) -> None:
        """Weigh the EEG between these positions, which has no fault. Faulty spans are skipped."""

    @abstractmethod
    def arrays(self) -> Arrays:
        """Return all that has been gathered."""

    @property
    def warning(self) -> str | None:
        """A sentence about an item that cannot be weighed as well as the others, if there is one."""
        return None

    def gaze(self) -> Floats:
        """Return the probability that each item, and then nothing, is looked at now: (items + 1,)."""
        return normalised(np.append(self.log_odds, 0.0))

    def can_teach(self, item: int) -> bool:
        """Return whether a command for this item is trustworthy enough to learn from."""
        return True

    def teach(self, item: int, weight: float) -> None:  # noqa: B027
        """Tell the detector that the user looked at `item`, with a `weight` from 0 to 1."""


class Detector(ABC):
    """A method's state while it runs on one stream."""

    lessons: int = 0  # How often `Evidence.teach` has changed it.

    @abstractmethod
    def selection(self, flicker: Flicker, onset: float) -> Evidence:
        """Return empty evidence for a flicker whose light began at `onset`, in seconds.

        Raises `BciError` if the method cannot decode this flicker.
        """

    @abstractmethod
    def self_paced(self, flicker: Flicker, onset: float, gaze: Floats) -> Evidence:
        """Do as `selection` does, for a user whose eyes may move at any time.

        `gaze` is where they are looking now, as `Evidence.gaze` gives it.
        """

    def track(self, start: int, stop: int, clean: bool) -> None:  # noqa: B027
        """Follow every span of the stream, with or without a flicker, before it is weighed."""

    def finish_tracking(self) -> None:  # noqa: B027
        """Do the work that `track` has put off, so that the step's results could leave first."""

    def arrays(self) -> Arrays:
        """Return whatever it knows that the last 20 s of EEG do not tell."""
        return {}

    def learned(self) -> Arrays:
        """Return a copy of what `Evidence.teach` has taught, as `Decoder.learned` gives it."""
        return {}

    def load_learned(self, learned: Arrays) -> None:
        """Take what `learned` gave. Raises ValueError, and changes nothing, if it is unfit."""
        fill({}, learned)

    def reset(self) -> None:  # noqa: B027
        """Forget what `Evidence.teach` has taught."""


class MethodParams(ModelComponent, ABC):
    """What a method keeps in a model file. A subclass narrows `kind` to a `Literal`."""

    kind: str

    @abstractmethod
    def check(self, lanes: int, rate: float) -> None:
        """Raise ValueError unless it suits a filter bank of so many lanes, at `rate` Hz."""

    def example_flicker(self) -> Flicker:
        """Return a flicker that it can decode, on which its kernels are compiled."""
        return Flicker((8.0, 13.0), (0.0, 0.5))

    @abstractmethod
    def detector(self, history: History, grid: StepGrid) -> Detector:
        """Return a fresh detector. `grid.origin` turns positions into those of a checkpoint."""


def normalised(log_weights: Floats) -> Floats:
    """Return the probabilities that are in proportion to the exponentials of `log_weights`."""
    probabilities = np.empty(len(log_weights))
    softmax(log_weights, 1.0, probabilities)
    return probabilities


def stride_for(rate: float) -> int:
    """Return how many samples at `rate` Hz make one at the rate that the methods work at."""
    return max(round(rate / _WORKING_RATE), 1)


def from_mains(hertz: Floats) -> Floats:
    """Return how far each frequency is from the nearer of the two mains, in Hz."""
    return np.abs(hertz[..., None] - np.array(MAINS_HERTZ)).min(axis=-1)
