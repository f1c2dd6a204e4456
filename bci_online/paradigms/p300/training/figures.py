"""The report's figures of a P300 calibration, and of what its method chose."""

from itertools import pairwise

import numpy as np

from bci_online.dsp.kernel import Floats, Ints
from bci_online.model.figures import ReportFigure
from bci_online.paradigms.p300.params import Forecast
from bci_online.paradigms.p300.scorer import Waveform
from bci_online.paradigms.p300.training.discriminants import t_values
from bci_online.paradigms.p300.training.epochs import FlashEpochs
from bci_online.paradigms.p300.training.estimator import FlashEstimator
from bci_online.paradigms.p300.training.spatial import robust_deviation
from bci_online.paradigms.p300.training.validation import Estimator
from bci_online.plugins import find_plugin
from bci_online.training.plugins import describe_plugin

_CLASSES = ["target", "non-target"]
_RANKED = 16


def overview(epochs: FlashEpochs, forecast: Forecast) -> list[ReportFigure]:
    """Return the forecast, a map of the largest difference, and three channels' mean responses."""
    today, binning = epochs.runs >= 0, epochs.binning
    data, is_target = epochs.data[today], epochs.is_target[today]
    limit = np.percentile(np.abs(data), 99, axis=(0, 1))  # One artifact must not dominate a mean.
    data = np.clip(data, -limit, limit)
    waves = np.stack([data[mask].mean(axis=0) for mask in (is_target, ~is_target)])
    separation = np.square(t_values(data, is_target))
    moment = int(separation.sum(axis=1).argmax())
    return [
        ReportFigure(
            kind="lines",
            title="Accuracy against rounds",
            text=f"Predicted for {forecast.items} items, by resampling held-out flashes.",
            labels=["predicted", "guessing"],
            values=100
            * np.array([forecast.accuracy, np.full(len(forecast.accuracy), 1 / forecast.items)]),
            axis=list(range(1, len(forecast.accuracy) + 1)),
            units=("rounds", "% right"),
        ),
        ReportFigure(
            kind="map",
            title=f"Target less non-target at {binning.seconds[moment] * 1000:.0f} ms",
            text="Where the two differ most clearly.",
            labels=list(binning.channels),
            values=waves[0, moment] - waves[1, moment],
            units=("", "µV"),
        ),
        *(
            ReportFigure(
                kind="lines",
                title=f"Responses at {binning.channels[i].rstrip('.')}",
                text="After the causal filters, which delay and reshape the waves.",
                labels=_CLASSES,
                values=waves[:, :, i],
                axis=(binning.seconds * 1000).tolist(),
                units=("ms after the flash", "µV"),
            )
            for i in np.argsort(-separation.sum(axis=0))[:3]
        ),
    ]


def choices(estimator: Estimator, epochs: FlashEpochs) -> list[ReportFigure]:
    """Return figures of the best features, learned segments and patterns, where there are any."""
    names = estimator.lane_names_
    if not isinstance(estimator, FlashEstimator):
        spans = _spans(estimator.params_.edges / epochs.binning.rate)
        labels = [f"{name}, {span}" for span in spans for name in names]
        fitted = len(names) < len(epochs.binning.channels)
        ranking = _ranking(estimator.t_values_, labels, np.arange(len(labels)))
        return [ranking, *(_patterns(estimator, epochs) if fitted else [])]
    scorer, figures = estimator.scorer_, []
    if estimator.method.plugin:
        figures.append(describe_plugin(find_plugin(estimator.method.plugin)))
    edges = np.round(scorer.edges / epochs.binning.rate * 1000)
    spans = _spans(edges / 1000)
    if isinstance(scorer.statistic, Waveform):
        labels = [f"{name}, {span}" for span in spans for name in names]
        labels += [f"{name}, variance" for name in names if scorer.statistic.variances]
        used = np.arange(len(labels)) if scorer.logits else np.flatnonzero(scorer.weights)
        figures.append(_ranking(estimator.t_values_, labels, used))
    if estimator.method.segments:
        by_segment = estimator.t_values_.reshape(len(spans), -1)
        clearest = np.argsort(-np.square(by_segment).sum(axis=0))[:3]
        figures.append(
            ReportFigure(
                kind="lines",
                title="The learned segments",
                text=", ".join(spans),
                labels=[names[i] for i in clearest],
                values=by_segment[:, clearest].T.repeat(2, axis=1),
                axis=edges.repeat(2)[1:-1].tolist(),
                units=("ms after the flash", "t"),
            )
        )
    if estimator.method.spatial != "channels":
        figures += _patterns(estimator, epochs)
    return figures


def _spans(edges: Floats) -> list[str]:
    return [f"{start:.0f}-{stop:.0f} ms" for start, stop in pairwise(1000 * edges)]


def _ranking(values: Floats, labels: list[str], used: Ints) -> ReportFigure:
    ranked = used[np.argsort(-np.abs(values[used]))[:_RANKED]]
    return ReportFigure(
        kind="bars",
        title="Features, ranked by t-value",
        text=f"The first {len(ranked)} of the {len(used)} that the classifier uses.",
        labels=[labels[i] for i in ranked],
        values=values[ranked],
        units=("", "t"),
    )


def _patterns(estimator: Estimator, epochs: FlashEpochs) -> list[ReportFigure]:
    """Return scalp maps of the two spatial filters that separate the classes best.

    A map is the regression of the channels on the filter's output. That shows where the signal
    lies. The filter's weights do not, since they also cancel noise.
    """
    rows = epochs.data.reshape(-1, epochs.data.shape[2])
    sources = rows @ estimator.filters_.T
    clean = np.abs(sources / robust_deviation(sources[None])).max(axis=1) < 5
    patterns = sources[clean].T @ rows[clean] / np.square(sources[clean]).sum(axis=0)[:, None]
    separation = np.square(t_values(epochs.data @ estimator.filters_.T, epochs.is_target)).sum(
        axis=0
    )
    return [
        ReportFigure(
            kind="map",
            title=f"Pattern of {estimator.lane_names_[i]}",
            text="Where its signal lies on the scalp. The sign is arbitrary.",
            labels=list(epochs.binning.channels),
            values=patterns[i],
            units=("", "µV"),
        )
        for i in np.argsort(-separation)[:2]
    ]
