"""Turning a stage's `Circuit` into stock Lava Processes."""

from typing import Any

import numpy as np
from lava.magma.core.decorator import tag
from lava.magma.core.model.sub.model import AbstractSubProcessModel
from lava.magma.core.process.process import AbstractProcess
from lava.proc.graded.process import GradedVec, InvSqrt
from lava.proc.lif.process import LIF, LIFReset
from lava.proc.prodneuron.process import ProdNeuron
from lava.proc.sparse.process import DelaySparse, Sparse

from lava_hrn.spiking.arithmetic import STATE_BITS
from lava_hrn.spiking.circuit import Synapses

_NEURONS = {kind.__name__: kind for kind in (LIF, LIFReset, GradedVec, ProdNeuron, InvSqrt)}


@tag("fixed_pt")
class StockModel(AbstractSubProcessModel):
    """Selected by ``select_sub_proc_model=True``, with ``select_tag="fixed_pt"`` on a CPU."""

    def __init__(self, process: Any) -> None:
        process.runs_as_stock, circuit = True, process.stage.circuit()
        for port in process.var_ports:  # such as a Monitor's
            port.var.check_held()
        made = {
            neurons: _NEURONS[neurons.kind](shape=(neurons.size,), **neurons.arguments)
            for neurons in circuit.neurons
        }
        for name, neurons in circuit.variables.items():
            made[neurons].v.init = getattr(process, name).init
            getattr(process, name).alias(made[neurons].v)
        self._parts = list(made.values())
        for synapses in circuit.synapses:
            if isinstance(synapses.source, str):
                source = getattr(process, synapses.source)
                if not source.in_connections:
                    continue
                graded = source.carries.graded
            else:
                source, graded = made[synapses.source].s_out, synapses.source.graded
            connection = _connection(synapses, graded)
            source.connect(connection.s_in)
            connection.a_out.connect(getattr(made[synapses.target], synapses.port))
            self._parts.append(connection)
        for name, neurons in circuit.outputs.items():
            if getattr(process, name).out_connections:
                made[neurons].s_out.connect(getattr(process, name))

    def find_sub_procs(self) -> dict[str, AbstractProcess]:
        return {f"part_{index}": part for index, part in enumerate(self._parts)}


def _connection(synapses: Synapses, graded: bool) -> AbstractProcess:
    arguments = {
        "weights": synapses.weights,
        "weight_exp": synapses.exponent,
        "num_message_bits": STATE_BITS if graded else 0,
    }
    if synapses.delays is None:
        return Sparse(**arguments)
    delays = synapses.weights.copy()
    delays.data = np.array(synapses.delays)
    return DelaySparse(delays=delays, **arguments)
