"""One view after another: predict, ask the network, search if it doubts, and extend the map."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from lava_hrn.tracking.locating import Fix, Locator
from lava_hrn.tracking.map import Map, Page
from lava_hrn.tracking.motion import Motion
from lava_hrn.tracking.poses import Offset, Placement
from lava_hrn.tracking.search import BOX, SMALL_BOX, boxes_around, sweep


class Kind(NamedTuple):
    """What differs between frames and packets of events, which are noisier and show fewer edges.

    Attributes:
        views: How many make up a cell of the map.
        first: How many of those the first view counts for.
        least: Below this confidence the tracker is lost. A strange scene has less, at any pose.
        stale: While the usual confidence is below this, the scene has changed since it was
            mapped, and the map gives way to new views.
    """

    views: float
    first: float
    least: float
    stale: float


FRAMES = Kind(views=2, first=2, least=0.4, stale=0.7)
EVENTS = Kind(views=12, first=1, least=0.35, stale=0.6)

#: As shares of the usual confidence: below the first the network searches, and no view is painted;
#: below the second it is lost. Below the third the search covers the whole map, and a tracker that
#: is lost stays so, since the best of many runs may be that good by chance.
_DOUBTFUL, _LOST, _FOUND = 0.8, 0.55, 0.65
#: An answer from farther away must be this many times as confident.
_CLEARLY = 1.05
#: How far each view moves the usual confidence, and how much of a stale map it replaces.
_ADAPTING, _FORGETTING = 0.1, 0.15
#: A view is painted if the map has room for this share of it.
_WORTH_PAINTING = 0.03

#: The boxes of a sweep that are tried together.
_BATCH = 32


class Follower:
    """The state of one stream, from its first view on.

    Args:
        locator: The network.
        kind: `FRAMES` or `EVENTS`.
        origin, view, window: The first view; see `Retina`.
        search: The most cold runs to spend on sweeping the map for one view.
        seed: For that sweep.

    Attributes:
        map: What has been seen.
        placement: That of the last view that was found.
        lost: For how many views that were not blank it has been lost.
        usual: The recent mean confidence; 0 until a second view has been found.
    """

    def __init__(
        self,
        locator: Locator,
        kind: Kind,
        origin: Placement,
        view: np.ndarray,
        window: np.ndarray,
        search: int,
        seed: int,
    ) -> None:
        self._locator, self._kind, self._search, self._seed = locator, kind, search, seed
        self.map, self.placement = Map(origin, window, kind.views), origin
        self.lost, self.usual = 0, 0.0
        self._page, self._motion = self.map.pages[0], Motion()
        self._held: Offset | None = None  # the answer that the neurons hold, if it is a good one
        self._sweep: Iterator[tuple[Page, Offset]] | None = None
        self.map.paint(self._page, origin, view, kind.first)

    def step(self, view: np.ndarray, vector: np.ndarray) -> tuple[float, bool]:
        """Follow the camera to a view. Return the confidence, and whether it was found."""
        needed = max(self._kind.least, (_FOUND if self.lost else _LOST) * self.usual)
        fix = self._locate(vector, needed) if view.any() else None
        if fix is None or fix.confidence < needed:
            self._held, self.lost = None, self.lost + (fix is not None)
            self._motion.forget()
            return (fix.confidence if fix else 0.0), False
        placement = fix.placement
        if self._held is not None or not self.usual:
            self._motion.add(self.placement.offset_of(placement))
        self.placement, self._page, self._held = placement, fix.page, fix.offset
        self.lost, self._sweep = 0, None
        self.usual += (_ADAPTING if self.usual else 1) * (fix.confidence - self.usual)
        if fix.confidence >= _DOUBTFUL * self.usual:
            self._extend_map(view)
        return fix.confidence, True

    def _locate(self, vector: np.ndarray, needed: float) -> Fix:
        step, spread = self._motion.predict()
        guess = self.placement.moved(step)
        page = self.map.nearest(guess, self._page)
        expected = page.placement.offset_of(guess)
        enough = max(needed, _DOUBTFUL * (self.usual or self._kind.stale))
        fix = self._held and self._locator.warm(vector, page, self._held, expected, spread)
        if fix and fix.confidence >= enough:
            return fix
        for centres in boxes_around(expected):
            fix = _better(fix, self._locator.cold(vector, page, centres, BOX))
            if fix.confidence >= enough:
                break
        assert fix
        if fix.confidence < max(needed, _FOUND * self.usual):
            for other, centres in self._next_boxes():
                fix = _better(fix, self._locator.cold(vector, other, centres, BOX))
                if fix.confidence >= enough:
                    break
        page = self.map.nearest(fix.placement, fix.page)
        centre = page.placement.offset_of(fix.placement)
        return self._locator.cold(vector, page, [centre], SMALL_BOX)

    def _next_boxes(self) -> Iterator[tuple[Page, list[Offset]]]:
        """This view's share of the sweep over the whole map, in batches for one page each."""
        self._sweep = self._sweep or sweep(self.map, self.placement, self._seed)
        for first in range(0, self._search, _BATCH):
            boxes = list(islice(self._sweep, min(_BATCH, self._search - first)))
            boxes.sort(key=lambda box: self.map.pages.index(box[0]))
            for other, group in groupby(boxes, key=lambda box: box[0]):
                yield other, [centre for _, centre in group]

    def _extend_map(self, view: np.ndarray) -> None:
        self._page = page = self.map.page_for(self.placement, self._page)
        if self.usual < self._kind.stale:
            self.map.paint(page, self.placement, view, forget=_FORGETTING)
        elif self.map.room(page, self.placement) > _WORTH_PAINTING:
            self.map.paint(page, self.placement, view)


def _better(fix: Fix | None, other: Fix) -> Fix:
    """The search goes from near to far, so the earlier of two like answers is the likelier."""
    return fix if fix and other.confidence < _CLEARLY * fix.confidence else other
