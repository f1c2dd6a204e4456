"""A model's report and its figures as objects that a notebook shows."""

import html

from matplotlib.figure import Figure

from bci_online.model.model import Model
from bci_online.report.figures import as_svg, plot


class Page(str):
    """An HTML page as text. A notebook shows it in a frame, so that its styles stay its own."""

    def __repr__(self) -> str:  # A notebook stores this too, beside the frame.
        return f"<An HTML page of {len(self):,} characters>"

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox title="Report" srcdoc="{html.escape(self)}" '
            'style="width: 100%; height: 48rem; border: 0"></iframe>'
        )


class _NotebookFigure(Figure):
    """A figure that a notebook shows although pyplot has never heard of it."""

    def _repr_svg_(self) -> str:
        return as_svg(self).decode()


def plot_figures(model: Model) -> dict[str, Figure]:
    """Return the figures of a model's report by title. A repeated title gets a number."""
    figures: dict[str, Figure] = {}
    for figure in (*model.manifest.findings, *model.manifest.choices):
        if figure.kind != "text":
            title, count = figure.title, 1
            while title in figures:
                count += 1
                title = f"{figure.title} ({count})"
            figures[title] = plot(figure, _NotebookFigure)
            figures[title].suptitle(figure.title, fontsize=9, parse_math=False, wrap=True)
    return figures
