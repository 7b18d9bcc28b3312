"""Images as users bring them: other grounds, noise, compression and size."""

import tracemalloc
from dataclasses import replace
from functools import partial

from lava_hrn.benchmarks.conditions import CONDITIONS
from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.tables import ALONE, BLIND, VERIFIED, compare, with_controls
from lava_hrn.benchmarks.trials import Bench, Method, Task, measure


def conditions(bench: Bench) -> Report:
    """Two letters in 96 × 96, counted automatically, under each condition."""
    task = Task(bench.letters(), objects=2, size=(96, 96), apart=True)
    rows: list[dict[str, Cell]] = []
    for name in CONDITIONS:
        table = compare(
            bench, replace(task, condition=name), with_controls(task, Method(counted=False))
        )
        surplus = " / ".join(
            str(table.outcomes[label].surplus.sum()) for label in (ALONE, VERIFIED)
        )
        rows.append({"condition": name, **table.summary(), "surplus, alone / verified": surplus})
    note = "Two letters that do not overlap in 96 × 96, counted automatically; translation."
    return Report("Grounds, contrast, compression and noise", rows, [bench.describe(), note])


def large(bench: Bench) -> Report:
    """Large images, with the same density of letters."""
    small = Task(bench.letters(), objects=20, size=(480, 640))
    tasks = [
        (small, bench),
        (replace(small, model="rigid", max_angle=89, max_scale=1.25, twins=True), bench),
        (
            replace(small, objects=200, size=(1518, 2024)),
            replace(bench, scenes=-(-bench.scenes // 10)),
        ),
    ]
    rows = []
    for task, sample in tasks:
        methods = with_controls(task, Method(counted=False, batch=5))
        [outcome] = measure(sample, [(task, methods[VERIFIED])], timed=True)
        others = measure(sample, [(task, methods[label]) for label in (ALONE, BLIND)])
        [peak] = bench.runner.run([partial(peak_megabytes, task, bench.seed)], alone=True)
        row: dict[str, Cell] = {
            "image": f"{task.size[1]} × {task.size[0]}, {task.objects} letters, {task.model}",
            "scenes": sample.scenes,
            ALONE: Share.of(others[0].complete.ravel()),
            BLIND: Share.of(others[1].complete.ravel()),
            VERIFIED: Share.of(outcome.complete.ravel()),
            "surplus objects": int(outcome.surplus.sum()),
            "s an image": outcome.seconds,
            "peak MB": peak,
        }
        rows.append(row)
    note = (
        f"All factors right, counted automatically, seed {bench.seed}. The intervals count "
        "letters. The last three columns are verified, on one core."
    )
    return Report("Large images", rows, [note])


def peak_megabytes(task: Task, seed: int) -> float:
    """The most that one analysis allocates, beside the image itself."""
    image, analyzer = task.scene(seed, 0).image, Method().build(task, seed)
    tracemalloc.start()
    try:
        analyzer.analyze(image)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
