"""The neurons that judge an answer: the cosine of two held vectors, to a power."""

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_choice, check_int
from lava_hrn.resonator.network import STRICTNESSES
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.stage import Port, Signals, Stage

#: The payload that stands for a confidence of 1, and its number of bits.
FULL_CONFIDENCE, _BITS = 2**15, 15
#: Two shifts by this many bits take a normalised vector's squared norm, 2^29, to 2^15.
_SHIFT = 7


class ConfidenceStage(Stage):
    """The arithmetic of `lava_hrn.processes.GradedConfidence`."""

    def __init__(self, size: int, strictness: int = 1) -> None:
        self.size = 2 * check_int("size", size)
        self._squarings = check_choice("strictness", strictness, STRICTNESSES).bit_length() - 1
        self.inputs = dict.fromkeys(("s_in", "s_model_in"), Port(self.size, graded=True))
        self.outputs = {"s_out": Port(1, graded=True)}

    def step(self, time: int, signals: Signals) -> Signals:
        if len(signals) < 2:
            return {}
        shift, limit = self.arithmetic.shift, self.arithmetic.limit
        a, b = signals["s_in"], signals["s_model_in"]
        halves = shift(a, 1) + shift(np.array([b, -b]), 1)
        agreeing, differing = shift(limit(halves**2, "square", 32), _SHIFT).sum(axis=1)
        sums = np.array([agreeing - differing, agreeing + differing])
        overlap, energy = shift(limit(sums, "sum"), _SHIFT).reshape(2, 1)
        cosine = (2 * overlap - shift(limit(overlap * energy, "product", 32), _BITS)) * (
            overlap > 0
        )
        for _ in range(self._squarings):
            cosine = shift(cosine**2, _BITS)
        return {"s_out": cosine}

    def circuit(self) -> Circuit:
        circuit, one_to_one = Circuit(latency=4 + self._squarings), sparse.identity(self.size, int)
        squares = circuit.product(2 * self.size, _SHIFT)
        for port in ("a_in1", "a_in2"):
            for source, sign in (("s_in", 1), ("s_model_in", -1)):
                weights = sparse.kron([[1], [sign]], one_to_one, "csr")
                circuit.connect(source, squares, weights, port=port, shift=1)
        sums = circuit.relay(2)  # the overlap, then the energy
        circuit.connect(
            squares, sums, np.repeat([[1, -1], [1, 1]], self.size, axis=1), shift=_SHIFT
        )

        correction, positive = circuit.product(1, _BITS), circuit.threshold(1, 1)
        circuit.connect(sums, correction, [[1, 0]], port="a_in1")
        circuit.connect(sums, correction, [[0, 1]], port="a_in2")
        circuit.connect(sums, positive, [[1, 0]], shift=1)
        cosine = circuit.product(1)
        circuit.connect(sums, cosine, [[2, 0]], port="a_in1", delay=1)
        circuit.connect(correction, cosine, -1, port="a_in1")
        circuit.connect(positive, cosine, port="a_in2")
        for _ in range(self._squarings):
            root, cosine = cosine, circuit.product(1, _BITS)
            circuit.connect(root, cosine, port="a_in1")
            circuit.connect(root, cosine, port="a_in2")
        circuit.outputs["s_out"] = cosine
        return circuit
