"""Unbinding all other estimates from the input, in the cheapest order.

An estimate that is constant along an axis of the space is stored with length 1 there, and a module
needs its input only summed over such axes. Unbinding is therefore a tensor contraction. It is
planned once, and partial results are kept until one of their operands changes.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

Shape = tuple[int, ...]
Operands = frozenset[str]

#: The name of the input among the operands.
INPUT = ""


@dataclass(frozen=True)
class _Product:
    """Multiply two partial results and sum over the axes that nothing else needs.

    Attributes:
        side: See `_vector_side`.
    """

    left: Operands
    right: Operands
    summed: tuple[int, ...]
    side: str
    shape: Shape

    @cached_property
    def operands(self) -> Operands:
        return self.left | self.right


class UnbindingPlan:
    """The order of products that gives each module its input.

    Args:
        input_shape: The shape of one input vector.
        shapes: The shape of one estimate, by module.
    """

    def __init__(self, input_shape: Shape, shapes: Mapping[str, Shape]) -> None:
        self._shapes = {INPUT: input_shape, **shapes}
        self._products = {target: self._plan(target) for target in shapes}
        self._others = {target: frozenset(self._shapes) - {target} for target in shapes}

    def unbind(self, target: str, known: dict[Operands, np.ndarray]) -> np.ndarray:
        """The input of `target`, of its shape.

        `known` holds the input and the conjugate of each estimate under their names, and gains
        the partial results.
        """
        for product in self._products[target]:
            if (operands := product.operands) not in known:
                known[operands] = _contract(known[product.left], known[product.right], product)
        unbound = known[self._others[target]]
        if unbound.shape[1:] == self._shapes[target]:
            return unbound
        spare = [
            i + 1 for i, side in enumerate(self._shapes[target]) if side < unbound.shape[i + 1]
        ]
        return unbound.sum(tuple(spare), keepdims=True) if spare else unbound

    def _plan(self, target: str) -> list[_Product]:
        """Greedily take the product that shrinks the remaining work most."""
        left = {frozenset([name]): shape for name, shape in self._shapes.items() if name != target}
        products = []
        while len(left) > 1:
            best = min(
                (self._product(a, b, left) for a, b in itertools.combinations(left, 2)),
                key=lambda p: (
                    math.prod(p.shape) - math.prod(left[p.left]) - math.prod(left[p.right])
                ),
            )
            del left[best.left], left[best.right]
            left[best.left | best.right] = best.shape
            products.append(best)
        return products

    def _product(self, a: Operands, b: Operands, shapes: Mapping[Operands, Shape]) -> _Product:
        rest = [shape for name, shape in self._shapes.items() if name not in a | b]
        needed, full = np.broadcast_shapes(*rest), np.broadcast_shapes(shapes[a], shapes[b])
        summed = tuple(axis for axis, side in enumerate(full) if side > needed[axis])
        if math.prod(shapes[a]) < math.prod(shapes[b]):
            a, b = b, a
        side = _vector_side(shapes[a], shapes[b], summed)
        return _Product(a, b, summed, side, tuple(map(min, full, needed)))


@lru_cache(maxsize=64)
def plan_for(input_shape: Shape, shapes: tuple[tuple[str, Shape], ...]) -> UnbindingPlan:
    """An `UnbindingPlan`. To make one takes longer than to solve a small problem."""
    return UnbindingPlan(input_shape, dict(shapes))


def remember(known: dict[Operands, np.ndarray], name: str, value: np.ndarray) -> None:
    """Replace one operand, and forget the partial results that used it."""
    for operands in [operands for operands in known if name in operands]:
        del known[operands]
    known[frozenset([name])] = value


def _vector_side(large: Shape, small: Shape, summed: tuple[int, ...]) -> str:
    """``"left"`` or ``"right"`` if the product is of a vector and a matrix, which BLAS does in one
    pass; otherwise nothing.
    """
    length = math.prod(small)
    if not summed or any(large[axis] != small[axis] for axis in summed):
        return ""
    if length != math.prod(small[axis] for axis in summed):
        return ""
    if math.prod(large[: summed[-1] + 1]) == length:
        return "left"
    return "right" if math.prod(large[summed[0] :]) == length else ""


def _contract(large: np.ndarray, small: np.ndarray, product: _Product) -> np.ndarray:
    if not product.summed:
        return large * small
    length = small.size // len(small)
    if product.side == "left":
        result = small.reshape(-1, 1, length) @ large.reshape(len(large), length, -1)
    elif product.side == "right":
        result = large.reshape(len(large), -1, length) @ small.reshape(-1, length, 1)
    else:
        result = (large * small).sum(tuple(axis + 1 for axis in product.summed))
    return result.reshape(-1, *product.shape)
