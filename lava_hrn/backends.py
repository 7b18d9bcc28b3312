"""Choosing a solver by name. Spikes and Lava are imported only if they are asked for."""

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lava_hrn._checks import check_choice
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.presets import BACKENDS
from lava_hrn.resonator.rate import RateResonator
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import Solver

if TYPE_CHECKING:
    from lava_hrn.spiking.resonator import Design

RUNTIMES = ("lava", "direct", "stock", "loihi")

_RUNTIME_OPTIONS = {
    "lava": ("overflow", "stock", "stall"),
    "direct": ("overflow",),
    "stock": ("overflow", "rounding", "io"),
    "loihi": ("partition", "board", "host", "io"),
}
#: The keywords that some backend or runtime takes.
OPTIONS = frozenset(["period", "prune", "self_weight", "patience"]).union(
    *_RUNTIME_OPTIONS.values()
)


class Backend:
    """A checked choice of backend, runtime and precision; see `Analyzer` for the arguments."""

    def __init__(
        self, name: str, runtime: str | None, precision: str | None, options: Mapping[str, Any]
    ) -> None:
        self.name = check_choice("backend", name, BACKENDS)
        given = {"runtime": runtime, "precision": precision, **options}
        if name == "numpy" and (
            extra := [key for key, value in given.items() if value is not None]
        ):
            raise ValidationError(extra[0], "does not apply to the numpy backend")
        self.runtime = check_choice("runtime", runtime or "lava", RUNTIMES)
        self.precision = "fixed"
        if precision:
            from lava_hrn.spiking.arithmetic import PRECISIONS

            self.precision = check_choice("precision", precision, PRECISIONS)
        self._options = dict(options)
        self._runtime_options = {
            key: self._options.pop(key) for key in _RUNTIME_OPTIONS[self.runtime] if key in options
        }
        for key in self._options:
            known = inspect.signature(self._design_class).parameters
            if key not in known or key in ("network", "start", "heads", "stock"):
                raise ValidationError(
                    key, f"does not apply to the {name} backend on the {self.runtime} runtime"
                )
        if self.runtime in ("stock", "loihi") and self.precision != "fixed":
            raise ValidationError("precision", f"must be fixed on the {self.runtime} runtime")
        if self.runtime == "loihi":
            from lava_hrn.loihi.hardware import require_extension

            require_extension()

    @property
    def _design_class(self) -> Any:
        from lava_hrn.spiking import GradedDesign, PhasorDesign

        return GradedDesign if self.name == "graded" else PhasorDesign

    def design(self, network: Network, settings: Settings, stock: bool = False) -> "Design":
        """The wiring and schedule of a spiking backend."""
        options = {"start": settings.start, "stock": stock, **self._options}
        if self.name == "graded":
            options["heads"] = settings.heads
        elif settings.heads > 1:
            raise ValidationError("heads", "need the numpy or the graded backend")
        design: Design = self._design_class(network, **options)
        return design

    def solver(self, network: Network, settings: Settings) -> Solver:
        """The network, ready to run."""
        iterations, options = settings.iterations, self._runtime_options
        restarts: dict[str, Any] = {"restarts": settings.restarts, "confident": settings.confident}
        if self.name == "numpy":
            return RateResonator(
                network,
                iterations,
                start=settings.start,
                project_first=settings.project_first,
                tolerance=settings.tolerance,
                heads=settings.heads,
                **restarts,
            )
        stock = self.runtime in ("stock", "loihi") or bool(options.get("stock"))
        design = self.design(network, settings, stock)
        if self.runtime == "direct":
            from lava_hrn.spiking import SpikingResonator

            return SpikingResonator(
                design, iterations, precision=self.precision, **options, **restarts
            )
        if self.runtime == "stock":
            from lava_hrn.loihi.free import build_free_resonator

            return build_free_resonator(design, iterations, **options, **restarts)
        if self.runtime == "loihi":
            from lava_hrn.loihi.hardware import build_on_loihi

            return build_on_loihi(design, iterations, **options, **restarts)
        from lava_hrn.builders.graph import LavaGraph, simulation_config
        from lava_hrn.builders.resonators import LavaResonator

        config = simulation_config(self.precision, stock)
        graph = LavaGraph(
            design.wiring, config, **{k: v for k, v in options.items() if k != "stock"}
        )
        return LavaResonator(design, graph, iterations, **restarts)
