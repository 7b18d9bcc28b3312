"""Builder functions: network descriptions turned into connected, supervised Lava graphs."""

from lava_hrn._lava import import_lava

import_lava()

from lava_hrn.builders.graph import simulation_config
from lava_hrn.builders.resonators import (
    LavaResonator,
    build_graded_resonator,
    build_hierarchical_resonator,
    build_multihead_resonator,
    build_paper_resonator,
    build_phasor_resonator,
    build_rotation_resonator,
    build_translation_resonator,
)

__all__ = [
    "LavaResonator",
    "build_graded_resonator",
    "build_hierarchical_resonator",
    "build_multihead_resonator",
    "build_paper_resonator",
    "build_phasor_resonator",
    "build_rotation_resonator",
    "build_translation_resonator",
    "simulation_config",
]
