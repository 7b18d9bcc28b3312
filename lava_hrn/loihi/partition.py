"""Splitting populations over cores until every limit is kept."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lava_hrn.loihi.chips import Chip
from lava_hrn.loihi.mapping import Population, Projection

_WEIGHT_BITS = 8


@dataclass(frozen=True)
class Placement:
    """A population in equal consecutive blocks, one to a core.

    Attributes:
        load: By limit, the share of it that the fullest core uses.
    """

    cores: int
    load: dict[str, float]

    @property
    def limit(self) -> str:
        """The limit that binds."""
        return max(self.load, key=self.load.__getitem__)


def place(populations: list[Population], chip: Chip) -> dict[Population, Placement]:
    """Few cores that keep all limits; a load above 1 remains where one neuron is too much.

    Splitting a population gives those that drive it more cores to reach, so this is repeated.
    """
    cores = dict.fromkeys(populations, 1)
    while True:
        fan_out = {population: np.zeros(population.size) for population in populations}
        loads = {}
        for population in populations:
            blocks = core_matrix(population.size, cores[population])
            reached = [(p, (blocks @ _ones(p.pattern)).tocsr()) for p in population.inputs]
            bits = sum(_bits(p, chip) * np.asarray(counts.sum(axis=1)) for p, counts in reached)
            axons = sum(counts.getnnz(axis=1) for _, counts in reached)
            largest = math.ceil(population.size / cores[population])
            loads[population] = {
                "compartments": largest * population.compartments_each / chip.compartments,
                "synapse memory": float(np.max(bits)) / chip.synapse_bits,
                "input axons": float(np.max(axons)) / chip.axons_in,
            }
            for projection, counts in reached:
                if projection.source is not None:
                    fan_out[projection.source] += counts.getnnz(axis=0)
        grown = {}
        for population, load in loads.items():
            blocks = core_matrix(population.size, cores[population])
            load["output axons"] = float((blocks @ fan_out[population]).max()) / chip.axons_out
            needed = math.ceil(cores[population] * max(1.0, *load.values()))
            grown[population] = min(needed, population.size)
        if grown == cores:
            return {
                population: Placement(cores[population], loads[population]) for population in cores
            }
        cores = grown


def core_matrix(size: int, cores: int) -> sparse.csr_matrix:
    """``(cores, size)``: which neurons each core holds."""
    neurons = np.arange(size)
    return sparse.csr_matrix((np.ones(size), (neurons * cores // size, neurons)), (cores, size))


def _ones(pattern: sparse.csr_matrix) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)


def _bits(projection: Projection, chip: Chip) -> int:
    return projection.copies * (_WEIGHT_BITS + chip.index_bits + projection.delay.bit_length())
