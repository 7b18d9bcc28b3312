"""What no object has explained: the connected blots of ink that are left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.shapes.sites import sharpness

#: A blot is the ink above this share of what was there before any was explained. The slivers that
#: an imperfect fit leaves are fainter ...
_STRONG = 0.45
#: ... or smaller than this share of the smallest template.
_SMALL = 0.2
#: A blot is a plate if this share of it is of one colour, to within this share of its contrast.
_MOSTLY, _ONE_COLOR = 0.5, 0.15
#: A blot is real if, on this share of its rim, the `sharpness` is this share of its contrast.
_ALL_ROUND, _EDGE = 0.9, 0.4
#: Ink beside a blot matters from this share of its contrast, and of its area.
_NEIGHBOUR = 0.2
_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class Blot:
    """Connected pixels: the rectangle that holds them, and a mask within it."""

    rows: slice
    columns: slice
    mask: np.ndarray

    @property
    def middle(self) -> tuple[float, float]:
        """The (y, x) of the rectangle's middle."""
        rows, columns = self.rows, self.columns
        return (rows.start + rows.stop - 1) / 2, (columns.start + columns.stop - 1) / 2

    @property
    def centroid(self) -> tuple[int, int]:
        """The (y, x) pixel at the centre of the mask."""
        y, x = np.argwhere(self.mask).mean(axis=0).tolist()
        return self.rows.start + round(y), self.columns.start + round(x)

    def encloses(self, site: tuple[int, int]) -> bool:
        """Whether a (y, x) pixel is within the rectangle."""
        return all(
            s.start <= p < s.stop for s, p in zip((self.rows, self.columns), site, strict=True)
        )

    def around(self, margin: int, size: tuple[int, ...]) -> "Blot":
        """The same in a rectangle that is wider by `margin`, within an image of that size."""
        own = (self.rows, self.columns)
        rows, columns = (
            slice(max(s.start - margin, 0), min(s.stop + margin, end))
            for s, end in zip(own, size, strict=True)
        )
        pads = [
            (a.start - b.start, b.stop - a.stop) for a, b in zip(own, (rows, columns), strict=True)
        ]
        return Blot(rows, columns, np.pad(self.mask, pads))

    def within(self, planes: np.ndarray) -> np.ndarray:
        """Its rectangle of ``(..., height, width)`` planes."""
        return planes[..., self.rows, self.columns]


def find_blots(
    magnitude: np.ndarray, before: np.ndarray, faint: np.ndarray, least_area: float
) -> list[Blot]:
    """The blots in a residual, the largest first.

    Args:
        magnitude, before: ``(height, width)``, the contrast with and without objects subtracted.
        faint: The contrast below which nothing counts.
        least_area: That of the smallest template.
    """
    left = magnitude > faint
    if np.count_nonzero(left) < _SMALL * least_area:
        return []
    left &= magnitude > _STRONG * ndimage.maximum_filter(before, 9)
    labels, _ = ndimage.label(left, _NEIGHBOURS)
    areas, boxes = np.bincount(labels.ravel())[1:], ndimage.find_objects(labels)
    order = np.argsort(-areas, kind="stable")[
        : np.count_nonzero(areas >= max(_SMALL * least_area, 6))
    ]
    return [_blot(labels, boxes, index + 1) for index in order]


def has_edge(blot: Blot, residual: np.ndarray, image: np.ndarray) -> bool:
    """Whether the image has an edge nearly all round a blot. If not, the retina has made it."""
    blot = blot.around(3, image.shape[1:])
    rim = blot.mask & ~ndimage.binary_erosion(blot.mask, border_value=1)
    contrast = np.median(abs(blot.within(residual)).max(axis=0)[blot.mask])
    sharp = sharpness(blot.within(image))[rim] > _EDGE * contrast
    return bool(rim.any() and sharp.mean() > _ALL_ROUND)


def ink_on_plates(residual: np.ndarray, blots: Sequence[Blot]) -> np.ndarray:
    """The ink on small backgrounds, such as buttons, which the retina took for objects.

    Within each blot that is mostly of one colour, this is the difference from that colour.
    """
    ink = np.zeros_like(residual)
    for blot in blots:
        values = blot.within(residual)
        color = np.median(values[:, blot.mask], axis=1)[:, None, None]
        alike = (abs(values - color).max(axis=0) < _ONE_COLOR * abs(color).max()) & blot.mask
        if alike.sum() > _MOSTLY * blot.mask.sum():
            # The plate's own rim is no ink.
            inside = ndimage.binary_erosion(ndimage.binary_fill_holes(alike))
            blot.within(ink)[:, inside] = (values - color)[:, inside]
    return ink


def singled_out(
    residual: Patch, site: tuple[int, int], reach: float
) -> tuple[Patch, tuple[int, int]] | None:
    """The blot nearest to a site, alone, and its centroid. None if it has no neighbours to be
    told from, or is too large for an object of radius `reach`.
    """
    half = int(2 * reach) + 1
    near = residual.crop(site[0] - half, site[1] - half, 2 * half + 1, 2 * half + 1)
    magnitude = abs(near.values).max(axis=0)
    strong = magnitude > _STRONG * ndimage.maximum_filter(magnitude, 7)
    labels, count = ndimage.label(strong & (magnitude > _NEIGHBOUR * magnitude.max()), _NEIGHBOURS)
    if count < 2:
        return None
    pixels = np.argwhere(labels)
    offsets = pixels - np.subtract(site, (near.top, near.left))
    label = labels[tuple(pixels[(offsets**2).sum(axis=1).argmin()])]
    blot = _blot(labels, ndimage.find_objects(labels), label)
    if max(blot.mask.shape) > 2 * reach + 1 or blot.mask.sum() > (1 - _NEIGHBOUR) * len(pixels):
        return None
    (values, top, left), (y, x) = alone(near, blot), blot.centroid
    return Patch(values, top + near.top, left + near.left), (y + near.top, x + near.left)


def alone(residual: Patch, blot: Blot) -> Patch:
    """A blot with its soft edge and no neighbours, in the coordinates of `residual.values`."""
    blot = blot.around(1, residual.values.shape[1:])
    values = blot.within(residual.values) * ndimage.binary_dilation(blot.mask, _NEIGHBOURS)
    return Patch(values, blot.rows.start, blot.columns.start)


def _blot(labels: np.ndarray, boxes: Sequence[tuple[slice, slice]], label: int) -> Blot:
    rows, columns = boxes[label - 1]
    return Blot(rows, columns, labels[rows, columns] == label)
