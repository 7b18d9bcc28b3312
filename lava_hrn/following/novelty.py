"""Where the finder should look for new objects: at what is unexplained, and has changed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.regions import NEIGHBOURS
from lava_hrn.scenes.retina import local_contrast, shrink, strongest_nearby

#: A thing that is searched in vain waits four times as many frames each time, up to so many.
_LONGEST_WAIT = 32
#: A difference counts from so many times the clutter: the ink at this quantile of the free cells.
_OVER_CLUTTER, _CLUTTER = 2.5, 0.75
#: The background is estimated again if this share of the cells has changed.
_MOVED = 0.05
#: One that has grown by this factor counts as new.
_GROWN = 1.5
#: A thing that the border cuts first waits for so many frames, as it may be coming in.
_COMING_IN = 6


@dataclass
class Thing:
    """Something that no track explains.

    Attributes:
        box: Its (left, top, right, bottom) in the image.
        is_cut: It touches the image's border.
        area: Its cells, when it was first seen.
        tries: The searches so far, and the frames to `wait` for the next.
    """

    box: np.ndarray
    is_cut: bool
    area: int
    tries: int = 0
    wait: int = 0


class Novelty:
    """Watches a stream on a coarse grid.

    Args:
        cell: The side of a cell, in pixels.
        reach: The radius of the largest object, in pixels.
        least_area: The pixels that a thing must have.
        as_ink: Objects stand out from their background, as shapes do.
        faintest: No smaller difference counts.

    Attributes:
        least: The smallest difference that counts at present.
    """

    def __init__(
        self, cell: int, reach: float, least_area: float, as_ink: bool, faintest: float
    ) -> None:
        self.cell, self._reach, self._as_ink = cell, reach, as_ink
        self._least = max(least_area / cell**2, 1)
        self._seen: np.ndarray | None = None  # as each cell was when it was last searched
        self._things: list[Thing] = []
        self.least, self._faintest, self._background = faintest, faintest, np.zeros(1)

    def forget(self, x: float, y: float) -> None:
        """Take a place as changed."""
        if self._seen is not None:
            Patch(self._seen, 0, 0, self.cell).around(x, y, self._reach).values[:] = np.inf

    def solved(self, x: float, y: float) -> None:
        """Note that an object was found at a place, so that the search there was not in vain."""
        self._things = [
            t for t in self._things if not ((t.box[:2] <= (x, y)) & ((x, y) <= t.box[2:])).all()
        ]

    def things(self, image: np.ndarray, explained: np.ndarray) -> list[Thing]:
        """Those that are due for a search, given flags for the `explained` cells."""
        cells = shrink(image.transpose(2, 0, 1), self.cell, "edge")
        is_first = self._seen is None
        if self._seen is None:
            self._seen = np.full(cells.shape, np.inf, np.float32)
        changed = (abs(cells - self._seen).max(axis=0) > self.least) & ~explained
        if np.count_nonzero(changed) < self._least:
            self._things = []
            return []
        marked = changed
        if self._as_ink:
            if np.count_nonzero(changed) > _MOVED * changed.size:
                self._adapt(cells, explained)
            ink = abs(cells - self._background).max(axis=0)
            marked = (ink > self.least) & ~explained
        labels, _ = ndimage.label(strongest_nearby(marked, 1), NEIGHBOURS)
        inner = labels * marked
        cut = {*inner[[0, -1]].ravel().tolist(), *inner[:, [0, -1]].ravel().tolist()}
        known, self._things, settled = self._things, [], ~explained
        for number, box in enumerate(ndimage.find_objects(labels), start=1):
            own = labels[box] == number
            if (area := np.count_nonzero(own & marked[box] & changed[box])) >= self._least:
                self._things.append(thing := self._thing(box, number in cut, area, known))
                settled[box] &= ~own | (thing.wait <= 0 or is_first)
        self._seen[:, settled] = cells[:, settled]
        due = [thing for thing in self._things if thing.wait <= 0]
        for thing in due:
            thing.tries += 1
            thing.wait = min(
                4 ** (thing.tries - 1) * (2 * _COMING_IN if thing.is_cut else 1), _LONGEST_WAIT
            )
        return due

    def _adapt(self, cells: np.ndarray, explained: np.ndarray) -> None:
        contrast = local_contrast(cells, self._reach / self.cell)
        self._background, ink = contrast.background, abs(contrast.ink).max(axis=0)
        clutter = _OVER_CLUTTER * float(np.quantile(ink[~explained], _CLUTTER))
        self.least = max(min(clutter, ink.max() / 2), self._faintest)

    def _thing(self, box: tuple[slice, ...], is_cut: bool, area: int, known: list[Thing]) -> Thing:
        """It goes on from the one nearby in the last frame, unless much more of it shows now."""
        rows, columns = box
        corners = self.cell * np.array([columns.start, rows.start, columns.stop, rows.stop])
        for old in known:
            is_alike = old.is_cut == is_cut and (is_cut or area < _GROWN * old.area)
            if is_alike and math.dist(old.box, corners) < 2 * self._reach:
                return Thing(corners, is_cut, old.area, old.tries, old.wait - 1)
        return Thing(corners, is_cut, area, wait=_COMING_IN * is_cut)
