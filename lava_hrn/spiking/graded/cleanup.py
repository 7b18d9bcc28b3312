"""The two-stage cleanup: decode, rectify and sharpen, encode."""

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_number
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit, Neurons
from lava_hrn.spiking.graded.code import UNIT
from lava_hrn.spiking.graded.transforms import decoding, encoding
from lava_hrn.spiking.stage import Port, Signals, Stage
from lava_hrn.vsa.codebooks import Codebook

#: Similarities stay within this, so that their differences fit the input of a stock LIF.
SIMILARITY_BOUND = 2**15
#: What the sharpened weights add up to: two gains of 2^18 / √sum, and these two shifts.
TOTAL_WEIGHT, _SHIFTS = 2**14, (8, 14)
#: The bound on the output's norm, which is what `NormalizeStage` expects.
OUTPUT_BOUND = 32_000


class GradedCleanupStage(Stage):
    """The arithmetic of `lava_hrn.processes.GradedCleanup`.

    Attributes:
        floor: θ in 256ths. The ramp from θ to 1 has the area of x^exponent from 0 to 1.
    """

    variables = ("similarity",)

    def __init__(self, codebook: Codebook, exponent: float = 1, input_bound: float = UNIT) -> None:
        self.count = len(codebook)
        self.floor = min(round(256 * (1 - 2 / (check_number("exponent", exponent, 1) + 1))), 255)
        self.decode = decoding(codebook, input_bound, SIMILARITY_BOUND)
        self.encode = encoding(codebook, TOTAL_WEIGHT, OUTPUT_BOUND)
        vector, codewords = Port(self.decode.size_in, graded=True), Port(self.count, graded=True)
        self.inputs = {"s_in": vector, "s_bias_in": codewords}
        self.outputs = {"s_out": vector, "s_similarity_out": codewords, "s_weight_out": codewords}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self._decoders, self._encoders = (
            self.decode.stored(arithmetic),
            self.encode.stored(arithmetic),
        )
        self.similarity = arithmetic.zeros(self.count)

    def step(self, time: int, signals: Signals) -> Signals:
        if not signals:
            return {}
        arithmetic = self.arithmetic
        self.similarity = arithmetic.zeros(self.count) + signals.get("s_bias_in", 0)
        if "s_in" in signals:
            self.similarity += self.decode.apply(self._decoders, arithmetic, signals["s_in"])
        excess = self.similarity + arithmetic.shift(-self.floor * self.similarity.max(), 8)
        weights = np.maximum(excess, 0)
        gain = arithmetic.inverse_root(arithmetic.limit(weights.sum(keepdims=True), "sum")[0])
        for shift in _SHIFTS:
            weights = arithmetic.shift(weights * gain, shift)
        return {
            "s_out": self.encode.apply(self._encoders, arithmetic, weights),
            "s_similarity_out": self.similarity,
            "s_weight_out": weights,
        }

    def circuit(self) -> Circuit:
        circuit, count = Circuit(), self.count
        similarity, decoded = self.decode.add_to(circuit, "s_in")
        circuit.connect("s_bias_in", similarity, delay=decoded - 1)

        largest, excess = _largest(circuit, similarity), circuit.relay(count)
        circuit.connect(similarity, excess, delay=3)
        circuit.connect(largest, excess, np.full((count, count), -self.floor), shift=8)
        positive, rectified = circuit.threshold(count, 1), circuit.product(count)
        circuit.connect(excess, positive)
        circuit.connect(excess, rectified, port="a_in1", delay=1)
        circuit.connect(positive, rectified, port="a_in2")

        gain = circuit.inverse_root()
        circuit.connect(rectified, gain, np.ones((1, count)))
        halfway, weights = (circuit.product(count, shift) for shift in _SHIFTS)
        circuit.connect(rectified, halfway, port="a_in1", delay=1)
        circuit.broadcast(gain, halfway, port="a_in2")
        circuit.connect(halfway, weights, port="a_in1")
        circuit.broadcast(gain, weights, port="a_in2", delay=1)

        vector, encoded = self.encode.add_to(circuit, weights)
        circuit.outputs = dict(zip(self.outputs, (vector, similarity, weights), strict=True))
        circuit.latency = decoded + 9 + encoded
        return circuit


def _largest(circuit: Circuit, values: Neurons) -> Neurons:
    """The first largest of `values` and zeros, three steps later, by comparing every pair."""
    count = values.size
    winner = circuit.threshold(count, np.arange(count))  # it beats all before it, and loses to none
    if count > 1:
        earlier, later = np.triu_indices(count, 1)
        identity = sparse.identity(count, int, "csr")
        differences = identity[later] - identity[earlier]
        overtakes = circuit.threshold(len(later), 1)
        circuit.connect(values, overtakes, differences)
        circuit.connect(overtakes, winner, differences.T)
    largest = circuit.product(count)
    circuit.connect(values, largest, port="a_in1", delay=2)
    circuit.connect(winner, largest, port="a_in2")
    return largest
