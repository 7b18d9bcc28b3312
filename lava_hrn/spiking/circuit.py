"""Circuits made only of stock Lava Processes, described without importing Lava.

`lava_hrn.processes` turns a circuit into a ``SubProcessModel`` and `lava_hrn.loihi` counts it.
Neurons answer within the time step, and synapses take one step plus their delay.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_hrn.errors import ValidationError

#: Lava's fixed-point LIF scales its input and threshold by this, but not its bias and voltage.
LIF_UNIT = 64
#: The strongest decay. A LIF then forgets its current within one step, and all but a 4096th of
#: its voltage. That is a whole unit only after an input that was 4096 short of the threshold.
_FORGET = 4095
#: The longest right shift that a weight exponent gives.
MAX_SHIFT = 8


@dataclass(frozen=True, eq=False)
class Neurons:
    """A population: the name of a stock Process, its size and its other arguments."""

    kind: str
    size: int
    arguments: dict[str, Any]

    @property
    def graded(self) -> bool:
        """Whether its spikes carry a payload."""
        return not self.kind.startswith("LIF")


@dataclass(frozen=True, eq=False)
class Synapses:
    """A ``Sparse`` or, with `delays`, a ``DelaySparse``.

    Attributes:
        source: A population, or the name of an input port of the stage.
        target, port: Where the weighted sums go.
        weights: 8-bit integers. Their sums are multiplied by 2^`exponent`.
        delays: One for each stored weight.
    """

    source: Neurons | str
    target: Neurons
    port: str
    weights: sparse.csr_matrix
    exponent: int
    delays: np.ndarray | None

    @property
    def from_port(self) -> bool:
        """Whether its source is outside the circuit."""
        return isinstance(self.source, str)


@dataclass
class Circuit:
    """Populations and the synapses between them.

    Attributes:
        outputs: The population behind each output port.
        latency: The steps from an input to the output that answers it.
        taps: Populations within it that a sequencer reads, and the steps from an input to each.
        variables: By name, LIF populations whose voltage the host writes or reads.
        owners: For each population, the stages that its neurons belong to, and how many do.
        owner: The stage to which further populations will belong.
    """

    neurons: list[Neurons] = field(default_factory=list)
    synapses: list[Synapses] = field(default_factory=list)
    outputs: dict[str, Neurons] = field(default_factory=dict)
    latency: int = 1
    taps: dict[str, tuple[Neurons, int]] = field(default_factory=dict)
    variables: dict[str, Neurons] = field(default_factory=dict)
    owners: dict[Neurons, list[tuple[str, int]]] = field(default_factory=dict)
    owner: str = "circuit"

    def relay(self, size: int) -> Neurons:
        """Neurons that send the sum of their input as a payload."""
        return self._add("GradedVec", size, vth=0)

    def product(self, size: int, shift: int = 0) -> Neurons:
        """Neurons that send ``(a_in1 * a_in2) >> shift``."""
        return self._add("ProdNeuron", size, vth=0, exp=shift)

    def inverse_root(self) -> Neurons:
        """One neuron that sends 2^18 / √input."""
        return self._add("InvSqrt", 1)

    def threshold(self, size: int, at_least: ArrayLike) -> Neurons:
        """Neurons without memory that spike when their input is `at_least` so much."""
        bias = 1 - np.broadcast_to(at_least, size)
        return self._lif(size, du=_FORGET, dv=_FORGET, vth=0, bias=bias)

    def counter(self, period: int, start: np.ndarray, **reset: int) -> Neurons:
        """Neurons that count steps and input from `start`, and spike on reaching `period`."""
        return self._lif(
            len(start),
            du=_FORGET,
            dv=0,
            vth=period - 1,
            bias=1,
            v=start * LIF_UNIT,
            **reset,
        )

    def store(self, name: str, size: int, full: int) -> Neurons:
        """One of the `variables`: neurons that add up their input, and spike on reaching `full`."""
        self.variables[name] = self._lif(size, du=_FORGET, dv=0, vth=full - 1, bias=0, v=0)
        return self.variables[name]

    def clock(self, period: int, time: int) -> Neurons:
        """One neuron that spikes at `time`, and every `period` steps before and after."""
        return self.counter(period, np.array([period - 1 - time % period]))

    def latch(self, size: int, at_least: int, **reset: int) -> Neurons:
        """Neurons that spike in every step once their inputs since a reset add up to `at_least`."""
        return self._lif(size, du=0, dv=_FORGET, vth=at_least - 1, bias=0, **reset)

    def winner(self, values: Neurons, shift: int = 0) -> Neurons:
        """Neurons of which the one at the first largest of `values` spikes, two steps later.

        Every pair is compared. Their difference must fit 16 bits after a right `shift`.
        """
        count = values.size
        winner = self.threshold(count, np.arange(count)[::-1])  # it holds against all after it
        if count > 1:
            earlier, later = np.triu_indices(count, 1)
            identity = sparse.identity(count, int, "csr")
            differences = identity[earlier] - identity[later]
            holds = self.threshold(len(later), 0)
            self.connect(values, holds, differences, shift=shift)
            self.connect(holds, winner, differences.T)
        return winner

    def gated(self, values: Neurons, gate: Neurons, **how: Any) -> Neurons:
        """Neurons that send `values` times `gate`, one to one. `how` connects the values."""
        product = self.product(gate.size)
        self.connect(values, product, port="a_in1", **how)
        self.connect(gate, product, port="a_in2")
        return product

    def connect(
        self,
        source: Neurons | str,
        target: Neurons,
        weights: ArrayLike | sparse.spmatrix = 1,
        *,
        port: str = "a_in",
        shift: int = 0,
        delay: ArrayLike = 0,
    ) -> None:
        """Send ``(weights @ spikes) >> shift``. A single weight connects one to one."""
        if not sparse.issparse(weights) and np.ndim(weights) == 0:
            weights = sparse.identity(target.size, int, "csr") * weights
        matrix = sparse.csr_matrix(weights, dtype=int, copy=True)
        matrix.eliminate_zeros()
        if not matrix.nnz:
            return
        if matrix.data.min() < 0 < matrix.data.max() and (matrix.data % 2).any():
            matrix, shift = 2 * matrix, shift + 1  # mixed-sign weights lose their lowest bit
        while abs(matrix.data).max() > 255:
            if (matrix.data % 2).any():
                raise ValidationError("weights", "of a stock circuit must fit in 8 bits")
            matrix, shift = (matrix / 2).astype(int), shift - 1
        delays = np.broadcast_to(delay, matrix.nnz).astype(int) if np.any(delay) else None
        self.synapses.append(Synapses(source, target, port, matrix, -shift, delays))

    def broadcast(
        self, source: Neurons | str, target: Neurons, weight: int = 1, **how: Any
    ) -> None:
        """Connect a single neuron to all of `target`."""
        self.connect(source, target, np.full((target.size, 1), weight), **how)

    def _lif(self, size: int, bias: ArrayLike, **arguments: Any) -> Neurons:
        kind = "LIFReset" if "reset_interval" in arguments else "LIF"
        return self._add(kind, size, bias_mant=bias, bias_exp=6, **arguments)

    def _add(self, kind: str, size: int, **arguments: Any) -> Neurons:
        self.neurons.append(Neurons(kind, size, arguments))
        self.owners[self.neurons[-1]] = [(self.owner, size)]
        return self.neurons[-1]


def reset_at(time: int, interval: int) -> dict[str, int]:
    """The arguments of a ``LIFReset`` that clears just before `time`. Lava counts from 1."""
    return {"reset_interval": interval, "reset_offset": (time + 1) % interval}
