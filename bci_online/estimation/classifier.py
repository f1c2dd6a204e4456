"""The base class of the scikit-learn classifiers that take epochs and can go live."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import column_or_1d
from sklearn.utils.validation import check_is_fitted

from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, describe_invalid, listing
from bci_online.estimation.batch import Batch, InputFormat
from bci_online.estimation.labels import Labels
from bci_online.library.messages import warn
from bci_online.model.model import Model
from bci_online.operations.training import new_model_warnings
from bci_online.plugins import pack_plugins, plugin_kinds, receive_plugins
from bci_online.python_words import in_python_words
from bci_online.signals.recording import Recording
from bci_online.training.plugins import check_plugins
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train


class InvalidInputError(BciError, ValueError):
    """A `BciError` that is also the ValueError which scikit-learn's users expect."""


class Fit(Protocol):
    """What a paradigm's classifier has learned. It must pickle."""

    channels: Sequence[str]  # Those that `logits` takes.
    seconds: float  # The least that an epoch must last from its cue.

    def logits(self, epochs: Floats, cue: int) -> Floats:
        """Return the (epochs, classes) logits of (epochs, samples, channels) microvolts.

        `cue` is the index of the cue's sample. An epoch that the live decoder would refuse gets NaN.
        """


class EpochClassifier(ClassifierMixin, BaseEstimator, ABC):
    """Fits one of a paradigm's methods to epochs, and classifies each later epoch by itself.

    The training epochs are kept as a recording, from which `to_model` trains as `train` does.
    """

    paradigm: ClassVar[str]

    sfreq: float | None
    ch_names: Sequence[str] | None
    method: str
    tmin: float

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the method to unfiltered epochs and their (n_epochs,) labels.

        X is (n_epochs, n_channels, n_times) in volts or microvolts, or MNE Epochs. For those, y may
        be left out, and the events' names are then the labels.
        """
        with _as_value_errors():
            batch = Batch.of(X)
            labels = Labels.of(y, batch)
            input_format = InputFormat.of(batch, self.sfreq, self.ch_names, self.tmin)
            markers = self._markers(labels)
            request = TrainingRequest.model_validate(self._fields(markers))
            check_plugins(request.names_used)
            recording = input_format.recording(batch, [markers[i] for i in labels.indices])
            recording.warnings.extend(self._guesses(labels, markers))
            notes = list(recording.warnings)
            # What is worked out only on demand goes into this, so predicting sets no attribute.
            cache: dict[str, Any] = {}
            self._fit = self._fitted(recording, request, markers, notes, cache)
        self._format, self._recording, self._cache = input_format, recording, cache
        self._request = deepcopy(self._fields(markers))
        self.classes_, self.n_features_in_ = labels.classes, batch.data.shape[1]
        self.warnings_ = list(map(_in_our_words, dict.fromkeys(notes)))
        return self

    def decision_function(self, X: Any) -> Floats:
        """Return (n_epochs, n_classes) scores, or for two classes the (n_epochs,) of the second."""
        logits = self._logits(X)
        return logits[:, 1] - logits[:, 0] if len(self.classes_) == 2 else logits

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the (n_epochs,) likeliest labels."""
        best = self._logits(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Floats:
        """Return (n_epochs, n_classes) probabilities in the order of `classes_`, with even priors."""
        logits = self._logits(X)
        with _as_value_errors():
            if "slope" not in self._cache:
                self._cache["slope"] = self._slope()
        return softmax(self._cache["slope"] * logits, axis=1)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy. Unlike scikit-learn's own, this takes labels such as 9.25."""
        predicted, y = self.predict(X), column_or_1d(y)
        if len(y) != len(predicted):
            raise InvalidInputError(
                "bad_classes", f"X has {len(predicted)} epochs, but y has {len(y)} labels."
            )
        return float(np.average(predicted == y, weights=sample_weight))

    def to_model(self) -> Model:
        """Return a model that the service can run, with a score from the training epochs.

        The first call cross-validates the method, and each warns, as `bci_online.train` does. A
        model that is not `usable` is returned too, with a warning that says why.
        """
        model = self._model()
        warn(map(_in_our_words, new_model_warnings(model, "The model is returned all the same.")))
        return model

    def _model(self) -> Model:
        check_is_fitted(self)
        if "model" not in self._cache:
            with _as_value_errors():
                request = TrainingRequest.model_validate(self._request)
                self._cache["model"] = train([self._recording], request).data
        return Model(self._cache["model"])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        # The workers of a parallel search have not run the script that registered a plug-in.
        # It may set `method` only once it is there, so an unfitted classifier takes them all along.
        names = list(plugin_kinds())
        if hasattr(self, "_request"):
            with suppress(ValidationError):
                names = list(TrainingRequest.model_validate(self._request).names_used)
        plugins: dict[str, Any] = {}
        for name in names:
            with suppress(BciError):  # If this one is needed, `fit` will say that it is missing.
                plugins |= pack_plugins([name])
        return {**super().__getstate__(), "_plugins": plugins}

    def __setstate__(self, state: dict[str, Any]) -> None:
        receive_plugins(state.pop("_plugins", {}))
        super().__setstate__(state)

    def _fields(self, markers: list[str]) -> dict[str, Any]:
        """Return the fields of the training request. They pickle, and its class does not."""
        return {"paradigm": self.paradigm, "method": self.method, **self._options(markers)}

    def _logits(self, X: Any) -> Floats:
        check_is_fitted(self)
        with _as_value_errors():
            rate, needed = self._format.rate, self._fit.seconds
            epochs, cue = self._format.microvolts(Batch.of(X), self._fit.channels)
            if epochs.shape[1] - cue < round(needed * rate):
                raise BciError(
                    "bad_epochs",
                    f"The epochs last {(epochs.shape[1] - cue) / rate:.3g} s from their cues, and "
                    f"the classifier needs {needed:.3g} s. Cut them longer.",
                )
            logits = self._fit.logits(epochs, cue)
        refused = np.flatnonzero(~np.isfinite(logits).all(axis=1))
        if len(refused):
            message = (
                f"The signal is unusable in {len(refused)} of {len(logits)} epochs "
                f"({listing(refused)}): a channel jumps or is flat, or the power is far from that in "
                "training. Live, they would get no answer. Here their probabilities are even, and "
                "their labels are guesses."
            )
            warn([message])
        logits[refused] = 0.0
        return logits

    @abstractmethod
    def _markers(self, labels: Labels) -> list[str]:
        """Return the marker that stands for each class in the recording of the epochs."""

    def _guesses(self, labels: Labels, markers: list[str]) -> list[str]:
        """Return a warning for whatever `_markers` had to guess."""
        return []

    def _options(self, markers: list[str]) -> dict[str, Any]:
        """Return the paradigm's own fields of the training request."""
        return {}

    @abstractmethod
    def _fitted(
        self,
        recording: Recording,
        request: Any,
        markers: list[str],
        warnings: list[str],
        cache: dict[str, Any],
    ) -> Fit:
        """Return the same fit that `train` would end with, adding to `warnings` what was left out.

        If that takes the whole of training anyway, put the model's file into `cache["model"]`.
        """

    def _slope(self) -> float:
        """Return the factor by which the logits become log probabilities."""
        return 1.0


@contextmanager
def _as_value_errors() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InvalidInputError("bad_setting", f"{describe_invalid(error.errors())}.") from error
    except BciError as error:
        raise InvalidInputError(error.code, _in_our_words(error.message)) from error


def _in_our_words(message: str) -> str:
    """Return a message with the classifiers' parameters in place of the commands' flags."""
    return in_python_words(message).replace("`channels=", "`ch_names=")
