"""What all solvers on spiking neurons share: a runtime that takes one input at a time."""

from abc import abstractmethod

import numpy as np

from lava_hrn.resonator.readout import Arrays, to_internal
from lava_hrn.resonator.solution import Solution, concatenate
from lava_hrn.resonator.solver import Solver
from lava_hrn.spiking.wiring import Runtime


class SerialSolver(Solver):
    """Goes through a batch row by row. A subclass says how its neurons run, and hold an answer."""

    runtime: Runtime

    @property
    def overflows(self) -> dict[str, int]:
        """By stage, how many fixed-point values have been saturated, if the runtime can tell."""
        return self.runtime.overflows

    def close(self) -> None:
        self.runtime.close()

    @abstractmethod
    def _search(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, warm: bool
    ) -> Solution:
        """Run on one input of the network's core; if `warm`, from the neurons' own state."""

    @abstractmethod
    def _hold(self, vector: np.ndarray, answer: Arrays) -> float:
        """Run with all codewords barred but those of an answer, and return its confidence."""

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        return concatenate(
            [
                self._search(vector, seed, row_of(priors, row), record, False)
                for row, vector in enumerate(self.network.to_core(vectors))
            ]
        )

    def _resume(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, last: Arrays, held: bool
    ) -> Solution:
        [vector] = self.network.to_core(vector)
        if not (held and self.runtime.time):  # a later run has overwritten it, or the graph is new
            self._hold(vector, last)
        return self._search(vector, seed, priors, record, True)

    def _judge(self, vectors: np.ndarray, similarities: Arrays) -> np.ndarray:
        answers = to_internal(self.network, similarities)
        inputs = enumerate(self.network.to_core(vectors))
        return np.array([self._hold(vector, row_of(answers, row)) for row, vector in inputs])


def row_of(arrays: Arrays, row: int) -> Arrays:
    """One row of each, as a batch of one."""
    return {name: values[[row]] for name, values in arrays.items()}
