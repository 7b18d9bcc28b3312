"""Which claims are objects, and which of them bear on each other."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from lava_hrn.analysis.poses import X, Y
from lava_hrn.analysis.shapes.residual import Claim
from lava_hrn.resonator.settings import Settings

#: Two claims are on the same ink if their renderings have this cosine. Objects that touch have less.
_ENTANGLED = 0.2
#: A verified fit below this share of `min_score` most likely mends a wrong neighbour.
_HOPELESS = 0.8


@dataclass(frozen=True)
class Criteria:
    """What to report.

    Attributes:
        settings: For `verify`, `min_score` and `min_confidence`.
        count: The number of objects, or None to find out.
        takes_all: Every answer counts, even one that explains nothing or repeats another. That is
            the paper's protocol: one unverified run for each of so many objects.
    """

    settings: Settings
    count: int | None
    takes_all: bool = False

    @property
    def verified(self) -> bool:
        """Whether the pixels decide, and not the network's confidence."""
        return self.settings.verify

    def is_good(self, claim: Claim) -> bool:
        """Whether a claim would be reported if there were no limit on their number."""
        settings, fit = self.settings, claim.fit
        if self.verified:
            return fit.score >= settings.min_score and fit.outline[1] >= 0.3
        if self.count:
            return True
        if settings.min_confidence is None:
            return fit.score >= settings.min_score
        return claim.answer.confidence >= settings.min_confidence

    def is_hopeless(self, claim: Claim) -> bool:
        """Whether a claim is too poor to be worth a review."""
        return self.verified and claim.fit.score < _HOPELESS * self.settings.min_score

    def missing(self, claims: Sequence[Claim]) -> int:
        """How many more objects are wanted."""
        if self.count is None:
            return sys.maxsize
        return max(self.count - sum(map(self.is_good, claims)), 0)

    def rejected(self, claims: Sequence[Claim]) -> list[Claim]:
        """The claims that are not reported: the poor ones, or all beyond the `count` best."""
        if self.count is None:
            return [claim for claim in claims if not self.is_good(claim)]
        return sorted(claims, key=lambda c: (not self.is_good(c), -c.fit.merit))[self.count :]


def gaps(claims: Sequence[Claim]) -> list[float]:
    """How far each claim is from the nearest other one."""
    if len(claims) < 2:
        return [np.inf] * len(claims)
    places = _places(claims)
    return KDTree(places).query(places, [2])[0][:, 0].tolist()


def entangled(claims: Sequence[Claim], reach: float) -> Iterator[tuple[Claim, list[Claim]]]:
    """Each claim that shares its ink with others, and those. No object reaches beyond `reach`."""
    places = _places(claims)
    for claim, near in zip(claims, KDTree(places).query_ball_point(places, 2 * reach), strict=True):
        others = [claims[index] for index in near if claims[index] is not claim]
        if others := [other for other in others if claim.drawn.cosine(other.drawn) > _ENTANGLED]:
            yield claim, others


def far_apart(claims: Sequence[Claim], distance: float) -> Iterator[list[Claim]]:
    """The claims in groups, in their order, so that no two of a group are within `distance`."""
    while claims:
        group, waiting, blocked = [], [], set()
        for claim in claims:
            row, column = (claim.fit.pose[X : Y + 1] // distance).astype(int).tolist()
            if (row, column) in blocked:
                waiting.append(claim)
            else:
                group.append(claim)
                blocked |= {(row + i, column + j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        yield group
        claims = waiting


def _places(claims: Sequence[Claim]) -> np.ndarray:
    return np.array([claim.fit.pose[X : Y + 1] for claim in claims])
