"""Two-class linear discriminants, as scikit-learn classifiers of (flashes, features) arrays."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.covariance import ledoit_wolf_shrinkage

from bci_online.dsp.kernel import Floats
from bci_online.dsp.matrices import shrink

Mask = NDArray[np.bool_]


def difference_and_residuals(features: Floats, is_target: Mask) -> tuple[Floats, Floats]:
    """Return the targets' mean minus the non-targets', and each flash minus its class's mean."""
    means = np.stack([features[mask].mean(axis=0) for mask in (~is_target, is_target)])
    own_means = means[is_target.astype(int)]
    return means[1] - means[0], np.subtract(features, own_means, out=own_means)


def t_values(features: Floats, is_target: Mask) -> Floats:
    """Return each feature's two-sample t statistic, of targets against non-targets.

    `features` is (flashes, ...), and the result has the shape of one flash.
    """
    difference, residuals = difference_and_residuals(features, is_target)
    deviation = np.sqrt(np.square(residuals, out=residuals).mean(axis=0))
    error = deviation * np.sqrt(1 / is_target.sum() + 1 / (~is_target).sum())
    return difference / (error + 1e-30)


class _Discriminant(ClassifierMixin, BaseEstimator):
    """A linear classifier whose boundary lies halfway between the two class means."""

    def fit(self, features: Floats, labels: Mask) -> Self:
        self.classes_ = np.unique(labels)
        difference, residuals = difference_and_residuals(features, labels == self.classes_[1])
        self.coef_ = self._weights(difference, residuals)
        middle = features[labels == self.classes_[0]].mean(axis=0) + difference / 2
        self.intercept_ = -float(self.coef_ @ middle)
        return self

    def _weights(self, difference: Floats, residuals: Floats) -> Floats:
        raise NotImplementedError

    def decision_function(self, features: Floats) -> Floats:
        return features @ self.coef_ + self.intercept_

    def predict(self, features: Floats) -> Mask:
        return self.classes_[(self.decision_function(features) > 0).astype(int)]


class ToeplitzLda(_Discriminant):
    """LDA with a block-Toeplitz covariance (Sosulski and Tangermann 2022).

    The features are (bins, lanes) epochs, flattened. The weights are C^-1 d, for the difference d
    between the class means. C is `block_toeplitz` of the residuals, with Ledoit-Wolf shrinkage. It
    assumes that the noise is stationary, and so needs fewer flashes than a full covariance does.
    """

    def __init__(self, bins: int) -> None:
        self.bins = bins

    def _weights(self, difference: Floats, residuals: Floats) -> Floats:
        shrinkage = max(ledoit_wolf_shrinkage(residuals, assume_centered=True), 1e-4)
        covariance = shrink(block_toeplitz(residuals, self.bins), shrinkage)
        return linalg.cho_solve(linalg.cho_factor(covariance), difference)


def block_toeplitz(residuals: Floats, bins: int) -> Floats:
    """Return the block-Toeplitz covariance of (flashes, bins * lanes) residuals.

    The (lanes, lanes) blocks at each lag are averaged, and multiplied by 1 - |lag| / bins.
    """
    lanes = residuals.shape[1] // bins
    blocks = (residuals.T @ residuals / len(residuals)).reshape(bins, lanes, bins, lanes)
    # Dividing each lag's sum by `bins` applies the taper, and keeps the matrix positive semidefinite.
    by_lag = np.stack([blocks.trace(lag, 0, 2) / bins for lag in range(1 - bins, bins)])
    lags = np.arange(bins) - np.arange(bins)[:, None] + bins - 1
    return by_lag[lags].transpose(0, 2, 1, 3).reshape(bins * lanes, -1)


class StepwiseLda(_Discriminant):
    """LDA on features chosen stepwise by Wilks' lambda (as in Amini et al. 2011).

    Wilks' lambda is det(within-class scatter) / det(total scatter). Each step adds the feature that
    lowers it most, if its F-test has a p-value of at most `enter`. It then drops the least useful
    feature, if that one's p-value is above `remove`. At least one feature is chosen, and at most
    `max_features`. The others get a weight of zero.
    """

    def __init__(self, max_features: int = 26, enter: float = 0.1, remove: float = 0.15) -> None:
        self.max_features, self.enter, self.remove = max_features, enter, remove

    def _weights(self, difference: Floats, residuals: Floats) -> Floats:
        within = shrink(residuals.T @ residuals, 1e-9)
        total = within + self._between * np.outer(difference, difference)
        chosen: list[int] = []
        for _ in range(4 * self.max_features):
            degrees = len(residuals) - 2 - len(chosen)
            if len(chosen) >= min(self.max_features, len(difference)) or degrees < 2:
                break
            lambdas = _unexplained_scatter(within, chosen) / _unexplained_scatter(total, chosen)
            lambdas[chosen] = np.inf
            if chosen and _p_value(lambdas.min(), degrees) > self.enter:
                break
            chosen.append(int(lambdas.argmin()))
            inner = np.ix_(chosen, chosen)
            lambdas = linalg.inv(total[inner]).diagonal() / linalg.inv(within[inner]).diagonal()
            if len(chosen) > 1 and _p_value(lambdas.max(), degrees) > self.remove:
                del chosen[int(lambdas.argmax())]
        weights = np.zeros(len(difference))
        weights[chosen] = np.linalg.solve(within[np.ix_(chosen, chosen)], difference[chosen])
        return weights * len(residuals)

    def fit(self, features: Floats, labels: Mask) -> Self:
        share = np.mean(labels == labels[0])
        self._between = len(labels) * share * (1 - share)
        return super().fit(features, labels)


def _unexplained_scatter(scatter: Floats, chosen: list[int]) -> Floats:
    """Return each feature's scatter that remains after regression on the chosen features."""
    shared = scatter[chosen]
    explained = (shared * np.linalg.solve(shared[:, chosen], shared)).sum(axis=0)
    return np.maximum(scatter.diagonal() - explained, 1e-12 * scatter.diagonal().mean())


def _p_value(partial_lambda: float, degrees: int) -> float:
    """Return the p-value of F = (1 / lambda - 1) * degrees, for one feature's partial lambda."""
    return float(stats.f.sf((1 / partial_lambda - 1) * degrees, 1, degrees))
