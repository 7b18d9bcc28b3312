"""Proposing any template: the network makes one run on each tile of the edge field."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from lava_hrn.analysis.candidates import Candidate, read_candidates
from lava_hrn.analysis.edge_network import EdgeNetwork
from lava_hrn.analysis.neighbours import within
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import is_near
from lava_hrn.analysis.proposing import BATCH_PIXELS, Effort, Request, Verdicts
from lava_hrn.resonator.solver import Solver, solve_within
from lava_hrn.scenes.retina import median_color, strongest_nearby, to_planes

#: The templates that are in play in one run. With more, clutter drowns the right one.
_IN_PLAY = 2
#: A tile is worth a run if it has this share of a template's edges.
_ENOUGH_EDGES = 0.25
#: Below this cosine an answer is not worth measuring.
_CHANCE = 0.3
#: Each template's candidates are measured this many at a time, until that finds no more objects.
_AT_A_TIME = 12
#: A shape whose colour is this close to the image's usual one, as a share of its contrast, may be a
#: hole in something else.
_AS_THE_PAGE = 0.15


class EdgeSearch:
    """A `Search` of one ``(height, width, 3)`` image.

    Args:
        net, solver, request, image, effort: What to run, on what, and the account of it.
        known: The templates that have been looked for as ink.
        unexplained: Where these may still be, as flags for the pixels of the image or of a smaller
            copy; None if nowhere.

    Attributes:
        retina: The edge field at the first size that was searched.
    """

    joint = False

    def __init__(
        self,
        net: EdgeNetwork,
        solver: Solver,
        request: Request,
        image: np.ndarray,
        effort: Effort,
        known: Collection[int],
        unexplained: Patch | None,
    ) -> None:
        self._net, self._solver, self._request, self._effort = net, solver, request, effort
        self._image, self._known, self._unexplained = image, known, unexplained
        self._waiting: dict[int, list[Candidate]] | None = None
        self._found = Counter[int]()
        self.retina: np.ndarray | None = None

    async def propose(self, found: Sequence[Candidate]) -> list[Candidate]:
        """Each template's most confident candidates, for as long as that finds objects."""
        counts = Counter((each.proposed or each).template for each in found)
        if self._waiting is None:
            self._waiting = {}
            for candidate in _peaks([*self._scan()]):
                self._waiting.setdefault(candidate.template, []).append(candidate)
        else:
            self._waiting = {
                t: own for t, own in self._waiting.items() if counts[t] > self._found[t]
            }
        self._found, proposed = counts, []
        for template, own in self._waiting.items():
            many = _AT_A_TIME + counts[template] + (self._request.count or 0)
            proposed += own[:many]
            del own[:many]
        return proposed

    def view(self, candidate: Candidate) -> Patch:
        """The image itself."""
        return Patch(self._image.transpose(2, 0, 1))

    async def explain(
        self, measured: Sequence[Candidate], is_good: Callable[[Candidate], bool]
    ) -> Verdicts:
        """Edges are not subtracted, so no view changes."""
        kept = [each for each in measured if is_good(each) and not self._is_hole(each)]
        return Verdicts(kept, [each for each in measured if each not in kept], [])

    def _is_hole(self, candidate: Candidate) -> bool:
        """Whether a shape is only a hole in something, as a disc is in a ring. It counts as an
        object if its polarity is that of its template.
        """
        cutout = self._net.appearances.cutouts[candidate.template]
        if cutout.kind != "shape" or candidate.contrast is None or candidate.background is None:
            return False
        from_page = candidate.background + candidate.contrast - self._page
        is_page = abs(from_page).max() < _AS_THE_PAGE * abs(candidate.contrast).max()
        return bool(is_page and cutout.polarity * candidate.contrast.sum() < 0)

    @cached_property
    def _page(self) -> np.ndarray:
        return median_color(self._image)

    def _scan(self) -> Iterator[Candidate]:
        net, sizes = self._net, dict[tuple[float, float], list[int]]()
        for template, zoom in enumerate(net.zooms):
            if self._unexplained or template not in self._known:
                for level in net.levels:
                    sizes.setdefault((zoom * level, level), []).append(template)
        for (zoom, level), templates in sizes.items():
            field, half = net.retina(self._image, zoom), net.window // 2
            self.retina = field if self.retina is None else self.retina
            padded = np.pad(field, [(0, 0), (half, half), (half, half)])
            tiles = sliding_window_view(padded, (net.window, net.window), (1, 2))  # type: ignore[call-overload]
            edges = (field[:2] ** 2).sum(axis=0)
            jobs = [*self._jobs(edges, [each for each in templates if each not in self._known])]
            if known := [each for each in templates if each in self._known]:
                jobs += self._jobs(edges * self._near_unexplained(zoom, edges.shape), known)
            middles, in_play = map(np.concatenate, zip(*jobs, strict=True))
            self._request.expect(len(middles))
            batches = math.ceil(len(middles) * net.window**2 / BATCH_PIXELS)
            for rows in np.array_split(np.arange(len(middles)), batches) if batches else ():
                (y, x), corners = middles[rows].T, middles[rows, ::-1] - half
                shown = tiles[:, y, x].swapaxes(0, 1)
                yield from self._answers(shown, corners, zoom, level, in_play[rows])

    def _jobs(
        self, edges: np.ndarray, templates: list[int]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For a few templates at a time: the (y, x) middles of the tiles that have enough edges,
        and for each tile those templates.
        """
        net, side = self._net, self._net.window - max(self._net.strides)
        if not templates:
            return
        energy = ndimage.uniform_filter(edges, side, mode="constant") * side**2
        for start in range(0, len(templates), _IN_PLAY):
            in_play = np.resize(templates[start : start + _IN_PLAY], _IN_PLAY)
            stride = net.strides[in_play].min()
            first = (np.array(edges.shape) - 1) % stride // 2  # so that the tiles lie evenly
            enough = (
                energy[first[0] :: stride, first[1] :: stride]
                > _ENOUGH_EDGES * net.energies[in_play].min()
            )
            middles = np.argwhere(enough) * stride + first
            yield middles, np.tile(in_play, (len(middles), 1))

    def _near_unexplained(self, zoom: float, size: tuple[int, ...]) -> np.ndarray:
        assert self._unexplained
        flags, _, _, own = self._unexplained
        small = to_planes(flags[0, ..., None].astype(np.float32), zoom / own)[0] > 0.1
        small = np.pad(small, [(0, max(a - b, 0)) for a, b in zip(size, small.shape, strict=True)])
        return strongest_nearby(small[: size[0], : size[1]])

    def _answers(
        self, tiles: np.ndarray, corners: np.ndarray, zoom: float, level: float, in_play: np.ndarray
    ) -> Iterator[Candidate]:
        net, solver, request = self._net, self._solver, self._request
        options = {"seed": request.seed, "priors": net.priors(in_play), "record": request.record}
        solution = solve_within(solver, net.encode(tiles), 1, **options)
        self._effort.add(solution)
        request.report(len(tiles))
        answers = read_candidates(net.network, solution, corners, zoom, net.codewords)
        # Each answer is judged again on the pixels of its own mask, without the clutter around.
        masked = net.encode(tiles * net.masks(answers))
        confidences = solver.judge(masked, solution.similarities)
        least = 0 if request.count else _CHANCE**net.network.strictness
        for row in np.flatnonzero(confidences >= least):
            answer, clamp = answers[row], net.appearances.limits.clamp
            yield replace(
                answer,
                pose=clamp(answer.pose * (level, level, 1)),
                confidence=float(confidences[row]) ** net.powers[answer.template],
                runners_up=tuple(
                    (other, pose * (level, level, 1))
                    for other, pose in answer.runners_up
                    if other in in_play[row]
                ),
            )


def _peaks(candidates: list[Candidate]) -> list[Candidate]:
    """The most confident first, without those that repeat a better one from another tile."""
    if not candidates:
        return []
    candidates.sort(key=lambda candidate: -candidate.confidence)
    pixel = max(candidate.run.zoom for candidate in candidates)
    near = within(np.array([candidate.place for candidate in candidates]), 3 * pixel)
    kept: dict[int, Candidate] = {}
    for row, candidate in enumerate(candidates):
        others = [kept[other] for other in near[row] if other in kept]
        if not any(
            other.template == candidate.template
            and is_near(other.pose, candidate.pose, candidate.run.zoom)
            for other in others
        ):
            kept[row] = candidate
    return list(kept.values())
