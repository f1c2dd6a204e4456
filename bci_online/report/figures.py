"""Draws the report's figures. Each is an SVG image, so no label can add markup to the page."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations, cycle
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import mne
import numpy as np
from matplotlib.figure import Figure

from bci_online import electrodes
from bci_online.dsp.kernel import Floats
from bci_online.model.figures import ReportFigure

_COLOURS = ("#0b62a4", "#c2500a", "#1b7f4b", "#8a3fa0")
_STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MIN_ON_A_MAP, _MAX_NAMED, _MAX_BARS, _EDGES_PER_VERTEX = 6, 24, 16, 3


def draw(figure: ReportFigure) -> str:
    """Return a figure as the data URL of an SVG image."""
    return f"data:image/svg+xml;base64,{base64.b64encode(as_svg(plot(figure))).decode()}"


def plot(figure: ReportFigure, kind: type[Figure] = Figure) -> Figure:
    """Return a figure as a matplotlib figure of the class `kind`, which pyplot does not keep."""
    assert figure.values is not None
    with _styled():
        canvas = kind((3.4, 2.7), layout="constrained")
        painter = {"lines": _lines, "map": _map, "graph": _graph}.get(figure.kind, _bars)
        painter(canvas.add_subplot(), figure, figure.values)
    return canvas


def as_svg(canvas: Figure) -> bytes:
    """Return a matplotlib figure as an SVG image."""
    picture = io.BytesIO()
    with _styled():
        canvas.savefig(
            picture, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return picture.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), catch_warnings():
        # Missing glyphs do not matter, because the browser draws the text with its own fonts.
        filterwarnings("ignore", "Glyph|Matplotlib currently")
        yield


def _name(label: str) -> str:
    return "".join(c for c in label.rstrip(".")[:32] if c.isprintable())


def _lines(axes: Any, figure: ReportFigure, values: Floats) -> None:
    styles = zip(values, cycle(_COLOURS), cycle(("-", "--", ":")), strict=False)
    lines = [axes.plot(figure.axis, row, dashes, color=colour)[0] for row, colour, dashes in styles]
    axes.set(xlabel=figure.units[0], ylabel=figure.units[1])
    axes.locator_params(axis="x", integer=True)
    if figure.units[1].startswith("%"):
        axes.set_ylim(0, 102)
    axes.legend(lines, list(map(_name, figure.labels)), frameon=False)


def _bars(axes: Any, figure: ReportFigure, values: Floats) -> None:
    shown = np.sort(np.argsort(-np.abs(values), kind="stable")[:_MAX_BARS])
    axes.barh(range(len(shown)), values[shown], color=_COLOURS[0])
    axes.set_yticks(range(len(shown)), [_name(figure.labels[i]) for i in shown], fontsize=8)
    axes.set_xlabel(figure.units[1])
    axes.locator_params(axis="x", integer=figure.counted)
    axes.invert_yaxis()


def _map(axes: Any, figure: ReportFigure, values: Floats) -> None:
    known = [i for i, label in enumerate(figure.labels) if electrodes.has_position(label)]
    if len(known) < max(_MIN_ON_A_MAP, len(values) / 2):
        _bars(axes, figure, values)
        return
    labels, values = [figure.labels[i] for i in known], values[known]
    places, size = electrodes.flatten(electrodes.positions(labels)), np.abs(values).max() or 1
    if figure.counted:  # A count has no value between electrodes, so it is not interpolated.
        _head(
            axes,
            places,
            [label if count else "" for label, count in zip(labels, values, strict=True)],
        )
        image = axes.scatter(
            *places.T, 150 * values / size, values, cmap="Oranges", vmin=0, edgecolors="0.4"
        )
    else:
        image, _ = mne.viz.plot_topomap(
            values, places, axes=axes, sphere=1.0, vlim=(-size, size), contours=0, res=96, show=False,
            extrapolate="local", cmap="RdBu_r",
        )  # fmt: skip
        _name_places(axes, places, labels)
    axes.figure.colorbar(image, shrink=0.7, label=figure.units[1])


def _graph(axes: Any, figure: ReportFigure, weights: Floats) -> None:
    places = electrodes.flatten(electrodes.positions(figure.labels))
    _head(axes, places, figure.labels)
    strongest = sorted(combinations(range(len(places)), 2), key=lambda edge: -weights[edge])
    for edge in strongest[: _EDGES_PER_VERTEX * len(places)]:
        share = max(weights[edge], 0) / (weights[strongest[0]] or 1)
        axes.plot(*places[list(edge)].T, color=_COLOURS[0], alpha=0.5, linewidth=0.3 + 2 * share)


def _head(axes: Any, places: Floats, labels: list[str]) -> None:
    turn = np.linspace(0, 2 * np.pi, 100)
    axes.plot(np.cos(turn), np.sin(turn), "k", [-0.1, 0, 0.1], [1, 1.12, 1], "k", linewidth=1)
    axes.plot(*places.T, "k.", markersize=2)
    axes.set_aspect("equal")
    axes.set_axis_off()
    _name_places(axes, places, labels)


def _name_places(axes: Any, places: Floats, labels: list[str]) -> None:
    few = sum(map(bool, labels)) <= _MAX_NAMED
    for place, label in zip(places, labels, strict=True):
        if few or _name(label).casefold() in ("c3", "cz", "c4"):
            axes.annotate(
                _name(label), place, (0, 3), textcoords="offset points", ha="center", fontsize=6
            )
