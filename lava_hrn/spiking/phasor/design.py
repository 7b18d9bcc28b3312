"""The spike-timing resonator: the paper's Loihi 1 architecture, for any number of factors."""

import math

import numpy as np

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.limits import check_memory
from lava_hrn.resonator.judging import reconstruct
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.resonator.readout import Arrays, to_reported
from lava_hrn.resonator.rules import ramp_threshold
from lava_hrn.spiking.phasor.binding import BindingStage, stock_latency
from lava_hrn.spiking.phasor.cleanup import CleanupStage, check_matrix_size
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period, from_spikes, to_spikes
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.phasor.readout import ReadoutStage
from lava_hrn.spiking.phasor.two_layer import TwoLayerCleanupStage
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.wiring import HOST, Terminal, Wiring
from lava_hrn.vsa.algebra import TINY

#: The N × N cleanup's own settings, unless others are given.
_PRUNE, _SELF_WEIGHT = 0.5, 0.25
#: A sequencer needs so many cycles to read an answer, decide, and make the first estimates.
_FEWEST_STOCK_CYCLES = 7


class PhasorDesign(Design):
    """A network in spike times.

    It has a generator and, for each factor, binding neurons, a cleanup, a gate and a readout.
    An iteration opens with one cycle in which all gates fire. The binding neurons then repeat the
    unbound phases while the cleanups settle, and in the last cycle the gates listen.

    Normalisation is by phase, so of a factor's `Rule` only the exponent is used. At 1 the cleanup
    is linear: the paper's N × N matrix. Above 1 it has two layers, and the exponent sets their
    threshold; 4 gives 0.6 of the largest similarity.

    Args:
        network: Factors only: a bridge carries magnitudes, which spike times cannot.
        period: T, the time steps in a cycle.
        prune: The share of each N × N matrix to drop, weakest first; by default 0.5.
        self_weight: The strength of each N × N cleanup neuron's connection to itself; by default
            0.25. If this or `prune` is given, all cleanups are N × N.
        start: The first estimates: the ``"mean"`` of each codebook, or a ``"random"`` mixture.
        patience: A run ends when the answer has stayed the same for this many iterations. By
            default 3, or 6 with N × N cleanups, which drift for longer.
        stock: Lengthen the iteration to suit the stock-Process models.
    """

    def __init__(
        self,
        network: Network,
        *,
        period: int = DEFAULT_PERIOD,
        prune: float | None = None,
        self_weight: float | None = None,
        start: str = "random",
        patience: int | None = None,
        stock: bool = False,
    ) -> None:
        self.network, self.period, self.stock = network, check_period(period), stock
        self.start = check_choice("start", start, ("mean", "random"))
        self._options = {"period": period, "prune": prune, "self_weight": self_weight}
        self._options |= {"start": start, "patience": patience}
        core = network.core
        if any(isinstance(module, Bridge) for module in core.modules):
            raise ValidationError(
                "backend", "phasor cannot run the rigid model or any bridge; use graded"
            )
        if network.all_memories:
            raise ValidationError("backend", "phasor cannot hold a memory or a drift; use graded")
        network.refuse_own_code()
        if any(factor.rule.inhibition for factor in network.factors.values()):
            raise ValidationError("backend", "phasor cannot run a rule's inhibition; use graded")
        size, count = core.dimensions, len(core.modules)
        synapses = 2 * size * sum(len(factor.codebook) for factor in core.factors.values())
        check_memory("the spike-timing network", 64 * synapses, "Use fewer dimensions.")
        cleanups = {
            name: _cleanup(factor, core, period, prune, self_weight)
            for name, factor in core.factors.items()
        }
        self._codebooks = {n: f.codebook.dense(core.shape) for n, f in core.factors.items()}
        self._layered = [n for n, c in cleanups.items() if isinstance(c, TwoLayerCleanupStage)]
        usual = 3 if self._layered else 6
        self.patience = check_int("patience", usual if patience is None else patience)
        settling = max(cleanup.settling_steps for cleanup in cleanups.values())
        cycles, window = 2 + math.ceil(settling / period), None
        if stock:
            settled = stock_latency(count, period) + settling + 2
            cycles = window = max(1 + math.ceil(settled / period), _FEWEST_STOCK_CYCLES)
        self.steps = cycles * period

        cycle = np.arange(self.steps) // period
        listening = cycle == cycles - 1

        self.wiring = wiring = Wiring()
        scene = wiring.add("generator", GeneratorStage(np.ones(size), period))
        wiring.feed("scene", Terminal("generator", "s_in"))
        wiring.probe("input", scene)
        self._reading_times: dict[str, int] = {}
        gates = {
            name: wiring.add(f"{name} gate", GateStage(size, period, cycles - 1))
            for name in cleanups
        }
        for name, cleanup in cleanups.items():
            sources = [scene, *(gate for other, gate in gates.items() if other != name)]
            binding = BindingStage(size, [1] + [-1] * (count - 1), period, window)
            unbound = wiring.add(
                f"{name} binding", binding, **dict(zip(binding.inputs, sources, strict=True))
            )
            cleaned = wiring.add(f"{name} cleanup", cleanup, s_in=unbound)
            wiring.connect(cleaned, Terminal(f"{name} gate", "s_in"))
            wiring.feed("mute", Terminal(f"{name} cleanup", "s_mute_in"))
            wiring.feed(f"{name} start", Terminal(f"{name} gate", "s_start_in"))
            wiring.probe(f"{name} gate", gates[name])
            wiring.timetable[gates[name]] = cycle == 0
            wiring.timetable[cleaned] = listening
            wiring.timetable[Terminal(HOST, f"{name} start")] = listening
            # Two layers pass on all strong codewords alike, so only their input tells the best.
            heard, time = gates[name], period
            if name in self._layered:
                wiring.feed(f"{name} bar", Terminal(f"{name} cleanup", "s_bar_in"))
                heard, time = unbound, self.steps - period
            readout = ReadoutStage(self._codebooks[name], period)
            similarities = wiring.add(f"{name} readout", readout, s_in=heard)
            wiring.probe(f"{name} similarity", similarities)
            wiring.timetable[similarities] = np.arange(self.steps) == time
            self._reading_times[name] = time

    def load(self, vector: np.ndarray, weights: Arrays) -> tuple[int, Arrays]:
        """An iteration with the cleanups muted, in which the gates take the first estimates.

        N × N cleanups, which feed themselves, need a second one to forget the last scene.
        """
        all_layered = len(self._layered) == len(self._codebooks)
        period, steps = self.period, self.steps * (1 if all_layered else 2)
        feeds = {"mute": np.ones((steps, 1), bool), "scene": self._scene(vector, steps, 0)}
        for name, codebook in self._codebooks.items():
            feeds[f"{name} start"] = np.tile(
                to_spikes(weights[name][0] @ codebook, period), (steps // period, 1)
            )
        return steps, feeds

    def resume(self, vector: np.ndarray) -> tuple[int, Arrays]:
        """One more iteration on the old input. In its last cycle, when the binding neurons have
        long heard that, the generator is set to the new one.
        """
        return self.steps, {"scene": self._scene(vector, self.steps, self.steps - self.period)}

    def drive(self, priors: Arrays, iteration: int | None = 0) -> Arrays:
        """The loop runs by itself. Two layers are kept from each codeword whose prior is 0."""
        return {
            f"{name} bar": np.repeat(priors[name] == 0, self.steps, axis=0)
            for name in self._layered
            if name in priors
        }

    def read(self, records: Arrays) -> Arrays:
        return {
            name: records[f"{name} similarity"][[time]]
            for name, time in self._reading_times.items()
        }

    def confidence(self, records: Arrays, similarities: Arrays) -> np.ndarray:
        """How well the generator's spike times agree with the phases of the winners' product.

        Spikes have no magnitudes, so the cosine is the mean over the neurons of the cosine of
        their phase errors, each counting as much as the product's magnitude there.
        """
        core = self.network.core
        answer = to_reported(core, similarities, similarities)
        model = np.broadcast_to(reconstruct(core, answer)[0], core.shape).ravel()
        heard = from_spikes(records["input"][-self.period :], self.period)
        cosine = np.vdot(model, heard).real / (abs(model).sum() + TINY)
        return np.clip([cosine], 0, 1) ** self.network.strictness

    def _scene(self, vector: np.ndarray, steps: int, begin: int) -> np.ndarray:
        """The feed that sets the generator, which repeats a spike one step after it comes."""
        feed, spikes = np.zeros((steps, vector.size), bool), to_spikes(vector.ravel(), self.period)
        feed[begin : begin + self.period] = np.roll(spikes, -1, axis=0)
        return feed


def _cleanup(
    factor: Factor, network: Network, period: int, prune: float | None, self_weight: float | None
) -> CleanupStage | TwoLayerCleanupStage:
    if factor.rule.exponent > 1 and prune is None and self_weight is None:
        threshold = ramp_threshold(factor.rule.exponent)
        return TwoLayerCleanupStage(factor.codebook.dense(network.shape), threshold, period)
    check_matrix_size(network.dimensions)
    table, index = factor.codebook.table, factor.codebook.index(network.shape)
    return CleanupStage(
        np.einsum("ki,kj->ij", table, table.conj())[np.ix_(index, index)],  # the paper's XX†
        period,
        _PRUNE if prune is None else prune,
        _SELF_WEIGHT if self_weight is None else self_weight,
    )
