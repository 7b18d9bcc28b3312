"""Lava ports that know what they carry, and refuse a wire of another size or kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from lava.magma.core.process.ports import ports

from lava_hrn.errors import ValidationError
from lava_hrn.spiking.arithmetic import STATE_BITS
from lava_hrn.spiking.stage import Port


class _Checked:
    """Lava tells ports apart by the names of their classes, so the subclasses keep those."""

    name: str
    process: Any
    #: Set by a builder at both ends of a wire: the steps of a period in which it is used.
    timetable: Sequence[bool] = (True,)

    def __init__(self, port: Port) -> None:
        super().__init__(shape=(port.size,))  # type: ignore[call-arg]
        self.carries = port

    def is_due(self, time: int) -> bool:
        """Whether to send or receive in this time step. A message costs more than most stages."""
        return self.timetable[time % len(self.timetable)]

    def connect(self, targets: Any, *configs: Any, **named: Any) -> None:
        for target in ports.to_list(targets):
            _check(self, target)
        super().connect(targets, *configs, **named)  # type: ignore[misc]

    def connect_from(self, sources: Any, *configs: Any, **named: Any) -> None:
        for source in ports.to_list(sources):
            _check(source, self)
        super().connect_from(sources, *configs, **named)  # type: ignore[misc]


class InPort(_Checked, ports.InPort):
    """An input of a stage."""


class OutPort(_Checked, ports.OutPort):
    """An output of a stage."""

    def _add_outputs(self, outputs: Any) -> None:  # a stock port's `connect_from` comes this way
        for target in outputs:
            _check_payloads(self, target)
        super()._add_outputs(outputs)


def check_destinations(processes: Sequence[Any]) -> None:
    """Refuse payloads that would be lost beyond a reshaping or a Process that holds others."""
    for port in (port for process in processes for port in process.out_ports.members):
        for target in port.get_dst_ports() if isinstance(port, OutPort) else ():
            _check_payloads(port, target)


def _check_payloads(source: Any, target: Any) -> None:
    """A stock ``Dense``, ``Sparse`` or ``Conv`` by default takes any payload for 1."""
    if not (
        isinstance(source, _Checked) and source.carries.graded and isinstance(target, ports.InPort)
    ):
        return
    bits = getattr(target.process, "num_message_bits", None)
    if target.name == "s_in" and bits is not None and not np.any(getattr(bits, "init", bits)):
        raise ValidationError(
            f"the wire {_name(source)} → {_name(target)}",
            f"would turn every payload into 1: make it with num_message_bits={STATE_BITS}",
        )


def _name(port: Any) -> str:
    return f"{type(port.process).__name__}.{port.name}"


def _check(source: Any, target: Any) -> None:
    """A stock port does not say what it carries, so only its size is compared."""
    known = source if isinstance(source, _Checked) else target
    sent, taken = (
        getattr(port, "carries", None) or Port(int(port.size), known.carries.graded)
        for port in (source, target)
    )
    sent.check_wire(taken, f"the wire {_name(source)} → {_name(target)}")
    _check_payloads(source, target)
