"""The host's side of a resonator that runs *free*: on the chip, without the host's help."""

import dataclasses
from typing import Any

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.errors import SimulationError, ValidationError
from lava_hrn.resonator.readout import Arrays
from lava_hrn.resonator.restarts import pins
from lava_hrn.resonator.solution import Solution, concatenate
from lava_hrn.resonator.solver import initial_weights
from lava_hrn.spiking.sequencer.control import CERTAIN
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.serial import SerialSolver, row_of
from lava_hrn.spiking.wiring import Runtime


class FreeResonator(SerialSolver):
    """Loads an input, lets time pass, and reads the answer. All else is done by neurons.

    The answer is that of the most confident run. Only its last similarities come back, so a
    recorded history has one iteration, and no spikes.

    Args:
        program: What runs.
        runtime: Runs its circuit.
        iterations: The most to spend on one run.

    Attributes:
        loads: The times that requests have been sent. One load may hold several.
    """

    def __init__(self, program: Program, runtime: Runtime, iterations: int = 40) -> None:
        design = program.design
        super().__init__(
            design.network, design.heads, restarts=program.restarts, confident=program.confident
        )
        self.design, self.program, self.runtime = design, program, runtime
        self.iterations = check_int("iterations", iterations, 1, 10_000)
        self.loads = self._budget = 0
        self._runs: list[int] = []

    @property
    def processes(self) -> dict[str, Any]:
        """On Lava, the one Process that holds the circuit."""
        return getattr(self.runtime, "processes", {})

    def _best_run(
        self,
        vectors: np.ndarray,
        seed: int,
        given: dict[str, np.ndarray],
        record: bool,
        restarts: int,
        warm: bool,
    ) -> Solution:
        """The neurons restart by themselves, so the base class is asked for a single run."""
        if restarts > self.program.restarts:
            raise ValidationError(
                "restarts", f"can be at most {self.program.restarts}, as was built"
            )
        self._budget, self._runs = restarts, []
        best = super()._best_run(vectors, seed, given, record, 0, warm)
        return dataclasses.replace(best, runs=best.runs * np.repeat(self._runs or 1, self.heads))

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        inputs = enumerate(self.network.to_core(vectors))
        requests = [self._request(vector, seed, row_of(priors, row)) for row, vector in inputs]
        return concatenate([self._solution(answer, record) for answer in self._ask(requests)])

    def _search(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, warm: bool
    ) -> Solution:
        [answer] = self._ask([{**self._request(vector, seed, priors), "warm": warm}])
        return self._solution(answer, record)

    def _hold(self, vector: np.ndarray, answer: Arrays) -> float:
        weights = {
            n: pin.max(axis=0, keepdims=True) for n, pin in pins(self.network, answer).items()
        }
        iterations = self.program.driver.judging
        [said] = self._ask([self.program.request(vector, weights, iterations, judging=True)])
        return min(float(said["confidence"][0]) / CERTAIN, 1)

    def _request(self, vector: np.ndarray, seed: int, priors: Arrays) -> dict[str, Any]:
        rng = np.random.default_rng(seed)
        weights = initial_weights(self.network, self.design.start, rng, priors)
        restarts = self._budget if vector.any() else 0
        return self.program.request(vector, weights, self.iterations, restarts)

    def _ask(self, requests: list[dict[str, Any]]) -> list[dict[str, np.ndarray]]:
        """Send requests, as many at once as the link holds, and wait for their answers."""
        program, design, answers = self.program, self.design, []
        usual = max(design.annealing, design.patience) + design.patience
        for first in range(0, len(requests), program.link.scenes):
            load = requests[first : first + program.link.scenes]
            iterations, restarts = (max(r[key] for r in load) for key in ("iterations", "restarts"))
            steps = program.steps(min(usual, iterations)), program.steps(iterations, restarts + 1)
            program.link.load(self.runtime, load)
            self.loads += 1
            if not (said := program.link.collect(self.runtime, len(load), *steps)):
                raise SimulationError("the sequencer has sent no answer; run lava-hrn selftest")
            answers += said
        return answers

    def _solution(self, answer: Arrays, record: bool) -> Solution:
        self._runs.append(int(answer["runs"][0]))
        rows = self.program.driver.decode(answer["similarities"]).reshape(self.heads, -1)
        similarities = {name: rows[:, span] for name, span in self.program.spans.items()}
        heads = np.ones(self.heads, int)
        return Solution(
            similarities,
            answer["iterations"] * heads,
            answer["converged"] * heads > 0,
            {name: values[:, None] for name, values in similarities.items() if record},
            confidence=np.clip(answer["confidence"] / CERTAIN, 0, 1),
            total_iterations=answer["total"] * heads,
        )
