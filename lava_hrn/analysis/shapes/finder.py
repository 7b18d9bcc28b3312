"""From images to shapes: retina → search → a look at what is left."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from lava_hrn.analysis import warnings
from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.batching import batched, run_together
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.findings import Findings, Match, Request
from lava_hrn.analysis.poses import SCALE, SHAPE, PoseRange, zoomed
from lava_hrn.analysis.shapes import leftovers
from lava_hrn.analysis.shapes.fitting import Fit
from lava_hrn.analysis.shapes.leftovers import Blot
from lava_hrn.analysis.shapes.lookalikes import Lookalikes
from lava_hrn.analysis.shapes.residual import Claim
from lava_hrn.analysis.shapes.search import Search
from lava_hrn.analysis.shapes.selection import Criteria
from lava_hrn.analysis.shapes.sites import salience
from lava_hrn.analysis.shapes.sizing import choose_scale
from lava_hrn.analysis.shapes.stamps import Stamps
from lava_hrn.analysis.shapes.steps import Proposal, Question, Steps
from lava_hrn.analysis.shapes.tiles import View
from lava_hrn.analysis.shapes.verification import Verifier
from lava_hrn.resonator.explaining import Passes
from lava_hrn.resonator.models import make_network
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.ink import name_color
from lava_hrn.scenes.retina import Contrast, local_contrast
from lava_hrn.scenes.templates import Templates, shrink

#: No range of scales is wider than this.
_WIDEST_SCALE = 4
#: The largest blots are tried at other scales, each at the sizes of the templates most like it.
_BLOTS_RESIZED, _SIZES_TRIED = 3, 2


class ShapeFinder:
    """A `Finder` for templates of one ink. The arguments are those of `Analyzer`."""

    def __init__(
        self, templates: Templates, model: str, settings: Settings, limits: PoseRange, seed: int
    ) -> None:
        self._zoom, self.settings = choose_scale(templates, settings, limits.max_scale)
        self._templates = small = templates.shrunk(self._zoom)
        self.network = make_network(small, model, self.settings, seed=seed, **limits.arguments)
        self._stamps, self._model = Stamps(small, limits), model
        self._verifier = Verifier(self._stamps, Lookalikes(small, limits)) if settings.verify else None
        self._radius = float(np.median(small.radii))
        self._least_energy = float(self._stamps.energies.min()) / limits.max_scale**2
        self._least_area = min(float(ink.sum()) for ink in small.values()) / limits.max_scale**2

    def find(self, images: Sequence[np.ndarray], request: Request) -> list[Findings]:
        """Search all the images in one batch."""
        if self.settings.explain == "vector" and request.count:
            request = replace(request, solver=Passes(request.solver, request.count))
        steps = Steps(request, self._stamps, self._verifier)
        return run_together([self._find(image, steps) for image in images])

    async def _find(self, image: np.ndarray, steps: Steps) -> Findings:
        contrast = local_contrast(self._planes(image), self._stamps.reach)
        search = self._search(contrast, steps, steps.request.count)
        explanation, answers = await search.run()
        matches = [self._match(claim, contrast.background) for claim in explanation.claims]
        residual, faint, notes = explanation.residual.values, search.salience.faint, []
        if search.criteria.missing(explanation.claims) and not search.criteria.takes_all:
            blots = leftovers.find_blots(residual, contrast.ink, faint, self._least_area)
            if blots and steps.request.count is None:
                ink = leftovers.on_plates(residual, blots)
                plates = Contrast(ink, contrast.background + contrast.ink - ink, contrast.noise)
                found, more = await self._search(plates, steps, None).run()
                claims = list(filter(self._has_own_polarity, found.claims))
                matches += [self._match(claim, plates.background) for claim in claims]
                answers, residual = answers + more, _without_plates(residual, blots, claims)
            notes, more = await self._warnings(contrast, residual, faint, blots, steps)
            answers += more
        return Findings(
            matches,
            tuple(notes),
            abs(contrast.ink),
            tuple(answer.solution.row(answer.row) for answer in answers if steps.request.record),
            sum(answer.runs for answer in answers),
            sum(int(answer.solution.total_iterations[answer.row]) for answer in answers),
        )

    def _planes(self, image: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(shrink(np.moveaxis(image, 2, 0), self._zoom, "edge"))

    def _search(self, contrast: Contrast, steps: Steps, count: int | None) -> Search:
        one_run = not self.settings.verify and steps.request.solver.restarts == 0
        criteria = Criteria(self.settings, count, takes_all=bool(count) and one_run)
        return Search(steps, criteria, contrast, salience(contrast, self._radius, self._least_energy))

    def _has_own_polarity(self, claim: Claim) -> bool:
        """On a plate a light template must be light, or the hole in any ring would be a disc."""
        cutout = self._templates.cutouts[self._templates.names[int(claim.fit.pose[SHAPE])]]
        if cutout.color is None:
            return True
        background = 0.5 if cutout.background is None else cutout.background
        return bool((cutout.color - background) @ claim.fit.contrast > 0)

    async def _warnings(
        self, contrast: Contrast, residual: np.ndarray, faint: np.ndarray, blots: list[Blot], steps: Steps
    ) -> tuple[list[str], tuple[Answer, ...]]:
        """What is left, and what another scale would make of it; then the answers that took."""
        ink = contrast.ink
        if not contrast.is_plain:  # what is too large to be an object has become background
            wide = local_contrast(contrast.background, _WIDEST_SCALE * self._stamps.reach).ink
            residual, ink = residual + wide, ink + wide
            faint = np.maximum(faint, _OF_LARGEST * abs(ink).max())
        if blots or not contrast.is_plain:
            blots = leftovers.find_blots(residual, ink, faint, self._least_area)
        if not contrast.is_plain:
            blots = [b for b in blots if leftovers.has_edge(b, residual, contrast.ink + contrast.background)]
        if not blots:
            return [], ()
        places = [tuple((np.array(blot.middle[::-1]) + 0.5) * self._zoom - 0.5) for blot in blots]
        notes, tries, questions = {"": warnings.unexplained(places)}, [], []
        for blot, place in zip(blots[:_BLOTS_RESIZED], places, strict=False):
            for zoom in self._other_sizes(abs(blot.within(residual)).max(axis=0) * blot.mask):
                alone = leftovers.resized(residual, blot, zoom, math.ceil(self._stamps.reach))
                y, x = np.rint(ndimage.center_of_mass(abs(alone).max(axis=0))).astype(int).tolist()
                view = View(Patch(alone), Contrast(alone, np.zeros_like(alone), 0))
                questions.append(Question(view, (y, x), 1, steps.request.solver.restarts + 1))
                tries.append((place, zoom))
        answers = tuple(reply[0] for reply in await batched(steps.ask, questions))
        proposals = [Proposal(q.view, answer) for q, answer in zip(questions, answers, strict=True)]
        for (place, zoom), claim in zip(tries, await batched(steps.measure, proposals), strict=True):
            name, scale = self._templates.names[int(claim.fit.pose[SHAPE])], claim.fit.pose[SCALE] * zoom
            good = Criteria(self.settings, None).is_good(claim) and claim.fit.share > _WHOLE_BLOT
            if good and self._stamps.limits.max_scale < max(scale, 1 / scale) <= _WIDEST_SCALE:
                notes.setdefault(str(place), warnings.other_scale(place, name, scale, self._model))
        return list(notes.values()), answers

    def _other_sizes(self, ink: np.ndarray) -> list[float]:
        """The scales beyond the range at which a blot would be as large as a template like it."""
        radius, fullness = leftovers.extent(ink)
        radii, fullnesses = self._extents
        unlike = abs(np.log(fullnesses / fullness))
        alike = np.argsort(unlike)[:_SIZES_TRIED]
        scales = (radius / radii[alike[unlike[alike] < _AS_FULL]]).tolist()
        least = 1.05 * self._stamps.limits.max_scale
        return [scale for scale in scales if least < max(scale, 1 / scale) <= _WIDEST_SCALE]

    @cached_property
    def _extents(self) -> np.ndarray:
        return np.transpose([leftovers.extent(ink) for ink in self._templates.values()])

    def _match(self, claim: Claim, background: np.ndarray) -> Match:
        _, height, width = background.shape
        y, x = claim.site
        color = background[:, min(max(y, 0), height - 1), min(max(x, 0), width - 1)].tolist()
        said = zoomed(claim.answer.pose, self._zoom)

        def match(fit: Fit) -> Match:
            return Match(
                zoomed(fit.pose, self._zoom),
                name_color(color, fit.contrast.tolist()),
                fit.score,
                said,
                claim.answer.confidence,
                self._zoom,
                tuple(map(match, fit.alternatives)),
            )

        return match(claim.fit)


_OF_LARGEST, _WHOLE_BLOT, _AS_FULL = 0.1, 0.96, 0.25


def _without_plates(residual: np.ndarray, blots: list[Blot], claims: list[Claim]) -> np.ndarray:
    """A plate with an object on it is a background, and needs no explaining."""
    residual = residual.copy()
    for blot in blots:
        rows, columns = blot.rows, blot.columns
        sites = (claim.site for claim in claims)
        if any(rows.start <= y < rows.stop and columns.start <= x < columns.stop for y, x in sites):
            blot.within(residual)[:] = 0
    return residual
