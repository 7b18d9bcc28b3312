"""A stage: one population's time-step arithmetic, shared by Lava and the direct runtime."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lava_hrn.errors import ValidationError
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.circuit import Circuit

#: What is on each port in one time step. A silent port is left out.
Signals = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Port:
    """`size` neurons' worth of binary spikes or, if `graded`, of spikes with a payload."""

    size: int
    graded: bool = False

    def __str__(self) -> str:
        return f"{self.size} {'graded' if self.graded else 'binary'} spikes"

    def check_wire(self, target: "Port", wire: str) -> None:
        """Refuse to drive a port of another size or kind."""
        if self != target:
            raise ValidationError(wire, f"would send {self} to a port for {target}")


class Stage(ABC):
    """Parameters are set when it is made, and state when it is started.

    What `step` returns at time t is on the output ports at time t + 1. Every stage therefore has
    something to send before it receives, and no loop of stages can deadlock.

    Attributes:
        inputs, outputs: The ports, by name.
        variables: The names of the state arrays that a Process shows as Vars.
    """

    inputs: dict[str, Port]
    outputs: dict[str, Port]
    variables: ClassVar[tuple[str, ...]] = ()

    def check_fixed(self) -> None:  # noqa: B027
        """Refuse parameters that are beyond Loihi's widths."""

    def start(self, arithmetic: Arithmetic) -> None:
        """Set the state for time 0."""
        if arithmetic.fixed:
            self.check_fixed()
        self.arithmetic = arithmetic

    def first_output(self) -> Signals:
        """What is on the output ports at time 0."""
        return {}

    @abstractmethod
    def step(self, time: int, signals: Signals) -> Signals:
        """Advance by one time step. Arrays that are received or sent are never changed."""

    def circuit(self) -> Circuit | None:
        """The same stage in stock Lava Processes; None if it runs on the host."""
        return None
