"""A link through one input and one output port, for Lava's adapters and other simulators.

A message is cut into rows, and one row crosses in each time step. Each place in a row is a *lane*.
Lane 0 marks the message: it is 1 in the step before a request's first row, and in each row of an
answer. Both ports are silent while the network works.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from lava_hrn.spiking.sequencer.link import Fields, Link, Message
from lava_hrn.spiking.sequencer.logic import Logic, Signal, stack
from lava_hrn.spiking.wiring import Runtime

#: The values that cross in one step, lane 0 included. Fewer would make loading take longer.
LANES_IN, LANES_OUT = 33, 9


class PortLink(Link):
    """Sorts the lanes of the port ``"s_in"`` into fields, and puts answers on ``"s_out"``.

    Args:
        logic: Where to build it.
        request: What comes in.
        deadline: The step of an iteration at which a request should have `ended`.

    Attributes:
        request_step: The step of an iteration in which a request begins.
    """

    lanes = LANES_IN

    def __init__(self, logic: Logic, request: Message, deadline: int) -> None:
        self._logic, self.request = logic, request
        self.steps = self._rows = math.ceil(request.size / (LANES_IN - 1))
        self.request_step = (deadline - self._rows - 1) % logic.period
        lanes = logic.circuit.relay(LANES_IN)
        logic.circuit.connect("s_in", lanes)
        self._lanes = Signal.of(lanes)
        self._tokens = logic.chain(self._lanes[0], self._rows)  # neuron i fires as row i passes
        self.begun, self.ended = logic.at_least(self._lanes[0], 1), self._tokens[-1]

    def passing(self, name: str) -> Signal:
        places = np.arange(self.request.size)[self.request.spans[name]]
        rows, columns = np.divmod(places, LANES_IN - 1)
        return self._logic.times(self._lanes[columns + 1], self._tokens[rows])

    def held(self, name: str) -> Signal:
        return self._logic.total(self.passing(name), self._lanes[0])

    def send(self, fields: Mapping[str, Signal], spike: Signal) -> None:
        logic, self.answer = self._logic, Message({n: len(level) for n, level in fields.items()})
        rows, columns = np.divmod(np.arange(self.answer.size), LANES_OUT - 1)
        tokens = logic.chain(spike, int(rows[-1]) + 1)
        values = logic.times(stack(list(fields.values())), tokens[rows])
        gather = sparse.identity(LANES_OUT, int, "csr")[columns + 1].T
        marks = logic.relay(tokens.sum()).mapped(np.eye(LANES_OUT, 1))
        logic.circuit.outputs["s_out"] = logic.relay(values.mapped(gather) + marks).neurons
        self.steps += len(tokens)

    def load(self, runtime: Runtime, requests: Sequence[Fields]) -> None:
        [fields], waiting = requests, (self.request_step - runtime.time) % self._logic.period
        feed = np.zeros((waiting + 1 + self._rows, LANES_IN), np.int64)
        feed[waiting, 0] = 1
        feed[waiting + 1 :, 1:].flat[: self.request.size] = self.request.pack(fields)
        runtime.run(len(feed), {"s_in": feed})

    def collect(
        self, runtime: Runtime, count: int, usual: int, most: int
    ) -> list[dict[str, np.ndarray]]:
        """The host sees every step, so it stops within an iteration of the answer."""
        silence, heard = np.zeros((self._logic.period, LANES_IN), np.int64), np.zeros(0, np.int64)
        for _ in range(0, most, len(silence)):
            records = runtime.run(len(silence), {"s_in": silence})["s_out"]
            heard = np.append(heard, records[records[:, 0] != 0, 1:])
            if len(heard) >= self.answer.size:
                return [self.answer.unpack(heard)]
        return []
