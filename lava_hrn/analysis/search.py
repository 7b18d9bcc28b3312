"""The outer loop: ask the network, measure its answer, explain it away, until no ink is left.

An answer that is found among other objects explains only a share of what the network saw, so its
confidence is low whether it is right or not. Each such object therefore gets further looks, once
its neighbours are subtracted. All looks at one object share one budget of runs.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.canvas import Canvas, Fit, Site
from lava_hrn.analysis.fitting import fit_poses
from lava_hrn.analysis.poses import X, Y, same_reading
from lava_hrn.analysis.proposing import ATTENTION, Proposer
from lava_hrn.analysis.stamps import Stamps
from lava_hrn.analysis.verification import Verifier, is_clearly_better
from lava_hrn.resonator.settings import Settings

#: How often crowded objects are lifted off and looked at again.
_LATER_LOOKS = 2
#: The share of an object's runs that its first look may take, if it may have neighbours.
_FIRST_LOOK = 5 / 8
#: A fit below this score may lie across a neighbour's ink, and must not leave a hole there.
_CLEAN_SCORE = 0.9
#: Two fits claim the same ink if their renderings have this cosine. Objects that touch have less.
_ENTANGLED = 0.2


class Search:
    """Explains a batch of canvases, running the network on all of them at once.

    Args:
        proposer: The network.
        stamps: Renders its answers.
        verifier: Checks them; None takes the network at its word.
        settings: For `min_score` and `min_confidence`.
        count: The number of objects in each image, or None to find out.
        seed: The first seed for the network.
    """

    def __init__(
        self,
        proposer: Proposer,
        stamps: Stamps,
        verifier: Verifier | None,
        settings: Settings,
        count: int | None,
        seed: int,
    ) -> None:
        self._proposer, self._stamps, self._verifier = proposer, stamps, verifier
        self._settings, self._count, self._seed = settings, count, seed
        self._solver, self._found = proposer.solver, itertools.count()
        self._budget = self._solver.restarts + 1
        # One unverified run for each of so many objects is the paper's protocol. There every pass
        # gives an answer, even one that explains nothing or repeats another.
        self._takes_all = bool(count) and verifier is None and self._budget == 1

    def run(self, canvases: Sequence[Canvas]) -> list[list[Fit]]:
        """The objects on each canvas."""
        self._grow(canvases)
        crowded = list(canvases)
        for look in range(_LATER_LOOKS):
            crowded = self._look_again(crowded, look)
            self._grow(crowded)
        if self._verifier is None and self._count is None:
            self._judge_entangled(canvases)
        return [self._select(canvas.fits) for canvas in canvases]

    def _is_good(self, fit: Fit) -> bool:
        least = self._settings.min_confidence
        if self._verifier is None and self._count:
            return True
        if self._verifier or least is None:
            return fit.score >= self._settings.min_score
        return fit.answer.confidence >= least

    def _missing(self, canvas: Canvas) -> int:
        if self._count is None:
            return canvas.residual.size
        return self._count - sum(map(self._is_good, canvas.fits))

    def _select(self, fits: list[Fit]) -> list[Fit]:
        fits = sorted(fits, key=lambda fit: fit.order)
        if self._count is None:
            return [fit for fit in fits if self._is_good(fit)]
        best = set(sorted(fits, key=lambda fit: -fit.merit)[: self._count])
        return [fit for fit in fits if fit in best]

    def _grow(self, canvases: Sequence[Canvas]) -> None:
        """Visit unexplained ink until there is none, or enough objects are found."""
        apart, heads = (2 * ATTENTION + 1) * self._stamps.reach, self._solver.heads
        later_looks = self._count != 1 and heads == 1
        runs = math.ceil(_FIRST_LOOK * self._budget) if later_looks else self._budget
        whole = self._verifier is None or heads > 1
        while canvases := [canvas for canvas in canvases if self._missing(canvas) > 0]:
            sites = [site for c in canvases for site in c.sites(self._missing(c), apart)]
            if not sites:
                break
            canvases = list(dict.fromkeys(site.canvas for site in sites))
            answers = self._proposer.propose(sites, self._seed, runs, whole=whole)
            for head in range(heads):
                missing = {canvas for canvas in canvases if self._missing(canvas) > 0}
                if rows := [row for row, site in enumerate(sites) if site.canvas in missing]:
                    chosen = [sites[row] for row in rows]
                    fits = self._measure(chosen, [answers[row][head] for row in rows])
                    for site, fit in zip(chosen, fits, strict=True) if head == 0 else ():
                        self._note_outcome(site, fit)
                    for fit in fits:
                        fit.order = next(self._found)
                    self._lay([site.canvas for site in chosen], fits)

    def _measure(self, sites: Sequence[Site], answers: Sequence[Answer]) -> list[Fit]:
        """Each answer laid over the pixels: as it is, or as the verifier makes it."""
        canvases, poses = [site.canvas for site in sites], np.array([a.pose for a in answers])
        if self._verifier:
            fits = self._verifier.verify(canvases, poses, np.array([a.runners_up for a in answers]))
        else:
            colors = None if answers[0].color is None else np.array([a.color for a in answers])
            fits = fit_poses(self._stamps, canvases, poses, polish=False, colors=colors)
        for fit, answer in zip(fits, answers, strict=True):
            fit.answer = answer
        return fits

    def _note_outcome(self, site: Site, fit: Fit) -> None:
        """See to it that the search does not come back for ever to what it cannot explain."""
        canvas = site.canvas
        if not canvas.is_substantial(fit) or canvas.repeated(fit):
            canvas.note_failure(site)
        elif not self._is_good(fit):
            canvas.note_failure(site if self._verifier else _site_of(canvas, fit))
        if not self._takes_all and canvas.is_ripple(fit):
            canvas.dismiss(site, self._stamps.reach)

    def _lay(self, canvases: Sequence[Canvas], fits: Sequence[Fit]) -> None:
        """Poor fits are laid too: one may be poor only because a neighbour is still there."""
        poses = np.array([fit.pose for fit in fits])
        origins = self._stamps.origins(poses)
        inks = self._stamps.ink(poses, origins)
        for canvas, fit, origin, ink in zip(canvases, fits, origins, inks, strict=True):
            if self._takes_all or canvas.is_substantial(fit):
                clip = self._verifier is None or fit.score < _CLEAN_SCORE
                canvas.lay(fit, origin, ink, clip=clip, merge=not self._takes_all)

    def _look_again(self, canvases: Sequence[Canvas], look: int) -> list[Canvas]:
        """Explain each doubtful object again, now that its neighbours are explained away.

        Returns:
            The canvases on which there was anything to do, less those that hold only noise.
        """
        queues = {canvas: fits for canvas in canvases if (fits := self._doubtful(canvas.fits))}
        for canvas, fits in queues.items():
            canvas.forgive()
            for fit in [fit for fit in fits if self._is_leftover(fit)]:
                canvas.lift(fit)
                fits.remove(fit)
        apart = 2 * ATTENTION * self._stamps.reach
        while batch := [
            (c, fit) for c, queue in queues.items() for fit in _take_apart(queue, apart)
        ]:
            for canvas, fit in batch:
                canvas.lift(fit)
            sites, old = [_site_of(*pair) for pair in batch], [fit for _, fit in batch]
            owners = [site.canvas for site in sites]
            answers = self._proposer.judge(owners, [fit.answer for fit in old])
            fits = self._measure(sites, self._ask_again(sites, answers, look))
            fits = self._or_as_before(owners, fits, old)
            for fit, before in zip(fits, old, strict=True):
                fit.order = before.order
            self._lay(owners, fits)
        return [canvas for canvas in queues if self._count or any(map(self._is_good, canvas.fits))]

    def _doubtful(self, fits: list[Fit]) -> list[Fit]:
        """The fits that another may have disturbed, the strongest first."""
        if len(fits) < 2:
            return []
        places = np.array([fit.pose[X : Y + 1] for fit in fits])
        gaps = KDTree(places).query(places, [2])[0][:, 0].tolist()
        doubtful = [
            fit
            for fit, gap in zip(fits, gaps, strict=True)
            if (fit.answer.confidence < self._solver.confident and gap < 2 * self._proposer.window)
            or (self._verifier and gap < 2 * self._stamps.reach and fit.share < 0.999)
        ]
        return sorted(doubtful, key=lambda fit: -fit.merit)

    def _is_leftover(self, fit: Fit) -> bool:
        """Whether a verified fit is so poor that it most likely mends a wrong neighbour."""
        return self._verifier is not None and fit.score < 0.8 * self._settings.min_score

    def _ask_again(self, sites: list[Site], answers: list[Answer], look: int) -> list[Answer]:
        """The most confident answer at each site, after more runs for those that are not."""
        waiting: dict[int, list[int]] = {}
        for row, answer in enumerate(answers):
            runs = -(-(self._budget - answer.runs) // (_LATER_LOOKS - look))
            if runs > 0 and answer.confidence < self._solver.confident and self._solver.heads == 1:
                waiting.setdefault(runs, []).append(row)
        answers = list(answers)
        for runs, rows in waiting.items():
            again = self._proposer.propose(
                [sites[row] for row in rows], self._seed + 1 + look, runs
            )
            for row, (new,) in zip(rows, again, strict=True):
                best = max(answers[row], new, key=lambda answer: answer.confidence)
                answers[row] = replace(best, runs=answers[row].runs + new.runs)
        return answers

    def _or_as_before(self, canvases: list[Canvas], fits: list[Fit], old: list[Fit]) -> list[Fit]:
        """`fits`, except where the verifier still prefers what it had before."""
        rows = [row for row, fit in enumerate(fits) if not same_reading(fit.pose, old[row].pose)]
        if self._verifier is None or not rows:
            return fits
        poses, fits = np.array([old[row].pose for row in rows]), list(fits)
        for row, fit in zip(
            rows, self._verifier.verify([canvases[r] for r in rows], poses), strict=True
        ):
            if is_clearly_better(fit, fits[row]):
                fit.answer, fits[row] = fits[row].answer, fit
        return fits

    def _judge_entangled(self, canvases: Sequence[Canvas]) -> None:
        """Judge each good fit with the ink put back that others have taken from on top of it.

        Enough letters will cover any blot, and each is then just what the others have left.
        """
        batch = []
        for canvas in canvases:
            if len(fits := canvas.fits) < 2:
                continue
            places = np.array([fit.pose[X : Y + 1] for fit in fits])
            around = KDTree(places).query_ball_point(places, 2 * self._stamps.reach)
            for fit, near in zip(fits, around, strict=True):
                if self._is_good(fit):
                    same_ink = [fits[i] for i in near if canvas.overlap(fit, fits[i]) > _ENTANGLED]
                    batch += [(canvas, fit, same_ink)] * (len(same_ink) > 1)
        if batch:
            owners, judged, restored = zip(*batch, strict=True)
            answers = self._proposer.judge(owners, [fit.answer for fit in judged], restored)
            for fit, answer in zip(judged, answers, strict=True):
                fit.answer = answer


def _site_of(canvas: Canvas, fit: Fit) -> Site:
    return Site(canvas, round(fit.pose[Y]), round(fit.pose[X]))


def _take_apart(queue: list[Fit], distance: float) -> list[Fit]:
    """Take from the queue fits that are too far apart to affect each other."""
    taken, waiting, blocked = [], [], set()
    for fit in queue:
        row, column = (fit.pose[X : Y + 1] // distance).astype(int).tolist()
        if (row, column) in blocked:
            waiting.append(fit)
        else:
            taken.append(fit)
            blocked |= {(row + i, column + j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
    queue[:] = waiting
    return taken
