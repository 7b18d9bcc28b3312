"""A cleanup whose codebook learns."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_int
from lava_hrn.spiking.arithmetic import MAX_WEIGHT, Arithmetic
from lava_hrn.spiking.graded.cleanup import SharpeningStage
from lava_hrn.spiking.graded.code import UNIT, to_payloads
from lava_hrn.spiking.graded.normalize import normalized
from lava_hrn.spiking.stage import Port, Signals
from lava_hrn.vsa.codebooks import Codebook

#: A similarity of 2 to this power is a cosine of 1.
_COSINE_BITS = 14
#: A codeword that wins every time loses this share of its similarity.
_FATIGUE = 0.25


class PlasticCleanupStage(SharpeningStage):
    """The arithmetic of `lava_hrn.processes.PlasticCleanup`, which has no stock circuit."""

    variables = ("similarity", "synapses", "fatigue")

    def __init__(
        self,
        codebook: Codebook | ArrayLike,
        exponent: float = 1,
        memory: int = 3,
        annealed: bool = False,
    ) -> None:
        super().__init__(codebook, exponent, annealed)
        self.memory = check_int("memory", memory, 0, 8)
        self.inputs["s_learn_in"] = Port(1)
        self._first = np.array([*map(to_payloads, self.codebook.dense(self.codebook.shape))])
        # The weights are the synapses' upper bits, with room for an element to double.
        self._shift = math.ceil(math.log2(min(2 * abs(self._first).max(), UNIT) / MAX_WEIGHT))

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        self.synapses: np.ndarray = self._first.astype(arithmetic.dtype)
        self._trace = arithmetic.zeros(self._first.shape[1])
        self._cosines, self.fatigue = arithmetic.zeros(self.count), arithmetic.zeros(self.count)

    def step(self, time: int, signals: Signals) -> Signals:
        if "s_learn_in" in signals and self._cosines[winner := self.similarity.argmax()] > 0:
            arithmetic, self.synapses = self.arithmetic, self.synapses.copy()
            own = self.synapses[winner]
            change = self._trace - arithmetic.shift(self._cosines[winner] * own, _COSINE_BITS)
            own += arithmetic.shift(change, self.memory)
            won = round(_FATIGUE * 2**_COSINE_BITS) * (np.arange(self.count) == winner)
            self.fatigue = self.fatigue + arithmetic.shift(won - self.fatigue, self.memory + 1)
        return super().step(time, signals)

    def _decode(self, payloads: np.ndarray) -> np.ndarray:
        self._trace = normalized(payloads, self.arithmetic)
        self._cosines = self.arithmetic.shift(self._weights() @ self._trace, 15 - self._shift)
        return self._cosines - self.arithmetic.shift(self._cosines * self.fatigue, _COSINE_BITS)

    def _encode(self, weights: np.ndarray) -> np.ndarray:
        return self.arithmetic.shift(weights @ self._weights(), 14 - self._shift)

    def _weights(self) -> np.ndarray:
        return self.arithmetic.weights(self.synapses / 2**self._shift)
