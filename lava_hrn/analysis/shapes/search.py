"""The search of one image: sites → network → measure → subtract, and again.

A *claim* is an object that has been fitted and subtracted, whether it is good or poor. The search
extends its claims until no ink is left, reviews those that have neighbours, and extends them again.
All looks at one object share one budget of runs.
"""

import math

import numpy as np

from lava_hrn.analysis.answers import Answer, more_confident
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.shapes.blots import singled_out
from lava_hrn.analysis.shapes.context import Context
from lava_hrn.analysis.shapes.residual import Claim, Explanation
from lava_hrn.analysis.shapes.review import REVIEWS, disentangle, doubtful, review
from lava_hrn.analysis.shapes.sites import Site, cells_around, pick_sites
from lava_hrn.analysis.shapes.steps import Proposal, Question
from lava_hrn.analysis.shapes.tiles import ATTENTION, View

#: The share of an object's runs that its first look may take, if it may have neighbours.
_FIRST_LOOK = 5 / 8
#: Of those, the most that go on a blot alone.
_RUNS_ALONE = 2
#: A place is given up after this many poor answers, or after one with less than this score.
_PATIENCE, _HOPELESS = 2, 0.5


async def search(context: Context) -> Explanation:
    """The claims, good and poor, and the ink that they leave."""
    failures = np.zeros(context.salience.least.shape, np.int16)
    explanation, failures = await extend(
        context, Explanation(Patch(context.contrast.ink)), failures
    )
    for look in range(1, REVIEWS + 1):
        if not (claims := doubtful(context, explanation.claims)):
            break
        explanation = await review(context, explanation, claims, look)
        failures = _reopened(context, explanation, failures)
        explanation, failures = await extend(context, explanation, failures)
    return await disentangle(context, explanation)


async def extend(
    context: Context, explanation: Explanation, failures: np.ndarray
) -> tuple[Explanation, np.ndarray]:
    """Claim unexplained ink until there is none, or enough objects are found.

    `failures` counts, by cell, the poor answers that were given near it. It is returned updated.
    """
    salience, missing = context.salience, context.criteria.missing
    apart, visits = (2 * ATTENTION + 1) * context.stamps.reach, 0
    # Each visit yields ink or a failure, so the bound is only a backstop.
    while missing(explanation.claims) and visits <= _PATIENCE * failures.size:
        energy = (
            salience.energy(explanation.residual.values) if explanation.claims else salience.first
        )
        wanted = (energy > salience.least) & (failures < _PATIENCE)
        # In clutter even a search for one object soon takes many sites at a time.
        sites = pick_sites(energy, wanted, max(missing(explanation.claims), visits // 4), apart)
        if not sites:
            break
        visits += len(sites)
        replies = await first_look(context, context.view(explanation), sites)
        for head, answers in enumerate(zip(*replies, strict=True)):
            if missing(explanation.claims):
                view = context.view(explanation)
                claims = await context.measure([Proposal(view, answer) for answer in answers])
                if head == 0:
                    failures = _counted(context, explanation, sites, claims, failures)
                explanation = context.subtract(explanation, claims)
    return explanation, failures


async def first_look(context: Context, view: View, sites: list[Site]) -> list[list[Answer]]:
    """The network's answers at each site, one for each head.

    In a crowd, such as text, it first sees one connected blot alone. If it is not confident of
    that, the object may have several parts or touch another, and it sees all that is there.
    """
    solver, runs = context.solver, context.solver.restarts + 1
    questions = {}
    if context.criteria.count != 1 and solver.heads == 1:
        runs = math.ceil(_FIRST_LOOK * runs)
        # With no confidence to tell a part from a whole, a part must not be shown.
        tries_alone = runs > _RUNS_ALONE and solver.confident and context.stamps.in_one_piece
        for row, site in enumerate(sites if tries_alone else ()):
            if blot := singled_out(view.residual, site, context.stamps.reach):
                questions[row] = Question(View(blot[0], view.contrast), blot[1], 1, _RUNS_ALONE)
    alone = await context.ask(questions)
    questions = {
        row: Question(view, site, 0, runs - _RUNS_ALONE * (row in alone))
        for row, site in enumerate(sites)
        if row not in alone or alone[row][0].confidence < solver.confident**2
    }
    among = await context.ask(questions)
    both = {row: [more_confident(*alone[row], *among[row])] for row in alone.keys() & among.keys()}
    return [reply for _, reply in sorted((alone | among | both).items())]


def _counted(
    context: Context,
    before: Explanation,
    sites: list[Site],
    claims: list[Claim],
    failures: np.ndarray,
) -> np.ndarray:
    """`failures` with the poor claims added, so that the search does not return for ever."""
    failures, criteria = failures.copy(), context.criteria
    for site, claim, repeat in zip(sites, claims, before.repeats(claims), strict=True):
        useless = repeat is not None or not context.is_substantial(claim)
        if useless or not criteria.is_good(claim):
            # Unverified, a small image is shown whole, so the answer may be anywhere in it.
            place = site if useless or criteria.verified else claim.site
            weight = _PATIENCE if claim.fit.score < _HOPELESS else 1
            failures[cells_around(place, context.salience.radius)] += weight
    return failures


def _reopened(context: Context, explanation: Explanation, failures: np.ndarray) -> np.ndarray:
    """`failures` with one more try for each place beside a good object, which is now subtracted."""
    failures = failures.copy()
    for claim in filter(context.criteria.is_good, explanation.claims):
        near = failures[cells_around(claim.site, 2 * context.stamps.reach)]
        np.minimum(near, _PATIENCE - 1, out=near)
    return failures
