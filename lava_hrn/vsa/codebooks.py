"""Codebooks: the values that a factor can take, as hypervectors.

Vectors are arrays of shape ``(batch, *space_shape)``. A codebook whose codewords are constant
along an axis of the space has length 1 there and broadcasts, so on a frequency grid a horizontal
position is one row rather than a whole plane.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_hrn.errors import ValidationError
from lava_hrn.vsa.algebra import each_times


def _as_pairs(vectors: np.ndarray) -> np.ndarray:
    """View complex rows as rows of (re, im) pairs, where Re(a†b) is a real dot product."""
    return np.ascontiguousarray(vectors, np.complex64).reshape(len(vectors), -1).view(np.float32)


class Codebook:
    """The K vectors, or codewords, that a factor may be, such as one for each letter.

    In equations a codebook is a matrix X with a codeword in each column, and † is the conjugate
    transpose.

    Args:
        vectors: ``(K, *shape)``; `shape` must broadcast to the network's space.

    Example:
        >>> codebook = Codebook([[1, 1j], [1, -1j]])
        >>> codebook.compare(codebook.combine(np.array([[0.0, 1.0]])))
        array([[0., 2.]], dtype=float32)
    """

    def __init__(self, vectors: ArrayLike) -> None:
        table = np.array(vectors, np.complex64)
        if table.ndim < 2 or table.size == 0:
            raise ValidationError("vectors", f"must have shape (codewords, ...), not {table.shape}")
        if not np.isfinite(table).all():
            raise ValidationError("vectors", "must be finite")
        self.shape: tuple[int, ...] = table.shape[1:]
        #: ``(K, F)``: the distinct values in each codeword; see `index`.
        self.table = np.ascontiguousarray(table.reshape(len(table), -1))

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def norms(self) -> np.ndarray:
        """``(K,)``: the length of each codeword."""
        return np.linalg.norm(self.dense(self.shape), axis=1)

    def compare(self, vectors: np.ndarray) -> np.ndarray:
        """Re(X†u): ``(batch, *shape)`` vectors to ``(batch, K)`` similarities."""
        return each_times(_as_pairs(vectors), self._pairs.T)

    def combine(self, weights: np.ndarray) -> np.ndarray:
        """Xa: ``(batch, K)`` real weights to ``(batch, *shape)`` superpositions."""
        return self._mix(weights).reshape(len(weights), *self.shape)

    def index(self, space_shape: tuple[int, ...]) -> np.ndarray:
        """``(N,)``: the column of `table` that each element of the flattened space takes."""
        columns = np.arange(math.prod(self.shape)).reshape(self.shape)
        return np.broadcast_to(columns, space_shape).ravel()

    def dense(self, space_shape: tuple[int, ...]) -> np.ndarray:
        """``(K, N)``: the codewords written out over the flattened space."""
        return self.table[:, self.index(space_shape)]

    @cached_property
    def _pairs(self) -> np.ndarray:
        return _as_pairs(self.table)

    def _mix(self, weights: np.ndarray) -> np.ndarray:
        return each_times(np.ascontiguousarray(weights, np.float32), self._pairs).view(np.complex64)


class PeriodicCodebook(Codebook):
    """Codewords in a flat space whose N elements share only F frequencies.

    X†u is then a sum by frequency and a short Fourier transform: N + KF operations, not KN.

    Args:
        table: ``(K, F)``, each codeword's value at each frequency.
        frequencies: ``(N,)``, the column of `table` that each element takes.
    """

    def __init__(self, table: ArrayLike, frequencies: np.ndarray) -> None:
        super().__init__(table)
        self.shape = frequencies.shape
        self._frequencies = frequencies

    @cached_property
    def _pool(self) -> sparse.csr_matrix:
        return pooling_matrix(self._frequencies, self.table.shape[1])

    def compare(self, vectors: np.ndarray) -> np.ndarray:
        return super().compare((self._pool @ vectors.T).T)

    def combine(self, weights: np.ndarray) -> np.ndarray:
        return self._mix(weights).take(self._frequencies, axis=1)

    def index(self, space_shape: tuple[int, ...]) -> np.ndarray:
        return self._frequencies


def pooling_matrix(groups: np.ndarray, count: int) -> sparse.csr_matrix:
    """``(count, N)`` matrix that sums the elements of each group."""
    ones = np.ones(len(groups), np.float32)
    return sparse.csr_matrix((ones, (groups, np.arange(len(groups)))), (count, len(groups)))
