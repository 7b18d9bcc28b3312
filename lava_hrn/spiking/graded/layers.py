"""Chains of sparse 8-bit synapses, scaled so that their payloads cannot overflow."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_number
from lava_hrn.errors import ValidationError
from lava_hrn.spiking.arithmetic import MAX_WEIGHT, Arithmetic, round_weights
from lava_hrn.spiking.circuit import MAX_SHIFT, Circuit, Neurons
from lava_hrn.spiking.stage import Port, Signals, Stage

#: The bound on payloads inside a chain. It leaves room for the sums before their shift.
INNER_BOUND = 2.0**18


class Layers:
    """Linear maps applied in turn, each as ``(weights @ payloads) >> shift``.

    The weights of each layer fill their 8 bits, and its shift is the least that keeps the output
    within bounds. The chain therefore computes the product of the matrices times `gain`.

    Args:
        matrices: Real, the first applied first.
        input_bound: The largest norm of an input.
        output_bound: The most that an output may reach.
        gains: For each layer, the most by which the chain up to there can amplify. By default
            its spectral norm.
    """

    def __init__(
        self,
        matrices: Sequence[np.ndarray | sparse.spmatrix],
        input_bound: float,
        output_bound: float,
        gains: Sequence[float] | None = None,
    ) -> None:
        chain = [sparse.csr_matrix(matrix) for matrix in matrices]
        if not chain or any(a.shape[0] != b.shape[1] for a, b in itertools.pairwise(chain)):
            raise ValidationError("matrices", "must each take the output of the one before")
        if not all(
            np.isrealobj(m) and m.count_nonzero() and np.isfinite(m.data).all() for m in chain
        ):
            raise ValidationError("matrices", "must be real, finite and not zero")
        check_number("input_bound", input_bound, 1)
        gains = gains or [_spectral_norm(chain[: end + 1]) for end in range(len(chain))]
        bounds = [INNER_BOUND] * (len(chain) - 1) + [check_number("output_bound", output_bound, 1)]
        self.weights: list[sparse.csr_matrix] = []
        self.shifts: list[int] = []
        self.gain = 1.0
        for matrix, gain, bound in zip(chain, gains, bounds, strict=True):
            scale = MAX_WEIGHT / abs(matrix).max()
            shift = math.ceil(math.log2(input_bound * gain * self.gain * scale / bound))
            self.weights.append(matrix.astype(float) * scale)
            self.shifts.append(shift)
            self.gain *= scale / 2.0**shift
        self.size_in, self.size_out = chain[0].shape[1], chain[-1].shape[0]

    def stored(self, arithmetic: Arithmetic) -> list[sparse.csr_matrix]:
        """The weights as synapses of that precision hold them."""
        return [_rounded(weights) for weights in self.weights] if arithmetic.fixed else self.weights

    def apply(
        self, stored: Sequence[sparse.csr_matrix], arithmetic: Arithmetic, payloads: np.ndarray
    ) -> np.ndarray:
        """Send `payloads` through the chain."""
        for weights, shift in zip(stored, self.shifts, strict=True):
            payloads = arithmetic.limit(arithmetic.shift(weights @ payloads, shift), "payload")
        return payloads

    def add_to(
        self, circuit: Circuit, source: Neurons | str, gain: tuple[Neurons, int] | None = None
    ) -> list[Neurons]:
        """Build the chain from `source`, and return its populations, which take a step each.

        Args:
            circuit, source: Where to build it, and its input.
            gain: A neuron that fired in the step before `source`, and a shift. The first layer
                also multiplies by that payload, so shifted.
        """
        made: list[Neurons] = []
        for layer, shift in zip(self.weights, self.shifts, strict=True):
            port, size = "a_in1", layer.shape[0]
            if gain and not made:
                neurons, shift = circuit.product(size, gain[1] + shift - MAX_SHIFT), MAX_SHIFT
                circuit.broadcast(gain[0], neurons, port="a_in2", delay=1)
            elif shift > MAX_SHIFT:  # a product with 1 does what the weight exponent cannot
                neurons, shift = circuit.product(size, shift - MAX_SHIFT), MAX_SHIFT
                circuit.broadcast(circuit.threshold(1, 0), neurons, port="a_in2")
            else:
                neurons, port = circuit.relay(size), "a_in"
            circuit.connect(source, neurons, _rounded(layer), port=port, shift=shift)
            made.append(source := neurons)
        return made


class LayersStage(Stage):
    """The arithmetic of `lava_hrn.processes.GradedLayers`."""

    def __init__(self, layers: Layers) -> None:
        if not isinstance(layers, Layers):
            raise ValidationError("layers", "must be Layers(matrices, input_bound, output_bound)")
        self.layers = layers
        self.inputs = {"s_in": Port(layers.size_in, graded=True)}
        self.outputs = {"s_out": Port(layers.size_out, graded=True)}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self._weights = self.layers.stored(arithmetic)

    def step(self, time: int, signals: Signals) -> Signals:
        if not signals:
            return {}
        return {"s_out": self.layers.apply(self._weights, self.arithmetic, signals["s_in"])}

    def circuit(self) -> Circuit:
        circuit = Circuit(latency=len(self.layers.weights))
        circuit.outputs["s_out"] = self.layers.add_to(circuit, "s_in")[-1]
        return circuit


def _rounded(weights: sparse.csr_matrix) -> sparse.csr_matrix:
    rounded = weights.copy()
    rounded.data = round_weights(weights.data)
    rounded.eliminate_zeros()
    return rounded


def _spectral_norm(chain: Sequence[sparse.csr_matrix]) -> float:
    """By power iteration, with a little to spare for stopping early."""
    vector = np.random.default_rng(0).normal(size=chain[0].shape[1])
    for _ in range(12):
        vector /= np.linalg.norm(vector)
        for matrix in [*chain, *(matrix.T for matrix in reversed(chain))]:
            vector = matrix @ vector
    return 1.05 * math.sqrt(np.linalg.norm(vector))
