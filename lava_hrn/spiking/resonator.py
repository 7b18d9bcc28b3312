"""Running a spiking resonator on any runtime, scene after scene."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import Arrays
from lava_hrn.resonator.restarts import pins
from lava_hrn.resonator.solution import Log, Solution, concatenate
from lava_hrn.resonator.solver import CONFIDENT, initial_weights
from lava_hrn.spiking.serial import SerialSolver, row_of
from lava_hrn.spiking.stepper import Stepper
from lava_hrn.spiking.wiring import Runtime, Wiring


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
        annealing: The iterations that every run takes, because exponents are still rising.
        pinning: The iterations that follow a run, with all but its winners barred, for neurons
            to judge those. A mixture of many codewords would match noise better than it should.
        judging: The iterations that it takes to judge a given answer.
    """

    network: Network
    wiring: Wiring
    heads: int = 1
    stock: bool
    steps: int
    start: str
    patience: int
    annealing: int = 0
    pinning: int = 0
    judging: int = 1
    _options: dict[str, Any]

    @abstractmethod
    def load(self, vector: np.ndarray, weights: Arrays) -> tuple[int, Arrays]:
        """Steps and feeds that wipe out the last scene, and set the input and first estimates."""

    def as_stock(self) -> "Design":
        """The same design with ``stock=True``."""
        return self if self.stock else type(self)(self.network, **self._options, stock=True)  # type: ignore[call-arg]

    def resume(self, vector: np.ndarray) -> tuple[int, Arrays]:
        """Steps and feeds that replace the input, and leave the estimates in their neurons."""
        raise ValidationError("warm", f"is not offered by {type(self).__name__}")

    def learn(self) -> tuple[int, Arrays]:
        """Steps and feeds that have the plastic cleanups learn from their last input."""
        raise ValidationError("learn", "needs a GradedDesign with a plastic factor")

    @abstractmethod
    def drive(self, priors: Arrays, iteration: int | None = 0) -> Arrays:
        """The feeds of one iteration, counted from 0; None is one that judges a given answer.

        A prior has one row, or one for each head.
        """

    @abstractmethod
    def read(self, records: Arrays) -> Arrays:
        """By factor, the ``(heads, K)`` similarities in the records of one iteration."""

    @abstractmethod
    def confidence(self, records: Arrays, similarities: Arrays) -> np.ndarray:
        """``(heads,)``: what the records of one iteration say of the answer in `similarities`."""


class SpikingResonator(SerialSolver):
    """Solves by running a `Design`. The answer and its confidence are read from spikes alone.

    Args:
        design: What to run.
        runtime: What to run it on; by default the direct runtime.
        iterations: The most to spend on one run.
        precision, overflow: For the direct runtime: ``"fixed"`` or ``"float"``; and whether an
            integer that leaves its range is a ``"count"`` or an ``"error"``.
        restarts, confident: See `Solver`.
    """

    def __init__(
        self,
        design: Design,
        iterations: int = 40,
        *,
        precision: str = "fixed",
        overflow: str = "count",
        runtime: Runtime | None = None,
        restarts: int = 0,
        confident: float = CONFIDENT,
    ) -> None:
        super().__init__(design.network, design.heads, restarts=restarts, confident=confident)
        self.design = design
        self.iterations = check_int("iterations", iterations)
        self.runtime = runtime or Stepper(design.wiring, precision, overflow)

    def learn(self) -> None:
        """Move each plastic factor's winning codeword towards what the last run showed it.

        Solve one scene at a time and without restarts, so that the last run is the answer's.
        """
        self.runtime.run(*self.design.learn())

    def _search(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, warm: bool
    ) -> Solution:
        if warm:
            self.runtime.run(*self.design.resume(vector))
        else:
            rng = np.random.default_rng(seed)
            weights = initial_weights(self.network, self.design.start, rng, priors)
            self.runtime.run(*self.design.load(vector, weights))
        return self._iterate(priors, record)

    def _continue(
        self, vectors: np.ndarray, weights: Arrays, priors: Arrays, iterations: int
    ) -> Solution:
        runs = []
        for row, vector in enumerate(self.network.to_core(vectors)):
            self.runtime.run(*self.design.load(vector, row_of(weights, row)))
            runs.append(self._iterate(row_of(priors, row), False, iterations))
        return concatenate(runs)

    def _iterate(self, priors: Arrays, record: bool, annealed: int = 0) -> Solution:
        """A whole run, or so many `annealed` iterations."""
        design, heads = self.design, np.arange(self.heads)
        log = Log(self.network, self.heads, self.iterations, record)
        rasters = {
            name: np.zeros((self.iterations, design.steps, port.size), bool)
            for name, port in design.wiring.probes.items()
            if record and not port.graded
        }
        for iteration in range(annealed or self.iterations):
            feeds = design.drive(priors, design.annealing if annealed else iteration)
            records = self.runtime.run(design.steps, feeds)
            log.add(iteration, heads, design.read(records))
            for name, raster in rasters.items():
                raster[iteration] = records[name]
            if log.unchanged.min() >= design.patience and iteration >= design.annealing:
                break
        solution = log.solution()
        for name, raster in rasters.items():
            spikes = raster.reshape(-1, raster.shape[-1])
            solution.spikes[name] = np.broadcast_to(spikes, (self.heads, *spikes.shape))
        pinned = {
            name: pin * priors.get(name, 1)
            for name, pin in pins(self.network, solution.similarities).items()
        }
        for _ in range(design.pinning):
            records = self.runtime.run(design.steps, design.drive(pinned, design.annealing))
        return dataclasses.replace(
            solution,
            confidence=design.confidence(records, solution.similarities),
            total_iterations=solution.iterations + design.pinning,
        )

    def _hold(self, vector: np.ndarray, answer: Arrays) -> float:
        design, pinned = self.design, pins(self.network, answer)
        self.runtime.run(*design.load(vector, pinned))
        for _ in range(design.judging):
            records = self.runtime.run(design.steps, design.drive(pinned, None))
        return float(design.confidence(records, answer)[0])
