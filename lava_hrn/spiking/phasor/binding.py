"""The binding neuron, which adds and subtracts spike times."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_array, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit, reset_at
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period
from lava_hrn.spiking.stage import Port, Signals, Stage


def stock_window(cycles: int) -> int:
    """The shortest reset window of at least so many cycles: Loihi needs a power of two."""
    return 1 << (cycles - 1).bit_length()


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
        shortest = len(signs) + 3
        self.window = stock_window(shortest) if window is None else window
        check_int("window", self.window, shortest)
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
        """A stock neuron cannot take a remainder, so the soma counts off the whole sum.

        In the first cycle of each window a latch per input spikes from that input's phase to the
        end of the cycle, T - phase times, and so moves the soma by the phase. The soma then needs
        up to a cycle per input to reach its threshold, and spikes once a cycle from there on.
        """
        period, steps, signs = self.period, self.window * self.period, list(self.signs.values())
        circuit = Circuit(latency=(len(signs) + 1) * period + 2)
        clock = circuit.clock(steps, 0)
        latches = circuit.latch(len(signs) * self.size, 48, **reset_at(1, period))
        circuit.broadcast(clock, latches, 32)
        one_to_one = sparse.identity(self.size, int)
        for port, row in zip(self.signs, np.eye(len(signs), dtype=int), strict=True):
            circuit.connect(port, latches, sparse.kron(32 * row[:, None], one_to_one, "csr"))
        soma = circuit.counter(period, np.zeros(self.size, int), **reset_at(1, steps))
        circuit.connect(latches, soma, sparse.kron([signs], one_to_one, "csr"))
        # Whole cycles of inhibition keep it silent while it listens, and leave its phase alone.
        circuit.broadcast(clock, soma, -(signs.count(1) + 1) * period)
        circuit.outputs["s_out"] = soma
        return circuit
