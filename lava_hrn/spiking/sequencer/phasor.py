"""The sequencer's driver for a spike-timing resonator: loading, readout and confidence."""

import math

import numpy as np

from lava_hrn.errors import ValidationError
from lava_hrn.spiking.arithmetic import MAX_WEIGHT, round_weights
from lava_hrn.spiking.circuit import Neurons
from lava_hrn.spiking.phasor.binding import stock_latency
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.code import to_phases
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.sequencer.control import (
    CERTAIN,
    FULL_GAIN,
    SETTLING,
    Control,
    Timing,
    codeword_spans,
)
from lava_hrn.spiking.sequencer.driver import Driver
from lava_hrn.spiking.sequencer.link import Link
from lava_hrn.spiking.sequencer.logic import Logic, Signal, stack
from lava_hrn.spiking.stock.assembly import Assembly
from lava_hrn.spiking.wiring import Terminal

#: The height of the cosine and sine that a readout's sums are multiplied by.
_WAVE = 127
#: A readout's largest magnitude is 2 to this power, and its square is scaled to `CERTAIN`.
_MAGNITUDE_BITS = 14
_SQUARE_SHIFT = 2 * _MAGNITUDE_BITS - (CERTAIN.bit_length() - 1)
#: The steps from the last spike that a readout sums until its winner and confidence are known.
_READING = 14
#: The first estimates are driven for this many cycles. They settle in fewer than two.
_STARTING_CYCLES = 4
#: Starting weights have 3 bits for up to this many codewords. With more they get fewer bits, or
#: their sum would overflow.
_USUAL_CODEWORDS = 64


class PhasorDriver(Driver):
    """A spike-timing network never pauses, so the control decides while the cleanups settle.

    Pinning takes two iterations: one for the winner to reach the gates, and one to read the result.
    """

    judging = 1

    def __init__(self, design: PhasorDesign) -> None:
        self._design, self._core, cycle = design, design.network.core, design.period
        self._listening = cycle * math.ceil(stock_latency(len(self._core.modules), cycle) / cycle)
        self._reading = self._listening + cycle + _READING
        tick = max(design.steps + 2, self._reading + SETTLING)
        self.timing = Timing(design.steps, tick, pinning=2, reach=2)
        self.fields, self.large = {"phases": self._core.dimensions}, {"phases": cycle}
        if tick + SETTLING - design.steps > min(self._listening, design.steps // 2):
            raise ValidationError(
                "period", f"of {design.period} leaves the sequencer no time; use 8"
            )

    def encode(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        return {"phases": to_phases(vector.ravel(), self._design.period) + 1}

    def decode(self, payloads: np.ndarray) -> np.ndarray:
        """The chip sends squared similarities, which have the same winner. The host takes roots."""
        return np.sqrt(payloads, dtype=np.float32)

    def connect(self, logic: Logic, assembly: Assembly, link: Link, control: Control) -> None:
        core, design = self._core, self._design
        feeds = {"mute": logic.at_least(control.loading, 1).neurons}
        feeds["scene"] = self._scene(logic, link.held("phases"), control)
        sampling = logic.spike(self._reading, control.running)
        for name, span in codeword_spans(core).items():
            words = core.factors[name].codebook.dense(core.shape)
            feeds[f"{name} start"] = self._first_estimate(
                logic, words, control.weights[span], control
            )
            if f"{name} bar" in design.wiring.feeds:
                feeds[f"{name} bar"] = logic.at_least(control.barred[span], 1).neurons
            unbound = assembly.output(Terminal(f"{name} binding"))
            squares = self._squares(logic, unbound, words, abs(words).sum(axis=1).max())
            winner = logic.first_largest(squares)
            for register, value in ((control.similarities, squares), (control.winners, winner)):
                logic.write(register[span], Signal(value.terms, value.constant), sampling)
        confidence = self._confidence(logic, unbound, name, control.winners[span])
        logic.write(control.confidence, confidence, logic.tick(self._reading))
        for name, neurons in feeds.items():
            assembly.feed(name, neurons)

    def _scene(self, logic: Logic, phases: Signal, control: Control) -> Neurons:
        """Spikes that load the input's phases into the generator. They come near the end of the
        loading iteration, each one step before its phase.
        """
        period = self._design.period
        ticks = stack([logic.tick(step - 2 * period - 3) for step in range(period)])
        ahead = ticks.mapped([np.arange(1, period + 1)]) - phases
        equal = logic.at_least(ahead, 0) - logic.at_least(ahead, 1)
        return logic.all_of(equal, control.loading + control.resuming).neurons

    def _first_estimate(
        self, logic: Logic, words: np.ndarray, weights: Signal, control: Control
    ) -> Neurons:
        """The phases of the weighted sum of the codewords, in the last cycles of loading."""
        period = self._design.period
        times = -period * np.arange(1, _STARTING_CYCLES + 1) - 2
        pulses = logic.all_of(stack([*map(logic.tick, times.tolist())]).sum(), control.loading)
        shift = 4 + min(max(math.ceil(math.log2(len(words) / _USUAL_CODEWORDS)), 0), 2)
        code = logic.times(weights, pulses, shift).neurons
        return CleanupStage(words.T, period).add_to(logic.circuit, code, FULL_GAIN >> shift)[-1]

    def _squares(self, logic: Logic, spikes: Neurons, words: np.ndarray, full: float) -> Signal:
        """The squared similarities |X†z|² of one cycle of spikes z with the codewords X, as a
        level. A similarity of `full` gives `CERTAIN`.
        """
        period, count = self._design.period, len(words)
        largest = full * _WAVE * MAX_WEIGHT / abs(words).max()
        shift = max(math.floor(math.log2(largest)) - _MAGNITUDE_BITS, 0)
        scaled = words * 2.0 ** (shift + _MAGNITUDE_BITS) / (full * _WAVE)
        sums = logic.circuit.relay(2 * count)
        logic.circuit.connect(spikes, sums, round_weights(np.vstack([scaled.real, scaled.imag])))
        ticks = stack([logic.tick(self._listening + 1 + step) for step in range(period)])
        wave = _WAVE * np.exp(2j * np.pi * np.arange(period) / period)
        by_cos, by_sin = (
            logic.times(Signal.of(sums), ticks.mapped([np.rint(part)]), shift)
            for part in (wave.real, wave.imag)
        )
        turned = stack([by_cos[:count] + by_sin[count:], by_sin[:count] - by_cos[count:]])
        parts = logic.total(turned, logic.tick(self._listening))
        squares = logic.times(parts, parts, _SQUARE_SHIFT)
        return squares[:count] + squares[count:]

    def _confidence(self, logic: Logic, unbound: Neurons, name: str, winner: Signal) -> Signal:
        """The cosine of the last factor's input with its winner, to the power `strictness`.

        The other winners have been unbound from that input, so this is the cosine of the whole
        product. Rounding spike times to whole steps lowers it by a known factor, which is divided
        out.
        """
        core, period = self._core, self._design.period
        words = core.as_registered(core.factors[name]).dense(core.shape)
        rounding = float(np.sinc(1 / period)) ** (len(core.modules) - 1)
        words = words / abs(words).sum(axis=1, keepdims=True)
        power = logic.times(self._squares(logic, unbound, words, rounding), winner).sum()
        bits = CERTAIN.bit_length() - 1
        if self._design.network.strictness == 1:  # x / √x, scaled
            root = logic.circuit.inverse_root()
            logic.drive(root, 2 * power)
            return logic.times(power, Signal.of(root), 18 - (bits + 1) // 2)
        for _ in range(self._design.network.strictness.bit_length() - 2):
            power = logic.times(power, power, bits)
        return power
