"""The scikit-learn classifier of flashes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.model_selection import cross_val_predict

from bci_online.decoding.decoder import LEVEL_RATIO
from bci_online.decoding.markers import FLASH_CLASSES, marker_key
from bci_online.dsp.flashes import segment_means
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing
from bci_online.estimation.classifier import EpochClassifier
from bci_online.estimation.filtering import EpochFilter
from bci_online.estimation.labels import Labels
from bci_online.paradigms.p300.training.epochs import FlashEpochs, cut_flashes
from bci_online.paradigms.p300.training.methods import find_method
from bci_online.paradigms.p300.training.train import make_estimator
from bci_online.paradigms.p300.training.validation import Estimator
from bci_online.signals.recording import Recording
from bci_online.training.filters import make_filter_bank
from bci_online.training.probabilities import fit_slope
from bci_online.training.train import counted_once, quiet_fitting

_FOLDS = 5
_RARE = 0.4  # A class with a smaller share of the flashes is plainly the rarer.


class P300Classifier(EpochClassifier):
    """Tells the epochs of target flashes from the others. An epoch must last 0.8 or 1 s, by method.

    Args:
        sfreq: The sampling rate in Hz. MNE Epochs give their own.
        ch_names: The name of each channel. MNE Epochs give their own.
        method: The name of a P300 method, such as `auto`, `xdawn` or `lir`.
        tmin: The time of an array's first sample, in seconds from the flash: 0 or less.
        target: The label of the targets. By default it is the one called "target" in any case,
            or else the plainly rarer, or else the second.

    Attributes:
        classes_: The two labels, in the order of the columns of `predict_proba`.
        warnings_: What fitting assumed or left out.
    """

    paradigm = "p300"

    _fit: "_FlashFit"

    def __init__(
        self,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        method: str = "auto",
        *,
        tmin: float = 0.0,
        target: Any = None,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.method = method
        self.tmin = tmin
        self.target = target

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _markers(self, labels: Labels) -> list[str]:
        classes, names = labels.classes.tolist(), [marker_key(name) for name in labels.names]
        if len(classes) > 2:
            raise BciError(
                "bad_classes",
                f"Only binary classification is supported. A flash is a target or not, but y has "
                f"{len(classes)} classes: {listing(classes)}.",
            )
        if self.target is not None:
            if self.target not in (*classes, *labels.names):
                raise BciError(
                    "bad_classes", f"target is {self.target!r}, but the labels are {classes}."
                )
            first = self.target in (classes[0], labels.names[0])
        elif "target" in names:
            first = names[0] == "target"
        else:
            first = 1 - labels.indices.mean() < _RARE
        return FLASH_CLASSES[:: -1 if first else 1]

    def _guesses(self, labels: Labels, markers: list[str]) -> list[str]:
        target = markers.index("target")
        named = self.target is not None or marker_key(labels.names[target]) == "target"
        rare = np.mean(labels.indices == target) < _RARE
        if named or (target == 1 if labels.classes.tolist() == [0, 1] else rare):
            return []
        return [
            f"As a guess, the label {labels.names[target]} is taken for the targets. If that is "
            "wrong, a live model chooses the items that the user ignores. `target=` names the label."
        ]

    def _fitted(
        self,
        recording: Recording,
        request: Any,
        markers: list[str],
        warnings: list[str],
        cache: dict[str, Any],
    ) -> "_FlashFit":
        method = find_method(request.method)
        with quiet_fitting():
            recordings = counted_once(recording, request, warnings)
            flashes = cut_flashes(recordings, (), method, {}, 0.0, warnings)
            estimator = make_estimator(flashes.binning, method).fit(flashes.data, flashes.is_target)
        channels = flashes.binning.channels
        return _FlashFit(channels, method.seconds, estimator, flashes, markers.index("target"))

    def _slope(self) -> float:
        """Calibrate on held-out flashes, because a fit separates its own too well."""
        flashes = self._fit.flashes
        labels = flashes.is_target.astype(np.int64)
        with quiet_fitting():
            scores = cross_val_predict(
                self._fit.estimator,
                flashes.data,
                flashes.is_target,
                cv=_FOLDS,
                method="decision_function",
            )
        return fit_slope(np.column_stack((-scores, scores)) / 2, labels, 2 * labels.sum())


@dataclass
class _FlashFit:
    channels: Sequence[str]
    seconds: float
    estimator: Estimator
    flashes: FlashEpochs  # What it was fitted to.
    target: int  # The targets' column of the logits.

    def logits(self, epochs: Floats, cue: int) -> Floats:
        binning, used = self.flashes.binning, np.abs(self.estimator.filters_).max(axis=0) > 0
        bank = make_filter_bank(np.diag(used.astype(float)), binning.sections)
        live, logits = EpochFilter(bank, binning.rate), np.full((len(epochs), 2), np.nan)
        means = np.empty((1, len(binning.edges) - 1, len(used)))
        for row, epoch in zip(logits, epochs, strict=True):
            if (lanes := live.lanes(epoch, cue, cue + binning.edges[-1])) is not None:
                segment_means(lanes, 0, binning.edges, means[0])
                score, power = self.estimator.scores_and_powers(means)[0]
                if 1 / LEVEL_RATIO <= power <= LEVEL_RATIO:
                    row[:] = 0.0
                    row[self.target] = score - self.estimator.threshold_
        return logits
