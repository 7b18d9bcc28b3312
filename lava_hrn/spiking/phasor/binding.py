"""The binding neuron, which adds and subtracts spike times."""

import math
from collections.abc import Sequence

import numpy as np

from lava_hrn._checks import check_array, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period
from lava_hrn.spiking.stage import Port, Signals, Stage


def stock_latency(inputs: int, period: int) -> int:
    """The step of a window from which the stock circuit spikes at the new phases."""
    return period + 3 + math.ceil(((inputs + 1) * period + 2) / (period - 1))


class BindingStage(Stage):
    """The arithmetic of `lava_hrn.processes.BindingNeuron`."""

    variables = ("v", "dendrite")

    def __init__(
        self,
        size: int,
        signs: Sequence[int] = (1, 1),
        period: int = DEFAULT_PERIOD,
        window: int | None = None,
    ) -> None:
        self.size, self.period = check_int("size", size), check_period(period)
        if not np.isin(check_array("signs", signs), (1, -1)).all():
            raise ValidationError("signs", f"must be 1 or -1 for each input, not {signs!r}")
        self.signs = {f"s_in_{index}": int(sign) for index, sign in enumerate(signs)}
        self.window = 1 << (len(signs) + 2).bit_length() if window is None else window
        check_int("window", self.window, math.ceil(stock_latency(len(signs), period) / period) + 1)
        self.inputs = dict.fromkeys(self.signs, Port(size))
        self.outputs = {"s_out": Port(size)}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.v, self.dendrite = arithmetic.zeros(self.size), arithmetic.zeros(self.size)
        self._heard = np.zeros(self.size, np.int16)
        self._running = np.zeros(self.size, bool)

    def step(self, time: int, signals: Signals) -> Signals:
        clock = time % self.period
        for port, spikes in signals.items():
            fired = spikes.nonzero()[0]
            self.dendrite[fired] += self.signs[port] * clock
            self._heard[fired] += 1
        self.v += self._running
        if clock == self.period - 1:
            complete = self._heard == len(self.signs)
            np.copyto(self.v, self.period - self.dendrite % self.period, where=complete)
            self._running |= complete
            self.dendrite[:] = self._heard[:] = 0
        spikes = self.v >= self.period
        np.putmask(self.v, spikes, 0)
        return {"s_out": spikes}

    def circuit(self) -> Circuit:
        """A stock neuron cannot take a remainder, so a pair of them counts modulo T.

        In the first cycle of each window, every spike sets the count back by its phase. The count
        then loses T in each step in which it has reached T, and the output repeats those steps.
        """
        period, steps, signs = self.period, self.window * self.period, list(self.signs.values())
        circuit = Circuit(latency=stock_latency(len(signs), period))
        one, times = circuit.threshold(1, 0), np.arange(-1, circuit.latency - 2)
        clocks = circuit.counter(steps, steps - 1 - times % steps)
        timing = circuit.relay(2)  # this step's phase while it listens, and a spike in step 1
        circuit.connect(clocks, timing, [(times + 1) * (times < period - 1), times == 0])
        waiting = circuit.threshold(2, 1)  # while it listens, and until the count is below T
        circuit.connect(clocks, waiting, [times < period, np.ones_like(times)])

        def to_all(*weights: int) -> np.ndarray:
            return np.tile(weights, (self.size, 1))

        phases, count = circuit.product(self.size), circuit.product(self.size)
        for port, sign in self.signs.items():
            circuit.connect(port, phases, sign, port="a_in1")
        circuit.connect(timing, phases, to_all(1, 0), port="a_in2")
        circuit.connect(count, count, port="a_in1")
        circuit.connect(phases, count, -1, port="a_in1")
        circuit.broadcast(one, count, port="a_in1")
        # Whole cycles keep the count positive, and 2 makes up for the steps to the output.
        for start in (signs.count(1) * period, 2):
            circuit.connect(timing, count, to_all(0, start), port="a_in1")
        circuit.broadcast(one, count, port="a_in2")
        circuit.connect(clocks, count, to_all(*-1 * (times == 0)), port="a_in2")

        wraps, inhibition = circuit.threshold(self.size, period - 1), (len(signs) + 2) * period
        circuit.connect(count, wraps)
        circuit.connect(wraps, wraps, -period)
        circuit.connect(wraps, count, -period, port="a_in1")
        circuit.connect(waiting, wraps, to_all(-(1 << inhibition.bit_length()), 0))
        circuit.outputs["s_out"] = spikes = circuit.threshold(self.size, 1)
        circuit.connect(wraps, spikes)
        circuit.connect(waiting, spikes, to_all(0, -1))
        return circuit
