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
        super().__init__(tapes={"out": [], "in": []})
        self.feeds, self.feed_tapes = self._add(feeds, OutPort, "out")
        self.probes, self.probe_tapes = self._add(probes, InPort, "in")

    def _add(
        self, ports: Mapping[str, Port], kind: type, side: str
    ) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        made, tapes = {}, {}
        for index, (name, port) in enumerate(ports.items()):
            made[name] = kind(port)
            setattr(self, f"{'a' if port.graded else 's'}_{side}_{index}", made[name])
            dtype = np.dtype(float if port.graded else bool)
            memory = mmap.mmap(-1, TAPE_STEPS * port.size * dtype.itemsize)
            tapes[name] = np.frombuffer(memory, dtype).reshape(TAPE_STEPS, -1)
            self.proc_params["tapes"][side].append((made[name], tapes[name]))
        return made, tapes


@requires(CPU)
class _HostModel(PyLoihiProcessModel, metaclass=base.NumberedPorts):
    s_in_n, s_out_n = base.SPIKES_IN, base.SPIKES_OUT

    def run_spk(self) -> None:
        time, tapes = self.time_step - 1, self.proc_params["tapes"]
        row = time % TAPE_STEPS
        for port, tape in tapes["out"]:
            if port.is_due(time):
                getattr(self, port.name).send(tape[row])
        for port, tape in tapes["in"]:
            tape[row] = self._as_sent(getattr(self, port.name).recv()) if port.is_due(time) else 0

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
