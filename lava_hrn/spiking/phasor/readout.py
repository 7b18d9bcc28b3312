"""From spikes to similarities."""

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array
from lava_hrn.spiking.arithmetic import MAX_WEIGHT, Arithmetic
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period
from lava_hrn.spiking.stage import Port, Signals, Stage


class ReadoutStage(Stage):
    """The arithmetic of `lava_hrn.processes.Readout`."""

    variables = ("similarity",)

    def __init__(self, codebook: ArrayLike, period: int = DEFAULT_PERIOD) -> None:
        self.codebook, self.period = check_array("codebook", codebook, 2), check_period(period)
        self.inputs = {"s_in": Port(self.codebook.shape[1])}
        self.outputs = {"a_out": Port(len(self.codebook), graded=True)}

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        scaled = self.codebook.T * (MAX_WEIGHT / (abs(self.codebook).max() or 1))
        self._weights = arithmetic.weights(np.hstack([scaled.real, scaled.imag]))
        angles = 2 * np.pi * np.arange(self.period) / self.period
        self._waves = arithmetic.weights(MAX_WEIGHT * np.array([np.cos(angles), np.sin(angles)]))
        self._sums = arithmetic.zeros(self.period, self._weights.shape[1])
        self.similarity = arithmetic.zeros(len(self.codebook))

    def step(self, time: int, signals: Signals) -> Signals:
        clock = time % self.period
        if "s_in" in signals:
            self._sums[clock] = self._weights[signals["s_in"]].sum(axis=0)
        if clock < self.period - 1 or not self._sums.any():
            return {}
        waves = self.arithmetic.shift(self._waves @ self._sums, 8)
        (cos_re, cos_im), (sin_re, sin_im) = waves.reshape(2, 2, -1)
        squares = (cos_re + sin_im) ** 2 + (sin_re - cos_im) ** 2
        self.similarity = self.arithmetic.limit(self.arithmetic.root(squares), "similarity")
        self._sums[:] = 0
        return {"a_out": self.similarity.copy()}
