"""A design and its sequencer as one circuit."""

from collections.abc import Mapping

import numpy as np

from lava_hrn._checks import check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.control import COMMANDS, SETTLING, Control, codeword_spans
from lava_hrn.spiking.sequencer.driver import Driver
from lava_hrn.spiking.sequencer.graded import GradedDriver
from lava_hrn.spiking.sequencer.link import LANES_IN, Message, Receiver
from lava_hrn.spiking.sequencer.logic import Logic
from lava_hrn.spiking.sequencer.phasor import PhasorDriver
from lava_hrn.spiking.stock.assembly import Assembly, without_idle


class Program:
    """All that would be on the chip. The host only sends a `request`, and waits for an `answer`.

    Args:
        design: A `GradedDesign` or `PhasorDesign` that was made with ``stock=True``.
        restarts: The most that a request may ask for.
        confident: See `Solver`.

    Attributes:
        circuit: It has the port ``"s_in"`` and the output ``"s_out"``.
        request, answer: The layouts of the two messages.
        outputs: By stage, the neurons of its first output.
    """

    def __init__(self, design: Design, restarts: int = 0, confident: float = CONFIDENT) -> None:
        if not design.stock:
            raise ValidationError("design", "must be made with stock=True to run on Loihi")
        self.design, self.restarts = design, check_int("restarts", restarts, 0, 100)
        self.confident = check_number("confident", confident, 0, 1)
        self.driver = driver = _driver_for(design)
        self.spans = codeword_spans(design.network)
        gains = sum(len(factor.codebook) for factor in design.network.factors.values())
        fields = {**dict.fromkeys(COMMANDS, 1), "gains": gains, **driver.fields}
        self.request = Message(fields, LANES_IN)

        assembly = Assembly(design.wiring)
        circuit = assembly.circuit
        circuit.owner = "receiver"
        logic = Logic(circuit, driver.period)
        receiver = Receiver(logic, self.request)
        circuit.owner = "sequencer"
        control = Control(
            logic, receiver, design, driver.time, driver.pinning, driver.reach, restarts
        )
        circuit.owner = "feeds and readout"
        driver.connect(logic, assembly, receiver, control)
        circuit.owner = "sequencer"
        self.answer = control.finish(confident)
        assert logic.deepest < SETTLING, "the sequencer's logic has no time to settle"
        self.circuit = without_idle(circuit)
        self.outputs = {name: next(iter(c.outputs.values())) for name, c in assembly.parts.items()}

    def schedule(self, fields: Mapping[str, np.ndarray | int], now: int) -> np.ndarray:
        """``(steps, lanes)`` to send from step `now`: silence, a request, and silence again until
        just after the control has taken it up.
        """
        waiting = (self.request_step - now) % self.driver.period
        return np.pad(self.request.pack(fields), [(waiting, SETTLING + self.lag), (0, 0)])

    @property
    def request_step(self) -> int:
        """The step of an iteration in which a request begins, to settle just before a tick."""
        return (self.driver.time - self.request.rows - 1 - SETTLING) % self.driver.period

    @property
    def lag(self) -> int:
        """The steps from the control's last tick until the whole answer has come."""
        return self.answer.rows + 4


def _driver_for(design: Design) -> Driver:
    if isinstance(design, GradedDesign):
        return GradedDriver(design)
    if isinstance(design, PhasorDesign):
        return PhasorDriver(design)
    raise ValidationError("design", "must be a GradedDesign or a PhasorDesign to have a sequencer")
