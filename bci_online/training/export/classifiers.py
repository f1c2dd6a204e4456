"""Converting a fitted classifier to arrays."""

from itertools import combinations
from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC, NuSVC

from bci_online.decoding.classifiers import (
    AnyClassifier,
    Linear,
    Neighbours,
    Network,
    SupportVectors,
)
from bci_online.training.export.refusal import CLASSIFIERS, unconvertible
from bci_online.training.export.scores import as_logits
from bci_online.training.export.trees import TREES, export_trees


def export_classifier(fitted: Any) -> AnyClassifier:
    """Convert a fitted classifier, or raise `BciError` if its kind is not supported.

    Linear classifiers and networks are known by their attributes, so their class may be anyone's.
    """
    if isinstance(fitted, TREES):
        return export_trees(fitted, _sizes(fitted))
    if isinstance(fitted, SVC | NuSVC):
        return _export_svm(fitted, _sizes(fitted))
    if isinstance(fitted, KNeighborsClassifier):
        if fitted.weights != "uniform" or fitted.effective_metric_ != "euclidean":
            raise unconvertible(fitted, "weights or a metric other than the default", CLASSIFIERS)
        return Neighbours(
            **_sizes(fitted), points=fitted._fit_X, labels=fitted._y, count=fitted.n_neighbors
        )
    if all(hasattr(fitted, name) for name in ("coefs_", "intercepts_", "activation")):
        weights = [np.asarray(layer) for layer in fitted.coefs_]
        biases = [np.ravel(layer) for layer in fitted.intercepts_]
        weights[-1], biases[-1] = as_logits(weights[-1]), as_logits(biases[-1])
        return Network(
            inputs=len(weights[0]),
            outputs=len(biases[-1]),
            weights=weights,
            biases=biases,
            activation=fitted.activation,
        )
    if hasattr(fitted, "coef_") and hasattr(fitted, "intercept_"):
        rows = np.atleast_2d(fitted.coef_)
        bias = as_logits(np.broadcast_to(fitted.intercept_, len(rows)))
        return Linear(
            inputs=rows.shape[1], outputs=len(bias), weights=as_logits(rows.T).T, bias=bias
        )
    raise unconvertible(fitted, "", CLASSIFIERS)


def _sizes(fitted: Any) -> dict[str, Any]:
    return {"inputs": int(fitted.n_features_in_), "outputs": len(fitted.classes_)}


def _export_svm(fitted: Any, sizes: dict[str, int]) -> SupportVectors:
    """Convert an `SVC`, unpacking libsvm's dual coefficients into one row per pair of classes."""
    if fitted.kernel not in ("linear", "rbf"):
        raise unconvertible(fitted, f"the kernel '{fitted.kernel}'", CLASSIFIERS)
    owners = np.repeat(np.arange(sizes["outputs"]), fitted.n_support_)
    weights = np.stack(
        [
            (owners == first) * fitted.dual_coef_[second - 1]
            + (owners == second) * fitted.dual_coef_[first]
            for first, second in combinations(range(sizes["outputs"]), 2)
        ]
    )
    sign = -1 if sizes["outputs"] == 2 else 1  # scikit-learn flips libsvm's sign for two classes.
    return SupportVectors(
        **sizes,
        vectors=fitted.support_vectors_,
        gamma=float(fitted._gamma) if fitted.kernel == "rbf" else None,
        weights=sign * weights,
        bias=sign * fitted.intercept_,
        break_ties=fitted.break_ties,
    )
