"""Selection: non-maximum suppression among candidates that explain the same edges."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.neighbours import within
from lava_hrn.analysis.poses import compose, invert, scale_of, transform

#: The network's answer stands unless a rival has this many times its merit. Between twins, such as
#: a b and a turned q, rounding would decide otherwise.
_CLEARLY = 1.03
#: Another reading is reported if it has this share of the best one's merit.
_AS_GOOD = 0.85
#: A candidate is dropped if better ones cover this share of its edges.
_COVERED = 0.4
#: A crop may show other things, or a part of them. It competes with another template only if each
#: covers this share of the other.
_SAME_PLACE = 0.9


def best_reading(candidate: Candidate, rivals: Sequence[Candidate]) -> Candidate:
    """The candidate or the rival of the most merit, with those that are about as good."""
    best, *others = sorted(
        [candidate, *rivals], key=lambda each: -each.merit * (_CLEARLY if each is candidate else 1)
    )
    return _beside(best, others)


def select(
    appearances: Appearances,
    candidates: Sequence[Candidate],
    worth: Callable[[Candidate], float],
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
    for row in sorted(range(len(candidates)), key=lambda row: -worth(candidates[row])):
        candidate, shares = candidates[row], {}
        for other in kept.keys() & near[row]:
            if candidate not in together or candidates[other] not in together:
                shares[other] = _competition(appearances, candidate, candidates[other])
        if sum(shares.values()) <= _COVERED:
            kept[row] = candidate
        elif shares[winner := max(shares, key=shares.__getitem__)] > _SAME_PLACE:
            kept[winner] = _beside(kept[winner], [candidate])
    return [kept[row] for row in sorted(kept)]


def covered(appearances: Appearances, candidate: Candidate, other: Candidate) -> float:
    """The share of a candidate's edges that lie within the mask of another."""
    own, over = (appearances.finest(each.template) for each in (candidate, other))
    edges = own.points[:, own.edges * own.mask.ravel() > own.edges.max() / 2]
    onto = compose(invert(compose(other.pose, over.grid)), candidate.pose)
    x, y = np.rint(transform(onto, edges)).astype(int)
    inside = (x >= 0) & (y >= 0) & (x < over.mask.shape[1]) & (y < over.mask.shape[0])
    return float(over.mask[y[inside], x[inside]].sum() / max(len(x), 1))


def _competition(appearances: Appearances, candidate: Candidate, other: Candidate) -> float:
    share = covered(appearances, candidate, other)
    has_crop = any(appearances.finest(each.template).is_crop for each in (candidate, other))
    if has_crop and candidate.template != other.template:
        return share * (share > _SAME_PLACE < covered(appearances, other, candidate))
    return share


def _beside(best: Candidate, others: Sequence[Candidate]) -> Candidate:
    close = [other for other in others if other.merit >= _AS_GOOD * best.merit > 0]
    return replace(best, alternatives=(*best.alternatives, *close)) if close else best
