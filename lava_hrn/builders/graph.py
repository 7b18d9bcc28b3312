"""A wiring as a connected graph of Lava Processes."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from typing import Any

import numpy as np
from lava.magma.core.run_configs import Loihi2SimCfg
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from lava.proc.io.injector import Injector
from lava.proc.sparse.process import DelaySparse

from lava_hrn import processes
from lava_hrn._checks import check_choice
from lava_hrn.builders.supervision import STALL_SECONDS, Supervisor
from lava_hrn.errors import SimulationError, ValidationError
from lava_hrn.processes.base import StageProcess
from lava_hrn.processes.circuit import StockCircuit
from lava_hrn.processes.delays import CachedDelaySparseModel
from lava_hrn.processes.host import TAPE_STEPS, Host
from lava_hrn.processes.injection import IntegerInjectorModel
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.graded.binding import GradedBindingStage
from lava_hrn.spiking.graded.cleanup import GradedCleanupStage
from lava_hrn.spiking.graded.confidence import ConfidenceStage
from lava_hrn.spiking.graded.input import InputStage
from lava_hrn.spiking.graded.layers import LayersStage
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.graded.plastic import PlasticCleanupStage
from lava_hrn.spiking.phasor.binding import BindingStage
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.phasor.readout import ReadoutStage
from lava_hrn.spiking.phasor.two_layer import TwoLayerCleanupStage
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.wiring import HOST, Runtime, Terminal, Wiring

_PROCESSES: dict[type, type[StageProcess]] = {
    GeneratorStage: processes.SpikeGenerator,
    BindingStage: processes.BindingNeuron,
    CleanupStage: processes.Cleanup,
    TwoLayerCleanupStage: processes.TwoLayerCleanup,
    GateStage: processes.Gate,
    ReadoutStage: processes.Readout,
    InputStage: processes.GradedInput,
    GradedBindingStage: processes.GradedBinding,
    GradedCleanupStage: processes.GradedCleanup,
    PlasticCleanupStage: processes.PlasticCleanup,
    NormalizeStage: processes.GradedNormalize,
    LayersStage: processes.GradedLayers,
    ConfidenceStage: processes.GradedConfidence,
    CircuitStage: StockCircuit,
}
_TAGS = {"fixed": "fixed_pt", "float": "floating_pt"}

#: Joins a source port to a target port, given the terminals that they stand for.
Connector = Callable[[Any, Any, Terminal, Terminal], None]


class _SimulationConfig(Loihi2SimCfg):
    """Lava refuses a Process that has several models and no tags, as its `Injector` has."""

    def select(self, process: Any, models: list[Any]) -> Any:
        in_step = [model for model in models if model.implements_protocol is LoihiProtocol]
        is_untagged = not any(model.tags for model in models)
        return super().select(process, in_step if is_untagged and in_step else models)


def simulation_config(precision: str = "fixed", stock: bool = False) -> Loihi2SimCfg:
    """The run configuration that simulates the library's models, or the stock ones, on a CPU.

    Unlike Lava's own, it also finds models for `Injector` and `Extractor` in fixed point.
    """
    tag = _TAGS[check_choice("precision", precision, _TAGS)]
    if stock and precision != "fixed":
        raise ValidationError("precision", "must be fixed for the stock-Process models")
    models = {DelaySparse: CachedDelaySparseModel, Injector: IntegerInjectorModel} if stock else {}
    return _SimulationConfig(
        select_tag=tag, select_sub_proc_model=stock, exception_proc_model_map=models
    )


class LavaGraph(Runtime):
    """One Process for each stage and one for the host. The workers start with the first `run`.

    Until then, further Processes may be connected to any of `processes`. A pickled graph is built
    again from its wiring, without those and without its state.

    Args:
        wiring: What to build.
        run_cfg: A Lava run configuration; by default `simulation_config()`.
        overflow: ``"count"`` or ``"error"``.
        connector: Makes each connection, if something is to go between the two ports.
        stall: See `Supervisor`.

    Attributes:
        processes: By stage name.
    """

    supervisor_type = Supervisor

    def __init__(
        self,
        wiring: Wiring,
        run_cfg: Any = None,
        overflow: str = "count",
        connector: Connector | None = None,
        stall: float | None = STALL_SECONDS,
    ) -> None:
        self._arguments: tuple[Any, ...] = wiring, run_cfg, overflow, connector, stall
        run_cfg = run_cfg or simulation_config()
        self._stock = bool(getattr(run_cfg, "select_sub_proc_model", False))
        fixed = getattr(run_cfg, "select_tag", None) == "fixed_pt" or self._stock
        self._dtype = Arithmetic("fixed" if fixed else "float", overflow).dtype
        if self._stock and overflow == "error":
            raise ValidationError("overflow", "cannot be detected in stock Processes")
        for stage in wiring.stages.values() if fixed else ():
            stage.check_fixed()
        self.processes = {
            name: _PROCESSES[type(stage)].from_stage(stage, overflow=overflow, name=name)
            for name, stage in wiring.stages.items()
        }
        self._host = host = Host(wiring.feeds, wiring.probes)
        for source, target in wiring.wires:
            ends = self._port(source, host.feeds), self._port(target, host.probes)
            if connector:
                connector(*ends, source, target)
            else:
                ends[0].connect(ends[1])
        self._supervisor = self.supervisor_type([host, *self.processes.values()], run_cfg, stall)
        self.time, self._wiring = 0, wiring
        self._overflows = {} if self._stock else dict.fromkeys(self.processes, 0)

    @property
    def overflows(self) -> dict[str, int]:
        """By stage; empty for stock Processes, which do not count. Readable after closing."""
        if self._supervisor.idle:
            self._overflows = self._supervisor.call(
                lambda: {
                    name: int(self.processes[name].overflows.get()[0]) for name in self._overflows
                }
            )
        return dict(self._overflows)

    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        if self.time == 0 and not self._stock:
            self._apply_timetable()
        host = self._host
        records: dict[str, np.ndarray] = {
            name: np.zeros((steps, tape.shape[1]), bool if tape.dtype == bool else self._dtype)
            for name, tape in host.probe_tapes.items()
        }
        for first in range(0, steps, TAPE_STEPS):
            span = slice(first, min(first + TAPE_STEPS, steps))
            rows = (self.time + np.arange(span.stop - first)) % TAPE_STEPS
            for name, tape in host.feed_tapes.items():
                tape[rows] = feeds[name][span] if name in feeds else 0
            self._supervisor.run(len(rows))
            self.time += len(rows)
            for name, tape in host.probe_tapes.items():
                records[name][span] = tape[rows]
        return records

    def close(self) -> None:
        with closing(self._supervisor), suppress(SimulationError):
            self._overflows = self.overflows

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self._arguments

    def _apply_timetable(self) -> None:
        """Silence wires outside their steps, unless another wire shares one of their ports."""
        for source, mask in self._wiring.timetable.items():
            sender = self._port(source, self._host.feeds)
            receivers = sender.out_connections
            wired = sum(wire[0] == source for wire in self._wiring.wires)
            if len(receivers) == wired and all(len(port.in_connections) == 1 for port in receivers):
                for port in (sender, *receivers):
                    port.timetable = mask.tolist()

    def _port(self, terminal: Terminal, host_ports: Mapping[str, Any]) -> Any:
        if terminal.stage == HOST:
            return host_ports[terminal.port]
        return getattr(self.processes[terminal.stage], terminal.port)
