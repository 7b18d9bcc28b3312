"""The spike generator."""

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period, to_phases
from lava_hrn.spiking.stage import Port, Signals, Stage


class GeneratorStage(Stage):
    """The arithmetic of `lava_hrn.processes.SpikeGenerator`."""

    variables = ("v",)

    def __init__(self, vector: ArrayLike, period: int = DEFAULT_PERIOD) -> None:
        self.period = check_period(period)
        self.phases = to_phases(check_array("vector", vector), period)
        self.inputs = {"s_in": Port(len(self.phases))}
        self.outputs = {"s_out": Port(len(self.phases))}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.v: np.ndarray = (-self.phases % self.period).astype(arithmetic.dtype)

    def first_output(self) -> Signals:
        return {"s_out": self.phases == 0}

    def step(self, time: int, signals: Signals) -> Signals:
        self.v += 1
        spikes = self.v >= self.period
        if "s_in" in signals:
            spikes |= signals["s_in"]
        np.putmask(self.v, spikes, 0)
        return {"s_out": spikes}

    def circuit(self) -> Circuit:
        circuit = Circuit()
        circuit.outputs["s_out"] = soma = circuit.counter(
            self.period, self.period - 1 - self.phases
        )
        circuit.connect("s_in", soma, self.period)
        return circuit
