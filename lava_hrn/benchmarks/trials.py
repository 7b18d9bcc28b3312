"""Measuring a method on random scenes, in jobs that any worker can run."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.benchmarks.baselines import DenseResonator
from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.benchmarks.conditions import CONDITIONS
from lava_hrn.benchmarks.matching import TemplateMatching
from lava_hrn.benchmarks.report import Cell, Share
from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.scoring import accept_twins, all_right, shapes_right
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.fonts import PAPER_FONT
from lava_hrn.scenes.generator import Scene, random_scene
from lava_hrn.scenes.ink import COLORS
from lava_hrn.scenes.templates import Templates

#: Benchmarks and tuning draw from separate random streams, whatever their seeds.
REPORTING, TUNING = 1, 2
_BY_SCENE = ("shape", "complete", "surplus", "pairs", "runs", "iterations", "overruled")


@dataclass(frozen=True)
class Bench:
    """How to run an experiment.

    Attributes:
        runner: Runs its jobs.
        scenes: The sample size.
        seed: Draws the scenes, the random codebooks and the noise.
        font: For the experiments on letters.
        data: The folder of a recording or of a baseline, for an experiment that needs one.
    """

    runner: Runner
    scenes: int
    seed: int = 0
    font: str = PAPER_FONT
    data: str | None = None

    def letters(self, count: int = 26, size: int = 26) -> Templates:
        """The first letters of the alphabet."""
        return Templates.from_font("abcdefghijklmnopqrstuvwxyz"[:count], self.font, size)

    def describe(self) -> str:
        """The sample, for a report's notes."""
        return f"{self.scenes:,} scenes a row, seed {self.seed}; 95% intervals in brackets."


@dataclass(frozen=True)
class Task:
    """A kind of scene; see `random_scene`. With `twins`, look-alike readings count as right."""

    templates: Templates
    model: str = "translation"
    objects: int = 1
    size: tuple[int, int] = (64, 64)
    margin: float | None = 13
    max_angle: float = 0
    max_scale: float = 1
    colors: tuple[str, ...] = tuple(COLORS)
    apart: bool = False
    condition: str = "clean"
    twins: bool = False
    stream: int = REPORTING
    max_tilt: float = 0
    mirror: bool = False

    def scene(self, seed: int, index: int) -> Scene:
        """The scene with this number."""
        rng = np.random.default_rng([seed, index, self.stream])
        names = (
            "size",
            "margin",
            "max_angle",
            "max_scale",
            "max_tilt",
            "mirror",
            "colors",
            "apart",
        )
        scene = random_scene(
            self.templates, self.objects, seed=rng, **{n: getattr(self, n) for n in names}
        )
        return CONDITIONS[self.condition](self.templates, scene, rng)


@dataclass(frozen=True)
class Method:
    """A way of analysing scenes.

    Attributes:
        backend: As for `Analyzer`, or a baseline: ``"matching"`` or ``"dense"``.
        options: For `Analyzer`.
        counted: It is told how many objects there are.
        batch: Scenes in one job. Each job has its own codebooks and noise.
        blind: Put a `BlindSolver` in the network's place.
    """

    settings: Settings | None = None
    backend: str = "numpy"
    options: Mapping[str, Any] = field(default_factory=dict)
    counted: bool = True
    batch: int = 50
    blind: bool = False

    def build(self, task: Task, seed: int) -> Any:
        """Something with an ``analyze_batch``."""
        if self.backend == "matching":
            return TemplateMatching(task.templates, task.size, task.max_angle, task.max_scale)
        settings = self.settings or Settings.preset("default", task.model, self.backend)
        if self.backend == "dense":
            return DenseResonator(task.templates, settings, seed)
        return Analyzer(
            task.templates,
            task.model,
            backend=self.backend,
            settings=settings,
            max_angle=task.max_angle,
            max_scale=task.max_scale,
            max_tilt=task.max_tilt,
            mirror=task.mirror,
            solver=(lambda network, _: BlindSolver(network, seed)) if self.blind else None,
            seed=seed,
            **self.options,
        )

    def changed(self, task: Task, **changes: Any) -> "Method":
        """The same with other settings."""
        settings = self.settings or Settings.preset("default", task.model, self.backend)
        return replace(self, settings=settings.replace(**changes))


def alone(model: str = "translation", backend: str = "numpy", **changes: Any) -> Settings:
    """The default preset without verification: the network with its own restarts."""
    return Settings.preset("default", model, backend).replace(verify=False, **changes)


@dataclass(frozen=True)
class Outcomes:
    """What happened in each scene.

    Attributes:
        shape: ``(scenes, objects)``, by the paper's measure, in the order of the answers.
        complete: ``(scenes, objects)``: was each true object found with all factors right?
        surplus: ``(scenes,)``: answers beyond the number of objects.
        pairs: ``(scenes, 2)``: the first true and found shape, by index; -1 for none.
        runs, iterations: ``(scenes,)``: what the network spent, for each true object.
        overruled: ``(scenes,)``: the share of the answers that verification changed.
        seconds: Spent analysing, per scene, without building.
        overflows: Fixed-point values saturated.
        steps: The time steps of a spiking backend, per scene.
        fullest: On the stock runtime, the largest share of its range that any value took.
    """

    shape: np.ndarray
    complete: np.ndarray
    surplus: np.ndarray
    pairs: np.ndarray
    runs: np.ndarray
    iterations: np.ndarray
    overruled: np.ndarray
    seconds: float
    overflows: int
    steps: float
    fullest: float

    def cells(self) -> dict[str, Cell]:
        """The two accuracies, as cells of a report."""
        return {"shape right": Share.of(self.shape), "all factors right": Share.of(self.complete)}

    def confusion(self, count: int) -> list[list[int]]:
        """Counts by true and found shape."""
        matrix = np.zeros((count, count), int)
        np.add.at(matrix, tuple(self.pairs[self.pairs[:, 1] >= 0].T), 1)
        return matrix.tolist()


def measure(
    bench: Bench, trials: Sequence[tuple[Task, Method]], *, timed: bool = False
) -> list[Outcomes]:
    """Run each method on its task. `timed` trials have the machine to themselves."""
    groups = [
        [
            partial(
                run_scenes, task, method, bench.seed, first, min(first + method.batch, bench.scenes)
            )
            for first in range(0, bench.scenes, method.batch)
        ]
        for task, method in trials
    ]
    results = iter(bench.runner.run([job for group in groups for job in group], alone=timed))
    outcomes = []
    for group in groups:
        parts = [next(results) for _ in group]
        arrays = (np.concatenate([part[name] for part in parts]) for name in _BY_SCENE)
        seconds = math.fsum(part["seconds"] for part in parts) / bench.scenes
        overflows, steps = (sum(part[name] for part in parts) for name in ("overflows", "steps"))
        totals = seconds, overflows, steps / bench.scenes, max(part["fullest"] for part in parts)
        outcomes.append(Outcomes(*arrays, *totals))  # type: ignore[call-arg]
    return outcomes


def run_scenes(task: Task, method: Method, seed: int, first: int, last: int) -> dict[str, Any]:
    """One job: build the method, and score it on some scenes."""
    scenes = [task.scene(seed, index) for index in range(first, last)]
    analyzer = method.build(
        task, int(np.random.default_rng([seed, first, task.stream]).integers(2**31))
    )
    # Processor time is not inflated by other jobs, but does not see Lava's workers.
    on_lava = method.backend in ("phasor", "graded") and "runtime" not in method.options
    clock = time.perf_counter if on_lava else time.process_time
    try:
        began = clock()
        answers = analyzer.analyze_batch(
            [s.image for s in scenes], task.objects if method.counted else "auto"
        )
        result: dict[str, Any] = {"seconds": clock() - began}
        runtime = getattr(getattr(analyzer, "solver", None), "runtime", None)
        result["overflows"] = sum(getattr(runtime, "overflows", {}).values())
        result["steps"] = getattr(runtime, "time", 0)
        result["fullest"] = max((p.share for p in getattr(runtime, "peaks", list)()), default=0)
    finally:
        if isinstance(analyzer, Analyzer):
            analyzer.close()
    result |= {name: [] for name in _BY_SCENE}
    index = task.templates.names.index
    for scene, found in zip(scenes, answers, strict=True):
        truth = scene.objects
        result["runs"].append(getattr(found, "run_count", 0) / len(truth))
        result["iterations"].append(getattr(found, "iterations", 0) / len(truth))
        result["overruled"].append(sum(item.overruled for item in found) / max(len(found), 1))
        found = accept_twins(task.templates, truth, found) if task.twins else list(found)
        result["shape"].append(shapes_right(truth, found))
        result["complete"].append([any(all_right(true, item) for item in found) for true in truth])
        result["surplus"].append(max(len(found) - len(truth), 0))
        result["pairs"].append([index(truth[0].shape), index(found[0].shape) if found else -1])
    return result
