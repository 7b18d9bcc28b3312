"""The outer loop: propose, verify, explain away, until nothing more is explained."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from lava_hrn.analysis.canvas import Canvas, Fit, Site
from lava_hrn.analysis.fitting import fit_poses
from lava_hrn.analysis.poses import X, Y
from lava_hrn.analysis.proposing import WIDE, Proposals, Proposer
from lava_hrn.analysis.restarts import Restarts
from lava_hrn.analysis.stamps import Stamps
from lava_hrn.analysis.verification import Verifier
from lava_hrn.resonator.settings import Settings

#: How often crowded objects are lifted off and explained again.
_REPAIRS = 2


class Search:
    """Explains a batch of canvases, running the network on all of them at once.

    Args:
        proposer: The network.
        stamps: Renders its proposals.
        verifier: Checks them; None takes the network at its word.
        settings: For `restarts` and `min_score`.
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
        self._count, self._seed, self._heads = count, seed, proposer.solver.heads
        self._restarts = verifier and Restarts(proposer, verifier, stamps, settings.restarts, seed)
        # Unverified and counted is the paper's protocol: every pass gives an answer.
        self._min_score = 0.0 if count and verifier is None else settings.min_score

    def run(self, canvases: Sequence[Canvas]) -> list[list[Fit]]:
        """The objects on each canvas."""
        self._grow(canvases)
        if self._verifier and self._restarts:
            crowded = list(canvases)
            for _ in range(_REPAIRS):
                crowded = self._repair(crowded, self._verifier, self._restarts)
                self._grow(crowded)
        return [self._select(canvas.fits) for canvas in canvases]

    def _missing(self, canvas: Canvas) -> int:
        if self._count is None:
            return canvas.residual.size
        return self._count - sum(fit.score >= self._min_score for fit in canvas.fits)

    def _select(self, fits: list[Fit]) -> list[Fit]:
        if self._count is None:
            return [fit for fit in fits if fit.score >= self._min_score]
        best = set(sorted(fits, key=lambda fit: -fit.merit)[: self._count])
        return [fit for fit in fits if fit in best]

    def _grow(self, canvases: Sequence[Canvas]) -> None:
        """Visit unexplained ink until there is none, or enough objects are found."""
        apart = (2 * WIDE + 1) * self._stamps.reach
        attention = WIDE if self._verifier and self._heads == 1 else None
        while canvases := [canvas for canvas in canvases if self._missing(canvas) > 0]:
            sites = [site for c in canvases for site in c.sites(self._missing(c), apart)]
            if not sites:
                break
            canvases = list(dict.fromkeys(site.canvas for site in sites))
            proposals = self._proposer.propose(sites, attention, self._seed)
            for head in range(self._heads):
                missing = {canvas for canvas in canvases if self._missing(canvas) > 0}
                if rows := [row for row, site in enumerate(sites) if site.canvas in missing]:
                    self._accept([sites[row] for row in rows], proposals, rows, head)

    def _accept(self, sites: list[Site], proposals: Proposals, rows: list[int], head: int) -> None:
        canvases, poses = [site.canvas for site in sites], proposals.poses[rows, head]
        if self._verifier is None:
            colors = None if proposals.colors is None else proposals.colors[rows, head]
            fits = fit_poses(self._stamps, canvases, poses, polish=False, colors=colors)
        else:
            fits = self._verifier.verify(canvases, poses, proposals.runners_up[rows, head])
        if self._restarts and self._heads == 1:
            failed = {name: winner[rows, 0] for name, winner in proposals.winners.items()}
            fits = self._restarts.improve(sites, fits, failed)
        for site, fit in zip(sites, fits, strict=True) if head == 0 else ():
            canvas = site.canvas
            if (
                fit.score < self._min_score
                or not canvas.is_substantial(fit)
                or canvas.repeated(fit)
            ):
                canvas.note_failure(site)
            if self._verifier and canvas.is_ripple(fit):
                canvas.dismiss(site, self._stamps.reach)
        self._lay(canvases, fits)

    def _lay(self, canvases: Sequence[Canvas], fits: Sequence[Fit]) -> None:
        """Poor fits are laid too: one may be poor only because a neighbour is still there."""
        poses = np.array([fit.pose for fit in fits])
        origins = self._stamps.origins(poses)
        inks = self._stamps.ink(poses, origins)
        for canvas, fit, origin, ink in zip(canvases, fits, origins, inks, strict=True):
            if self._min_score == 0 or canvas.is_substantial(fit):
                canvas.lay(fit, origin, ink, unverified=self._verifier is None)

    def _repair(
        self, canvases: Sequence[Canvas], verifier: Verifier, restarts: Restarts
    ) -> list[Canvas]:
        """Explain each crowded object again, now that its neighbours are explained away.

        Returns:
            The canvases on which there was anything to do.
        """
        reach = self._stamps.reach
        queues = {canvas: fits for canvas in canvases if (fits := _crowded(canvas.fits, 2 * reach))}
        for canvas, fits in queues.items():
            canvas.forgive()
            for fit in [fit for fit in fits if fit.score < 0.8 * self._min_score]:
                canvas.lift(fit)  # most likely the leftovers of a wrong neighbour
                fits.remove(fit)
        while batch := [
            (c, fit) for c, q in queues.items() for fit in _take_apart(q, 2 * WIDE * reach)
        ]:
            for canvas, fit in batch:
                canvas.lift(fit)
            owners = [canvas for canvas, _ in batch]
            sites = [Site(canvas, round(fit.pose[Y]), round(fit.pose[X])) for canvas, fit in batch]
            fits = verifier.verify(owners, np.array([fit.pose for _, fit in batch]))
            self._lay(owners, restarts.improve(sites, fits, {}))
        return list(queues)


def _crowded(fits: list[Fit], distance: float) -> list[Fit]:
    """The fits that are near another and not beyond doubt, the strongest first."""
    if len(fits) < 2:
        return []
    places = np.array([fit.pose[X : Y + 1] for fit in fits])
    near = KDTree(places).query(places, [2])[0][:, 0] < distance
    crowded = [
        fit for fit, is_near in zip(fits, near, strict=True) if is_near and fit.share < 0.999
    ]
    return sorted(crowded, key=lambda fit: -fit.merit)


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
