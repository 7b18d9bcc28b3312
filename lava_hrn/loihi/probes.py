"""Tiny circuits, each with one thing that the resonators need and no public example shows."""

from collections import Counter

import numpy as np

from lava_hrn.spiking.circuit import Circuit, Neurons

#: The most synapse Processes that meet at one port in the default networks.
FAN_IN = 25
#: What each probe is sent: small payloads of both signs, with silence between them.
FEED = np.array([0, 1, 0, -1, 2, 0, 0, -3, 1, 1, 40, 0, 0, 0, 0, 0])[:, None]


def probes() -> dict[str, Circuit]:
    """By name, circuits with the port ``"s_in"`` of one lane, and outputs to compare."""
    makers = {
        f"fan-in of {FAN_IN}": _many_inputs,
        "mixed delays": _mixed_delays,
        "binary and graded": _binary_and_graded,
        "thresholds of 0": _thresholds_of_zero,
    }
    made = {}
    for name, make in makers.items():
        made[name] = circuit = Circuit(owner=name)
        circuit.connect("s_in", source := circuit.relay(1))
        circuit.outputs = make(circuit, source)
    return made


def fan_in(circuit: Circuit) -> int:
    """The most synapse Processes that meet at one port."""
    return max(Counter((synapses.target, synapses.port) for synapses in circuit.synapses).values())


def _many_inputs(circuit: Circuit, source: Neurons) -> dict[str, Neurons]:
    total = circuit.relay(1)
    for weight in range(1, FAN_IN + 1):
        circuit.connect(source, total, weight)
    return {"sum": total}


def _mixed_delays(circuit: Circuit, source: Neurons) -> dict[str, Neurons]:
    total = circuit.relay(1)
    circuit.connect(source, total, 3)
    circuit.connect(source, total, 5, delay=2)
    return {"sum": total}


def _binary_and_graded(circuit: Circuit, source: Neurons) -> dict[str, Neurons]:
    positive, total, large = circuit.threshold(1, 1), circuit.relay(1), circuit.threshold(1, 7)
    circuit.connect(source, positive)
    for target in (total, large):
        circuit.connect(source, target)
        circuit.connect(positive, target, 6)
    return {"sum": total, "large": large}


def _thresholds_of_zero(circuit: Circuit, source: Neurons) -> dict[str, Neurons]:
    """A payload of 1 or -1 must pass, and one of 0 must not count as a spike."""
    square, positive = circuit.product(1), circuit.threshold(1, 1)
    for port in ("a_in1", "a_in2"):
        circuit.connect(source, square, port=port)
    circuit.connect(source, positive)
    return {"payload": source, "square": square, "positive": positive}
