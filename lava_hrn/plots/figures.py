"""Whole figures, and writing them."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from lava_hrn._checks import check_choice
from lava_hrn._files import write_whole
from lava_hrn.analysis.result import Analysis
from lava_hrn.plots.axes import LITERAL
from lava_hrn.plots.dynamics import plot_convergence, plot_raster
from lava_hrn.plots.images import (
    plot_layers,
    plot_object,
    plot_reconstruction,
    plot_residual,
    plot_retina,
    plot_scene,
)
from lava_hrn.resonator.solution import Solution

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_RASTER_NEURONS = 60
#: Of the heat maps whose codewords have names, in widths of an image.
_WIDTHS = {"shape": 1.4, "color": 0.55}
#: A longer title over a small image would run into the next.
_TITLE_LETTERS = 24
#: In inches; and the most pixels along a side of an image that fits in one row.
_WIDTH, _ROW, _SMALL = 16, 2.5, 128
#: The rows of heat maps in one figure. Every analysis gets at least one.
_MOST_PASSES = 12


def overview(analyses: Analysis | Mapping[str, Analysis], figure: Figure | None = None) -> Figure:
    """For each analysis: the labelled image, the network's input, its runs, and the result.

    If runs were recorded, each object gets a row of heat maps, with the decoded object beside it
    where there are several. A large image and its input get a row of their own. If objects cover
    each other, their layers are shown too.

    Args:
        analyses: One, or several by title.
        figure: Where to draw, such as ``plt.figure()``; by default a new one, outside pyplot.
    """
    titled = {"image": analyses} if isinstance(analyses, Analysis) else analyses
    most = max(_MOST_PASSES // len(titled), 1)
    runs = [analysis.passes[:most] or analysis.runs[:1] for analysis in titled.values()]
    heights = [
        _ROW * max(len(r), 1) + _own_row(a) for r, a in zip(runs, titled.values(), strict=True)
    ]
    figure = figure or Figure()
    figure.set_size_inches(_WIDTH, sum(heights))
    figure.set_layout_engine("constrained")
    parts = figure.subfigures(len(titled), squeeze=False, height_ratios=heights)[:, 0]
    for part, own, (title, analysis) in zip(parts, runs, titled.items(), strict=True):
        _plot_analysis(analysis, own, title, part)
    return figure


def _plot_analysis(
    analysis: Analysis, runs: Sequence[Solution], title: str, part: SubFigure
) -> None:
    factors, rasters = (list(runs[0].history), list(runs[0].spikes)[-1:]) if runs else ([], [])
    maps = [1.0] * len(rasters) + [_WIDTHS.get(factor, 0.7) for factor in factors]
    rows, named, pictures = max(len(runs), 1), len(runs) > 1, []
    if extra := _own_row(analysis):
        top, part = part.subfigures(2, squeeze=False, height_ratios=[extra, _ROW * rows])[:, 0]
        pictures = [*top.subplots(1, 2)]
    elif len(title) > _TITLE_LETTERS:
        title = f"…{title[1 - _TITLE_LETTERS :]}"
    first = 0 if extra else 2
    layered = any(item.hidden_by for item in analysis)
    widths = [1.0] * first + maps + [1.0] * (named + layered + 2)
    grid = part.add_gridspec(rows, len(widths), width_ratios=widths)
    image, retina = pictures or (part.add_subplot(grid[0, column]) for column in (0, 1))
    plot_scene(analysis.image, analysis, image).set_title(title, **LITERAL)
    if analysis.retina is None:
        retina.set_visible(False)
    else:
        plot_retina(analysis, retina)
    for row, run in enumerate(runs):
        axes = [part.add_subplot(grid[row, first + i]) for i in range(len(maps) + named)]
        _plot_run(run, rasters, factors, axes[: len(maps)])
        if named:
            plot_object(analysis, row, axes[-1])
    if layered:
        plot_layers(analysis, part.add_subplot(grid[0, -3]))
    plot_reconstruction(analysis, part.add_subplot(grid[0, -2]))
    plot_residual(analysis, part.add_subplot(grid[0, -1]))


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
        ax.set_title(f"{name},\none neuron in {every}", fontsize="medium", **LITERAL)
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
