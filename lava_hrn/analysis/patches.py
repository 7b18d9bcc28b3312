"""Rectangles of pixels that know where in the image they lie."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lava_hrn.scenes.retina import shrink

Region = tuple[slice, ...]


def zoomed(place: Any, zoom: float) -> Any:
    """A coordinate, or an array of them, in an image that is enlarged by `zoom`.

    Example:
        >>> zoomed(0, 4)  # the first pixel has become pixels 0 to 3
        1.5
    """
    return (place + 0.5) * zoom - 0.5


class Patch(NamedTuple):
    """``(channels, height, width)`` values at (`top`, `left`) of the image shrunk by `zoom`.

    Example:
        >>> part = Patch(np.arange(6).reshape(1, 2, 3)).crop(1, -1, 2, 3)
        >>> part.values.tolist(), part.top, part.left
        ([[[3, 4]]], 1, 0)
    """

    values: np.ndarray
    top: float = 0
    left: float = 0
    zoom: float = 1

    def overlap(self, top: float, left: float, height: int, width: int) -> tuple[Region, Region]:
        """The overlap with a rectangle, as indices into the patch and into the rectangle."""
        _, rows, columns = self.values.shape
        down, right = int(top - self.top), int(left - self.left)
        y0, x0 = max(down, 0), max(right, 0)
        y1, x1 = max(min(down + height, rows), y0), max(min(right + width, columns), x0)
        return (
            (slice(None), slice(y0, y1), slice(x0, x1)),
            (slice(None), slice(y0 - down, y1 - down), slice(x0 - right, x1 - right)),
        )

    def region_of(self, other: Patch) -> Region:
        """The indices of a patch that lies within this one."""
        return self.overlap(other.top, other.left, *other.values.shape[1:])[0]

    def crop(self, top: float, left: float, height: int, width: int) -> Patch:
        """The part within a rectangle, without copying."""
        here, _ = self.overlap(top, left, height, width)
        return Patch(
            self.values[here], self.top + here[1].start, self.left + here[2].start, self.zoom
        )

    def square(self, top: float, left: float, side: int) -> np.ndarray:
        """A copy of the values within a square, with zeros beyond the patch."""
        values = np.zeros((len(self.values), side, side), self.values.dtype)
        here, there = self.overlap(top, left, side, side)
        values[there] = self.values[here]
        return values

    def within(self, frame: Patch) -> np.ndarray:
        """A copy of the values where another patch lies, with zeros beyond this one."""
        _, height, width = frame.values.shape
        return self.square(frame.top, frame.left, max(height, width))[:, :height, :width]

    def around(self, x: float, y: float, radius: float) -> Patch:
        """The part within a square, which is given in the image's own pixels."""
        half = math.ceil(radius / self.zoom)
        x, y = (round(zoomed(value, 1 / self.zoom)) for value in (x, y))
        return self.crop(y - half, x - half, 2 * half + 1, 2 * half + 1)

    def shrunk(self, factor: int) -> Patch:
        """With its pixels averaged in square blocks."""
        if factor <= 1 or not self.values.size:
            return self
        values = shrink(self.values, factor, "edge")
        return Patch(values, self.top / factor, self.left / factor, self.zoom * factor)


class Sampler:
    """Reads many patches of three channels at once, between their pixels. NaN is a gap in one."""

    def __init__(self, patches: Sequence[Patch]) -> None:
        blank = np.zeros((3, 1, 1), np.float32)
        arrays = [patch.values if patch.values.size else blank for patch in patches]
        self._values = np.concatenate([values.reshape(3, -1) for values in arrays], axis=1)
        self._has_gaps = bool(np.isnan(self._values[0].sum()))
        self._last = np.array([values.shape[:0:-1] for values in arrays], np.float32)[..., None] - 1
        self._starts = np.cumsum([0, *(values[0].size for values in arrays[:-1])])[:, None]
        self._zooms = np.array([patch.zoom for patch in patches])[:, None, None]
        self._corners = np.array([(patch.left, patch.top) for patch in patches])

    def __call__(
        self, rows: np.ndarray, poses: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For some of the patches, ``(rows, 3, n)`` values and ``(rows, n)`` flags for those that
        lie within it, at the ``(rows, 3, n)`` homogeneous `points` under the `poses`.
        """
        zooms, last = self._zooms[rows], self._last[rows]
        poses = poses / zooms
        poses[..., 2] += 0.5 / zooms[:, 0] - 0.5 - self._corners[rows]
        exact = poses.astype(np.float32) @ points
        places = np.minimum(np.maximum(exact, 0), last)
        inside = (abs(exact - places) < 0.5).all(axis=1)
        whole = np.floor(places)
        right, down = (places - whole).swapaxes(0, 1)
        (x, y), width = whole.astype(np.intp).swapaxes(0, 1), last[:, 0].astype(np.intp) + 1
        first = self._starts[rows] + y * width + x
        lines = []
        for index in (first, first + width):  # a pixel beyond the patch has no weight
            before, after = (self._values.take(i, axis=1, mode="clip") for i in (index, index + 1))
            lines.append(before + right * (after - before))
        values = (lines[0] + down * (lines[1] - lines[0])).swapaxes(0, 1)
        if self._has_gaps:
            return np.nan_to_num(values), inside & ~np.isnan(values[:, 0])
        return values, inside
