"""The route to Loihi: will it fit, what might it cost, and running it there.

Nothing in this library has run on a chip. Figures from this package are estimates.
"""

from lava_hrn.loihi.brian import replay_in_brian2
from lava_hrn.loihi.energy import EnergyEstimate, estimate_energy
from lava_hrn.loihi.export import export_circuit
from lava_hrn.loihi.fit import FitReport, check_fit
from lava_hrn.loihi.free import build_free_resonator
from lava_hrn.loihi.hardware import build_on_loihi

__all__ = [
    "EnergyEstimate",
    "FitReport",
    "build_free_resonator",
    "build_on_loihi",
    "check_fit",
    "estimate_energy",
    "export_circuit",
    "replay_in_brian2",
]
