"""Making and fitting a plug-in's estimator, so that any failure of its code names the plug-in."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sklearn.base import clone
from threadpoolctl import ThreadpoolController

from bci_online.decoding.classifiers import AnyClassifier
from bci_online.decoding.reductions import Reduction
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError, listing, quoted
from bci_online.model.figures import ReportFigure
from bci_online.plugins import (
    Kind,
    Plugin,
    add_plugin,
    built_in_names,
    check_new_name,
    find_plugin,
)
from bci_online.training.export.checked import checked_classifier

Settings = Mapping[str, Any]  # The estimator's parameters, by their names in lower case.


def register(name: str, estimator: Any, kind: Kind = "classifier") -> None:
    """Let training use a scikit-learn estimator by name, as a method or as a stage of a recipe.

    `estimator` is an instance or a class. It is cloned and fitted anew in every fold. `kind` says
    what it is fitted to, which docs/plugins.md describes:

        "classifier"   (trials, features), with `predict`
        "selector"     (trials, features), with `transform`
        "spatial"      (trials, channels, samples), with a `transform` that mixes the channels

    A second call with the same name replaces the first. Raises `BciError` if the name is taken by a
    built-in or installed method, or if this is no such estimator.
    """
    plugin = Plugin(check_new_name(name, kind), kind, lambda: estimator)
    make_estimator(plugin, {})
    add_plugin(plugin)


def check_plugins(names_used: Mapping[str, Settings]) -> None:
    """Raise `BciError` unless every plug-in among these names loads and takes its settings."""
    for name in sorted(names_used.keys() - built_in_names()):
        make_estimator(find_plugin(name), names_used[name])


def make_estimator(plugin: Plugin, settings: Settings, seed: int = 0) -> Any:
    """Return a new, unfitted estimator. Any `random_state` that is left open becomes `seed`."""
    with blaming(plugin, "cannot be loaded"):
        given = plugin.load()
        given = given() if isinstance(given, type) else given
        needs = ("get_params", "fit", "predict" if plugin.kind == "classifier" else "transform")
        if missing := [method for method in needs if not hasattr(given, method)]:
            raise BciError(
                "bad_plugin",
                f"A {type(given).__name__} has no {listing(missing)}. Give a scikit-learn estimator "
                "of the right kind, or its class.",
            )
        estimator = clone(given)
        present = estimator.get_params()
        seeds = {
            key: seed
            for key, value in present.items()
            if key.rpartition("__")[2] == "random_state" and value is None
        }
        return estimator.set_params(**seeds | _parameters(settings, present))


def _parameters(settings: Settings, present: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings under the names of an estimator's `present` parameters."""
    # A recipe can come over HTTP, and a pipeline's `memory` is a folder from which it unpickles.
    names = {key.casefold(): key for key in present if key.rpartition("__")[2] != "memory"}
    parameters = {}
    for setting, value in settings.items():
        if setting not in names:
            choices = (
                f"Its settings are {listing(names.values(), 30)}." if names else "It has none."
            )
            raise BciError("bad_plugin", f"It has no setting {quoted(setting)}. {choices}")
        wants_tuple = isinstance(value, list) and isinstance(present[names[setting]], tuple)
        parameters[names[setting]] = tuple(value) if wants_tuple else value
    return parameters


@contextmanager
def blaming(plugin: Plugin, failure: str = "failed") -> Iterator[None]:
    """Turn whatever is raised into a `BciError` that names the plug-in and its `failure`."""
    try:
        yield
    except BciError as error:
        raise BciError(error.code, f"The {plugin} cannot be used. {error.message}") from error
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:400]
        raise BciError(
            "bad_plugin", f"The {plugin} {failure} ({cause}). Correct it, or use another method."
        ) from error


def fit_estimator(estimator: Any, values: Floats, labels: Ints) -> Any:
    """Fit an estimator and return it. It gets copies, because some estimators work in place."""
    # OpenMP's limit holds for one thread only, and each fold has a thread of its own.
    with ThreadpoolController().select(user_api="openmp").limit(limits=1):
        estimator.fit(values.copy(), labels.copy())
    return estimator


def fit_classifier(
    plugin: Plugin, settings: Settings, seed: int, values: Floats, labels: Ints
) -> tuple[list[Reduction], AnyClassifier]:
    """Fit a classifier to (trials, features) values and class indices, and return its arrays."""
    estimator = make_estimator(plugin, settings, seed)
    with blaming(plugin):
        reductions, classifier = checked_classifier(
            fit_estimator(estimator, values, labels), values
        )
        classes = list(range(labels.max() + 1))
        if [*getattr(estimator, "classes_", range(classifier.outputs))] != classes:
            raise BciError("bad_plugin", f"Its classes must be {listing(classes)}, in that order.")
    return reductions, classifier


def describe_plugin(plugin: Plugin) -> ReportFigure:
    """Return the report's note that a plug-in was used."""
    text = f"The {plugin}. The model holds its arrays, and runs without it."
    return ReportFigure(kind="text", title="Plug-in", text=text)
