"""Decorrelating templates, so that a ``c`` does not also excite the ``o``."""

import numpy as np
from scipy import fft

from lava_hrn._checks import check_number

#: Aligned whitening looks at this many of the most similar templates.
_NEIGHBOURS = 32


def whiten(patterns: np.ndarray, strength: float = 1.0) -> np.ndarray:
    """With P = UΣV, return UΣ^(1 - strength)V: ``(K, ...)`` patterns to ``(K, ...)``.

    At strength 1 this is the paper's UV, the orthonormal set nearest to the patterns. Directions
    that the patterns do not span are left out.

    Example:
        >>> white = whiten(np.array([[1.0, 0.0, 0.0], [1.0, 1.0, 0.0]]))
        >>> np.allclose(white @ white.T, np.eye(2), atol=1e-6)
        True
    """
    rows = patterns.reshape(len(patterns), -1)
    return (_whitening_matrix(rows, strength) @ rows).reshape(patterns.shape).astype(np.float32)


def whiten_aligned(templates: np.ndarray, strength: float = 1.0) -> np.ndarray:
    """The paper's aligned whitening of ``(K, height, width)`` templates.

    Each template is whitened against the others after these have been shifted to overlap it
    best, because that is the shift at which the resonator would confuse them.
    """
    registration = Registration(templates)
    whitened = np.empty(templates.shape, np.float32)
    for index in range(len(templates)):
        shifts, overlaps = registration.best_shifts(index)
        overlaps[index] = np.inf
        nearest = np.argsort(-overlaps)[:_NEIGHBOURS]
        rows = np.array(
            [np.roll(templates[other], shifts[other], (0, 1)).ravel() for other in nearest]
        )
        whitened[index].flat = _whitening_matrix(rows, strength)[0] @ rows
    return whitened


class Registration:
    """Overlaps between ``(K, height, width)`` images at every shift around the torus."""

    def __init__(self, images: np.ndarray) -> None:
        self._size = np.array(images.shape[1:])
        norms = np.linalg.norm(images, axis=(1, 2), keepdims=True)
        self._conjugates = fft.rfft2((images / norms).astype(np.float32)).conj()

    def correlate(self, index: int) -> np.ndarray:
        """``(K, height, width)``: the cosine of image `index` with each image, rolled so far."""
        return fft.irfft2(self._conjugates[index].conj() * self._conjugates, self._size)

    def best_shifts(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The ``(K, 2)`` signed shifts that roll each image best onto one, and their cosines."""
        overlaps = self.correlate(index).reshape(len(self._conjugates), -1)
        shifts = np.stack(np.divmod(overlaps.argmax(axis=1), self._size[1]), axis=-1)
        return (shifts + self._size // 2) % self._size - self._size // 2, overlaps.max(axis=1)


def _whitening_matrix(rows: np.ndarray, strength: float) -> np.ndarray:
    """UΣ^(-strength)Uᵀ, from the K × K Gram matrix, which is far smaller than the patterns."""
    check_number("strength", strength, 0, 1)
    rows = rows.astype(np.float64)
    variances, axes = np.linalg.eigh(rows @ rows.T)
    spanned = variances > 1e-9 * variances[-1]
    axes = axes[:, spanned]
    return (axes * variances[spanned] ** (-strength / 2)) @ axes.T
