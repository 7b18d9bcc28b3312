"""Steering a restart away from the answers that earlier runs gave.

A resonator that starts from the same state falls into the same local minimum. So each restart bars
what has failed in one factor, by a prior of 0. It bars only one, since the others may have been
right, and the factors take turns.

A run first looks for the sum of a discrete factor's codewords, in which an unusual one is drowned.
So from its second turn on, such a factor, if it is large, is also confined to a third of its
codewords, to each third in turn. After that it is held at its best codeword so far, which a run
may have met only at the edge of a barred sector, with the wrong pose. The number of runs
never depends on the number of codewords.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.readout import Arrays

#: A continuous factor is barred within this share of its codewords, to each side of a failure.
#: A narrower sector lets the run slide back to its edge.
SECTOR = 1 / 8
GROUPS = 3


class Turn(NamedTuple):
    """What one restart does.

    Attributes:
        factor: Where it bars what has failed.
        group: If given, a mask of the codewords to which it also confines that factor.
        held: Whether it instead holds the factor at its best codeword so far.
    """

    factor: Factor
    group: np.ndarray | None
    held: bool


def turns(network: Network) -> Iterator[Turn]:
    """The restarts of a network, without end."""
    factors = network.factors
    names = network.restart_factors or list(_judged(network).factors)[::-1]
    choices = [factors[name] for name in names if len(factors[name].codebook) > 1]
    taken: Counter[str] = Counter()
    for factor in itertools.cycle(choices or factors.values()):
        turn, count, discrete = taken[factor.name], len(factor.codebook), factor.values is None
        taken[factor.name] += 1
        held = discrete and turn == GROUPS + 1
        grouped = discrete and turn and not held and count >= GROUPS**2
        yield Turn(
            factor, np.arange(count) % GROUPS == (turn - 1) % GROUPS if grouped else None, held
        )


class Exclusions:
    """The codewords that have failed so far, for each input of a batch.

    Args:
        network: Its `restart_factors` take turns.
        priors: The caller's own, which stay in force.
        batch: The number of inputs.
    """

    def __init__(self, network: Network, priors: Arrays, batch: int) -> None:
        factors, self._turns = network.factors, enumerate(turns(network), start=1)
        self._factors, self._priors = factors, priors
        self._allowed = {n: np.ones((batch, len(f.codebook)), bool) for n, f in factors.items()}
        self._starts = network.core.starts

    def add(self, inputs: np.ndarray, similarities: Arrays) -> None:
        """Note the answers that were not good enough for these `inputs`, a row for each."""
        for name, factor in self._factors.items():
            self._allowed[name][inputs] &= ~around(factor, similarities[name], SECTOR)

    def next_priors(self, inputs: np.ndarray, best: Arrays) -> dict[str, np.ndarray]:
        """The priors for the next run on these `inputs`, whose `best` similarities are given.

        A prior that would bar every codeword is left out.
        """
        runs, (factor, group, held) = next(self._turns)
        name = factor.name
        masks = [around(factor, best[name], 0) if held else self._allowed[name][inputs]]
        masks += [] if group is None else [group]
        priors = {other: prior[inputs] for other, prior in self._priors.items()}
        prior = priors.get(name, np.ones(masks[0].shape, np.float32))
        for mask in masks:
            prior = np.where((prior * mask).any(axis=1, keepdims=True), prior * mask, prior)
        for bridge, starts in self._starts.items():
            priors[bridge] = np.eye(len(starts), dtype=np.float32)[
                [runs % len(starts)] * len(inputs)
            ]
        return {**priors, name: prior}


def _judged(network: Network) -> Network:
    return _judged(bridge.inner) if (bridge := network.judged_bridge) else network


def around(factor: Factor, similarities: np.ndarray, share: float) -> np.ndarray:
    """``(rows, K)``: a mask of each winner and, in a continuous factor, of its neighbours.

    These reach over `share` of the codebook to each side, and over one codeword at least.
    """
    count = len(factor.codebook)
    distance = abs(np.arange(count) - similarities.argmax(axis=1)[:, None])
    if factor.periodic:
        distance = np.minimum(distance, count - distance)
    return distance <= (0 if factor.values is None else max(share * count, 1))


def pins(network: Network, similarities: Arrays) -> dict[str, np.ndarray]:
    """Priors that allow only the winners, and the neighbours that make up a fraction."""
    return {name: 1.0 * around(f, similarities[name], 0) for name, f in network.factors.items()}
