"""All that is known of one template."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from lava_hrn.scenes.retina import shrink, shrink_image

#: Ink is shaded if a tenth of its inside is below this level. Its figure is then whole from the
#: second level on.
_SHADED, _DARKEST = 0.8, 0.2


@dataclass(frozen=True, eq=False)
class Cutout:
    """A template: a *shape* in one ink, a *pattern* of colours or texture, or a rectangular *crop*.

    Attributes:
        ink: ``(height, width)`` from 0 to 1, how far each pixel stands out. All 1 for a crop.
        color: A shape's ink as RGB, if it has a colour of its own.
        background: What it was shown on, as RGB, if that was one colour.
        pixels: ``(height, width, 3)`` colours; None if it has one ink, which may be any.
        opacity: ``(height, width)``, what a pattern or a crop covers.
        frame: The (left, top, right, bottom) edges of its picture, in the coordinates of `ink`.
    """

    ink: np.ndarray
    color: np.ndarray | None = None
    background: np.ndarray | None = None
    pixels: np.ndarray | None = None
    opacity: np.ndarray | None = None
    frame: tuple[float, float, float, float] | None = None

    @property
    def kind(self) -> str:
        """``"shape"``, ``"pattern"`` or ``"crop"``."""
        if self.pixels is None:
            return "shape" if self.opacity is None else "pattern"
        return "crop" if self.background is None and (self.ink == 1).all() else "pattern"

    @property
    def polarity(self) -> int:
        """1 for a light ink, -1 for a dark one, and 0 if it has no one colour of its own."""
        if self.color is None:
            return 0
        return int(
            np.sign((self.color - (0.5 if self.background is None else self.background)).sum())
        )

    @cached_property
    def is_shaded(self) -> bool:
        """Whether its ink has several levels inside. A blurred shape has too, but no sharp edge."""
        levels = self.ink / self.ink.max()
        if abs(np.diff(levels, axis=0, prepend=0, append=0)).max() < _SHADED:
            return False
        inside = levels[ndimage.binary_erosion(levels > _DARKEST / 2, np.ones((5, 5)))]
        return bool(np.count_nonzero(inside < _SHADED) > inside.size / 10)

    @cached_property
    def cover(self) -> np.ndarray:
        """``(height, width)``: the share of each pixel that it hides, if it is opaque."""
        if self.opacity is not None:
            return self.opacity
        return np.minimum(self.ink / self.ink.max() / (_DARKEST if self.is_shaded else 1), 1)

    def shrunk(self, factor: int) -> Cutout:
        """The same kind of template, with its pixels averaged in square blocks."""
        if factor == 1:
            return self
        ink = shrink(self.ink, factor, "edge" if self.kind == "crop" else "constant")
        pixels = None if self.pixels is None else shrink_image(self.pixels, factor)
        opacity = None if self.opacity is None else shrink(self.opacity, factor, "edge")
        return Cutout(ink, self.color, self.background, pixels, opacity)

    def trimmed(self) -> Cutout:
        """The same without the rows and columns around its ink."""
        rows, columns = np.nonzero(self.ink > 0.004 * self.ink.max())
        top, left = int(rows.min()), int(columns.min())
        box = slice(top, rows.max() + 1), slice(left, columns.max() + 1)
        ink = self.ink[box].astype(np.float32)
        ink.flags.writeable = False
        frame = edges_of(ink)
        if self.frame is not None:
            x0, y0, x1, y1 = self.frame
            frame = (x0 - left, y0 - top, x1 - left, y1 - top)
        pixels, opacity = (a if a is None else a[box] for a in (self.pixels, self.opacity))
        return replace(self, ink=ink, pixels=pixels, opacity=opacity, frame=frame)


def edges_of(image: np.ndarray) -> tuple[float, float, float, float]:
    """The `Cutout.frame` of a whole image. Pixel centres are at integers."""
    return -0.5, -0.5, image.shape[1] - 0.5, image.shape[0] - 0.5
