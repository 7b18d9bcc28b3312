"""Selection: non-maximum suppression among candidates that explain the same edges."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.neighbours import within
from lava_hrn.analysis.patches import Patch, zoomed
from lava_hrn.analysis.poses import compose, invert, parts_of, scale_of, transform

#: The network's answer stands unless a rival has this many times its merit. Between twins, such as
#: a b and a turned q, rounding would decide otherwise.
_CLEARLY = 1.03
#: A mirrored reading needs this power of that, so that a b is not reported as a mirrored d.
_MIRRORING = 2.5
#: A rival must match this well. Where nothing does, as in handwriting, the network judges better.
_FITS = 0.8
#: Another reading is reported if it has this share of the best one's merit.
_AS_GOOD = 0.85
#: A candidate is dropped if better ones cover this share of its edges.
_COVERED = 0.4
#: A crop may show other things, or a part of them. So where one is involved, a candidate is dropped
#: only if this share of it is covered, and it matches less well or covers as much of the other.
_SAME_PLACE = 0.9


def best_reading(candidate: Candidate, rivals: Sequence[Candidate]) -> Candidate:
    """The candidate or the rival of the most merit, with those that are about as good."""
    rivals = [rival for rival in rivals if rival.match >= _FITS]

    def rank(each: Candidate) -> float:
        is_mirrored = parts_of(each.pose)[2]
        return -each.merit * _CLEARLY ** ((each is candidate) - _MIRRORING * is_mirrored)

    best, *others = sorted([candidate, *rivals], key=rank)
    return _beside(best, others)


def select(
    appearances: Appearances,
    candidates: Sequence[Candidate],
    worth: Callable[[Candidate], Any],
    together: Collection[Candidate] = (),
) -> list[Candidate]:
    """The candidates that no better ones cover, in their order.

    Args:
        appearances: Of the templates.
        candidates: Those to choose from.
        worth: Says which are better.
        together: Those that are known to explain the image together, however they overlap.
    """
    if all(candidate in together for candidate in candidates):
        return list(candidates)
    radii = [appearances.finest(c.template).radius * scale_of(c.pose) for c in candidates]
    near = within(np.array([candidate.place for candidate in candidates]), 2 * max(radii))
    kept: dict[int, Candidate] = {}
    for row in sorted(range(len(candidates)), key=lambda row: worth(candidates[row]), reverse=True):
        candidate, shares = candidates[row], {}
        for other in kept.keys() & near[row]:
            if candidate not in together or candidates[other] not in together:
                shares[other] = _competition(appearances, candidate, candidates[other])
        if sum(shares.values()) <= _COVERED:
            kept[row] = candidate
        elif shares[winner := max(shares, key=shares.__getitem__)] > _SAME_PLACE:
            kept[winner] = _beside(kept[winner], [candidate])
    return [kept[row] for row in sorted(kept)]


def footprints(appearances: Appearances, objects: Sequence[Candidate], frame: Patch) -> np.ndarray:
    """``(height, width)`` flags for the pixels of a patch that lie within any object's mask."""
    flags, zoom = frame._replace(values=np.zeros((1, *frame.values.shape[1:]), bool)), frame.zoom
    for each in objects:
        near = flags.around(*each.place, appearances.finest(each.template).radius * each.scale)
        y, x = np.indices(near.values.shape[1:]).reshape(2, -1)
        points = zoomed(np.array([x + near.left, y + near.top]), zoom)
        near.values[:] |= _in_mask(appearances, each, points).reshape(near.values.shape)
    return flags.values[0]


def covered(appearances: Appearances, candidate: Candidate, other: Candidate) -> float:
    """The share of a candidate's edges that lie within the mask of another."""
    own = appearances.finest(candidate.template)
    edges = own.points[:, own.edges * own.mask.ravel() > own.edges.max() / 2]
    within_other = _in_mask(appearances, other, transform(candidate.pose, edges))
    return within_other.sum() / max(len(within_other), 1)


def _in_mask(appearances: Appearances, candidate: Candidate, points: np.ndarray) -> np.ndarray:
    """Flags for ``(2, n)`` points of the image."""
    look = appearances.finest(candidate.template)
    x, y = np.rint(transform(invert(compose(candidate.pose, look.grid)), points)).astype(int)
    inside = (x >= 0) & (y >= 0) & (x < look.mask.shape[1]) & (y < look.mask.shape[0])
    inside[inside] = look.mask[y[inside], x[inside]]
    return inside


def _competition(appearances: Appearances, candidate: Candidate, other: Candidate) -> float:
    share = covered(appearances, candidate, other)
    has_crop = any(appearances.finest(each.template).is_crop for each in (candidate, other))
    if not has_crop or candidate.template == other.template:
        return share
    is_poorer = candidate.score < _AS_GOOD * other.score
    return share * (
        share > _SAME_PLACE and (is_poorer or covered(appearances, other, candidate) > _SAME_PLACE)
    )


def _beside(best: Candidate, others: Sequence[Candidate]) -> Candidate:
    close = [other for other in others if other.merit >= _AS_GOOD * best.merit > 0]
    return replace(best, alternatives=(*best.alternatives, *close)) if close else best
