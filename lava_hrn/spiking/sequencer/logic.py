"""Clocked logic in stock neurons.

A *level* is a value that neurons send in every step. Logic on levels needs no care for timing: its
result is right once it has had some steps to settle. A *tick* is a spike that comes once in each
iteration. It copies levels into registers, or lets them through as a single spike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_hrn.spiking.circuit import Circuit, Neurons

#: The largest constant that a LIF's bias can take off its input.
_MOST_BIAS = 4000
_DIGIT_BITS = 7


@dataclass(frozen=True, eq=False)
class Signal:
    """A vector of whole numbers: a weighted sum of some populations' outputs, and a constant.

    Sums, constant factors and indexing cost no neurons, as they become the weights of the next
    synapses. A signal of one element is broadcast.

    Attributes:
        depth: The time steps by which it lags the registers that it depends on.
    """

    terms: dict[Neurons, sparse.csr_matrix]
    constant: np.ndarray
    depth: int = 0

    __array_ufunc__ = None  # so that an array on the left hands over to the methods below

    @staticmethod
    def of(neurons: Neurons, depth: int = 0) -> Signal:
        """What a population sends."""
        identity = sparse.identity(neurons.size, np.int64, "csr")
        return Signal({neurons: identity}, np.zeros(neurons.size, np.int64), depth)

    @property
    def neurons(self) -> Neurons:
        """The one population behind it. The signal must be that population's plain output."""
        [neurons] = self.terms
        return neurons

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Signal | ArrayLike) -> Signal:
        if not isinstance(other, Signal):
            other = Signal({}, np.atleast_1d(other).astype(np.int64))
        first, second = (signal.spread(max(len(self), len(other))) for signal in (self, other))
        terms = dict(first.terms)
        for neurons, matrix in second.terms.items():
            terms[neurons] = terms[neurons] + matrix if neurons in terms else matrix
        return Signal(terms, first.constant + second.constant, max(first.depth, second.depth))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Signal:
        return self + -1 * other

    def __rsub__(self, other: ArrayLike) -> Signal:
        return -1 * self + other

    def __rmul__(self, factor: int) -> Signal:
        return self.mapped(sparse.identity(len(self), np.int64, "csr") * factor)

    def __getitem__(self, which: int | slice | np.ndarray) -> Signal:
        rows = np.atleast_1d(np.arange(len(self))[which])
        return self.mapped(sparse.identity(len(self), np.int64, "csr")[rows])

    def mapped(self, matrix: ArrayLike | sparse.spmatrix) -> Signal:
        """``matrix @ self``."""
        weights = sparse.csr_matrix(matrix, dtype=np.int64)
        terms = {neurons: weights @ own for neurons, own in self.terms.items()}
        return Signal(terms, weights @ self.constant, self.depth)

    def sum(self) -> Signal:
        """The sum of its elements."""
        return self.mapped(np.ones((1, len(self))))

    def spread(self, size: int) -> Signal:
        """The signal, repeated until it has `size` elements."""
        return self if size == len(self) else self[np.arange(size) % len(self)]


def stack(signals: Sequence[Signal]) -> Signal:
    """Several signals joined end to end."""
    size, first = sum(map(len, signals)), 0
    total = Signal({}, np.zeros(size, np.int64))
    for signal in signals:
        total += signal.mapped(sparse.eye(size, len(signal), -first))
        first += len(signal)
    return total


class Logic:
    """Adds neurons to a circuit whose iterations are `period` steps long.

    Attributes:
        deepest: The largest `Signal.depth` that a tick has read. Ticks must leave that much time.
    """

    def __init__(self, circuit: Circuit, period: int) -> None:
        self.circuit, self.period, self.deepest = circuit, period, 0
        self._one = circuit.threshold(1, 0)
        self._ticks: dict[int, Signal] = {}

    def tick(self, time: int) -> Signal:
        """A spike at this step of each iteration."""
        if (time := time % self.period) not in self._ticks:
            self._ticks[time] = Signal.of(self.circuit.clock(self.period, time))
        return self._ticks[time]

    def at_least(self, signal: Signal, bound: ArrayLike) -> Signal:
        """1 where the signal reaches `bound`, and otherwise 0."""
        signal = signal - np.asarray(bound)
        biased = np.clip(signal.constant, -_MOST_BIAS, _MOST_BIAS)
        neurons = self.circuit.threshold(len(signal), -biased)
        self.drive(neurons, signal - biased)
        return Signal.of(neurons, signal.depth + 1)

    def all_of(self, *flags: Signal) -> Signal:
        """Logical AND: 1 where all of the flags are 1."""
        return self.at_least(sum(flags[1:], flags[0]), len(flags))

    def times(self, first: Signal, second: Signal, shift: int = 0) -> Signal:
        """``(first * second) >> shift``."""
        neurons = self.circuit.product(max(len(first), len(second)), shift)
        self.drive(neurons, first, "a_in1")
        self.drive(neurons, second, "a_in2")
        return Signal.of(neurons, max(first.depth, second.depth) + 1)

    def relay(self, signal: Signal) -> Signal:
        """The same, one step later, from neurons of its own."""
        neurons = self.circuit.relay(len(signal))
        self.drive(neurons, signal)
        return Signal.of(neurons, signal.depth + 1)

    def first_largest(self, signal: Signal) -> Signal:
        """1 at the first of the largest elements. Their differences must fit 16 bits."""
        return Signal.of(self.circuit.winner(self.relay(signal).neurons), signal.depth + 3)

    def look_up(self, index: Signal, table: ArrayLike) -> Signal:
        """The row of a table; beyond its end, the last."""
        rows = np.reshape(table, (len(np.asarray(table)), -1)).astype(np.int64)
        if (rows == rows[0]).all():
            return Signal({}, rows[0])
        reached = self.at_least(index, np.arange(1, len(rows)))
        return reached.mapped(np.diff(rows, axis=0).T) + rows[0]

    def spike(self, time: int, when: Signal) -> Signal:
        """A spike at this step, where the level `when` is 1."""
        return self._sampled(self.all_of(self.tick(time - 1), when))

    def payload(self, time: int, value: Signal) -> Signal:
        """The level `value` at this step, and silence at all others."""
        return self._sampled(self.times(value, self.tick(time - 1)))

    def chain(self, spike: Signal, count: int) -> Signal:
        """Neurons that fire one after another, from the step after `spike`."""
        neurons = self.circuit.threshold(count, 1)
        following = Signal.of(neurons).mapped(sparse.eye(count, k=-1))
        self.drive(neurons, following + spike.mapped(np.eye(count, 1)))
        return Signal.of(neurons)

    def after(self, spike: Signal, steps: int) -> Signal:
        """The same spike, so many steps later."""
        if steps > 1:
            spike = self.chain(spike, steps - 1)[-1]
        return self.chain(spike, 1) if steps else spike

    def register(self, size: int) -> Signal:
        """Neurons that feed themselves, and so hold a value. They start at 0; see `write`."""
        neurons = self.circuit.relay(size)
        self.circuit.connect(neurons, neurons)
        return Signal.of(neurons)

    def write(self, register: Signal, value: Signal | int, spike: Signal) -> None:
        """At each `spike`, copy `value` into a register or a slice of one. That takes two steps."""
        change = self._sampled(self.times(value - register, spike))
        self.drive(register.neurons, change.mapped(register.terms[register.neurons].T))

    def total(self, signal: Signal, clearing: Signal) -> Signal:
        """The sum of a signal over the steps since the spike `clearing`."""
        neurons = self.circuit.product(len(signal))
        self.drive(neurons, signal + Signal.of(neurons), "a_in1")
        self.drive(neurons, 1 - clearing, "a_in2")
        return Signal.of(neurons)

    def drive(self, target: Neurons, signal: Signal, port: str = "a_in") -> None:
        """Add a signal to a port. A weight beyond 7 bits takes a second synapse."""
        signal = signal.spread(target.size)
        terms = [*signal.terms.items()]
        if signal.constant.any():
            terms.append((self._one, sparse.csr_matrix(signal.constant[:, None])))
        for source, matrix in terms:
            if (abs(matrix.data) < 2**_DIGIT_BITS).all():
                self.circuit.connect(source, target, matrix, port=port)
                continue
            low = matrix.copy()
            low.data = np.fmod(low.data, 2**_DIGIT_BITS)
            self.circuit.connect(source, target, low, port=port)
            high = (matrix - low) / 2**_DIGIT_BITS
            for part in (high.maximum(0), high.minimum(0)):
                self.circuit.connect(source, target, part, port=port, shift=-_DIGIT_BITS)

    def _sampled(self, signal: Signal) -> Signal:
        self.deepest = max(self.deepest, signal.depth)
        return Signal(signal.terms, signal.constant)
