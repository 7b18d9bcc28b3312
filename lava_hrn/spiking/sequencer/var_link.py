"""A link through the voltages of LIF neurons, which the host sets and reads between two runs.

A LIF's spike has no payload, so it tells its voltage by when it fires. A request is split into
digits, each with a neuron that the host sets that many steps below its threshold. To read the
request, all these neurons are charged by one step at a time, while a *ramp* counts the steps. The
ramp's value at a neuron's spike is its digit.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from lava_hrn.spiking.circuit import LIF_UNIT
from lava_hrn.spiking.sequencer.link import Fields, Link, Message
from lava_hrn.spiking.sequencer.logic import Logic, Signal, stack
from lava_hrn.spiking.wiring import Runtime

#: Three such digits hold 15 bits. Smaller ones would be more to write, and larger take longer.
_DIGIT_BITS = 5
_BASE = 2**_DIGIT_BITS
#: The steps in which the ramp passes every digit, of either sign.
_RAMP = 2 * _BASE - 1
#: The steps from the moment that a request is taken up until the ramp starts, and until `ended`.
_LEAD, _READING = 3, _RAMP + 5
#: The threshold of the neurons that hold answers. It exceeds any value, so they never fire.
_FULL = 2**16


class VarLink(Link):
    """Has a Lava Var for each request that the host can load at once, and one for all answers.

    The answers' Var begins with a timer neuron for each request. A timer is charged whenever the
    sequencer is idle, and its spike starts its request. So their first voltages set the order.

    Args:
        logic: Where to build it.
        request: What comes in.
        deadline: The step of an iteration at which a request should have `ended`.
        scenes: The requests in one load.
    """

    steps = _READING

    def __init__(self, logic: Logic, request: Message, deadline: int, scenes: int = 1) -> None:
        self._logic, self.request, self.scenes = logic, request, scenes
        self._turns = logic.circuit.threshold(scenes, 1)
        turns, self._busy = Signal.of(self._turns), logic.register(1)
        self._asking = logic.spike(deadline - _READING - 2, 1 - self._busy)
        self._current = logic.register(scenes)
        logic.write(self._current, turns, turns.sum())
        logic.write(self._busy, 1, turns.sum())

        tokens = logic.chain(turns.sum(), _READING)
        self.begun, self.ended = logic.chain(turns.sum(), 1), tokens[-1]
        counting = logic.all_of(self._current, tokens[_LEAD - 2 :][:_RAMP].sum())
        self._ramp = logic.relay(tokens[_LEAD - 1 :][:_RAMP].mapped([np.arange(1 - _BASE, _BASE)]))
        widths = [math.ceil(large.bit_length() / _DIGIT_BITS) for large in request.large.values()]
        widths = np.repeat(widths, list(request.sizes.values())).tolist()
        # For each digit, the value that it belongs to, and what it is worth there.
        self._values = np.repeat(np.arange(request.size), widths)
        self._worths = _BASE ** np.concatenate([np.arange(width) for width in widths])
        self._digits = Signal({}, np.zeros(len(self._values), np.int64))
        for scene in range(scenes):
            neurons = logic.circuit.store(f"request_{scene}", len(self._digits), _RAMP + 1)
            logic.drive(neurons, counting[scene])
            self._digits += Signal.of(neurons)

    def passing(self, name: str) -> Signal:
        joining = sparse.csr_matrix((self._worths, (self._values, np.arange(len(self._values)))))
        weighted = self._digits.mapped(joining[self.request.spans[name]])
        return self._logic.times(weighted, self._ramp)

    def held(self, name: str) -> Signal:
        """The level changes in a single step, since a spike-timing network never pauses."""
        logic, level = self._logic, self._logic.register(self.request.sizes[name])
        logic.write(level, logic.total(self.passing(name), self.begun), self.ended)
        return level

    def send(self, fields: Mapping[str, Signal], spike: Signal) -> None:
        logic, self.answer = self._logic, Message({n: len(level) for n, level in fields.items()})
        gates = logic.all_of(self._current, spike)[np.repeat(range(self.scenes), self.answer.size)]
        values = logic.times(stack(list(fields.values())), gates)
        neurons = logic.circuit.store("answers", self.scenes + len(values), _FULL)
        logic.drive(neurons, stack([self._asking.spread(self.scenes), values]))
        logic.drive(self._turns, Signal.of(neurons)[: self.scenes])
        logic.write(self._busy, 0, spike)

    def load(self, runtime: Runtime, requests: Sequence[Fields]) -> None:
        for scene, fields in enumerate(requests):
            values = self.request.pack(fields)[self._values]
            digits = np.sign(values) * (abs(values) // self._worths % _BASE)
            runtime.write(f"request_{scene}", LIF_UNIT * (_RAMP + 1 - _BASE - digits))
        voltages = np.zeros(self.scenes * (1 + self.answer.size), np.int64)
        voltages[: len(requests)] = LIF_UNIT * (_FULL - 1 - np.arange(len(requests)))
        runtime.write("answers", voltages)

    def collect(
        self, runtime: Runtime, count: int, usual: int, most: int
    ) -> list[dict[str, np.ndarray]]:
        """The host lets the `usual` steps pass for each answer that is missing, and then looks."""
        missing, end = count, runtime.time + count * most
        while runtime.time < end:
            runtime.run(missing * usual, {})
            rows = (runtime.read("answers")[self.scenes :] // LIF_UNIT).reshape(self.scenes, -1)
            if not (missing := count - int(rows.any(axis=1).sum())):  # an answer counts its runs
                return [self.answer.unpack(row) for row in rows[:count]]
        return []
