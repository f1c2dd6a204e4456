"""The sliding window from which each step's scores are computed."""

from collections.abc import Callable

import numpy as np

from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.pipeline.features.base import SlidingFeature
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline


class SlidingWindow:
    """Runs a pipeline on the last `steps` steps of a (samples, lanes) ring buffer.

    `step_start` maps a step's number to the position of its first sample. The attribute `features`
    holds the newest window's features, before the reductions.
    """

    def __init__(self, pipeline: Pipeline, steps: int, step_start: Callable[[int], int]) -> None:
        self._pipeline = pipeline
        self._steps = steps
        self._step_start = step_start
        self._next_step = -1
        self.features = np.empty(pipeline.size)
        self._logits = np.empty(pipeline.classifier.outputs)
        ends = np.cumsum([part.size for part in pipeline.features])
        self._outputs = np.split(self.features, ends[:-1])
        self._sliders: list[tuple[SlidingFeature, Floats]] = []  # Each with its part of `features`.

    def start(self, step: int) -> int:
        """Return the first position of the window that ends with `step`."""
        return self._step_start(step + 1 - self._steps)

    def reset(self) -> None:
        """Discard the running sums, so that the next call of `logits` rebuilds them."""
        self._next_step = -1

    def logits(self, ring: Floats, step: int) -> Floats:
        """Return the (classes,) logits of the window that ends with `step`.

        The next call overwrites the returned array.
        """
        if step != self._next_step:  # After a pause, the window is filled again from the ring.
            sliders = [part.slider(self._steps) for part in self._pipeline.features]
            self._sliders = list(zip(sliders, self._outputs, strict=True))
            for earlier in range(step + 1 - self._steps, step):
                start, stop = self._step_start(earlier), self._step_start(earlier + 1)
                for slider in sliders:
                    slider.add(ring, start, stop, earlier % self._steps)
        self._next_step = step + 1
        first, start, stop = self.start(step), self._step_start(step), self._step_start(step + 1)
        for slider, out in self._sliders:
            slider.add(ring, start, stop, step % self._steps)
            slider.read(ring, first, stop, out)
        return self._pipeline.classify(self.features, self._logits)
