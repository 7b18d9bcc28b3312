"""The accuracy and cost of the spiking resonators."""

import resource
import sys
from dataclasses import replace
from functools import partial
from typing import Any

from lava_hrn._lava import lava_is_installed
from lava_hrn.benchmarks.paper.letters import rigid_task
from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.tables import ALONE, BLIND, compare, with_controls
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone, measure
from lava_hrn.resonator.models import make_network
from lava_hrn.resonator.settings import Settings
from lava_hrn.spiking.graded.cleanup import GradedCleanupStage
from lava_hrn.spiking.graded.design import GradedDesign

_LAVA_SCENES = 5


def phasor_task(bench: Bench, letters: int = 3) -> Task:
    """The paper's Loihi task: one white letter of size 20 in 28 × 28, at a fractional position."""
    return Task(bench.letters(letters, 20), size=(28, 28), margin=8, colors=("white",))


def _direct(backend: str, settings: Settings | None = None, **options: Any) -> Method:
    return Method(settings, backend, {"runtime": "direct", **options}, batch=20)


def _precisions(bench: Bench, task: Task, backend: str) -> list[dict[str, Cell]]:
    methods = with_controls(task, _direct(backend))
    floating = {f"{ALONE}, float": _direct(backend, alone(task.model, backend), precision="float")}
    table = compare(bench, task, {ALONE: methods[ALONE], **floating, **methods})
    rows = table.rows()
    for row, outcome in zip(rows, table.outcomes.values(), strict=True):
        if not str(row["method"]).startswith(BLIND):
            row |= {"overflows": outcome.overflows, "s a scene, direct": outcome.seconds}
    if lava_is_installed():
        few = replace(bench, scenes=min(bench.scenes, _LAVA_SCENES))
        [on_lava] = measure(few, [(task, Method(alone(task.model, backend), backend))], timed=True)
        rows[0]["s a scene, Lava"] = on_lava.seconds
    return rows


def _by_task(bench: Bench, tasks: dict[str, Task], backend: str) -> list[dict[str, Cell]]:
    return [
        {"task": label, **row}
        for label, task in tasks.items()
        for row in _precisions(bench, task, backend)
    ]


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
    """Spike timing, from the paper's Loihi task to its whole translation task."""
    tasks = {
        "28 × 28, 3 shapes": phasor_task(bench),
        "28 × 28, 26 shapes": phasor_task(bench, 26),
        "64 × 64, 26 letters, 7 colours": Task(bench.letters()),
    }
    notes = [bench.describe(), "Fixed point, unless a row says otherwise.", _cost_note(bench)]
    return Report("Spike timing", _by_task(bench, tasks, "phasor"), notes)


def phasor_limits(bench: Bench) -> Report:
    """What one run in spike timing needs, and where the paper's linear cleanup runs out."""
    task, base = Task(bench.letters()), alone(backend="phasor", restarts=0)
    turned = rigid_task(bench, model="rotation", margin=32)
    linear = Settings.preset("paper", backend="phasor")
    trials = {
        "64 × 64, 26 letters, 7 colours, N=325, T=16": (task, _direct("phasor", base)),
        "templates not registered": (task, _direct("phasor", base.replace(registered=False))),
        "N × N cleanups": (task, _direct("phasor", base.with_rules(exponent=1))),
        "N=91": (task, _direct("phasor", base.replace(band=0.2, least_dimensions=1))),
        "T=8": (task, _direct("phasor", base, period=8)),
        "T=4": (task, _direct("phasor", base, period=4)),
        BLIND: (task, replace(_direct("phasor", base), blind=True)),
        "angle, scale and 10 letters": (
            turned,
            _direct("phasor", alone("rotation", "phasor", restarts=0)),
        ),
        "paper preset, 28 × 28, 3 shapes": (phasor_task(bench), _direct("phasor", linear)),
        "paper preset, 28 × 28, 26 shapes": (phasor_task(bench, 26), _direct("phasor", linear)),
    }
    outcomes = measure(bench, list(trials.values()))
    rows: list[dict[str, Cell]] = [
        {"network": label, **outcome.cells(), "iterations": float(outcome.iterations.mean())}
        for label, outcome in zip(trials, outcomes, strict=True)
    ]
    note = "One run, in fixed point. Down to the blind control, each row changes the first."
    return Report("The limits of spike timing", rows, [bench.describe(), note])


def graded(bench: Bench) -> Report:
    """Graded spikes on the translation and rigid tasks."""
    letters = Task(bench.letters())
    tasks = {
        "translation, 26 letters": letters,
        "rigid, 10 letters, ±89°": rigid_task(bench),
        "rigid, 26 letters, any angle": rigid_task(bench, 26, 180, twins=True),
    }
    rows = _by_task(bench, tasks, "graded")
    [synapses] = bench.runner.run([partial(count_synapses, letters)], alone=True)
    notes = [bench.describe(), "Fixed point, unless a row says otherwise.", _cost_note(bench)]
    return Report("Graded spikes", rows, [*notes, synapses])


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
