"""Decision trees, alone and in ensembles."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from bci_online.decoding.classifiers.base import SHARE_OFFSET, Classifier
from bci_online.decoding.components import Array, Indices, require_indices, require_shape
from bci_online.dsp.kernel import Floats
from bci_online.dsp.scoring import find_leaf
from bci_online.dsp.trees import sum_leaves

FOREST_OFFSET = 0.01  # Smaller than one tree's, because a mean over many is seldom near zero.


class Tree(Classifier):
    """A decision tree. A logit is log(the class's share of the leaf + 0.1)."""

    kind: Literal["tree"] = "tree"
    children: Indices  # (nodes, 2): the left and right child, or zeros at a leaf.
    features: Indices  # (nodes,): the index of the feature that each node tests.
    thresholds: Array  # (nodes,): a feature at or below this goes left.
    shares: Array  # (nodes, outputs): each class's share of the node's training trials.

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("children", self.children, None, 2)
        nodes = len(self.children)
        require_shape("features", self.features, nodes)
        require_shape("thresholds", self.thresholds, nodes)
        require_shape("shares", self.shares, nodes, self.outputs)
        require_indices("children", self.children, nodes)
        require_indices("features", self.features, self.inputs)
        onward = (self.children > np.arange(nodes)[:, None]).all(axis=1)
        if not (onward | (self.children[:, 0] == 0)).all() or self.shares.min() < 0:
            raise ValueError("the tree has a loop or a negative share")
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        out[:] = np.log(
            self.shares[find_leaf(self.children, self.features, self.thresholds, features)]
            + SHARE_OFFSET
        )


class Ensemble(Classifier):
    """Several trees, whose nodes are stored one tree after another."""

    roots: Indices  # (trees,): each tree's first node.
    children: Indices  # (nodes, 2): the left and right child, or zeros at a leaf.
    features: Indices  # (nodes,): the index of the feature that each node tests.
    thresholds: Array  # (nodes,): a feature at or below this goes left.
    values: Array  # (nodes, outputs): what a leaf adds to each class's sum.
    single_precision: bool  # Whether a feature is rounded to 32 bits before it is compared.

    @model_validator(mode="after")
    def _check_trees(self) -> Self:
        require_shape("children", self.children, None, 2)
        nodes = len(self.children)
        require_shape("roots", self.roots, None)
        require_shape("features", self.features, nodes)
        require_shape("thresholds", self.thresholds, nodes)
        require_shape("values", self.values, nodes, self.outputs)
        require_indices("features", self.features, self.inputs)
        ends = np.append(self.roots[1:], nodes)
        if self.roots[0] != 0 or (ends <= self.roots).any():
            raise ValueError("the trees' roots do not rise through the nodes")
        # A child comes after its parent and within its tree, so no node is ever visited twice.
        own_end = ends.repeat(ends - self.roots)[:, None]
        onward = (self.children > np.arange(nodes)[:, None]) & (self.children < own_end)
        if not (onward.all(axis=1) | ~self.children.any(axis=1)).all():
            raise ValueError("a tree has a loop, or a branch that leads out of it")
        return self

    def _write_sums(self, features: Floats, out: Floats) -> None:
        tests = (self.children, self.features, self.thresholds, self.single_precision)
        sum_leaves(self.roots, *tests, self.values, features, out)


class Forest(Ensemble):
    """A random forest. A logit is log(the class's mean share of the trees' leaves + 0.01)."""

    kind: Literal["forest"] = "forest"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.values.min() < 0:
            raise ValueError("a tree has a negative share")
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        self._write_sums(features, out)
        np.log(out / len(self.roots) + FOREST_OFFSET, out=out)


class BoostedTrees(Ensemble):
    """Gradient boosting. The logits are the bias plus the values of the trees' leaves."""

    kind: Literal["boosted_trees"] = "boosted_trees"
    bias: Array  # (outputs,)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_shape("bias", self.bias, self.outputs)
        return self

    def write_logits(self, features: Floats, out: Floats) -> None:
        self._write_sums(features, out)
        out += self.bias
