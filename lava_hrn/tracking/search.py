"""Where cold runs look, when a warm one has not found the view."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from lava_hrn.tracking.map import PAGE_REACH, Map, Page
from lava_hrn.tracking.poses import Offset, Placement

#: A cold run is confined to a box of poses that reaches this far to each side of its centre. In a
#: larger one, the superposition of the poses is too blurred to show the way.
BOX = Offset(12, 12, 0.4, 0.07)
#: A last run, in this box, makes sure that an answer was not held back by the edge of its own.
SMALL_BOX = Offset(3, 3, 0.12, 0.07)
_SECTORS = 12


def boxes_around(centre: Offset) -> Iterator[list[Offset]]:
    """The centres of the boxes to try first: three angles at that place, then at four beside it."""
    for places in ([0j], [1, -1, 1j, -1j]):
        yield [
            Offset(centre.x + BOX.x * place.real, centre.y + BOX.y * place.imag, *turned)
            for place in map(complex, places)
            for turned in ((centre.angle + n * BOX.angle, centre.scale) for n in (0, -1, 1))
        ]


def sweep(map_: Map, last: Placement, seed: int) -> Iterator[tuple[Page, Offset]]:
    """Boxes all over the map and at every angle, the nearest to `last` first, without end.

    In each further round they are moved at random, so that a view that one round misses is not
    missed for good.
    """
    places = [(page, place) for page in map_.pages for place in _places(map_, page)]
    boxes = []
    for page, place in places:
        seen = page.placement.offset_of(last)
        scale = seen.scale if page.distance(last) <= 1 else 0
        for sector in range(1 - _SECTORS // 2, 1 + _SECTORS // 2):
            turn = sector * math.tau / _SECTORS
            distance = abs(place - seen.centre) / BOX.x + abs(turn) / BOX.angle
            boxes.append((distance, page, Offset(place.real, place.imag, seen.angle + turn, scale)))
    boxes.sort(key=lambda box: box[0])
    rng, moved = np.random.default_rng(seed), np.zeros(4)
    while True:
        yield from ((page, Offset(*(centre + moved))) for _, page, centre in boxes)
        moved = rng.uniform(-0.6, 0.6, 4) * BOX


def _places(map_: Map, page: Page) -> Iterator[complex]:
    """A page's centre, and those of the eight places around it where no other page is."""
    others = [p for p in map_.pages if p is not page and p.distance(page.placement) < 2]
    for x, y in itertools.product((0, -PAGE_REACH, PAGE_REACH), repeat=2):
        place = page.placement.moved(Offset(x, y))
        if x == y == 0 or all(other.distance(place) > 0.5 for other in others):
            yield complex(x, y)
