"""The stages that a recipe can name, with their settings. docs/recipes.md describes them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from bci_online.input_names import lower_case, tidy_keys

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


def _as_table(value: Any) -> Any:
    """Return a stage as a table with tidy keys. `"car"` is short for `{name = "car"}`."""
    if isinstance(value, str):
        value = {"name": value}
    if isinstance(value, dict):
        return {key: lower_case(item) for key, item in tidy_keys(value).items()}
    if not isinstance(value, Stage):
        raise ValueError('a stage is a name in quotes, or a table such as { name = "csp" }')
    return value


_BY_NAME = Field(discriminator="name")
_SHORT = BeforeValidator(_as_table)

SpatialStage = Annotated[
    PlainSpatial | Notch | Components | EogRegression | Graph | Csp, _BY_NAME, _SHORT
]
FeatureStage = Annotated[Power | TangentSpace | Waveform, _BY_NAME, _SHORT]
SelectorStage = Annotated[Selector, _SHORT]
ClassifierStage = Annotated[PlainClassifier | Penalised | Neighbours | Trees, _BY_NAME, _SHORT]
