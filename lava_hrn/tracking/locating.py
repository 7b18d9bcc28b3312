"""Asking the network where a view lies on a page."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lava_hrn.resonator.solution import Solution
from lava_hrn.resonator.solver import Solver
from lava_hrn.tracking.map import Page
from lava_hrn.tracking.network import TrackingNetwork
from lava_hrn.tracking.poses import Offset, Placement
from lava_hrn.tracking.search import BOX

#: A warm run is confined to the first number of cells, plus the second of standard deviations,
#: around the expected place. A limit beyond the third number of cells is dropped.
_LEAST_REACH, _REACH, _FREE = 2.0, 1.5, 12.0
#: The standard deviations by which estimates are widened for a second run on the same view.
_SETTLING = Offset(1, 1, 0.02, 0.01)


class Fix(NamedTuple):
    """An answer of the network's: how a view lies on a page."""

    confidence: float
    page: Page
    offset: Offset

    @property
    def placement(self) -> Placement:
        """Where it puts the view in the world."""
        return self.page.placement.found_at(self.offset)


class Locator:
    """Runs the network, warm or cold, and keeps count.

    Attributes:
        solver: What runs it.
        runs, iterations: Of the network, so far.
    """

    def __init__(self, network: TrackingNetwork, solver: Solver, seed: int) -> None:
        self._network, self.solver, self._seed = network, solver, seed
        self.runs = self.iterations = 0
        self._picture: np.ndarray | None = None

    def encode(self, view: np.ndarray) -> np.ndarray:
        """A view as the network's input."""
        return self._network.encode(view)

    def warm(
        self, vector: np.ndarray, page: Page, held: Offset, expected: Offset, spread: Offset
    ) -> Fix | None:
        """One run from the last answer, whose estimates are first moved to the `expected` offset.

        That move also converts them if the page has changed. Distant places are barred, or on a
        pattern that repeats the run could leap to the next period. A run that ends at the edge of
        the allowed range gives no answer.
        """
        self._turn_to(page)
        self._network.expect([new - old for new, old in zip(expected, held, strict=True)], spread)
        reach = _LEAST_REACH + _REACH * spread.x
        priors = (
            self._network.priors([expected], Offset(reach, reach, BOX.angle), 3)
            if reach < _FREE
            else {}
        )
        fix = self._best(self.solver.solve(vector, seed=self._seed, priors=priors, warm=True), page)
        surprise = max(abs(fix.offset.x - expected.x), abs(fix.offset.y - expected.y))
        turn = abs(math.remainder(fix.offset.angle - expected.angle, math.tau))
        return None if priors and (surprise > reach - 1.5 or turn > 0.8 * BOX.angle) else fix

    def settle(self, vector: np.ndarray, page: Page, held: Offset) -> Offset:
        """Refine the answer that the neurons hold by one more run. If that run strays, keep it."""
        fix = self.warm(vector, page, held, held, _SETTLING)
        return fix.offset if fix else held

    def cold(self, vector: np.ndarray, page: Page, centres: Sequence[Offset], reach: Offset) -> Fix:
        """The most confident of several runs, each confined to a box of poses."""
        self._turn_to(page)
        vectors, priors = np.repeat(vector, len(centres), 0), self._network.priors(centres, reach)
        return self._best(self.solver.solve(vectors, seed=self._seed, priors=priors), page)

    def _turn_to(self, page: Page) -> None:
        if page.picture is not self._picture:
            self._picture = page.picture
            self._network.remember(page.picture)

    def _best(self, solution: Solution, page: Page) -> Fix:
        self.runs += len(solution.runs)
        self.iterations += sum(solution.total_iterations.tolist())
        row = int(solution.confidence.argmax())
        return Fix(solution.confidence.item(row), page, self._network.read(solution, row))
