"""A recipe: the stages of an imagery method. Stages that cannot be combined are refused here."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from bci_online.errors import BciError, describe_invalid, quoted
from bci_online.files import read_toml
from bci_online.input_names import lower_case, tidy_keys
from bci_online.paradigms.imagery.recipes import stages
from bci_online.paradigms.imagery.recipes.presets import HOSTS_OF_PLUGINS, METHODS
from bci_online.plugins import plugin_kinds

Band = tuple[float, float]  # The lower and upper edge, in Hz.
MU_AND_BETA: Band = (8.0, 30.0)
SWARM_RANGE: Band = (4.0, 40.0)
MIN_HZ = 4.0  # Lower bands hold eye movement, which would raise the score but is not imagery.

NEED_POSITIONS = {"laplacian", "large-laplacian", "minimum-norm", "graph"}
_NEED_ELECTRODES = NEED_POSITIONS | {"car", "motor", "eog"}
# After these stages, a row is no longer one electrode.
_MIX_ELECTRODES = {"pca", "minimum-norm", "graph", "phase"}


def _is_band(value: Any) -> bool:
    try:
        return (
            isinstance(value, list | tuple) and sum(math.isfinite(float(hz)) for hz in value) == 2
        )
    except (TypeError, ValueError, OverflowError):
        return False


class Recipe(BaseModel):
    """The stages of an imagery method, as docs/recipes.md describes them."""

    model_config = stages.Stage.model_config

    spatial: list[stages.SpatialStage] = Field(
        [], max_length=12, description="The spatial stages, in the order in which they apply."
    )
    bands: list[Band] | Literal["swarm"] = Field(
        [MU_AND_BETA],
        min_length=1,
        max_length=32,
        description='The [low, high] edges of each band in Hz, or "swarm" to learn one for each CSP pair.',
    )
    order: int = Field(4, ge=1, le=8, description="The order of each Butterworth band-pass filter.")
    align: bool = Field(
        False,
        description="Whether to whiten each recording by its mean covariance, and adapt live.",
    )
    features: list[stages.FeatureStage] = Field(
        [stages.Power(name="power")],
        min_length=1,
        max_length=7,
        description="The features that are computed in each band.",
    )
    scale: Literal["none", "standard", "range"] | None = Field(
        None,
        description="How features are scaled: `standard` to zero mean and unit variance, `range` to "
        "0.1-0.9. The default is `standard`, or `none` for `power` or `tangent` alone.",
    )
    selector: stages.SelectorStage | None = Field(
        None, description="How the features are reduced. By default all are kept."
    )
    classifier: stages.ClassifierStage = Field(
        stages.PlainClassifier(name="lda"), description="The classifier of the features."
    )
    seed: int = Field(
        0, ge=0, lt=1 << 32, description="The random seed of the searches, ICA and the trees."
    )

    @model_validator(mode="before")
    @classmethod
    def _start_from_a_method(cls, value: Any) -> Any:
        """Expand the short forms, and fill in the stages of the `method` if one is named."""
        if not isinstance(value, dict):
            return value
        given = tidy_keys(value, ["method", *cls.model_fields])
        given = {key: lower_case(item) for key, item in given.items()}
        base = _stages_of(str(given.pop("method"))) if "method" in given else {}
        for key in ("spatial", "features"):
            if isinstance(given.get(key), str | dict):
                given[key] = [given[key]]
        bands = given.get("bands", "swarm")
        if bands != "swarm" and not (
            isinstance(bands, list | tuple) and bands and all(map(_is_band, bands))
        ):
            raise ValueError('bands is a list of pairs, such as [[8, 30]], or "swarm"')
        if given.get("selector") == "none":
            given["selector"] = None
        return base | given

    @model_validator(mode="after")
    def _check_pairings(self) -> Self:
        names = [stage.name for stage in self.spatial]
        for i, name in enumerate(names):
            if name in names[:i]:
                raise ValueError(f"'{name}' is listed twice")
            mixer = next((earlier for earlier in names[:i] if earlier in _MIX_ELECTRODES), None)
            if mixer and name in _NEED_ELECTRODES:
                raise ValueError(f"'{name}' works on electrodes, so it must come before '{mixer}'")
        for stage, following in pairwise(self.spatial):
            by_band = isinstance(following, stages.PluginStage) or following.name in (
                "phase",
                "csp",
            )
            if isinstance(stage, stages.PluginStage) and not by_band:
                raise ValueError(
                    f"'{stage.name}' is fitted in each band, so it must come after '{following.name}'"
                )
        if "csp" in names[:-1] or "phase" in [n for n in names if n != "csp"][:-1]:
            raise ValueError("'phase' and then 'csp' must be the last spatial stages")
        if self.bands == "swarm" and ("csp" not in names or "phase" in names):
            raise ValueError("the swarm learns its band with 'csp', and without 'phase'")
        for low, high in [] if self.bands == "swarm" else self.bands:
            if not MIN_HZ <= low <= high - 0.5:
                raise ValueError(
                    f"the band {low:g}-{high:g} must start at {MIN_HZ:g} Hz or above, where eye "
                    "movement ends, and be at least 0.5 Hz wide"
                )
        plain = stages.Power(name="power")
        if self.align and any(f.name != "tangent" and f != plain for f in self.features):
            raise ValueError(
                "'align' whitens covariances, so its features are 'tangent' or plain 'power'"
            )
        if self.align and self.csp and self.features != [plain]:
            raise ValueError("with 'align' and 'csp', the feature is 'power'")
        own = self.selector
        if isinstance(own, stages.Selector) and own.count and own.name in ("ibgsa", "abaco"):
            raise ValueError(f"'{own.name}' finds its own count")
        return self

    @property
    def csp(self) -> stages.Csp | None:
        """The CSP stage, or None if the recipe has none."""
        return next((stage for stage in self.spatial if isinstance(stage, stages.Csp)), None)

    @property
    def names_used(self) -> dict[str, dict[str, Any]]:
        """The names of the stages that a plug-in could be, with the settings of those that are."""
        return {
            stage.name: stage.settings if isinstance(stage, stages.PluginStage) else {}
            for stage in (*self.spatial, self.selector, self.classifier)
            if stage
        }


def _stages_of(method: str) -> dict[str, Any]:
    """Return a method's keys of a recipe, or raise ValueError if there is no such method."""
    if method in METHODS:
        return METHODS[method]
    if method not in (kinds := plugin_kinds()):
        choices = ", ".join([*METHODS, *kinds])
        raise ValueError(f"there is no method {quoted(method)}; choose from {choices}")
    kind = kinds[method]
    return METHODS[HOSTS_OF_PLUGINS[kind]] | {kind: [method] if kind == "spatial" else method}


def read_recipe(path: Path) -> Recipe:
    """Read a recipe from a TOML file. Raise `BciError` if it is empty or invalid."""
    if not (stages := read_toml(path)):
        raise BciError("bad_recipe", f'{path} is empty. Write its stages, or method = "csp".')
    try:
        return Recipe.model_validate(stages)
    except ValidationError as error:
        raise BciError(
            "bad_recipe", f"{path} is wrong: {describe_invalid(error.errors())}."
        ) from error
