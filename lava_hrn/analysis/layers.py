"""The retina for opaque objects: a pile of them, split into a layer for each colour.

A pixel of a layer's own colour belongs to its object, and one of the background does not. A pixel
of any other colour may hide it, and is missing evidence. So a layer gives two bounds on how much of
each pixel its object covers.
"""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.regions import NEIGHBOURS, Ink, Region
from lava_hrn.scenes.retina import strongest_nearby

#: The fewest pixels that count as a colour.
_FEWEST = 4
#: A region is solid if it has so many flat squares of four pixels.
_SOLID = 6
#: Two colours count as one within a *tolerance*. To allow for JPEG's ripples it is the first number
#: times the step between neighbouring pixels at the second, a quantile. It is at most the third, a
#: share of the strongest ink.
_RIPPLES, _SMOOTHEST, _WIDEST = 5, 0.2, 0.12
#: A pixel is a blend of two colours if it is within this many tolerances of one.
_BLEND = 3
#: Where a piece meets the background, the image mostly steps by this many times the faintest ink.
_SHARP = 2
#: A region is no pile if it has more colours than this, or if they leave this share unexplained.
_MOST_COLORS, _UNEXPLAINED = 24, 0.1
#: A colour that lies along this share of a piece's rim is the ground that the piece lies on.
_SURROUNDS = 0.85


class Layer(NamedTuple):
    """A connected piece of one colour, in a square that has room for what is hidden of its object.

    Attributes:
        piece: ``(1, side, side)``, how much of each pixel it takes up.
        least: ``(side, side)``, the same for all pieces of its colour.
        most: That, and whatever may lie over its object. It is 1 beyond the image.
        color, background: As RGB.
    """

    piece: Patch
    least: np.ndarray
    most: np.ndarray
    color: np.ndarray
    background: np.ndarray

    def align(self, other: Patch) -> np.ndarray:
        """``(side, side)``: another patch of one channel, in this layer's square."""
        return other.within(self.piece)[0]


def may_be_a_sum(ink: Ink, inked: np.ndarray) -> bool:
    """Whether the solid ink has one level in each channel, as the paper's colours have."""
    if not (deep := ~strongest_nearby(~inked, 1)).any():
        return True
    top = ink.amount[:, deep].max(axis=1)[:, None, None]
    between = (np.minimum(ink.amount, top - ink.amount) > _WIDEST * top.max()).any(axis=0)
    return bool(np.count_nonzero(_squares(between & deep)) < _SOLID)


def find_layers(ink: Ink, zoom: int, least_area: float, reach: float) -> list[Layer]:
    """The layers of all regions that have a solid patch of colour, if any has a second colour.

    Thin strokes hide little of each other, and are left to be explained as a sum.

    Args:
        ink: Of the image, shrunk by `zoom`.
        zoom: The image's pixels to one of the ink's.
        least_area: That of the smallest region to look at.
        reach: The radius of the largest object.
    """
    inked = ink.strength > ink.faintest
    if not (deep := ~strongest_nearby(~inked)).any():  # only thin strokes
        return []
    pixels = ink.contrast.ink + ink.contrast.background
    if ink.contrast.noise:
        pixels = ndimage.median_filter(pixels, (1, 3, 3))
    steps, piles = _steps(pixels), []
    ripple = _RIPPLES * float(np.quantile(steps[deep], _SMOOTHEST))
    tolerance = min(max(ink.least, ripple), _WIDEST * ink.strength.max())
    flat = inked & (steps < tolerance)
    solid = np.pad(_squares(flat), (1, 0))
    if np.count_nonzero(solid) < _SOLID:
        return []
    for region in list(ink.regions(inked & (ink.strength > tolerance), least_area)):
        if np.count_nonzero(solid[region.box] & region.mask) < _SOLID:
            continue
        box = region.widened(1)
        ground = ink.contrast.background[:, box[0], box[1]]
        pile = _Pile(region, pixels[:, box[0], box[1]], ground, flat[box], tolerance)
        piles += [pile] * bool(pile.colors)
    if all(len(pile.colors) < 2 for pile in piles):
        return []
    inside = Patch(np.ones((1, *inked.shape), np.float32), 0, 0, zoom)
    layers = [list(pile.layers(inside, steps, _SHARP * ink.least, reach)) for pile in piles]
    has_two = any(each.color is not own[0].color for own in layers for each in own)
    return [layer for own in layers for layer in own] if has_two else []


class _Pile:
    """A region of ink, and the few `colors` that it is made of, if it is."""

    def __init__(
        self,
        region: Region,
        pixels: np.ndarray,
        ground: np.ndarray,
        flat: np.ndarray,
        tolerance: float,
    ) -> None:
        self._box, self._tolerance = region.widened(1), tolerance
        self._mask = mask = region.labels[self._box] == region.number
        self._pixels, self._ground = pixels[:, mask].T, ground[:, mask].T
        self.colors = self._palette(flat[mask])

    def layers(
        self, inside: Patch, steps: np.ndarray, sharp: float, reach: float
    ) -> Iterator[Layer]:
        """One for each piece of each colour. Its rim has `steps` that are `sharp`.

        `inside` is 1 for the image's pixels.
        """
        (bare, *shares), background = self._unmixed(), np.median(self._ground, axis=0)
        corner, pieces = np.array([span.start for span in self._box]), []
        for color, share in zip(self.colors, shares, strict=True):
            for piece in _pieces(share > 0.5):
                rim = piece & strongest_nearby(bare > 0.5, 1)
                if not rim.any() or np.median(steps[self._box][rim]) > sharp:
                    pieces.append((color, share, piece))
                else:  # shading, or a panel that the retina has partly missed
                    bare += share * piece
                    share *= ~piece
        for color, share, piece in pieces:
            near = strongest_nearby(piece, 1)
            surrounded = _SURROUNDS * np.vdot(near, 1 - share)
            below = sum(o for o in shares if o is not share and np.vdot(o, near) > surrounded)
            (top, left), side = _square(piece, share > 0.5, corner, reach)
            planes = Patch(np.array([share * near, share, 1 - bare - below]), *corner)
            own, least, most = planes.square(top, left, side)
            most += 1 - inside.square(top, left, side)[0]
            yield Layer(Patch(own[None], top, left, inside.zoom), least, most, color, background)

    def _palette(self, flat: np.ndarray) -> list[np.ndarray]:
        """First the flat colours, and then those of thin strokes that are no blend of any two."""
        colors: list[np.ndarray] = []
        errors = np.full(len(flat), np.inf)
        while len(colors) <= _MOST_COLORS:
            left = flat if np.count_nonzero(flat) >= _FEWEST else errors > _BLEND * self._tolerance
            if np.count_nonzero(left) < _FEWEST or not (colors or left is flat):
                return colors
            color = _commonest(self._pixels[left], self._tolerance)
            alike = self._is_like(color)
            if np.count_nonzero(alike & left) < _FEWEST and left is not flat:
                return colors if left.mean() < _UNEXPLAINED else []
            flat = flat & ~alike
            for other in (self._ground, *colors):
                np.minimum(errors, _blend(self._pixels, color, other)[1], out=errors)
            colors.append(color)
        return []

    def _unmixed(self) -> np.ndarray:
        """``(1 + colours, height, width)``: each one's share of each pixel, the background's first.

        A pixel is the blend of two that fits it best, of those that are found near it.
        """
        mask, distances = self._mask, []
        for pure in (~mask, *(self._spread(self._is_like(color)) for color in self.colors)):
            away = ndimage.distance_transform_cdt(~pure)[mask] if pure.any() else 4
            distances.append(np.minimum(away, 4) * self._tolerance / 2)
        colors, count = [self._ground, *self.colors], len(self._pixels)
        pairs = np.array([*combinations_with_replacement(range(len(colors)), 2)])
        fits = np.array([_blend(self._pixels, colors[i], colors[j]) for i, j in pairs])
        best = np.argmin(
            [
                error + distances[i] + distances[j]
                for (i, j), error in zip(pairs, fits[:, 1], strict=True)
            ],
            axis=0,
        )
        columns = np.arange(count)
        first, error = fits[best, :, columns].T
        own = np.zeros((len(colors), count), np.float32)
        own[pairs[best, 0], columns] = first
        own[pairs[best, 1], columns] += 1 - first
        shares = np.zeros((len(colors), *mask.shape), np.float32)
        shares[0], shares[:, mask] = 1, own * (error < _BLEND * self._tolerance)
        return shares

    def _is_like(self, color: np.ndarray) -> np.ndarray:
        return abs(self._pixels - color).max(axis=1) <= self._tolerance

    def _spread(self, flags: np.ndarray) -> np.ndarray:
        """Flags for the region's pixels as a picture, without those that stand alone."""
        picture = np.zeros(self._mask.shape, bool)
        picture[self._mask] = flags
        labels, _ = ndimage.label(picture, NEIGHBOURS)
        return picture & (np.bincount(labels.ravel())[labels] >= _FEWEST)


def _pieces(flags: np.ndarray) -> Iterator[np.ndarray]:
    labels, _ = ndimage.label(flags, NEIGHBOURS)
    numbers = np.flatnonzero(np.bincount(labels.ravel()) >= _FEWEST)
    return (labels == number for number in numbers if number)


def _square(
    piece: np.ndarray, every: np.ndarray, corner: np.ndarray, reach: float
) -> tuple[list[int], int]:
    """The (top, left) and the side of a square about a piece, or about `every` piece of its colour
    if one object could hold them all. Both are flags for a box at some `corner`.
    """
    for places in map(np.argwhere, (every, piece)):
        if (extent := np.ptp(places, axis=0).max() + 1) <= 2 * reach:
            break
    side = 8 * math.ceil(max(extent + 6, min(1.8 * extent + 8, 3 * reach)) / 8)
    return (corner + (places.min(axis=0) + places.max(axis=0) + 1 - side) // 2).tolist(), side


def _commonest(pixels: np.ndarray, tolerance: float) -> np.ndarray:
    """The mean of the ``(n, 3)`` colours that are like the one that the most are like."""
    sample = pixels[:: len(pixels) // 48 + 1]
    alike = abs(sample.T[:, None] - sample.T[..., None]).max(axis=0) <= tolerance / 2
    return sample[alike[alike.sum(axis=1).argmax()]].mean(axis=0)


def _blend(pixels: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """The share of the first of two colours in each pixel, and how far off that blend is."""
    line, offsets = first - second, pixels - second
    share = ((offsets * line).sum(axis=1) / ((line * line).sum(axis=-1) + 1e-12)).clip(0, 1)
    return share, abs(offsets - share[:, None] * line).max(axis=1)


def _squares(flags: np.ndarray) -> np.ndarray:
    """Flags for the squares of four pixels that are all flagged. A soft edge has none."""
    pairs: np.ndarray = flags[1:] & flags[:-1]
    return pairs[:, 1:] & pairs[:, :-1]


def _steps(pixels: np.ndarray) -> np.ndarray:
    """``(height, width)``: each pixel's largest difference from its four neighbours."""
    steps = np.zeros(pixels.shape[1:], np.float32)
    for planes, out in ((pixels, steps), (pixels.swapaxes(1, 2), steps.T)):
        change = abs(planes[:, 1:] - planes[:, :-1]).max(axis=0)
        np.maximum(out[1:], change, out=out[1:])
        np.maximum(out[:-1], change, out=out[:-1])
    return steps
