"""The scikit-learn classifier that a recipe names."""

from typing import Any, Self

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import (
    ExtraTreesClassifier,
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.class_weight import compute_sample_weight

from bci_online.dsp.kernel import Floats, Ints
from bci_online.paradigms.imagery.recipes import stages
from bci_online.plugins import find_plugin
from bci_online.training.plugins import make_estimator

_RIDGE = 2.0  # Times the features' total variance, so that it needs no tuning to their number.
_BOOSTING_DEPTH = 3


def make_classifier(stage: stages.ClassifierStage, values: Floats, labels: Ints, seed: int) -> Any:
    """Return an unfitted classifier for (trials, features) values and their labels.

    The values set only the ridge's penalty, and the labels only k's limit, a leaf's size and
    the number of classes. All of ours but k-NN weigh the classes alike, since the user may choose any
    class when live.
    """
    match stage:
        case stages.PluginStage():
            return make_estimator(find_plugin(stage.name), stage.settings, seed)
        case stages.Neighbours(k=k):
            return KNeighborsClassifier(min(k, np.bincount(labels).min()), algorithm="brute")
        case stages.Penalised(name="logistic", c=c):
            return LogisticRegression(C=c, class_weight="balanced", max_iter=1000)
        case stages.Penalised(name=name, c=c):
            return SVC(
                C=c, kernel=name.removeprefix("svm-"), class_weight="balanced", break_ties=True
            )
        case stages.Trees():
            return _make_ensemble(stage, len(labels), seed)
        case stages.PlainClassifier(name="tree"):
            return DecisionTreeClassifier(class_weight="balanced", random_state=seed)
        case stages.PlainClassifier(name="ridge"):
            return RidgeClassifier(_RIDGE * values.var(axis=0).sum(), class_weight="balanced")
    classes = labels.max() + 1
    return LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(classes, 1 / classes))


class _BalancedBoosting(GradientBoostingClassifier):
    """Gradient boosting that weighs the classes alike, for which it has no setting."""

    def fit(self, values: Floats, labels: Ints) -> Self:
        return super().fit(values, labels, compute_sample_weight("balanced", labels))


def _make_ensemble(stage: stages.Trees, trials: int, seed: int) -> Any:
    if stage.name == "boosting":
        depth = stage.depth or _BOOSTING_DEPTH
        return _BalancedBoosting(n_estimators=stage.trees, max_depth=depth, random_state=seed)
    shared = {"class_weight": "balanced", "random_state": seed}
    if stage.name == "hist-boosting":
        return HistGradientBoostingClassifier(
            max_iter=stage.trees,
            max_depth=stage.depth or _BOOSTING_DEPTH,
            # With scikit-learn's 20, a calibration of under 40 trials could not be split at all.
            min_samples_leaf=int(np.clip(trials // 10, 1, 20)),
            **shared,
        )
    forest = RandomForestClassifier if stage.name == "forest" else ExtraTreesClassifier
    return forest(stage.trees, max_depth=stage.depth, **shared)
