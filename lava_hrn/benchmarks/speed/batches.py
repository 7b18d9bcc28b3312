"""The rate model's speed beside its baselines, as ratios within one run."""

import string
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lava_hrn.benchmarks.drawings.unseen import doodles
from lava_hrn.benchmarks.matching import pose_grid
from lava_hrn.benchmarks.paper.letters import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Panel, Report, Share
from lava_hrn.benchmarks.scoring import accept_twins, all_right
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.templates import Templates

ROUNDS = 5
_METHODS = ("verified", "network alone", "baseline")
#: For `scaling`: the numbers of templates, and the largest angles and scales.
_TEMPLATES, _RANGES = (26, 100, 500, 2000), ((5, 1), (45, 1), (45, 1.25), (180, 1.25))
#: Its baseline gets all scenes up to this many combinations, and fewer beyond.
_AFFORDABLE = 500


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
    rows = [{"work": label, **_row(bench, *each)} for label, each in contests.items()]
    note = (
        f"Per scene, in batches, on one core each; {ROUNDS} rounds of {bench.scenes:,} scenes, "
        f"fewer for the slow baselines; seed {bench.seed}. Unless named, the baseline is "
        "exhaustive matching."
    )
    return Report("Speed", rows, [note])


def scaling(bench: Bench) -> Report:
    """Upright doodles in growing numbers, and ten letters in growing ranges of poses."""
    rigid = Task(bench.letters(10), "rigid", twins=True)
    series = {
        ("Doodles, upright", "templates"): [
            Task(doodles(count, bench.seed), margin=None) for count in _TEMPLATES
        ],
        ("Ten letters, rigid", "angles × scales"): [
            replace(rigid, max_angle=angle, max_scale=scale) for angle, scale in _RANGES
        ],
    }
    rows, panels = [], []
    for (title, axis), tasks in series.items():
        own: list[dict[str, Any]] = []
        for task in tasks:
            count, poses = len(task.templates), len(pose_grid(task.max_angle, task.max_scale))
            row = _row(bench, task, Method(backend="matching"), -(-poses * count // _AFFORDABLE))
            own.append({"templates": count, "angles × scales": poses, **row})
        lines = {name: [(row[axis], row[f"ms, {name}"]) for row in own] for name in _METHODS}
        panels.append(Panel(title, axis, "ms a scene", lines))
        rows += own
    note = (
        f"One object a scene, in batches on one core; {ROUNDS} rounds of {bench.scenes:,} scenes, "
        f"fewer for a slow baseline, which is exhaustive matching; seed {bench.seed}."
    )
    return Report("Growth with templates and poses", rows, [note], panels=panels)


def _row(bench: Bench, task: Task, baseline: Method, fewer: int) -> dict[str, Cell]:
    """The baseline gets so many times `fewer` scenes."""
    job = partial(contest, task, baseline, bench.scenes, -(-bench.scenes // fewer), bench.seed)
    [(seconds, right)] = bench.runner.run([job], alone=True)
    times = zip(_METHODS, 1e3 * np.median(seconds, axis=1), strict=True)
    return {
        **{f"ms, {name}": float(each) for name, each in times},
        "times faster, verified": Mean.of(np.divide(seconds[2], seconds[0])),
        **{f"all right, {name}": Share.of(own) for name, own in zip(_METHODS, right, strict=True)},
    }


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
