"""From images to patterns: retina → tiles → network → measure → select."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lava_hrn.analysis import warnings
from lava_hrn.analysis.answers import BATCH_PIXELS, Answer, judge_tiles, read_answers, solve_tiles
from lava_hrn.analysis.findings import Findings, Match, Request
from lava_hrn.analysis.patterns.measuring import measure
from lava_hrn.analysis.patterns.pictures import picture_of
from lava_hrn.analysis.patterns.selection import distinct, group_rivals
from lava_hrn.analysis.patterns.sizing import choose_sizes, pattern_settings
from lava_hrn.analysis.patterns.tiles import cut_tiles, outlined, run_priors, tile_origins
from lava_hrn.analysis.poses import SHAPE, PoseRange, X, Y, zoomed
from lava_hrn.limits import check_memory
from lava_hrn.resonator.patterns import make_pattern_network
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solution import Solution, keep_better
from lava_hrn.scenes.ink import name_color
from lava_hrn.scenes.retina import local_detail, to_planes
from lava_hrn.scenes.templates import Templates

#: The network works in colour if this share of some template's detail is not grey.
_COLORFUL = 0.1
#: An answer is measured if its confidence is this share of `min_confidence`: in the cosine, 0.7.
_WORTH_MEASURING = 0.25
#: Another reading is reported, and the network's own stands, at this share of the best score.
_AS_GOOD = 0.99
#: A match that misses the bar by less than this share of it gets a warning.
_NEAR_MISS = 0.1
#: Spiking backends take a tile at a time, so progress is shown after this many.
_SPIKING_BATCH = 8


class PatternFinder:
    """A `Finder` for patterns and crops. The arguments are those of `Analyzer`."""

    def __init__(
        self,
        templates: Templates,
        model: str,
        backend: str,
        settings: Settings,
        limits: PoseRange,
        seed: int,
    ) -> None:
        self._names, self._limits = templates.names, limits
        self._sizes = sizes = choose_sizes(templates, model != "translation")
        check_memory("the network", 1000 * len(templates) * sizes.window**2, "Use fewer templates.")
        self.settings = pattern_settings(settings, model, backend, sizes)
        self._pictures = [picture_of(templates, name, sizes.fine_zoom) for name in templates]
        coarse = [picture_of(templates, name, sizes.zoom) for name in templates]
        looks = [list(enumerate(picture.appearances())) for picture in coarse]
        words = sorted((rank, owner, image) for owner, own in enumerate(looks) for rank, image in own)
        #: By codeword, its template. The first codewords are the templates in their order.
        self._owners = np.array([owner for _, owner, _ in words])
        details = [local_detail(image, coarse[owner].mask) for _, owner, image in words]
        self._in_color = any(d.var(axis=0).sum() > _COLORFUL * (d**2).mean(axis=0).sum() for d in details)
        details = [
            coarse[owner].centered(self._detail(image, coarse[owner].mask), sizes.window)
            for _, owner, image in words
        ]
        masks = np.array([picture.centered(picture.mask[None], sizes.window)[0] for picture in coarse])
        self._masks = masks[self._owners]
        self.network = make_pattern_network(
            np.array(details), sizes.radii, self.settings, seed=seed, **limits.arguments
        )

    def find(self, images: Sequence[np.ndarray], request: Request) -> list[Findings]:
        """Search the images one by one: each has tiles enough for a batch."""
        return [self._find(image, request) for image in images]

    def _find(self, image: np.ndarray, request: Request) -> Findings:
        sizes = self._sizes
        detail = self._detail(to_planes(image, sizes.zoom))
        answers, run_count, iterations = self._propose(detail, request)
        measured = self._measure(to_planes(image, sizes.fine_zoom), answers)
        objects = self._objects(measured)
        if request.count is None:
            kept = [pair for pair in objects if self._merit(pair[0]) >= self._bar]
        else:
            kept = objects[: request.count]
        notes = [
            warnings.near_miss(
                match.pose[X : Y + 1],
                self._names[int(match.pose[SHAPE])],
                "score" if self._by_score else "confidence",
                self._merit(match),
                self._bar,
            )
            for match, _ in objects[len(kept) :][:1]
            if request.count is None and self._merit(match) > (1 - _NEAR_MISS) * self._bar
        ]
        origins = np.array([answer.origin for _, answer in kept if request.record])
        again = self._solve(cut_tiles(detail, origins, sizes.window), request, True) if len(origins) else None
        runs = tuple(again.row(row) for row in range(len(origins))) if again else ()
        return Findings([match for match, _ in kept], tuple(notes), detail, runs, run_count, iterations)

    def _detail(self, planes: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        return local_detail(planes if self._in_color else planes.mean(axis=0, keepdims=True), mask)

    def _propose(self, detail: np.ndarray, request: Request) -> tuple[list[Answer], int, int]:
        """The network's answers that are worth measuring, the most confident first, and the runs
        and iterations spent. Each is judged again with the clutter around it faded out.
        """
        window, solver = self._sizes.window, request.solver
        origins = tile_origins(detail, window, self._sizes.stride)
        size = BATCH_PIXELS // window**2 if isinstance(solver, RateResonator) else _SPIKING_BATCH
        least = _WORTH_MEASURING * (self.settings.min_confidence or 0.4)
        answers, spare, run_count, iterations = [], [], 0, 0
        for first in range(0, len(origins), size):
            corners = origins[first : first + size]
            tiles = cut_tiles(detail, corners, window)
            solution = self._solve(tiles, request)
            found = read_answers(solver.network, solution, corners)
            poses = np.array([answer.pose for answer in found])
            poses[:, [Y, X]] -= corners
            found = judge_tiles(solver, outlined(tiles, self._masks, poses), found)
            answers += [answer for answer in found if answer.confidence >= least]
            spare = sorted(spare + found, key=lambda a: -a.confidence)[: 10 * (request.count or 0)]
            run_count += int(solution.runs.sum())
            iterations += int(solution.total_iterations.sum())
            request.progress(first + len(corners), len(origins))
        answers = sorted(max(answers, spare, key=len), key=lambda answer: -round(answer.confidence, 4))
        rows = distinct(np.array([answer.pose for answer in answers])) if answers else []
        return [answers[row] for row in rows], run_count, iterations

    def _solve(self, tiles: np.ndarray, request: Request, record: bool = False) -> Solution:
        """The most confident of the runs on each tile."""
        solver, rows = request.solver, np.arange(len(tiles))
        runs = [
            solve_tiles(
                solver,
                tiles,
                seed=request.seed,
                runs=1,
                record=record,
                priors={name: np.tile(prior, (len(tiles), 1)) for name, prior in priors.items()},
            )
            for priors in run_priors(solver.network, self._sizes.stride, self.settings.restarts + 1)
        ]
        best = runs[0]
        for run in runs[1:]:
            best = keep_better(best, rows, run)
        return best

    def _measure(self, planes: np.ndarray, answers: list[Answer]) -> list[tuple[Match, Answer]]:
        """Each answer against the pixels; with verification, polished."""
        sizes, results = self._sizes, {}
        said = zoomed(np.array([answer.pose for answer in answers]).reshape(-1, 5), sizes.zoom)
        said[:, SHAPE] = self._owners[said[:, SHAPE].astype(int)]
        limits = self._limits if self.settings.verify else None
        for shape in np.unique(said[:, SHAPE]).astype(int):
            rows, picture = np.flatnonzero(said[:, SHAPE] == shape), self._pictures[shape]
            fits = measure(planes, picture, zoomed(said[rows], 1 / sizes.fine_zoom), limits)
            for row, (pose, score, color, background) in zip(rows, fits, strict=True):
                background = np.full(3, 0.5) if picture.is_crop else background
                name = name_color(background.tolist(), (color - background).tolist())
                pose, answer = zoomed(pose, sizes.fine_zoom), answers[row]
                results[row] = Match(pose, name, score, said[row], answer.confidence, sizes.zoom), answer
        return [results[row] for row in range(len(answers)) if results[row][0].score > 0]

    def _objects(self, measured: list[tuple[Match, Answer]]) -> list[tuple[Match, Answer]]:
        """One match for each object, the best first. `measured` is in order of confidence."""
        if not measured:
            return []
        ranked = sorted(range(len(measured)), key=lambda row: -round(self._merit(measured[row][0]), 4))
        poses = zoomed(np.array([measured[row][0].pose for row in ranked]), 1 / self._sizes.fine_zoom)
        objects = []
        for best, others in group_rivals(poses, self._pictures).items():
            rows = sorted(ranked[index] for index in (best, *others))
            first, answer = measured[rows[0]]
            good = _AS_GOOD * self._merit(measured[ranked[best]][0])
            match, *equals = (
                replace(measured[row][0], said=first.said, confidence=first.confidence)
                for row in rows
                if self._merit(measured[row][0]) >= good
            )
            objects.append((replace(match, alternatives=tuple(equals)), answer))
        return sorted(objects, key=lambda pair: -round(self._merit(pair[0]), 4))

    @property
    def _by_score(self) -> bool:
        return self.settings.verify or self.settings.min_confidence is None

    @property
    def _bar(self) -> float:
        return self.settings.min_score if self._by_score else self.settings.min_confidence or 0.0

    def _merit(self, match: Match) -> float:
        return match.score if self._by_score else match.confidence
