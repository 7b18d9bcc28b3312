"""Explaining away: taking a sum of objects apart, one term at a time.

An answer that is found among other terms explains only a share of the input, so its confidence is
low whether it is right or not. It is judged again once the others are subtracted, and looked for
again if it is still in doubt. `explain_away` is that loop, for sums of vectors and for images.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.resonator.batching import run_together
from lava_hrn.resonator.judging import explained
from lava_hrn.resonator.solution import Solution, interleave, keep_better
from lava_hrn.resonator.solver import Solver

Term = TypeVar("Term")


class Mixture(ABC, Generic[Term]):
    """A sum of terms, less those that are found. A term's *share* is itself and what is left."""

    @abstractmethod
    async def extend(self) -> bool:
        """Solve for new terms in what is left, and subtract them. False if there was no need to."""

    @abstractmethod
    async def judge(self) -> Sequence[Term]:
        """Judge each term on its share. Return those that are in doubt and have runs to spare."""

    @abstractmethod
    async def revise(self, terms: Sequence[Term], reviews: int) -> None:
        """Solve the shares of some terms again, and subtract the more confident answers.

        `reviews` is the number of times that this may yet be asked, this one included.
        """


async def explain_away(mixture: Mixture[Any], reviews: int) -> None:
    """Find terms until none is left, and review the doubtful ones up to `reviews` times."""
    for remaining in range(reviews, -1, -1):
        while await mixture.extend():
            pass
        if not (doubtful := await mixture.judge()) or not remaining:
            return
        await mixture.revise(doubtful, remaining)


class Passes(Solver):
    """Runs a solver of any backend several times, subtracting each answer from its input.

    Each pass takes the place of a head in the `Solution`. Half of the solver's runs are kept for
    the answers that are not confident once all the others are subtracted.
    """

    def __init__(self, solver: Solver, passes: int) -> None:
        check_int("heads", solver.heads, 1, 1)
        super().__init__(solver.network, check_int("passes", passes, 1, 64))
        self._solver = solver

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        sums = _Sums(self._solver, vectors, self.heads, seed, priors, record)
        run_together([explain_away(sums, 1 if sums.spare else 0)])
        return interleave([term.solution for term in sums.terms])

    def close(self) -> None:
        self._solver.close()


class _Pass(NamedTuple):
    solution: Solution
    vectors: np.ndarray


class _Sums(Mixture[int]):
    """A batch of vectors, each the sum of `count` products. A term is a pass over all of them."""

    def __init__(
        self,
        solver: Solver,
        vectors: np.ndarray,
        count: int,
        seed: int,
        priors: dict[str, np.ndarray],
        record: bool,
    ) -> None:
        self.terms: list[_Pass] = []
        self.spare = (solver.restarts + 1) // 2 if count > 1 else 0
        self._solver, self._left, self._count = solver, vectors, count
        self._seed, self._priors, self._record = seed, priors, record

    async def extend(self) -> bool:
        if (index := len(self.terms)) == self._count:
            return False
        restarts = self._solver.restarts - self.spare
        self._put(index, self._solved(self._left, slice(None), index, restarts), self._left)
        return True

    async def judge(self) -> list[int]:
        for index, (solution, vectors) in enumerate(self.terms if self._count > 1 else ()):
            share = self._left + vectors
            confidence = self._solver.judge(share, solution.similarities)
            self._put(index, replace(solution, confidence=confidence), share)
        return [index for index in range(self._count) if len(self._doubtful(index))]

    async def revise(self, terms: Sequence[int], reviews: int) -> None:
        for index in terms:
            (best, vectors), rows = self.terms[index], self._doubtful(index)
            share = self._left + vectors
            again = self._solved(share, rows, self._count + index, self.spare - 1)
            best = replace(best, confidence=self._solver.judge(share, best.similarities))
            self._put(index, keep_better(best, rows, again), share)

    def _doubtful(self, index: int) -> np.ndarray:
        return np.flatnonzero(self.terms[index].solution.confidence < self._solver.confident)

    def _solved(self, vectors: np.ndarray, rows: Any, look: int, restarts: int) -> Solution:
        options: dict[str, Any] = {"restarts": restarts} if self.spare else {}
        priors = {name: prior[rows] for name, prior in self._priors.items()}
        return self._solver.solve(
            vectors[rows], seed=self._seed + look, priors=priors, record=self._record, **options
        )

    def _put(self, index: int, solution: Solution, share: np.ndarray) -> None:
        vectors = explained(self._solver.network, solution.similarities, share)
        self.terms[index : index + 1], self._left = [_Pass(solution, vectors)], share - vectors
