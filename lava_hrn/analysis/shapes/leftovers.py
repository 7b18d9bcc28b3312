"""Other ways to look at the blots that a search has left: more closely, as plates, and resized."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.batching import batched
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import SCALE, SHAPE
from lava_hrn.analysis.shapes.blots import Blot, alone, find_blots, has_edge, on_plates
from lava_hrn.analysis.shapes.residual import Claim, Explanation
from lava_hrn.analysis.shapes.search import Search
from lava_hrn.analysis.shapes.selection import best_apart
from lava_hrn.analysis.shapes.stamps import extent
from lava_hrn.analysis.shapes.steps import Proposal, Question
from lava_hrn.analysis.shapes.tiles import View
from lava_hrn.scenes.retina import Contrast, local_contrast
from lava_hrn.scenes.templates import Templates

#: No range of scales is wider than this.
_WIDEST_SCALE = 4
#: The largest blots are tried at other scales, each at the sizes of the templates most like it.
_BLOTS_RESIZED, _SIZES_TRIED = 3, 2
#: A blot may be a template if their fullness, which is free of scale, differs by less than this in
#: the logarithm; and it is one if their cosine is then this high.
_AS_FULL, _WHOLE_BLOT = 0.25, 0.96
#: A patch of background is worth a warning from this share of the strongest contrast on.
_NOTICEABLE = 0.1
#: Close looks stand a third of a typical radius apart. One round takes at most this many.
_CLOSE_STEP, _CLOSE_LOOKS = 1 / 3, 160
_ROUNDS = 3

Answers = tuple[Answer, ...]


class Resized(NamedTuple):
    """A blot that is a template at a scale beyond the range."""

    blot: Blot
    shape: int
    scale: float


@dataclass(frozen=True, eq=False)
class Leftovers:
    """The looks that follow one `search`. Each also returns the network's answers."""

    search: Search
    templates: Templates

    def blots(self, residual: np.ndarray) -> list[Blot]:
        """The blots in a residual, the largest first."""
        return self._blots(residual, self.search.contrast.ink, self.search.salience.faint)

    async def closely(self, explanation: Explanation) -> tuple[Explanation, Answers]:
        """Find the objects that touch or hide each other, where one tile shows only a muddle.

        The network makes one run at each point of a grid over each blot.
        """
        search, steps, answers = self.search, self.search.steps, ()
        for _ in range(_ROUNDS):
            view, blots = (
                View(explanation.residual, search.contrast),
                self.blots(explanation.residual.values),
            )
            questions = [Question(view, site, 1, 1, pinned=True) for site in self._grid(blots)]
            said = tuple(reply[0] for reply in await batched(steps.ask, questions))
            measured = await batched(
                steps.measure_hidden, [Proposal(view, answer) for answer in said]
            )
            good = [
                claim for claims in measured for claim in claims if search.criteria.is_good(claim)
            ]
            answers += said
            found = best_apart(good, 2 * steps.stamps.reach)[
                : search.criteria.missing(explanation.claims)
            ]
            if not found:
                break
            explanation = explanation.adding(found)
        return explanation, answers

    async def on_plates(
        self, residual: np.ndarray
    ) -> tuple[list[Claim], Contrast, np.ndarray, Answers]:
        """Find the objects on small backgrounds, such as buttons.

        Returns:
            Their claims, the contrast that these are in, and the residual without their plates.
        """
        before, blots = self.search.contrast, self.blots(residual)
        ink = on_plates(residual, blots)
        plates = Contrast(ink, before.background + before.ink - ink, before.noise)
        found, answers = (
            await self.search.on(plates).run() if ink.any() else (Explanation(Patch(ink)), ())
        )
        claims = [
            c for c in found.claims if self.search.criteria.is_good(c) and self._has_own_polarity(c)
        ]
        residual = residual.copy()
        for blot in blots:
            if any(blot.encloses(claim.site) for claim in claims):
                blot.within(residual)[:] = 0
        return claims, plates, residual, answers

    async def unexplained(self, residual: np.ndarray) -> tuple[list[Blot], list[Resized], Answers]:
        """What is left in the end, and which of it another scale would explain."""
        search, steps, contrast = self.search, self.search.steps, self.search.contrast
        ink, faint = contrast.ink, search.salience.faint
        if not contrast.is_plain:  # what is too large to be an object has become background
            wide = local_contrast(contrast.background, _WIDEST_SCALE * steps.stamps.reach).ink
            residual, ink = residual + wide, ink + wide
            faint = np.maximum(faint, _NOTICEABLE * abs(ink).max())
        blots, tries, questions = self._blots(residual, ink, faint), [], []
        for blot in blots[:_BLOTS_RESIZED]:
            for zoom in self._other_sizes(abs(blot.within(residual)).max(axis=0) * blot.mask):
                small = alone(Patch(residual), blot).shrunk(zoom, math.ceil(steps.stamps.reach))
                y, x = np.rint(ndimage.center_of_mass(abs(small).max(axis=0))).astype(int).tolist()
                view = View(Patch(small), Contrast(small, np.zeros_like(small), 0))
                questions.append(Question(view, (y, x), 1, steps.request.solver.restarts + 1))
                tries.append((blot, zoom))
        answers = tuple(reply[0] for reply in await batched(steps.ask, questions))
        proposals = [Proposal(q.view, answer) for q, answer in zip(questions, answers, strict=True)]
        resized: dict[Blot, Resized] = {}
        for (blot, zoom), claim in zip(tries, await batched(steps.measure, proposals), strict=True):
            scale = claim.fit.pose[SCALE] * zoom
            if (
                search.criteria.is_good(claim)
                and claim.fit.share > _WHOLE_BLOT
                and self._is_beyond(scale)
            ):
                resized.setdefault(blot, Resized(blot, int(claim.fit.pose[SHAPE]), scale))
        return blots, list(resized.values()), answers

    def _blots(self, residual: np.ndarray, ink: np.ndarray, faint: np.ndarray) -> list[Blot]:
        contrast = self.search.contrast
        magnitude = self.search.salience.magnitude
        blots = find_blots(magnitude(residual), magnitude(ink), faint, self.search.steps.stamps.least_area)
        if contrast.is_plain or not blots:
            return blots
        image = contrast.ink + contrast.background
        return [blot for blot in blots if has_edge(blot, residual, image)]

    def _grid(self, blots: Sequence[Blot]) -> list[tuple[int, int]]:
        """Sites over the middle of each blot that is large enough to hold an object."""
        stamps, sites = self.search.steps.stamps, []
        step = max(round(_CLOSE_STEP * self.search.salience.radius), 2)
        for blot in blots:
            spans = (blot.rows, blot.columns)
            inset = (min(stamps.radii.min() / 2, (s.stop - s.start - 1) / 2) for s in spans)
            rows, columns = (
                range(s.start + int(i), s.stop - int(i), step)
                for s, i in zip(spans, inset, strict=True)
            )
            if (
                blot.mask.sum() > stamps.least_area
                and len(sites) + len(rows) * len(columns) <= _CLOSE_LOOKS
            ):
                sites += [(y, x) for y in rows for x in columns]
        return sites

    def _has_own_polarity(self, claim: Claim) -> bool:
        """On a plate a light template must be light, or the hole in any ring would be a disc."""
        cutout = self.templates.cutouts[self.templates.names[int(claim.fit.pose[SHAPE])]]
        return bool(cutout.polarity * claim.fit.contrast.sum() >= 0)

    def _other_sizes(self, ink: np.ndarray) -> list[float]:
        """The scales beyond the range at which a blot would be as large as a template like it."""
        radius, fullness = extent(ink)
        radii, fullnesses = self.search.steps.stamps.extents
        unlike = abs(np.log(fullnesses / fullness))
        alike = np.argsort(unlike)[:_SIZES_TRIED]
        return list(
            filter(self._is_beyond, (radius / radii[alike[unlike[alike] < _AS_FULL]]).tolist())
        )

    def _is_beyond(self, scale: float) -> bool:
        """Whether a scale is clearly outside the range, but not outside every range."""
        return (
            1.05 * self.search.steps.stamps.limits.max_scale
            < max(scale, 1 / scale)
            <= _WIDEST_SCALE
        )
