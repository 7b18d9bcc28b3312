"""A design and its sequencer as one circuit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.control import (
    COMMANDS,
    FULL_GAIN,
    SETTLING,
    Control,
    codeword_spans,
)
from lava_hrn.spiking.sequencer.driver import Driver
from lava_hrn.spiking.sequencer.graded import GradedDriver
from lava_hrn.spiking.sequencer.link import Link, Message
from lava_hrn.spiking.sequencer.logic import Logic
from lava_hrn.spiking.sequencer.phasor import PhasorDriver
from lava_hrn.spiking.sequencer.port_link import PortLink
from lava_hrn.spiking.sequencer.var_link import VarLink
from lava_hrn.spiking.stock.assembly import Assembly, without_idle

#: How values reach a chip: the host sets and gets Vars, or Lava's adapters carry them in each step.
IO_ROUTES = ("vars", "adapters")
#: Spare steps for a link to start reading a request, and to take over the answer.
_ANSWERING = 8


class Program:
    """The whole circuit for the chip: a resonator, its sequencer, and the link to the host.

    Args:
        design: A `GradedDesign` or `PhasorDesign` that was made with ``stock=True``.
        restarts: The most that a request may ask for.
        confident: See `Solver`.
        io: One of `IO_ROUTES`.
        scenes: With Vars, the requests that one load can hold.

    Attributes:
        circuit: It has `variables`, or else the port ``"s_in"`` and the output ``"s_out"``.
        link, control: The neurons that exchange messages with the host, and the state machine.
        outputs: By stage, the neurons of its first output.
    """

    def __init__(
        self,
        design: Design,
        restarts: int = 0,
        confident: float = CONFIDENT,
        io: str = "vars",
        scenes: int = 1,
    ) -> None:
        check_choice("io", io, IO_ROUTES)
        if check_int("scenes", scenes, 1, 64) > 1 and io != "vars":
            raise ValidationError("scenes", "must be 1 with adapters")
        if not design.stock:
            raise ValidationError("design", "must be made with stock=True to run on Loihi")
        self.design, self.restarts = design, check_int("restarts", restarts, 0, 100)
        self.confident = check_number("confident", confident, 0, 1)
        self.driver = driver = _driver_for(design)
        self.spans = codeword_spans(design.network)
        gains = sum(len(factor.codebook) for factor in design.network.factors.values())
        request = Message(
            {**dict.fromkeys(COMMANDS, 1), "gains": gains, **driver.fields},
            {**COMMANDS, "gains": FULL_GAIN, **driver.large},
        )

        assembly = Assembly(design.wiring)
        circuit = assembly.circuit
        circuit.owner = "receiver"
        logic, deadline = Logic(circuit, driver.timing.period), driver.timing.tick - SETTLING
        self.link: Link = (
            VarLink(logic, request, deadline, scenes)
            if io == "vars"
            else PortLink(logic, request, deadline)
        )
        circuit.owner = "sequencer"
        self.control = control = Control(logic, self.link, design, driver.timing, restarts)
        circuit.owner = "feeds and readout"
        driver.connect(logic, assembly, self.link, control)
        circuit.owner = "sequencer"
        control.finish(confident)
        assert logic.deepest < SETTLING, "the sequencer's logic has no time to settle"
        self.circuit = without_idle(circuit)
        self.outputs = {name: next(iter(c.outputs.values())) for name, c in assembly.parts.items()}

    def request(
        self,
        vector: np.ndarray,
        weights: Mapping[str, np.ndarray],
        iterations: int,
        restarts: int = 0,
        judging: bool = False,
    ) -> dict[str, Any]:
        """The fields of a request for `vector`, with ``(1, K)`` starting `weights` by factor."""
        gains = np.ceil(FULL_GAIN * np.concatenate([weights[name][0] for name in self.spans]))
        commands = {"warm": 0, "judging": judging, "iterations": iterations, "restarts": restarts}
        return {**commands, "gains": gains, **self.driver.encode(vector)}

    def steps(self, iterations: int, runs: int = 1) -> int:
        """The most time steps that a request takes, with so many `iterations` in each run."""
        timing = self.driver.timing
        each = 1 + iterations + timing.pinning + timing.pause  # the first is for loading
        return (1 + runs * each) * timing.period + self.link.steps + SETTLING + _ANSWERING


def _driver_for(design: Design) -> Driver:
    if isinstance(design, GradedDesign):
        return GradedDriver(design)
    if isinstance(design, PhasorDesign):
        return PhasorDriver(design)
    raise ValidationError("design", "must be a GradedDesign or a PhasorDesign to have a sequencer")
