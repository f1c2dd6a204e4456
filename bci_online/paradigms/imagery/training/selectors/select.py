"""Running the selector that a recipe names."""

from typing import Any

import numpy as np
from sklearn.decomposition import PCA

from bci_online.decoding.reductions import Reduction, Select
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.imagery.recipes.recipe import Recipe
from bci_online.paradigms.imagery.recipes.stages import Neighbours, Power, Selector
from bci_online.paradigms.imagery.training.selectors import fitness
from bci_online.paradigms.imagery.training.selectors.ants import ant_colony_search
from bci_online.paradigms.imagery.training.selectors.evolution import evolve
from bci_online.paradigms.imagery.training.selectors.gravitational import gravitational_search
from bci_online.paradigms.imagery.training.selectors.information import most_informative
from bci_online.paradigms.imagery.training.stages.preprocessing import FitContext
from bci_online.training.export.reductions import export_reduction

_DEFAULT_COUNT, _DEFAULT_PAIRS = 10, 4
_MAX_SEARCHED = 768  # Six bands of 128 channels. Beyond it, the least relevant are dropped first.


def select(
    selector: Selector, recipe: Recipe, values: Floats, classifier: Any, fit: FitContext
) -> Reduction:
    """Fit a selector to (trials, features) values, and return the reduction that it chose.

    `classifier` is the recipe's unfitted classifier, whose accuracy `ibgsa` and `abaco` maximise.
    """
    count, labels = selector.count or _DEFAULT_COUNT, fit.labels
    if selector.name == "pca":
        return export_reduction(
            PCA(min(count, *values.shape), svd_solver="full").fit(values), values
        )
    if selector.name == "mutual-information":
        paired = bool(recipe.csp) and all(isinstance(stage, Power) for stage in recipe.features)
        count = selector.count or (_DEFAULT_PAIRS if paired else _DEFAULT_COUNT)
        return Select(keep=most_informative(values, labels, count, paired))

    # In order of relevance, so that a small step in differential evolution is a small change.
    candidates = np.argsort(-fitness.relevance(values, labels), kind="stable")[:_MAX_SEARCHED]
    values, size = values[:, candidates], len(candidates)
    if selector.name == "de":
        mask = evolve(
            fitness.training_fitness(values, labels), size, count, fit.random, fit.progress
        )
    else:
        if recipe.classifier == Neighbours(name="knn", k=1):
            objective = fitness.nearest_neighbour_fitness(values, labels)
        else:
            objective = fitness.classifier_fitness(values, labels, classifier)
        if selector.name == "ibgsa":
            mask = gravitational_search(objective, size, fit.random, fit.progress)
        else:
            mask = ant_colony_search(objective, values, labels, fit.random, fit.progress)
    return Select(keep=np.sort(candidates[mask]))
