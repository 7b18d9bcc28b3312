"""Codebooks for a search among millions of combinations. Complex rows are handled as real pairs."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from lava_hrn.vsa.algebra import TINY
from lava_hrn.vsa.codebooks import Codebook

#: From this size of codebook on, it pays to add up only the codewords that have a weight.
_SPARSE_FROM = 400
#: The codewords, and the elements of each, by which a codebook is judged to be random.
_SAMPLE = 64


class MatrixCodebook(Codebook):
    """A codebook that stays real if it is, and meets a whole batch in one product of matrices.

    Args:
        words: ``(K, N)``, of float32 or complex64. Each is scaled to a mean square of 1.

    Attributes:
        numbers: The real numbers in a codeword.
        deviation: That of the similarity of a codeword to a random vector.
        is_unimodular: Whether its elements are all signs or phasors.
    """

    def __init__(self, words: np.ndarray) -> None:
        self.shape, sizes = words.shape[1:], abs(words)
        self.is_unimodular = bool(sizes.min() > 0.9999 and sizes.max() < 1.0001)
        if not self.is_unimodular:
            words = words / (np.sqrt(np.mean(sizes**2, axis=1, keepdims=True)) + TINY)
            self.is_unimodular = bool(abs(abs(words) - 1).max() < 1e-4)
        self.table = words
        self.numbers = self.pairs.shape[1]
        self.deviation = np.float32(words.shape[1] / math.sqrt(self.numbers))

    @cached_property
    def pairs(self) -> np.ndarray:
        """``(K, numbers)``."""
        return self.table.view(np.float32)

    @cached_property
    def mean(self) -> np.ndarray:
        """``(N,)``: what the codewords have in common."""
        return self.table.mean(axis=0)

    @cached_property
    def squares(self) -> np.ndarray:
        """``(K, N)``: the squared magnitudes of their elements."""
        return abs(self.table) ** 2

    @cached_property
    def variance(self) -> np.ndarray:
        """``(N,)``: that of each element, among the codewords."""
        mean_square = 1 if self.is_unimodular else self.squares.mean(axis=0)
        return np.maximum(mean_square - abs(self.mean) ** 2, 0)

    def compare(self, vectors: np.ndarray) -> np.ndarray:
        return vectors.view(np.float32) @ self.pairs.T

    def combine(self, weights: np.ndarray) -> np.ndarray:
        few = weights.shape[1] >= _SPARSE_FROM and np.count_nonzero(weights) < weights.size / 10
        chosen = sparse.csr_matrix(weights) if few else weights
        return (chosen @ self.pairs).view(self.table.dtype)


def look_random(books: list[MatrixCodebook]) -> bool:
    """Whether the codewords look like independent random signs or phases.

    The codebooks may have one codeword in common, as those of a residue number do.
    """
    starts = np.concatenate([book.table[:, :_SAMPLE] for book in books])
    marks = abs(starts @ np.exp(1j * np.arange(starts.shape[1]) ** 2)).round(10)
    if len(set(marks.tolist())) <= len(marks) - len(books):
        return False
    for book in books:
        some = book.pairs[:_SAMPLE]
        crosstalk = (some @ some.T / book.deviation).ravel()
        crosstalk[:: len(some) + 1] = 0
        if not book.is_unimodular or crosstalk @ crosstalk > 2 * len(some) * (len(some) - 1) + 50:
            return False
    return True
