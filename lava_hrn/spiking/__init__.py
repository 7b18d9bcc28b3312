"""Spiking resonators without Lava: the stages' arithmetic, their wiring, and the direct runtime."""

from lava_hrn.spiking.graded.binding import Operand
from lava_hrn.spiking.graded.code import from_payloads, to_payloads
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.spiking.graded.layers import Layers
from lava_hrn.spiking.phasor.code import from_spikes, to_spikes
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.resonator import SpikingResonator

__all__ = [
    "GradedDesign",
    "Layers",
    "Operand",
    "PhasorDesign",
    "SpikingResonator",
    "from_payloads",
    "from_spikes",
    "to_payloads",
    "to_spikes",
]
