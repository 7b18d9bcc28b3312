"""A diagram of a network's description."""

import itertools
from typing import Any

from matplotlib.axes import Axes

from lava_hrn.plots.axes import LITERAL, current
from lava_hrn.resonator.network import Bridge, Network

_WIRE: dict[str, Any] = {"color": "0.55", "linewidth": 1, "zorder": 0}


def plot_network(network: Network, ax: Axes | None = None) -> Axes:
    """A row for each partition. Its modules share a bus, and a bridge leads to the row above."""
    ax = current(ax)
    _box(ax, -1.1, 0, f"input\nN={network.dimensions:,}", "0.9")
    ax.plot([-1.1, 0], [0, 0], **_WIRE)
    _partition(ax, network, 0, itertools.count())
    ax.margins(0.15, 0.3)
    ax.set_axis_off()
    return ax


def _partition(ax: Axes, network: Network, left: int, levels: "itertools.count[int]") -> float:
    """Draw a partition from column `left`, and return the height of its bus."""
    bus = 1.1 * next(levels)
    ax.plot([left, left + len(network.modules) - 1], [bus, bus], **_WIRE)
    for column, module in enumerate(network.modules, start=left):
        ax.plot([column, column], [bus, bus + 0.5], **_WIRE)
        if isinstance(module, Bridge):
            _box(
                ax,
                column,
                bus + 0.5,
                f"{module.name} bridge\nN={module.inner.dimensions:,}",
                "moccasin",
            )
            start = column - len(module.inner.modules) + 1
            ax.plot(
                [column, column], [bus + 0.5, _partition(ax, module.inner, start, levels)], **_WIRE
            )
        else:
            _box(
                ax,
                column,
                bus + 0.5,
                f"{module.name}\n{len(module.codebook)} codewords",
                "lightblue",
            )
    return bus


def _box(ax: Axes, x: float, y: float, text: str, color: str) -> None:
    style = {"boxstyle": "round", "facecolor": color, "edgecolor": "0.4"}
    ax.text(
        x, y, text, ha="center", va="center", fontsize=8, bbox=style, in_layout=False, **LITERAL
    )
