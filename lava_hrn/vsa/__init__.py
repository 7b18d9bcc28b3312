"""Computing with hypervectors: their algebra, images as vectors, and codebooks.

A *hypervector* is a long array of complex numbers, N of them, that stands for one thing. Most here
consist of *phasors*, numbers of magnitude 1. To *bind* two, written ⊙, is to multiply them element
by element. A *codebook* lists the K vectors, or *codewords*, that something may be.
"""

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
from lava_hrn.vsa.residues import decode_residue, encode_residue, residue_codebooks
from lava_hrn.vsa.spaces import GridSpace, ImageSpace, RandomSpace
from lava_hrn.vsa.whitening import whiten, whiten_aligned

__all__ = [
    "Codebook",
    "GridSpace",
    "ImageSpace",
    "LogPolarGrid",
    "RandomSpace",
    "bind",
    "decode_residue",
    "encode_residue",
    "periodic_phasors",
    "power",
    "random_phasors",
    "register",
    "residue_codebooks",
    "similarity",
    "superpose",
    "to_phasors",
    "unbind",
    "whiten",
    "whiten_aligned",
]
