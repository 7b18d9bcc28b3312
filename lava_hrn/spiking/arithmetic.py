"""Integer or floating-point arithmetic, so that each stage is written once for both."""

import math

import numpy as np

from lava_hrn._checks import check_choice
from lava_hrn.errors import FixedPointOverflowError

PRECISIONS = ("fixed", "float")
OVERFLOW_POLICIES = ("count", "error")

#: Loihi's widths: states and payloads with their sign, and the longest synaptic delay.
STATE_BITS = 24
MAX_DELAY = 62
#: Mixed-sign weights have 8 bits, which Loihi spends on the even values up to this.
MAX_WEIGHT = 254


def round_weights(weights: np.ndarray) -> np.ndarray:
    """The nearest values that an 8-bit mixed-sign synapse can hold."""
    return 2 * np.rint(np.clip(weights, -MAX_WEIGHT, MAX_WEIGHT) / 2).astype(np.int64)


class Arithmetic:
    """The operations in which the two precisions differ, and one stage's count of overflows.

    Args:
        precision: ``"fixed"`` or ``"float"``.
        overflow: ``"count"`` saturates a value that leaves its width; ``"error"`` raises.
        owner: The stage, for the error message.
    """

    def __init__(self, precision: str, overflow: str = "count", owner: str = "a stage") -> None:
        self.fixed = check_choice("precision", precision, PRECISIONS) == "fixed"
        self._strict = check_choice("overflow", overflow, OVERFLOW_POLICIES) == "error"
        self._owner = owner
        self.dtype: type = np.int64 if self.fixed else np.float64
        self.overflows = 0

    def zeros(self, *shape: int) -> np.ndarray:
        """A state at rest."""
        return np.zeros(shape, self.dtype)

    def weights(self, weights: np.ndarray) -> np.ndarray:
        """Weights within ±`MAX_WEIGHT`, as the synapses store them."""
        return round_weights(weights) if self.fixed else np.asarray(weights, float)

    def shift(self, values: np.ndarray, bits: int) -> np.ndarray:
        """Divide by 2^bits; integers round down, as a right shift does."""
        if not self.fixed:
            return values * 2.0**-bits
        return values >> bits if bits >= 0 else values << -bits

    def root(self, values: np.ndarray) -> np.ndarray:
        """Square roots; integers round down."""
        return np.array([math.isqrt(v) for v in values.tolist()]) if self.fixed else np.sqrt(values)

    def inverse_root(self, value: float) -> float:
        """2^18 / √value, the scaling of Lava's ``InvSqrt``; 0 for 0."""
        if value <= 0:
            return 0
        return math.isqrt(2**36 // int(value)) if self.fixed else 2**18 / math.sqrt(value)

    def limit(self, values: np.ndarray, what: str, bits: int = STATE_BITS) -> np.ndarray:
        """Saturate integers to a signed width, counting those that did not fit."""
        top = 2 ** (bits - 1) - 1
        if not self.fixed or abs(values).max() <= top:
            return values
        self.overflows += int((abs(values) > top).sum())
        if self._strict:
            raise FixedPointOverflowError(
                f"the {what} of {self._owner} reached {abs(values).max():,}, beyond {bits} bits"
            )
        return values.clip(-top, top)
