"""A whole resonator as plain arrays, for simulators and chips that know nothing of Lava.

docs/export.md describes the file.
"""

import os

import numpy as np

from lava_hrn._files import write_whole
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.circuit import Circuit, Neurons
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.port_link import PortLink
from lava_hrn.spiking.sequencer.program import Program

FORMAT, FORMAT_VERSION = "lava-hrn circuit", 1
KINDS = ("input", "relay", "product", "inverse root", "lif")
_KIND_OF = {"GradedVec": 1, "ProdNeuron": 2, "InvSqrt": 3, "LIF": 4, "LIFReset": 4}


def export_circuit(
    design: Design, path: str | os.PathLike[str], *, restarts: int = 0, confident: float = CONFIDENT
) -> dict[str, np.ndarray]:
    """Write every neuron and synapse of a resonator and its sequencer, and return those arrays.

    Args:
        design: A `GradedDesign` or a `PhasorDesign`.
        path: Of the ``.npz`` file.
        restarts, confident: See `Solver`.
    """
    program = Program(design.as_stock(), restarts, confident, io="adapters")
    link, factors = program.link, design.network.factors
    assert isinstance(link, PortLink)
    arrays = circuit_arrays(program.circuit, link.lanes)
    messages = {"request": link.request, "answer": link.answer}
    described = {
        "period": program.driver.timing.period,
        "request_step": link.request_step,
        "factors": list(factors),
        "codewords": [len(factor.codebook) for factor in factors.values()],
        **{f"{name}_fields": list(message.sizes) for name, message in messages.items()},
        **{f"{name}_sizes": list(message.sizes.values()) for name, message in messages.items()},
    }
    arrays |= {name: np.array(value) for name, value in described.items()}
    with write_whole(path) as file:
        np.savez_compressed(file, **arrays)
    return arrays


def circuit_arrays(circuit: Circuit, lanes: int) -> dict[str, np.ndarray]:
    """A circuit with the ports ``"s_in"``, of so many `lanes`, and ``"s_out"``."""
    port = Neurons("input", lanes, {})
    populations = [port, *sorted(circuit.neurons, key=lambda neurons: _KIND_OF[neurons.kind])]
    ends = np.cumsum([neurons.size for neurons in populations]).tolist()
    first = {neurons: end - neurons.size for neurons, end in zip(populations, ends, strict=True)}
    owners = [each for n in populations for each in circuit.owners.get(n, [("input", lanes)])]
    stages, stage = np.unique([name for name, _ in owners], return_inverse=True)
    neurons = [_neuron_columns(each) for each in populations]
    synapses = []
    for each in circuit.synapses:
        entries = each.weights.tocoo()
        source = port if isinstance(each.source, str) else each.source
        columns = {
            "source": first[source] + entries.col,
            "target": first[each.target] + entries.row,
            "port": each.port == "a_in2",
            "weight": entries.data,
            "exponent": each.exponent,
            "delay": 0 if each.delays is None else each.delays,
        }
        synapses.append({name: np.broadcast_to(v, entries.nnz) for name, v in columns.items()})
    output = circuit.outputs["s_out"]
    return {
        "format": np.array(FORMAT),
        "version": np.array(FORMAT_VERSION),
        "kinds": np.array(KINDS),
        "stages": stages,
        "stage": np.repeat(stage, [size for _, size in owners]).astype(np.int32),
        "outputs": first[output] + np.arange(output.size, dtype=np.int32),
        **_joined(neurons),
        **_joined(synapses),
    }


def _neuron_columns(neurons: Neurons) -> dict[str, np.ndarray]:
    """In the units of the state, and with the 1 that Lava adds to a current's decay."""
    given = neurons.arguments
    columns = {
        "kind": _KIND_OF.get(neurons.kind, 0),
        "shift": given.get("exp", 0),
        "bias": np.left_shift(given.get("bias_mant", 0), given.get("bias_exp", 0)),
        "threshold": given.get("vth", 0) << 6,
        "du": given.get("du", -1) + 1,
        **{name: given.get(name, 0) for name in ("dv", "v", "reset_interval", "reset_offset")},
    }
    return {name: np.broadcast_to(value, neurons.size) for name, value in columns.items()}


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([p[name] for p in parts]).astype(np.int32) for name in parts[0]}
