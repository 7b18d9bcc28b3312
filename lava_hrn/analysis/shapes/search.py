"""The search of one image: sites → network → measure → subtract, and again.

An object that is found among others explains only a share of what the network saw, so its
confidence is low whether it is right or not. Each such object is therefore reviewed once its
neighbours are subtracted. All looks at one object share one budget of runs.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.batching import batched
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.shapes import selection
from lava_hrn.analysis.shapes.blots import singled_out
from lava_hrn.analysis.shapes.residual import Claim, Explanation, taken_by
from lava_hrn.analysis.shapes.selection import Criteria
from lava_hrn.analysis.shapes.sites import Salience, Site, cells_around, pick_sites, salience
from lava_hrn.analysis.shapes.steps import Proposal, Question, Steps
from lava_hrn.analysis.shapes.tiles import ATTENTION, View
from lava_hrn.scenes.retina import Contrast

_REVIEWS = 2
#: The share of an object's runs that its first look may take, if it may have neighbours.
_FIRST_LOOK = 5 / 8
#: Of those, the most that go on a blot alone.
_RUNS_ALONE = 2
#: A place is given up after this many poor answers, or after one with less than this score.
_PATIENCE, _HOPELESS = 2, 0.5


@dataclass(frozen=True, eq=False)
class State:
    """How far a search has come.

    Attributes:
        explanation: The claims so far, good and poor, and the residual.
        failures: By cell, the poor answers that were given near it.
        answers: All that the network has said.
    """

    explanation: Explanation
    failures: np.ndarray
    answers: tuple[Answer, ...] = ()


@dataclass(frozen=True, eq=False)
class Search:
    """All that stays the same while one image is searched."""

    steps: Steps
    criteria: Criteria
    contrast: Contrast

    @cached_property
    def salience(self) -> Salience:
        """What counts as ink."""
        stamps = self.steps.stamps
        return salience(self.contrast, stamps.typical_radius, stamps.least_energy)

    def on(self, contrast: Contrast) -> "Search":
        """The same search in another contrast."""
        return replace(self, contrast=contrast)

    async def run(self) -> tuple[Explanation, tuple[Answer, ...]]:
        """The claims, good and poor, with the ink that they leave, and all of the network's answers."""
        start = Explanation(Patch(self.contrast.ink))
        state = await self._extend(State(start, np.zeros(self.salience.least.shape, np.int16)))
        for look in range(1, _REVIEWS + 1):
            if not (doubtful := self._doubtful(state.explanation.claims)):
                break
            state = await self._extend(await self._review(state, doubtful, look))
        return await self._disentangle(state.explanation), state.answers

    async def _extend(self, state: State) -> State:
        """Claim unexplained ink until there is none, or enough objects are found."""
        explanation, failures, answers = state.explanation, state.failures.copy(), state.answers
        solver, criteria, salience = self.steps.request.solver, self.criteria, self.salience
        runs = solver.restarts + 1
        if criteria.count != 1 and solver.heads == 1:
            runs = math.ceil(_FIRST_LOOK * runs)
        apart = (2 * ATTENTION + 1) * self.steps.stamps.reach
        # Each site yields ink or a failure, so the bound is only a backstop.
        while criteria.missing(explanation.claims) and len(answers) <= _PATIENCE * failures.size:
            energy = salience.energy(explanation.residual.values) if answers else salience.first
            wanted = (energy > salience.least) & (failures < _PATIENCE)
            most = max(criteria.missing(explanation.claims), len(answers) // 4)
            if not (sites := pick_sites(energy, wanted, most, apart)):
                break
            replies, said = await self._first_look(self._view(explanation), sites, runs)
            answers += said
            for head, heard in enumerate(zip(*replies, strict=True)):
                if not criteria.missing(explanation.claims):
                    break
                proposals = [Proposal(self._view(explanation), answer) for answer in heard]
                claims = await batched(self.steps.measure, proposals)
                repeats = explanation.repeats(claims)
                for site, claim, repeat in (
                    zip(sites, claims, repeats, strict=True) if not head else ()
                ):
                    useless = repeat is not None or not self._is_substantial(claim)
                    if useless or not criteria.is_good(claim):
                        # Unverified, a small image is shown whole, so the answer may be anywhere.
                        place = site if useless or criteria.verified else claim.site
                        hopeless = claim.fit.score < _HOPELESS
                        failures[cells_around(place, salience.radius)] += (
                            _PATIENCE if hopeless else 1
                        )
                explanation = self._subtract(explanation, claims)
        return State(explanation, failures, answers)

    async def _first_look(
        self, view: View, sites: list[Site], runs: int
    ) -> tuple[list[list[Answer]], tuple[Answer, ...]]:
        """The best answers at each site, one for each head; and all that the network said.

        In a crowd, such as text, the network first sees one connected blot alone. If it is not
        confident of that, the object may have several parts or touch another, and it sees them all.
        """
        solver, reach = self.steps.request.solver, self.steps.stamps.reach
        tries_alone = runs > _RUNS_ALONE and self.criteria.count != 1 and solver.heads == 1
        tries_alone &= self.steps.stamps.in_one_piece
        blots = [singled_out(view.residual, site, reach) if tries_alone else None for site in sites]
        questions = {
            row: Question(view._replace(residual=blot[0]), blot[1], 1, _RUNS_ALONE)
            for row, blot in enumerate(blots)
            if blot
        }
        replies = dict(
            zip(questions, await batched(self.steps.ask, [*questions.values()]), strict=True)
        )
        said = [answer for (answer,) in replies.values()]
        questions = {
            row: Question(view, site, 0, runs - _RUNS_ALONE * (row in replies))
            for row, site in enumerate(sites)
            if row not in replies or replies[row][0].confidence < solver.confident**2
        }
        for row, reply in zip(
            questions, await batched(self.steps.ask, [*questions.values()]), strict=True
        ):
            replies[row] = [_more_confident(replies[row][0], *reply)] if row in replies else reply
            said += reply
        return [replies[row] for row in range(len(sites))], tuple(said)

    async def _review(self, state: State, doubtful: list[Claim], look: int) -> State:
        """Explain each doubtful object again, now that its neighbours are subtracted."""
        explanation, answers, reach = state.explanation, state.answers, self.steps.stamps.reach
        order = {claim.answer: index for index, claim in enumerate(explanation.claims)}
        # A verified claim that is poor most likely lies across two objects, or mends a wrong one.
        kept = {c: self.criteria.is_good(c) or not self.criteria.verified for c in doubtful}
        explanation = explanation.without([claim for claim in doubtful if not kept[claim]])
        waiting = [claim for claim in doubtful if kept[claim]]
        for group in selection.far_apart(waiting, 2 * ATTENTION * reach):
            current = {claim.answer: claim for claim in explanation.claims}  # some have merged
            group = [current[claim.answer] for claim in group]
            explanation = explanation.without(group)
            view = self._view(explanation)
            judged = await batched(self.steps.judge, [Proposal(view, c.answer) for c in group])
            questions = {
                row: Question(view, claim.site, look, runs)
                for row, claim in enumerate(group)
                if (runs := self._runs_left(judged[row], look))
            }
            replies = await batched(self.steps.ask, [*questions.values()])
            for row, (new,) in zip(questions, replies, strict=True):
                judged[row] = _more_confident(judged[row], new)
                answers += (new,)
            order |= {a: order[claim.answer] for a, claim in zip(judged, group, strict=True)}
            proposals = [Proposal(view, a, c.fit) for a, c in zip(judged, group, strict=True)]
            explanation = self._subtract(explanation, await batched(self.steps.measure, proposals))
        claims = tuple(sorted(explanation.claims, key=lambda claim: order[claim.answer]))
        # A place that was given up gets one more try, if a good object has been subtracted beside it.
        failures = state.failures.copy()
        for claim in filter(self.criteria.is_good, claims):
            near = failures[cells_around(claim.site, 2 * reach)]
            np.minimum(near, _PATIENCE - 1, out=near)
        return State(Explanation(explanation.residual, claims), failures, answers)

    async def _disentangle(self, explanation: Explanation) -> Explanation:
        """Judge each good claim with the ink put back that others have taken from on top of it, and
        that poor ones have taken from beside it.

        Enough letters will cover any blot, and each is then just what the others have left.
        """
        if self.criteria.count or len(explanation.claims) < 2:
            return explanation
        side = (
            2 * self.steps.request.solver.network.image_space.image_size[0] + self.steps.stamps.size
        )
        pairs = []
        for claim, others in selection.disturbed(
            explanation.claims, self.criteria, self.steps.stamps.reach
        ):
            y, x = claim.site
            around = explanation.residual.crop(y - side // 2, x - side // 2, side, side)
            pairs.append((View(around.plus(taken_by([claim, *others])), self.contrast), claim))
        judged = await batched(self.steps.reassess, pairs)
        new = {old: claim for (_, old), claim in zip(pairs, judged, strict=True)}
        return replace(explanation, claims=tuple(new.get(c, c) for c in explanation.claims))

    def _doubtful(self, claims: tuple[Claim, ...]) -> list[Claim]:
        """The claims that another may have disturbed, the strongest first."""
        solver, reach = self.steps.request.solver, self.steps.stamps.reach
        window = solver.network.image_space.image_size[0]
        doubtful = [
            claim
            for claim, gap in zip(claims, selection.gaps(claims), strict=True)
            if (claim.answer.confidence < solver.confident and gap < 2 * window)
            or (self.criteria.verified and gap < 2 * reach and claim.fit.share < 0.999)
        ]
        return sorted(doubtful, key=lambda claim: -claim.fit.merit)

    def _runs_left(self, answer: Answer, look: int) -> int:
        """This review's share of the runs that an object has left; none if it needs no more."""
        solver = self.steps.request.solver
        if answer.confidence >= solver.confident or solver.heads > 1:
            return 0
        return max(math.ceil((solver.restarts + 1 - answer.runs) / (_REVIEWS + 1 - look)), 0)

    def _subtract(self, explanation: Explanation, claims: list[Claim]) -> Explanation:
        """Poor claims are subtracted too: one may be poor only because a neighbour is still there."""
        if self.criteria.takes_all:
            return explanation.adding(claims, merge=False)
        return explanation.adding([claim for claim in claims if self._is_substantial(claim)])

    def _is_substantial(self, claim: Claim) -> bool:
        """Whether a claim is on more than noise, or than the rounding errors of earlier ones."""
        faint = self.salience.faint_at(*claim.site)
        return claim.fit.merit > 0 and float(abs(claim.fit.contrast).max()) > faint

    def _view(self, explanation: Explanation) -> View:
        return View(explanation.residual, self.contrast)


def _more_confident(old: Answer, new: Answer) -> Answer:
    """The better of two answers at one place, with the runs of both."""
    return replace(max(old, new, key=lambda answer: answer.confidence), runs=old.runs + new.runs)
