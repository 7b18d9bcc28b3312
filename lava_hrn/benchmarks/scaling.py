"""How time grows with the number of templates and of poses, beside exhaustive search."""

from dataclasses import replace
from functools import partial

import numpy as np

from lava_hrn.benchmarks.matching import pose_grid
from lava_hrn.benchmarks.rate import doodles
from lava_hrn.benchmarks.report import Cell, Mean, Panel, Report, Share
from lava_hrn.benchmarks.speed import ROUNDS, contest
from lava_hrn.benchmarks.trials import Bench, Method, Task

_TEMPLATES = (26, 100, 500, 2000)
#: The largest angle and scale.
_RANGES = ((5, 1), (45, 1), (45, 1.25), (180, 1.25))
#: The baseline gets all scenes up to this many combinations, and fewer beyond.
_AFFORDABLE = 500
_LINES = ("verified", "network alone", "exhaustive")


def scaling(bench: Bench) -> Report:
    """Upright doodles in growing numbers, and ten letters in growing ranges of poses."""
    moved = [Task(doodles(count, bench.seed), margin=None) for count in _TEMPLATES]
    rigid = Task(bench.letters(10), "rigid", twins=True)
    turned = [replace(rigid, max_angle=angle, max_scale=scale) for angle, scale in _RANGES]
    rows: list[dict[str, Cell]] = []
    panels = []
    for axis, tasks in {"templates": moved, "angles × scales": turned}.items():
        lines: dict[str, list[tuple[float, float]]] = {name: [] for name in _LINES}
        for task in tasks:
            poses = len(pose_grid(task.max_angle, task.max_scale))
            fewer = -(-poses * len(task.templates) // _AFFORDABLE)
            sizes = bench.scenes, -(-bench.scenes // fewer)
            job = partial(contest, task, Method(backend="matching"), *sizes, bench.seed)
            [(seconds, right)] = bench.runner.run([job], alone=True)
            row: dict[str, Cell] = {"templates": len(task.templates), "angles × scales": poses}
            for name, times in zip(_LINES, 1e3 * np.median(seconds, axis=1), strict=True):
                lines[name].append(
                    (poses if tasks is turned else len(task.templates), float(times))
                )
                row[f"ms, {name}"] = float(times)
            row["times faster, verified"] = Mean.of(np.divide(seconds[2], seconds[0]))
            for name, outcomes in zip(_LINES, right, strict=True):
                row[f"all right, {name}"] = Share.of(outcomes)
            rows.append(row)
        title = "Ten letters, rigid" if tasks is turned else "Doodles, upright"
        panels.append(Panel(title, axis, "ms a scene", lines))
    note = (
        f"One object a scene, in batches on one core; {ROUNDS} rounds of {bench.scenes:,} scenes, "
        f"fewer for a slow baseline; seed {bench.seed}. Building from the templates is not timed."
    )
    return Report("Growth with templates and poses", rows, [note], panels=panels)
