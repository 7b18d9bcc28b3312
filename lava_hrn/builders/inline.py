"""Lava's own models of a stock graph, stepped in one process.

A stock resonator is over a hundred Processes, and on Lava's runtime their messages cost most of the
time. Here Lava still compiles the graph and its models do all the arithmetic; only the channels
are replaced. A test shows that the spikes are the same.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lava_hrn.builders.graph import LavaGraph
from lava_hrn.builders.supervision import forget


class _Wire:
    """Stands in for one port: it holds what was last sent, or sums what its sources hold."""

    def __init__(self, port: Any) -> None:
        self.silence = self.value = np.zeros(port.shape, port._d_type)
        self.csp_ports: list[_Wire] = []

    def send(self, value: np.ndarray) -> None:
        self.value = value.astype(self.silence.dtype)

    def recv(self) -> np.ndarray:
        return sum((source.value for source in self.csp_ports), self.silence)


class InlineSupervisor:
    """Takes the place of a `Supervisor`."""

    idle = False

    def __init__(self, processes: Sequence[Any], run_cfg: Any, stall: float | None) -> None:
        self._given, self._run_cfg = list(processes), run_cfg
        self._processes = list(processes)
        self._models: dict[Any, Any] = {}

    def _start(self) -> None:
        executable = self._given[0].compile(self._run_cfg)
        self._processes += executable.process_list
        builders = executable.proc_builders.items()
        self._models = models = {process: builder.build() for process, builder in builders}
        for process, model in models.items():
            for port in process.in_ports.members + process.out_ports.members:
                setattr(model, port.name, _Wire(getattr(model, port.name)))
        for channel in executable.channel_builders:
            source = getattr(models[channel.src_process], channel.src_port_initializer.name)
            target = getattr(models[channel.dst_process], channel.dst_port_initializer.name)
            target.csp_ports.append(source)
        self._synapses = [model for model in models.values() if hasattr(model, "a_buff")]
        neurons = [m for p, m in models.items() if p not in self._given and m not in self._synapses]
        hosted = [models[process] for process in reversed(self._given) if process in models]
        self._order = [*neurons, *hosted, *self._synapses]

    def get(self, var: Any) -> np.ndarray:
        """The array behind an alias of a stock neuron's Var."""
        value: np.ndarray = getattr(self._models[var.aliased_var.process], var.aliased_var.name)
        return value

    def set(self, var: Any, value: np.ndarray) -> None:
        """Change that array."""
        self.get(var)[:] = value

    def run(self, steps: int) -> None:
        """Step every model, compiling the graph first if need be."""
        if not self._models:
            self._start()
        for _ in range(steps):
            for model in self._synapses:  # they send before they receive, but must run last
                model.a_out.send(model.a_buff if model.a_buff.ndim == 1 else model.a_buff[:, 0])
            for model in self._order:
                model.time_step += 1
                model.run_spk()

    def close(self) -> None:
        """Let go of the models."""
        forget(self._processes)
        self._order = self._synapses = self._processes = []
        self._models = {}


class InlineGraph(LavaGraph):
    """A `LavaGraph` of stock models without workers."""

    supervisor_type: Any = InlineSupervisor
