"""One Lava Process, or group of neurons, for each stage of a resonator.

In the equations T is the number of time steps in a cycle, ``v`` a neuron's potential, ``u`` its
current, and ``s_in`` and ``s_out`` are ports. X is a codebook of K vectors with N elements each,
and † is the conjugate transpose.

Each has a ``floating_pt`` and a ``fixed_pt`` model and, except for the readout and the plastic
cleanup, a ``SubProcessModel`` made of stock Processes. On Python 3.11 and later, import this
package before anything from ``lava``: it makes Lava importable.
"""

from lava_hrn._lava import import_lava

import_lava()

from lava_hrn.processes.graded.binding import GradedBinding
from lava_hrn.processes.graded.cleanup import GradedCleanup
from lava_hrn.processes.graded.confidence import GradedConfidence
from lava_hrn.processes.graded.input import GradedInput
from lava_hrn.processes.graded.layers import GradedLayers
from lava_hrn.processes.graded.normalize import GradedNormalize
from lava_hrn.processes.graded.plastic import PlasticCleanup
from lava_hrn.processes.phasor.binding import BindingNeuron
from lava_hrn.processes.phasor.cleanup import Cleanup
from lava_hrn.processes.phasor.gate import Gate
from lava_hrn.processes.phasor.generator import SpikeGenerator
from lava_hrn.processes.phasor.readout import Readout
from lava_hrn.processes.phasor.two_layer import TwoLayerCleanup

__all__ = [
    "BindingNeuron",
    "Cleanup",
    "Gate",
    "GradedBinding",
    "GradedCleanup",
    "GradedConfidence",
    "GradedInput",
    "GradedLayers",
    "GradedNormalize",
    "PlasticCleanup",
    "Readout",
    "SpikeGenerator",
    "TwoLayerCleanup",
]
