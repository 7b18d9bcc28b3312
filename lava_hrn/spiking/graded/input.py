"""The graded input, which holds a vector."""

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.graded.code import UNIT, to_payloads
from lava_hrn.spiking.stage import Port, Signals, Stage


class InputStage(Stage):
    """The arithmetic of `lava_hrn.processes.GradedInput`."""

    variables = ("v",)

    def __init__(self, vector: ArrayLike, norm: float = UNIT) -> None:
        self.payloads = to_payloads(check_array("vector", vector), norm)
        self.size = len(self.payloads)
        self.inputs = {"s_in": Port(self.size, graded=True), "s_reset_in": Port(1)}
        self.outputs = {"s_out": Port(self.size, graded=True)}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.v: np.ndarray = self.payloads.astype(arithmetic.dtype)

    def step(self, time: int, signals: Signals) -> Signals:
        if "s_reset_in" in signals:
            self.v = np.zeros_like(self.v)
        elif "s_in" in signals:
            self.v = self.arithmetic.limit(self.v + signals["s_in"], "state")
        return {"s_out": self.v}

    def circuit(self) -> Circuit:
        """A neuron feeds itself, through a product with a spike that a reset takes away."""
        circuit = Circuit(latency=2)
        keeping = circuit.threshold(1, 0)
        circuit.connect("s_reset_in", keeping, -1)
        circuit.outputs["s_out"] = state = circuit.product(self.size)
        circuit.connect("s_in", state, port="a_in1", delay=1)
        circuit.connect(state, state, port="a_in1")
        circuit.broadcast(keeping, state, port="a_in2")
        if self.payloads.any():
            # The first vector is written once: the onset of a constant spike, a byte at a time.
            constant, onset = circuit.threshold(1, 0), circuit.threshold(1, 1)
            circuit.connect(constant, onset, 1)
            circuit.connect(constant, onset, -1, delay=1)
            signs, sizes = np.sign(self.payloads), abs(self.payloads)
            for shift in (0, 7, 14):
                digits = signs * (sizes >> shift & 127)
                circuit.connect(onset, state, digits[:, None], port="a_in1", shift=-shift)
        return circuit
