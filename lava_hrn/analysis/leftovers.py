"""What no object explains, and the sentences of `Analysis.warnings` that say so."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import CLEAR, Candidate
from lava_hrn.analysis.ink_network import InkNetwork
from lava_hrn.analysis.ink_search import InkSearch
from lava_hrn.analysis.patches import Patch, zoomed
from lava_hrn.analysis.poses import scale_of
from lava_hrn.analysis.regions import Ink, Region
from lava_hrn.analysis.selecting import footprints
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.retina import Contrast, plain_contrast, strongest_nearby, to_planes

MOST_LISTED = 3
#: Things are counted up to this many.
_MOST_COUNTED = 100
#: No range of scales is wider than this.
_WIDEST_SCALE = 4
#: A candidate is a near miss from this share of what it needed.
_NEARLY = 0.8


class Thing(NamedTuple):
    """A region of some `ink`, and the (x, y) of its middle in the image."""

    ink: np.ndarray
    region: Region
    x: float
    y: float

    def __str__(self) -> str:
        return _spelled(self.x, self.y)


def unexplained_ink(
    search: InkSearch, appearances: Appearances, objects: Sequence[Candidate]
) -> Patch | None:
    """Flags for the pixels of ink that are left beside the objects, and for those of objects that
    neither the network nor the score is sure of. None if there are none.
    """
    left = search.residual.left
    doubtful = [each for each in objects if each.in_doubt]
    if not (search.unexplained or doubtful):
        return None
    taken, flags = (footprints(appearances, some, left) for some in (objects, doubtful))
    if search.gave_up:
        flags |= search.residual.inked & ~taken
    elif regions := list(search.regions_left(taken)):
        flags |= np.isin(regions[0].labels, [region.number for region in regions])
    return left._replace(values=flags[None]) if flags.any() else None


def unexplained_places(
    search: InkSearch, appearances: Appearances, objects: Sequence[Candidate]
) -> list[Thing]:
    """The unexplained regions of ink, the largest first.

    Some things are so large that the retina took them for background. They are listed too, unless
    they reach the border, as a sidebar does.
    """
    ink, zoom = search.residual.ink, search.residual.left.zoom
    if ink.contrast.is_plain and not search.unexplained:
        return []
    taken = footprints(appearances, objects, search.residual.left)
    found = []
    if not (ink.contrast.is_plain or search.gave_up):
        plain = plain_contrast(ink.contrast.background)
        whole = Ink(
            Contrast(plain.ink + ink.contrast.ink, np.array(plain.background), ink.contrast.noise)
        )
        large = abs(plain.ink).max(axis=0) > whole.floor
        for region in list(whole.regions(whole.strength > whole.floor, search.least_area)):
            spans = zip(region.box, taken.shape, strict=True)
            inner = all(span.start > 0 and span.stop < side for span, side in spans)
            fresh = large[region.box] & ~taken[region.box]
            if inner and fresh[region.mask].sum() > search.least_area:
                found.append((whole.amount, region))
                taken[region.box] |= region.mask
    found += [(ink.amount, region) for region in islice(search.regions_left(taken), _MOST_COUNTED)]
    return [
        Thing(amount, region, *(zoomed(value, zoom) for value in region.middle))
        for amount, region in sorted(found, key=lambda pair: -pair[1].area)
    ]


def unexplained(things: Sequence[Thing]) -> list[str]:
    """The warning of things that are no template, if there are any."""
    listed = ", ".join(map(str, things[:MOST_LISTED]))
    if len(things) <= 1:
        return [f"Something at {listed} is left unexplained."] * len(things)
    where = "at" if len(things) <= MOST_LISTED else "the largest at"
    count = len(things) if len(things) < _MOST_COUNTED else "Many"
    return [f"{count} things are left unexplained, {where} {listed}."]


def mostly_hidden(places: Sequence[tuple[float, float]]) -> list[str]:
    """The warning of things of which too little shows, if there are any."""
    listed = ", ".join(_spelled(*place) for place in places[:MOST_LISTED])
    more = " and elsewhere" * (len(places) > MOST_LISTED)
    return [f"Too little shows of something at {listed}{more} to tell what it is."] * bool(places)


def at_other_sizes(
    search: InkSearch, thing: Thing, net: InkNetwork
) -> Iterator[tuple[float, np.ndarray]]:
    """An unexplained thing, resized to match each template that it may be, with the factor of each.
    These show whether it is an object beyond the range of scales.
    """
    box = thing.region.widened(2)
    amount = thing.ink[:, box[0], box[1]] * strongest_nearby(
        thing.region.labels[box] == thing.region.number
    )
    radius, fullness = _extent(amount.max(axis=0))
    radii, fullnesses = np.transpose([_extent(ink) for ink in net.shapes.values()])
    unlike = abs(np.log(fullnesses / fullness))
    for shape in np.argsort(unlike)[:2]:
        zoom = radius / radii[shape]
        if _is_beyond(zoom, net.max_scale):
            padded = np.pad(np.moveaxis(amount, 0, 2), [(thing.region.side,) * 2] * 2 + [(0, 0)])
            yield zoom, np.moveaxis(to_planes(padded, zoom / net.zoom), 0, 2)


def other_scale(
    thing: Thing, found: Sequence[Candidate], zoom: float, appearances: Appearances, model: str
) -> list[str]:
    """A warning that advises a wider range, if the resized thing was one clear object."""
    if len(found) != 1 or found[0].score < CLEAR:
        return []
    name, scale = appearances.templates.names[found[0].template], zoom * scale_of(found[0].pose)
    wanted = min(math.ceil(11 * max(scale, 1 / scale)) / 10, _WIDEST_SCALE)
    flags = "--model rigid " * (model == "translation") + f"--max-scale {wanted:g}"
    advice = f"The thing at {thing} is {name!r} at scale {scale:.2f}; {flags} would find it."
    return [advice] * _is_beyond(scale, appearances.limits.max_scale)


def near_miss(
    rejected: Sequence[Candidate],
    objects: Sequence[Candidate],
    appearances: Appearances,
    settings: Settings,
) -> list[str]:
    """The warning of the best candidate that was nearly good enough, away from all objects."""
    measure, least = "confidence", settings.min_confidence
    if settings.verify or least is None:
        measure, least = "score", settings.min_score
    for candidate in sorted(rejected, key=lambda each: -getattr(each, measure)):
        value, radius = getattr(candidate, measure), appearances.templates.radii[candidate.template]
        apart = all(math.dist(candidate.place, each.place) > radius / 2 for each in objects)
        if apart and _NEARLY * least <= value < least:
            name = appearances.templates.names[candidate.template]
            return [
                f"Something at {_spelled(*candidate.place)} is left unexplained: it resembles "
                f"{name!r}, but its {measure} of {math.floor(100 * value) / 100:.2f} is below "
                f"{least:.2f}."
            ]
    return []


def _extent(ink: np.ndarray) -> tuple[float, float]:
    """The radius of gyration of 2-D ink, and its *fullness*: its area over that radius squared."""
    places, weights = np.indices(ink.shape).reshape(2, -1), ink.ravel()
    spread = np.trace(np.cov(places, aweights=weights, bias=True)) + 1 / 6
    return float(np.sqrt(spread)), float(weights.sum() / weights.max() / spread)


def _is_beyond(scale: float, max_scale: float) -> bool:
    """Whether a scale is clearly outside the range, but not outside every range."""
    return bool(1.05 * max_scale < max(scale, 1 / scale) <= _WIDEST_SCALE)


def _spelled(x: float, y: float) -> str:
    return f"({x:.0f}, {y:.0f})"
