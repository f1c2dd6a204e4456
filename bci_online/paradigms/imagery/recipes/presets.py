"""The named imagery methods, each written as a recipe. docs/methods.md describes them."""

from typing import Any

# In Hz. Each band is 0.33 of its centre wide.
_LOG_CENTRES = (8, 9.75, 11.89, 14.49, 17.67, 21.53, 26.25, 32)

_FILTER_BANK = {"spatial": ["csp"], "selector": "mutual-information"}
_BINARY_SEARCH = {
    "spatial": ["ica", "car"],
    "bands": [[8, 10], [10, 12], [12, 15], [15, 18], [18, 30], [8, 30]],
    "scale": "range",
    "classifier": "knn",
}
_GRAPH = {
    "spatial": ["smooth", "graph"],
    "order": 5,
    "features": [{"name": "tangent", "shrinkage": "ledoit-wolf"}],
    "classifier": "svm-rbf",
}

METHODS: dict[str, dict[str, Any]] = {
    "auto": {
        "spatial": ["motor", "phase"],
        "align": True,
        "features": ["tangent"],
        "classifier": "ridge",
    },
    "csp": {"spatial": ["csp"]},  # Koles et al. 1990.
    "tangent": {"features": ["tangent"], "classifier": "logistic"},  # Barachant et al. 2012.
    # Ang et al. 2008.
    "fbcsp": _FILTER_BANK | {"bands": [[low, low + 4] for low in range(4, 40, 4)]},
    # Foodeh, Shalchyan and Daliri 2017: a bank that they compare with, and their own method.
    "fbcsp-log": _FILTER_BANK | {"bands": [[0.835 * f, 1.165 * f] for f in _LOG_CENTRES]},
    "pso-csp": {"spatial": [{"name": "csp", "pairs": 1}], "bands": "swarm"},
    # Nekoei, Nezamabadi-pour and Rashedi 2017.
    "ibgsa": _BINARY_SEARCH | {"selector": "ibgsa"},
    "abaco": _BINARY_SEARCH | {"selector": "abaco"},
    # Khalili, Abootalebi and Saeedi-Sourck 2022.
    "kg-pca": _GRAPH | {"selector": "pca"},
    "kg-de": _GRAPH | {"selector": "de"},
}

# A plug-in's name is a method too: one of these, with the plug-in in place of that stage.
HOSTS_OF_PLUGINS = {"spatial": "csp", "selector": "fbcsp", "classifier": "csp"}
