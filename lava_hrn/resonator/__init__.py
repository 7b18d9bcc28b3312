"""Describing a resonator network, and running it in the rate model."""

from lava_hrn.resonator.memory import Memory
from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.network import Bridge, Factor, Network, Rule
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.solution import Solution
from lava_hrn.resonator.solver import Solver
from lava_hrn.resonator.thresholded import Factorization

__all__ = [
    "Bridge",
    "Factor",
    "Factorization",
    "Memory",
    "Network",
    "RateResonator",
    "Rule",
    "Solution",
    "Solver",
    "encode_images",
    "make_network",
]
