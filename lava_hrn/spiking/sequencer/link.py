"""The two narrow ports between the host and the chip, and the messages that cross them.

A message is cut into rows, one a step. Lane 0 is 1 in the step before the first row coming in,
and in each row going out. Both ports are silent while the network works.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_hrn.spiking.sequencer.logic import Logic, Signal, stack

#: The values that cross in one step, lane 0 included. Fewer would make loading take longer.
LANES_IN, LANES_OUT = 33, 9


class Message:
    """Named fields of whole numbers, in rows for a port of so many `lanes`."""

    def __init__(self, sizes: Mapping[str, int], lanes: int) -> None:
        self.sizes, self.lanes, self._width = dict(sizes), lanes, lanes - 1
        ends = np.cumsum(list(sizes.values())).tolist()
        self._spans = {n: slice(end - sizes[n], end) for n, end in zip(sizes, ends, strict=True)}
        self.size: int = ends[-1]
        self.rows = -(-self.size // self._width)

    def places(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The row and the lane of each value of a field."""
        rows, columns = np.divmod(np.arange(self.size)[self._spans[name]], self._width)
        return rows, columns + 1

    def pack(self, fields: Mapping[str, ArrayLike]) -> np.ndarray:
        """``(rows + 1, lanes)``: what the host sends."""
        table = np.zeros((self.rows + 1, self.lanes), np.int64)
        table[0, 0] = 1
        for name in self._spans:
            table[1:][self.places(name)] = fields[name]
        return table

    def unpack(self, table: np.ndarray) -> dict[str, np.ndarray]:
        """The fields in ``(rows, lanes)`` that the host has received."""
        return {name: table[self.places(name)] for name in self._spans}


class Receiver:
    """Sorts the lanes of the port ``"s_in"`` into fields. A token runs along with the rows.

    Attributes:
        begun: A spike with the first row.
        ended: A spike with the last row.
    """

    def __init__(self, logic: Logic, message: Message) -> None:
        self._logic, self._message = logic, message
        lanes = logic.circuit.relay(message.lanes)
        logic.circuit.connect("s_in", lanes)
        self._lanes = Signal.of(lanes)
        self.begun = logic.at_least(self._lanes[0], 1)
        self._tokens = _tokens(logic, self._lanes[0], message.rows)
        self.ended = self._tokens[-1]

    def passing(self, name: str) -> Signal:
        """Each value of a field for the one step after it has come."""
        rows, lanes = self._message.places(name)
        return self._logic.times(self._lanes[lanes], self._tokens[rows])

    def held(self, name: str) -> Signal:
        """A field as a level, until the next message begins."""
        return self._logic.total(self.passing(name), self._lanes[0])


def send(logic: Logic, fields: Mapping[str, Signal], spike: Signal) -> Message:
    """After `spike`, put some levels on the port ``"s_out"``."""
    message = Message({name: len(signal) for name, signal in fields.items()}, LANES_OUT)
    rows, lanes = map(np.concatenate, zip(*map(message.places, fields), strict=True))
    tokens = _tokens(logic, spike, message.rows)
    values = logic.times(stack(list(fields.values())), tokens[rows])
    gather = sparse.identity(LANES_OUT, int, "csr")[lanes].T
    marks = logic.relay(tokens.sum()).mapped(np.eye(LANES_OUT, 1))
    logic.circuit.outputs["s_out"] = logic.relay(values.mapped(gather) + marks).neurons
    return message


def _tokens(logic: Logic, spike: Signal, count: int) -> Signal:
    """Neurons that fire one after another, from the step after `spike`."""
    chain = logic.circuit.threshold(count, 1)
    following = Signal.of(chain).mapped(sparse.eye(count, k=-1))
    logic.drive(chain, following + spike.mapped(np.eye(count, 1)))
    return Signal.of(chain)
