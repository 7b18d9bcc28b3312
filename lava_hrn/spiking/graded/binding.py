"""Complex binding in graded spikes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.spiking.circuit import Circuit, Neurons
from lava_hrn.spiking.stage import Port, Signals, Stage

Shape = tuple[int, ...]

#: Lava's ``ProdNeuron`` multiplies in this many bits.
PRODUCT_BITS = 32


@dataclass(frozen=True)
class Operand:
    """A vector to multiply by.

    Attributes:
        shape: Its array shape, which broadcasts against the others.
        conjugate: Unbind it, rather than bind it.
        shift: Each real product with it is shifted right by this many bits.
    """

    shape: Shape
    conjugate: bool = False
    shift: int = 14

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_shape("shape", self.shape))
        check_choice("conjugate", self.conjugate, (True, False))
        check_int("shift", self.shift, 0, PRODUCT_BITS - 1)


def as_shape(name: str, given: Any) -> Shape:
    """Whole sides from 1 on. A number is the shape of a vector."""
    sides = given if isinstance(given, tuple | list) and given else [given]
    return tuple(check_int(name, side) for side in sides)


def partial_shapes(first: Shape, operands: Sequence[Shape], result: Shape) -> list[Shape]:
    """The shape after each product: an axis is summed as soon as nothing later needs it."""
    shapes = []
    for index, operand in enumerate(operands):
        needed = np.broadcast_shapes(result, *operands[index + 1 :])
        first = tuple(map(min, np.broadcast_shapes(first, operand), needed))
        shapes.append(first)
    return shapes


class GradedBindingStage(Stage):
    """The arithmetic of `lava_hrn.processes.GradedBinding`.

    Attributes:
        reading: By port, the steps from the trigger until the stock circuit reads it. Inputs that
            are `held` are read when the wave reaches them; others at once, and then delayed.
    """

    def __init__(
        self,
        shape: Shape | int,
        operands: Sequence[Operand | Shape | int],
        result_shape: Shape | int | None = None,
        triggered: bool = False,
        held: bool = False,
    ) -> None:
        if not isinstance(operands, Sequence) or not operands:
            raise ValidationError("operands", "must be a list of shapes or of Operand objects")
        given = [
            o if isinstance(o, Operand) else Operand(as_shape("operands", o)) for o in operands
        ]
        shape, shapes = as_shape("shape", shape), [operand.shape for operand in given]
        result_shape = None if result_shape is None else as_shape("result_shape", result_shape)
        try:
            full = np.broadcast_shapes(shape, *shapes)
            result_shape = result_shape or full
            fits = np.broadcast_shapes(full, result_shape) == full
        except ValueError:
            fits = False
        if not fits or result_shape is None or len({*map(len, (shape, result_shape, *shapes))}) > 1:
            raise ValidationError("operands", f"of shapes {shapes} do not broadcast with {shape}")
        self.triggered = check_choice("triggered", triggered, (True, False))
        after = partial_shapes(shape, shapes, result_shape)
        self._products = {
            f"s_in_{index}": _Product(before, operand, result)
            for index, (before, operand, result) in enumerate(
                zip([shape, *after], given, after, strict=False)
            )
        }
        self.inputs = {"s_in": _port(shape), "s_trigger_in": Port(1)}
        self.inputs |= dict(zip(self._products, map(_port, shapes), strict=True))
        self.outputs = {"s_out": _port(result_shape)}
        depths = {"s_in": 0} | {port: depth for depth, port in enumerate(self._products)}
        self._waits = {port: depth + triggered for port, depth in depths.items()} | {"s_in_0": 0}
        self.reading = {port: wait * held for port, wait in self._waits.items()}

    def step(self, time: int, signals: Signals) -> Signals:
        if self.triggered and "s_trigger_in" not in signals:
            return {}
        if not signals.keys() >= {"s_in", *self._products}:
            return {}
        arithmetic, values = self.arithmetic, signals["s_in"]
        for port, product in self._products.items():
            terms = (product.left @ values) * (product.right @ signals[port])
            terms = arithmetic.shift(
                arithmetic.limit(terms, "product", PRODUCT_BITS), product.shift
            )
            values = arithmetic.limit(product.collect @ terms, "payload")
        return {"s_out": values}

    def circuit(self) -> Circuit:
        """Four product neurons for each complex product; the next synapses add them up."""
        circuit = Circuit(latency=len(self._products) + 1 + self.triggered)
        source: Neurons | str = "s_in"
        collect = sparse.identity(self.inputs["s_in"].size, int)
        delays = {port: wait - self.reading[port] for port, wait in self._waits.items()}
        for port, product in self._products.items():
            operand: Neurons | str = port
            if self.triggered and port == "s_in_0":
                operand = circuit.product(self.inputs[port].size)
                circuit.connect(port, operand, port="a_in1")
                circuit.broadcast("s_trigger_in", operand, port="a_in2")
            terms = circuit.product(product.left.shape[0], product.shift)
            lag = delays["s_in"] if source == "s_in" else 0
            circuit.connect(source, terms, product.left @ collect, port="a_in1", delay=lag)
            circuit.connect(operand, terms, product.right, port="a_in2", delay=delays[port])
            source, collect = terms, product.collect
        circuit.outputs["s_out"] = circuit.relay(collect.shape[0])
        circuit.connect(source, circuit.outputs["s_out"], collect)
        return circuit


class _Product:
    """One complex product as four real ones: collect @ ((left @ a) * (right @ b) >> shift).

    Each part is a difference of two terms, so the errors of rounding down cancel on average:
    re = a.re·b.re - a.im·b.im and im = a.re·b.im - (-a.im)·b.re.
    """

    def __init__(self, shape: Shape, operand: Operand, result: Shape) -> None:
        self.shift = operand.shift
        full, sign = np.broadcast_shapes(shape, operand.shape), -1 if operand.conjugate else 1
        self.left = _spread(shape, full, [[1, 0], [0, 1], [1, 0], [0, -1]])
        self.right = _spread(operand.shape, full, [[1, 0], [0, sign], [0, sign], [1, 0]])
        self.collect = _spread(result, full, [[1, 0], [-1, 0], [0, 1], [0, -1]]).T.tocsr()


def _spread(shape: Shape, full: Shape, pattern: list[list[int]]) -> sparse.csr_matrix:
    """The matrix that broadcasts from `shape` to `full`, with `pattern` for each element."""
    sources = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), full).ravel()
    block = sparse.csr_matrix(pattern, dtype=np.int64)  # it has one entry in each row
    weights, columns = np.tile(block.data, len(sources)), 2 * sources[:, None] + block.indices
    size = len(weights), 2 * math.prod(shape)
    return sparse.csr_matrix((weights, columns.ravel(), np.arange(size[0] + 1)), size)


def _port(shape: Shape) -> Port:
    return Port(2 * math.prod(shape), graded=True)
