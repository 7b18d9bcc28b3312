"""What no object has explained: the blots of ink that are left, and other ways to look at them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.shapes.sites import sharpness
from lava_hrn.scenes.retina import to_planes

#: A blot is the ink above this share of what was there before any was explained. The slivers that
#: an imperfect fit leaves are fainter ...
_STRONG = 0.45
#: ... or smaller than this share of the smallest template.
_SMALL = 0.2
#: A blot is a plate if this share of it is of one colour, to within this share of its contrast.
_MOSTLY, _ONE_COLOR = 0.5, 0.15
#: A blot is in the image if, on this share of its rim, the `sharpness` is this share of its contrast.
_ALL_ROUND, _EDGE = 0.9, 0.4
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

    def mask_in(self, rows: slice, columns: slice, size: tuple[int, ...]) -> np.ndarray:
        """Its mask within a larger rectangle of an image of that size."""
        spans = zip((self.rows, self.columns), (rows, columns), size, strict=True)
        return np.pad(self.mask, [(a.start - b.start, min(b.stop, end) - a.stop) for a, b, end in spans])

    def within(self, planes: np.ndarray) -> np.ndarray:
        """Its rectangle of ``(..., height, width)`` planes."""
        return planes[..., self.rows, self.columns]


def find_blots(
    residual: np.ndarray, ink: np.ndarray, faint: np.ndarray, least_area: float
) -> list[Blot]:
    """The blots in a residual, the largest first.

    Args:
        residual, ink: ``(3, height, width)``, after and before objects were subtracted.
        faint: ``(height, width)``, the contrast below which nothing counts.
        least_area: That of the smallest template.
    """
    magnitude = abs(residual).max(axis=0)
    left = magnitude > faint
    if np.count_nonzero(left) < _SMALL * least_area:
        return []
    left &= magnitude > _STRONG * ndimage.maximum_filter(abs(ink).max(axis=0), 5)
    labels, _ = ndimage.label(left, _NEIGHBOURS)
    areas, boxes = np.bincount(labels.ravel())[1:], ndimage.find_objects(labels)
    order = np.argsort(-areas, kind="stable")[: np.count_nonzero(areas >= max(_SMALL * least_area, 6))]
    return [Blot(*boxes[index], labels[boxes[index]] == index + 1) for index in order]


def has_edge(blot: Blot, residual: np.ndarray, image: np.ndarray) -> bool:
    """Whether the image has an edge nearly all round a blot. If not, the retina has made it."""
    rows, columns = (slice(max(s.start - 3, 0), s.stop + 3) for s in (blot.rows, blot.columns))
    mask = blot.mask_in(rows, columns, image.shape[1:])
    rim = mask & ~ndimage.binary_erosion(mask, border_value=1)
    contrast = np.median(abs(residual[:, rows, columns]).max(axis=0)[mask])
    return bool(rim.any() and (sharpness(image[:, rows, columns])[rim] > _EDGE * contrast).mean() > _ALL_ROUND)


def on_plates(residual: np.ndarray, blots: Sequence[Blot]) -> np.ndarray:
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


def extent(ink: np.ndarray) -> tuple[float, float]:
    """The radius of gyration of 2-D ink, and its area over the square of that radius.

    The second does not change when a shape is turned or scaled.
    """
    places, weights = np.indices(ink.shape).reshape(2, -1), ink.ravel()
    spread = np.trace(np.cov(places, aweights=weights, bias=True)) + 1 / 6
    return float(np.sqrt(spread)), float(weights.sum() / weights.max() / spread)


def resized(residual: np.ndarray, blot: Blot, zoom: float, margin: int) -> np.ndarray:
    """A blot alone, shrunk by `zoom`, with about `margin` blank pixels around it."""
    pad = int(np.ceil(margin * zoom))
    rows, columns = (slice(max(s.start - 1, 0), s.stop + 1) for s in (blot.rows, blot.columns))
    near = blot.mask_in(rows, columns, residual.shape[1:])
    alone = residual[:, rows, columns] * ndimage.binary_dilation(near, _NEIGHBOURS)
    return to_planes(np.pad(np.moveaxis(alone, 0, 2), [(pad, pad), (pad, pad), (0, 0)]), zoom)
