"""Any circuit of stock Processes as one Process, such as a whole resonator with its sequencer."""

from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.process.variable import Var
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.stock.assembly import CircuitStage


class StockCircuit(base.StageProcess):
    """The Process around a `CircuitStage`, with its ports, and a Var for each of its variables."""

    def __init__(self, stage: CircuitStage, **options: Any) -> None:
        super().__init__(stage, **options)
        for name, neurons in stage.circuit().variables.items():
            setattr(self, name, Var(shape=(neurons.size,), init=0))


@implements(proc=StockCircuit, protocol=LoihiProtocol)
class StockCircuitModelStock(StockModel):
    """Its only model."""
