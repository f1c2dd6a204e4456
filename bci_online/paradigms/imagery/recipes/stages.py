"""The stages that a recipe can name, with their settings. docs/recipes.md describes them."""

from typing import Annotated, Any, Literal, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import PydanticKnownError

from bci_online.input_names import lower_case, tidy_keys
from bci_online.plugins import Kind, plugin_names

Shrinkage = Annotated[float, Field(ge=0, le=1)] | Literal["oas", "ledoit-wolf"]


class Stage(BaseModel):
    """One stage: its name, and the settings that this kind of stage has."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, value: Any) -> Any:
        return tidy_keys(value, cls.model_fields) if isinstance(value, dict) else value


class PlainSpatial(Stage):
    """A stage before the features that has no settings."""

    name: Literal["car", "laplacian", "large-laplacian", "motor", "smooth", "phase"] = Field(
        description="`car` is the common average reference. The Laplacians subtract each electrode's "
        "neighbours. `motor` keeps the FC, C and CP rows. `smooth` is a 20 ms moving average. "
        "`phase` adds a phase-shifted copy of each row."
    )


class Notch(Stage):
    """A notch filter that removes mains hum."""

    name: Literal["notch"]
    hz: float = Field(50, ge=10, description="The mains frequency, in Hz.")


class Components(Stage):
    """A decomposition into principal components, independent components or cortical sources."""

    name: Literal["pca", "ica", "minimum-norm"] = Field(
        description="`pca` keeps the strongest components. `ica` removes those of the eyes and "
        "muscles. `minimum-norm` keeps the sources nearest the motor cortex."
    )
    count: int = Field(
        20, ge=2, le=256, description="The number of components or sources, at most."
    )


class EogRegression(Stage):
    """Regresses the eye channels out of the others, and then drops them."""

    name: Literal["eog"]
    rule: Literal["lms", "rls"] = Field(
        "rls", description="The adaptive filter: least mean squares or recursive least squares."
    )
    channels: list[str] = Field(
        [],
        description="The labels of the eye channels. By default they are Fp1, Fp2, Fpz, AF7, AF8 "
        "and any EOG channel.",
    )


class Graph(Stage):
    """Kron reduction of the electrodes' graph, then projection on its lowest graph frequencies."""

    name: Literal["graph"]
    kind: Literal["structural-functional", "structural"] = Field(
        "structural-functional",
        description="Whether an edge's weight depends on distance and correlation, or on distance alone.",
    )
    scale: Literal["variance", "maximum"] | Annotated[float, Field(gt=0)] = Field(
        "variance",
        description="The width of the Gaussians that turn distances and 1 - correlation into weights: "
        "their standard deviation (`variance`), their `maximum`, or a number. A distance of 1 is "
        "that from Cz to an ear.",
    )
    keep: float = Field(
        0.5, gt=0, le=1, description="The fraction of the electrodes to keep; at least 8 are kept."
    )
    frequencies: float = Field(
        41 / 59,
        gt=0,
        le=1,
        description="The fraction of the graph frequencies to keep; at least 8 are kept.",
    )


class Csp(Stage):
    """Common spatial patterns, fitted in each band."""

    name: Literal["csp"]
    pairs: int = Field(
        2,
        ge=1,
        le=16,
        description="The number of pairs of filters in each band, for each class against the rest.",
    )


class Power(Stage):
    """The log power of each row in each band."""

    name: Literal["power"]
    relative: bool = Field(
        False, description="Whether each power is divided by the sum over the band's rows."
    )


class TangentSpace(Stage):
    """The covariance's vector in the tangent space at the Riemannian mean."""

    name: Literal["tangent"]
    shrinkage: Shrinkage = Field(
        1e-3,
        description="How far the covariance is shrunk toward a scaled identity: a fraction from 0 to 1, "
        "or `oas` or `ledoit-wolf` to estimate that for each window.",
    )


class Waveform(Stage):
    """Features of each row's waveform."""

    name: Literal["statistics", "hjorth", "welch", "cwt", "dwt"] = Field(
        description="Statistics in time, Hjorth's parameters, Welch's band power, or the energy of "
        "Morlet (`cwt`) or db4 (`dwt`) wavelets."
    )


class Selector(Stage):
    """A way to reduce the features before they are classified."""

    name: Literal["mutual-information", "pca", "de", "ibgsa", "abaco"] = Field(
        description="Ranking by mutual information, principal components, differential evolution "
        "(`de`), a gravitational search (`ibgsa`) or an ant colony (`abaco`)."
    )
    count: int | None = Field(
        None,
        ge=1,
        le=256,
        description="The number of features to keep, 10 by default. For `mutual-information` on CSP "
        "powers it counts pairs, 4 by default. `ibgsa` and `abaco` find their own count.",
    )


class PlainClassifier(Stage):
    """A classifier that has no settings."""

    name: Literal["lda", "ridge", "tree"] = Field(
        description="Shrinkage LDA, a ridge classifier or a decision tree."
    )


class Penalised(Stage):
    """Logistic regression or a support vector machine."""

    name: Literal["logistic", "svm-linear", "svm-rbf"] = Field(
        description="Logistic regression, or an SVM with a linear or a Gaussian kernel."
    )
    c: float = Field(
        1, gt=0, description="scikit-learn's C, which has no unit. A smaller C regularises more."
    )


class Neighbours(Stage):
    """The k-nearest-neighbours classifier."""

    name: Literal["knn"]
    k: int = Field(1, ge=1, description="The number of training trials that vote.")


class Trees(Stage):
    """An ensemble of decision trees."""

    name: Literal["forest", "extra-trees", "boosting", "hist-boosting"] = Field(
        description="A random forest, extremely randomised trees, or gradient boosting, on the "
        "features themselves or on their histograms."
    )
    trees: int = Field(
        100, ge=1, le=2000, description="The number of trees, or of boosting rounds."
    )
    depth: int | None = Field(
        None,
        ge=1,
        le=64,
        description="The depth of a tree, at most. By default it is 3 in boosting, and free otherwise.",
    )


_Value = bool | int | float | str | None


class PluginStage(BaseModel):
    """A stage from a plug-in. Its other keys are parameters of the plug-in's estimator."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)
    __pydantic_extra__: dict[str, _Value | list[_Value]]

    name: str

    @property
    def settings(self) -> dict[str, Any]:
        """The estimator's parameters, by their names in lower case."""
        return dict(self.model_extra or {})


_Spatial = PlainSpatial | Notch | Components | EogRegression | Graph | Csp
_Feature = Power | TangentSpace | Waveform
_Classifier = PlainClassifier | Penalised | Neighbours | Trees


def _names_of(stages: Any) -> list[str]:
    """Return the names that a class of stage, or a union of them, takes."""
    classes = get_args(stages) or [stages]
    return [name for each in classes for name in get_args(each.model_fields["name"].annotation)]


STAGE_NAMES = _names_of(_Spatial | _Feature | Selector | _Classifier)


def _as_table(value: Any, built_in: Any = None, kind: Kind | None = None) -> Any:
    """Return a stage as a table with tidy keys. `"car"` is short for `{name = "car"}`.

    With a `kind`, its name must be that of such a plug-in, or of one of the `built_in` stages.
    """
    if isinstance(value, Stage | PluginStage):
        return value
    if hasattr(value, "fit"):
        raise ValueError("an estimator needs a name, which bci_online.register gives it")
    if not isinstance(value, str | dict):
        raise ValueError('a stage is a name in quotes, or a table such as { name = "csp" }')
    table = {"name": value} if isinstance(value, str) else tidy_keys(value)
    if kind and (name := lower_case(table.get("name"))) not in [None, *_names_of(built_in)]:
        if name in (plugins := plugin_names(kind)):
            return table | {"name": name}  # The letter case of its settings may matter.
        choices = str([*_names_of(built_in), *plugins])
        context = {"discriminator": "'name'", "tag": str(name), "expected_tags": choices}
        raise PydanticKnownError("union_tag_invalid", context)
    return {key: lower_case(item) for key, item in table.items()}


def _origin(stage: Any) -> str:
    name = stage.get("name") if isinstance(stage, dict) else stage.name
    return "[built-in]" if name is None or name in STAGE_NAMES else "[plug-in]"


_BY_NAME = Field(discriminator="name")
# A tag in brackets is left out of the place that an error names.
_BUILT_IN = Tag("[built-in]")
_Plugin = Annotated[SkipJsonSchema[PluginStage], Tag("[plug-in]")]

SpatialStage = Annotated[
    Annotated[_Spatial, _BY_NAME, _BUILT_IN] | _Plugin,
    Discriminator(_origin),
    BeforeValidator(lambda value: _as_table(value, _Spatial, "spatial")),
]
FeatureStage = Annotated[_Feature, _BY_NAME, BeforeValidator(lambda value: _as_table(value))]
SelectorStage = Annotated[
    Annotated[Selector, _BUILT_IN] | _Plugin,
    Discriminator(_origin),
    BeforeValidator(lambda value: _as_table(value, Selector, "selector")),
]
ClassifierStage = Annotated[
    Annotated[_Classifier, _BY_NAME, _BUILT_IN] | _Plugin,
    Discriminator(_origin),
    BeforeValidator(lambda value: _as_table(value, _Classifier, "classifier")),
]
