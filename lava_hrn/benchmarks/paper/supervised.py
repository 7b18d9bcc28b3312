"""Trained networks beside the untrained resonator, within and beyond the poses that they saw."""

import importlib
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lava_hrn._optional import require
from lava_hrn.benchmarks.paper.letters import PAPER, rigid_task
from lava_hrn.benchmarks.report import Cell, Panel, Report, Share
from lava_hrn.benchmarks.tables import ALONE, BLIND
from lava_hrn.benchmarks.trials import Bench, Method, Task, alone
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.rendering import render
from lava_hrn.scenes.templates import Templates

#: The share of the range that training leaves out, at its low end.
_LEFT_OUT = 0.3
#: Training stops at this accuracy on so many validation images, or after so many examples.
_TRAINED, _VALIDATION, _MOST_EXAMPLES = 0.975, 400, 300_000
#: A new letter is learnt once it and the old ones are each right this often.
_LEARNT = 0.95
_NEW_LETTER, _BINS = "R", 10
_LEARNERS = ("three-layer CNN", "ResNet-18")


@dataclass(frozen=True)
class Split:
    """A task, and the attribute of a pose (``"x"`` or ``"angle"``) whose range is split."""

    task: Task
    attribute: str

    @property
    def span(self) -> tuple[float, float]:
        """The whole range of that attribute."""
        return (13, 51) if self.attribute == "x" else (-self.task.max_angle, self.task.max_angle)

    def draw(
        self, rng: np.random.Generator, places: np.ndarray, classes: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Images and their classes, with the attribute at `places` from 0 to 1 of its range."""
        task, names = self.task, self.task.templates.names
        classes = rng.integers(len(names), size=len(places)) if classes is None else classes
        images = []
        for index, value in zip(classes, np.interp(places, (0, 1), self.span), strict=True):
            item = SceneObject(
                names[index],
                task.colors[rng.integers(len(task.colors))],
                rng.uniform(13, 51),
                rng.uniform(13, 51),
                scale=task.max_scale ** rng.uniform(-1, 1),
            )
            images.append(render(task.templates, [replace(item, **{self.attribute: value})]))
        return np.array(images), classes

    def inside(
        self, rng: np.random.Generator, count: int, classes: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Examples from the training range."""
        return self.draw(rng, rng.uniform(_LEFT_OUT, 1, count), classes)

    def with_letter(self, letter: Templates) -> "Split":
        """The same with one more class."""
        return replace(self, task=replace(self.task, templates=self.task.templates + letter))


def supervised(bench: Bench) -> Report:
    """Each method on the same test scenes, spread evenly over the whole range."""
    require("torch", "torch")
    splits = {
        "30% of the positions along x": Split(Task(bench.letters()), "x"),
        "30% of the angles": Split(rigid_task(bench), "angle"),
    }
    labels, letter = (*_LEARNERS, PAPER, ALONE, BLIND), Templates.from_font(_NEW_LETTER, bench.font)
    jobs = [
        partial(trial, split, label, letter, bench.scenes, bench.seed)
        for split in splits.values()
        for label in labels
    ]
    results, rows, panels = iter(bench.runner.run(jobs)), [], []
    places = _places(bench.scenes)
    bins = (places * _BINS).astype(int)
    for title, split in splits.items():
        lines = {}
        for label in labels:
            result = next(results)
            right = np.array(result.pop("right"))
            row: dict[str, Cell] = {"left out": title, "method": label}
            row["inside"] = Share.of(right[places >= _LEFT_OUT])
            rows.append({**row, "outside": Share.of(right[places < _LEFT_OUT]), **result})
            lines[label] = [
                (
                    float(np.interp((b + 0.5) / _BINS, (0, 1), split.span)),
                    100 * right[bins == b].mean(),
                )
                for b in range(_BINS)
            ]
        axis = "x, pixels" if split.attribute == "x" else "angle, degrees"
        edge = np.interp(_LEFT_OUT, (0, 1), split.span)
        panels.append(Panel(f"trained from {edge:.0f} on", axis, "shape right, %", lines, False))
    notes = [
        f"{len(places):,} test scenes a row, seed {bench.seed}; 95% intervals in brackets.",
        "Seconds are on one core. A resonator's examples are its templates. The paper reports "
        "under 25% outside the positions for its CNN, over 90% for ResNet-18 and YOLO, and under "
        "50% for YOLO outside the angles.",
    ]
    return Report("Beyond the training range", rows, notes, panels=panels)


def trial(split: Split, label: str, letter: Templates, scenes: int, seed: int) -> dict[str, Any]:
    """One job: prepare a method, test it, and then teach it one more letter."""
    images, classes = split.draw(np.random.default_rng([seed, 0]), _places(scenes))
    if label in _LEARNERS:
        found, costs = _train(split, label, letter, images, seed)
    else:
        found, costs = _build(split, label, letter, images, seed)
    keys = ("examples", "s to train", "examples for a new letter", "s for it")
    return {"right": (found == classes).tolist(), **dict(zip(keys, costs, strict=False))}


def _places(scenes: int) -> np.ndarray:
    count = max(scenes, _BINS)
    return (np.arange(count) + 0.5) / count


def _train(
    split: Split, architecture: str, letter: Templates, images: np.ndarray, seed: int
) -> tuple[np.ndarray, tuple[float, ...]]:
    rng, known = np.random.default_rng([seed, 1]), len(split.task.templates)
    learners = importlib.import_module("lava_hrn.benchmarks.paper.cnns")
    learner = learners.Learner(architecture, known, seed)

    def reaches(accuracy: float, *sets: tuple[np.ndarray, np.ndarray]) -> bool:
        return all((learner.classify(seen) == truth).mean() >= accuracy for seen, truth in sets)

    old, more = split.inside(rng, _VALIDATION), split.with_letter(letter)
    first = learner.train(
        partial(split.inside, rng), partial(reaches, _TRAINED, old), _MOST_EXAMPLES
    )
    found = learner.classify(images)
    # The old letters are shown too, or they would be forgotten.
    new = more.inside(rng, _VALIDATION // 4, np.full(_VALIDATION // 4, known))
    learner.add_class()
    second = learner.train(
        partial(more.inside, rng), partial(reaches, _LEARNT, new, old), _MOST_EXAMPLES
    )
    return found, (*first, *second)


def _build(
    split: Split, label: str, letter: Templates, images: np.ndarray, seed: int
) -> tuple[np.ndarray, tuple[float, ...]]:
    task = split.task
    settings = Settings.preset("paper", task.model) if label == PAPER else alone(task.model)
    began = time.process_time()
    analyzer = Method(settings, blind=label == BLIND).build(task, seed)
    built = time.process_time() - began
    analyses = analyzer.analyze_batch(images, 1)
    found = np.array([task.templates.names.index(a[0].shape) if a else -1 for a in analyses])
    began = time.process_time()
    analyzer.add_templates(letter)
    costs = len(task.templates), built, 1, time.process_time() - began
    return found, () if label == BLIND else costs
