"""Scenes, with what was found in them."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from lava_hrn.analysis.result import Analysis
from lava_hrn.plots.axes import LITERAL, current
from lava_hrn.scenes.objects import SceneObject


def plot_scene(
    image: np.ndarray, objects: Iterable[SceneObject] = (), ax: Axes | None = None
) -> Axes:
    """An image, with a cross on each object's centroid and a label beside it."""
    ax = current(ax)
    ax.imshow(np.clip(image, 0, 1), cmap="gray", interpolation="nearest")
    for item in objects:
        label = f"{item.color} {item.shape}"
        if item.angle or item.scale != 1:
            label += f"\n{item.angle:.0f}°, ×{item.scale:.2f}"
        above = item.y < image.shape[0] / 2  # away from the middle, where the other objects are
        y = np.clip(item.y + (-14 if above else 14), 0.07 * len(image), 0.92 * len(image))
        ax.plot(item.x, item.y, "+", color="darkorange", scalex=False, scaley=False)
        ax.annotate(
            label,
            (item.x, item.y),
            (item.x, y),
            ha="center",
            va="center",
            fontsize=7,
            bbox={"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.8, "linewidth": 0},
            arrowprops={"arrowstyle": "-", "color": "darkorange", "linewidth": 0.6},
            **LITERAL,
        ).set_in_layout(False)
    ax.set(xticks=[], yticks=[])
    return ax


def plot_reconstruction(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The found objects, rendered."""
    ax = plot_scene(analysis.reconstruction, ax=ax)
    ax.set_title("reconstruction")
    return ax


def plot_residual(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The size of the difference between the image and its reconstruction."""
    ax = plot_scene(abs(analysis.image - analysis.reconstruction), ax=ax)
    ax.set_title("residual")
    return ax
