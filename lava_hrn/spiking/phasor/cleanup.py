"""The cleanup: a complex matrix product, by delayed synapses and a zero crossing."""

import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_hrn._checks import check_array, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.limits import check_memory
from lava_hrn.spiking.arithmetic import MAX_DELAY, MAX_WEIGHT, Arithmetic, round_weights
from lava_hrn.spiking.circuit import MAX_SHIFT, Circuit, Neurons
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period, to_phases
from lava_hrn.spiking.stage import Port, Signals, Stage

#: Steps from a spike's arrival to its effect on the output, besides its synaptic delay. The stock
#: circuit needs as many, so the two agree spike for spike. The delays make up for them.
LATENCY = 4
#: What a stock comparator gets of a potential: half of its 16 bits, and the rest is for inhibition.
POTENTIAL_BOUND = 255 << 6
#: While the input changes its phases, an old wave and a new one overlap a little.
_OVERLAP = 1.25


def check_matrix_size(size: int) -> None:
    """Refuse an N × N cleanup that would not fit in memory."""
    advice = "Use fewer dimensions, or the graded backend."
    check_memory(f"a {size:,} × {size:,} cleanup", 64 * size**2, advice)


class CleanupStage(Stage):
    """The arithmetic of `lava_hrn.processes.Cleanup`.

    Attributes:
        weights: ``(targets, sources)``, signed and within ±254.
        delays: For each stored weight, from 0 to T/2 - 1. A sign stands for the other half cycle.
        impulses: The current that a synapse of weight 1 injects, by the steps after its delay.
    """

    variables = ("u", "v")

    def __init__(
        self,
        weights: ArrayLike,
        period: int = DEFAULT_PERIOD,
        prune: float = 0.0,
        self_weight: float = 0.0,
    ) -> None:
        matrix = check_array("weights", weights, ndim=2)
        self.period, half = check_period(period), period // 2
        self.size = len(matrix)
        magnitudes = np.abs(matrix)
        if not magnitudes.any():
            raise ValidationError("weights", "must not all be zero")
        kept = magnitudes > 1e-4 * magnitudes.max()
        weakest = int(check_number("prune", prune, 0, 0.999) * matrix.size)
        if kept.sum() > matrix.size - weakest:
            kept.flat[np.argpartition(magnitudes, weakest, axis=None)[:weakest]] = False
        strengths = magnitudes[kept] * (MAX_WEIGHT / magnitudes.max())
        # The potential crosses zero half a cycle after it begins.
        lags = (to_phases(matrix[kept], period) - half - LATENCY) % period
        self.delays = lags % half
        signed = np.where(lags < half, strengths, -strengths)
        self.weights = sparse.csr_matrix((signed, np.nonzero(kept)), matrix.shape)
        self.impulses = _impulses(period)

        # One 8-bit weight with an exponent, relative to the input of incoherent spikes.
        typical = np.sqrt((strengths**2).sum() / self.size)
        strength = check_number("self_weight", self_weight, 0, 16) * typical
        exponent = max(int(strength).bit_length() - 8, 0)
        self.self_weight = int(strength) >> exponent << exponent
        self.self_delay = (half - LATENCY) % period
        self.inputs = {"s_in": Port(matrix.shape[1]), "s_mute_in": Port(1)}
        self.outputs = {"s_out": Port(self.size)}

    @property
    def longest_delay(self) -> int:
        """That of the last impulse of the slowest synapse."""
        return max(int(self.delays.max()), self.self_delay if self.self_weight else 0) + self.period

    @property
    def settling_steps(self) -> int:
        """How long after the input has changed its phases the output follows."""
        return self.period + self.period // 2 + LATENCY

    @property
    def trough_area(self) -> int:
        """The area below zero of what `integrate` gives for one spike of weight 1."""
        return 2 * int(-np.minimum(self._wave, 0).sum())

    @property
    def _wave(self) -> np.ndarray:
        return np.bincount(list(self.impulses), list(self.impulses.values())).cumsum().cumsum()

    @property
    def sinking(self) -> sparse.csr_matrix:
        """The synapses from a stock circuit's state that give the negative of `integrate`."""
        return _blocks([[-1, -2]], self.size)

    def check_fixed(self) -> None:
        if self.longest_delay > MAX_DELAY:
            raise ValidationError(
                "period", f"of {self.period} needs delays beyond Loihi's {MAX_DELAY}; use float"
            )

    def start(self, arithmetic: Arithmetic) -> None:
        super().start(arithmetic)
        # Row i lists what a spike of neuron i adds to each (delay, target), padded with zeros.
        synapses = self.weights.tocoo()
        order = np.argsort(synapses.col, kind="stable")
        counts = np.bincount(synapses.col, minlength=synapses.shape[1])
        used = np.arange(counts.max()) < counts[:, None]
        self._slots = np.zeros(used.shape, np.intp)
        self._slots[used] = (self.delays * self.size + synapses.row)[order]
        self._amounts = arithmetic.zeros(*used.shape)
        self._amounts[used] = arithmetic.weights(synapses.data)[order]
        # Row r of the tape holds the weights that begin to act at one time step.
        self._reach = LATENCY + self.period
        self._tape = arithmetic.zeros(self.period + 4 * self._reach, self.size)
        self._now = self.period
        self._lags, self._amplitudes = np.array(list(self.impulses.items())).T
        self.u, self.v = arithmetic.zeros(self.size), arithmetic.zeros(self.size)
        self._above = np.zeros(self.size, bool)

    def step(self, time: int, signals: Signals) -> Signals:
        above = self.integrate(signals.get("s_in")) > 0
        spikes, self._above = above > self._above, above
        if "s_mute_in" in signals:
            return {}
        if self.self_weight:
            self._tape[self._now + LATENCY + self.self_delay][spikes] += self.self_weight
        return {"s_out": spikes}

    def integrate(self, spikes: np.ndarray | None) -> np.ndarray:
        """Take one step's input, and return the potential half a step ahead, doubled.

        Looking ahead makes a spike fall on the step that is nearest to the zero crossing.
        """
        tape, now = self._advance()
        if spikes is not None:
            fired = spikes.nonzero()[0]
            future = tape[now + LATENCY - 1 :].reshape(-1)
            np.add.at(future, self._slots[fired].ravel(), self._amounts[fired].ravel())
        self.v += self.u
        self.u += self._amplitudes @ tape.take(now - self._lags, axis=0)
        ahead = self.v + self.v + self.u
        if self.arithmetic.limit(ahead, "potential") is not ahead:
            self.v[:] = self.v.clip(-(2**22), 2**22)
        return ahead

    def _advance(self) -> tuple[np.ndarray, int]:
        self._now += 1
        if self._now + self._reach >= len(self._tape):
            live = self._tape[self._now - self.period :].copy()
            self._tape[:] = 0
            self._tape[: len(live)] = live
            self._now = self.period
        return self._tape, self._now

    def circuit(self) -> Circuit:
        circuit = Circuit(latency=self.settling_steps)
        *_, circuit.outputs["s_out"] = self.add_to(circuit, "s_in")
        circuit.broadcast("s_mute_in", circuit.outputs["s_out"], -1)
        return circuit

    def add_to(
        self, circuit: Circuit, source: Neurons | str, payload: int = 1
    ) -> tuple[Neurons, Neurons, Neurons]:
        """Build it from `source`. Graded relays hold its state, since a stock LIF always leaks.

        Args:
            circuit, source: Where to build it, and its input.
            payload: The largest that the input's spikes carry.

        Returns:
            The state; neurons that spike while the potential is not above zero; and the output.
        """
        size, weights = self.size, self.weights.copy()
        weights.data = round_weights(weights.data)
        delays = self.delays[weights.data != 0]
        weights.eliminate_zeros()
        arriving, state = circuit.relay(size), circuit.relay(2 * size)  # state holds u, then v
        circuit.connect(source, arriving, weights, delay=delays)
        for delay, amount in self.impulses.items():
            circuit.connect(arriving, state, _blocks([[amount], [0]], size), delay=delay)
        circuit.connect(state, state, _blocks([[1, 0], [1, 1]], size))
        # A right shift brings the potential within a LIF's input. It is as short as can be: a chip
        # rounds to the nearest, so it would hide the zero crossings of a weak wave.
        height = 2 * int(abs(self._wave).max()) + 1
        largest = height * (payload * abs(weights).sum(axis=1).max() + self.self_weight)
        shift = min(max(math.ceil(math.log2(_OVERLAP * largest / POTENTIAL_BOUND)), 0), MAX_SHIFT)
        below = circuit.threshold(size, 0)
        circuit.connect(state, below, self.sinking, shift=shift)
        rising = circuit.threshold(size, 1)
        circuit.connect(below, rising, -1)
        circuit.connect(below, rising, 1, delay=1)
        if self.self_weight:
            circuit.connect(rising, arriving, self.self_weight, delay=self.self_delay)
        return state, below, rising


def _impulses(period: int) -> dict[int, int]:
    """Three opposed pairs, whose double sum is one period of a trapezoid wave.

    Slopes that take three quarters of the time nearly cancel the third harmonic, which in a
    triangle wave would shift the zero crossing.
    """
    ramp, half = round(3 * period / 16), period // 2
    impulses: dict[int, int] = Counter()
    for down, up in ((0, ramp), (half + ramp, half - ramp), (period - ramp, period)):
        impulses[down] -= 1
        impulses[up] += 1
    return dict(sorted(impulses.items()))


def _blocks(pattern: list[list[int]], size: int) -> sparse.csr_matrix:
    return sparse.kron(pattern, sparse.identity(size, int), "csr")
