"""Connected regions of ink: where the paper's network looks, and what it leaves unexplained."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.scenes.retina import Contrast, strongest_nearby

#: A pixel is ink if it exceeds three levels: this share of the strongest ink beside it, which is
#: more than a good fit leaves; this share of the strongest anywhere; and this many standard
#: deviations of the noise.
_OF_BESIDE, _OF_ANYWHERE, _NOISE = 0.45, 0.03, 2
#: A region is *faint* below this share of the strongest ink within so many pixels. The ripples of
#: JPEG are, and so may an object be.
_FAINT, _RIPPLE_REACH = 0.3, 16
#: At an edge, even a blurred one, the image changes by this share of the ink within two pixels.
_SHARP = 0.6
NEIGHBOURS = np.ones((3, 3), bool)


class Region(NamedTuple):
    """The pixels that have the `number` among `labels`. They lie within `box`."""

    labels: np.ndarray
    number: int
    box: tuple[slice, slice]
    area: int

    @property
    def mask(self) -> np.ndarray:
        """Its pixels within its box."""
        return self.labels[self.box] == self.number

    @property
    def side(self) -> int:
        """The longer side of its box."""
        return max(span.stop - span.start for span in self.box)

    @property
    def middle(self) -> tuple[float, float]:
        """The (x, y) of its box's middle."""
        rows, columns = self.box
        return (columns.start + columns.stop - 1) / 2, (rows.start + rows.stop - 1) / 2

    def widened(self, margin: int) -> tuple[slice, ...]:
        """Its box with a margin."""
        return tuple(slice(max(span.start - margin, 0), span.stop + margin) for span in self.box)

    def end(self, radius: float) -> tuple[float, float]:
        """The (x, y) middle of its first `radius` pixels, along its longer side."""
        rows, columns = self.box
        y, x = np.nonzero(self.mask)
        first = (x if self.side == columns.stop - columns.start else y).argmin()
        near = np.hypot(x - x[first], y - y[first]) <= radius
        return columns.start + x[near].mean(), rows.start + y[near].mean()


class Ink:
    """What counts as ink in one image.

    Attributes:
        contrast: From the retina.
        amount: ``(3, height, width)``, the size of the ink in each channel, less the noise.
        strength: ``(height, width)``, that of the strongest channel.
        least: Smaller differences are noise.
        faintest: No fainter ink counts: that, or what was given.
        floor: ``(height, width)``, the strength that a pixel must exceed.
        pieces: The number of regions, of any size, when they were last looked for.
    """

    def __init__(self, contrast: Contrast, faintest: float = 0) -> None:
        self.contrast, self.amount = contrast, abs(contrast.ink)
        if contrast.noise:
            np.maximum(self.amount - np.float32(contrast.noise), 0, out=self.amount)
        self.strength, self.pieces = self._strength(self.amount), 0
        self.least = max(_OF_ANYWHERE * self.strength.max(), _NOISE * contrast.noise, 1e-7)
        self.faintest = max(self.least, faintest)
        self.floor = np.maximum(
            _OF_BESIDE * strongest_nearby(self.strength), np.float32(self.faintest)
        )

    def erase(self, kept: np.ndarray) -> None:
        """Keep only a ``(height, width)`` share of the ink, as the rest is explained."""
        self.contrast = replace(self.contrast, ink=self.contrast.ink * kept)
        self.amount, self.strength = self.amount * kept, self.strength * kept

    def inked(self, amount: np.ndarray, box: tuple[slice, ...]) -> np.ndarray:
        """Flags for the pixels of a box that are ink, given the `amount` that is left there."""
        return self._strength(amount) > self.floor[box]

    def regions(self, inked: np.ndarray, least_area: float) -> Iterator[Region]:
        """The regions among some flagged pixels, the largest first."""
        if np.count_nonzero(inked) < least_area:
            return
        rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
        around = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        labels = np.zeros(inked.shape, np.int32)
        labels[around], self.pieces = ndimage.label(inked[around], NEIGHBOURS)
        areas = np.bincount(labels[around].ravel())[1:]
        boxes = ndimage.find_objects(labels[: rows[-1] + 1], self.pieces)
        for index in np.argsort(-areas, kind="stable").tolist():
            if areas[index] < least_area:
                return
            region = Region(labels, index + 1, boxes[index], int(areas[index]))
            if self.contrast.is_plain or self._has_edge(region):
                yield region

    def is_faint(self, region: Region) -> bool:
        """Whether a region may be no more than the ripples of stronger ink."""
        around = self.strength[region.widened(_RIPPLE_REACH)].max()
        return bool(np.vdot(self.strength[region.box], region.mask) < _FAINT * around * region.area)

    def _strength(self, amount: np.ndarray) -> np.ndarray:
        noisy = self.contrast.noise > 0
        return (ndimage.uniform_filter(amount, (1, 3, 3)) if noisy else amount).max(axis=0)

    def _has_edge(self, region: Region) -> bool:
        """Whether most of a region's rim is one. That of leftover shading is not."""
        box = region.widened(2)
        mask = region.labels[box] == region.number
        image = self.contrast.ink[:, box[0], box[1]] + self.contrast.background[:, box[0], box[1]]
        steps = (strongest_nearby(image) + strongest_nearby(-image)).max(axis=0)
        rim = mask & ~ndimage.binary_erosion(mask, border_value=1)
        return bool(rim.any() and np.median(steps[rim]) > _SHARP * self.strength[box][mask].mean())


def amount_of(color: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """``(height, width)``: the multiple of a ``(3,)`` contrast that is nearest to each pixel's ink.

    Example:
        >>> amount_of(np.array([2, 0, 0]), np.array([[[1]], [[5]], [[0]]])).round(3).tolist()
        [[0.5]]
    """
    return np.tensordot(color / (color @ color + 1e-18), ink, 1).astype(np.float32, copy=False)


def isolated(
    tile: np.ndarray, seed: np.ndarray, floor: np.ndarray, speck: float, gap: int
) -> np.ndarray:
    """``(height, width)``: the pixels of a tile that belong with a `seed`.

    Those are the regions that touch it once they are widened by `gap` pixels, any of up to `speck`
    pixels, and their soft edges. Faint ink never does.
    """
    strength = tile.max(axis=0)
    inked = strength > np.maximum(floor, _FAINT * strength[seed].max(initial=0))
    labels, count = ndimage.label(strongest_nearby(inked, gap), NEIGHBOURS)
    labels *= inked
    kept = np.bincount(labels[inked], minlength=count + 1) <= speck
    kept[labels[seed]], kept[0] = True, False
    own = kept[labels]
    if not (others := inked & ~own).any():
        return strongest_nearby(own)
    return strongest_nearby(own, 1) | (strongest_nearby(own) & ~strongest_nearby(others))
