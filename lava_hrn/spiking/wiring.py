"""Stages and the wires between them: what both runtimes are built from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lava_hrn.errors import ValidationError
from lava_hrn.spiking.stage import Port, Stage

#: The stage name of whatever drives the network and records from it.
HOST = "host"


class Terminal(NamedTuple):
    """A port of a named stage."""

    stage: str
    port: str = "s_out"

    def __str__(self) -> str:
        return f"{self.stage}.{self.port}"


@dataclass
class Wiring:
    """A graph of stages. Signals that meet at one port add up.

    Attributes:
        stages: By name.
        wires: From an output or a feed, to an input or a probe.
        feeds: What the host sends, by name.
        probes: What the host records, by name.
        timetable: For some outputs and feeds, the steps of an iteration in which they can
            matter, as a mask. A runtime may leave them out in all others.
    """

    stages: dict[str, Stage] = field(default_factory=dict)
    wires: list[tuple[Terminal, Terminal]] = field(default_factory=list)
    feeds: dict[str, Port] = field(default_factory=dict)
    probes: dict[str, Port] = field(default_factory=dict)
    timetable: dict[Terminal, np.ndarray] = field(default_factory=dict)

    def add(self, name: str, stage: Stage, **sources: Terminal) -> Terminal:
        """Add a stage, wire `sources` to the inputs that they are named for, return its output."""
        if name in self.stages or name == HOST:
            raise ValidationError("name", f"{name!r} is taken")
        self.stages[name] = stage
        for port, source in sources.items():
            self.connect(source, Terminal(name, port))
        return Terminal(name, next(iter(stage.outputs)))

    def connect(self, source: Terminal, target: Terminal) -> None:
        """Add a wire, if the two ports are of the same size and kind."""
        self.sent_by(source).check_wire(self.taken_by(target), f"the wire {source} → {target}")
        self.wires.append((source, target))

    def feed(self, name: str, target: Terminal) -> None:
        """Let the host drive `target`. One feed may drive several."""
        self.feeds.setdefault(name, self.taken_by(target))
        self.connect(Terminal(HOST, name), target)

    def probe(self, name: str, source: Terminal) -> None:
        """Let the host record `source`."""
        self.probes[name] = self.sent_by(source)
        self.connect(source, Terminal(HOST, name))

    def sent_by(self, source: Terminal) -> Port:
        """What an output or feed sends."""
        return self._port(source, self.feeds, "outputs")

    def taken_by(self, target: Terminal) -> Port:
        """What an input or probe takes."""
        return self._port(target, self.probes, "inputs")

    def _port(self, terminal: Terminal, host: dict[str, Port], side: str) -> Port:
        ports = (
            host if terminal.stage == HOST else getattr(self.stages.get(terminal.stage), side, {})
        )
        if terminal.port not in ports:
            raise ValidationError(str(terminal), f"is not among the {side} of this wiring")
        return ports[terminal.port]


class Runtime(ABC):
    """Steps a `Wiring`. Time and state carry on from one `run` to the next.

    Attributes:
        time: The steps run so far.
    """

    time = 0

    @abstractmethod
    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Send ``(steps, size)`` arrays on some feeds, and return such an array for each probe."""

    @property
    @abstractmethod
    def overflows(self) -> dict[str, int]:
        """By stage, how many fixed-point values have been saturated so far."""

    def write(self, name: str, voltages: np.ndarray) -> None:
        """Set one of a circuit's `variables`, between two runs."""
        raise NotImplementedError

    def read(self, name: str) -> np.ndarray:
        """Get one of a circuit's `variables`, between two runs."""
        raise NotImplementedError

    def close(self) -> None:  # noqa: B027
        """Release whatever it holds. Closing twice is harmless."""
