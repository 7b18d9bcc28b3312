"""Explaining an object away in vector space."""

from collections.abc import Mapping

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.resonator.dynamics import real_inner, sharpen
from lava_hrn.resonator.network import Bridge, Network
from lava_hrn.resonator.solver import Solution, Solver, interleave
from lava_hrn.vsa.algebra import TINY, bind

#: Exponents on the similarities of a reconstruction. A whitened factor is discrete, so its winner
#: takes nearly all; the others keep the neighbouring codewords that make up a fractional shift.
_DISCRETE_EXPONENT, _CONTINUOUS_EXPONENT = 20, 4


def reconstruct(network: Network, similarities: Mapping[str, np.ndarray]) -> np.ndarray:
    """The input vectors that a network's similarities stand for, up to scale."""
    return bind(*sorted(_terms(network, similarities), key=np.size))


def explained(
    network: Network, similarities: Mapping[str, np.ndarray], vectors: np.ndarray
) -> np.ndarray:
    """The part of `vectors` that the similarities explain: their reconstruction, fitted to it."""
    model = np.broadcast_to(reconstruct(network, similarities), vectors.shape)
    return model * (np.maximum(real_inner(model, vectors), 0) / (real_inner(model, model) + TINY))


def _terms(network: Network, similarities: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    terms = []
    for module in network.modules:
        if isinstance(module, Bridge):
            terms.append(module.descend(network, _terms(module.inner, similarities)))
        elif module.generative is None:
            exponent = max(module.rule.exponent, _CONTINUOUS_EXPONENT)
            terms.append(module.codebook.combine(sharpen(similarities[module.name], exponent)))
        else:
            weights = sharpen(similarities[module.name], _DISCRETE_EXPONENT)
            terms.append(module.generative.combine(weights))
    return terms


class Passes(Solver):
    """Runs a solver of any backend several times, subtracting each answer from its input.

    Each pass takes the place of a head in the `Solution`.
    """

    def __init__(self, solver: Solver, passes: int) -> None:
        check_int("heads", solver.heads, 1, 1)
        super().__init__(solver.network, check_int("passes", passes, 1, 64))
        self._solver = solver

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        solutions = []
        for index in range(self.heads):
            solution = self._solver.solve(vectors, seed=seed + index, priors=priors, record=record)
            vectors = vectors - explained(self.network, solution.similarities, vectors)
            solutions.append(solution)
        return interleave(solutions)

    def close(self) -> None:
        self._solver.close()
