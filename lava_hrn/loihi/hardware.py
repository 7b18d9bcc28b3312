"""Running on Loihi 2 through Intel's extension to Lava. This has never been run on a chip."""

import warnings
from contextlib import closing
from typing import Any

import numpy as np

from lava_hrn._lava import import_lava
from lava_hrn.errors import UnavailableError
from lava_hrn.loihi.adapters import Adapters
from lava_hrn.loihi.boards import check_choice_of_board, choose_board
from lava_hrn.loihi.fit import chips_for
from lava_hrn.loihi.packing import pack
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.sequencer.resonator import FreeResonator
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.stock.ranges import doubts
from lava_hrn.spiking.wiring import Runtime

__all__ = ["Adapters", "build_on_loihi", "hardware_config", "require_extension"]

#: The inputs in one load to try for. More would make the Var of the answers slow to read.
_SCENES = 4, 2
#: The profiler follows one run. In so many steps, starting and ending it count for little.
_PROFILED_STEPS = 10_000


def require_extension() -> None:
    """Refuse at once without Intel's extension, where Lava would silently use the CPU."""
    import_lava()
    from lava.utils import loihi

    if not loihi.is_installed():
        raise UnavailableError(
            "running on Loihi needs Intel's Loihi extension for Lava (lava-loihi), which is not "
            "installed. Members of the INRC get it on the INRC cloud. Nothing was run; the lava, "
            "direct and stock runtimes simulate on the CPU."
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
    io: str = "vars",
    scenes: int | None = None,
) -> FreeResonator:
    """Put a resonator and its sequencer on a chip, as stock Processes.

    Args:
        design: Made with ``stock=True``.
        iterations: The most to spend on one run.
        partition, board: On the INRC cloud, which SLURM partition and board; by default those
            that the environment names, or any.
        host: The address of a local board's host, in place of the cloud.
        restarts, confident: See `Solver`.
        io: ``"vars"``: the host sets Vars, lets the chip run free, and gets a Var. ``"adapters"``:
            values cross in every step, and the chip waits for them.
        scenes: With Vars, how many inputs go in one load. By default up to 4, if no further chip is
            needed for them.

    Raises:
        UnavailableError: Without Intel's extension, if it lacks a chip model for a Process, or if
            the board cannot be had.
    """
    program = Program(design, restarts, confident, io, 1 if scenes is None else scenes)
    select(partition, board, host)
    for doubt in doubts(program.circuit):
        warnings.warn(doubt, stacklevel=2)
    circuit = pack(program.circuit)
    if scenes is None and io == "vars":
        chips = chips_for(circuit)
        for count in _SCENES:
            larger = Program(design, restarts, confident, io, count)
            if chips_for(packed := pack(larger.circuit)) == chips:
                program, circuit = larger, packed
                break
    return FreeResonator(program, on_chip(CircuitStage(circuit, program.link.lanes)), iterations)


def select(partition: str | None = None, board: str | None = None, host: str | None = None) -> None:
    """`choose_board`, if the extension is there."""
    check_choice_of_board(partition, board, host)
    require_extension()
    from lava.utils import loihi

    loihi.host = choose_board(partition, board, host)


def on_chip(stage: CircuitStage, run_cfg: Any = None) -> Runtime:
    """A circuit on the board that has been selected."""
    import_lava()
    from lava_hrn.builders.var_graph import VarGraph
    from lava_hrn.loihi.graph import ChipGraph, PatientSupervisor

    run_cfg = run_cfg or hardware_config()
    if stage.circuit().variables:
        return VarGraph(stage, run_cfg, supervisor_type=PatientSupervisor)
    return ChipGraph(stage.wiring(), run_cfg)


def hardware_config() -> Any:
    """A ``Loihi2HwCfg`` that refuses to put any part of a stage on the CPU."""
    import_lava()
    from lava_hrn.loihi.graph import ChipOnly

    return ChipOnly()


def lif_model_name(on_chip: bool) -> str:
    """That of the ProcessModel which a circuit's `LIF` Processes get."""
    import_lava()
    from lava.proc.lif.models import PyLifModelBitAcc

    from lava_hrn.loihi.graph import lif_model

    model = lif_model() if on_chip else PyLifModelBitAcc
    return model.__name__ if model else "left to Lava"


def profile() -> str:
    """What the extension's profiler measures while the self-test's graded resonator runs free."""
    import_lava()
    from lava.magma.core.run_configs import Loihi2HwCfg

    from lava_hrn.loihi.trials import endless_run

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that there is none
        from lava.utils.profiler import run_cfg_dict
    if Loihi2HwCfg not in run_cfg_dict:  # `Profiler.init` would not know a subclass of it
        return "the extension has no profiler"
    (program, request), run_cfg = endless_run(), hardware_config()
    try:
        profiler = run_cfg_dict[Loihi2HwCfg](run_cfg)
        profiler.execution_time_probe(num_steps=_PROFILED_STEPS)
        profiler.energy_probe(num_steps=_PROFILED_STEPS)
        with closing(on_chip(CircuitStage(pack(program.circuit)), run_cfg)) as graph:
            program.link.load(graph, [request])
            graph.run(_PROFILED_STEPS, {})
        seconds, joules = float(np.sum(profiler.execution_time)), float(np.sum(profiler.energy))
    except Exception as error:  # not every board can measure power
        return f"the profiler failed: {error!r}"
    return (
        f"{seconds:.3g} s and {joules:.3g} J for {_PROFILED_STEPS:,} steps of a small graded "
        "resonator, as the extension's profiler measured them"
    )
