"""The two-layer cleanup: decode into K neurons, silence the weak ones, and encode again."""

import copy
import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array, check_number
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import MAX_SHIFT, Circuit
from lava_hrn.spiking.phasor.cleanup import POTENTIAL_BOUND, CleanupStage
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD
from lava_hrn.spiking.stage import Port, Signals, Stage

#: Steps from a potential to its effect on which neurons may spike. The stock circuit needs as many.
_COMPARING_STEPS = 6
#: Magnitudes stay within this, so that their differences fit the input of a stock LIF.
_MAGNITUDE_BOUND = 2**15


class TwoLayerCleanupStage(Stage):
    """The arithmetic of `lava_hrn.processes.TwoLayerCleanup`.

    Attributes:
        decoder, encoder: The two layers, with the weights X† and X.
        floor: The threshold, in 256ths of the largest magnitude.
    """

    variables = ("magnitude",)

    def __init__(
        self, codebook: ArrayLike, threshold: float = 0.6, period: int = DEFAULT_PERIOD
    ) -> None:
        words = check_array("codebook", codebook, ndim=2)
        self.decoder, self.encoder = (
            CleanupStage(words.conj(), period),
            CleanupStage(words.T, period),
        )
        self.floor = min(round(256 * check_number("threshold", threshold, 0, 1)), 255)
        self.period, (self.count, size) = period, words.shape
        largest = abs(self.decoder.weights).sum(axis=1).max() * self.decoder.trough_area
        self._shift = max(math.ceil(math.log2(largest / 2**MAX_SHIFT / _MAGNITUDE_BOUND)), 0)
        self.inputs = {"s_in": Port(size), "s_mute_in": Port(1), "s_bar_in": Port(self.count)}
        self.outputs = {"s_out": Port(size), "s_code_out": Port(self.count)}

    @property
    def settling_steps(self) -> int:
        """How long after the input has changed its phases the output follows."""
        return 2 * self.decoder.settling_steps + self.period + _COMPARING_STEPS

    def check_fixed(self) -> None:
        self.decoder.check_fixed()
        self.encoder.check_fixed()

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.decoder, self.encoder = copy.copy(self.decoder), copy.copy(self.encoder)
        self.decoder.start(arithmetic)
        self.encoder.start(arithmetic)
        self.magnitude, silent = arithmetic.zeros(self.count), np.zeros(self.count, bool)
        self._depths = arithmetic.zeros(self.period, self.count)
        self._strong = deque([silent] * _COMPARING_STEPS)
        self._above = self._code = self._barred = self._silent = silent

    def step(self, time: int, signals: Signals) -> Signals:
        shift, ahead = self.arithmetic.shift, self.decoder.integrate(signals.get("s_in"))
        above = (ahead > 0) | self._barred
        self._barred = signals.get("s_bar_in", self._silent)
        # A wave's magnitude is the area of its trough over the last cycle.
        depth = shift(-ahead, MAX_SHIFT + self._shift) * ~above
        self.magnitude = self.magnitude + (depth - self._depths[time % self.period])
        self._depths[time % self.period] = depth
        self._strong.append(self.magnitude > shift(self.floor * self.magnitude.max(), 8))

        arriving = {"s_in": self._code} if self._code.any() else {}
        if "s_mute_in" in signals:
            arriving["s_mute_in"] = signals["s_mute_in"]
        self._code, self._above = (above > self._above) & self._strong.popleft(), above
        return {**self.encoder.step(time, arriving), "s_code_out": self._code}

    def circuit(self) -> Circuit:
        """Two cleanups in a row, and between them comparators that inhibit the weak neurons."""
        circuit, count = Circuit(latency=self.settling_steps), self.count
        state, below, code = self.decoder.add_to(circuit, "s_in")
        circuit.connect("s_bar_in", below, -POTENTIAL_BOUND)

        depth, magnitude = circuit.product(count, self._shift), circuit.relay(count)
        circuit.connect(state, depth, self.decoder.sinking, port="a_in1", shift=MAX_SHIFT, delay=1)
        circuit.connect(below, depth, port="a_in2")
        circuit.connect(magnitude, magnitude)
        circuit.connect(depth, magnitude)
        circuit.connect(depth, magnitude, -1, delay=self.period)

        largest = circuit.gated(magnitude, circuit.winner(magnitude), delay=2)
        weak = circuit.threshold(count, 0)
        circuit.connect(largest, weak, np.full((count, count), self.floor), shift=8)
        circuit.connect(magnitude, weak, -1, delay=3)
        circuit.connect(weak, code, -1)

        *_, encoded = self.encoder.add_to(circuit, code)
        circuit.broadcast("s_mute_in", encoded, -1)
        circuit.outputs = {"s_out": encoded, "s_code_out": code}
        return circuit
