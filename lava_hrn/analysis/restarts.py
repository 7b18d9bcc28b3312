"""Running the network again where its answer is unconvincing."""

from collections.abc import Mapping

import numpy as np

from lava_hrn.analysis.canvas import Fit, Site
from lava_hrn.analysis.poses import SHAPE
from lava_hrn.analysis.proposing import NARROW, WIDE, Proposer
from lava_hrn.analysis.stamps import Stamps
from lava_hrn.analysis.verification import Verifier
from lava_hrn.resonator.network import Factor

#: A fit needs no restart if it has this score, and this cosine with all the ink around it.
_CONVINCING_SCORE, _CONVINCING_SHARE = 0.975, 0.93
#: The angles within this many degrees of one that failed are barred with it.
_BARRED_DEGREES = 25
_GOLDEN_ANGLE = 2.39996


class Restarts:
    """Two kinds of restart take turns.

    One bars the angles, shapes or colours that failed: only one of these, since the others may
    have been right. The other attends to one side of the site, in case the network was torn
    between neighbours.
    """

    def __init__(
        self, proposer: Proposer, verifier: Verifier, stamps: Stamps, count: int, seed: int
    ) -> None:
        self._proposer, self._verifier, self._stamps = proposer, verifier, stamps
        self._count, self._seed = count, seed
        factors = proposer.solver.network.factors
        self._factors: dict[str, Factor] = {
            n: factors[n] for n in ("angle", "shape", "color") if n in factors
        }

    def improve(
        self, sites: list[Site], fits: list[Fit], failed: Mapping[str, np.ndarray]
    ) -> list[Fit]:
        """The best fit at each site. `failed` holds, by factor, what the network said there."""
        priors = {n: np.ones((len(fits), len(f.codebook))) for n, f in self._factors.items()}
        fits, rows = list(fits), list(range(len(fits)))
        for attempt in range(self._count):
            for name in priors.keys() & failed.keys():
                _bar(priors[name], rows, failed[name], self._factors[name].values)
            rows = [row for row in rows if _is_worth_a_restart(sites[row], fits[row])]
            if not rows:
                break
            turn, aside = divmod(attempt, 2)
            if aside:
                places, barred = [self._aside(sites[row], turn) for row in rows], {}
            else:
                name = list(priors)[turn % len(priors)]
                places, barred = [sites[row] for row in rows], {name: priors[name][rows]}
                if name == "shape":
                    barred[name] *= [self._wholes(fits[row]) for row in rows]
            seed = self._seed + attempt + 1
            proposals = self._proposer.propose(places, NARROW if aside else WIDE, seed, barred)
            failed = {name: winner[:, 0] for name, winner in proposals.winners.items()}
            canvases = [place.canvas for place in places]
            again = self._verifier.verify(
                canvases, proposals.poses[:, 0], proposals.runners_up[:, 0]
            )
            for row, fit in zip(rows, again, strict=True):
                fits[row] = max(fits[row], fit, key=lambda fit: fit.merit)
        return fits

    def _aside(self, site: Site, turn: int) -> Site:
        step = NARROW * self._stamps.reach * np.exp(1j * _GOLDEN_ANGLE * turn)
        return Site(site.canvas, round(site.y + step.imag), round(site.x + step.real))

    def _wholes(self, fit: Fit) -> np.ndarray:
        """The shapes to allow. A good fit with ink beside it may be part of a larger shape."""
        shape, radii, energies = int(fit.pose[SHAPE]), self._stamps.radii, self._stamps.energies
        larger = (radii > 1.1 * radii[shape]) & (energies > energies[shape])
        is_part = fit.score > 0.9 and fit.share < _CONVINCING_SHARE and larger.any()
        return larger | (not is_part)


def _is_worth_a_restart(site: Site, fit: Fit) -> bool:
    convincing = fit.score >= _CONVINCING_SCORE and fit.share >= _CONVINCING_SHARE
    return not convincing and not site.canvas.is_ripple(fit)


def _bar(
    prior: np.ndarray, rows: list[int], winners: np.ndarray, angles: np.ndarray | None
) -> None:
    if angles is None:
        prior[rows, winners] = 0
    else:
        turn = abs((angles - angles[winners, None] + 180) % 360 - 180)
        prior[rows] *= turn > _BARRED_DEGREES
    prior[~prior.any(axis=1)] = 1
