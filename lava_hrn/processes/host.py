"""The Process through which Python feeds a running graph and records from it."""

import mmap
from collections.abc import Mapping
from typing import Any

import numpy as np
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from lava_hrn.processes import base
from lava_hrn.processes.ports import InPort, OutPort
from lava_hrn.spiking.stage import Port

#: The most time steps between two visits from Python.
TAPE_STEPS = 256


class Host(AbstractProcess):
    """Plays a tape to each feed, and records each probe on one.

    Lava moves a Var one element at a time. The tapes are therefore anonymous shared memory,
    which the worker inherits when it forks and which cannot outlive the processes that map it.

    Attributes:
        feeds, probes: The Lava ports, by name.
        feed_tapes, probe_tapes: ``(TAPE_STEPS, size)``; time t uses row t mod `TAPE_STEPS`.
    """

    def __init__(self, feeds: Mapping[str, Port], probes: Mapping[str, Port]) -> None:
        tapes: dict[str, dict[str, np.ndarray]] = {"out": {}, "in": {}}
        super().__init__(tapes=tapes)
        self.feeds, self.feed_tapes = self._add(feeds, OutPort, "out", tapes["out"])
        self.probes, self.probe_tapes = self._add(probes, InPort, "in", tapes["in"])

    def _add(
        self, ports: Mapping[str, Port], kind: type, side: str, by_attribute: dict[str, np.ndarray]
    ) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        made, tapes = {}, {}
        for index, (name, port) in enumerate(ports.items()):
            attribute = f"{'a' if port.graded else 's'}_{side}_{index}"
            made[name] = kind(port)
            setattr(self, attribute, made[name])
            dtype = np.dtype(float if port.graded else bool)
            memory = mmap.mmap(-1, TAPE_STEPS * port.size * dtype.itemsize)
            tapes[name] = by_attribute[attribute] = np.frombuffer(memory, dtype).reshape(
                TAPE_STEPS, -1
            )
        return made, tapes


@requires(CPU)
class _HostModel(PyLoihiProcessModel, metaclass=base.NumberedPorts):
    s_in_n, s_out_n = base.SPIKES_IN, base.SPIKES_OUT

    def run_spk(self) -> None:
        row, tapes, ports = (self.time_step - 1) % TAPE_STEPS, self.proc_params["tapes"], vars(self)
        for name, tape in tapes["out"].items():
            ports[name].send(tape[row])
        for name, tape in tapes["in"].items():
            tape[row] = self._as_sent(ports[name].recv())

    def _as_sent(self, signal: np.ndarray) -> np.ndarray:
        return signal


@implements(proc=Host, protocol=LoihiProtocol)
@tag("floating_pt")
class HostModelFloat(_HostModel):
    a_in_n, a_out_n = base.FLOATS_IN, base.FLOATS_OUT


@implements(proc=Host, protocol=LoihiProtocol)
@tag("fixed_pt")
class HostModelFixed(_HostModel):
    a_in_n, a_out_n = base.INTEGERS_IN, base.INTEGERS_OUT

    def _as_sent(self, signal: np.ndarray) -> np.ndarray:
        """Restore the sign of 24-bit payloads, which a chip's adapter delivers unsigned."""
        return signal if signal.dtype == bool else (signal.astype(np.int32) << 8) >> 8
