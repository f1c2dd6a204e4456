"""The two things that every stage is given: the preprocessing so far, and the training data."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bci_online.decoding.filter_bank import FilterBank
from bci_online.dsp.kernel import Floats, Ints
from bci_online.model.figures import ReportFigure
from bci_online.paradigms.imagery.recipes.recipe import MU_AND_BETA, Band
from bci_online.paradigms.imagery.training.epoch_info import EpochInfo
from bci_online.paradigms.imagery.training.segments import covariances, filtered
from bci_online.training.filters import band_pass, make_filter_bank


@dataclass(frozen=True)
class Preprocessing:
    """The spatial matrix and the temporal filters that the stages so far amount to."""

    spatial: Floats  # (rows, channels)
    labels: list[str]  # Each row's name: an electrode, or a component such as "filter 1".
    sections: Floats  # (sections, 6): filters that follow every band's own, such as a notch.

    @classmethod
    def of(cls, info: EpochInfo) -> Self:
        """Return the preprocessing that leaves the channels as they are."""
        return cls(np.eye(len(info.channels)), list(info.channels), np.empty((0, 6)))

    def mixed(self, matrix: Floats, name: str | None = None) -> Self:
        """Return a copy whose rows are mixed by a (new rows, rows) matrix.

        With a `name`, the new rows are numbered under it. Otherwise they keep their labels.
        """
        labels = [f"{name} {i + 1}" for i in range(len(matrix))] if name else self.labels
        return replace(self, spatial=matrix @ self.spatial, labels=labels)

    def keeping(self, rows: list[int]) -> Self:
        """Return a copy with only these rows."""
        return replace(self, spatial=self.spatial[rows], labels=[self.labels[i] for i in rows])

    def filtered_by(self, sections: Floats) -> Self:
        """Return a copy with these (sections, 6) second-order sections added."""
        return replace(self, sections=np.vstack((self.sections, sections)))

    def lanes(self, band: Floats) -> FilterBank:
        """Return a filter bank with one lane per row, given a (sections, 6) band-pass filter."""
        return make_filter_bank(self.spatial, np.vstack((band, self.sections)))


@dataclass(frozen=True)
class FitContext:
    """The training trials of one fit, with its random generator and its figures for the report."""

    epochs: list[Floats]  # Each is (samples, channels), as `info` describes.
    labels: Ints  # (trials,): class indices.
    runs: Ints  # (trials,): each trial's recording; negative for the user's earlier recordings.
    info: EpochInfo
    random: np.random.Generator
    progress: Callable[[float], None]  # Searches call this. It raises if training is cancelled.
    figures: list[ReportFigure] = field(default_factory=list)

    def signals(self, preprocessing: Preprocessing, band: Band = MU_AND_BETA) -> Floats:
        """Return the trials' (trials, samples, rows) scored parts, filtered to a band in Hz."""
        lanes = preprocessing.lanes(band_pass(band, self.info.rate))
        return np.stack(list(filtered(self.epochs, lanes, self.info)))

    def covariances(self, preprocessing: Preprocessing) -> Floats:
        """Return the trials' (trials, rows, rows) covariances at 8-30 Hz."""
        return covariances(
            self.epochs, preprocessing.lanes(band_pass(MU_AND_BETA, self.info.rate)), self.info
        )

    def note(self, title: str, text: str) -> None:
        """Add a line of text to the report."""
        self.figures.append(ReportFigure(kind="text", title=title, text=text))
