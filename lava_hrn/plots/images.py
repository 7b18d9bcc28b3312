"""Scenes, with what was found in them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from lava_hrn.analysis.result import Analysis, label_of
from lava_hrn.errors import ValidationError
from lava_hrn.plots.axes import LITERAL, current
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.rendering import render

_MARK = "darkorange"
#: Up to this many objects, labels give the colour and the pose too.
_FEW = 8
#: Pixels between an object that has no corners and its label.
_LABEL_GAP = 12
#: So many layers get a number and an outline.
_MOST_LAYERS = 30


def plot_scene(
    image: np.ndarray, objects: Iterable[SceneObject] = (), ax: Axes | None = None
) -> Axes:
    """An image, with each object's outline, a cross on its position, and its name."""
    ax, among, objects = current(ax), objects, list(objects)
    ax.imshow(np.clip(image, 0, 1), cmap="gray", interpolation="antialiased")
    for item in objects:
        label, corners = item.shape, np.array(item.corners or [(item.x, item.y - _LABEL_GAP)])
        if len(objects) <= _FEW and not any(each.hidden_by for each in objects):
            label = label_of(item, among)
            if item.angle or item.scale != 1:
                label += f"\n{item.angle:.0f}°, ×{item.scale:.2f}"
            label += f", tilt {item.tilt:.0f}°" * bool(item.tilt) + ", mirrored" * item.mirrored
        outline = np.vstack([corners, corners[:1]]).T
        ax.plot(*outline, color=_MARK, linewidth=0.9, scalex=False, scaley=False)
        ax.plot(item.x, item.y, "+", color=_MARK, scalex=False, scaley=False)
        above = corners[:, 1].min() > 0.12 * len(image)
        ax.annotate(
            label,
            (item.x, corners[:, 1].min() if above else max(corners[:, 1].max(), item.y)),
            ha="center",
            va="bottom" if above else "top",
            fontsize=7,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0},
            annotation_clip=False,
            **LITERAL,
        ).set_in_layout(False)
    ax.set(xticks=[], yticks=[])
    return ax


def plot_retina(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """What the network was given: ink on black or, for patterns and crops, the edges' strength."""
    if analysis.retina is None:
        raise ValidationError("analysis", "must come from an Analyzer to have a retina")
    planes = analysis.retina if len(analysis.retina) == 3 else np.hypot(*analysis.retina[:2])[None]
    picture = np.moveaxis(planes, 0, 2) / (planes.max() or 1)
    ax = plot_scene(np.broadcast_to(picture, (*picture.shape[:2], 3)), ax=ax)
    ax.set_title("the network's input")
    return ax


def plot_reconstruction(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The found objects, rendered."""
    ax = plot_scene(analysis.reconstruction, ax=ax)
    ax.set_title("reconstruction")
    return ax


def plot_layers(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """Where each object shows, and the outline of what is hidden of it, dashed. The numbers count
    the objects from the front.
    """
    ax, labels, depths = current(ax), analysis.segmentation, analysis.order[::-1]
    colors = np.vstack([np.ones(3), colormaps["tab10"](np.arange(len(analysis)) % 10)[:, :3]])
    ax.imshow(colors[labels], interpolation="antialiased")
    for depth, index in enumerate(depths[:_MOST_LAYERS], start=1):
        if analysis[index].hidden_by:
            ax.contour(analysis.mask(index), [0.5], colors="black", linewidths=0.8, linestyles="--")
        if len(shown := np.argwhere(labels == index + 1)):
            y, x = shown[abs(shown - shown.mean(axis=0)).sum(axis=1).argmin()]
            ax.text(x, y, str(depth), ha="center", va="center", fontsize=8, color="white")
    ax.set(xticks=[], yticks=[], title="layers")
    return ax


def plot_object(analysis: Analysis, index: int, ax: Axes | None = None) -> Axes:
    """One found object, rendered alone: in its image if that is small, or else close up."""
    item, (height, width, _) = analysis[index], analysis.image.shape
    reach = int(np.abs(np.subtract(item.corners or [(0, 0)], (item.x, item.y))).max()) + 4
    if max(height, width) > 8 * reach:
        item, height, width = replace(item, x=reach, y=reach), 2 * reach + 1, 2 * reach + 1
    ax = plot_scene(render(analysis.templates, [item], (height, width), analysis.ground), ax=ax)
    ax.set_title(label_of(item, analysis), **LITERAL)
    return ax


def plot_residual(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The size of the difference between the image and its reconstruction."""
    ax = plot_scene(abs(analysis.image - analysis.reconstruction), ax=ax)
    ax.set_title("residual")
    return ax
