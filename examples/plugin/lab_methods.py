"""A spatial filter, a selector and a classifier for bci-online, as plain scikit-learn estimators."""

import numpy as np
from scipy import linalg
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.feature_selection import SelectPercentile
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


class RegularisedCsp(TransformerMixin, BaseEstimator):
    """CSP with Tikhonov regularisation: each class's `count` filters against the other classes.

    X is (trials, channels, samples). `transform` returns the sources' signals, not their power.
    """

    def __init__(self, count=2, alpha=0.01):
        self.count = count
        self.alpha = alpha

    def fit(self, X, y):
        covariances = X @ X.transpose(0, 2, 1)
        covariances /= np.trace(covariances, axis1=1, axis2=2)[:, None, None]
        penalty = self.alpha * np.eye(X.shape[1]) / X.shape[1]
        filters = []
        for label in np.unique(y):
            own, others = covariances[y == label].mean(axis=0), covariances[y != label].mean(axis=0)
            # Imagery takes power away, so these filters find the least of it in their own class.
            filters.append(linalg.eigh(others, own + penalty)[1][:, -self.count :].T)
        self.filters_ = np.vstack(filters)
        return self

    def transform(self, X):
        return self.filters_ @ X


class ExtremeLearningMachine(ClassifierMixin, BaseEstimator):
    """A layer of random units, and a ridge classifier of their outputs.

    It keeps its arrays under the names that `MLPClassifier` uses, which is all that it needs to
    run live.
    """

    activation = "tanh"

    def __init__(self, units=100, alpha=10.0, random_state=None):
        self.units = units
        self.alpha = alpha
        self.random_state = random_state

    def fit(self, X, y):
        random = np.random.default_rng(self.random_state)
        weights = random.normal(size=(X.shape[1], self.units)) / np.sqrt(X.shape[1])
        biases = random.normal(size=self.units)
        self.ridge_ = RidgeClassifier(self.alpha, class_weight="balanced")
        self.ridge_.fit(np.tanh(X @ weights + biases), y)
        self.classes_ = self.ridge_.classes_
        self.coefs_ = [weights, np.atleast_2d(self.ridge_.coef_).T]
        self.intercepts_ = [biases, self.ridge_.intercept_]
        return self

    def predict(self, X):
        return self.ridge_.predict(np.tanh(X @ self.coefs_[0] + self.intercepts_[0]))


# An entry point can name an instance as well as a class.
anova = SelectPercentile(percentile=25)
elm = make_pipeline(StandardScaler(), ExtremeLearningMachine())
