"""The outer loop: propose, verify, explain away, until nothing more is explained."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from lava_hrn.analysis.canvas import Canvas, Fit, Site
from lava_hrn.analysis.fitting import fit_poses
from lava_hrn.analysis.poses import X, Y
from lava_hrn.analysis.proposing import Proposals, Proposer
from lava_hrn.analysis.stamps import Stamps
from lava_hrn.analysis.verification import Verifier
from lava_hrn.resonator.settings import Settings

#: A fit needs no restart if it has this score, and this cosine with all the ink around it.
_CONVINCING_SCORE, _CONVINCING_SHARE = 0.975, 0.85
#: How often crowded objects are lifted off and explained again.
_REPAIRS = 2
#: The radius that the network attends to, in radii of the largest object: first, and on restarts.
_WIDE, _NARROW = 1.6, 0.7
_GOLDEN_ANGLE = 2.39996
#: A restart suppresses the angles within this many degrees of one that failed.
_SUPPRESSED_DEGREES = 25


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
        self._settings, self._count, self._seed = settings, count, seed
        self._reach = float(stamps.radii.max() * stamps.limits.max_scale)
        # Unverified and counted is the paper's protocol: every pass gives an answer.
        self._min_score = 0.0 if count and verifier is None else settings.min_score

    def run(self, canvases: Sequence[Canvas]) -> list[list[Fit]]:
        """The objects on each canvas."""
        self._grow(canvases)
        crowded = list(canvases)
        for _ in range(_REPAIRS if self._verifier else 0):
            crowded = self._repair(crowded)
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
        apart = (2 * _WIDE + 1) * self._reach
        while canvases := [canvas for canvas in canvases if self._missing(canvas) > 0]:
            sites = [site for c in canvases for site in c.sites(self._missing(c), apart)]
            if not sites:
                break
            canvases = list(dict.fromkeys(site.canvas for site in sites))
            attention = _WIDE * self._reach if self._verifier else None
            if self._proposer.solver.heads > 1:
                attention = None  # the heads share out the window between them
            proposals = self._proposer.propose(sites, attention, self._seed)
            for head in range(self._proposer.solver.heads):
                rows = [row for row, site in enumerate(sites) if self._missing(site.canvas) > 0]
                if rows:
                    self._accept([sites[row] for row in rows], proposals, rows, head)

    def _accept(self, sites: list[Site], proposals: Proposals, rows: list[int], head: int) -> None:
        canvases, poses = [site.canvas for site in sites], proposals.poses[rows, head]
        if self._verifier is None:
            colors = None if proposals.colors is None else proposals.colors[rows, head]
            fits = fit_poses(self._stamps, canvases, poses, polish=False, colors=colors)
        else:
            fits = self._verifier.verify(canvases, poses, proposals.runners_up[rows, head])
            if self._proposer.solver.heads == 1:
                failed = {name: winner[rows, 0] for name, winner in proposals.winners.items()}
                fits = self._restart(self._verifier, sites, fits, failed)
        for site, fit in zip(sites, fits, strict=True):
            good = fit.score >= self._min_score and self._is_substantial(site, fit)
            if head == 0 and (not good or site.canvas.repeated(fit)):
                site.canvas.note_failure(site)
        self._lay(sites, fits)

    def _is_substantial(self, site: Site, fit: Fit) -> bool:
        """Whether a fit explains more than noise, or than the rounding errors of earlier fits."""
        canvas = site.canvas
        level = max(0.05 * max(canvas.brightest, -canvas.darkest), canvas.noise)
        return fit.merit > 0 and bool(np.abs(fit.contrast).max() > level)

    def _lay(self, sites: Sequence[Site], fits: Sequence[Fit]) -> None:
        poses = np.array([fit.pose for fit in fits])
        origins = self._stamps.origins(poses)
        inks = self._stamps.ink(poses, origins)
        for site, fit, origin, ink in zip(sites, fits, origins, inks, strict=True):
            if self._min_score == 0 or self._is_substantial(site, fit):
                site.canvas.lay(fit, origin, ink, clip=self._verifier is None)

    def _restart(
        self, verifier: Verifier, sites: list[Site], fits: list[Fit], failed: dict[str, np.ndarray]
    ) -> list[Fit]:
        """Run the network again where a fit is unconvincing, barring it from what it said before.

        Restarts take turns. One bars the angles, shapes or colours that failed, only one of them,
        since the others may have been right. The next attends to one side of the site, in case
        the network was torn between neighbours.
        """
        factors = self._proposer.solver.network.factors
        names = [name for name in ("angle", "shape", "color") if name in factors]
        priors = {name: np.ones((len(fits), len(factors[name].codebook))) for name in names}
        rows = list(range(len(fits)))
        for attempt in range(self._settings.restarts):
            for name in priors.keys() & failed.keys():
                _suppress(priors[name], rows, failed[name], factors[name].values)
            rows = [row for row in rows if not _convincing(fits[row])]
            if not rows:
                break
            places, attention = [sites[row] for row in rows], _WIDE
            turn, aside = divmod(attempt, 2)
            if aside:
                step = 0.7 * self._reach * np.exp(_GOLDEN_ANGLE * 1j * turn)
                places = [
                    Site(s.canvas, round(s.y + step.imag), round(s.x + step.real)) for s in places
                ]
                attention, barred = _NARROW, {}
            else:
                name = names[turn % len(names)]
                barred = {name: priors[name][rows]}
            seed = self._seed + attempt + 1
            proposals = self._proposer.propose(places, attention * self._reach, seed, barred)
            failed = {name: winner[:, 0] for name, winner in proposals.winners.items()}
            again = verifier.verify(
                [place.canvas for place in places],
                proposals.poses[:, 0],
                proposals.runners_up[:, 0],
            )
            for row, fit in zip(rows, again, strict=True):
                fits[row] = max(fits[row], fit, key=lambda fit: fit.merit)
        return fits

    def _repair(self, canvases: Sequence[Canvas]) -> list[Canvas]:
        """Explain each crowded object again, now that its neighbours are explained away.

        Returns:
            The canvases on which there was anything to do.
        """
        queues = {canvas: fits for canvas in canvases if (fits := self._crowded(canvas))}
        touched = list(queues)
        for canvas, fits in queues.items():
            canvas.forgive()
            for fit in [fit for fit in fits if fit.score < 0.8 * self._min_score]:
                canvas.lift(fit)  # most likely the leftovers of a wrong neighbour
                fits.remove(fit)
        while batch := [(c, fit) for c, fits in queues.items() for fit in self._spread(fits)]:
            for canvas, fit in batch:
                canvas.lift(fit)
            sites = [_site_of(canvas, fit) for canvas, fit in batch]
            assert self._verifier is not None
            poses = np.array([fit.pose for _, fit in batch])
            fits = self._verifier.verify([canvas for canvas, _ in batch], poses)
            self._lay(sites, self._restart(self._verifier, sites, fits, {}))
        return touched

    def _crowded(self, canvas: Canvas) -> list[Fit]:
        """The fits that are near another and not beyond doubt, the strongest first."""
        fits = canvas.fits
        if len(fits) < 2:
            return []
        places = np.array([fit.pose[X : Y + 1] for fit in fits])
        distances = KDTree(places).query(places, [2])[0][:, 0]
        crowded = [
            fit
            for fit, distance in zip(fits, distances, strict=True)
            if distance < 2 * self._reach and fit.share < 0.999
        ]
        return sorted(crowded, key=lambda fit: -fit.merit)

    def _spread(self, queue: list[Fit]) -> list[Fit]:
        """Take from the queue fits that are too far apart to affect each other."""
        taken, waiting, blocked = [], [], set()
        for fit in queue:
            row, column = (fit.pose[X : Y + 1] // (2 * _WIDE * self._reach)).astype(int).tolist()
            if (row, column) in blocked:
                waiting.append(fit)
            else:
                taken.append(fit)
                blocked |= {(row + i, column + j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        queue[:] = waiting
        return taken


def _convincing(fit: Fit) -> bool:
    return fit.score >= _CONVINCING_SCORE and fit.share >= _CONVINCING_SHARE


def _site_of(canvas: Canvas, fit: Fit) -> Site:
    return Site(canvas, round(fit.pose[Y]), round(fit.pose[X]))


def _suppress(
    prior: np.ndarray, rows: list[int], winners: np.ndarray, angles: np.ndarray | None
) -> None:
    if angles is None:
        prior[rows, winners] = 0
    else:
        turn = abs((angles - angles[winners, None] + 180) % 360 - 180)
        prior[rows] *= turn > _SUPPRESSED_DEGREES
    prior[~prior.any(axis=1)] = 1
