"""The two-stage cleanup: decode, rectify and sharpen, encode."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array, check_choice, check_number
from lava_hrn.resonator.rules import ramp_threshold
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
#: A biased similarity has 17 bits, so it can be scaled up by this many within a payload's 24.
_SPARE_BITS = 7


def floor_for(exponent: float) -> int:
    """θ in 256ths."""
    return min(round(256 * ramp_threshold(check_number("exponent", exponent, 1))), 255)


class SharpeningStage(Stage):
    """What a cleanup does between its decoding and its encoding synapses, whatever those are.

    Attributes:
        floor: θ in 256ths, unless it is `annealed`.
    """

    variables: ClassVar[tuple[str, ...]] = ("similarity",)

    def __init__(self, codebook: Codebook | ArrayLike, exponent: float, annealed: bool) -> None:
        if not isinstance(codebook, Codebook):
            codebook = Codebook(check_array("codebook", codebook, 2))
        self.count, self.annealed = len(codebook), check_choice("annealed", annealed, (True, False))
        self.codebook, self.floor = codebook, floor_for(exponent)
        vector = Port(2 * math.prod(codebook.shape), graded=True)
        codewords = Port(self.count, graded=True)
        self.inputs = {"s_in": vector, "s_bias_in": codewords, "s_floor_in": Port(1, graded=True)}
        self.outputs = {"s_out": vector, "s_similarity_out": codewords, "s_weight_out": codewords}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.similarity = arithmetic.zeros(self.count)

    def step(self, time: int, signals: Signals) -> Signals:
        if "s_in" not in signals and "s_bias_in" not in signals:
            return {}
        arithmetic = self.arithmetic
        self.similarity = arithmetic.zeros(self.count) + signals.get("s_bias_in", 0)
        if "s_in" in signals:
            self.similarity += self._decode(signals["s_in"])
        floor = signals.get("s_floor_in", 0) if self.annealed else self.floor
        excess = self.similarity + arithmetic.shift(-floor * self.similarity.max(), 8)
        weights = np.maximum(excess, 0)
        gain = arithmetic.inverse_root(arithmetic.limit(weights.sum(keepdims=True), "sum")[0])
        for shift in _SHIFTS:
            weights = arithmetic.shift(weights * gain, shift)
        return {
            "s_out": self._encode(weights),
            "s_similarity_out": self.similarity,
            "s_weight_out": weights,
        }

    @abstractmethod
    def _decode(self, payloads: np.ndarray) -> np.ndarray:
        """The input's similarity with each codeword."""

    @abstractmethod
    def _encode(self, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the codewords."""


class GradedCleanupStage(SharpeningStage):
    """The arithmetic of `lava_hrn.processes.GradedCleanup`."""

    def __init__(
        self,
        codebook: Codebook | ArrayLike,
        exponent: float = 1,
        input_bound: float = UNIT,
        annealed: bool = False,
    ) -> None:
        super().__init__(codebook, exponent, annealed)
        self.decode = decoding(self.codebook, input_bound, SIMILARITY_BOUND)
        self.encode = encoding(self.codebook, TOTAL_WEIGHT, OUTPUT_BOUND)

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self._decoders = self.decode.stored(arithmetic)
        self._encoders = self.encode.stored(arithmetic)

    def circuit(self) -> Circuit:
        """The largest similarity takes three steps, the excess over it two, and scaling three."""
        circuit, count = Circuit(), self.count
        similarity, decoded = self._add_decoder(circuit)
        signs, winner = circuit.threshold(count, 0), circuit.winner(similarity, shift=2)
        circuit.connect(similarity, signs, shift=2)
        kept = circuit.gated(similarity, signs, delay=1)
        circuit.taps = {"kept": (kept, decoded + 2), "winner": (winner, decoded + 2)}
        if self.annealed:
            scaled = circuit.product(count, 8)
            circuit.connect(similarity, scaled, port="a_in1")
            circuit.broadcast("s_floor_in", scaled, -1, port="a_in2", delay=decoded)
            lowering = circuit.gated(circuit.gated(scaled, signs), winner)
        else:
            lowering = circuit.gated(kept, winner, weights=-self.floor, shift=8)

        positive, floor = circuit.threshold(count, 1), circuit.relay(1)
        circuit.connect(kept, positive, delay=1)
        circuit.connect(lowering, positive, np.ones((count, count)))
        circuit.connect(lowering, floor, np.ones((1, count)))
        excess = circuit.gated(kept, positive, delay=2)
        circuit.broadcast(floor, excess, port="a_in1")

        gain = circuit.inverse_root()
        circuit.connect(excess, gain, np.ones((1, count)))
        halfway, weights = (circuit.product(count, shift) for shift in _SHIFTS)
        circuit.connect(excess, halfway, port="a_in1", delay=1)
        circuit.broadcast(gain, halfway, port="a_in2")
        circuit.connect(halfway, weights, port="a_in1")
        circuit.broadcast(gain, weights, port="a_in2", delay=1)

        encoders = self.encode.add_to(circuit, halfway, (gain, _SHIFTS[1]))
        circuit.outputs = dict(zip(self.outputs, (encoders[-1], similarity, weights), strict=True))
        circuit.latency = decoded + 7 + len(encoders)
        return circuit

    def _decode(self, payloads: np.ndarray) -> np.ndarray:
        return self.decode.apply(self._decoders, self.arithmetic, payloads)

    def _encode(self, weights: np.ndarray) -> np.ndarray:
        return self.encode.apply(self._encoders, self.arithmetic, weights)

    def _add_decoder(self, circuit: Circuit) -> tuple[Neurons, int]:
        """The neurons that send the biased similarities, and the steps that those take."""
        layers = self.decode.add_to(circuit, "s_in")
        shift = layers[-1].arguments.get("exp", 0)
        if shift > _SPARE_BITS:
            layers.append(circuit.relay(self.count))
            circuit.connect(layers[-2], layers[-1])
            shift = 0
        port = "a_in1" if shift else "a_in"
        circuit.connect("s_bias_in", layers[-1], port=port, shift=-shift, delay=len(layers) - 1)
        return layers[-1], len(layers)
