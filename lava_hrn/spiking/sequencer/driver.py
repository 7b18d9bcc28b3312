"""What joins the state machine to one kind of resonator."""

from abc import ABC, abstractmethod

import numpy as np

from lava_hrn.spiking.sequencer.control import Control, Timing
from lava_hrn.spiking.sequencer.link import Link
from lava_hrn.spiking.sequencer.logic import Logic
from lava_hrn.spiking.stock.assembly import Assembly


class Driver(ABC):
    """Makes the feeds of a design from the levels of a `Control`, and reads its answers.

    Attributes:
        timing: When the control acts.
        judging: The iterations that a given answer is run for, before it is pinned.
        fields: By name, the sizes of the fields that carry an input.
        large: The largest value of those that need less than 15 bits.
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
        """An input of the network's core, as the `fields`."""

    def decode(self, payloads: np.ndarray) -> np.ndarray:
        """The similarities that the chip has sent."""
        return payloads.astype(np.float32)
