"""An image's ink, one colour at a time, and the pieces that it falls into."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.regions import NEIGHBOURS, Ink, amount_of
from lava_hrn.scenes.retina import local_contrast, strongest_nearby, to_planes

#: A pixel has a colour if it strays from it by less than the first of these, plus the second for
#: each unit of ink, plus the third for each standard deviation of the noise.
_STRAY, _STRAY_OF_INK, _STRAY_OF_NOISE = 0.06, 0.2, 3
#: A colour is measured by a fit, and so the peak of a thin stroke may have this much of it.
_STRONGEST = 1.25
#: The background is another where it differs by this share of an ink's contrast.
_OTHER_GROUND = 0.35
#: Ink holds a figure together from this share of its full strength.
JOINED = 0.2
#: The fewest pixels of a figure.
LEAST_AREA = 12
#: A region is split into at most so many colours.
_MOST_COLORS = 8


class Piece(NamedTuple):
    """Connected ink of one colour.

    Attributes:
        ink: ``(height, width)``, from 0 to 1.
        free: The share of its outline that borders on the background.
        is_cut: It reaches the border of the scene.
        strength: The contrast of its colour.
    """

    ink: np.ndarray
    free: float
    is_cut: bool
    strength: float


class SceneInk:
    """The ink of an image whose objects have at most this `radius`, from the `faintest` on."""

    def __init__(self, image: np.ndarray, radius: float, faintest: float = 0) -> None:
        self._ink = ink = Ink(local_contrast(to_planes(image), radius), faintest)
        self.size = image.shape[:2]
        self.regions = list(ink.regions(ink.strength > ink.floor, LEAST_AREA))

    @property
    def inked(self) -> np.ndarray:
        """``(height, width)`` flags for the pixels of its `regions`."""
        if not self.regions:
            return np.zeros(self.size, bool)
        return np.isin(self.regions[0].labels, [region.number for region in self.regions])

    def of_color(self, color: np.ndarray, box: tuple[slice, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The amount of one ink in each pixel of a box, and flags for where that is known.

        Where another colour shows it is not, whether that adds to this ink or covers it. Nor is it
        where the background changes much, as where the retina has taken an object for a part of it.
        """
        contrast, top = self._ink.contrast.ink[:, box[0], box[1]], abs(color).max() + 1e-9
        amount = amount_of(color, contrast)
        stray = abs(contrast - amount.clip(0, _STRONGEST) * color[:, None, None]).max(axis=0)
        noise = _STRAY_OF_NOISE * self._ink.contrast.noise
        known = stray < top * (_STRAY + _STRAY_OF_INK * abs(amount).clip(0, 1)) + noise
        if not self._ink.contrast.is_plain:
            ground = self._ink.contrast.background[:, box[0], box[1]]
            usual = np.median(ground[:, ::2, ::2], axis=(1, 2), keepdims=True)
            known &= abs(ground - usual).max(axis=0) < _OTHER_GROUND * top
        return amount, known

    def pieces(self, erased: np.ndarray | None = None) -> Iterator[Piece]:
        """Those that are left once some flagged pixels are `erased`."""
        for region in self.regions:
            box = region.widened(3)
            left = region.labels[box] == region.number
            kept = np.ones_like(left) if erased is None else ~erased[box]
            for _ in range(_MOST_COLORS):
                if np.count_nonzero(left & kept) < LEAST_AREA:
                    break
                color = _commonest(self._ink.contrast.ink[:, box[0], box[1]][:, left & kept].T)
                amount, known = self.of_color(color, box)
                known &= kept
                own = known & (amount > JOINED) & strongest_nearby(left)
                yield from _split(own, amount, known, float(abs(color).max()))
                if not (left & own).any():
                    break
                left &= ~own


def cropped(ink: np.ndarray) -> np.ndarray:
    """An ink from 0 to 1, without its faintest pixels and the empty ones around it."""
    full = np.quantile(ink[ink > ink.max() / 2], 0.95)  # the very peak is noise, or ringing
    ink = np.where(ink > 0.02 * full, np.minimum(ink / full, 1), 0).astype(np.float32)
    return ink[ndimage.find_objects(1 * (ink > 0))[0]]


def _split(
    own: np.ndarray, amount: np.ndarray, known: np.ndarray, strength: float
) -> Iterator[Piece]:
    labels, _ = ndimage.label(own, NEIGHBOURS)
    for number in np.flatnonzero(np.bincount(labels[own & (amount > 0.5)]) >= LEAST_AREA):
        near = strongest_nearby(piece := labels == number, 1)
        bare = known & ~own
        ink = cropped(amount * (piece | (near & bare)))
        is_cut = any(np.rot90(piece, turns)[0].any() for turns in range(4))
        yield Piece(ink, float(bare[near & ~piece].mean()), is_cut, strength)


def _commonest(contrasts: np.ndarray) -> np.ndarray:
    """The commonest of ``(n, 3)`` colours, at its full strength."""
    contrasts = contrasts + np.float32(1e-6)  # so that each has a direction
    sizes = np.linalg.norm(contrasts, axis=1)
    directions = contrasts / sizes[:, None]
    alike = directions[:: len(sizes) // 32 + 1] @ directions.T > 0.99
    own = alike[(alike @ sizes).argmax()]
    return contrasts[own & (sizes >= np.quantile(sizes[own], 0.9))].mean(axis=0)
