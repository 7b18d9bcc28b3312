"""Proposing shapes whose inks add up, with the paper's network.

The network is shown a tile around one region of ink. Its answer, a *term*, is subtracted, and it
looks at what is left. An answer among neighbours is never confident, so each term is judged again
once those are subtracted, and only then *reviewed*: given further runs, if it is still in doubt.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import chain, islice

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.ink_network import ATTENTION, Asker, Question
from lava_hrn.analysis.layers import Layer, find_layers
from lava_hrn.analysis.neighbours import within
from lava_hrn.analysis.patches import Patch, zoomed
from lava_hrn.analysis.proposing import Effort, Verdicts
from lava_hrn.analysis.regions import Ink, Region, isolated
from lava_hrn.analysis.residual import Residual, Term
from lava_hrn.resonator.batching import batched
from lava_hrn.resonator.explaining import Mixture, explain_away
from lava_hrn.scenes.ink import COLORS
from lava_hrn.scenes.retina import local_contrast, shrink

#: A term in doubt is reviewed up to this many times. The reviews share its budget of restarts.
_REVIEWS = 2
#: The search gives up after this many tiles, plus this many for each confident new term.
_PATIENCE, _ENCOURAGEMENT = 24, 4
#: Shares of the smallest object's area. A region below the first is only what an inexact fit has
#: left. One below the second is a *speck*, such as the dot of an i.
_SLIVER, _SPECK = 0.3, 0.5
_CHANNELS = np.array(list(COLORS.values()), bool)


class InkSearch(Mixture[Term]):
    """A `Search` of one ``(height, width, 3)`` image. With `once`, it makes a single run.

    Attributes:
        residual: The ink, and what the terms leave of it.
        one_run: As in the paper, each object gets one run, and nothing is looked for twice.
        gave_up: The search ran out of patience, since most of the ink is no template.
    """

    joint = True

    def __init__(self, asker: Asker, image: np.ndarray, effort: Effort, once: bool = False) -> None:
        self._asker, self._net, self._solver, self._effort = asker, asker.ink, asker.solver, effort
        net, count = asker.ink, 1 if once else asker.request.count
        planes = np.ascontiguousarray(shrink(image.transpose(2, 0, 1), net.zoom, "edge"))
        self._ink, self._planes = (
            Ink(local_contrast(planes, net.reach), asker.request.faintest),
            planes,
        )
        self.residual, self.gave_up = Residual(self._ink, net.zoom), False
        self._terms, self._tried = self.residual.terms, np.zeros(planes.shape[1:], bool)
        self.one_run = once or (not net.settings.verify and self._solver.restarts == 0)
        self._reviews = 0 if once or self._solver.heads > 1 else _REVIEWS
        # As in the paper, an image that fits the window is shown whole, unless it can be restarted.
        fits = max(planes.shape[1:]) <= net.window and "x" in net.network.factors
        self._whole = fits and (self.one_run or self._solver.heads > 1)
        self._count = self._wanted = count or math.inf
        self._patience = _PATIENCE + (count or 0)
        self._careful = bool(self._reviews) and not self.one_run
        self._passes = 2 if self._careful and net.limits.max_tilt else 1
        self._least = max(_SLIVER * net.least_area, 3)
        self.least_area = max(_SPECK * net.least_area, 6)
        self._by_run: dict[int, Term] = {}

    def layers(self) -> list[Layer]:
        """The image's opaque layers; none if its objects do not cover each other, or if this
        network cannot search layers.
        """
        net = self._net
        if not (self._careful and "x" in net.network.factors and net.has_flat_shapes):
            return []
        return find_layers(self._ink, net.zoom, self._least, net.reach)

    def leave_out(self, pieces: Sequence[Patch]) -> None:
        """Erase what is explained already, before the search begins."""
        kept = Patch(np.ones((1, *self._tried.shape), np.float32))
        for piece in map(self.residual.cropped, pieces):
            kept.values[kept.region_of(piece)] -= piece.values
        self._ink.erase(kept.values[0].clip(0, 1))
        self._planes = self._ink.contrast.background + self._ink.contrast.ink
        self.residual = Residual(self._ink, self._net.zoom)
        self._terms = self.residual.terms

    async def propose(self, found: Sequence[Candidate]) -> list[Candidate]:
        """All of the terms, if a further pass over the ink has changed them."""
        known = list(self._terms)
        self._wanted = self._count - sum(id(each.run) not in self._by_run for each in found)
        if self._passes:
            self._passes, self._tried[:] = self._passes - 1, False
            await explain_away(self, self._reviews)
        if self._terms == known:
            return []
        self._by_run = {id(term.candidate.run): term for term in self._terms}
        return [term.candidate for term in self._terms]

    def view(self, candidate: Candidate) -> Patch:
        """The image less the other terms."""
        term, image = self._by_run[id(candidate.run)], Patch(self._planes, 0, 0, self._net.zoom)
        if len(self._terms) == 1:
            return image
        near = image.around(*candidate.place, (ATTENTION * self._net.reach + 6) * image.zoom)
        region = image.region_of(near)
        others = self._ink.amount[region] - self.residual.share_within(term, near)
        return near._replace(
            values=near.values - np.copysign(others, self._ink.contrast.ink[region])
        )

    async def explain(
        self, measured: Sequence[Candidate], is_good: Callable[[Candidate], bool]
    ) -> Verdicts:
        """Take over the measured poses, and remove the terms that scored poorly.

        A term may score poorly only because of a wrong neighbour. So of poor neighbours only the
        weakest is removed, and the others are measured again.
        """
        moved = []
        for candidate in measured:
            term = self._by_run[id(candidate.run)]
            if term.candidate.proposed is None and self._has_moved(term.candidate, candidate):
                moved.append(term)
            if (power := self._net.tolerances[candidate.template]) != 1:
                candidate = replace(candidate, score=candidate.match**power)
            term.candidate = candidate
        await self._replace([(term, term.candidate) for term in moved])
        self._disturb(moved)
        all_stand = self._asker.request.count and not self._net.settings.verify
        poor = [
            term
            for term, rows in zip(self._terms, self._neighbours(self._terms), strict=True)
            if not (all_stand or self._stands(term, rows, is_good))
        ]
        worth = [term.candidate.merit * term.amount.max() for term in poor]
        near = self._neighbours(poor)
        gone = [
            term
            for row, term in enumerate(poor)
            if not term.stale and worth[row] <= min(worth[other] for other in near[row])
        ]
        for term in gone:
            self.residual.remove(term)
        self._disturb(gone)
        again = [term for term in self._terms if term.stale or term in poor]
        await self._judge(again)
        kept = [term for term in self._terms if term not in again]
        return Verdicts(*([term.candidate for term in terms] for terms in (kept, gone, again)))

    def colored(self, candidate: Candidate) -> Candidate:
        """A candidate in the colour that the network gave it."""
        term = self._by_run.get(id(candidate.run))
        if term is None or "color" not in candidate.factors:
            return candidate
        channels, contrast = _CHANNELS[int(candidate.factors["color"])], candidate.contrast
        assert contrast is not None
        return replace(
            candidate, contrast=np.copysign(channels, contrast) * term.amount[channels].mean()
        )

    @cached_property
    def unexplained(self) -> bool:
        """Whether the finished search has left any `regions_left`."""
        return any(self.regions_left())

    def regions_left(self, without: np.ndarray | np.bool_ = np.False_) -> Iterator[Region]:
        """The regions of ink that no term accounts for, the largest first, but for some pixels."""
        regions = self._ink.regions(self.residual.inked & ~without, self.least_area)
        return (region for region in regions if not self._ink.is_faint(region))

    async def extend(self) -> bool:
        """Look once at each region that is left."""
        enough = self._net.settings.min_confidence or 0
        # An answer among neighbours counts until it has been judged without them.
        counted = [
            t for t in self._terms if self.one_run or t.stale or t.candidate.confidence >= enough
        ]
        if (wanted := self._wanted - len(counted)) <= 0:
            return False
        most = 1 if self._whole else int(min(wanted, max(self._patience, 1)))
        regions = list(islice(self._regions(), most))
        self.gave_up = self.gave_up or (bool(regions) and self._patience <= 0)
        if self.gave_up or not regions:
            return False
        places = [self._place(region) for region in regions]
        # Among neighbours no answer is confident, so restarts wait until those are subtracted.
        is_all = self._solver.heads > 1 or (self._asker.request.count == 1 and not self.one_run)
        runs = self._solver.restarts + 1 if is_all else 1
        tiles = [
            self._first_tile(region, *place) for region, place in zip(regions, places, strict=True)
        ]
        replies = await self._ask([Question(tile, 0, runs) for tile in tiles])
        shapes = iter(await batched(self._net.draw, [c for reply in replies for c in reply]))
        before = len(self._terms)
        for region, place, reply in zip(regions, places, replies, strict=True):
            known = len(self._terms)
            for candidate in reply:
                self._add(candidate, next(shapes))
            is_progress = len(self._terms) > known and reply[0].confidence >= enough
            self._patience += _ENCOURAGEMENT * is_progress - 1
            if self._whole:  # once that finds nothing new, each region is looked at alone
                self._whole = len(self._terms) > before
            else:
                self._note_failure(region, *place)
        self._disturb(self._terms[before:], mutual=True)
        return True

    async def judge(self) -> list[Term]:
        """Judge again the terms whose neighbours have changed."""
        stale = [term for term in self._terms if term.stale]
        for term in stale:
            self._refit(term, term.candidate, term.shape)
        await self._judge(stale)
        return [
            term
            for term in self._terms
            if term.runs <= self._solver.restarts and not self._is_confident(term)
        ]

    async def revise(self, terms: Sequence[Term], reviews: int) -> None:
        """Give some doubtful terms further runs. Neighbours take turns, or both might move onto the
        same ink.

        The first review leaves out the tilted codewords, which would drown the far fewer upright
        ones.
        """
        waiting = sorted(terms, key=lambda term: term.candidate.confidence, reverse=True)
        while waiting := [term for term in waiting if term in self._terms]:
            near = self._neighbours(waiting)
            turn = [term for row, term in enumerate(waiting) if min(near[row]) == row]
            waiting = [term for row, term in enumerate(waiting) if min(near[row]) < row]
            await self._judge([term for term in turn if term.stale])
            turn = [term for term in turn if not self._is_confident(term)]
            questions = [
                Question(
                    self._centred(term, term.core, *self._shrunk(term.candidate)),
                    _REVIEWS + 1 - reviews,
                    math.ceil((self._solver.restarts + 1 - term.runs) / reviews),
                    self._net.untilted if reviews == _REVIEWS else None,
                )
                for term in turn
            ]
            better = []
            for term, [answer] in zip(turn, await self._ask(questions), strict=True):
                term.runs += int(answer.run.solution.runs[answer.run.row])
                if answer.confidence > 1.001 * term.candidate.confidence:
                    better.append((term, answer))
            await self._replace(better)
            self._disturb([term for term, _ in better])

    def _stands(self, term: Term, near: list[int], is_good: Callable[[Candidate], bool]) -> bool:
        others = [self._terms[row] for row in near]
        return is_good(term.candidate) and (len(near) < 2 or self.residual.is_needed(term, others))

    def _is_confident(self, term: Term) -> bool:
        return term.candidate.confidence >= self._solver.confident ** (1 + (term.runs - 1) / 2)

    def _regions(self) -> Iterator[Region]:
        """Specks and faint regions wait until the others are explained, as most then are too."""
        regions = self._ink.regions(self.residual.inked & ~self._tried, self._least)
        speck, later = _SPECK * self._net.least_area, []
        any_strong = False
        for region in regions:
            if region.area <= speck and any_strong:
                return
            if not self._ink.is_faint(region):
                any_strong = True
                yield region
            elif region.area > speck:
                later.append(region)
        yield from () if any_strong else later

    def _place(self, region: Region) -> tuple[float, float]:
        """The middle of a region or, if it is too large for one object, of one end."""
        reach = self._net.reach
        return region.middle if region.side <= 2 * reach + 1 else region.end(1.5 * reach)

    def _first_tile(self, region: Region, x: float, y: float) -> Patch:
        if self._whole:
            return self.residual.share(None, 0, 0, self._net.window)
        if self._asker.request.count == 1:  # no later look would join a thin shape's pieces
            return self._centred(None, None, x, y)
        rows, columns = region.box
        return self._centred(None, Patch(region.mask[None], rows.start, columns.start), x, y)

    def _centred(self, term: Term | None, seed: Patch | None, x: float, y: float) -> Patch:
        """A `_tile` about a place or, for a network with no position, about its centroid."""
        middle = self._net.window // 2
        tile = self._tile(term, seed, x, y, round(y) - middle, round(x) - middle)
        if "x" in self._net.network.factors or not tile.values.any():
            return tile
        return _moved(tile, *np.array(ndimage.center_of_mass(tile.values.max(axis=0))) - middle)

    def _tile(
        self, term: Term | None, seed: Patch | None, x: float, y: float, top: int, left: int
    ) -> Patch:
        """A tile of the residual with `term` put back, faded out away from (x, y). With a `seed`,
        only the ink that is connected to those pixels is kept.
        """
        net = self._net
        tile = self.residual.share(term, top, left, net.window)
        near = _fade(net.window, ATTENTION * net.reach, round(x) - left, round(y) - top)
        tile.values[:] *= near
        is_alone = (
            not (term or self._terms) and self._ink.pieces == 1 and self._ink.contrast.is_plain
        )
        if seed and not is_alone:
            floor = Patch(self._ink.floor[None]).square(top, left, net.window)[0]
            flags = seed.square(top, left, net.window)[0]
            tile.values[:] *= isolated(tile.values, flags, floor, _SPECK * net.least_area, net.gap)
        return tile

    def _note_failure(self, region: Region, x: float, y: float) -> None:
        """If a run has explained next to nothing of a region, do not try that part again.

        In the affine model a term leaves ink until its tilt is refined, and other shapes would fit
        that. So the first of its two passes takes each small region for one object.
        """
        box, mask = region.box, region.mask
        if self._passes and region.side <= 2 * self._net.reach + 1:
            self._tried[box] |= mask
        elif np.count_nonzero(mask & ~self.residual.inked[box]) < min(self._least, region.area):
            down, right = np.ogrid[box]
            self._tried[box] |= mask & (np.hypot(right - x, down - y) <= 1.5 * self._net.reach)

    async def _ask(self, questions: list[Question]) -> list[list[Candidate]]:
        replies = await batched(self._asker.ask, questions)
        self._asker.account(chain(*replies), self._effort)
        return replies

    async def _judge(self, terms: Sequence[Term]) -> None:
        pairs = []
        for term in terms:
            _, _, left, top, _ = term.candidate.run
            tile = self._tile(
                term, term.core, *self._shrunk(term.candidate), round(top), round(left)
            )
            pairs.append((term.candidate, _moved(tile, top - tile.top, left - tile.left)))
        for term, judged in zip(terms, await batched(self._asker.judge, pairs), strict=True):
            term.candidate, term.stale = judged, False

    def _add(self, candidate: Candidate, shape: Patch) -> None:
        """Subtract a new term, unless it explains nothing or is one that is known."""
        shape, run = self.residual.cropped(shape), candidate.run
        amount = self.residual.measure(shape, None)
        term = Term(candidate, shape, amount, int(run.solution.runs[run.row]))
        if not (self.one_run and self._asker.request.count):
            floor = self._ink.floor[self.residual.left.region_of(shape)[1:]]
            if not floor.size or amount.max() <= floor.min():
                return
            if self.residual.merged(term):
                return
        self._terms.append(term)
        self.residual.subtract(term)

    async def _replace(self, pairs: list[tuple[Term, Candidate]]) -> None:
        shapes = await batched(self._net.draw, [candidate for _, candidate in pairs])
        for (term, candidate), shape in zip(pairs, shapes, strict=True):
            self._refit(term, candidate, self.residual.cropped(shape))
            if self.residual.merged(term):
                self.residual.remove(term)

    def _refit(self, term: Term, candidate: Candidate, shape: Patch) -> None:
        amount = self.residual.measure(shape, term)
        self.residual.subtract(term, -1)
        term.candidate, term.shape, term.amount = candidate, shape, amount
        self.residual.subtract(term)

    def _disturb(self, changed: Sequence[Term], mutual: bool = False) -> None:
        """Mark the neighbours of changed terms as stale. If `mutual`, mark a changed term too if it
        has any.
        """
        every = list(dict.fromkeys([*changed, *self._terms]))
        for term, rows in zip(changed, self._neighbours(every), strict=False):
            for other in (every[row] for row in rows if every[row] is not term):
                other.stale = True
                term.stale = term.stale or mutual

    def _neighbours(self, terms: Sequence[Term]) -> list[list[int]]:
        """For each term, the rows of those that show in its tile, its own included."""
        if len(terms) < 2:
            return [[0]] * len(terms)
        net, places = self._net, [term.candidate.place for term in terms]
        near = within(
            np.array(places),
            (net.window if self._whole else (ATTENTION + 1) * net.reach) * net.zoom,
        )
        if self._whole:
            return near
        radii = [net.radius(term.candidate) + (2 + net.gap) * net.zoom for term in terms]
        return [
            [j for j in rows if math.dist(places[i], places[j]) < radii[i] + radii[j]]
            for i, rows in enumerate(near)
        ]

    def _has_moved(self, before: Candidate, after: Candidate) -> bool:
        reach, zoom = self._net.reach, self._net.zoom
        shift = abs(after.pose - before.pose) @ (reach, reach, 1 / zoom)
        return before.template != after.template or shift.max() > 0.5

    def _shrunk(self, candidate: Candidate) -> tuple[float, float]:
        x, y = candidate.place
        return zoomed(x, 1 / self._net.zoom), zoomed(y, 1 / self._net.zoom)


def _moved(tile: Patch, down: float, right: float) -> Patch:
    """A tile with its frame moved by fractions of a pixel."""
    if not (down or right):
        return tile
    values = ndimage.shift(tile.values, (0, -down, -right), order=1)
    return Patch(values, tile.top + down, tile.left + right, tile.zoom)


@lru_cache(maxsize=128)
def _fade(window: int, radius: float, x: int, y: int) -> np.ndarray:
    """1 within `radius` of a pixel, and soon after it 0."""
    right, down = (np.arange(window) - p for p in (x, y))
    return ((radius - np.hypot(right, down[:, None])) / 3 + 1).clip(0, 1).astype(np.float32)
