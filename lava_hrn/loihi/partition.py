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
    reached: dict[Population, list[sparse.csr_matrix]] = {}
    changed = populations
    while True:
        for population in changed:  # for each projection, the synapses by core and source
            blocks = core_matrix(population.size, cores[population])
            reached[population] = [(blocks @ _ones(p.pattern)).tocsr() for p in population.inputs]
        fan_out = {population: np.zeros(population.size) for population in populations}
        for population, counts in reached.items():
            for projection, count in zip(population.inputs, counts, strict=True):
                if projection.source is not None:
                    fan_out[projection.source] += count.getnnz(axis=0)
        placements = {
            p: Placement(cores[p], _load(p, cores[p], reached[p], fan_out[p], chip)) for p in cores
        }
        changed = [p for p, at in placements.items() if at.load[at.limit] > 1 and at.cores < p.size]
        if not changed:
            return placements
        for population in changed:
            at = placements[population]
            cores[population] = min(math.ceil(at.cores * at.load[at.limit]), population.size)


def accumulators(population: Population, chip: Chip) -> int:
    """Those of one neuron."""
    depths: dict[str, int] = {}
    for projection in population.inputs:
        depth = 1 << projection.delay.bit_length() if chip.rounds_delays else projection.delay + 1
        depths[projection.port] = max(depths.get(projection.port, 0), depth)
    return sum(depths.values())


def _load(
    population: Population,
    cores: int,
    reached: list[sparse.csr_matrix],
    fan_out: np.ndarray,
    chip: Chip,
) -> dict[str, float]:
    """By limit, the share of it that the fullest core uses."""
    homes = np.arange(population.size) * cores // population.size
    neurons, axons_out = np.bincount(homes), np.bincount(homes, fan_out)
    axons_in, bits = np.zeros((2, cores))
    for projection, counts in zip(population.inputs, reached, strict=True):
        sizes = counts.data * _bits(projection, chip)
        if chip.word_bits:  # an axon's synapses follow a header, and end with their last word
            sizes = (sizes // chip.word_bits + 1) * chip.word_bits
        axons_in += (axons := np.diff(counts.indptr))
        bits += np.bincount(np.repeat(np.arange(cores), axons), sizes, cores)
    words = bits / (chip.word_bits or math.inf)
    used = {
        "compartments": neurons * population.compartments_each / chip.compartments,
        "synapse memory": bits / chip.synapse_bits,
        "input axons": axons_in / chip.axons_in,
        "output axons": axons_out / chip.axons_out,
        "shared memory": (axons_in + words + neurons + axons_out) / chip.shared,
        "accumulators": neurons * accumulators(population, chip) / chip.accumulators,
    }
    return {limit: float(shares.max()) for limit, shares in used.items()}


def core_matrix(size: int, cores: int) -> sparse.csr_matrix:
    """``(cores, size)``: which neurons each core holds."""
    neurons = np.arange(size)
    firsts = np.searchsorted(neurons * cores // size, np.arange(cores + 1))
    return sparse.csr_matrix((np.ones(size), neurons, firsts), (cores, size))


def _ones(pattern: sparse.csr_matrix) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)


def _bits(projection: Projection, chip: Chip) -> int:
    return projection.copies * (_WEIGHT_BITS + chip.index_bits + projection.delay.bit_length())
