"""The spike-timing resonator: the paper's Loihi 1 architecture, for any number of factors."""

import math

import numpy as np

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.spiking.phasor.binding import BindingStage, stock_window
from lava_hrn.spiking.phasor.cleanup import CleanupStage, check_matrix_size
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD, check_period, to_spikes
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.phasor.readout import ReadoutStage
from lava_hrn.spiking.resonator import Arrays, Design
from lava_hrn.spiking.wiring import HOST, Terminal, Wiring


class PhasorDesign(Design):
    """A generator and, for each factor, binding neurons, a cleanup, a gate and a readout.

    An iteration opens with one cycle in which all gates fire. The binding neurons then repeat the
    unbound phases while the cleanups settle, and in the last cycle the gates listen. Cleanup is
    linear and normalisation is by phase, so of a factor's `Rule` nothing is used.

    Args:
        network: Factors only: a bridge carries magnitudes, which spike times cannot.
        period: T, the time steps in a cycle.
        prune: The share of each N × N cleanup matrix to drop, weakest first.
        self_weight: The strength of each cleanup neuron's connection to itself.
        start: See `initial_weights`.
        patience: A run ends when the answer has stayed the same for this many iterations.
        stock: Lengthen the iteration to suit the stock-Process models.
    """

    def __init__(
        self,
        network: Network,
        *,
        period: int = DEFAULT_PERIOD,
        prune: float = 0.5,
        self_weight: float = 0.25,
        start: str = "random",
        patience: int = 6,
        stock: bool = False,
    ) -> None:
        self.network, self.period, self.stock = network, check_period(period), stock
        self.start = check_choice("start", start, ("mean", "random"))
        self.patience = check_int("patience", patience)
        core = network.core
        if any(isinstance(module, Bridge) for module in core.modules):
            raise ValidationError(
                "backend", "phasor cannot run the rigid model or any bridge; use graded"
            )
        size, count = core.dimensions, len(core.modules)
        check_matrix_size(size)
        self._codebooks = {n: f.codebook.dense(core.shape) for n, f in core.factors.items()}
        cleanups = {
            name: CleanupStage(_projection(factor, core), period, prune, self_weight)
            for name, factor in core.factors.items()
        }
        settling = max(cleanup.settling_steps for cleanup in cleanups.values())
        window = stock_window(count + 2 + math.ceil((settling + 2) / period))
        cycles = window if stock else 2 + math.ceil(settling / period)
        self.steps = cycles * period

        cycle = np.arange(self.steps) // period
        listening = cycle == cycles - 1

        self.wiring = wiring = Wiring()
        scene = wiring.add("generator", GeneratorStage(np.ones(size), period))
        wiring.feed("scene", Terminal("generator", "s_in"))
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
            readout = ReadoutStage(self._codebooks[name], period)
            wiring.probe(
                f"{name} similarity", wiring.add(f"{name} readout", readout, s_in=gates[name])
            )
            wiring.probe(f"{name} gate", gates[name])
            wiring.timetable[gates[name]] = cycle == 0
            wiring.timetable[Terminal(f"{name} readout", "a_out")] = np.arange(self.steps) == period
            wiring.timetable[cleaned] = wiring.timetable[Terminal(HOST, f"{name} start")] = (
                listening
            )

    def load(self, vector: np.ndarray, weights: Arrays) -> tuple[int, Arrays]:
        """Two iterations with the cleanups muted: the first estimates fill the whole loop."""
        period, steps = self.period, 2 * self.steps
        feeds = {"mute": np.ones((steps, 1), bool)}
        # The generator repeats a spike one step after it comes.
        feeds["scene"] = np.zeros((steps, vector.size), bool)
        feeds["scene"][:period] = np.roll(to_spikes(vector.ravel(), period), -1, axis=0)
        for name, codebook in self._codebooks.items():
            feeds[f"{name} start"] = np.tile(
                to_spikes(weights[name][0] @ codebook, period), (steps // period, 1)
            )
        return steps, feeds

    def drive(self, priors: Arrays) -> Arrays:
        """Nothing: the loop runs by itself. Priors act on the first estimates only."""
        return {}

    def read(self, records: Arrays) -> Arrays:
        return {
            name: records[f"{name} similarity"].sum(axis=0, keepdims=True)
            for name in self._codebooks
        }


def _projection(factor: Factor, network: Network) -> np.ndarray:
    """XX†, the paper's auto-associative matrix."""
    table, index = factor.codebook.table, factor.codebook.index(network.shape)
    return np.einsum("ki,kj->ij", table, table.conj())[np.ix_(index, index)]
