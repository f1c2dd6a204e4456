"""The scikit-learn estimator that fits the method `auto`: the starter's prior, plus labels."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300 import montage
from bci_online.paradigms.p300.adaptive.detector import MEMORY_EPOCHS
from bci_online.paradigms.p300.adaptive.knowledge import CONFIRMED, Knowledge
from bci_online.paradigms.p300.adaptive.noise import (
    NoiseSums,
    Whitener,
    evidence_weight,
    noise_weight,
)
from bci_online.paradigms.p300.adaptive.params import MAX_LANES, AdaptiveParams, Calibrated
from bci_online.paradigms.p300.training import spatial
from bci_online.paradigms.p300.training.discriminants import Mask, t_values
from bci_online.paradigms.p300.training.epochs import Binning
from bci_online.training.filters import make_filter_bank

_NOISE_PASSES, _PRIOR_PASSES = 2, 3
_MAX_FOR_THE_NOISE = 2000  # Epochs, spread over the calibration.
_TARGETS_A_SELECTION = 20  # A calibration counts as one selection for so many attended flashes.


class AdaptiveEstimator(ClassifierMixin, BaseEstimator):
    """A classifier of target against non-target flashes, which goes on learning when it is live.

    Epochs are (flashes, bins, channels) in microvolts, as `binning` describes. Fitting sets:

        params_      what the live decoder starts from, and what predictions come from
        filters_     the (lanes, channels) spatial filters, which `lane_names_` names
        t_values_    the t statistic of each bin of each lane
        threshold_   the score halfway between the classes' means
    """

    def __init__(self, binning: Binning) -> None:
        self.binning = binning

    def fit(self, epochs: Floats, is_target: Mask) -> Self:
        """Fit the noise and the response to epochs and a (flashes,) mask of the targets."""
        binning, self.classes_ = self.binning, np.array([False, True])
        self.filters_, self.lane_names_ = self._spatial_filters(epochs, is_target)
        epochs = epochs @ self.filters_.T
        prior = AdaptiveParams(
            lanes=make_filter_bank(self.filters_, binning.sections),
            edges=binning.edges,
            waves=montage.prior_waves(binning.sections, binning.edges, binning.rate),
        )
        knowledge = Knowledge.empty(*prior.shape)
        knowledge.noise = _noise_of(epochs[:: len(epochs) // _MAX_FOR_THE_NOISE + 1])
        whitener = Whitener(knowledge.noise)
        usual_power = float(np.median(np.einsum("fbl,fbl->f", epochs, epochs) / epochs[0].size))
        weights = np.empty(len(epochs))
        for number, epoch in enumerate(epochs):  # In place, since several folds are fitted at once.
            epoch[:], power = whitener.clean(epoch)
            weights[number] = evidence_weight(power)
        rows = epochs.reshape(len(epochs), -1)
        centred = is_target - np.average(is_target, weights=weights)
        selections = max(is_target.sum() / _TARGETS_A_SELECTION, 3)
        knowledge.settle(centred * weights @ rows, float(centred**2 @ weights), selections)
        knowledge.support[0] = CONFIRMED
        for _ in range(_PRIOR_PASSES):
            basis = knowledge.basis(prior, whitener)
            knowledge.scatter = basis.scatter(knowledge.belief(basis))
        self._basis = knowledge.basis(prior, whitener)
        self._belief = knowledge.belief(self._basis)
        self.t_values_ = t_values(rows, is_target)
        size = np.linalg.norm(self._belief.mean)
        self.threshold_ = float(
            size * (0.5 - is_target.mean())
        )  # Scores count from the mean epoch.
        calibrated = Calibrated(usual_power=max(usual_power, 1e-30), arrays=knowledge.arrays())
        self.params_ = prior.model_copy(update={"calibrated": calibrated})
        return self

    def scores_and_powers(self, epochs: Floats) -> Floats:
        """Return (flashes, 2): each epoch's score and relative power, as they would be live."""
        measured = map(self._basis.noise.clean, epochs @ self.filters_.T)
        basis, belief = self._basis, self._belief
        pairs = [
            (basis.score(basis.projection @ epoch.ravel(), belief) or 0.0, power)
            for epoch, power in measured
        ]
        return np.reshape(pairs, (-1, 2))

    def decision_function(self, epochs: Floats) -> Floats:
        """Return the (flashes,) scores minus the threshold, so that targets are positive."""
        return self.scores_and_powers(epochs)[:, 0] - self.threshold_

    def predict(self, epochs: Floats) -> Mask:
        """Return a (flashes,) mask of the epochs that are classified as targets."""
        return self.decision_function(epochs) > 0

    def _spatial_filters(self, epochs: Floats, is_target: Mask) -> tuple[Floats, list[str]]:
        """Return the channels themselves if they are few, or else the starter's and some filters."""
        names = [name.rstrip(".") for name in self.binning.channels]
        if len(names) <= MAX_LANES:
            return np.eye(len(names)), names
        kept = montage.nearest_channels(self.binning.channels)
        clean, sizes = spatial.clean_epochs(epochs, is_target), spatial.robust_deviation(epochs)
        fitted = spatial.clear_difference_filters(epochs[clean] / sizes, is_target[clean]) / sizes
        fitted = fitted[: MAX_LANES - len(kept)]
        fitted /= np.linalg.norm(fitted, axis=1, keepdims=True)
        return np.vstack((np.eye(len(names))[kept], fitted)), [
            *(names[i] for i in kept),
            *(f"filter {number + 1}" for number in range(len(fitted))),
        ]


def _noise_of(epochs: Floats) -> NoiseSums:
    """Return the sums of (flashes, bins, lanes) epochs, weighted so that artifacts count little."""
    powers = np.square(epochs / spatial.robust_deviation(epochs)).mean(axis=(1, 2))
    powers /= max(np.median(powers), 1e-30)
    for number in range(_NOISE_PASSES):
        sums = NoiseSums.empty(*epochs.shape[1:])
        for epoch, power in zip(epochs, powers, strict=True):
            sums.add(epoch, noise_weight(power))
        if number + 1 < _NOISE_PASSES:
            whitener = Whitener(sums)
            powers = np.array([whitener.clean(epoch)[1] for epoch in epochs])
    return sums.at_most(MEMORY_EPOCHS)
