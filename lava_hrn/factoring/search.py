"""Searching for one product in each input: runs of a solver, until an answer is found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lava_hrn.backends import Backend
from lava_hrn.factoring import planning
from lava_hrn.factoring.bindings import Binding
from lava_hrn.factoring.blocks import BlockChance
from lava_hrn.factoring.chance import Chance, Verdict
from lava_hrn.factoring.networks import Choice, Planned, make_network
from lava_hrn.factoring.solver import SearchResonator
from lava_hrn.resonator.rules import normalize
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver

#: By default an attempt gets this many times the iterations that a solution takes on average. One
#: in a thousand solvable inputs would need more than seven times.
PATIENCE = 20
#: The bounds on that: in the rate model, and in spikes.
_BOUNDS = {True: (2000, 200_000), False: (100, 10_000)}
#: A search that has no memory starts afresh after that average and so many more or, if that is
#: sooner, after so many times that average and the iterations that an answer needs to grow.
_SPARE, _TIMES, _GROWING = 30, 2, 5
#: It is given up when so many of its runs have at once come to rest on no answer.
_MOST_STALLS = 10
#: A long run may come to rest too, and the remainder of it is then lost.
_LONGEST_RUN = 1000
#: A search of fewer iterations than this is cheap.
_FEW = 7
_MOST_KEPT_BYTES = 2**21
_STATUSES = np.array(["out of iterations", "limit cycle", "fixed point", "ambiguous", "solved"])


@dataclass(frozen=True)
class Options:
    """The checked arguments of `factorize`."""

    choice: Choice
    backend: Backend = field(compare=False)
    iterations: int | None
    restarts: int
    min_similarity: float
    seed: int


class Outcome(NamedTuple):
    """For each input: the best answer, and the `status` and `iterations` of a `Factorization`."""

    verdict: Verdict
    status: np.ndarray
    iterations: np.ndarray


class Search:
    """The networks and solvers for some codebooks. Close it after use.

    Args:
        binding, words: How the ``(K, N)`` codewords of each factor are bound.
        options: The caller's.
        for_sums: The inputs hold other terms too, so an answer is judged leniently.
    """

    def __init__(
        self, binding: Binding, words: list[np.ndarray], options: Options, for_sums: bool = False
    ) -> None:
        self.binding, self.options = binding, options
        self.books = [binding.codebook(each) for each in words]
        self.chance = self.make_chance(0 if for_sums else options.min_similarity, not for_sums)
        self._plans: dict[int, Planned] = {}
        self._solvers: dict[int, Any] = {}

    def make_chance(self, least: float, strict: bool) -> Chance:
        """An answer that comes from spikes is judged as it is, and never improved."""
        kind = BlockChance if self.binding.name == "block" else Chance
        return kind(self.books, least, self.options.backend.name == "numpy", strict)

    def plan(self, terms: int) -> Planned:
        """For inputs of so many terms."""
        if terms not in self._plans:
            self._plans[terms] = make_network(self.books, self.options.choice, terms)
        return self._plans[terms]

    def budget(self, expected: float) -> int:
        """The iterations of an attempt, if a solution is `expected` to take so many."""
        low, high = _BOUNDS[self.options.backend.name == "numpy"]
        return self.options.iterations or round(min(max(PATIENCE * expected, low), high))

    def __call__(
        self, inputs: np.ndarray, terms: int | None = None, budget: int | None = None, look: int = 0
    ) -> Outcome:
        """Search ``(n, N)`` inputs, as the binding has them `seen`, for one of so many `terms`.

        Each `look` has other random starts.
        """
        inputs, count = normalize(inputs), len(inputs)
        plan = self.plan(terms or self._allowances[0])
        budget = budget or self.budget(plan.iterations)
        turn = round(min(plan.iterations + _SPARE, _TIMES * plan.iterations + _GROWING, budget))
        length = min(turn, _LONGEST_RUN) if plan.is_memoryless else budget
        flags, indices = np.zeros((2, count), bool), np.zeros((count, len(self.books)), int)
        best = Verdict(indices, np.full(count, -np.inf), np.zeros(count), *flags)
        ends, spent = np.zeros((2, count), int)
        for attempt in range(1 + self.options.restarts):
            stalls = np.zeros(count, int)
            for run, begun in enumerate(range(0, budget, length)):
                if not len(rows := (~best.found & (stalls < _MOST_STALLS)).nonzero()[0]):
                    break
                limit = min(length, budget - begun)
                allowance = terms or self._allowances[begun // turn % len(self._allowances)]
                solver = self._solver(allowance, limit, is_first=not (look or attempt or run))
                seed = hash((self.options.seed, look, attempt, run)) % 2**31
                solution = solver.solve(inputs[rows], seed=seed)
                verdict = self.chance(inputs[rows], np.array([*solution.indices.values()]).T)
                better = verdict.found | (verdict.cosine > best.cosine[rows])
                for kept, new in zip(best, verdict, strict=True):
                    kept[rows[better]] = new[better]
                stalled = solution.iterations < limit
                ends[rows] = stalled * (1 + solution.converged)
                spent[rows] += solution.iterations
                stalls[rows] += stalled & (solution.iterations < _SPARE)
        return Outcome(best, _STATUSES[np.where(best.found, 3 + best.solved, ends)], spent)

    def close(self) -> None:
        """Stop the networks."""
        for solver in self._solvers.values():
            solver.close()

    @cached_property
    def _allowances(self) -> list[int]:
        """For each turn of the search, how many times an input's energy may exceed its product's.

        Noise counts as other terms do. A small problem allows for it at once, as that costs little.
        A large one does so only when most clean inputs have been solved.
        """
        sizes, numbers = tuple(map(len, self.books)), self.books[0].numbers
        cheap = (n for n in (16, 8, 4) if planning.plan(sizes, numbers / n).iterations < _FEW)
        first = 1 if self.binding.name == "block" else next(cheap, 1)
        if self.options.backend.name != "numpy":  # each would be another graph
            return [first]
        return [1, 1, 1, 4, 1, 1, 16] if first == 1 else [first, 16, first, 1]

    def _solver(self, terms: int, iterations: int, is_first: bool) -> Solver:
        backend, network = self.options.backend, self.plan(terms).network
        if backend.name == "numpy":
            return SearchResonator(
                network, iterations, "mean" if is_first else "random", self.chance
            )
        if terms not in self._solvers:
            self._solvers[terms] = backend.solver(network, Settings(start="random", restarts=0))
        self._solvers[terms].iterations = iterations
        return self._solvers[terms]


_latest: list[tuple[object, Search]] = []


def search_for(binding: Binding, words: list[np.ndarray], options: Options) -> Search:
    """A `Search`. That for a small problem in the rate model is kept for the next call, since to
    prepare it takes as long as to solve it.
    """
    if options.backend.name != "numpy" or sum(each.nbytes for each in words) > _MOST_KEPT_BYTES:
        return Search(binding, words, options)
    contents = [(each.shape, each.dtype, each.tobytes()) for each in words]
    key = binding, options, contents
    for known, search in _latest:
        if known == key:
            return search
    search = Search(binding, [each.copy() for each in words], options)
    _latest[:] = [(key, search)]
    return search
