"""Sparse block codes: B blocks of L places, with a 1 in each. Binding adds the places, modulo L.

The Fourier transform of each block turns that into a product of phasors, so the network is the
usual one. But a codeword is only B numbers, and its crosstalk is far from Gaussian: a wrong
codeword that matches in one block is as good as ruled out by another. So the cleanup, and chance,
are worked out on the places.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import fft, sparse, special

from lava_hrn.factoring.chance import Chance
from lava_hrn.factoring.codebooks import MatrixCodebook
from lava_hrn.factoring.rules import with_noise
from lava_hrn.resonator.rules import Activity, Moment, Rule
from lava_hrn.vsa.algebra import TINY
from lava_hrn.vsa.codebooks import Codebook

#: So many codewords are active that this share of as many pass in all blocks by chance, with no
#: more than the second number of combinations at a place.
_SURVIVING, _MOST_CROWDED = 0.5, 1.7
#: A place counts as at least this share of the mean. Below the second number, evidence is none.
_EMPTY, _HOPELESS = 0.05, math.log(0.1)
#: A weight is 1 at the threshold, and rises with this slope.
_SLOPE = 0.7
#: The evidence that a codeword of mean weight loses in the end, and the share of that which lasts.
_FATIGUE, _FATIGUE_DECAY = 1.6, 0.6
#: Enough to break ties.
_JITTER = 0.05


class BlockCodebook(MatrixCodebook):
    """The `spectra` of codewords that have a 1 at each of ``(K, B)`` `offsets`."""

    def __init__(self, offsets: np.ndarray, length: int) -> None:
        super().__init__(
            spectra(np.eye(length, dtype=np.float32))[offsets].reshape(len(offsets), -1)
        )
        self.blocks, self.length = offsets.shape[1], length
        #: ``(B, K)``: where each 1 lies in the whole vector.
        self.places = (offsets + length * np.arange(self.blocks)).T.copy()

    def counts(self, vectors: np.ndarray) -> np.ndarray:
        """``(n, B, L)``: the blocks that have these spectra."""
        return fft.irfft(vectors.reshape(len(vectors), self.blocks, -1), self.length)

    def combine(self, weights: np.ndarray) -> np.ndarray:
        blocks = (self._ones @ weights.T).T.reshape(len(weights), self.blocks, -1)
        return spectra(blocks).reshape(len(weights), -1)

    @cached_property
    def _ones(self) -> sparse.csr_matrix:
        where = self.places.ravel(), np.tile(np.arange(len(self)), self.blocks)
        shape = self.blocks * self.length, len(self)
        return sparse.csr_matrix((np.ones(self.places.size, np.float32), where), shape)


def spectra(blocks: np.ndarray) -> np.ndarray:
    """Of blocks along the last axis."""
    return fft.rfft(blocks).astype(np.complex64, copy=False)


@dataclass(frozen=True)
class BlockRule(Rule):
    """The `active` codewords of the most evidence are kept, and tire, so that others get a turn.

    The evidence is the sum over the blocks of the logarithm of the input at a codeword's place.
    The worst block counts for half.
    """

    active: int = 1

    def clean_up(
        self, book: Codebook, unbound: np.ndarray, last: Activity, now: Moment
    ) -> Activity:
        assert isinstance(book, BlockCodebook)
        counts = np.maximum(book.counts(unbound), 0)
        counts /= counts.mean(axis=2, keepdims=True) + TINY
        logs = np.log(counts + np.float32(_EMPTY)).reshape(len(counts), -1)[:, book.places]
        similarities = logs.sum(axis=1)
        if now.prior is not None:
            similarities += np.log(now.prior + TINY)
        evidence = np.maximum((similarities + book.blocks * logs.min(axis=1)) / 2, _HOPELESS)
        evidence = with_noise(evidence - np.float32(_FATIGUE) * last.fatigue, self.noise, now)
        evidence -= np.partition(evidence, -self.active, axis=1)[:, -self.active, None]
        weights = (evidence >= 0) * (1 + np.float32(_SLOPE) * evidence)
        weights *= self.active / weights.sum(axis=1, keepdims=True)
        tired = weights + np.float32(_FATIGUE_DECAY) * (last.fatigue - weights)
        return Activity(book.combine(weights / self.active), weights, similarities, tired)


def block_rules(books: list[BlockCodebook], terms: int) -> list[BlockRule]:
    """As many codewords are active as leave the places sparse enough to rule most others out."""
    sizes = np.array([len(book) for book in books])
    trials = np.minimum(np.arange(1.0, sizes.max() + 1)[:, None], sizes)
    crowding = terms * trials.prod(axis=1, keepdims=True) / trials / books[0].length
    surviving = sizes * (1 - np.exp(-crowding)) ** books[0].blocks
    sparse_enough = ((surviving <= _SURVIVING * trials) & (crowding <= _MOST_CROWDED)).all(axis=1)
    active = trials[max(int(np.logical_and.accumulate(sparse_enough).sum()) - 1, 0)]
    return [BlockRule(noise=_JITTER, active=int(count)) for count in active]


class BlockChance(Chance):
    """The chance of a match is Chernoff's bound on a sum over the blocks."""

    def deviations(
        self, inputs: np.ndarray, indices: np.ndarray, inflation: np.ndarray
    ) -> np.ndarray:
        book = self.books[0]
        assert isinstance(book, BlockCodebook)
        seen = book.counts(inputs).astype(float)
        seen /= abs(seen).max(axis=(1, 2), keepdims=True) + TINY
        matched = (seen * book.counts(self.products(indices))).sum(axis=(1, 2))
        usual = book.counts(reduce(np.multiply, (each.mean for each in self.books))[None]).clip(0)
        tilts = np.geomspace(1, 64, 13)[:, None]
        moments = special.logsumexp(tilts[..., None, None] * seen, axis=3, b=usual).sum(axis=2)
        return np.sqrt(2 * (tilts * matched - moments).max(axis=0).clip(0))
