"""The circuits of a wiring's stages, joined into one."""

from dataclasses import replace

from lava_hrn.spiking.circuit import Circuit, Neurons, Synapses
from lava_hrn.spiking.stage import Port, Signals, Stage
from lava_hrn.spiking.wiring import HOST, Terminal, Wiring


class Assembly:
    """A wiring's stages in one circuit, with the host's feeds left for neurons to take over.

    Attributes:
        circuit: All neurons and synapses. Further ones may be added to it.
        parts: By stage, its own circuit. Stages that have none are left out.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self.circuit = wiring, Circuit()
        self.parts = {name: c for name, stage in wiring.stages.items() if (c := stage.circuit())}
        for name, part in self.parts.items():
            self.circuit.neurons += part.neurons
            self.circuit.owners |= {neurons: [(name, neurons.size)] for neurons in part.neurons}
            self.circuit.synapses += [s for s in part.synapses if isinstance(s.source, Neurons)]
        for source, target in wiring.wires:
            if source.stage in self.parts and target.stage in self.parts:
                self._connect(self.output(source), target)

    def output(self, terminal: Terminal) -> Neurons:
        """The neurons behind an output of a stage."""
        return self.parts[terminal.stage].outputs[terminal.port]

    def feed(self, name: str, neurons: Neurons) -> None:
        """Have `neurons` send what the host would on a feed, in the same time step."""
        for source, target in self._wiring.wires:
            if source == Terminal(HOST, name):
                self._connect(neurons, target)

    def expose(self) -> None:
        """Instead, leave to the host all that it has: make ports of the wires that reach it."""
        for source, target in self._wiring.wires:
            if target.stage in self.parts and source.stage not in self.parts:
                self._connect(str(source), target)
            elif source.stage in self.parts and target.stage not in self.parts:
                self.circuit.outputs[str(source)] = self.output(source)

    def _connect(self, source: Neurons | str, target: Terminal) -> None:
        waiting = (s for s in self.parts[target.stage].synapses if s.source == target.port)
        self.circuit.synapses += [replace(synapses, source=source) for synapses in waiting]


def without_idle(circuit: Circuit) -> Circuit:
    """The same without the neurons on which no output and no variable depends."""
    into: dict[Neurons, list[Synapses]] = {neurons: [] for neurons in circuit.neurons}
    for synapses in circuit.synapses:
        into[synapses.target].append(synapses)
    needed, queue = set(), [*circuit.outputs.values(), *circuit.variables.values()]
    while queue:
        if (neurons := queue.pop()) not in needed:
            needed.add(neurons)
            queue += [s.source for s in into[neurons] if isinstance(s.source, Neurons)]
    return replace(
        circuit,
        neurons=[neurons for neurons in circuit.neurons if neurons in needed],
        synapses=[synapses for synapses in circuit.synapses if synapses.target in needed],
    )


class CircuitStage(Stage):
    """A circuit as a stage. It has only stock models.

    Args:
        circuit: It has either `variables`, or the port ``"s_in"`` and the output ``"s_out"``.
        lanes: The size of that port.
    """

    def __init__(self, circuit: Circuit, lanes: int = 0) -> None:
        self._circuit = circuit
        self.inputs = {"s_in": Port(lanes, graded=True)} if lanes else {}
        self.outputs = {name: Port(out.size, graded=True) for name, out in circuit.outputs.items()}

    def step(self, time: int, signals: Signals) -> Signals:
        raise NotImplementedError("a circuit runs as stock Processes, or in a StockSimulator")

    def circuit(self) -> Circuit:
        return self._circuit

    def wiring(self) -> Wiring:
        """It alone, with a feed and a probe that are named as its ports."""
        wiring = Wiring()
        wiring.probe("s_out", wiring.add("circuit", self))
        wiring.feed("s_in", Terminal("circuit", "s_in"))
        return wiring
