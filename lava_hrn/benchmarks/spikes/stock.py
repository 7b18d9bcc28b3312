"""The free-running stock circuits, under both roundings, beside this library's models."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from lava_hrn.backends import Backend
from lava_hrn.benchmarks.paper.letters import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Report
from lava_hrn.benchmarks.spikes.accuracy import phasor_task
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone, measure
from lava_hrn.loihi import build_free_resonator
from lava_hrn.resonator import encode_images, make_network
from lava_hrn.resonator.settings import Settings

_OWN, _RATE = "this library's spiking models", "rate model"
_STOCK = {"cpu": "stock, the CPU's rounding", "chip": "stock, the chip's rounding"}
#: A step's time on a Loihi 2, as lava-dl's pilotnet_snn benchmark measured it for another network.
_STEP_SECONDS = 154e-6


def stock(bench: Bench) -> Report:
    """The network alone, with its restarts, on the same scenes in each row of a task."""
    letters = Task(bench.letters())
    rigid = rigid_task(bench, 26, 180, twins=True)
    paper = Settings.preset("paper", backend="phasor")
    rows = [
        *_rows(bench, "graded, rigid", rigid, "graded", alone("rigid", "graded")),
        *_rows(bench, "graded, translation", letters, "graded", alone("translation", "graded")),
        *_rows(bench, "spike timing", letters, "phasor", alone("translation", "phasor")),
        *_rows(bench, "spike timing, paper preset", phasor_task(bench), "phasor", paper),
    ]
    notes = [
        bench.describe(),
        "26 letters in 7 colours; for the paper preset, 3 in 28 × 28 pixels. The gap is in points "
        "of shape right, from this library's spiking models on the same scenes.",
        "fullest: the largest share of the chip's range that any sum, product or state took.",
        f"s, estimated: the steps at an assumed {1e6 * _STEP_SECONDS:.0f} µs each.",
    ]
    return Report("Stock Processes that run free, simulated", rows, notes)


def stock_lava(bench: Bench) -> Report:
    """The very graphs that a chip would get, on Lava's runtime with its own CPU models."""
    tasks = {
        "graded, rigid": (rigid_task(bench, 26, 180), "graded"),
        "graded, translation": (Task(bench.letters()), "graded"),
        "spike timing": (Task(bench.letters()), "phasor"),
    }
    jobs = [partial(_on_lava, *task, bench.seed, bench.scenes) for task in tasks.values()]
    results = bench.runner.run(jobs, alone=True)
    rows = [{"network": title, **result} for title, result in zip(tasks, results, strict=True)]
    notes = [f"{bench.scenes} scenes a row, seed {bench.seed}, through Vars, in one load each."]
    return Report("Stock Processes on Lava's runtime, beside the simulator", rows, notes)


def _on_lava(task: Task, backend: str, seed: int, scenes: int) -> dict[str, Cell]:
    settings = alone(task.model, backend)
    network = make_network(task.templates, task.model, settings, seed=seed)
    design = Backend(backend, "stock", None, {}).design(network, settings, stock=True)
    drawn = [task.scene(seed, index) for index in range(scenes)]
    vectors, solutions = encode_images(network, np.array([scene.image for scene in drawn])), []
    for runtime in ("stock", "lava"):
        began = time.perf_counter()
        with build_free_resonator(
            design, runtime=runtime, rounding="cpu", restarts=settings.restarts
        ) as resonator:
            solutions.append(resonator.solve(vectors))
    expected, found = (np.column_stack([*s.similarities.values(), s.confidence]) for s in solutions)
    names = [task.templates.names[index] for index in solutions[1].indices["shape"]]
    return {
        "shape right": sum(n == s.objects[0].shape for n, s in zip(names, drawn, strict=True)),
        "integers compared": found.size,
        "that differ": int((found != expected).sum()),
        "steps": resonator.runtime.time,
        "seconds on Lava": time.perf_counter() - began,
    }


def _rows(
    bench: Bench, title: str, task: Task, backend: str, settings: Settings
) -> list[dict[str, Cell]]:
    own = Method(settings, backend, {"runtime": "direct"})
    methods = {_RATE: Method(alone(task.model)), _OWN: own}
    for rounding, label in _STOCK.items():
        methods[label] = replace(own, options={"runtime": "stock", "rounding": rounding})
    methods[BLIND] = replace(own, blind=True)
    outcomes = dict(
        zip(methods, measure(bench, [(task, m) for m in methods.values()]), strict=True)
    )
    rows = []
    for label, outcome in outcomes.items():
        row: dict[str, Cell] = {"network": title, "models": label, **outcome.cells()}
        if label != BLIND:
            row |= {name: float(getattr(outcome, name).mean()) for name in ("runs", "iterations")}
            row["s a scene"] = outcome.seconds
        if label in _STOCK.values():
            row["gap"] = Mean.of(100.0 * outcome.shape[:, 0] - 100.0 * outcomes[_OWN].shape[:, 0])
            row |= {"steps": round(outcome.steps), "fullest": f"{outcome.fullest:.0%}"}
            row["s, estimated"] = round(outcome.steps * _STEP_SECONDS, 2)
        rows.append(row)
    return rows
