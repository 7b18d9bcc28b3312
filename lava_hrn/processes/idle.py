"""A Process that does nothing, to measure what Lava itself costs."""

from typing import Any

import numpy as np
from lava.magma.core.decorator import implements, requires
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from lava_hrn.processes import base


class Idle(AbstractProcess):
    """Sends silence, and discards what it receives."""

    def __init__(self, size: int) -> None:
        super().__init__(size=size)
        self.s_in, self.s_out = InPort(shape=(size,)), OutPort(shape=(size,))


@implements(proc=Idle, protocol=LoihiProtocol)
@requires(CPU)
class IdleModel(PyLoihiProcessModel):
    s_in: Any = base.SPIKES_IN
    s_out: Any = base.SPIKES_OUT

    def run_spk(self) -> None:
        self.s_out.send(np.zeros(self.proc_params["size"], bool))
        self.s_in.recv()
