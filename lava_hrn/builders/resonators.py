"""Whole resonators as Lava graphs."""

from typing import Any

from lava_hrn.builders.graph import LavaGraph, simulation_config
from lava_hrn.builders.supervision import STALL_SECONDS
from lava_hrn.errors import ValidationError
from lava_hrn.processes.base import StageProcess
from lava_hrn.resonator.models import make_network
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.scenes.templates import Templates
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.resonator import Design, SpikingResonator

_RANGES = ("max_angle", "max_scale", "max_tilt", "mirror")


class LavaResonator(SpikingResonator):
    """A resonator on the Lava runtime: a context manager that always stops its workers."""

    def __init__(self, design: Design, graph: LavaGraph, iterations: int, **restarts: Any) -> None:
        super().__init__(design, iterations, runtime=graph, **restarts)
        self._graph = graph

    @property
    def processes(self) -> dict[str, StageProcess]:
        """By stage name. Until the first `solve`, more may be connected to them."""
        return self._graph.processes


def build_resonator(
    design: type[PhasorDesign | GradedDesign],
    network: Network,
    iterations: int,
    *,
    precision: str | None = None,
    stock: bool | None = None,
    run_cfg: Any = None,
    overflow: str = "count",
    stall: float | None = STALL_SECONDS,
    restarts: int = 0,
    confident: float = CONFIDENT,
    **options: Any,
) -> LavaResonator:
    """What the other builders share; see `build_phasor_resonator`."""
    if run_cfg is None:
        run_cfg = simulation_config(precision or "fixed", bool(stock))
    elif precision is not None or stock is not None:
        raise ValidationError("run_cfg", "already says which precision and models to use")
    made = design(network, stock=getattr(run_cfg, "select_sub_proc_model", False), **options)
    graph = LavaGraph(made.wiring, run_cfg, overflow, stall=stall)
    return LavaResonator(made, graph, iterations, restarts=restarts, confident=confident)


def build_phasor_resonator(network: Network, iterations: int = 40, **options: Any) -> LavaResonator:
    """Wire any number of factors into a spike-timing resonator.

    Args:
        network: The description.
        iterations: The most to spend on one run.
        **options: Those of `PhasorDesign`, and: `precision` (``"fixed"`` or ``"float"``) and
            `stock` (use the stock-Process models), or else `run_cfg` (a Lava run configuration,
            such as ``Loihi1SimCfg(select_tag="fixed_pt")``); `overflow` (``"count"`` or
            ``"error"``); `stall` (the seconds after which a deadlock ends the run); and
            `restarts` and `confident`, as in `Solver`.
    """
    return build_resonator(PhasorDesign, network, iterations, **options)


def build_graded_resonator(network: Network, iterations: int = 15, **options: Any) -> LavaResonator:
    """Wire factors and bridges into a graded-spike resonator.

    The options are those of `GradedDesign`, and the others of `build_phasor_resonator`.
    """
    return build_resonator(GradedDesign, network, iterations, **options)


def build_paper_resonator(templates: Templates, **options: Any) -> LavaResonator:
    """The paper's Loihi network: shape, x and y in 28 × 28 grey images, with N × N cleanups."""
    settings = Settings.preset("paper", "translation", "phasor")
    network = make_network(templates, "translation", settings)
    return build_phasor_resonator(network, **{"start": settings.start, **options})


def build_translation_resonator(templates: Templates, **options: Any) -> LavaResonator:
    """Shape, colour, x and y in 64 × 64 images, in graded spikes.

    This and the builders below take the options of `build_graded_resonator`. Give their `solve` the
    vectors from `encode_images`.
    """
    return _build_graded(templates, "translation", **options)


def build_rotation_resonator(templates: Templates, **options: Any) -> LavaResonator:
    """Shape, angle and scale of a centred object, in graded spikes.

    Also takes `max_angle` and `max_scale`.
    """
    return _build_graded(templates, "rotation", **options)


def build_hierarchical_resonator(templates: Templates, **options: Any) -> LavaResonator:
    """All six factors and both bridges, in graded spikes.

    Also takes `max_angle` and `max_scale`.
    """
    return _build_graded(templates, "rigid", **options)


def build_multihead_resonator(
    templates: Templates, heads: int = 3, model: str = "translation", **options: Any
) -> LavaResonator:
    """Several graded resonators that share out the objects of one image."""
    return _build_graded(templates, model, heads=heads, **options)


def _build_graded(templates: Templates, model: str, **options: Any) -> LavaResonator:
    ranges = {name: options.pop(name) for name in _RANGES if name in options}
    settings = Settings.preset("default", model, "graded")
    restarts = {"restarts": settings.restarts, "confident": settings.confident}
    return build_graded_resonator(
        make_network(templates, model, settings, **ranges), **restarts | options
    )
