"""Parts of a view that do not move with the rest: things that move, and things that are near.

They pull the network's answer aside, so it is asked again, on a view in which they cannot.
"""

import math

import numpy as np
from scipy import fft, ndimage

from lava_hrn.tracking.locating import Fix, Locator
from lava_hrn.tracking.map import Map
from lava_hrn.tracking.poses import Offset, Placement

#: Errors are averaged over this many cells, and divided by the energy there plus the second number.
_NEIGHBOURHOOD, _FLOOR = 1.5, 0.05
#: A cell begins to be an outlier at this error, and is wholly one at twice as much.
_OUTLYING = 0.1
#: Errors below this are noise.
_NOISE = 0.01
#: Outliers matter from this share of a view's energy on.
_MANY = 0.15
#: Parallax is looked for at speeds between these, in cells a step. Faster motion is too blurred.
_SLIDING, _BLURRING = 0.2, 2.5
#: There is parallax if shifting patches of this radius along the direction of motion would explain
#: this share of the view's energy.
_PATCH, _PARALLAX = 2.5, 0.04
#: A view with parallax is smeared over this many cells, which must exceed the parallax.
_SMEAR = 8


class Comparison:
    """A view beside what the map shows at some placement.

    Attributes:
        expected: What the map shows.
        outliers: For each cell, from 0 to 1, how far it disagrees with that.
        share: That of the outliers in the energy.
        cost: The mean logarithm of the errors. It is least where most cells fit exactly, however
            badly the others do.
    """

    def __init__(self, view: np.ndarray, map_: Map, fix: Fix, placement: Placement) -> None:
        self.expected, known = map_.expected(fix.page, placement)
        squares = np.array([(view - self.expected) ** 2, view**2 + self.expected**2]) / 2
        errors, energy = ndimage.gaussian_filter(squares, (0, _NEIGHBOURHOOD, _NEIGHBOURHOOD))
        errors, is_known = errors / (energy + _FLOOR), known > 0.9
        self.outliers = np.clip(errors / _OUTLYING - 1, 0, 1) * is_known
        self.share = np.vdot(self.outliers * map_.window, energy) / np.vdot(map_.window, energy)
        weights = map_.window * is_known
        self.cost = np.vdot(np.log(errors + _NOISE), weights) / (weights.sum() + 1e-20)
        self._view, self._energy, self._weights = view, energy, weights

    def parallax(self, way: complex) -> float:
        """The share of the energy that local shifts in the direction `way` would explain.

        It is near 0 where the map is only blurred or lit otherwise, since no shift mends that.
        """
        down, across = np.gradient((self._view + self.expected) / 2)
        slopes = across * way.real + down * way.imag
        products = np.array([self._view - self.expected, slopes]) * slopes
        shared, steepness = ndimage.gaussian_filter(products, (0, _PATCH, _PATCH))
        inner = ndimage.minimum_filter(self._weights, 2 * round(_PATCH) + 1)
        explained = np.vdot(inner, shared**2 / (steepness + _NOISE / 10))
        return float(explained / (np.vdot(inner, self._energy) + 1e-20))


def dominant_motion(
    locator: Locator, map_: Map, view: np.ndarray, fix: Fix, last: Placement
) -> tuple[Offset, Offset, np.ndarray | None]:
    """Correct the network's last answer so that it follows most of the view, and not the outliers.
    The view before was at `last`.

    Returns:
        How most of the view lies on the page; the answer that the neurons hold now; and, if the
        camera slides, the cells in which the map has gone out of date.
    """
    step, held = last.offset_of(fix.placement).centre, fix.offset
    if abs(step) > _BLURRING or (found := Comparison(view, map_, fix, fix.placement)).share < _MANY:
        return held, held, None
    still = Comparison(view, map_, fix, last)
    if still.cost < found.cost:  # outliers are missing evidence, which the map fills in
        filled = view + still.outliers * (still.expected - view)
        held = locator.settle(locator.encode(filled * map_.window), fix.page, held)
        return held, held, None
    if abs(step) < _SLIDING or found.parallax(way := step / abs(step)) < _PARALLAX:
        return held, held, None

    # Near things move farther than far ones, but the same way. Edges that run along that way
    # therefore tell the turn, the zoom and the shift across it, whatever their depth.
    vector = locator.encode(_smeared(view * map_.window, way) * map_.window)
    for _ in range(2):
        held = locator.settle(vector, fix.page, held)
    way *= complex(math.cos(held.angle), math.sin(held.angle))
    centre = held.centre + way * ((fix.offset.centre - held.centre) / way).real
    return held._replace(x=centre.real, y=centre.imag), held, found.outliers


def _smeared(view: np.ndarray, way: complex) -> np.ndarray:
    down, across = fft.fftfreq(len(view))[:, None], fft.rfftfreq(len(view))
    along = math.tau * (across * way.real + down * way.imag)
    gains = np.exp(-((_SMEAR * along) ** 2) / 2).astype(np.float32)
    return np.asarray(fft.irfft2(fft.rfft2(view) * gains, view.shape))
