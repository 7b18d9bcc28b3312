"""Running on Loihi 2 through Intel's extension to Lava. This has never been run on a chip."""

import warnings
from contextlib import closing
from typing import Any

import numpy as np

from lava_hrn._lava import import_lava
from lava_hrn.errors import UnavailableError
from lava_hrn.loihi.adapters import Adapters
from lava_hrn.loihi.boards import check_choice_of_board, choose_board
from lava_hrn.loihi.packing import pack
from lava_hrn.resonator.solver import CONFIDENT
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.sequencer.resonator import FreeResonator
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.wiring import Runtime

__all__ = ["Adapters", "build_on_loihi", "hardware_config", "require_extension"]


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
) -> FreeResonator:
    """Put a resonator and its sequencer on a chip, as stock Processes behind two adapters.

    Args:
        design: Made with ``stock=True``.
        iterations: The most to spend on one run.
        partition, board: On the INRC cloud, which SLURM partition and board; by default those
            that the environment names, or any.
        host: The address of a local board's host, in place of the cloud.
        restarts, confident: See `Solver`.

    Raises:
        UnavailableError: Without Intel's extension, if it lacks a chip model for a Process, or if
            the board cannot be had.
    """
    program = Program(design, restarts, confident)
    select(partition, board, host)
    stage = CircuitStage(pack(program.circuit), program.request.lanes)
    return FreeResonator(program, on_chip(stage), iterations)


def select(partition: str | None = None, board: str | None = None, host: str | None = None) -> None:
    """`choose_board`, if the extension is there."""
    check_choice_of_board(partition, board, host)
    require_extension()
    from lava.utils import loihi

    loihi.host = choose_board(partition, board, host)


def on_chip(stage: CircuitStage, run_cfg: Any = None) -> Runtime:
    """A circuit on the board that has been selected."""
    import_lava()
    from lava_hrn.loihi.graph import ChipGraph

    return ChipGraph(stage.wiring(), run_cfg or hardware_config())


def hardware_config() -> Any:
    """A ``Loihi2HwCfg`` that refuses to put any part of a stage on the CPU."""
    import_lava()
    from lava_hrn.loihi.graph import ChipOnly

    return ChipOnly()


def profile() -> str:
    """What the extension's profiler measures while the self-test's graded resonator works."""
    import_lava()
    from lava.magma.core.run_configs import Loihi2HwCfg

    from lava_hrn.loihi.trials import trials
    from lava_hrn.processes.host import TAPE_STEPS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that there is none
        from lava.utils.profiler import run_cfg_dict
    if Loihi2HwCfg not in run_cfg_dict:  # `Profiler.init` would not know a subclass of it
        return "the extension has no profiler"
    [trial] = (trial for trial in trials() if trial.name == "graded resonator")
    run_cfg, feed = hardware_config(), trial.feed[:TAPE_STEPS]  # a profiler follows one run only
    try:
        profiler = run_cfg_dict[Loihi2HwCfg](run_cfg)
        profiler.execution_time_probe(num_steps=len(feed))
        profiler.energy_probe(num_steps=len(feed))
        with closing(on_chip(CircuitStage(pack(trial.circuit), feed.shape[1]), run_cfg)) as graph:
            graph.run(len(feed), {"s_in": feed})
        seconds, joules = float(np.sum(profiler.execution_time)), float(np.sum(profiler.energy))
    except Exception as error:  # not every board can measure power
        return f"the profiler failed: {error!r}"
    return (
        f"{seconds:.3g} s and {joules:.3g} J for {len(feed)} steps of the {trial.name}, adapters "
        "included, as the extension's profiler measured them"
    )
