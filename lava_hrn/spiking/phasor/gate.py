"""The gate between a cleanup and the binding neurons."""

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit, reset_at
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period
from lava_hrn.spiking.stage import Port, Signals, Stage


class GateStage(Stage):
    """The arithmetic of `lava_hrn.processes.Gate`."""

    variables = ("v",)

    def __init__(self, size: int, period: int = DEFAULT_PERIOD, hold: int = 3) -> None:
        self.size, self.period = check_int("size", size), check_period(period)
        self.hold = check_int("hold", hold, 1, 1000)
        self.inputs = {"s_in": Port(size), "s_start_in": Port(size)}
        self.outputs = {"s_out": Port(size)}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.v = arithmetic.zeros(self.size)

    def step(self, time: int, signals: Signals) -> Signals:
        cycle = time // self.period % (self.hold + 1)
        if 0 < cycle < self.hold:
            return {}
        charging = self.v > 0
        if cycle == self.hold:
            for spikes in signals.values():
                charging |= spikes
        self.v += charging
        spikes = self.v >= self.period
        np.putmask(self.v, spikes, 0)
        return {"s_out": spikes}

    def circuit(self) -> Circuit:
        """A latch goes on at the first spike of the open cycle; its onset is sent a cycle later."""
        period, circuit = self.period, Circuit(latency=self.period)
        latches = circuit.latch(self.size, 1, **reset_at(1, period))
        steps = (self.hold + 1) * period
        closing = circuit.counter(steps, steps - 1 - period * np.arange(self.hold))
        inhibition = -(1 << (8 * period).bit_length())  # more than a whole cycle of spikes
        circuit.connect(closing, latches, np.full((self.size, self.hold), inhibition))
        for port in self.inputs:
            circuit.connect(port, latches, 2)
        circuit.outputs["s_out"] = onsets = circuit.threshold(self.size, 1)
        circuit.connect(latches, onsets, 1, delay=period - 2)
        circuit.connect(latches, onsets, -1, delay=period - 1)
        return circuit
