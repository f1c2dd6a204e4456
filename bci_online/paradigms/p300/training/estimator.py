"""The scikit-learn estimator that fits any P300 method but `auto`, and exports a `FlashScorer`."""

from typing import Any, Self

import numpy as np
from pyriemann.geometry.mean import mean_riemann
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from bci_online.decoding.classifiers import Linear
from bci_online.dsp import matrices
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300.scorer import (
    ClassifierLogits,
    FlashScorer,
    PrototypeTangent,
    Waveform,
)
from bci_online.paradigms.p300.training import spatial
from bci_online.paradigms.p300.training.discriminants import (
    Mask,
    StepwiseLda,
    ToeplitzLda,
    t_values,
)
from bci_online.paradigms.p300.training.epochs import Binning
from bci_online.paradigms.p300.training.methods import P300Method
from bci_online.paradigms.p300.training.segments import averaging, learn_cuts
from bci_online.plugins import find_plugin
from bci_online.training.filters import make_filter_bank
from bci_online.training.plugins import fit_classifier

_NO_LIMIT = 1e12
_COVARIANCE_SHRINKAGE = 0.02
_MAX_FOR_THE_MEAN = 200  # Epochs from which the Riemannian mean is computed.
_FILTERS = {
    "difference": spatial.difference_filters,
    "xdawn": spatial.xdawn_filters,
    "csp": spatial.csp_filters,
}


class FlashEstimator(ClassifierMixin, BaseEstimator):
    """A classifier of target against non-target flashes.

    Epochs are (flashes, bins, channels) in microvolts, as `binning` describes. Fitting goes through
    the spatial filters, the segments, the features and a classifier, and sets:

        scorer_      what the live decoder runs, and what predictions come from
        filters_     the (lanes, channels) spatial filters, which `lane_names_` names
        t_values_    each feature's t statistic
        threshold_   the score halfway between the classes' means
    """

    def __init__(self, binning: Binning, method: P300Method) -> None:
        self.binning, self.method = binning, method

    def fit(self, epochs: Floats, is_target: Mask) -> Self:
        """Fit the method to epochs and a (flashes,) mask of the targets."""
        method, edges = self.method, self.binning.edges
        self.classes_ = np.array([False, True])
        clean = spatial.clean_epochs(epochs, is_target)
        self.filters_, self.lane_names_ = self._spatial_filters(epochs, is_target, clean)
        means = epochs @ self.filters_.T
        cuts = np.arange(len(edges))
        if method.segments:
            cuts = learn_cuts(means[clean], is_target[clean], edges, method.segments)
        self._averaging = averaging(edges, cuts)
        means = self._averaging @ means
        limit, usual_power = method.clip or _NO_LIMIT, np.median(np.square(means).mean(axis=(1, 2)))
        means = np.clip(means, -limit, limit)
        if method.clip is None:  # Without clipping, a blink would dominate the fit.
            means, is_target = means[clean], is_target[clean]
        statistic = self._statistic(means, is_target)
        features = np.stack([statistic.of(epoch) for epoch in means])
        self.t_values_ = t_values(features, is_target)
        logits = None
        if method.plugin:
            logits = _fit_plugin(method.plugin, features, is_target)
            features, weights = (
                np.stack([logits.of(row) for row in features]),
                np.array([-1.0, 1.0]),
            )
        else:
            weights = np.ravel(self._classifier(means.shape[1]).fit(features, is_target).coef_)
        others = features[~is_target] @ weights
        spread = max(float(others.std()), 1e-12)
        if logits and not isinstance(logits.classifier, Linear):
            # It may know its training flashes by heart, so their scores say nothing of its scale.
            spread = 1.0
        self.threshold_ = float((features[is_target] @ weights).mean() - others.mean()) / spread / 2
        self.scorer_ = FlashScorer(
            lanes=make_filter_bank(self.filters_, self.binning.sections),
            edges=edges[cuts],
            limit=limit,
            usual_power=max(float(usual_power), 1e-30),
            statistic=statistic,
            logits=logits,
            weights=weights / spread,
            bias=-float(others.mean()) / spread,
        )
        return self

    def scores_and_powers(self, epochs: Floats) -> Floats:
        """Return (flashes, 2): each epoch's score and relative power, as they would be live."""
        means = self._averaging @ (epochs @ self.filters_.T)
        return np.reshape([self.scorer_.score_means(epoch) for epoch in means], (-1, 2))

    def decision_function(self, epochs: Floats) -> Floats:
        """Return the (flashes,) scores minus the threshold, so that targets are positive."""
        return self.scores_and_powers(epochs)[:, 0] - self.threshold_

    def predict(self, epochs: Floats) -> Mask:
        """Return a (flashes,) mask of the epochs that are classified as targets."""
        return self.decision_function(epochs) > 0

    def _spatial_filters(
        self, epochs: Floats, is_target: Mask, clean: Mask
    ) -> tuple[Floats, list[str]]:
        """Return the (lanes, channels) filters, which also scale each lane, and the lanes' names."""
        method, names = self.method, [name.rstrip(".") for name in self.binning.channels]
        clipped = method.clip is not None
        sizes = spatial.robust_deviation(epochs) if clipped else np.abs(epochs[clean]).max((0, 1))
        filters = np.diag(1 / np.maximum(sizes, 1e-12))
        scaled, is_target = epochs[clean] * filters.diagonal(), is_target[clean]
        if method.spatial != "channels":
            filters = _FILTERS[method.spatial](scaled, is_target) @ filters
            filters /= spatial.robust_deviation(epochs @ filters.T)[:, None]
            return filters, [f"filter {number + 1}" for number in range(len(filters))]
        if method.channels and len(names) > len(method.channels):
            separation = np.square(t_values(scaled, is_target)).sum(axis=0)
            kept = np.sort(np.argsort(-separation)[: len(method.channels)])
            return filters[kept], [names[i] for i in kept]
        return filters, names

    def _statistic(self, means: Floats, is_target: Mask) -> Waveform | PrototypeTangent:
        """Return the features to compute from (flashes, segments, lanes) means.

        For the tangent space, each class's prototypes are its mean response in its own xDAWN lanes.
        """
        if self.method.classifier != "tangent":
            return Waveform(variances=self.method.variances)
        half = means.shape[2] // 2
        prototypes = np.hstack(
            (means[~is_target, :, :half].mean(axis=0), means[is_target, :, half:].mean(axis=0))
        )
        prototypes /= np.sqrt(np.square(prototypes).mean(axis=0)) + 1e-30
        plain = PrototypeTangent(
            prototypes=prototypes, shrinkage=_COVARIANCE_SHRINKAGE, whitener=np.eye(4 * half)
        )
        some = means[:: len(means) // _MAX_FOR_THE_MEAN + 1]
        centre = mean_riemann(np.stack([plain.covariance(epoch) for epoch in some]), tol=1e-3)
        return plain.model_copy(update={"whitener": matrices.power(centre, -0.5)})

    def _classifier(self, bins: int) -> Any:
        return {
            "toeplitz": ToeplitzLda(bins),
            "stepwise": StepwiseLda(),
            "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
            "tangent": LogisticRegression(class_weight="balanced", max_iter=500),
        }[self.method.classifier]


def _fit_plugin(name: str, features: Floats, is_target: Mask) -> ClassifierLogits:
    labels = is_target.astype(np.int64)
    reductions, classifier = fit_classifier(find_plugin(name), {}, 0, features, labels)
    return ClassifierLogits(reductions=reductions, classifier=classifier)
