"""A wiring as populations of compartments and the synapses into them.

Loihi 2 is given the stock circuits, which is what `build_on_loihi` compiles. Loihi 1 is given the
paper's native neurons; this library can count those, but Lava cannot run them.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from lava_hrn.spiking.circuit import Circuit, Neurons
from lava_hrn.spiking.phasor.binding import BindingStage
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.phasor.two_layer import TwoLayerCleanupStage
from lava_hrn.spiking.wiring import Terminal, Wiring

#: Compartments for each element on Loihi 1. The binding neuron's four are the paper's.
_NATIVE_COMPARTMENTS = {
    GeneratorStage: 1,
    BindingStage: 4,
    CleanupStage: 1,
    TwoLayerCleanupStage: 1,
    GateStage: 1,
}
#: Those of a two-layer cleanup's code neuron: one for its potential and one for its magnitude.
_CODE_COMPARTMENTS = 2


@dataclass(eq=False)
class Population:
    """Neurons that have cores to themselves, as Lava's compiler gives each Process.

    Attributes:
        terminal: On Loihi 1, the output on which its spikes leave.
    """

    stage: str
    size: int
    compartments_each: int = 1
    graded: bool = False
    inputs: list["Projection"] = field(default_factory=list)
    terminal: Terminal | None = None


@dataclass(frozen=True, eq=False)
class Projection:
    """Synapses into a population.

    Attributes:
        source: None for the host.
        pattern: ``(targets, sources)``; only the places of its entries count.
        copies: Synapses for each entry.
        delay: The longest.
        terminal: On Loihi 1, the output whose spikes it carries.
        port: The input of the neurons that it adds to.
    """

    source: Population | None
    pattern: sparse.csr_matrix
    copies: int = 1
    delay: int = 0
    terminal: Terminal | None = None
    port: str = "a_in"


def map_circuit(circuit: Circuit) -> dict[Neurons, Population]:
    """A population for each of a circuit's, named for the stage that has most of it."""
    made = {
        neurons: Population(_main_owner(circuit, neurons), neurons.size, graded=neurons.graded)
        for neurons in circuit.neurons
    }
    for synapses in circuit.synapses:
        source = None if isinstance(synapses.source, str) else made[synapses.source]
        delay = 0 if synapses.delays is None else int(synapses.delays.max())
        projection = Projection(source, synapses.weights, delay=delay, port=synapses.port)
        made[synapses.target].inputs.append(projection)
    return made


def _main_owner(circuit: Circuit, neurons: Neurons) -> str:
    sizes: Counter[str] = Counter()
    for stage, size in circuit.owners[neurons]:
        sizes[stage] += size
    return sizes.most_common(1)[0][0]


def map_to_native(wiring: Wiring) -> list[Population]:
    """The populations of the spike-timing stages, as Loihi 1 would hold them."""
    made = {
        name: Population(name, stage.outputs["s_out"].size, _NATIVE_COMPARTMENTS[type(stage)])
        for name, stage in wiring.stages.items()
        if type(stage) in _NATIVE_COMPARTMENTS
    }
    code_layers = []
    for name, population in made.items():
        stage, receivers, population.terminal = wiring.stages[name], {}, Terminal(name)
        if isinstance(stage, TwoLayerCleanupStage):
            code_layers.append(code := Population(name, stage.count, _CODE_COMPARTMENTS))
            spikes, receivers = Terminal(name, "s_code_out"), {"s_in": code, "s_bar_in": code}
            code.terminal = spikes
            code.inputs.append(Projection(code, _all_to_all(code.size, code.size), terminal=spikes))
            population.inputs.append(_delayed(stage.encoder, code, spikes))
            delayed: CleanupStage | None = stage.decoder
        else:
            delayed = stage if isinstance(stage, CleanupStage) else None
        for port, carries in stage.inputs.items():
            target = receivers.get(port, population)
            for source in _sources(wiring, Terminal(name, port)):
                if delayed and port == "s_in":
                    target.inputs.append(_delayed(delayed, made.get(source.stage), source))
                    continue
                pattern = sparse.identity(target.size, format="csr")
                if carries.size != target.size:
                    pattern = _all_to_all(target.size, carries.size)
                target.inputs.append(Projection(made.get(source.stage), pattern, terminal=source))
        if delayed and delayed.self_weight:
            own = _delayed(delayed, population, Terminal(name))
            population.inputs.append(
                replace(own, pattern=sparse.identity(population.size, format="csr"))
            )
    return [*made.values(), *code_layers]


def _delayed(layer: CleanupStage, source: Population | None, terminal: Terminal) -> Projection:
    """A synapse for each current impulse."""
    return Projection(source, layer.weights, len(layer.impulses), layer.longest_delay, terminal)


def _all_to_all(targets: int, sources: int) -> sparse.csr_matrix:
    return sparse.csr_matrix(np.ones((targets, sources)))


def _sources(wiring: Wiring, target: Terminal) -> Iterator[Terminal]:
    return (source for source, other in wiring.wires if other == target)
