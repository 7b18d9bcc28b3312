"""What the self-test runs: small circuits with one port each way, and an input for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from lava_hrn.loihi.free import simulation
from lava_hrn.loihi.probes import FEED, probes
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
        voltages: For a circuit that has no ports: what to write after the first step. Its lanes are
            the variable ``"answers"``, after the last.
    """

    name: str
    circuit: Circuit
    feed: np.ndarray
    lanes: list[tuple[str, str]]
    voltages: dict[str, np.ndarray] = field(default_factory=dict)

    def record(self, runtime: Runtime) -> np.ndarray:
        """``(steps, lanes)``, of which only the last step is known without ports."""
        if not self.voltages:
            return runtime.run(len(self.feed), {"s_in": self.feed})["s_out"]
        runtime.run(1, {})
        for name, voltages in self.voltages.items():
            runtime.write(name, voltages)
        runtime.run(len(self.feed) - 1, {})
        return np.pad([runtime.read("answers")], [(len(self.feed) - 1, 0), (0, 0)])


def trials() -> list[Trial]:
    """The probes, the stages of both codes, a whole resonator in each, and one through Vars."""
    rng = np.random.default_rng(0)
    words, network = _small_network(rng)
    vector, graded = words[0, 1] * words[1, 2], GradedDesign(network, patience=1, stock=True)
    phasor = PhasorDesign(network, period=_PERIOD, start="mean", patience=1, stock=True)
    return [
        *(_of_circuit(name, circuit, FEED) for name, circuit in probes().items()),
        *(_of_stage(name, *case) for name, case in _stages(rng, words[0]).items()),
        _of_network("graded resonator", graded, vector),
        _of_network("spike-timing resonator", phasor, vector),
        _through_vars("two inputs in Vars", graded, [vector, words[0, 2] * words[1, 0]]),
    ]


def endless_run() -> tuple[Program, dict[str, Any]]:
    """The graded resonator, and a request that keeps it at work for 10,000 iterations."""
    words, network = _small_network(np.random.default_rng(0))
    program = Program(GradedDesign(network, patience=10_000, stock=True))
    weights = dict.fromkeys(network.factors, np.ones((1, words.shape[1])))
    return program, program.request(words[0, 1] * words[1, 2], weights, 10_000)


def _small_network(rng: np.random.Generator) -> tuple[np.ndarray, Network]:
    words = random_phasors((2, 3, 24), rng)
    books = zip("ab", words, strict=True)
    return words, Network(24, [Factor(name, Codebook(book), Rule(4)) for name, book in books])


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
    circuit.synapses = synapses
    return _of_circuit(name, circuit, feed)


def _of_circuit(name: str, circuit: Circuit, feed: np.ndarray) -> Trial:
    outputs = circuit.outputs
    lanes = [(name, f"{port}[{n}]") for port, out in outputs.items() for n in range(out.size)]
    _gather(circuit, [[(out, sparse.identity(out.size, int))] for out in outputs.values()])
    return Trial(name, circuit, feed, lanes)


def _of_network(name: str, design: Design, vector: np.ndarray) -> Trial:
    """A whole solve. Before the lanes of the answer come those of a checksum for each stage."""
    program = Program(design, io="adapters")
    circuit, answer = program.circuit, program.circuit.outputs["s_out"]
    recorder = _Recorder(simulation(CircuitStage(circuit, program.link.lanes), "stock"))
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


def _through_vars(name: str, design: Design, vectors: list[np.ndarray]) -> Trial:
    """Both in one load, as a chip gets them by default."""
    program = Program(design, scenes=len(vectors))
    recorder = _Recorder(simulation(CircuitStage(program.circuit), "stock"))
    FreeResonator(program, recorder, iterations=2).solve(np.array(vectors))
    lanes = [("answer", f"voltage {n}") for n in range(len(recorder.voltages["answers"]))]
    feed = np.zeros((recorder.time + 1, 0), np.int64)
    return Trial(name, program.circuit, feed, lanes, recorder.voltages)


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
        self.voltages: dict[str, np.ndarray] = {}

    def write(self, name: str, voltages: np.ndarray) -> None:
        self.voltages[name] = voltages
        self._runtime.write(name, voltages)

    def read(self, name: str) -> np.ndarray:
        return self._runtime.read(name)

    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        self.feeds += feeds.values()
        self.time += steps
        return self._runtime.run(steps, feeds)

    @property
    def overflows(self) -> dict[str, int]:
        return self._runtime.overflows
