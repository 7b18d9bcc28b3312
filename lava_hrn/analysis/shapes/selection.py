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
_OUTLINE, _EACH_WAY = 0.6, 0.35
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
            found, weakest = fit.outline
            return fit.score >= settings.min_score and found >= _OUTLINE and weakest >= _EACH_WAY
        if self.count:
            return True
        if settings.min_confidence is None:
            return fit.score >= settings.min_score
        return claim.answer.confidence >= settings.min_confidence

    def is_hopeless(self, claim: Claim) -> bool:
        """Whether a claim is too poor to be worth a review."""
        return self.verified and not self.is_good(claim)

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


def disturbed(
    claims: Sequence[Claim], criteria: Criteria, reach: float
) -> Iterator[tuple[Claim, list[Claim]]]:
    """Each good claim whose ink others have cut to shape, and those others.

    They are the claims on the same ink and, where outlines are measured, the poor ones that touch
    it. No object reaches beyond `reach`.
    """
    places, good = _places(claims), list(map(criteria.is_good, claims))
    for index, near in enumerate(KDTree(places).query_ball_point(places, 2 * reach)):
        others = [
            claims[other]
            for other in near
            if good[index]
            and other != index
            and (
                (criteria.verified and not good[other])
                or claims[index].drawn.cosine(claims[other].drawn) > _ENTANGLED
            )
        ]
        if others:
            yield claims[index], others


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
