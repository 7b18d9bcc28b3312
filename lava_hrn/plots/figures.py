"""Whole figures, and writing them."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lava_hrn._checks import check_choice
from lava_hrn._files import write_whole
from lava_hrn.analysis.result import Analysis
from lava_hrn.plots.axes import LITERAL
from lava_hrn.plots.dynamics import plot_convergence, plot_raster
from lava_hrn.plots.images import plot_reconstruction, plot_residual, plot_retina, plot_scene
from lava_hrn.resonator.solution import Solution

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_RASTER_NEURONS = 60
#: A longer title over a small image would run into the next.
_TITLE_LETTERS = 24
#: In inches; and the most pixels along a side of an image that fits in one row.
_WIDTH, _ROW, _SMALL = 15, 2.6, 128


def overview(analyses: Analysis | Mapping[str, Analysis], figure: Figure | None = None) -> Figure:
    """For each analysis: the labelled image, the network's input, its first run if that was
    recorded, and the result. A large image and its input get a row of their own.

    Args:
        analyses: One, or several by title.
        figure: Where to draw, such as ``plt.figure()``; by default a new one, outside pyplot.
    """
    rows = {"image": analyses} if isinstance(analyses, Analysis) else analyses
    extras = [_own_row(analysis) for analysis in rows.values()]
    heights = [_ROW + extra for extra in extras]
    figure = figure or Figure()
    figure.set_size_inches(_WIDTH, sum(heights))
    figure.set_layout_engine("constrained")
    parts = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)[:, 0]
    for part, extra, (title, analysis) in zip(parts, extras, rows.items(), strict=True):
        run = analysis.runs[0] if analysis.runs else None
        factors, rasters = (list(run.history), list(run.spikes)[-1:]) if run else ([], [])
        middle = [1.3] * len(rasters) + [(3 - 1.3 * len(rasters)) / len(factors) for _ in factors]
        if extra:
            top, part = part.subfigures(2, height_ratios=[extra, _ROW])
            axes = [
                *top.subplots(1, 2),
                *part.subplots(1, len(middle) + 2, width_ratios=[*middle, 1, 1]),
            ]
        else:
            axes = [*part.subplots(1, len(middle) + 4, width_ratios=[1, 1, *middle, 1, 1])]
        if not extra and len(title) > _TITLE_LETTERS:
            title = f"…{title[1 - _TITLE_LETTERS :]}"
        plot_scene(analysis.image, analysis, axes[0]).set_title(title, **LITERAL)
        if analysis.retina is None:
            axes[1].set_visible(False)
        else:
            plot_retina(analysis, axes[1])
        if run:
            _plot_run(run, rasters, factors, axes[2:-2])
        plot_reconstruction(analysis, axes[-2])
        plot_residual(analysis, axes[-1])
    return figure


def _own_row(analysis: Analysis) -> float:
    """The height in inches that an image needs above the rest; 0 if it is small."""
    height, width, _ = analysis.image.shape
    return 0.0 if max(height, width) <= _SMALL else _WIDTH / 2 * min(height / width, 1) + 0.4


def _plot_run(run: Solution, rasters: list[str], factors: list[str], axes: list[Axes]) -> None:
    for name, ax in zip(rasters, axes, strict=False):
        spikes = run.spikes[name][0]
        steps = len(spikes) // run.history[factors[0]].shape[1] * run.iterations[0]
        every = max(1, spikes.shape[1] // _RASTER_NEURONS)
        plot_raster(spikes[:steps, ::every], ax)
        ax.set_title(f"{name}, one neuron in {every}", **LITERAL)
    for index, (ax, factor) in enumerate(zip(axes[len(rasters) :], factors, strict=True)):
        plot_convergence(run, factor, ax)
        if index:
            ax.set(ylabel="", yticks=[])


def figure_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    return check_choice("the plot's file type", Path(path).suffix[1:].lower(), _FORMATS)


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 110) -> None:
    """Write a figure whole, or not at all."""
    with write_whole(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=figure_format(path), dpi=dpi)
