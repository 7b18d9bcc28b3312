"""Templates as small pictures, at the resolution of the network or of the measurement."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lava_hrn.scenes.retina import to_planes
from lava_hrn.scenes.templates import Templates

#: The pixels of background around a figure that are compared too, so that its outline counts.
RIM = 3
_WHITE, _BLACK = np.ones(3, np.float32), np.zeros(3, np.float32)
#: Backgrounds that differ by less than this in every channel look alike through the retina.
_SIMILAR = 0.25


@dataclass(frozen=True, eq=False)
class Picture:
    """One template, shrunk.

    Attributes:
        colors: ``(3, height, width)`` times `opacity`; None for a shape, which takes any colour.
        opacity: ``(height, width)``.
        mask: 1 for the pixels to compare: all of a crop, or a figure and a rim around it.
        anchor: The (y, x) of the point whose position is reported.
        background: The one that it came on, as RGB, if any.
        is_crop: It has no outline.
    """

    colors: np.ndarray | None
    opacity: np.ndarray
    mask: np.ndarray
    anchor: np.ndarray
    background: np.ndarray | None
    is_crop: bool

    def appearances(self) -> list[np.ndarray]:
        """``(3, height, width)`` images of how it may look; the first is how it came.

        The edge between a figure and its background depends on both, so a figure is shown on its
        own background, on white and on black. A shape is shown dark and light.
        """
        if self.colors is None:
            return [np.stack([sign * self.opacity] * 3) for sign in (-1, 1)]
        if self.is_crop:
            return [self.colors]
        mean = self.colors.sum(axis=(1, 2)) / self.opacity.sum()
        backgrounds = [] if self.background is None else [self.background]
        for plain in (_WHITE, _BLACK):
            if all(abs(plain - other).max() > _SIMILAR for other in (mean, *backgrounds)):
                backgrounds.append(plain)
        return [self.colors + (1 - self.opacity) * color[:, None, None] for color in backgrounds]

    def centered(self, planes: np.ndarray, window: int) -> np.ndarray:
        """Planes of this picture in a square, with the anchor at ``window // 2``."""
        shift, size = (0, *(self.anchor - window // 2)), (len(planes), window, window)
        return ndimage.affine_transform(planes, np.eye(3), shift, size, order=1, mode="grid-constant")


def picture_of(templates: Templates, name: str, zoom: float) -> Picture:
    """A template as it looks in an image that `to_planes` has shrunk by `zoom`."""
    cutout, is_crop = templates.cutouts[name], templates.cutouts[name].kind == "crop"
    opacity, pixels = cutout.ink if cutout.opacity is None else cutout.opacity, cutout.pixels
    if name in templates.twins:
        pixels = cutout.color
    layers = opacity[..., None] if pixels is None else np.dstack([opacity, opacity[..., None] * pixels])
    margin = 0 if is_crop else math.ceil((RIM + 1) * zoom)
    planes = to_planes(np.pad(layers, [(margin, margin)] * 2 + [(0, 0)]), zoom)
    mask = ndimage.binary_dilation(ndimage.binary_fill_holes(planes[0] > 0.1), iterations=RIM)
    return Picture(
        None if pixels is None else planes[1:],
        planes[0],
        mask.astype(np.float32),
        (templates.centroids[name] + margin + 0.5) / zoom - 0.5,
        cutout.background,
        is_crop,
    )
