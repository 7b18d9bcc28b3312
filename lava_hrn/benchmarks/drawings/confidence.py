"""Whether the network knows when it is wrong."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from PIL import Image, ImageDraw
from scipy.stats import norm

from lava_hrn.analysis.candidates import Codewords, read_candidates
from lava_hrn.benchmarks.drawings.unseen import doodles
from lava_hrn.benchmarks.paper.letters import rigid_task
from lava_hrn.benchmarks.report import Cell, Mean, Report
from lava_hrn.benchmarks.scoring import accept_twins
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.trials import Bench, Method, Task
from lava_hrn.resonator.models import encode_images
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.templates import Templates

_BATCH = 20
#: Spike timing is slow to simulate, and gets this share of the scenes.
_FEWER = 0.4


def area_under_roc(right: np.ndarray, wrong: np.ndarray) -> Mean:
    """How often a right answer is more confident than a wrong one, with DeLong's interval."""
    wins = (np.sign(right[:, None] - wrong) + 1) / 2
    variance = sum(wins.mean(axis).var() / max(wins.shape[1 - axis] - 1, 1) for axis in (0, 1))
    area, reach = float(wins.mean()), float(norm.ppf(0.975)) * math.sqrt(variance)
    return Mean(area, area - reach, area + reach, len(right) + len(wrong))


def strangers() -> Templates:
    """Plain figures, as large as a letter, that are no letter."""
    images = {}
    for name, corners in {"triangle": 3, "square": 4, "disc": 40, "star": 10}.items():
        angles = 2 * np.pi * np.arange(corners) / corners
        radii = np.where((name == "star") & (np.arange(corners) % 2 == 1), 16, 40)
        points = 48 + radii[:, None] * np.stack([np.sin(angles), -np.cos(angles)], axis=1)
        image = Image.new("L", (96, 96))
        ImageDraw.Draw(image).polygon(points.ravel().tolist(), fill=255)
        images[name] = image.reduce(4)
    return Templates(images)


def judge_scenes(task: Task, method: Method, seed: int, first: int, last: int) -> dict[str, list]:
    """One run on each scene, one with its true shape barred, and runs on what is no template."""
    analyzer, templates = method.build(task, seed + first), task.templates
    network, scenes = analyzer.network, [task.scene(seed, index) for index in range(first, last)]
    vectors = encode_images(network, np.array([scene.image for scene in scenes]))
    true = [templates.names.index(scene.objects[0].shape) for scene in scenes]
    result: dict[str, list] = {}
    for kind, priors in {"free": {}, "barred": {"shape": 1 - np.eye(len(templates))[true]}}.items():
        solution = analyzer.solver.solve(vectors, seed=seed + first, priors=priors, restarts=0)
        corners, result[kind] = np.zeros((len(scenes), 2)), []
        answers = read_candidates(
            network, solution, corners, 1, Codewords(np.arange(len(templates)))
        )
        for scene, answer in zip(scenes, answers, strict=True):
            angle, scale = answer.factors.get("angle", 0), answer.factors.get("scale", 1)
            found = SceneObject(
                templates.names[answer.template], "red", *answer.place, angle, scale
            )
            [found] = accept_twins(templates, scene.objects, [found]) if task.twins else [found]
            result[kind].append([answer.confidence, found.shape == scene.objects[0].shape])
    others = {
        "blank": np.zeros((*task.size, 3)),
        "noise": np.random.default_rng([seed, first]).random((*task.size, 3)),
        "no template": replace(task, templates=strangers()).scene(seed, first).image,
    }
    solution = analyzer.solver.solve(
        encode_images(network, np.array([*others.values()])), seed=seed
    )
    return result | {name: [value] for name, value in zip(others, solution.confidence, strict=True)}


def confidence(bench: Bench) -> Report:
    """The confidence of right and wrong answers, and of inputs that hold no template."""
    moved, turned = Task(bench.letters()), rigid_task(bench, 26, 180, twins=True)
    blobs = replace(turned, templates=doodles(26, bench.seed), margin=None)
    graded, phasor = (Method(None, name, {"runtime": "direct"}) for name in ("graded", "phasor"))
    cases = {
        "rate, translation": (moved, Method()),
        "rate, rigid": (turned, Method()),
        "rate, rigid, blobs": (blobs, Method()),
        "graded, translation": (moved, graded),
        "graded, rigid": (turned, graded),
        "spike timing, translation": (moved, phasor),
        f"{BLIND}, rigid": (turned, Method(blind=True)),
    }
    rows = []
    for label, (task, method) in cases.items():
        count = math.ceil(bench.scenes * (_FEWER if method is phasor else 1))
        parts = bench.runner.run(
            [
                partial(judge_scenes, task, method, bench.seed, first, min(first + _BATCH, count))
                for first in range(0, count, _BATCH)
            ]
        )
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        rows.append({"network": label, "scenes": count, **_cells(found)})
    notes = [
        f"26 templates; rigid scenes use the full circle. Seed {bench.seed}; 95% intervals.",
        "The areas under the ROC curve set right first runs against wrong ones, and against wrong "
        "answers that were forced by barring the true shape.",
        f"Confidences are medians, with the largest in brackets. There is one input without a "
        f"template of each kind for every {_BATCH} scenes, solved with restarts.",
    ]
    return Report("Confidence", rows, notes)


def _cells(found: dict[str, np.ndarray]) -> dict[str, Cell]:
    free, barred = found["free"], found["barred"]
    right, wrong, forced = (
        free[free[:, 1] == 1, 0],
        free[free[:, 1] == 0, 0],
        barred[barred[:, 1] == 0, 0],
    )
    cells: dict[str, Cell] = {"wrong first runs": len(wrong)}
    for heading, others in {"area, wrong": wrong, "area, forced": forced}.items():
        cells[heading] = area_under_roc(right, others) if len(right) and len(others) else ""
    kinds = {"right": right, "forced": forced} | {
        n: found[n] for n in ("no template", "noise", "blank")
    }
    return cells | {
        name: f"{np.median(values):.2f} ({values.max():.2f})" if len(values) else ""
        for name, values in kinds.items()
    }
