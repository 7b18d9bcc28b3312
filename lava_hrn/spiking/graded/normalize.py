"""L2 normalisation with hysteresis. This stage holds a factor's estimate."""

import math

import numpy as np

from lava_hrn._checks import check_int, check_number
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import MAX_SHIFT, Circuit
from lava_hrn.spiking.stage import Port, Signals, Stage

#: With a gain of 2^18 / √(Σx² / 2^7), shifting by 7 again leaves a norm of 2^14.5.
_SHIFT = 7


def normalized(payloads: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
    """The same vector with a norm of `UNIT`; or zeros, if it is too small to measure."""
    energy = arithmetic.shift(payloads**2, _SHIFT).sum(keepdims=True)
    gain = arithmetic.inverse_root(arithmetic.limit(energy, "energy")[0])
    return arithmetic.limit(arithmetic.shift(payloads * gain, _SHIFT), "payload")


class NormalizeStage(Stage):
    """The arithmetic of `lava_hrn.processes.GradedNormalize`.

    Attributes:
        kept: The hysteresis in 256ths.
    """

    variables = ("v",)

    def __init__(self, size: int, hysteresis: float = 0.0) -> None:
        self.size = 2 * check_int("size", size)
        self.kept = 2 * round(128 * check_number("hysteresis", hysteresis, 0, 0.99))
        self.inputs = {"s_in": Port(self.size, graded=True), "s_reset_in": Port(1)}
        self.outputs = {"s_out": Port(self.size, graded=True)}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.v = arithmetic.zeros(self.size)

    def step(self, time: int, signals: Signals) -> Signals:
        shift = self.arithmetic.shift
        if "s_reset_in" in signals:
            self.v = np.zeros_like(self.v)
        elif "s_in" in signals and (fresh := normalized(signals["s_in"], self.arithmetic)).any():
            self.v = shift(self.v * self.kept, 8) + shift(fresh * (256 - self.kept), 8)
        return {"s_out": self.v}

    def circuit(self) -> Circuit:
        """The state feeds itself, times 1 while idle, the hysteresis on arrival, and 0 on reset.

        The new vector passes through that same product, so its weight makes up for the hysteresis.
        That must therefore be at least a 256th.
        """
        circuit, size, kept = Circuit(latency=4), self.size, max(self.kept, 1)
        squares, gain = circuit.product(size, _SHIFT), circuit.inverse_root()
        circuit.connect("s_in", squares, port="a_in1")
        circuit.connect("s_in", squares, port="a_in2")
        circuit.connect(squares, gain, np.ones((1, size)))
        fresh = circuit.product(size, _SHIFT)
        circuit.connect("s_in", fresh, port="a_in1", delay=2)
        circuit.broadcast(gain, fresh, port="a_in2")

        idle_or_arrived = circuit.threshold(2, [0, 1])
        # Any gain leaves at least 1 after this shift, and none leaves a trace in the next step.
        circuit.connect(gain, idle_or_arrived, [[-1], [1]], shift=6)
        circuit.connect("s_reset_in", idle_or_arrived, [[-1], [0]])
        circuit.outputs["s_out"] = state = circuit.product(size, 8)
        circuit.connect(state, state, port="a_in1")
        weight = (256 - kept) / kept
        shift = min(math.floor(math.log2(255 / weight)), MAX_SHIFT)
        circuit.connect(fresh, state, round(weight * 2**shift), port="a_in1", shift=shift)
        for factors in ([256, 0], [0, kept]):  # 256 needs an exponent that 1 cannot have
            circuit.connect(idle_or_arrived, state, np.tile(factors, (size, 1)), port="a_in2")
        return circuit
