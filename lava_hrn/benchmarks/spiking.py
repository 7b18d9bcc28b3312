"""The accuracy and cost of the spiking resonators."""

import resource
import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lava_hrn._lava import lava_is_installed
from lava_hrn.benchmarks.rate import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone, measure
from lava_hrn.resonator.models import make_network
from lava_hrn.resonator.network import Rule
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.ink import COLORS
from lava_hrn.spiking.graded.cleanup import GradedCleanupStage
from lava_hrn.spiking.graded.design import GradedDesign

_LAVA_SCENES = 5


def phasor_task(bench: Bench, letters: int = 3) -> Task:
    """The paper's Loihi task: one white letter of size 20 in 28 × 28, at a fractional position."""
    return Task(bench.letters(letters, 20), size=(28, 28), margin=8, colors=("white",))


def _direct(backend: str, settings: Settings | None = None, **options: Any) -> Method:
    return Method(settings, backend, {"runtime": "direct", **options}, batch=25)


def _precisions(bench: Bench, task: Task, backend: str) -> list[dict[str, Cell]]:
    network = alone(task.model, backend)
    methods = {
        "network alone, fixed": _direct(backend, network),
        "network alone, float": _direct(backend, network, precision="float"),
        "verified, fixed": _direct(backend),
    }
    outcomes = measure(bench, [(task, method) for method in methods.values()])
    rows: list[dict[str, Cell]] = [
        {"method": label, **o.cells(), "overflows": o.overflows, "s a scene, direct": o.seconds}
        for label, o in zip(methods, outcomes, strict=True)
    ]
    if lava_is_installed():
        few = replace(bench, scenes=min(bench.scenes, _LAVA_SCENES))
        [on_lava] = measure(few, [(task, Method(None, backend))], timed=True)
        rows[-1]["s a scene, Lava"] = on_lava.seconds
    return rows


def _cost_note(bench: Bench) -> str:
    unit = 1 if sys.platform == "darwin" else 1024
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (
        f"The time on Lava is over {min(bench.scenes, _LAVA_SCENES)} scenes, with start-up. "
        f"No process grew beyond {peak * unit / 1e6:.0f} MB."
    )


def phasor(bench: Bench) -> Report:
    """Spike timing on the paper's 28 × 28 × 3 task."""
    rows = _precisions(bench, phasor_task(bench), "phasor")
    return Report("Spike timing, 28 × 28 × 3", rows, [bench.describe(), _cost_note(bench)])


def phasor_limits(bench: Bench) -> Report:
    """Where the accuracy of spike timing runs out."""
    task, base = phasor_task(bench), alone(backend="phasor")
    colored = base.replace(rules={"color": Rule(), **base.rules}, dimensions=1500, whitening=1)
    turned = rigid_task(bench, 3, model="rotation", margin=32)
    trials = {
        "3 shapes, 28 × 28, N=784, T=16, half pruned": (task, _direct("phasor", base)),
        "10 shapes": (phasor_task(bench, 10), _direct("phasor", base)),
        "26 shapes": (phasor_task(bench, 26), _direct("phasor", base)),
        "40 × 40 positions, N=1,600": (
            replace(task, size=(40, 40)),
            _direct("phasor", base.replace(window=40)),
        ),
        "N=225, the lowest frequencies": (task, _direct("phasor", base.replace(band=0.5))),
        "N=784 random frequencies": (task, _direct("phasor", base.replace(dimensions=784))),
        "T=4": (task, _direct("phasor", base, period=4)),
        "T=8": (task, _direct("phasor", base, period=8)),
        "T=32": (task, _direct("phasor", base, period=32)),
        "no pruning": (task, _direct("phasor", base, prune=0)),
        "80% pruned": (task, _direct("phasor", base, prune=0.8)),
        "95% pruned": (task, _direct("phasor", base, prune=0.95)),
        "a colour factor, N=1,500 random": (
            replace(task, colors=tuple(COLORS)),
            _direct("phasor", colored),
        ),
        "angle, scale and 3 shapes, N=720": (
            turned,
            _direct("phasor", alone("rotation", "phasor")),
        ),
    }
    outcomes = measure(bench, list(trials.values()))
    rows: list[dict[str, Cell]] = [
        {"network": label, **outcome.cells()}
        for label, outcome in zip(trials, outcomes, strict=True)
    ]
    note = "The network alone, in fixed point. Each row changes one thing in the first."
    return Report("The limits of spike timing", rows, [bench.describe(), note])


def graded(bench: Bench) -> Report:
    """Graded spikes on the translation and rigid tasks."""
    tasks = {
        "translation, 26 letters": Task(bench.letters()),
        "rigid, 10 letters": rigid_task(bench),
    }
    rows = [
        {"task": label, **row}
        for label, task in tasks.items()
        for row in _precisions(bench, task, "graded")
    ]
    [note] = bench.runner.run(
        [partial(count_synapses, tasks["translation, 26 letters"])], alone=True
    )
    return Report("Graded spikes", rows, [bench.describe(), _cost_note(bench), note])


def count_synapses(task: Task) -> str:
    """The graded network's synapses, beside one N × N matrix for each factor."""
    network = make_network(task.templates)
    counts = {
        stage: sum(synapses.weights.nnz for synapses in circuit.synapses)
        for stage in GradedDesign(network).wiring.stages.values()
        if (circuit := stage.circuit())
    }
    cleanups = sum(
        count for stage, count in counts.items() if isinstance(stage, GradedCleanupStage)
    )
    square = len(network.factors) * network.dimensions**2
    return (
        f"At N={network.dimensions:,}, the translation network's cleanups have {cleanups:,} "
        f"synapses as stock circuits; N × N cleanups would have {square:,} complex ones, "
        f"{square / cleanups:.0f} times as many. The whole network has {sum(counts.values()):,}."
    )


def stock(bench: Bench) -> Report:
    """The spike-timing resonator built from stock Processes alone, on Lava's own models."""
    task, method = phasor_task(bench), replace(_direct("phasor", alone(backend="phasor")), batch=10)
    own, parts = measure(bench, [(task, method), (task, replace(method, stock=True))])
    rows: list[dict[str, Cell]] = [
        {"models": "this library's", "all factors right": Share.of(own.complete)},
        {"models": "stock Processes", "all factors right": Share.of(parts.complete)},
    ]
    gap = Mean.of(100 * (parts.complete.astype(float) - own.complete)[:, 0])
    notes = [
        bench.describe(),
        f"The network alone. Stock less own, on the same scenes: {gap} points; they differ on "
        f"{int(np.sum(parts.complete != own.complete))}.",
    ]
    return Report("Spike timing from stock Processes, 28 × 28 × 3", rows, notes)
