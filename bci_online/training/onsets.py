"""Finding a marker's sample in a whole recording."""

from bci_online.decoding.history import nearest_sample
from bci_online.dsp.kernel import Floats


def sample_at(highest: Floats, time: float, rate: float) -> int | None:
    """Return what `nearest_sample` gives, by bisection.

    `highest` is the running maximum of the samples' times, in seconds.
    """
    first = int(highest.searchsorted(time - 0.5 / rate))
    return None if nearest_sample(highest[first : first + 1], time, rate) is None else first
