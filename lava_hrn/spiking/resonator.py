"""Running a spiking resonator on any runtime, scene after scene."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.solver import Log, Solution, Solver, concatenate, initial_weights
from lava_hrn.spiking.stepper import Stepper
from lava_hrn.spiking.wiring import Runtime, Wiring

Arrays = Mapping[str, np.ndarray]


class Design(ABC):
    """A network as a wiring of stages, and the schedule by which a host drives it.

    Attributes:
        network: The description that it was made from.
        wiring: The stages.
        heads: Copies of the network.
        stock: Whether the schedule allows for the latencies of the stock-Process models.
        steps: Time steps in one iteration.
        start: How estimates begin; see `initial_weights`.
        patience: A run ends when the answer has stayed the same for this many iterations.
    """

    network: Network
    wiring: Wiring
    heads: int = 1
    stock: bool
    steps: int
    start: str
    patience: int

    @abstractmethod
    def load(self, vector: np.ndarray, weights: Arrays) -> tuple[int, Arrays]:
        """Steps and feeds that wipe out the last scene, and set the input and first estimates."""

    @abstractmethod
    def drive(self, priors: Arrays) -> Arrays:
        """The feeds of one iteration."""

    @abstractmethod
    def read(self, records: Arrays) -> Arrays:
        """By factor, the ``(heads, K)`` similarities in the records of one iteration."""


class SpikingResonator(Solver):
    """Solves by running a `Design`. The answer is read from its spikes alone.

    Args:
        design: What to run.
        runtime: What to run it on; by default the direct runtime.
        iterations: The most to spend on one input.
        precision, overflow: For the direct runtime; see `Arithmetic`.
    """

    def __init__(
        self,
        design: Design,
        iterations: int = 40,
        *,
        precision: str = "fixed",
        overflow: str = "count",
        runtime: Runtime | None = None,
    ) -> None:
        super().__init__(design.network, design.heads)
        self.design = design
        self.iterations = check_int("iterations", iterations)
        self.runtime = runtime or Stepper(design.wiring, precision, overflow)

    @property
    def overflows(self) -> dict[str, int]:
        """By stage, how many fixed-point values have been saturated so far."""
        return self.runtime.overflows

    def close(self) -> None:
        self.runtime.close()

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        return concatenate(
            [
                self._solve_one(vector, seed, {n: p[[row]] for n, p in priors.items()}, record)
                for row, vector in enumerate(self.network.to_core(vectors))
            ]
        )

    def _solve_one(self, vector: np.ndarray, seed: int, priors: Arrays, record: bool) -> Solution:
        design, heads = self.design, np.arange(self.heads)
        weights = initial_weights(self.network, design.start, np.random.default_rng(seed), priors)
        self.runtime.run(*design.load(vector, weights))
        feeds = design.drive(priors)
        log = Log(self.network, self.heads, self.iterations, record)
        rasters = {
            name: np.zeros((self.iterations, design.steps, port.size), bool)
            for name, port in design.wiring.probes.items()
            if record and not port.graded
        }
        for iteration in range(self.iterations):
            records = self.runtime.run(design.steps, feeds)
            log.add(iteration, heads, design.read(records))
            for name, raster in rasters.items():
                raster[iteration] = records[name]
            if log.unchanged.min() >= design.patience:
                break
        solution = log.solution()
        for name, raster in rasters.items():
            spikes = raster.reshape(-1, raster.shape[-1])
            solution.spikes[name] = np.broadcast_to(spikes, (self.heads, *spikes.shape))
        return solution
