"""Describing a resonator network, and running it in floating point: the *rate model*.

A resonator is given a product of hypervectors, and finds its *factors*. It keeps an *estimate* of
each, which is a sum of that factor's codewords. One *iteration* updates each estimate from the
input and the other estimates, and a *run* is all iterations up to an answer. Describe the factors
in a `Network`, and give that to a `Solver`.
"""

from lava_hrn.resonator.factorization import Factorization
from lava_hrn.resonator.memory import Memory
from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.rules import Rule
from lava_hrn.resonator.solution import Solution
from lava_hrn.resonator.solver import Solver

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
