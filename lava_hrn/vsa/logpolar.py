"""The log-polar map, which turns rotation and scaling into translation."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_int, check_number


@dataclass(frozen=True)
class LogPolarGrid:
    """Rings (rows) by angles (columns) around pixel (0, 0) of a toroidal image.

    Turning an object counter-clockwise shifts it right; enlarging it shifts it down. Each ring is
    weighted by its radius, so inner products are proportional to those of the Cartesian images.

    Attributes:
        rings, angles: The size of the log-polar image.
        inner_radius, outer_radius: In pixels, of the first and the last ring.
    """

    rings: int = 32
    angles: int = 72
    inner_radius: float = 1.0
    outer_radius: float = 24.0

    def __post_init__(self) -> None:
        check_int("rings", self.rings, 2)
        check_int("angles", self.angles, 4)
        check_number("inner_radius", self.inner_radius, 0.01)
        check_number("outer_radius", self.outer_radius, 1.01 * self.inner_radius)

    @property
    def size(self) -> tuple[int, int]:
        """``(rings, angles)``."""
        return self.rings, self.angles

    @property
    def ring_ratio(self) -> float:
        """The scale factor of a shift by one ring."""
        return float((self.outer_radius / self.inner_radius) ** (1 / (self.rings - 1)))

    def from_cartesian(self, image_size: tuple[int, int]) -> sparse.csr_matrix:
        """The paper's L: ``(rings · angles, height · width)``, sampling bilinearly."""
        ring, turn = np.indices(self.size).reshape(2, -1)
        radius = self.inner_radius * self.ring_ratio**ring
        angle = 2 * np.pi * turn / self.angles
        weight = radius / self.outer_radius
        return _bilinear(-radius * np.sin(angle), radius * np.cos(angle), weight, image_size)

    def to_cartesian(self, image_size: tuple[int, int]) -> sparse.csr_matrix:
        """L's inverse within the outer radius: ``(height · width, rings · angles)``."""
        size = np.array(image_size)[:, None]
        y, x = (np.indices(image_size).reshape(2, -1) + size // 2) % size - size // 2
        radius = np.maximum(np.hypot(x, y), self.inner_radius)
        ring = np.log(radius / self.inner_radius) / np.log(self.ring_ratio)
        turn = np.arctan2(-y, x) * self.angles / (2 * np.pi)
        weight = (radius <= self.outer_radius) * self.outer_radius / radius
        return _bilinear(ring, turn, weight, self.size)


def resample(matrix: sparse.csr_matrix, images: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Apply a pixel map to ``(batch, height, width)`` images, giving ``(batch, *size)``."""
    if len(images) == 1:
        return (matrix @ images.ravel()).reshape(1, *size)
    return (matrix @ images.reshape(len(images), -1).T).T.reshape(len(images), *size)


def _bilinear(
    y: np.ndarray, x: np.ndarray, weight: np.ndarray, size: tuple[int, int]
) -> sparse.csr_matrix:
    """The matrix that samples a toroidal image of `size` at each (y, x), times `weight`."""
    rows = np.floor(y) + np.array([[0], [0], [1], [1]])
    columns = np.floor(x) + np.array([[0], [1], [0], [1]])
    values = weight * (1 - abs(y - rows)) * (1 - abs(x - columns))
    pixels = (rows % size[0] * size[1] + columns % size[1]).astype(int)
    samples = np.broadcast_to(np.arange(len(y)), pixels.shape)
    used = values > 1e-6
    return sparse.csr_matrix(
        (values[used].astype(np.float32), (samples[used], pixels[used])),
        (len(y), size[0] * size[1]),
    )
