"""Images as users bring them: other grounds, noise, compression and size."""

import tracemalloc
from dataclasses import replace
from functools import partial

from lava_hrn.benchmarks.conditions import CONDITIONS
from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.trials import Bench, Method, Task, measure


def conditions(bench: Bench) -> Report:
    """Two letters in 96 × 96, counted automatically, under each condition."""
    task = Task(bench.letters(), objects=2, size=(96, 96), apart=True)
    trials = [(replace(task, condition=name), Method(counted=False)) for name in CONDITIONS]
    rows: list[dict[str, Cell]] = [
        {"condition": name, **outcome.cells(), "surplus objects": int(outcome.surplus.sum())}
        for name, outcome in zip(CONDITIONS, measure(bench, trials), strict=True)
    ]
    note = (
        "Two letters that do not overlap in 96 × 96, counted automatically; translation, verified."
    )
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
        [outcome] = measure(sample, [(task, Method(counted=False, batch=5))], timed=True)
        [peak] = bench.runner.run([partial(peak_megabytes, task, bench.seed)], alone=True)
        row: dict[str, Cell] = {
            "image": f"{task.size[1]} × {task.size[0]}, {task.objects} letters, {task.model}",
            "scenes": sample.scenes,
            "all factors right": Share.of(outcome.complete.ravel()),
            "surplus objects": int(outcome.surplus.sum()),
            "s an image": outcome.seconds,
            "peak MB": peak,
        }
        rows.append(row)
    note = f"Counted automatically, on one core, seed {bench.seed}. The intervals count letters."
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
