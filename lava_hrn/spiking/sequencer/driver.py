"""What joins the state machine to one kind of resonator."""

from abc import ABC, abstractmethod

import numpy as np

from lava_hrn.spiking.sequencer.control import Control, Timing
from lava_hrn.spiking.sequencer.link import Link
from lava_hrn.spiking.sequencer.logic import Logic
from lava_hrn.spiking.stock.assembly import Assembly


class Driver(ABC):
    """Turns the state of a `Control` into the inputs that a host would send to a `Design`, and
    writes the design's similarities, winners and confidence into the control's registers.

    Attributes:
        timing: When the control acts.
        judging: To judge a given answer, the network runs for this many iterations before pinning.
        fields: The size of each field of a request that carries the input vector, by name.
        large: The largest value of each such field, if it needs fewer than 15 bits.
    """

    timing: Timing
    judging: int
    fields: dict[str, int]
    large: dict[str, int]

    @abstractmethod
    def connect(self, logic: Logic, assembly: Assembly, link: Link, control: Control) -> None:
        """Add the neurons."""

    @abstractmethod
    def encode(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        """An input vector as the values of the `fields`."""

    def decode(self, payloads: np.ndarray) -> np.ndarray:
        """The similarities that the chip has sent."""
        return payloads.astype(np.float32)
