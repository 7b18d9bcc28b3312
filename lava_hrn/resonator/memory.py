"""Vectors that a network is given and holds, where a factor would have to be found."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn.errors import ValidationError


class Memory:
    """A known vector that may change between two solves, such as a tracker's map.

    A codebook is stored in synapses, so a new one needs a new network. A memory is held by
    neurons, and is loaded with each input. All solvers of a network share its memories.

    Args:
        name: Unique in the network.
        vector: What it holds at first, of any overall scale. This fixes its shape.

    Example:
        >>> memory = Memory("map", np.zeros(3))
        >>> memory.write([2, 2j, -2])
        >>> memory.vector.imag
        array([0., 1., 0.], dtype=float32)
    """

    def __init__(self, name: str, vector: ArrayLike) -> None:
        self.name, self.shape = name, np.shape(vector)
        self.write(vector)

    @property
    def vector(self) -> np.ndarray:
        """What it holds now, scaled to a mean squared magnitude of 1."""
        return self._vector

    def write(self, vector: ArrayLike) -> None:
        """Hold another vector of the same shape, from the next solve on."""
        vector = np.asarray(vector, np.complex64)
        energy = float(np.vdot(vector, vector).real)
        if vector.shape != self.shape or not math.isfinite(energy):
            raise ValidationError("vector", f"of {self.name!r} must be {self.shape} finite values")
        self._vector = vector * (1 / (math.sqrt(energy / vector.size) or 1))
