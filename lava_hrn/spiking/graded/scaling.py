"""Choosing the shifts of a binding from the codebooks.

Every signal carries a bound on its L2 norm, which bounds each of its payloads too. A product with
an estimate raises the bound by at most that estimate's largest element or, where it is summed
along the estimate, by its norm (Cauchy-Schwarz).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lava_hrn.spiking.graded.binding import Operand, Shape, partial_shapes
from lava_hrn.spiking.graded.code import UNIT
from lava_hrn.spiking.wiring import Terminal
from lava_hrn.vsa.codebooks import Codebook

#: A partial product may reach this: times an element of a normalised vector it is within 32 bits.
_PARTIAL_BOUND = 2.0**16


@dataclass(frozen=True)
class Held:
    """A vector of norm `UNIT` that is on some terminals at every step, as their sum.

    Attributes:
        peak: The largest element to expect.
    """

    sources: tuple[Terminal, ...]
    shape: Shape
    peak: float = UNIT


def expected_peak(codebook: Codebook) -> float:
    """The largest element of a normalised codeword, or of their normalised mean."""
    words = codebook.dense(codebook.shape)
    words = np.vstack([words, words.mean(axis=0)])
    return UNIT * float((abs(words).max(axis=1) / (np.linalg.norm(words, axis=1) + 1e-20)).max())


def plan_product(
    first: Shape,
    others: Sequence[Held],
    result: Shape,
    conjugate: bool,
    result_bound: float,
    last: Held | None = None,
) -> tuple[list[Held], list[Operand], float]:
    """The order of the operands, their shifts, and the bound that the result then keeps.

    The operand `last` comes last, even if that takes more products.
    """
    others, ordered, shape = list(others), [], first
    while others:  # first whichever leaves the fewest elements

        def left_after(held: Held, shape: Shape = shape) -> Shape:
            rest = [other.shape for other in others if other is not held]
            return partial_shapes(shape, [held.shape, *rest], result)[0]

        ordered.append(min(others, key=lambda held: (held is last, math.prod(left_after(held)))))
        shape = left_after(ordered[-1])
        others.remove(ordered[-1])

    operands, bound = [], UNIT
    shapes = partial_shapes(first, [held.shape for held in ordered], result)
    for held, before, after in zip(ordered, [first, *shapes], shapes, strict=False):
        summed = np.array(np.broadcast_shapes(before, held.shape)) // after
        along = np.array(held.shape) > 1
        spreads = (np.array(held.shape) > before).any()
        bound *= UNIT if spreads or (summed[along] > 1).any() else held.peak
        bound *= math.sqrt(summed[~along].prod())
        target = result_bound if held is ordered[-1] else _PARTIAL_BOUND
        shift = max(math.ceil(math.log2(bound / target)), 0)
        operands.append(Operand(held.shape, conjugate, shift))
        bound /= 2**shift
    return ordered, operands, bound
