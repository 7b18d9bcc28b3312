"""What the self-test runs: small circuits with one port each way, and an input for each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lava_hrn.loihi.free import simulation
from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.rules import Rule
from lava_hrn.spiking.circuit import Circuit, Neurons
from lava_hrn.spiking.graded.binding import GradedBindingStage, Operand
from lava_hrn.spiking.graded.cleanup import GradedCleanupStage
from lava_hrn.spiking.graded.code import to_payloads
from lava_hrn.spiking.graded.confidence import ConfidenceStage
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.spiking.graded.input import InputStage
from lava_hrn.spiking.graded.layers import Layers, LayersStage
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.phasor.binding import BindingStage
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.code import to_spikes
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.phasor.two_layer import TwoLayerCleanupStage
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.sequencer.resonator import FreeResonator
from lava_hrn.spiking.stage import Stage
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.wiring import Runtime
from lava_hrn.vsa.algebra import random_phasors
from lava_hrn.vsa.codebooks import Codebook

#: A short cycle halves the steps, each of which takes milliseconds on Lava or through adapters.
_PERIOD = 8
_WAVE_STEPS = 28


@dataclass(frozen=True, eq=False)
class Trial:
    """A circuit and its input.

    Attributes:
        circuit: With the port ``"s_in"`` and the output ``"s_out"``.
        feed: ``(steps, lanes)``.
        lanes: For each lane of the output, its stage and what it is.
    """

    name: str
    circuit: Circuit
    feed: np.ndarray
    lanes: list[tuple[str, str]]


def trials() -> list[Trial]:
    """The stages of both codes, then a whole resonator in each."""
    rng = np.random.default_rng(0)
    words = random_phasors((2, 3, 24), rng)
    factors = [
        Factor(name, Codebook(book), Rule(4)) for name, book in zip("ab", words, strict=True)
    ]
    network, vector = Network(24, factors), words[0, 1] * words[1, 2]
    return [
        *(_of_stage(name, *case) for name, case in _stages(rng, words[0]).items()),
        _of_network("graded resonator", GradedDesign(network, patience=1, stock=True), vector),
        _of_network(
            "spike-timing resonator",
            PhasorDesign(network, period=_PERIOD, start="mean", patience=1, stock=True),
            vector,
        ),
    ]


def _stages(rng: np.random.Generator, words: np.ndarray) -> dict[str, tuple[Stage, dict]]:
    size = words.shape[1]
    a, b, c = map(to_payloads, words)
    held = [np.tile(to_spikes(word, _PERIOD), (8, 1)) for word in words]

    def at(step: int, values: np.ndarray | int) -> np.ndarray:
        return np.outer(np.arange(_WAVE_STEPS) == step, values)

    layers = Layers([rng.normal(size=(6, 2 * size)), rng.normal(size=(4, 6))], 2**15, 2**15)
    return {
        "generator": (GeneratorStage(words[0], _PERIOD), {"s_in": held[1][:24]}),
        "binding": (BindingStage(size, (1, -1), _PERIOD), {"s_in_0": held[0], "s_in_1": held[1]}),
        "cleanup": (
            CleanupStage(words.T @ words.conj(), _PERIOD, 0.3, 0.5),
            {"s_in": held[0][:40]},
        ),
        "two-layer cleanup": (TwoLayerCleanupStage(words, 0.6, _PERIOD), {"s_in": held[1]}),
        "gate": (GateStage(size, _PERIOD, 1), {"s_in": held[2][:40]}),
        "graded input": (InputStage(words[0]), {"s_in": at(4, b), "s_reset_in": at(12, 1)}),
        "graded binding": (
            GradedBindingStage((size,), [Operand((size,), True)], triggered=True),
            {"s_in": at(2, a), "s_in_0": at(2, b), "s_trigger_in": at(2, 1)},
        ),
        "graded layers": (LayersStage(layers), {"s_in": at(1, a) + at(2, b)}),
        "graded normalisation": (NormalizeStage(size, 0.25), {"s_in": at(1, a // 9) + at(9, b)}),
        "graded cleanup": (GradedCleanupStage(Codebook(words), 3), {"s_in": at(1, (a + b) // 2)}),
        "graded confidence": (
            ConfidenceStage(size, 4),
            {"s_in": at(1, a), "s_model_in": at(1, (9 * a + 2 * c) // 9)},
        ),
    }


def _of_stage(name: str, stage: Stage, feeds: Mapping[str, np.ndarray]) -> Trial:
    """All its inputs side by side on one port, and all its outputs on the other."""
    circuit, feed = stage.circuit(), np.hstack(list(feeds.values())).astype(np.int64)
    assert circuit
    circuit.owners = {neurons: [(name, neurons.size)] for neurons in circuit.neurons}
    starts = dict(zip(feeds, np.cumsum([0, *(f.shape[1] for f in feeds.values())]), strict=False))
    synapses = [s for s in circuit.synapses if isinstance(s.source, Neurons)]
    for s in circuit.synapses:
        if isinstance(s.source, str) and s.source in feeds:
            entries = s.weights.data, s.weights.indices + starts[s.source], s.weights.indptr
            weights = sparse.csr_matrix(entries, (s.target.size, feed.shape[1]))
            synapses.append(replace(s, source="s_in", weights=weights))
    circuit.synapses, outputs = synapses, circuit.outputs
    lanes = [(name, f"{port}[{n}]") for port, out in outputs.items() for n in range(out.size)]
    _gather(circuit, [[(out, sparse.identity(out.size, int))] for out in outputs.values()])
    return Trial(name, circuit, feed, lanes)


def _of_network(name: str, design: Design, vector: np.ndarray) -> Trial:
    """A whole solve. Before the lanes of the answer come those of a checksum for each stage."""
    program = Program(design)
    circuit, answer = program.circuit, program.circuit.outputs["s_out"]
    recorder = _Recorder(simulation(CircuitStage(circuit, program.request.lanes), "stock"))
    FreeResonator(program, recorder, iterations=2).solve(vector[None])
    watched: dict[str, list[Neurons]] = {}
    for neurons in circuit.neurons:
        [(stage, _)] = circuit.owners[neurons]
        # The payloads within a stage may be too large to add up.
        if neurons is program.outputs.get(stage) or (
            stage not in program.outputs and not neurons.graded
        ):
            watched.setdefault(stage, []).append(neurons)
    rng = np.random.default_rng(0)
    sums = [[(n, rng.integers(1, 4, (1, n.size))) for n in group] for group in watched.values()]
    _gather(circuit, [*sums, [(answer, sparse.identity(answer.size, int))]])
    lanes = [(stage, "the checksum of its spikes") for stage in watched]
    lanes += [("answer", f"lane {lane}") for lane in range(answer.size)]
    return Trial(name, circuit, np.vstack([*recorder.feeds, 0 * recorder.feeds[0][:1]]), lanes)


def _gather(circuit: Circuit, rows: list[list[tuple[Neurons, np.ndarray]]]) -> None:
    """Make ``"s_out"`` a stack of weighted sums of populations."""
    size, first = sum(row[0][1].shape[0] for row in rows), 0
    circuit.owner = "answer"
    circuit.outputs = {"s_out": circuit.relay(size)}
    for row in rows:
        for source, weights in row:
            placed = sparse.eye(size, weights.shape[0], -first) @ sparse.csr_matrix(weights)
            circuit.connect(source, circuit.outputs["s_out"], placed)
        first += weights.shape[0]


class _Recorder(Runtime):
    """Keeps what is sent to another runtime."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self.feeds: list[np.ndarray] = []

    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        self.feeds.append(feeds["s_in"])
        self.time += steps
        return self._runtime.run(steps, feeds)

    @property
    def overflows(self) -> dict[str, int]:
        return self._runtime.overflows
