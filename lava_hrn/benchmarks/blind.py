"""The blind control: what the host can do with a network that ignores its input."""

import numpy as np

from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import Arrays
from lava_hrn.resonator.solution import Log, Solution
from lava_hrn.resonator.solver import Solver


class BlindSolver(Solver):
    """Answers with a random shape, colour and angle, unscaled and in the middle of its window.

    It is always confident. Put it in the place of `Analyzer.solver`: whatever accuracy is left is
    no result of the network's.

    Args:
        network: Only its factors are looked at.
        seed: For the answers, which differ from row to row and from call to call.
    """

    def __init__(self, network: Network, seed: int = 0) -> None:
        super().__init__(network)
        self._rng = np.random.default_rng(seed)

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        rows, similarities = len(vectors), {}
        for name, factor in self.network.factors.items():
            count = len(factor.codebook)
            if name in ("x", "y", "scale"):
                similarities[name] = np.tile(np.arange(count) == count // 2, (rows, 1)) * 1.0
            else:
                similarities[name] = self._rng.random((rows, count))
        log, ones = Log(self.network, rows, 1, record), np.ones(rows, int)
        log.add(0, np.arange(rows), similarities)
        run = log.solution()
        return Solution(
            run.similarities, ones, run.converged, run.history, {}, 1.0 * ones, ones, ones
        )

    def _resume(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, last: Arrays, held: bool
    ) -> Solution:
        return self._solve(vector, seed, dict(priors), record)

    def _judge(self, vectors: np.ndarray, similarities: Arrays) -> np.ndarray:
        return np.ones(len(vectors))
