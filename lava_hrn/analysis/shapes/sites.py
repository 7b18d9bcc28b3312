"""Where to look next: the places with the most unexplained ink."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse

from lava_hrn.scenes.retina import Contrast

#: Ink is mapped in cells of this many pixels.
_CELL = 3
#: Ink is too faint to count below this share of the strongest nearby, where JPEG leaves ripples,
#: and below this share of the strongest anywhere, which is a few grey levels.
_OF_NEARBY, _OF_ANYWHERE = 0.08, 0.012
#: "Nearby" is the size of JPEG's colour blocks, in pixels.
_RIPPLE_REACH = 16
#: A place is worth a look while it has this share of the energy that it had at first, which is more
#: than a good fit leaves, and this share of that of the smallest and faintest object.
_LEFTOVER, _SMALLEST = 0.1, 0.2
#: At an edge, even a blurred one, the `sharpness` is at least this share of the contrast.
_SHARP = 0.6

#: A (y, x) pixel.
Site = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Salience:
    """What counts as ink in one image.

    Attributes:
        faint: ``(height, width)``, the contrast that a pixel must exceed.
        counted: The same, but infinite away from edges.
        first: By cell, the energy of the ink before any is explained.
        least: By cell, the energy from which a place is worth a look.
        radius: The size of a typical object, over which energy is summed.
    """

    faint: np.ndarray
    counted: np.ndarray
    first: np.ndarray
    least: np.ndarray
    radius: float

    def energy(self, ink: np.ndarray) -> np.ndarray:
        """By cell, the energy of a residual."""
        return _energy(abs(ink).max(axis=0), self.counted, self.radius)

    def faint_at(self, y: float, x: float) -> float:
        """`faint` at the nearest pixel."""
        height, width = self.faint.shape
        return float(
            self.faint[min(max(round(y), 0), height - 1), min(max(round(x), 0), width - 1)]
        )


def salience(contrast: Contrast, radius: float, least_energy: float) -> Salience:
    """For objects of about `radius`, the smallest of which has `least_energy` at full contrast."""
    magnitude = abs(contrast.ink).max(axis=0)
    nearby = ndimage.maximum_filter(magnitude, 2 * _RIPPLE_REACH + 1)
    level = np.maximum(_OF_NEARBY * nearby, max(_OF_ANYWHERE * nearby.max(), contrast.noise, 1e-7))
    faint = np.maximum(level, np.float32(3 * contrast.noise))
    counted = faint
    if not contrast.is_plain:  # shading that the retina has left has no edge near it
        sharp = sharpness(contrast.ink + contrast.background) > _SHARP * magnitude
        near_edge = ndimage.maximum_filter(sharp & (magnitude > 2 * faint), 2 * int(radius / 2) + 1)
        counted = np.where(near_edge, faint, np.float32(np.inf))
    first = _energy(magnitude, counted, radius)
    least = np.maximum(_LEFTOVER * first, _SMALLEST * least_energy * level[::_CELL, ::_CELL] ** 2)
    return Salience(faint, counted, first, least, radius)


def sharpness(planes: np.ndarray) -> np.ndarray:
    """``(height, width)``: how much the image changes within two pixels of each, noise aside."""
    smooth = ndimage.uniform_filter(planes, (1, 3, 3), mode="nearest")
    return ndimage.morphological_gradient(smooth, (1, 5, 5), mode="nearest").max(axis=0)


def pick_sites(energy: np.ndarray, wanted: np.ndarray, most: int, apart: float) -> list[Site]:
    """The `wanted` cells of the most `energy`, at least `apart` pixels from each other."""
    cells, free = np.flatnonzero(wanted), wanted.copy()
    energies = energy.take(cells)
    order = energies.argmax(keepdims=True) if most == 1 and len(cells) else np.argsort(-energies)
    sites: list[Site] = []
    for cell in cells[order].tolist():
        row, column = divmod(cell, free.shape[1])
        if free[row, column]:
            sites.append((row * _CELL + _CELL // 2, column * _CELL + _CELL // 2))
            if len(sites) == most:
                break
            free[cells_around(sites[-1], apart)] = False
    return sites


def cells_around(site: Site, distance: float) -> tuple[slice, ...]:
    """The cells within `distance` pixels of a site, along each axis."""
    reach = int(distance) // _CELL
    return tuple(slice(max(p // _CELL - reach, 0), max(p // _CELL + reach + 1, 0)) for p in site)


def _energy(magnitude: np.ndarray, faint: np.ndarray, radius: float) -> np.ndarray:
    excess = np.maximum(magnitude - faint, 0)
    rows, columns = (_tents(side, radius) for side in magnitude.shape)
    return np.ascontiguousarray((columns @ (rows @ excess**2).T).T)


@lru_cache(maxsize=16)
def _tents(length: int, radius: float) -> np.ndarray | sparse.csr_matrix:
    """``(cells, length)``: a triangular weighting of the pixels around each cell."""
    width = max(radius, _CELL)
    offsets = np.arange(-int(width), int(width) + 1)
    cells = np.arange(-(-length // _CELL))[:, None]
    pixels = cells * _CELL + _CELL // 2 + offsets
    inside = (pixels >= 0) & (pixels < length)
    weights, rows = np.broadcast_arrays((1 - abs(offsets) / (width + 1)).astype(np.float32), cells)
    tents = sparse.csr_matrix(
        (weights[inside], (rows[inside], pixels[inside])), (len(cells), length)
    )
    return tents if length > 512 else tents.toarray()
