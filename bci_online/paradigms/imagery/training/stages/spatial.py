"""The spatial stages that all bands share."""

import numpy as np
from scipy import signal

from bci_online.dsp.kernel import Floats
from bci_online.errors import listing
from bci_online.paradigms.imagery.recipes import stages
from bci_online.paradigms.imagery.recipes.montage import eye_channels
from bci_online.paradigms.imagery.recipes.recipe import Band
from bci_online.paradigms.imagery.training.segments import signal_subspace
from bci_online.paradigms.imagery.training.stages import artifacts, references
from bci_online.paradigms.imagery.training.stages.graph import reduce_on_graph
from bci_online.paradigms.imagery.training.stages.preprocessing import FitContext, Preprocessing

_NOTCH_QUALITY = 20
_SMOOTHING_SECONDS, _MAX_SMOOTHING_TAPS = 0.02, 21


def apply_stage(
    stage: stages.SpatialStage, preprocessing: Preprocessing, fit: FitContext
) -> Preprocessing:
    """Fit one of a recipe's spatial stages, and return the preprocessing with it added."""
    rate = fit.info.rate
    match stage:
        case stages.Notch(hz=hz):
            return preprocessing.filtered_by(
                signal.tf2sos(*signal.iirnotch(hz, _NOTCH_QUALITY, rate))
            )
        case stages.PlainSpatial(name="smooth"):
            taps = (
                np.arange(np.clip(round(_SMOOTHING_SECONDS * rate), 2, _MAX_SMOOTHING_TAPS), 0, -1)
                ** 2
            )
            return preprocessing.filtered_by(signal.tf2sos(taps / taps.sum(), [1.0]))
        case stages.PlainSpatial(name="car"):
            return preprocessing.mixed(references.common_average(len(preprocessing.labels)))
        case stages.PlainSpatial(name="laplacian" | "large-laplacian"):
            return preprocessing.mixed(
                references.laplacian(preprocessing.labels, stage.name != "laplacian")
            )
        case stages.PlainSpatial(name="motor"):
            preprocessing = preprocessing.keeping(references.motor_channels(preprocessing.labels))
            fit.note(
                "Channels",
                listing(
                    (label.rstrip(".") for label in preprocessing.labels), references.MAX_MOTOR
                ),
            )
            too_many = len(preprocessing.labels) > references.MAX_MOTOR
            return (
                _principal_components(preprocessing, fit, references.MAX_MOTOR)
                if too_many
                else preprocessing
            )
        case stages.Components(name="pca", count=count):
            return _principal_components(preprocessing, fit, count)
        case stages.Components(name="minimum-norm", count=count):
            return preprocessing.mixed(
                references.minimum_norm(preprocessing.labels)[references.motor_sources(count)],
                "source",
            )
        case stages.Components(name="ica", count=count):
            signals, seed = (
                _signals(fit, preprocessing, artifacts.ICA_BAND),
                int(fit.random.integers(1 << 31)),
            )
            cleaner, eyes, muscles = artifacts.ica_cleaner(
                signals, preprocessing.labels, rate, count, seed
            )
            fit.note("Components removed", f"{eyes} of the eyes and {muscles} of muscle.")
            return preprocessing.mixed(cleaner)
        case stages.EogRegression():
            return _regress_eyes(stage, preprocessing, fit)
        case stages.Graph():
            return reduce_on_graph(stage, preprocessing, fit)
    return preprocessing  # Plug-ins, `phase` and `csp` are fitted for each band.


def _signals(fit: FitContext, preprocessing: Preprocessing, band: Band) -> Floats:
    return fit.signals(preprocessing, (band[0], min(band[1], 0.45 * fit.info.rate)))


def _principal_components(
    preprocessing: Preprocessing, fit: FitContext, count: int
) -> Preprocessing:
    """Project on the strongest principal components at 8-30 Hz, up to the signal's rank."""
    covariance = fit.covariances(preprocessing).mean(axis=0)
    count = min(count, len(signal_subspace(covariance)))
    return preprocessing.mixed(np.linalg.eigh(covariance)[1][:, ::-1][:, :count].T, "component")


def _regress_eyes(
    stage: stages.EogRegression, preprocessing: Preprocessing, fit: FitContext
) -> Preprocessing:
    """Subtract from each row what the eye channels predict of it, and drop the eye channels."""
    eyes = eye_channels(stage, preprocessing.labels)
    others = [i for i in range(len(preprocessing.labels)) if i not in eyes]
    samples = _signals(fit, preprocessing, artifacts.EYE_BAND).reshape(
        -1, len(preprocessing.labels)
    )
    matrix = np.eye(len(preprocessing.labels))
    matrix[:, eyes] -= artifacts.eog_weights(samples, samples[:, eyes], stage.rule)
    return preprocessing.mixed(matrix).keeping(others)
