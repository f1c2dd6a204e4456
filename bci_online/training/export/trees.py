"""Converting scikit-learn's trees, forests and gradient boosting to arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.ensemble import (
    ExtraTreesClassifier,
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.tree import DecisionTreeClassifier

from bci_online.decoding.classifiers import BoostedTrees, Forest, Tree
from bci_online.dsp.kernel import Floats, Ints
from bci_online.training.export.refusal import CLASSIFIERS, unconvertible
from bci_online.training.export.scores import as_logits

_FORESTS = (RandomForestClassifier, ExtraTreesClassifier)
TREES = (
    DecisionTreeClassifier,
    *_FORESTS,
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
)

_HIGHEST = 1e99  # In place of the infinite threshold that splits off missing values.


class _Nodes(NamedTuple):
    """One tree's nodes, numbered from its root."""

    children: Ints  # (nodes, 2), with zeros at a leaf.
    features: Ints
    thresholds: Floats
    values: Floats  # (nodes, outputs)


def export_trees(fitted: Any, sizes: dict[str, Any]) -> Tree | Forest | BoostedTrees:
    """Convert a fitted instance of one of `TREES`. `sizes` gives its `inputs` and `outputs`."""
    if isinstance(fitted, DecisionTreeClassifier):
        children, features, thresholds, shares = _nodes(fitted)
        return Tree(
            **sizes, children=children, features=features, thresholds=thresholds, shares=shares
        )
    if isinstance(fitted, _FORESTS):
        trees = [_nodes(tree) for tree in fitted.estimators_]
        return Forest(**sizes, **_joined(trees), single_precision=True)
    return _export_boosting(fitted, sizes)


def _export_boosting(fitted: Any, sizes: dict[str, Any]) -> BoostedTrees:
    """Convert boosting, in which each round has one tree a class, or just one for two classes."""
    classic = isinstance(fitted, GradientBoostingClassifier)
    if classic:
        rounds = [[_nodes(tree) for tree in trees] for trees in fitted.estimators_]
    elif fitted.is_categorical_ is not None:
        raise unconvertible(fitted, "categorical features", CLASSIFIERS)
    else:
        rounds = [[_histogram_nodes(tree.nodes) for tree in trees] for trees in fitted._predictors]
    to_odds = 2 if fitted.loss == "exponential" else 1  # That loss fits half of the log odds.
    step = to_odds * (fitted.learning_rate if classic else 1)
    shares = step * as_logits(np.eye(len(rounds[0])))
    trees = [
        tree._replace(values=tree.values * share)
        for trees in rounds
        for tree, share in zip(trees, shares, strict=True)
    ]
    unbiased = BoostedTrees(
        **sizes, **_joined(trees), single_precision=classic, bias=np.zeros(sizes["outputs"])
    )
    # The score before the first round is private, but it is what the trees leave unexplained.
    point, sums = np.zeros(sizes["inputs"]), np.empty(sizes["outputs"])
    unbiased.write_logits(point, sums)
    total = to_odds * as_logits(np.ravel(fitted.decision_function(point[None])))
    return unbiased.model_copy(update={"bias": total - sums})


def _nodes(fitted: Any) -> _Nodes:
    tree = fitted.tree_
    return _Nodes(
        np.maximum(np.column_stack((tree.children_left, tree.children_right)), 0),
        np.maximum(tree.feature, 0),
        np.minimum(tree.threshold, _HIGHEST),
        tree.value[:, 0],
    )


def _histogram_nodes(nodes: Any) -> _Nodes:
    splits = nodes["is_leaf"] == 0
    return _Nodes(
        np.column_stack((nodes["left"], nodes["right"])).astype(np.int64) * splits[:, None],
        nodes["feature_idx"] * splits,
        np.minimum(nodes["num_threshold"], _HIGHEST),
        nodes["value"][:, None],
    )


def _joined(trees: Sequence[_Nodes]) -> dict[str, Any]:
    """Return the arrays of an `Ensemble`, in which the nodes are numbered through all trees."""
    counts = np.array([len(tree.children) for tree in trees])
    roots = np.cumsum(counts) - counts
    children, features, thresholds, values = map(np.concatenate, zip(*trees, strict=True))
    return {
        "roots": roots,
        "children": np.where(children > 0, children + roots.repeat(counts)[:, None], 0),
        "features": features,
        "thresholds": thresholds,
        "values": values
        * (children[:, :1] == 0),  # Only the leaves' are read, and zeros pack well.
    }
