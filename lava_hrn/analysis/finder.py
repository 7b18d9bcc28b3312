"""The one loop from an image to its objects::

    image → retina → propose → refine → score → select → objects
                        ↑                          │
                        └── what is unexplained ───┘

The network finds, and the host measures. Shapes of one ink are first proposed by the paper's
network: where they cover each other, on one layer of colour at a time, and elsewhere on their sum.
The network for edges then proposes all other templates, and shapes where ink is left.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lava_hrn.analysis import leftovers
from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import CLEAR, Candidate
from lava_hrn.analysis.edge_network import EdgeNetwork
from lava_hrn.analysis.edge_search import EdgeSearch
from lava_hrn.analysis.ink_network import Asker, InkNetwork
from lava_hrn.analysis.ink_search import InkSearch
from lava_hrn.analysis.layer_fit import STEPS, fit_layers
from lava_hrn.analysis.layer_search import LayerSearch
from lava_hrn.analysis.layers import Layer, may_be_a_sum
from lava_hrn.analysis.options import Options
from lava_hrn.analysis.overlapping import second_sightings
from lava_hrn.analysis.own_factors import as_variation
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import is_near
from lava_hrn.analysis.proposing import Effort, Request, Search
from lava_hrn.analysis.selecting import select
from lava_hrn.analysis.verifying import Verifier
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.batching import batched, run_together
from lava_hrn.resonator.explaining import Passes
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.templates import Templates

#: If fewer objects are found than were asked for, this many rejected candidates are considered for
#: each.
_STAND_INS = 20


@dataclass(eq=False)
class Findings:
    """All that is known of one image; see `Analysis`.

    The `objects` were selected from the `good` candidates. The `rejected` ones scored too low.
    """

    objects: list[Candidate] = field(default_factory=list)
    rejected: list[Candidate] = field(default_factory=list)
    good: list[Candidate] = field(default_factory=list)
    effort: Effort = field(default_factory=Effort)
    warnings: list[str] = field(default_factory=list)
    retina: np.ndarray | None = None


class Finder:
    """Runs the loop for some templates.

    Attributes:
        templates: With a variation for each factor of the user's own.
        ink: The network for the shapes, if there are any.
        first: The network that holds every template: that one if it does, or else `edges`.
    """

    def __init__(self, templates: Templates, options: Options) -> None:
        model, settings, factors = options.model, options.settings, options.factors
        if factors and model != "translation":
            raise ValidationError(
                "factors",
                "bind to the image and do not turn with an object, so they need the translation "
                "model; use a Variation",
            )
        plain, templates = templates, templates.varying(*map(as_variation, factors))
        self.templates, self.settings, self.options = templates, settings, options
        self.appearances = Appearances(templates, options.limits)
        self.verifier, self._solvers = Verifier(self.appearances), dict[Network, Solver]()
        self._has_edges = not (factors or _is_ink_only(settings, model, options.backend.name))
        flat, shapes = templates.flat, []
        for index, (name, cutout) in enumerate(flat.cutouts.items()):
            if cutout.kind == "crop" and not self._has_edges:
                raise ValidationError(
                    "templates",
                    f"include the crop {name!r}, which needs the default preset with one head and, "
                    "if it may turn, the numpy or the graded backend; and no factors of your own",
                )
            if not self._has_edges or (cutout.kind == "shape" and name not in flat.twins):
                shapes.append(index)
        arguments = shapes, model, settings, options.seed, plain, factors
        self.ink = InkNetwork(self.appearances, *arguments) if shapes else None
        self.first = self.ink if self.ink and len(shapes) == len(flat) else self.edges

    @cached_property
    def edges(self) -> EdgeNetwork:
        """The network for all templates. Plain drawings never need it."""
        backend, seed = self.options.backend.name, self.options.seed
        return EdgeNetwork(self.appearances, backend, self.settings, seed)

    def solver(self, net: InkNetwork | EdgeNetwork) -> Solver:
        """The solver of one of the networks, which is made when it is first needed."""
        if net.network not in self._solvers:
            made = self.options.make_solver(net.network, net.settings)
            if not isinstance(made, Solver):
                raise ValidationError("solver", f"must return a Solver, not {made!r}")
            self._solvers[net.network] = made
        return self._solvers[net.network]

    def use_only(self, solver: Solver) -> None:
        """Have this solver run the `first` network, and ask no other."""
        self._solvers[self.first.network] = solver
        self._has_edges = self.first is not self.ink
        self.ink = None if self._has_edges else self.ink

    def close(self) -> None:
        """Stop the networks."""
        for solver in self._solvers.values():
            solver.close()

    def find(self, images: Sequence[np.ndarray], request: Request) -> list[Findings]:
        """Search ``(height, width, 3)`` images, in one batch."""
        asker = None
        if self.ink:
            solver = self.solver(self.ink)
            if self.settings.explain == "vector" and request.count:
                solver = Passes(solver, request.count)
            asker = Asker(self.ink, solver, request)
        return run_together([self._find(image, request, asker) for image in images])

    async def _find(self, image: np.ndarray, request: Request, asker: Asker | None) -> Findings:
        findings, ink, unexplained = Findings(), None, None
        if asker:
            ink, findings = await self._find_ink(asker, image)
            if len(findings.objects) < (request.count or np.inf) and not (
                ink.one_run or request.quick
            ):
                unexplained = leftovers.unexplained_ink(ink, self.appearances, findings.objects)
        if self._has_edges and (unexplained or self.first is not self.ink):
            known, solver = self.ink.indices if self.ink else (), self.solver(self.edges)
            edges = EdgeSearch(
                self.edges, solver, request, image, findings.effort, known, unexplained
            )
            before = {id(each.run) for each in findings.objects}
            await self._search(edges, findings)
            if self.settings.verify:
                await self._measure_overlaps(image, findings)
            findings.retina = edges.retina if findings.retina is None else findings.retina
            if request.record:
                new = (each.run for each in findings.objects if id(each.run) not in before)
                findings.effort.recorded += [run.recorded() for run in new]
        if request.warn and len(findings.objects) < (request.count or np.inf):
            await self._warn(findings, image, ink, asker)
        if request.count:
            findings.objects = self._so_many(findings, request.count)
        if ink and not self.settings.verify:
            findings.objects = [*map(ink.colored, findings.objects)]
        return findings

    async def _find_ink(self, asker: Asker, image: np.ndarray) -> tuple[InkSearch, Findings]:
        """Explain the ink as a sum, or as layers that cover each other.

        Where either might do, the sum is tried first, and stands if it leaves no doubt. Otherwise
        the explanation with more evidence is taken.
        """
        effort, tried = Effort(), []
        ink = InkSearch(asker, image, effort)
        if may_be_a_sum(ink.residual.ink, ink.residual.inked):
            tried.append((ink, found := await self._explain_ink(asker, ink, [], effort)))
            if not (
                ink.unexplained or any(max(c.score, c.confidence) < CLEAR for c in found.objects)
            ):
                return ink, found
        if (layers := ink.layers()) or not tried:
            ink = InkSearch(asker, image, effort) if tried else ink
            tried.append((ink, await self._explain_ink(asker, ink, layers, effort)))
        return max(
            tried, key=lambda pair: sum(self._evidence(c) * c.extent for c in pair[1].objects)
        )

    async def _explain_ink(
        self, asker: Asker, ink: InkSearch, layers: Sequence[Layer], effort: Effort
    ) -> Findings:
        findings = Findings(effort=effort, retina=ink.residual.ink.amount)
        if layers:
            opaque = LayerSearch(asker, layers, effort)
            await self._search(opaque, findings, self._fit_layers)
            ink.leave_out(opaque.explained)
            findings.warnings += leftovers.mostly_hidden(opaque.slivers) * (not asker.request.count)
        await self._search(ink, findings)
        return findings

    async def _search(self, search: Search, findings: Findings, measure: Any = None) -> None:
        """Propose, refine, score and select, until the network has no more to propose."""
        measure = measure or (
            self.verifier.verify if self.settings.verify else self.verifier.measure
        )
        earlier, together = findings.objects, list(findings.objects)
        while candidates := await search.propose(findings.objects):
            kept: list[Candidate] = []
            while candidates:
                kept += await batched(measure, [(each, search.view(each)) for each in candidates])
                kept, rejected, candidates = await search.explain(kept, self._is_good)
                findings.rejected += rejected
            if search.joint:
                together += filter(self._may_overlap, kept)
            kept = [each for each in kept if not any(_repeats(each, known) for known in earlier)]
            findings.good += kept
            kept = [*(earlier if search.joint else findings.objects), *kept]
            findings.objects = select(self.appearances, kept, self._worth, together)

    async def _measure_overlaps(self, image: np.ndarray, findings: Findings) -> None:
        """Add the patterns that fit where others leave them free, from the front to the back."""
        left = [each for each in findings.good + findings.rejected if each not in findings.objects]
        planes = Patch(image.transpose(2, 0, 1))
        while sightings := second_sightings(self.appearances, planes, findings.objects, left):
            measured = await batched(self.verifier.verify, sightings)
            if not (good := [*filter(self._is_good, measured)]):
                return
            new = select(self.appearances, good, self._worth)
            findings.objects = [*findings.objects, *new]
            left = [each for each in left if all(each.run is not c.run for c in new)]

    def _fit_layers(self, sightings: list[tuple[Candidate, Layer]]) -> list[Candidate]:
        assert self.ink
        return [each for each, _ in fit_layers(self.ink, sightings, STEPS * self.settings.verify)]

    def _may_overlap(self, candidate: Candidate) -> bool:
        """Whether a term of the sum may overlap other terms. A doubtful one may not. Nor may a
        loose fit of a shape that varies, or a second would be fitted to whatever it leaves.
        """
        if self.appearances.variants[candidate.template] > 1 and candidate.match < CLEAR:
            return False
        return not (self.settings.verify and candidate.in_doubt)

    def _is_good(self, candidate: Candidate) -> bool:
        return self._evidence(candidate) >= 0

    def _evidence(self, candidate: Candidate) -> float:
        """By how much a candidate exceeds what an object needs."""
        if self.settings.verify or self.settings.min_confidence is None:
            return candidate.score - self.settings.min_score
        return candidate.confidence - self.settings.min_confidence

    def _worth(self, candidate: Candidate) -> float:
        if self.settings.verify and self._is_good(candidate):
            return candidate.merit
        return math.sqrt(candidate.confidence) * candidate.extent

    def _so_many(self, findings: Findings, count: int) -> list[Candidate]:
        """The best objects, in their order. If there are too few, poor ones make up the count."""
        every = good = findings.objects

        def rank(candidate: Candidate) -> tuple[bool, float]:
            return self._is_good(candidate), self._worth(candidate)

        if len(good) < count:
            poor = heapq.nlargest(_STAND_INS * count, findings.rejected, key=rank)
            every = select(self.appearances, [*good, *poor], rank, good)
        best = sorted(every, key=rank, reverse=True)[:count]
        return [each for each in every if each in best]

    async def _warn(
        self, findings: Findings, image: np.ndarray, ink: InkSearch | None, asker: Asker | None
    ) -> None:
        if ink and asker:
            places = leftovers.unexplained_places(ink, self.appearances, findings.objects)
            findings.warnings += leftovers.unexplained(places)
            for place in places[: leftovers.MOST_LISTED] if not ink.one_run else ():
                for zoom, resized in leftovers.at_other_sizes(ink, place, asker.ink):
                    again = Findings(effort=findings.effort)
                    await self._search(InkSearch(asker, resized, again.effort, once=True), again)
                    if hint := leftovers.other_scale(
                        place, again.objects, zoom, self.appearances, self.options.model
                    ):
                        findings.warnings += hint
                        break
        known = self.ink.indices if self.ink else ()
        poor = [each for each in findings.rejected if each.template not in known]
        findings.warnings += leftovers.near_miss(
            poor, findings.objects, self.appearances, self.settings
        )


def _repeats(candidate: Candidate, known: Candidate) -> bool:
    """Whether it is an object that an earlier search has found clearly."""
    is_clear = candidate.template == known.template and known.score >= CLEAR
    return is_clear and is_near(candidate.pose, known.pose)


def _is_ink_only(settings: Settings, model: str, backend: str) -> bool:
    """The paper's networks, several heads and rotation in spike timing exist only for ink. They see
    a pattern's ink without its colours, and can make nothing of a crop.
    """
    papers = settings.dimensions or settings.polar_dimensions or not settings.half
    return bool(papers or settings.heads > 1 or (backend == "phasor" and model != "translation"))
