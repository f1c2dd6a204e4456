"""The error for an estimator that cannot become arrays."""

from typing import Any

from bci_online.errors import BciError

CLASSIFIERS = (
    "These can: linear classifiers (with coef_ and intercept_), SVC and NuSVC with a linear or RBF "
    "kernel, k nearest neighbours, MLPs (with coefs_, intercepts_ and activation), decision trees, "
    "random forests, extra trees, and scikit-learn's two kinds of gradient boosting."
)
TRANSFORMS = (
    "A step before the classifier can if it is a matrix and an offset, as scalers, feature "
    "selectors, PCA and ICA are."
)


def unconvertible(step: Any, detail: str, choices: str) -> BciError:
    """Return the error for a step. `detail` names any setting at fault, and `choices` what works."""
    return BciError(
        "cannot_convert",
        f"The step {type(step).__name__}{f' with {detail}' if detail else ''} cannot be converted "
        f"to arrays, so it cannot run live. {choices}",
    )
