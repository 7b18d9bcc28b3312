"""How a template is mirrored, turned, scaled and tilted, in that order, as a 2 × 2 matrix.

Any such matrix takes the point z = x + iy to p·z + q·z̄. The first term turns and scales, and the
second foreshortens. That gives its parts without a singular value decomposition.
"""

from typing import Any, NamedTuple

import numpy as np


class Linear(NamedTuple):
    """The attributes of `SceneObject` of these names, in radians. Each may be an array.

    Example:
        >>> matrix = Linear(angle=1, scale=2, tilt=0.5, mirrored=True).matrix
        >>> [round(float(part), 3) for part in Linear.of(matrix)[:3]]
        [1.0, 2.0, 0.5]
    """

    angle: Any = 0.0
    scale: Any = 1.0
    tilt: Any = 0.0
    tilt_axis: Any = 0.0
    mirrored: Any = False

    @property
    def matrix(self) -> np.ndarray:
        """``(..., 2, 2)``, for x to the right and y downwards."""
        squash = np.cos(self.tilt)
        p = self.scale * (1 + squash) / 2 * np.exp(-1j * self.angle)
        q = self.scale * (1 - squash) / 2 * np.exp(1j * (self.angle - 2 * self.tilt_axis))
        columns = np.stack(np.broadcast_arrays((p + q) * (1 - 2 * self.mirrored), 1j * (p - q)), -1)
        return np.stack([columns.real, columns.imag], -2)

    @staticmethod
    def of(matrices: np.ndarray) -> "Linear":
        """The parts of ``(..., 2, 2)`` matrices. Further columns are ignored."""
        first, second = (matrices[..., 0, i] + 1j * matrices[..., 1, i] for i in (0, 1))
        p, q, mirrored = split(first, second)
        scale = abs(p) + abs(q)
        tilt = np.arccos((abs(p) - abs(q)) / scale)
        return Linear(-np.angle(p), scale, tilt, -np.angle(p * q) / 2, mirrored)


def split(first: Any, second: Any) -> tuple[Any, Any, Any]:
    """p, q and whether it mirrors, of a matrix whose columns are given as complex numbers."""
    mirrored = (first.conjugate() * second).imag < 0
    first = first * (1 - 2 * mirrored)
    return (first - 1j * second) / 2, (first + 1j * second) / 2, mirrored
