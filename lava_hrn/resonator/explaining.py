"""Explaining several objects away in vector space."""

from dataclasses import replace
from typing import Any

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.resonator.judging import explained
from lava_hrn.resonator.solution import Solution, interleave, keep_better
from lava_hrn.resonator.solver import Solver


class Passes(Solver):
    """Runs a solver of any backend several times, subtracting each answer from its input.

    Each pass takes the place of a head in the `Solution`. An answer shares its input with those
    that follow, so it is judged again at the end, with all the others subtracted. Half of the
    solver's runs are kept for the answers that are still not confident then.
    """

    def __init__(self, solver: Solver, passes: int) -> None:
        check_int("heads", solver.heads, 1, 1)
        super().__init__(solver.network, check_int("passes", passes, 1, 64))
        self._solver = solver

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        solver, network = self._solver, self.network
        later = (solver.restarts + 1) // 2 if self.heads > 1 else 0
        first: dict[str, Any] = {"restarts": solver.restarts - later} if later else {}
        solutions, claims = [], []
        for index in range(self.heads):
            solutions.append(
                solver.solve(vectors, seed=seed + index, priors=priors, record=record, **first)
            )
            claims.append(explained(network, solutions[-1].similarities, vectors))
            vectors = vectors - claims[-1]
        for index, claim in enumerate(claims if self.heads > 1 else ()):
            share, best = vectors + claim, solutions[index]
            best = replace(best, confidence=solver.judge(share, best.similarities))
            rows = np.flatnonzero(best.confidence < solver.confident)
            if later and len(rows):
                kept = {name: prior[rows] for name, prior in priors.items()}
                again = solver.solve(
                    share[rows],
                    seed=seed + self.heads + index,
                    priors=kept,
                    record=record,
                    restarts=later - 1,
                )
                best = keep_better(best, rows, again)
            solutions[index], vectors = best, share - explained(network, best.similarities, share)
        return interleave(solutions)

    def close(self) -> None:
        self._solver.close()
