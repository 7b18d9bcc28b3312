"""What a time step costs on Lava, beside Lava's own Processes."""

from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np

from lava_hrn._lava import import_lava
from lava_hrn.benchmarks.report import Cell, Mean, Report
from lava_hrn.benchmarks.speed.batches import ROUNDS, race
from lava_hrn.benchmarks.spikes.accuracy import phasor_task
from lava_hrn.benchmarks.trials import Bench, Task
from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.solver import initial_weights
from lava_hrn.spiking.arithmetic import round_weights
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.vsa.algebra import random_phasors


def runtime(bench: Bench) -> Report:
    """The cleanup against DelayDense, and whole resonators against rings of empty Processes."""
    import_lava()
    contests = {
        "cleanup, N=784, against DelayDense on the same synapses": partial(
            time_cleanup, phasor_task(bench), bench.seed
        ),
        "spike-timing resonator, against an empty ring": partial(
            time_resonator, phasor_task(bench), "phasor", bench.seed
        ),
        "graded translation resonator, against an empty ring": partial(
            time_resonator, Task(bench.letters()), "graded", bench.seed
        ),
    }
    rows: list[dict[str, Cell]] = [
        {
            "work": label,
            "ms a step": 1e3 * float(np.median(ours)),
            "ms a step, baseline": 1e3 * float(np.median(theirs)),
            "times faster": Mean.of(np.divide(theirs, ours)),
            "times as long": Mean.of(np.divide(ours, theirs)),
        }
        for label, (ours, theirs) in zip(
            contests, bench.runner.run([*contests.values()], alone=True), strict=True
        )
    ]
    note = f"Fixed point, all on the Lava runtime, {ROUNDS} rounds. A ring has as many Processes."
    return Report("Time steps on Lava", rows, [note])


def time_cleanup(task: Task, seed: int) -> list[list[float]]:
    """A generator into the shape cleanup, or into one DelayDense for each of its impulses."""
    from lava.proc.dense.process import DelayDense

    from lava_hrn.processes import Cleanup, SpikeGenerator

    network = make_network(task.templates, settings=Settings.preset("paper", backend="phasor"))
    stage = PhasorDesign(network).wiring.stages["shape cleanup"]
    assert isinstance(stage, CleanupStage)
    delays = stage.weights.astype(int)
    delays.data = stage.delays
    weights = round_weights(stage.weights.toarray())
    stock = [
        DelayDense(
            weights=np.sign(amount) * weights,
            delays=delays.toarray() + delay,
            weight_exp=abs(amount) - 1,
        )
        for delay, amount in stage.impulses.items()
    ]
    graphs = []
    for receivers in ([Cleanup.from_stage(stage)], stock):
        source: Any = SpikeGenerator.from_stage(GeneratorStage(random_phasors(stage.size, seed)))
        for receiver in receivers:
            source.s_out.connect(receiver.s_in)
        graphs.append([source, *receivers])
    with ExitStack() as stack:
        return _per_step([_runner(stack, graph) for graph in graphs], [1024, 16])


def time_resonator(task: Task, backend: str, seed: int) -> list[list[float]]:
    """Iterations on a real scene, and as many steps of the ring."""
    from lava_hrn.builders.graph import LavaGraph
    from lava_hrn.processes.idle import Idle

    network = make_network(task.templates, settings=Settings.preset(backend=backend))
    design = PhasorDesign(network) if backend == "phasor" else GradedDesign(network)
    ring = [Idle(network.dimensions) for _ in range(len(design.wiring.stages) + 1)]
    for sender, receiver in zip(ring, ring[1:] + ring[:1], strict=True):
        sender.s_out.connect(receiver.s_in)
    [vector] = encode_images(network, task.scene(seed, 0).image[None])
    repeats = 512 // design.steps
    feeds = {name: np.tile(feed, (repeats, 1)) for name, feed in design.drive({}).items()}
    with ExitStack() as stack:
        graph = stack.enter_context(closing(LavaGraph(design.wiring)))
        graph.run(
            *design.load(vector, initial_weights(network, "mean", np.random.default_rng(seed), {}))
        )
        runs = [partial(graph.run, feeds=feeds), _runner(stack, ring)]
        return _per_step(runs, [repeats * design.steps] * 2)


def _runner(stack: ExitStack, processes: list[Any]) -> Any:
    from lava_hrn.builders.graph import simulation_config
    from lava_hrn.builders.supervision import Supervisor

    supervisor = stack.enter_context(closing(Supervisor(processes, simulation_config())))
    supervisor.run(1)
    return supervisor.run


def _per_step(runs: list[Any], steps: list[int]) -> list[list[float]]:
    seconds = race([partial(run, count) for run, count in zip(runs, steps, strict=True)])
    return [[each / count for each in times] for times, count in zip(seconds, steps, strict=True)]
