"""A resonator that runs free, as it would be put on a chip, in simulation."""

from lava_hrn._checks import check_choice
from lava_hrn.errors import ValidationError
from lava_hrn.loihi.packing import pack
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.sequencer.resonator import FreeResonator
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.wiring import Runtime

#: This library's simulator, Lava's models in this process, and those on Lava's runtime.
SIMULATIONS = ("stock", "direct", "lava")


def build_free_resonator(
    design: Design,
    iterations: int = 40,
    *,
    runtime: str = "stock",
    rounding: str | None = None,
    overflow: str = "count",
    restarts: int = 0,
    confident: float = CONFIDENT,
    io: str = "vars",
    scenes: int = 1,
) -> FreeResonator:
    """Simulate, on a CPU, the very circuit that `build_on_loihi` would put on a chip.

    Args:
        design: Made with ``stock=True``.
        iterations: The most to spend on one run.
        runtime: ``"stock"`` is the fast simulator. ``"direct"`` and ``"lava"`` use Lava's own
            models, in one process or on its runtime, and are for small networks.
        rounding, overflow: For the simulator; see `StockSimulator`. It rounds as the chip does
            unless told otherwise.
        restarts, confident: See `Solver`.
        io, scenes: See `build_on_loihi`.

    Example:
        >>> from lava_hrn.resonator import Factor, Network, Rule
        >>> from lava_hrn.spiking import GradedDesign
        >>> from lava_hrn.vsa import Codebook, random_phasors
        >>> a, b = random_phasors((2, 5, 100))
        >>> network = Network(100, [Factor("a", Codebook(a), Rule(4)), Factor("b", Codebook(b))])
        >>> build_free_resonator(GradedDesign(network, stock=True)).solve([a[3] * b[1]]).indices
        {'a': array([3]), 'b': array([1])}
    """
    program = Program(design, restarts, confident, io, scenes)
    stage = CircuitStage(pack(program.circuit), program.link.lanes)
    return FreeResonator(program, simulation(stage, runtime, rounding, overflow), iterations)


def simulation(
    stage: CircuitStage, runtime: str, rounding: str | None = None, overflow: str = "count"
) -> Runtime:
    """One of `SIMULATIONS` of a circuit."""
    if check_choice("runtime", runtime, SIMULATIONS) == "stock":
        from lava_hrn.spiking.stock.simulator import StockSimulator  # numba is slow to import

        return StockSimulator(stage.circuit(), stage.inputs, rounding or "chip", overflow)
    if rounding not in (None, "cpu"):
        raise ValidationError("rounding", "must be cpu on Lava's own models")
    from lava_hrn.builders.graph import LavaGraph, simulation_config
    from lava_hrn.builders.inline import InlineGraph
    from lava_hrn.builders.var_graph import VarGraph

    kind, config = LavaGraph if runtime == "lava" else InlineGraph, simulation_config(stock=True)
    if stage.circuit().variables:
        return VarGraph(stage, config, overflow, kind.supervisor_type)
    return kind(stage.wiring(), config, overflow)
