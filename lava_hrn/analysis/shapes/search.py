"""The search of one image: sites → network → measure → subtract, and again; then select.

An object that is found among others explains only a share of what the network saw, so its
confidence is low whether it is right or not. Each such object is therefore reviewed once its
neighbours are subtracted. All looks at one object share one budget of runs.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.batching import batched
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.shapes import selection
from lava_hrn.analysis.shapes.residual import Claim, Explanation, taken_by
from lava_hrn.analysis.shapes.selection import Criteria
from lava_hrn.analysis.shapes.sites import Salience, cells_around, pick_sites
from lava_hrn.analysis.shapes.steps import Proposal, Question, Steps
from lava_hrn.analysis.shapes.tiles import ATTENTION, View
from lava_hrn.scenes.retina import Contrast

_REVIEWS = 2
#: The share of an object's runs that its first look may take, if it may have neighbours.
_FIRST_LOOK = 5 / 8
#: A place is given up after this many poor answers.
_PATIENCE = 2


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
    salience: Salience

    async def run(self) -> tuple[Explanation, tuple[Answer, ...]]:
        """The objects to report with the ink that they leave, and all of the network's answers."""
        start = Explanation(Patch(self.contrast.ink))
        state = await self._extend(State(start, np.zeros(self.salience.least.shape, np.int16)))
        for look in range(1, _REVIEWS + 1):
            if not (doubtful := self._doubtful(state.explanation.claims)):
                break
            state = await self._extend(await self._review(state, doubtful, look))
        explanation = await self._disentangle(state.explanation)
        return explanation.without(self.criteria.rejected(explanation.claims)), state.answers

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
            questions = [Question(self._view(explanation), site, 0, runs) for site in sites]
            replies = await batched(self.steps.ask, questions)
            answers += tuple(answer for reply in replies for answer in reply)
            for head, said in enumerate(zip(*replies, strict=True)):
                if not criteria.missing(explanation.claims):
                    break
                proposals = [Proposal(self._view(explanation), answer) for answer in said]
                claims = await batched(self.steps.measure, proposals)
                repeats = explanation.repeats(claims)
                for site, claim, repeat in zip(sites, claims, repeats, strict=True) if not head else ():
                    useless = repeat is not None or not self._is_substantial(claim)
                    if useless or not criteria.is_good(claim):
                        # Unverified, a small image is shown whole, so the answer may be anywhere.
                        place = site if useless or criteria.verified else claim.site
                        failures[cells_around(place, salience.radius)] += 1
                explanation = self._subtract(explanation, claims)
        return State(explanation, failures, answers)

    async def _review(self, state: State, doubtful: list[Claim], look: int) -> State:
        """Explain each doubtful object again, now that its neighbours are subtracted."""
        explanation, answers, reach = state.explanation, state.answers, self.steps.stamps.reach
        order = {claim.answer: index for index, claim in enumerate(explanation.claims)}
        hopeless = set(filter(self.criteria.is_hopeless, doubtful))
        explanation = explanation.without([claim for claim in doubtful if claim in hopeless])
        waiting = [claim for claim in doubtful if claim not in hopeless]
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
                best = max(judged[row], new, key=lambda answer: answer.confidence)
                judged[row] = replace(best, runs=judged[row].runs + new.runs)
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
        side = 2 * self.steps.request.solver.network.image_space.image_size[0] + self.steps.stamps.size
        pairs = []
        for claim, others in selection.disturbed(explanation.claims, self.criteria, self.steps.stamps.reach):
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
        fit, noise = claim.fit, self.contrast.noise
        faint = self.salience.faint_at(*claim.site)
        return fit.merit > 0 and float(abs(fit.contrast).max()) > max(faint - 2 * noise, noise)

    def _view(self, explanation: Explanation) -> View:
        return View(explanation.residual, self.contrast)
