"""Joining small populations, since Lava's compiler gives each Process cores of its own."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from lava_hrn.loihi.chips import CAUTIOUS
from lava_hrn.loihi.mapping import map_circuit
from lava_hrn.loihi.partition import accumulators, place
from lava_hrn.spiking.circuit import Circuit, Neurons, Synapses

#: The arguments that may differ between the neurons of one Process.
_BY_NEURON = ("bias_mant", "v")
#: Whole weights up to this are doubled and given an exponent of -1, so that they can have any sign.
_SMALL = 127

#: For each population, the one that it has become a part of, and where it begins in that.
_Homes = dict[Neurons, tuple[Neurons, int]]


def pack(circuit: Circuit) -> Circuit:
    """The same neurons and synapses in fewer Processes, each of which nearly fills its cores.

    Populations are joined if they have the same model, parameters and delays, and together fit one
    core by the cautious limits. Those that meet an adapter stay as they are, so that its port lies
    on one core, and so do those that the host sets.
    """
    packed, homes = Circuit(latency=circuit.latency), _Homes()
    for members in _bins(circuit):
        first = members[0]
        arguments = dict(first.arguments)
        for name in arguments.keys() & _BY_NEURON:
            parts = [np.broadcast_to(m.arguments[name], m.size) for m in members]
            arguments[name] = np.concatenate(parts)
        starts = np.cumsum([0] + [member.size for member in members]).tolist()
        joined = Neurons(first.kind, starts[-1], arguments)
        packed.neurons.append(joined)
        packed.owners[joined] = [owner for member in members for owner in circuit.owners[member]]
        homes |= {member: (joined, start) for member, start in zip(members, starts, strict=False)}
    packed.outputs = {name: homes[neurons][0] for name, neurons in circuit.outputs.items()}
    packed.variables = {name: homes[neurons][0] for name, neurons in circuit.variables.items()}
    groups: dict[tuple[Hashable, ...], list[Synapses]] = defaultdict(list)
    for synapses in circuit.synapses:
        moved = _moved(_in_common_form(synapses), homes)
        signs = (moved.weights.data % 2).any() and bool(moved.weights.data[0] > 0) + 1
        groups[moved.source, moved.target, moved.port, moved.exponent, signs].append(moved)
    packed.synapses = [joined for group in groups.values() for joined in _joined(group)]
    return packed


def _bins(circuit: Circuit) -> list[list[Neurons]]:
    """First fit, the largest first, within each kind."""
    populations, chip = map_circuit(circuit), CAUTIOUS["loihi2"]
    placements = place(list(populations.values()), chip)
    loads = {
        neurons: placements[population].cores * np.array(list(placements[population].load.values()))
        for neurons, population in populations.items()
    }
    at_edge = {*circuit.outputs.values(), *circuit.variables.values()}
    at_edge |= {synapses.target for synapses in circuit.synapses if synapses.from_port}
    bins: dict[Hashable, list[list[Neurons]]] = defaultdict(list)
    for neurons in sorted(circuit.neurons, key=lambda n: -loads[n].max()):
        shared = [(k, k in _BY_NEURON or v) for k, v in sorted(neurons.arguments.items())]
        alone = neurons.kind == "InvSqrt" or neurons in at_edge
        delays = accumulators(populations[neurons], chip)
        kind = bins[neurons if alone else (neurons.kind, delays, *shared)]
        roomy = (b for b in kind if np.sum([loads[n] for n in (*b, neurons)], axis=0).max() <= 1)
        if (members := next(roomy, None)) is None:
            kind.append(members := [])
        members.append(neurons)
    return [members for kind in bins.values() for members in kind]


def _in_common_form(synapses: Synapses) -> Synapses:
    values = synapses.weights.data * 2.0**synapses.exponent
    if abs(values).max() > _SMALL or (values % 1).any():
        return synapses
    weights = synapses.weights.copy()
    weights.data = (2 * values).astype(int)
    return replace(synapses, weights=weights, exponent=-1)


def _moved(synapses: Synapses, homes: _Homes) -> Synapses:
    """Between the joined populations. The order of the entries, which the delays share, is kept."""
    weights, (target, top) = synapses.weights, homes[synapses.target]
    source, left = (
        (synapses.source, 0) if isinstance(synapses.source, str) else homes[synapses.source]
    )
    rows = np.pad(weights.indptr, (top, target.size - top - weights.shape[0]), mode="edge")
    shape = target.size, weights.shape[1] if isinstance(source, str) else source.size
    matrix = sparse.csr_matrix((weights.data, weights.indices + left, rows), shape)
    return replace(synapses, source=source, target=target, weights=matrix)


def _joined(group: list[Synapses]) -> Iterator[Synapses]:
    """As few as possible: a matrix has room for only one synapse between two neurons."""
    matrices, shape = [synapses.weights for synapses in group], group[0].weights.shape
    firsts = np.arange(shape[0], dtype=np.int64) * shape[1]
    places = np.concatenate([firsts.repeat(np.diff(m.indptr)) + m.indices for m in matrices])
    weights = np.concatenate([m.data for m in matrices])
    delays = np.concatenate(
        [np.zeros(s.weights.nnz, int) if s.delays is None else s.delays for s in group]
    )
    order = np.lexsort([delays, places])
    layers = np.arange(len(order)) - np.searchsorted(places[order], places[order])
    for layer in range(layers.max() + 1):
        own = order[layers == layer]
        rows, columns = np.divmod(places[own], shape[1])
        pointers = np.searchsorted(rows, np.arange(shape[0] + 1))
        matrix = sparse.csr_matrix((weights[own], columns, pointers), shape)
        yield replace(group[0], weights=matrix, delays=delays[own] if delays[own].any() else None)
