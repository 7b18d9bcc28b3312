"""The map: overlapping pages, on which views are painted where the network has placed them."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from lava_hrn.tracking.camera import cell_grid
from lava_hrn.tracking.network import PAGE_SIDE
from lava_hrn.tracking.poses import Offset, OnPlane, Placement

#: A page is used for views within this many cells of its centre, and within this logarithm of its
#: scale. They then fit on it, and a sphere is nearly flat across it.
PAGE_REACH, _ZOOM_REACH = 14, 0.12
#: About 24 MB. Beyond this, the page that has gone unused for longest is forgotten.
_MOST_PAGES = 256
#: A new page is first filled from this many pages, the most recently used. An older page may be as
#: near, but after a loop it is offset by the drift.
_NEIGHBOURS = 3
#: A view that is within this of its page's scale is painted at that scale. The network reads scales
#: about 0.2% too small, which over a long pan would add up.
_SAME_SCALE = 0.015
_MOST_MOSAIC_SIDE = 700
_CELLS = cell_grid(PAGE_SIDE)


class Page:
    """A square of the map, small enough for the network to hold.

    Attributes:
        placement: Where it lies in the world.
        weight: ``(PAGE_SIDE, PAGE_SIDE)``: how many views have been painted on each cell.
        picture: Their mean, fading where there was less than one. It is replaced, never changed.
        used: When it was last in use, as a count.
    """

    def __init__(self, placement: Placement) -> None:
        self.placement, self.used = placement, 0
        self.weight, self.picture, self._total = np.zeros((3, PAGE_SIDE, PAGE_SIDE), np.float32)

    def distance(self, placement: Placement) -> float:
        """How far a camera is from it, scaled so that 1 is the limit for using this page."""
        offset = self.placement.offset_of(placement)
        return max(abs(offset.centre) / PAGE_REACH, abs(offset.scale) / _ZOOM_REACH)

    def add(self, picture: np.ndarray, weight: np.ndarray, full: float) -> None:
        """Average `picture` in, until a cell's weight is `full`. It then stays as it is."""
        added = np.minimum(weight, np.maximum(full - self.weight, 0))
        self._total, self.weight = self._total + added * picture, self.weight + added
        self.picture = self._total / np.maximum(self.weight, 1)

    def fade(self, share: np.ndarray) -> None:
        """Forget this share of each cell, which makes room for later views."""
        self._total, self.weight = self._total * (1 - share), self.weight * (1 - share)


class Map:
    """What the camera has seen. It grows with the ground that is covered, not with time.

    A cell keeps the mean of the first views that showed it, so errors do not add up while the
    camera stays on known ground.

    Args:
        origin: The placement of the first view, and of the first page.
        window: That of every view; see `Retina`.
        full: How many views make up a cell.

    Attributes:
        pages: The first of them is never forgotten.
    """

    def __init__(self, origin: Placement, window: np.ndarray, full: float) -> None:
        self.pages, self._full, self._uses = [Page(origin)], full, 0
        self.look_through(window)

    def look_through(self, window: np.ndarray) -> None:
        """Take the views from now on to have this `window`."""
        some = np.s_[3::5, 3::5] if (window[3::5, 3::5] > 0).sum() > 20 else np.s_[:]
        self.window, self._probes = window, cell_grid(len(window))[some][window[some] > 0]

    def nearest(self, placement: Placement, current: Page) -> Page:
        """The page to use for a camera. The `current` one is kept while it is within reach."""
        if current.distance(placement) > 1:
            current = min(self.pages, key=lambda page: page.distance(placement))
        self._uses += 1
        current.used = self._uses
        return current

    def page_for(self, placement: Placement, current: Page) -> Page:
        """As `nearest`, but a new page is made if none is within reach."""
        nearest = self.nearest(placement, current)
        if nearest.distance(placement) <= 1:
            return nearest
        # Shift by whole cells and keep the scale if possible, so that copying does not blur.
        x, y, _, scale = nearest.placement.offset_of(placement)
        offset = Offset(round(x), round(y), 0, scale if abs(scale) > _ZOOM_REACH / 2 else 0)
        page = Page(nearest.placement.moved(offset))
        for old in sorted(self.pages, key=lambda old: -old.used)[:_NEIGHBOURS]:
            points = page.placement.carry(_CELLS, old.placement)
            page.add(sample(old.picture, points), sample(old.weight, points), self._full)
        if len(self.pages) == _MOST_PAGES:
            self.pages.remove(min(self.pages[1:], key=lambda old: old.used))
        page.used = self._uses
        self.pages.append(page)
        return page

    def seen(self, page: Page, offset: Offset) -> float:
        """About what share of a view at `offset` the page shows."""
        return float(np.minimum(self._weights(page, offset), 1).sum()) / len(self._probes)

    def room(self, page: Page, offset: Offset) -> float:
        """About what share of a view at `offset` falls on cells that are not yet full."""
        missing = self._full - self._weights(page, offset)
        return float(missing.sum()) / (self._full * len(self._probes))

    def paint(
        self,
        page: Page,
        placement: Placement,
        view: np.ndarray,
        weight: float = 1,
        forget: float | np.ndarray = 0,
    ) -> None:
        """Add a view, with the `weight` of so many, after forgetting a share of what it covers.

        That share is one number, or one for each cell of the view.
        """
        if abs(scale := page.placement.offset_of(placement).scale) < _SAME_SCALE:
            placement = placement.moved(Offset(scale=-scale))
        points = page.placement.carry(_CELLS, placement)
        window = sample(self.window, points)
        page.fade(sample(forget * self.window, points) if np.ndim(forget) else forget * window)
        page.add(sample(view, points), weight * window, self._full)

    def expected(self, page: Page, placement: Placement) -> tuple[np.ndarray, np.ndarray]:
        """The view that a page shows at a placement, and how far it knows each cell, up to 1."""
        points = placement.carry(cell_grid(len(self.window)), page.placement)
        return sample(page.picture, points), np.minimum(sample(page.weight, points), 1)

    def mosaic(self, origin: Placement) -> tuple[np.ndarray, tuple[float, float, float, float]]:
        """All pages in one picture, with NaN where nothing was seen, and its left, right, bottom
        and top edges in cells from the centre of the view at `origin`.
        """
        rims = np.array([p.placement.carry(_CELLS[::8, ::8], origin) for p in self.pages])
        low, high = (np.array([f(rims.real), f(rims.imag)]) for f in (np.min, np.max))
        low, high = low - 8, high + 8
        step = max(float((high - low).max()) / _MOST_MOSAIC_SIDE, 0.5)
        columns, rows = (
            np.arange(first, last, step) for first, last in zip(low, high, strict=True)
        )
        points = columns + 1j * rows[:, None]
        total, weights = np.zeros((2, *points.shape))
        for page, rim in zip(self.pages, rims, strict=True):
            near = abs(points - rim.mean()) <= 1.3 * abs(rim - rim.mean()).max()
            on_page = origin.carry(points[near], page.placement)
            weight = sample(page.weight, on_page)
            total[near] += weight * sample(page.picture, on_page)
            weights[near] += weight
        picture = np.where(weights > 0.5, total / np.maximum(weights, 0.5), math.nan)
        return picture, (columns[0], columns[-1], rows[-1], rows[0])

    def _weights(self, page: Page, offset: Offset) -> np.ndarray:
        """The page's weights at a grid of points across a view, where those lie on the page."""
        unit = OnPlane().moved(offset).unit
        points = self._probes * unit + (offset.centre + (1 + 1j) * (PAGE_SIDE // 2 + 0.5))
        x, y = points.real.astype(int), points.imag.astype(int)
        on_page = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < PAGE_SIDE)
        return page.weight[y[on_page], x[on_page]]


def sample(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A square picture at points x + iy from its middle cell, and 0 beyond it."""
    middle = len(picture) // 2
    return ndimage.map_coordinates(picture, [points.imag + middle, points.real + middle], order=1)
