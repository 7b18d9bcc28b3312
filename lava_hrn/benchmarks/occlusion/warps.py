"""Objects that are seen from the side, or in a mirror."""

from functools import partial

import numpy as np

from lava_hrn.benchmarks.counting import count_objects
from lava_hrn.benchmarks.photographs import crops
from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.tables import ALONE, BLIND, BLIND_VERIFIED, VERIFIED, with_controls
from lava_hrn.benchmarks.trials import Bench, Method, Task

#: Corners are right within this many pixels.
_CORNERS = 2
#: Scenes in one job. The slow methods get one job's worth.
_A_JOB = 100
#: Degrees by which the photographs are tilted.
_TILT = 35
_SPIKES = "graded spikes, verified"


def warps(bench: Bench) -> Report:
    """Ten letters at any angle and scale."""
    letters = partial(
        Task, bench.letters(10), size=(80, 80), margin=None, max_angle=180, max_scale=1.4
    )
    tasks = {
        "tilted by up to 50°": letters("affine", max_tilt=50),
        "mirrored or not": letters("rigid", mirror=True),
    }
    rows: list[dict[str, Cell]] = []
    for title, task in tasks.items():
        methods = with_controls(task) | {_SPIKES: Method(None, "graded", {"runtime": "direct"})}
        for label, method in methods.items():
            count = bench.scenes if label in (ALONE, VERIFIED) else min(bench.scenes, _A_JOB)
            jobs = [
                partial(read_letters, task, method, bench.seed, first, min(first + _A_JOB, count))
                for first in range(0, count, _A_JOB)
            ]
            shapes, corners = np.concatenate(bench.runner.run(jobs)).T
            cells = {"shape right": Share.of(shapes), "and its corners": Share.of(corners)}
            rows.append({"letters": title, "method": label, **cells})
    return Report("Tilt and mirroring", rows, [bench.describe(), "No method is told the count."])


def tilted_crops(bench: Bench) -> Report:
    """Crops in their own photograph, which is tilted, turned, scaled and relit."""
    make, rows = partial(crops.crops, crops.REPORTED, True, tilt=_TILT), []
    for label in (ALONE, VERIFIED, BLIND, BLIND_VERIFIED):
        images = min(-(-bench.scenes // 4), len(crops.REPORTED) if "blind" in label else 999)
        rows += count_objects(bench, f"crops, tilted by {_TILT}°", make, images, [label])
    return Report("Tilted photographs", rows, [f"Seed {bench.seed}. No method is told the count."])


def read_letters(task: Task, method: Method, seed: int, first: int, last: int) -> list[list[bool]]:
    """One job: for each scene, whether its shape alone is found, and with its corners right.

    The corners keep their order, so they are wrong if the mirroring is.
    """
    scenes, templates = [task.scene(seed, index) for index in range(first, last)], task.templates
    with method.build(task, seed) as analyzer:
        answers = analyzer.analyze_batch([scene.image for scene in scenes])
    results = []
    for [true], found in zip((scene.objects for scene in scenes), answers, strict=True):
        corners = templates.corners[templates.index_of(true.shape)] @ true.linear.matrix.T
        is_named = [item.shape for item in found] == [true.shape]
        errors = (np.subtract(item.corners, (true.x, true.y)) - corners for item in found)
        results.append([is_named, is_named and bool(np.hypot(*next(errors).T).max() <= _CORNERS)])
    return results
