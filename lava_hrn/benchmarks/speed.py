"""The rate model's speed beside its baselines, as ratios within one run."""

import string
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lava_hrn.benchmarks.rate import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.scoring import accept_twins, all_right
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.templates import Templates

ROUNDS = 5


def race(runs: Sequence[Callable[[], object]]) -> list[list[float]]:
    """Seconds for each run in each round. They take turns, so that all meet the same load."""
    seconds: list[list[float]] = [[] for _ in runs]
    for _ in range(ROUNDS):
        for run, times in zip(runs, seconds, strict=True):
            began = time.perf_counter()
            run()
            times.append(time.perf_counter() - began)
    return seconds


def speed(bench: Bench) -> Report:
    """Whole analyses, from arrays to objects, against the dense equations and exhaustive search."""
    letters, matching = Task(bench.letters()), Method(backend="matching")
    contests = {
        "translation, 26 letters, against the dense equations": (
            letters,
            Method(Settings.preset("paper"), "dense"),
            5,
        ),
        "translation, 26 letters": (letters, matching, 1),
        "translation, 260 templates": (replace(letters, templates=_many_templates()), matching, 2),
        "rigid, 10 letters, ±89°": (rigid_task(bench), matching, 5),
        "rigid, 26 letters, full circle": (rigid_task(bench, 26, 180, twins=True), matching, 20),
    }
    jobs = [
        partial(contest, task, baseline, bench.scenes, -(-bench.scenes // fewer), bench.seed)
        for task, baseline, fewer in contests.values()
    ]
    rows = []
    for label, (seconds, right) in zip(contests, bench.runner.run(jobs, alone=True), strict=True):
        verified, network, baseline = np.array(seconds)
        row: dict[str, Cell] = {
            "work": label,
            "ms, verified": 1e3 * float(np.median(verified)),
            "ms, network alone": 1e3 * float(np.median(network)),
            "ms, baseline": 1e3 * float(np.median(baseline)),
            "times faster, verified": Mean.of(baseline / verified),
            "all right, verified": Share.of(right[0]),
            "all right, baseline": Share.of(right[2]),
        }
        rows.append(row)
    note = (
        f"Per scene, in batches, on one core each; {ROUNDS} rounds of {bench.scenes:,} scenes, "
        f"fewer for the slow baselines; seed {bench.seed}. Unless named, the baseline is "
        "exhaustive matching."
    )
    return Report("Speed", rows, [note])


def contest(
    task: Task, baseline: Method, scenes: int, baseline_scenes: int, seed: int
) -> tuple[list[list[float]], list[list[bool]]]:
    """Seconds a scene in each round, and which scenes were right: verified, alone, baseline."""
    drawn = [task.scene(seed, index) for index in range(scenes)]
    methods = [(Method(), scenes), (Method(alone(task.model)), scenes), (baseline, baseline_scenes)]
    runs = [
        partial(method.build(task, seed).analyze_batch, [scene.image for scene in drawn[:count]], 1)
        for method, count in methods
    ]
    right = [
        [
            any(
                all_right(scene.objects[0], item)
                for item in accept_twins(task.templates, scene.objects, found)
            )
            if task.twins
            else any(all_right(scene.objects[0], item) for item in found)
            for scene, found in zip(drawn, run(), strict=False)
        ]
        for run in runs
    ]
    seconds = [
        [each / count for each in times]
        for times, (_, count) in zip(race(runs), methods, strict=True)
    ]
    return seconds, right


def _many_templates() -> Templates:
    """The alphabet in ten of matplotlib's fonts."""
    fonts = (
        "DejaVuSansMono-Oblique DejaVuSans-Bold DejaVuSerif DejaVuSerif-BoldItalic STIXGeneral "
        "STIXGeneralItalic STIXGeneralBol cmr10 cmss10 cmtt10"
    )
    return Templates(
        {
            f"{letter} {font}": np.pad(ink, 2)
            for font in fonts.split()
            for letter, ink in Templates.from_font(string.ascii_lowercase, font).items()
        }
    )
