"""Running on Loihi 2 through Intel's extension to Lava. This has never been run on a chip."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from lava_hrn._lava import import_lava
from lava_hrn.errors import UnavailableError, ValidationError
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.arithmetic import STATE_BITS
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.wiring import Terminal, Wiring

if TYPE_CHECKING:
    from lava_hrn.builders import LavaResonator


def require_extension() -> None:
    """Refuse at once without Intel's extension, where Lava would silently use the CPU."""
    import_lava()
    from lava.utils import loihi

    if not loihi.is_installed():
        raise UnavailableError(
            "running on Loihi needs Intel's Loihi extension for Lava (lava-loihi), which is not "
            "installed. Members of the INRC get it on the INRC cloud. Nothing was run; the lava "
            "and direct runtimes simulate on the CPU."
        )


def build_on_loihi(
    design: Design,
    iterations: int = 40,
    *,
    partition: str | None = None,
    board: str | None = None,
    host: str | None = None,
    restarts: int = 0,
    confident: float = CONFIDENT,
) -> LavaResonator:
    """Build a resonator from stock Processes, with host adapters, under ``Loihi2HwCfg``.

    Args:
        design: Made with ``stock=True``.
        iterations: The most to spend on one run.
        partition, board: On the INRC cloud, which SLURM partition and board; by default any.
        host: The address of a local board's host, in place of the cloud.
        restarts, confident: See `Solver`.

    Raises:
        UnavailableError: Without Intel's extension, or if it lacks a chip model for a Process.
    """
    if not design.stock:
        raise ValidationError("design", "must be made with stock=True to run on Loihi")
    if host and (partition or board):
        raise ValidationError("host", "names a local board; leave out partition and board")
    require_extension()
    from lava.utils import loihi

    from lava_hrn.builders.graph import LavaGraph
    from lava_hrn.builders.resonators import LavaResonator

    try:
        if host:
            loihi.use_ethernet_host(host)
        else:
            loihi.use_slurm_host(partition=partition, board=board)
    except ValueError as error:
        raise UnavailableError(f"no Loihi can be selected: {error}") from error
    adapters = Adapters(design.wiring, importlib.import_module("lava.proc.embedded_io.spike"))
    graph = LavaGraph(design.wiring, hardware_config(), connector=adapters.connect)
    return LavaResonator(design, graph, iterations, restarts=restarts, confident=confident)


def hardware_config() -> Any:
    """A ``Loihi2HwCfg`` that refuses to put any part of a stage on the CPU."""
    from lava.magma.core.model.py.model import AbstractPyProcessModel
    from lava.magma.core.run_configs import Loihi2HwCfg

    from lava_hrn.processes.base import StageProcess
    from lava_hrn.processes.host import Host, HostModelFixed
    from lava_hrn.processes.phasor.readout import Readout, ReadoutModelFixed
    from lava_hrn.processes.stock import StockModel

    class ChipOnly(Loihi2HwCfg):
        def select(self, process: Any, models: list[type]) -> type:
            if stock := [model for model in models if issubclass(model, StockModel)]:
                return stock[0]
            if isinstance(process.parent_proc, StageProcess):
                models = [
                    model for model in models if not issubclass(model, AbstractPyProcessModel)
                ]
                if not models:
                    kind = type(process).__name__
                    raise UnavailableError(f"the Loihi extension has no chip model for {kind}")
            chosen: type = super().select(process, models)
            return chosen

    on_host = {Host: HostModelFixed, Readout: ReadoutModelFixed}
    return ChipOnly(select_sub_proc_model=True, exception_proc_model_map=on_host)


class Adapters:
    """Puts one adapter on each signal that crosses between the host and the chip.

    Args:
        wiring: Its stages that have a stock circuit are on the chip.
        module: Provides ``PyToNxAdapter`` and ``NxToPyAdapter``.
    """

    def __init__(self, wiring: Wiring, module: Any) -> None:
        self._wiring, self._module = wiring, module
        self._on_chip = {name for name, stage in wiring.stages.items() if stage.circuit()}
        self.made: dict[Terminal, Any] = {}

    def connect(self, sender: Any, receiver: Any, source: Terminal, target: Terminal) -> None:
        """Join two Lava ports."""
        leaving = source.stage in self._on_chip
        if leaving == (target.stage in self._on_chip):
            sender.connect(receiver)
            return
        if source not in self.made:
            port = self._wiring.sent_by(source)
            kind = self._module.NxToPyAdapter if leaving else self._module.PyToNxAdapter
            self.made[source] = kind(shape=(port.size,), num_message_bits=STATE_BITS * port.graded)
            sender.connect(self.made[source].inp)
        self.made[source].out.connect(receiver)
