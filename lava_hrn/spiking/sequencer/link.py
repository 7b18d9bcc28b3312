"""How requests reach the sequencer, and how its answers come back to the host."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn.spiking.sequencer.logic import Signal
from lava_hrn.spiking.wiring import Runtime

Fields = Mapping[str, ArrayLike]


class Message:
    """The layout of named fields of integers in one vector.

    It takes each field's size and, for those that need fewer than 15 bits, the largest value.
    """

    def __init__(self, sizes: Mapping[str, int], large: Mapping[str, int] | None = None) -> None:
        self.large = {name: (large or {}).get(name, 2**15 - 1) for name in sizes}
        ends = np.cumsum(list(sizes.values())).tolist()
        self.sizes, self.size = dict(sizes), int(ends[-1])
        self.spans = {n: slice(end - sizes[n], end) for n, end in zip(sizes, ends, strict=True)}

    def pack(self, fields: Fields) -> np.ndarray:
        """The fields as one vector."""
        values = np.zeros(self.size, np.int64)
        for name, span in self.spans.items():
            values[span] = fields[name]
        return values

    def unpack(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The fields in such a vector."""
        return {name: values[span] for name, span in self.spans.items()}


class Link(ABC):
    """The neurons at the edge of the chip, and what the host does to them.

    Attributes:
        request, answer: The layouts of the two messages. The second is known after `send`.
        begun, ended: Spikes, before the first value of a request passes and after the last.
        lanes: The values that enter in each step through the circuit's port; 0 if it has none.
        scenes: The most requests that one `load` takes.
        steps: About how many time steps it takes to read a request and give the answer.
    """

    request: Message
    answer: Message
    begun: Signal
    ended: Signal
    lanes: int = 0
    scenes: int = 1
    steps: int

    @abstractmethod
    def passing(self, name: str) -> Signal:
        """A field of the request as it arrives: payloads between `begun` and `ended`, whose sum
        over time is its values.
        """

    @abstractmethod
    def held(self, name: str) -> Signal:
        """A field of the request as a steady level, until the next request."""

    @abstractmethod
    def send(self, fields: Mapping[str, Signal], spike: Signal) -> None:
        """Give some levels to the host, as they are in the step after `spike`."""

    @abstractmethod
    def load(self, runtime: Runtime, requests: Sequence[Fields]) -> None:
        """Send requests, while the sequencer is idle."""

    @abstractmethod
    def collect(
        self, runtime: Runtime, count: int, usual: int, most: int
    ) -> list[dict[str, np.ndarray]]:
        """Run until `count` answers have come. An answer usually takes `usual` steps. If `most`
        steps for each have passed, give up and return an empty list.
        """
