"""A starter's baseline: the user's usual EEG, and how much a window differs from it by chance."""

import numpy as np

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.learning.drift import (
    check_whiteners,
    covariances_of,
    recentre,
    whiteners_of,
)
from bci_online.paradigms.imagery.learning.labels import push
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline

_MEMORY = 60  # In windows, for both the reference and the noise.
# A feature's variance between windows until it has been measured, and how many windows that counts as.
_PRIOR_VARIANCE, _PRIOR_WINDOWS = 0.25, 2
_MAX_MEDIANS = 15  # For Gaussian noise, the square of 2.6 deviations. Larger changes count as this.
_FAR = 3.0  # A window is far from the reference at this many times the usual squared distance.
# The baseline starts again once the running mean of the windows' deviations, each clipped, passes
# the limit. Windows that are all clipped take nine to get there.
_CLIP, _SHARE, _LIMIT = 2.5, 0.1, 1.5


class Baseline:
    """Learns a pipeline's reference covariances, and its features' noise, from unlabelled windows.

    The reference is the running Riemannian mean of the windows, so the features have a mean of
    zero. The noise is measured on the changes from one window to the next, which hold little of the
    imagery, because that lasts longer than a window.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._windows = np.zeros(1)  # In the reference, up to `_MEMORY`.
        self._last = np.zeros(pipeline.size)  # The newest window's features.
        self._changes = np.zeros((_MEMORY - 1, pipeline.size))  # Newest first.
        # The running mean of each class's deviation, and last, of whether the window was far.
        self._lasting = np.zeros(pipeline.classifier.outputs + 1)

    @property
    def windows(self) -> int:
        """How many windows the reference is the mean of."""
        return int(self._windows.item())

    @property
    def arrays(self) -> Arrays:
        """Its state, to be read or filled in place."""
        own = {"windows": self._windows, "last": self._last, "changes": self._changes}
        whiteners = {f"whitener_{i}": w for i, w in enumerate(whiteners_of(self._pipeline))}
        return own | {"lasting": self._lasting} | whiteners

    def check(self) -> None:
        """Raise ValueError if `arrays` hold what no EEG could have put there."""
        check_whiteners(self._pipeline)
        if self._windows.item() not in range(_MEMORY + 1) or np.abs(self._lasting).max() > _CLIP:
            raise ValueError("the baseline's counts are impossible")

    def variance_along(self, directions: Floats) -> float:
        """Return a window's noise variance along (n, features) directions of mean square length 1."""
        halves = np.square(self._measured() @ directions.T).mean(axis=1) / 2
        if len(halves):
            halves = np.minimum(halves, _MAX_MEDIANS * np.median(halves))
        return (halves.sum() + _PRIOR_WINDOWS * _PRIOR_VARIANCE) / (len(halves) + _PRIOR_WINDOWS)

    def far_distance(self) -> float:
        """Return the squared length of features beyond which a window is unlike the user's others."""
        if not len(changes := self._measured()):
            return np.inf
        usual = np.median(np.square(changes).sum(axis=1)) / 2 * (1 + 1 / self.windows)
        return max(_FAR * float(usual), _PRIOR_VARIANCE)

    def learn(self, segment: Floats, features: Floats, deviations: Floats) -> None:
        """Move toward a (samples, lanes) window with these features.

        `deviations` is (classes,): how much the window looks like each class, in units of the noise.
        """
        excess = max(float(features @ features) / self.far_distance(), 1.0)
        now = np.append(np.clip(deviations, -_CLIP, _CLIP), _CLIP * (excess > 1))
        self._lasting += _SHARE * (now - self._lasting)
        if self._lasting.max() > _LIMIT:
            # A change of contact or of the room is likelier than one effort that lasts so long.
            self._windows[:] = 0
        if self.windows:
            push(self._changes, features - self._last)
            # A far window, such as one with a cough, weighs less.
            share = 1 / (min(self.windows + 1, _MEMORY) * excess)
        else:
            self._lasting[:], share = 0, 1.0
        self._windows[:] = min(self.windows + 1, _MEMORY)
        self._last[:] = (1 - share) * features  # As seen from the reference once it has moved.
        recentre(self._pipeline, covariances_of(self._pipeline, segment), share)

    def _measured(self) -> Floats:
        return self._changes[: max(self.windows - 1, 0)]
