"""A circuit as a Lava graph for a chip. This has never been run on one."""

import importlib
import warnings
from typing import Any

from lava.magma.core.model.py.model import AbstractPyProcessModel
from lava.magma.core.run_configs import Loihi2HwCfg
from lava.proc.lif.process import LIF

from lava_hrn.builders.graph import LavaGraph
from lava_hrn.builders.supervision import Supervisor
from lava_hrn.errors import UnavailableError
from lava_hrn.loihi.adapters import Adapters
from lava_hrn.processes.base import StageProcess
from lava_hrn.processes.host import Host, HostModelFixed
from lava_hrn.processes.phasor.readout import Readout, ReadoutModelFixed
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.wiring import Wiring

#: The extension has two chip models of `LIF`. Sandia's Fugu pins this.
_LIF_MODEL = "lava.proc.lif.ncmodels", "NcL2ModelLif"


def lif_model() -> type | None:
    """The chip model that every `LIF` gets, if the extension has it."""
    try:
        model: type = getattr(importlib.import_module(_LIF_MODEL[0]), _LIF_MODEL[1])
    except (ImportError, AttributeError):
        warnings.warn(
            f"the Loihi extension has no {_LIF_MODEL[1]}, so Lava chooses the model of LIF",
            stacklevel=2,
        )
        return None
    return model


class ChipOnly(Loihi2HwCfg):
    """Refuses to put any part of a stage on the CPU, as Lava would without a word."""

    def __init__(self) -> None:
        on_host = {Host: HostModelFixed, Readout: ReadoutModelFixed}
        super().__init__(select_sub_proc_model=True, exception_proc_model_map=on_host)
        self._lif = lif_model()

    def select(self, process: Any, models: list[type]) -> type:
        if stock := [model for model in models if issubclass(model, StockModel)]:
            return stock[0]
        if type(process) is LIF and self._lif:
            return self._lif
        if isinstance(process.parent_proc, StageProcess):
            models = [model for model in models if not issubclass(model, AbstractPyProcessModel)]
            if not models:
                kind = type(process).__name__
                raise UnavailableError(f"the Loihi extension has no chip model for {kind}")
        chosen: type = super().select(process, models)
        return chosen


class PatientSupervisor(Supervisor):
    """A board must be given back, and may take a while over it."""

    patience = 30.0


class ChipGraph(LavaGraph):
    """A `LavaGraph` with an adapter at each feed and each probe."""

    supervisor_type = PatientSupervisor

    def __init__(self, wiring: Wiring, run_cfg: Any) -> None:
        try:
            module = importlib.import_module("lava.proc.embedded_io.spike")
        except ImportError as error:
            raise UnavailableError(f"the Loihi extension has no adapters: {error}") from error
        super().__init__(wiring, run_cfg, connector=Adapters(wiring, module).connect)
        self._arguments = wiring, run_cfg
