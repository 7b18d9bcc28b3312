"""Whole figures, and writing them."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from lava_hrn._checks import check_choice
from lava_hrn._files import write_whole
from lava_hrn.analysis.result import Analysis
from lava_hrn.plots.axes import LITERAL
from lava_hrn.plots.dynamics import plot_convergence, plot_raster
from lava_hrn.plots.images import plot_reconstruction, plot_residual, plot_scene

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_RASTER_NEURONS = 60


def overview(analyses: Analysis | Mapping[str, Analysis], figure: Figure | None = None) -> Figure:
    """A row for each analysis: the labelled image, its first run if recorded, and the result.

    Args:
        analyses: One, or several by title.
        figure: Where to draw, such as ``plt.figure()``; by default a new one, outside pyplot.
    """
    rows = {"image": analyses} if isinstance(analyses, Analysis) else analyses
    figure = figure or Figure()
    figure.set_size_inches(13, 2.6 * len(rows))
    figure.set_layout_engine("constrained")
    parts = figure.subfigures(len(rows), squeeze=False)[:, 0]
    for part, (title, analysis) in zip(parts, rows.items(), strict=True):
        run = analysis.runs[0] if analysis.runs else None
        factors, rasters = (list(run.history), list(run.spikes)[-1:]) if run else ([], [])
        widths = [
            1,
            *[1.3] * len(rasters),
            *[(3 - 1.3 * len(rasters)) / len(factors) for _ in factors],
            1,
            1,
        ]
        first, *middle, reconstruction, residual = part.subplots(
            1, len(widths), width_ratios=widths
        )
        plot_scene(analysis.image, analysis, first).set_title(title, **LITERAL)
        if run:
            for name in rasters:
                spikes = run.spikes[name][0]
                steps = len(spikes) // run.history[factors[0]].shape[1] * run.iterations[0]
                every = max(1, spikes.shape[1] // _RASTER_NEURONS)
                ax = plot_raster(spikes[:steps, ::every], middle.pop(0))
                ax.set_title(f"{name}, one neuron in {every}", **LITERAL)
            for index, (ax, factor) in enumerate(zip(middle, factors, strict=True)):
                plot_convergence(run, factor, ax)
                if index:
                    ax.set(ylabel="", yticks=[])
        plot_reconstruction(analysis, reconstruction)
        plot_residual(analysis, residual)
    return figure


def figure_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    return check_choice("the plot's file type", Path(path).suffix[1:].lower(), _FORMATS)


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 110) -> None:
    """Write a figure whole, or not at all."""
    with write_whole(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=figure_format(path), dpi=dpi)
