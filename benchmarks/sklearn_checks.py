"""scikit-learn's own checks on the classifiers. It fails unless exactly the listed ones do.

The checks feed tables, so scikit-learn skips them for an estimator of three-dimensional input. Here
each row of a table is turned into an epoch on its way in, with a channel for each column.
"""

import warnings
import zlib
from collections import Counter
from unittest.mock import patch

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.estimator_checks import check_estimator

from bci_online.estimation.batch import Batch
from bci_online.estimation.classifier import EpochClassifier
from bci_online.estimators import ImageryClassifier, P300Classifier, SSVEPClassifier

RATE = 50.0
_LABELS = [-1, 0, 1, 2, 3, "one", "two", "three", "0", "1", "2"]

CLASSIFIERS = [
    ImageryClassifier(RATE, recipe={"bands": [[8, 20]]}),
    P300Classifier(RATE, method="toeplitz"),
    SSVEPClassifier(RATE, method="cca", frequencies={n: 7 + i for i, n in enumerate(_LABELS)}),
]

# The checks that cannot pass, by paradigm, each with its reason.
_WORDING = {"check_n_features_in_after_fitting": "The error speaks of channels, not of features."}
EXCEPTIONS = {
    "imagery": _WORDING,
    "p300": _WORDING,
    "ssvep": _WORDING | {"check_classifiers_train": "The tables hold no flicker to recognise."},
}


def rows_as_epochs(X):
    """Return a 1 s epoch for each row. A value sets its channel's power and its wave at 0.3 s."""
    table = check_array(X, dtype=np.float64, input_name="X")
    rows, seeds = np.tanh(table / 3)[..., None], map(zlib.crc32, table.astype(np.float32, "C"))
    wave = np.exp(-np.square((np.arange(RATE) / RATE - 0.3) / 0.1))
    noise = [np.random.default_rng(seed).normal(size=(table.shape[1], len(wave))) for seed in seeds]
    return Batch(10 * np.exp(1.5 * rows) * noise + 100 * rows * wave)


def run_checks(classifier, legacy=True):
    """Return scikit-learn's result for each check. Without `legacy`, only those of its API run."""
    own_tags = EpochClassifier.__sklearn_tags__

    def takes_tables(self):
        tags = own_tags(self)
        tags.input_tags.two_d_array = True
        return tags

    with (
        patch.object(Batch, "of", rows_as_epochs),
        patch.object(EpochClassifier, "__sklearn_tags__", takes_tables),
        # Most checks fit fewer rows than a calibration needs.
        patch("bci_online.paradigms.imagery.training.trials.MIN_TRIALS", 3),
        patch("bci_online.paradigms.p300.training.requirements.MIN_TARGETS", 3),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        return check_estimator(classifier, legacy=legacy, on_fail=None, on_skip=None)


def failures(results):
    """Return the error of each check that failed, by the check's name."""
    return {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}


def main():
    """Run the checks on each classifier, and print what failed and why."""
    surprises = set()
    for classifier in CLASSIFIERS:
        results, known = run_checks(classifier), EXCEPTIONS[classifier.paradigm]
        print(type(classifier).__name__, dict(Counter(r["status"] for r in results)), flush=True)
        for name, error in failures(results).items():
            print(f"  {name}: {known.get(name, f'UNEXPECTED {error!r:.330}')}", flush=True)
        surprises |= failures(results).keys() ^ known.keys()
    if surprises:
        raise SystemExit(f"These did not go as listed: {', '.join(sorted(surprises))}.")


if __name__ == "__main__":
    main()
