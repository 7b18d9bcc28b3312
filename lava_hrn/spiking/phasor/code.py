"""The spike-timing code: a phasor of angle 2πk/T is a spike at the times t with t mod T = k."""

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_int
from lava_hrn.errors import ValidationError

DEFAULT_PERIOD = 16


def check_period(period: int) -> int:
    """T must split into quarters, for the cleanup's impulses to be symmetric."""
    if check_int("period", period, 4, 256) % 4:
        raise ValidationError("period", f"must be a multiple of 4, not {period}")
    return int(period)


def to_phases(vector: ArrayLike, period: int = DEFAULT_PERIOD) -> np.ndarray:
    """The time step within a cycle at which each element spikes. Magnitudes are lost."""
    return np.rint(np.angle(np.asarray(vector)) * period / (2 * np.pi)).astype(int) % period


def to_spikes(vector: ArrayLike, period: int = DEFAULT_PERIOD) -> np.ndarray:
    """``(N,)`` phasors to one cycle of spikes, ``(period, N)``.

    Example:
        >>> from_spikes(to_spikes([1j, -1])).round(6) + 0
        array([ 0.+1.j, -1.+0.j])
    """
    return np.arange(period)[:, None] == to_phases(vector, period)


def from_spikes(spikes: np.ndarray, period: int = DEFAULT_PERIOD) -> np.ndarray:
    """``(steps, N)`` spikes that begin with a cycle, to the sum of each neuron's phasors."""
    return np.exp(2j * np.pi * np.arange(len(spikes)) / period) @ spikes
