"""Where to look next: the places with the most unexplained ink."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse

from lava_hrn.scenes.retina import Contrast

#: Ink is mapped in cells of this many pixels.
_CELL = 3
#: Ink is too faint to count below this share of the strongest anywhere, which is a few grey levels.
_OF_ANYWHERE = 0.012
#: Nor does it count below a share of the strongest nearby: this many times the ripples that JPEG
#: has left there, within these bounds. "Nearby" is the size of its colour blocks, in cells.
_RIPPLES, _OF_NEARBY, _RIPPLE_REACH = 5, (0.08, 0.25), 5
#: Nor below this many standard deviations of the noise, once pixels are averaged 3 × 3.
_NOISE = 2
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
        noise: The image's.
    """

    faint: np.ndarray
    counted: np.ndarray
    first: np.ndarray
    least: np.ndarray
    radius: float
    noise: float

    def magnitude(self, ink: np.ndarray) -> np.ndarray:
        """``(height, width)``: the contrast in its strongest channel, with any noise smoothed."""
        return _magnitude(ink, self.noise)

    def energy(self, ink: np.ndarray) -> np.ndarray:
        """By cell, the energy of a residual."""
        return _energy(self.magnitude(ink), self.counted, self.radius)

    def faint_at(self, y: float, x: float) -> float:
        """`faint` at the nearest pixel."""
        height, width = self.faint.shape
        return float(
            self.faint[min(max(round(y), 0), height - 1), min(max(round(x), 0), width - 1)]
        )


def salience(contrast: Contrast, radius: float, least_energy: float) -> Salience:
    """For objects of about `radius`, the smallest of which has `least_energy` at full contrast."""
    magnitude = _magnitude(contrast.ink, contrast.noise)
    height, width = magnitude.shape
    nearby = np.maximum.reduceat(magnitude, np.arange(0, height, _CELL))
    nearby = np.maximum.reduceat(nearby, np.arange(0, width, _CELL), axis=1)
    nearby = ndimage.maximum_filter(nearby, 2 * _RIPPLE_REACH + 1)
    share = min(
        max(_RIPPLES * _ripples(magnitude[::_CELL, ::_CELL], nearby), _OF_NEARBY[0]), _OF_NEARBY[1]
    )
    level = np.maximum(
        share * nearby, max(_OF_ANYWHERE * nearby.max(), _NOISE * contrast.noise, 1e-7)
    )
    counted = faint = level.repeat(_CELL, 0)[:height].repeat(_CELL, 1)[:, :width]
    if not contrast.is_plain:  # shading that the retina has left has no edge near it
        sharp = sharpness(contrast.ink + contrast.background) > _SHARP * magnitude
        near_edge = ndimage.maximum_filter(sharp & (magnitude > faint), 2 * int(radius / 2) + 1)
        counted = np.where(near_edge, faint, np.float32(np.inf))
    first = _energy(magnitude, counted, radius)
    least = np.maximum(_LEFTOVER * first, _SMALLEST * least_energy * level**2)
    return Salience(faint, counted, first, least, radius, contrast.noise)


def _magnitude(ink: np.ndarray, noise: float) -> np.ndarray:
    return abs(ndimage.uniform_filter(ink, (1, 3, 3)) if noise else ink).max(axis=0)


def _ripples(magnitude: np.ndarray, nearby: np.ndarray) -> float:
    """The typical contrast of the background beside strong ink, as a share of that ink's."""
    beside = (nearby > nearby.max() / 2) & (magnitude < nearby / 4)
    shares = np.sort(magnitude[beside] / nearby[beside])
    return float(shares[len(shares) * 4 // 5]) if len(shares) else 0.0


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
