"""Vector symbolic building blocks: the FHRR algebra, image spaces, codebooks and whitening."""

from lava_hrn.vsa.algebra import (
    bind,
    periodic_phasors,
    power,
    random_phasors,
    similarity,
    superpose,
    to_phasors,
    unbind,
)
from lava_hrn.vsa.codebooks import Codebook
from lava_hrn.vsa.logpolar import LogPolarGrid
from lava_hrn.vsa.registration import register
from lava_hrn.vsa.spaces import GridSpace, ImageSpace, RandomSpace
from lava_hrn.vsa.whitening import whiten, whiten_aligned

__all__ = [
    "Codebook",
    "GridSpace",
    "ImageSpace",
    "LogPolarGrid",
    "RandomSpace",
    "bind",
    "periodic_phasors",
    "power",
    "random_phasors",
    "register",
    "similarity",
    "superpose",
    "to_phasors",
    "unbind",
    "whiten",
    "whiten_aligned",
]
