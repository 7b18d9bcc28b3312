"""The command line's speed: whole processes, from files to JSON, beside exhaustive matching."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from lava_hrn.benchmarks.paper.letters import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.benchmarks.trials import Bench, Task
from lava_hrn.scenes.fonts import DEFAULT_FONT
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.workers import usable_cores

_ROUNDS = 3
_IMPORTS = ["-c", "import numpy, scipy.fft, PIL.Image"]


def files(bench: Bench) -> Report:
    """Folders of letters, and one file for the time that it takes to start."""
    letters, usual = Task(bench.letters()), Task(replace(bench, font=DEFAULT_FONT).letters())
    works = {
        "one of 26 letters": (letters, bench.scenes),
        "one of 10 rigid letters": (rigid_task(bench), -(-bench.scenes // 8)),
        "five letters": (Task(bench.letters(), objects=5), -(-bench.scenes // 10)),
        "start-up, against importing NumPy, SciPy's FFT and Pillow": (usual, 0),
    }
    jobs = [
        partial(race, task, bench.font if count else DEFAULT_FONT, count, bench.seed)
        for task, count in works.values()
    ]
    rows = []
    for label, (seconds, right) in zip(works, bench.runner.run(jobs, alone=True), strict=True):
        ours, baseline = np.array(seconds).T
        row: dict[str, Cell] = {
            "work": label,
            "files": len(right[0]),
            "s": float(np.median(ours)),
            "s, baseline": float(np.median(baseline)),
            "times faster": Mean.of(baseline / ours),
        }
        if right[1]:
            row |= {"all right": Share.of(right[0]), "all right, baseline": Share.of(right[1])}
        rows.append(row)
    note = (
        f"Whole processes on {usable_cores()} cores, in turn for {_ROUNDS} rounds; seed "
        f"{bench.seed}. `analyze` has its defaults and counts the objects; the baseline is told."
    )
    return Report("From files to objects", rows, [note])


def race(task: Task, font: str, count: int, seed: int, rounds: int = _ROUNDS) -> list[Any]:
    """For ours and the baseline: the seconds of each round, and which objects were right.

    With a `count` of 0 there is one file, and the baseline only imports.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder, truths = Path(scratch, "scenes"), []
        folder.mkdir()
        for index in range(max(count, 1)):
            scene = task.scene(seed, index)
            Image.fromarray(np.rint(255 * scene.image).astype("u1")).save(
                folder / f"{index:07}.png"
            )
            truths.append(scene.objects)
        letters, pose = "".join(task.templates), [str(task.max_angle), str(task.max_scale)]
        ours = ["-m", "lava_hrn", "analyze", "--json", "--letters", letters, "--font", font]
        if task.model != "translation":
            ours += ["--model", task.model, "--max-angle", pose[0], "--max-scale", pose[1]]
        theirs = ["-m", "lava_hrn.benchmarks.matching", str(folder), letters, font]
        commands = [
            [*ours, str(folder)],
            [*theirs, str(task.objects), *pose] if count else _IMPORTS,
        ]
        _run([*ours, str(next(folder.iterdir()))])  # Python compiles its modules once
        runs = [[_run(command) for command in commands] for _ in range(rounds)]
    right = [
        [_right(truth, line) for truth, line in zip(truths, lines, strict=False)]
        for _, lines in runs[0]
    ]
    return [[[seconds for seconds, _ in pair] for pair in runs], right]


def _run(arguments: list[str]) -> tuple[float, list[str]]:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, stdout=subprocess.PIPE, text=True, check=True
    )
    return time.perf_counter() - began, done.stdout.splitlines()


def _right(truths: tuple[SceneObject, ...], line: str) -> list[bool]:
    keys = ("shape", "color", "x", "y", "angle", "scale")
    found = [SceneObject(*(item[key] for key in keys)) for item in json.loads(line)["objects"]]
    return [any(all_right(truth, item) for item in found) for truth in truths]
