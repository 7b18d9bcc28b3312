"""A circuit as a Lava graph without ports, which the host reaches only through Vars."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lava_hrn.builders.supervision import STALL_SECONDS, Supervisor
from lava_hrn.errors import ValidationError
from lava_hrn.processes.circuit import StockCircuit
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.wiring import Runtime


class VarGraph(Runtime):
    """Nothing in it runs on the host, so a chip never waits within a `run`.

    Lava sets no Var before the first run, so what is written until then becomes its first value.

    Args:
        stage: Its circuit has `variables`.
        run_cfg: A Lava run configuration that selects stock models.
        overflow: Must be ``"count"``, though stock Processes count nothing.
        supervisor_type: What runs it.

    Attributes:
        processes: The one Process, by the name ``"circuit"``.
    """

    def __init__(
        self,
        stage: CircuitStage,
        run_cfg: Any,
        overflow: str = "count",
        supervisor_type: Any = Supervisor,
    ) -> None:
        if overflow != "count":
            raise ValidationError("overflow", "cannot be detected in stock Processes")
        self._arguments = stage, run_cfg, overflow, supervisor_type
        self.processes = {"circuit": StockCircuit(stage)}
        self._supervisor = supervisor_type([*self.processes.values()], run_cfg, STALL_SECONDS)

    @property
    def overflows(self) -> dict[str, int]:
        return {}

    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        self._supervisor.run(steps)
        self.time += steps
        return {}

    def write(self, name: str, voltages: np.ndarray) -> None:
        var = getattr(self.processes["circuit"], name)
        if self.time:
            self._supervisor.set(var, voltages)
        else:
            var.init = voltages

    def read(self, name: str) -> np.ndarray:
        return np.array(self._supervisor.get(getattr(self.processes["circuit"], name)), np.int64)

    def close(self) -> None:
        self._supervisor.close()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self._arguments
