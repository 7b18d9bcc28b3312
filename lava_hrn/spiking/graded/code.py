"""The graded code: a complex element is two neurons, whose payloads are its two parts."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

#: The L2 norm of a normalised vector. Products of two such stay within 32 bits, and its square is
#: a power of two.
UNIT = 2**14.5


def to_payloads(vector: ArrayLike, norm: float = UNIT) -> np.ndarray:
    """A complex vector of N elements as 2N whole numbers (re, im, re, im, ...) of L2 norm `norm`.

    Example:
        >>> to_payloads([3, 4j], norm=100)
        array([60,  0,  0, 80])
    """
    pairs = np.array(vector, complex).ravel().view(float)
    return np.rint(pairs * (norm / (np.linalg.norm(pairs) or 1))).astype(np.int64)


def from_payloads(payloads: ArrayLike) -> np.ndarray:
    """``(..., 2N)`` payloads as ``(..., N)`` complex numbers."""
    return np.array(payloads, float, order="C").view(complex)


def real_form(matrix: np.ndarray | sparse.spmatrix) -> sparse.csr_matrix:
    """A complex ``(M, N)`` matrix as the real ``(2M, 2N)`` one that acts on payloads."""
    matrix = sparse.csr_matrix(matrix)
    real = sparse.kron(matrix.real, [[1, 0], [0, 1]], "csr")
    return sparse.csr_matrix(real + sparse.kron(matrix.imag, [[0, -1], [1, 0]], "csr"))
