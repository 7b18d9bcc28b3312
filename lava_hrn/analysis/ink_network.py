"""The paper's network on ink: its costly steps, each on a batch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import Candidate, Codewords, read_candidates
from lava_hrn.analysis.drawing import Drawer
from lava_hrn.analysis.own_factors import with_factors
from lava_hrn.analysis.patches import Patch, zoomed
from lava_hrn.analysis.proposing import BATCH_PIXELS, Effort, Request
from lava_hrn.analysis.regions import NEIGHBOURS
from lava_hrn.analysis.sizing import choose_scale
from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.network import Factor
from lava_hrn.resonator.restarts import GROUPS
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver, solve_within
from lava_hrn.scenes.linear import Linear
from lava_hrn.scenes.retina import strongest_nearby
from lava_hrn.scenes.templates import Templates

#: Ink is faded out beyond this many radii of the largest object.
ATTENTION = 1.6
#: A shape is flat if this share of its ink is at nearly full strength.
_FLAT = 0.6
#: The allowance for objects that vary grows with a name's variants, up to this many.
_MANY_VARIANTS = 5


class InkNetwork:
    """The network for some of the templates, which are taken as shapes of one ink.

    With `factors` of a user's own, the network holds the `plain` templates, which these convolve.

    Attributes:
        indices: Of those templates.
        names, limits: As in `Appearances`.
        tolerances: For each template, the power that its scores and confidences are raised to. The
            more variants its name has, the more its objects are taken to vary. With none it is 1.
        zoom: Images and templates are shrunk by this factor.
        shapes: The templates at that size.
        settings: As given, with the window, band and blur matched to the shapes.
        network, codewords: What the solver must run, and what its answers stand for.
        reach: The radius of the largest object.
        least_area: That of the smallest.
    """

    def __init__(
        self,
        appearances: Appearances,
        indices: Sequence[int],
        model: str,
        settings: Settings,
        seed: int,
        plain: Templates,
        factors: Sequence[Factor],
    ) -> None:
        limits, templates = appearances.limits, appearances.templates.subset(indices)
        self.indices, self.limits = list(indices), limits
        self.names = appearances.names
        self.tolerances = [2 / (1 + min(count, _MANY_VARIANTS)) for count in appearances.variants]
        names = len({self.names[index] for index in indices})
        self.zoom, self.settings = choose_scale(templates, settings, limits.max_scale, names)
        self.shapes = shapes = templates.shrunk(self.zoom)
        held = plain.flat.shrunk(self.zoom) if factors else shapes
        network = make_network(held, model, self.settings, seed=seed, **limits.arguments)
        self.network = with_factors(network, factors, self.zoom)
        table = np.reshape(indices, (-1, *(len(factor.codebook) for factor in factors)))
        self.codewords = Codewords(table, limits.warps, tuple(factor.name for factor in factors))
        self.window, self.max_scale = self.settings.window, limits.max_scale
        self.reach = float(shapes.radii.max() * limits.max_scale)
        areas = (np.count_nonzero(ink > ink.max() / 2) for ink in shapes.values())
        self.least_area = min(areas) * math.cos(limits.max_tilt) / limits.max_scale**2
        self._areas = np.array([ink.sum() for ink in shapes.values()])
        self._rows = {template: row for row, template in enumerate(indices)}

    @cached_property
    def gap(self) -> int:
        """Ink is widened by so many pixels to join the pieces of any one object.

        Specks, such as the dot of an i, need not be joined.
        """
        widest = 0
        for ink in self.shapes.values():
            labels, _ = ndimage.label(ink > 0.45 * ink.max(), NEIGHBOURS)
            flags = (labels > 0) & (np.bincount(labels.ravel())[labels] > self.least_area / 2)
            while ndimage.label(strongest_nearby(flags, widest), NEIGHBOURS)[1] > 1:
                widest += 1
        return math.ceil(widest * self.max_scale) + (widest > 0)  # between pixels a gap may widen

    @cached_property
    def has_flat_shapes(self) -> bool:
        """Whether any shape has one level of ink, as the object of a `Layer` has."""
        return any(
            ink[ink > 0.9 * ink.max()].sum() > _FLAT * ink.sum() for ink in self.shapes.values()
        )

    @cached_property
    def thirds(self) -> list[np.ndarray]:
        """Flags for each third of the shape codewords, as restarts take them."""
        shapes = np.arange(len(self.network.factors["shape"].codebook))
        return [shapes % GROUPS == group for group in range(min(GROUPS, len(shapes)))]

    @cached_property
    def untilted(self) -> np.ndarray | None:
        """Flags for the shape codewords that have no tilt; None if all are such."""
        flags = Linear.of(self.limits.warps).tilt < 0.01
        return None if flags.all() else np.tile(flags, len(self.codewords.templates))

    @cached_property
    def _drawer(self) -> Drawer:
        return Drawer(self.shapes, self.max_scale)

    def radius(self, candidate: Candidate) -> float:
        """How far a candidate's ink reaches, in the image's pixels."""
        return self.shapes.radii.item(self._rows[candidate.template]) * candidate.scale * self.zoom

    def radii(self, templates: Sequence[int]) -> np.ndarray:
        """The radii of some templates, as shrunk."""
        return self.shapes.radii[[self._rows[each] for each in templates]]

    def areas(self, templates: Sequence[int]) -> np.ndarray:
        """The amount of ink in each of some templates, as shrunk."""
        return self._areas[[self._rows[each] for each in templates]]

    def draw_at(self, templates: Sequence[int], poses: np.ndarray, side: int) -> np.ndarray:
        """``(n, side, side)``: the shrunk templates in these poses."""
        return self._drawer.at(np.array([self._rows[each] for each in templates]), poses, side)

    def draw(self, candidates: list[Candidate]) -> list[Patch]:
        """Each candidate as a `Drawer` draws it, in the shrunk image."""
        poses = np.array([candidate.pose for candidate in candidates])
        poses[..., 2] = zoomed(poses[..., 2], 1 / self.zoom)
        drawn, corners = self._drawer(np.array([self._rows[c.template] for c in candidates]), poses)
        if share := self.settings.threshold:
            drawn *= drawn >= share * drawn.max(axis=(2, 3), keepdims=True)
        places = corners.tolist()
        return [Patch(each, y, x, self.zoom) for each, (x, y) in zip(drawn, places, strict=True)]


class Question(NamedTuple):
    """A request for the network: a `tile`; how often its object has been looked at before; the most
    `runs` to spend; and flags for the shape codewords in play, or None for all.
    """

    tile: Patch
    look: int
    runs: int
    shapes: np.ndarray | None = None


class Asker:
    """Puts one request's questions to the solver of an `InkNetwork`."""

    def __init__(self, ink: InkNetwork, solver: Solver, request: Request) -> None:
        self.ink, self.solver, self.request = ink, solver, request

    def ask(self, questions: list[Question]) -> list[list[Candidate]]:
        """The network's answers to each question, one for each head."""
        solver, heads, request = self.solver, self.solver.heads, self.request
        request.expect(len(questions))
        answers: dict[int, list[Candidate]] = {}
        for look, runs in dict.fromkeys(question[1:3] for question in questions):
            alike = [row for row, question in enumerate(questions) if question[1:3] == (look, runs)]
            for rows in (alike[part] for part in self._batches(len(alike))):
                tiles = [questions[row].tile for row in rows]
                solution = solve_within(
                    solver,
                    self._encode(tiles),
                    runs,
                    seed=request.seed + look,
                    record=request.record,
                    **self._priors([questions[row].shapes for row in rows]),
                )
                corners = np.repeat([(tile.left, tile.top) for tile in tiles], heads, axis=0)
                found = read_candidates(
                    solver.network, solution, corners, self.ink.zoom, self.ink.codewords
                )
                found = [self._with(c, c.confidence) for c in found]
                answers |= {row: found[i * heads :][:heads] for i, row in enumerate(rows)}
                request.report(len(rows))
        return [answers[row] for row in range(len(questions))]

    def account(self, candidates: Iterable[Candidate], effort: Effort) -> None:
        """Add the runs that gave some answers to an image's `effort`."""
        for run in (candidate.run for candidate in candidates):
            effort.add(run.solution, run.row)
            if self.request.record:
                effort.recorded.append(run.recorded())

    def judge(self, pairs: list[tuple[Candidate, Patch]]) -> list[Candidate]:
        """Earlier answers, with the confidence that they deserve on new tiles."""
        judged: list[Candidate] = []
        for part in self._batches(len(pairs)):
            candidates, tiles = zip(*pairs[part], strict=True)
            similarities = {
                name: np.array([candidate.run.similarities(name) for candidate in candidates])
                for name in self.solver.network.factors
            }
            confidences = self.solver.judge(self._encode(tiles), similarities).tolist()
            judged += [
                replace(c, confidence=x) for c, x in zip(candidates, confidences, strict=True)
            ]
        return [self._with(c, c.confidence) for c in judged]

    def _priors(self, shapes: list[np.ndarray | None]) -> dict[str, Any]:
        if all(each is None for each in shapes):
            return {}
        every = np.ones(len(self.solver.network.factors["shape"].codebook), bool)
        return {"priors": {"shape": np.array([every if s is None else s for s in shapes])}}

    def _with(self, candidate: Candidate, confidence: float) -> Candidate:
        power = self.ink.tolerances[(candidate.proposed or candidate).template]
        return candidate if power == 1 else replace(candidate, confidence=confidence**power)

    def _encode(self, tiles: Sequence[Patch]) -> np.ndarray:
        images = np.array([tile.values for tile in tiles]).transpose(0, 2, 3, 1)
        return encode_images(self.solver.network, images)

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(1, BATCH_PIXELS // self.ink.window**2)
        return (slice(first, first + size) for first in range(0, count, size))
