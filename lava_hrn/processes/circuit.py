"""Any circuit of stock Processes as one Process, such as a whole resonator with its sequencer."""

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel


class StockCircuit(base.StageProcess):
    """The Process around a `CircuitStage`, with the graded ports `s_in` and `s_out`."""


@implements(proc=StockCircuit, protocol=LoihiProtocol)
class StockCircuitModelStock(StockModel):
    """Its only model."""
