"""The rate model for a search: it ends as soon as an answer is found, not when all is still."""

import numpy as np

from lava_hrn.factoring.chance import Chance, inner
from lava_hrn.factoring.cycles import CycleFinder
from lava_hrn.resonator.dynamics import State
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.readout import Arrays
from lava_hrn.resonator.solution import Solution
from lava_hrn.vsa.algebra import TINY


class SearchResonator(RateResonator):
    """Checks the winners after each iteration, and keeps those that matched best.

    A run also ends at a fixed point, which counts as converged, and in a limit cycle. No history
    is recorded.

    Args:
        network: Factors alone, with the codebooks of `chance`.
        iterations, start: See `RateResonator`.
        chance: Says when an answer is found.
    """

    def __init__(self, network: Network, iterations: int, start: str, chance: Chance) -> None:
        super().__init__(network, iterations, start=start)
        self._chance, self._is_real = chance, chance.books[0].table.dtype == np.float32

    def _check_vectors(self, vectors: np.ndarray) -> np.ndarray:
        checked = super()._check_vectors(vectors)
        return np.ascontiguousarray(checked.real) if self._is_real else checked

    def _new_state(
        self, rng: np.random.Generator, priors: Arrays, last: Arrays | None, head: int
    ) -> State:
        """A random start has weights of either sign, so that it is unlike all others."""
        if last is not None or self.start == "mean":
            return super()._new_state(rng, priors, last, head)
        weights = {
            name: rng.standard_normal((1, len(factor.codebook)), np.float32)
            for name, factor in self.network.factors.items()
        }
        return State(self.network, self._plans, weights, priors)

    def _iterate(
        self, state: State, vectors: np.ndarray, rng: np.random.Generator, record: bool
    ) -> Solution:
        count, chance, factors = len(vectors), self._chance, self.network.factors
        best = {name: np.zeros((count, len(f.codebook)), np.float32) for name, f in factors.items()}
        cosines, iterations = np.full(count, -np.inf), np.zeros(count, int)
        converged, rows, cycles = np.zeros(count, bool), np.arange(count), CycleFinder(count)
        state.listen(vectors)
        for iteration in range(1, self.iterations + 1):
            state.step(rng)
            similarities = state.similarities
            winners = np.array([values.argmax(axis=1) for values in similarities.values()]).T
            products = chance.products(winners)
            sizes = np.sqrt(inner(products, products) * vectors.shape[1])
            latest = inner(vectors, products) / (sizes + TINY)
            period = np.zeros(len(rows), int)
            if len(better := (latest > cosines[rows]).nonzero()[0]):
                cosines[rows[better]] = latest[better]
                for name, values in similarities.items():
                    best[name][rows[better]] = values[better]
                if len(due := better[latest[better] >= chance.worth_judging]):
                    period[due[chance(vectors[due], winners[due]).found]] = 1
            if not (self._noisy or period.all()):
                period = np.where(period, 1, cycles.period(similarities))
            iterations[rows] = iteration
            if period.any():
                converged[rows], going = period == 1, period == 0
                if not going.any():
                    break
                rows, vectors = rows[going], vectors[going]
                state.keep(going)
                cycles.keep(going)
        return Solution(best, iterations, converged, confidence=cosines.clip(0, 1))
