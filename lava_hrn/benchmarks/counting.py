"""Scoring a method that is not told how many objects there are: what it finds, and what it adds."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lava_hrn.benchmarks.opencv import match_features, match_templates
from lava_hrn.benchmarks.report import Cell, Share
from lava_hrn.benchmarks.tables import ALONE, VERIFIED, with_controls
from lava_hrn.benchmarks.trials import Bench, Method, Task
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.templates import Templates
from lava_hrn.scenes.variations import DEFAULT_MAX_TILT

OPENCV, SIFT = "OpenCV matchTemplate", "OpenCV SIFT"


@dataclass(frozen=True, eq=False)
class Case:
    """An image, and what is in it.

    Attributes:
        truth: Each must be found, by its shape and within `pixels` of its place.
        ignored: An answer within `pixels` of one of these (x, y) places is no surplus.
        max_angle, max_scale: What the rigid model is allowed.
    """

    image: np.ndarray
    templates: Templates
    truth: Sequence[SceneObject]
    model: str = "translation"
    pixels: float = 2
    ignored: Sequence[tuple[float, float]] = ()
    max_angle: float = 180
    max_scale: float = 1.4


def methods_for(task: Task, opencv: bool = False) -> dict[str, Method]:
    """The network alone and verified, their blind controls and, if asked for, OpenCV."""
    baselines = dict.fromkeys((OPENCV, SIFT) if opencv else (), Method(backend="opencv"))
    return with_controls(task) | baselines


def run_case(make: Callable[[int, int], Case], label: str, seed: int, index: int) -> dict[str, Any]:
    """One job: a method on the case that `make` draws from a seed and an index."""
    case = make(seed, index)
    turned = case.model != "translation"
    max_angle, max_scale = (case.max_angle, case.max_scale) if turned else (0, 1)
    max_tilt = DEFAULT_MAX_TILT * (case.model == "affine")
    task = Task(
        case.templates, case.model, max_angle=max_angle, max_scale=max_scale, max_tilt=max_tilt
    )
    method, began = methods_for(task, opencv=True)[label], time.process_time()
    found: Sequence[SceneObject]
    if label == SIFT:
        found = match_features(case.image, case.templates)
    elif label == OPENCV:
        found = match_templates(case.image, case.templates, max_angle > 0, max_scale)
    else:
        found = method.build(task, seed + index).analyze(case.image)
    seconds, spare, right = time.process_time() - began, list(found), []

    def near(item: SceneObject, place: tuple[float, float]) -> bool:
        return math.dist((item.x, item.y), place) <= case.pixels

    for true in case.truth:
        alike = [o for o in spare if o.shape == true.shape and near(o, (true.x, true.y))]
        right.append(bool(alike))
        spare = [item for item in spare if item not in alike[:1]]
    return {
        "right": right,
        "surplus": sum(not any(near(item, place) for place in case.ignored) for item in spare),
        "overruled": [item.overruled for item in found],
        "runs": getattr(found, "run_count", 0),
        "seconds": seconds,
    }


def count_objects(
    bench: Bench, title: str, make: Callable[[int, int], Case], images: int, labels: Sequence[str]
) -> list[dict[str, Cell]]:
    """A row for each method, on so many cases. The intervals count objects."""
    jobs = [
        partial(run_case, make, label, bench.seed, i) for label in labels for i in range(images)
    ]
    results, rows = bench.runner.run(jobs), []
    for number, label in enumerate(labels):
        own = results[number * images :][:images]
        right, overruled = (
            [flag for r in own for flag in r[key]] for key in ("right", "overruled")
        )
        row: dict[str, Cell] = {"images": title, "method": label, "objects": len(right)}
        row["found"] = Share.of(right) if right else ""
        row["surplus objects"] = sum(result["surplus"] for result in own)
        row["images with a surplus"] = Share.of([result["surplus"] > 0 for result in own])
        row["overruled"] = Share.of(overruled) if overruled and label.endswith("verified") else ""
        runs = round(np.mean([result["runs"] for result in own]))
        row["runs an image"] = runs if label in (ALONE, VERIFIED) else ""
        rows.append({**row, "s an image": float(np.mean([result["seconds"] for result in own]))})
    return rows
