"""The Processes of Intel's extension through which values reach a chip and leave it."""

from typing import Any

from lava_hrn.spiking.arithmetic import STATE_BITS
from lava_hrn.spiking.wiring import Terminal, Wiring


class Adapters:
    """Puts one adapter on each signal that crosses between the host and the chip.

    Args:
        wiring: Its stages that have a stock circuit are on the chip.
        module: Provides ``PyToNxAdapter`` and ``NxToPyAdapter``.
    """

    def __init__(self, wiring: Wiring, module: Any) -> None:
        self._wiring, self._module = wiring, module
        self._on_chip = {name for name, stage in wiring.stages.items() if stage.circuit()}
        self.made: dict[Terminal, Any] = {}

    def connect(self, sender: Any, receiver: Any, source: Terminal, target: Terminal) -> None:
        """Join two Lava ports."""
        leaving = source.stage in self._on_chip
        if leaving == (target.stage in self._on_chip):
            sender.connect(receiver)
            return
        if source not in self.made:
            port = self._wiring.sent_by(source)
            kind = self._module.NxToPyAdapter if leaving else self._module.PyToNxAdapter
            self.made[source] = kind(shape=(port.size,), num_message_bits=STATE_BITS * port.graded)
            sender.connect(self.made[source].inp)
        self.made[source].out.connect(receiver)
