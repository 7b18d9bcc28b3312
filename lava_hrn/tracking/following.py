"""One view after another: predict, ask the network, search if it doubts, and extend the map."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from lava_hrn.tracking.locating import Fix, Locator
from lava_hrn.tracking.map import Map, Page
from lava_hrn.tracking.motion import Motion
from lava_hrn.tracking.outliers import dominant_motion
from lava_hrn.tracking.poses import Offset, Placement
from lava_hrn.tracking.retina import cells_in_use
from lava_hrn.tracking.search import BOX, SMALL_BOX, boxes_around, sweep


class Kind(NamedTuple):
    """What differs between frames and packets of events, which are noisier and show fewer edges.

    Attributes:
        views: A cell of the map is the mean of this many views.
        first: The weight of the first view in that mean, in views.
        least: Below this confidence the tracker is lost. A scene that is not on the map stays below
            it at any pose.
        usual: The first value of the *usual confidence*, which is a running mean.
        stale: While the usual confidence is below this, the scene has changed since it was
            mapped, and the map gives way to new views.
        whole: Below this confidence, parts of a view may have moved by themselves.
    """

    views: float
    first: float
    least: float
    usual: float
    stale: float
    whole: float


FRAMES = Kind(views=2, first=2, least=0.4, usual=0.85, stale=0.75, whole=0.9)
EVENTS = Kind(views=12, first=1, least=0.35, usual=0.6, stale=0.6, whole=0)

#: Below this share of the usual confidence, the search goes on and the view is not painted.
_DOUBTFUL = 0.8
#: The shares of the usual confidence that an answer needs: at the expected pose, near it, and
#: anywhere on the map. A wider search has more chances of a false match.
_IN_PLACE, _NEARBY, _ANYWHERE = 0.55, 0.72, 0.84
#: By chance, a view that is not on the map reaches a confidence of about this number divided by the
#: square root of its `cells_in_use`.
_CHANCE = 10
#: How far each view moves the usual confidence, and how much of a stale map it replaces.
_ADAPTING, _FORGETTING = 0.2, 0.15
#: A view is painted only if this share of it falls on cells that are not yet full.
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
        confirmed: Whether any view has been found since the first.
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
        self.placement, self._motion = origin, Motion()
        self.lost, self.confirmed = 0, False
        self._held: Offset | None = None  # the answer that the neurons hold, if it is a good one
        self._begin_map(origin, view, window)

    def _begin_map(self, origin: Placement, view: np.ndarray, window: np.ndarray) -> None:
        self.map = Map(origin, window, self._kind.views)
        self._page = self.map.pages[0]
        self._usual = self._kind.usual  # the recent mean confidence
        self._sweep: Iterator[tuple[Page, Offset]] | None = None
        self.map.paint(self._page, origin, view, self._kind.first)

    def let_go(self) -> None:
        """Note that another run has overwritten the last answer, so the next cannot start warm."""
        self._held = None

    def look_through(self, window: np.ndarray, first: np.ndarray, afresh: bool) -> None:
        """Change the views' window, as when a logo is masked out. If the map has one page, it can
        be painted `afresh` from the `first` view.
        """
        if afresh and len(self.map.pages) == 1:
            self._begin_map(self._page.placement, first, window)
        else:
            self.map.look_through(window)

    def step(self, view: np.ndarray) -> tuple[float, bool]:
        """Follow the camera to a view. Return the confidence, and whether it was found."""
        vector = self._locator.encode(view * self.map.window)
        fix, found = self._locate(view, vector) if view.any() else (None, False)
        if not (fix and found):
            self._held, self.lost = None, self.lost + (fix is not None)
            self._motion.forget()
            return (fix.confidence if fix else 0.0), False
        held, outdated = fix.offset, None
        if fix.confidence < self._kind.whole:
            offset, held, outdated = dominant_motion(
                self._locator, self.map, view, fix, self.placement
            )
            fix = fix._replace(offset=offset)
        placement = fix.placement
        if self._held or not self.confirmed:
            self._motion.add(self.placement.offset_of(placement))
        self.placement, self._page, self._held = placement, fix.page, held
        self._usual += (_ADAPTING if self.confirmed else 1) * (fix.confidence - self._usual)
        self.lost, self.confirmed, self._sweep = 0, True, None
        if fix.confidence >= _DOUBTFUL * self._usual:
            self._extend_map(view, outdated)
        return fix.confidence, True

    def _locate(self, view: np.ndarray, vector: np.ndarray) -> tuple[Fix, bool]:
        """The network's best answer, and whether it is good enough. If so, the neurons hold it."""
        locator, (step, spread) = self._locator, self._motion.predict()
        guess = self.placement.moved(step)
        page = self.map.nearest(guess, self._page)
        expected = page.placement.offset_of(guess)
        enough = max(_DOUBTFUL * self._usual, self._kind.least)
        warm = self._held and locator.warm(vector, page, self._held, expected, spread)
        if warm and warm.confidence >= enough:
            return warm, True
        best, accepted = warm, warm if warm and self._suffices(warm, _IN_PLACE) else None
        for share, other, centres, box in self._rounds(page, expected):
            if accepted and share == _ANYWHERE and accepted.confidence >= _NEARBY * self._usual:
                break
            fix = locator.cold(vector, other, centres, box)
            best = best if best and best.confidence >= fix.confidence else fix
            is_better = not accepted or fix.confidence > accepted.confidence
            if is_better and self._suffices(fix, share, view):
                accepted = fix
            if accepted and accepted.confidence >= enough:
                break
        assert best
        if not accepted:
            return best, False
        page = self.map.nearest(accepted.placement, accepted.page)
        centre = page.placement.offset_of(accepted.placement)
        fix = locator.cold(vector, page, [centre], SMALL_BOX)
        return fix, self._suffices(fix, _IN_PLACE)

    def _suffices(self, fix: Fix, share: float, view: np.ndarray | None = None) -> bool:
        """Whether an answer has this `share` of the usual confidence.

        A view that lies partly off the map needs less, but always more than chance gives. That is
        much for a sparse `view`, since a few blobs match many scenes.
        """
        needed = share * self._usual
        lowered = needed * self.map.seen(fix.page, fix.offset) ** 0.5
        chance = 0 if view is None else _CHANCE / cells_in_use(view) ** 0.5
        return fix.confidence >= max(min(max(lowered, chance), needed), self._kind.least)

    def _rounds(
        self, page: Page, expected: Offset
    ) -> Iterator[tuple[float, Page, list[Offset], Offset]]:
        """Batches of cold runs, from near the expected pose to far from it. Each comes with the
        share of the usual confidence that its answer needs.
        """
        if not self._held:
            yield _NEARBY, page, [expected], SMALL_BOX
        for centres in boxes_around(expected):
            yield _ANYWHERE if self.lost else _NEARBY, page, centres, BOX
        for other, centres in self._next_boxes():
            yield _ANYWHERE, other, centres, BOX

    def _next_boxes(self) -> Iterator[tuple[Page, list[Offset]]]:
        """The next boxes of the sweep, as many as one view may spend, in batches by page."""
        self._sweep = self._sweep or sweep(self.map, self.placement, self._seed)
        for first in range(0, self._search, _BATCH):
            boxes = list(islice(self._sweep, min(_BATCH, self._search - first)))
            boxes.sort(key=lambda box: self.map.pages.index(box[0]))
            for other, group in groupby(boxes, key=lambda box: box[0]):
                yield other, [centre for _, centre in group]

    def _extend_map(self, view: np.ndarray, outdated: np.ndarray | None) -> None:
        self._page = page = self.map.page_for(self.placement, self._page)
        if outdated is not None:
            self.map.paint(page, self.placement, view, forget=outdated)
        elif self._usual < self._kind.stale:
            self.map.paint(page, self.placement, view, forget=_FORGETTING)
        elif self.map.room(page, page.placement.offset_of(self.placement)) > _WORTH_PAINTING:
            self.map.paint(page, self.placement, view)
