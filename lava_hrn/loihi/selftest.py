"""Each stage, then each whole network, on a runtime and in the simulator, step by step."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from lava_hrn.errors import HRNError, UnavailableError, ValidationError
from lava_hrn.loihi.free import simulation
from lava_hrn.loihi.packing import pack
from lava_hrn.loihi.trials import Trial, trials
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.wiring import Runtime


@dataclass(frozen=True)
class Difference:
    """The first value that is not the simulator's.

    Attributes:
        stage: Whose it is.
        step: When that stage sent it, counted from 0.
        what: Its port and neuron, or that it is a checksum of the stage's output.
        other_rounding: Whether the simulator agrees all through if it rounds in the other way.
    """

    stage: str
    step: int
    what: str
    expected: int
    found: int
    other_rounding: bool

    def __str__(self) -> str:
        note = "; all agrees with the other rounding" * self.other_rounding
        return (
            f"first differs in {self.stage!r} at step {self.step}: {self.what} is {self.found}, "
            f"not {self.expected}{note}"
        )


@dataclass(frozen=True)
class Outcome:
    """Of one trial. It has passed if there is neither a `difference` nor an `error`."""

    name: str
    steps: int
    difference: Difference | None = None
    error: str | None = None

    @property
    def passed(self) -> bool:
        """Whether every value in every step was the simulator's."""
        return not (self.difference or self.error)

    def __str__(self) -> str:
        verdict = "ok" if self.passed else f"FAILED: {self.difference or self.error}"
        return f"{self.name:22} {self.steps:5} steps  {verdict}"


def run_trials(
    device: Callable[[CircuitStage], Runtime], rounding: str, plant: str | None = None
) -> Iterator[Outcome]:
    """The outcome of each trial, as soon as it is known.

    Args:
        device: Makes the runtime under test.
        rounding: That which it is expected to have.
        plant: A stage in which the device gets a wrong weight, to show that it is found.
    """
    every = trials()
    stages = {stage for trial in every for stage, _ in trial.lanes} - {"answer"}
    if plant is not None and plant not in stages:
        raise ValidationError("--plant", f"must be one of {', '.join(sorted(stages))}")
    for trial in every:
        circuit = trial.circuit if plant is None else _with_fault(trial.circuit, plant)
        try:
            found = _record(device, circuit, trial)
        except UnavailableError:
            raise
        except HRNError as error:
            yield Outcome(trial.name, len(trial.feed), error=str(error))
        else:
            yield Outcome(trial.name, len(trial.feed), _compare(trial, found, rounding))


def _record(
    device: Callable[[CircuitStage], Runtime], circuit: Circuit, trial: Trial
) -> np.ndarray:
    with closing(device(CircuitStage(pack(circuit), trial.feed.shape[1]))) as runtime:
        return trial.record(runtime)


def _compare(trial: Trial, found: np.ndarray, rounding: str) -> Difference | None:
    def simulated(how: str) -> np.ndarray:
        return _record(lambda stage: simulation(stage, "stock", how), trial.circuit, trial)

    expected = simulated(rounding)
    if not (places := np.argwhere(found != expected)).size:
        return None
    step, lane = places[0].tolist()
    stage, what = trial.lanes[lane]
    other = np.array_equal(found, simulated("cpu" if rounding == "chip" else "chip"))
    sent = step if trial.voltages else step - 1  # lanes relay what was sent in the step before
    return Difference(stage, sent, what, expected.item(step, lane), found.item(step, lane), other)


def _with_fault(circuit: Circuit, stage: str) -> Circuit:
    """The same, but with the signs of one matrix of a stage turned round."""
    spoiled = [s for s in circuit.synapses if circuit.owners[s.target][0][0] == stage][-1:]
    synapses = [replace(s, weights=-s.weights) if s in spoiled else s for s in circuit.synapses]
    return replace(circuit, synapses=synapses)
