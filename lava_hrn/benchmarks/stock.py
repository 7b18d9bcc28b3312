"""The free-running stock circuits, under both roundings, beside this library's models."""

from dataclasses import replace

from lava_hrn.benchmarks.rate import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Report
from lava_hrn.benchmarks.spiking import phasor_task
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone, measure
from lava_hrn.resonator.settings import Settings

_OWN, _RATE = "this library's spiking models", "rate model"
_STOCK = {"cpu": "stock, the CPU's rounding", "chip": "stock, the chip's rounding"}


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
    ]
    return Report("Stock Processes that run free, simulated", rows, notes)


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
        rows.append(row)
    return rows
