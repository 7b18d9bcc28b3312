"""Learning templates with no labels, and reading fresh scenes with them.

Whatever learnt the templates, the same `Analyzer` reads. Its answers are matched one to one with
the true names, so a second template for a shape counts as an error wherever it is used.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.analysis.result import Analysis
from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.benchmarks.learning.blobs import cluster_blobs
from lava_hrn.benchmarks.occlusion import piles
from lava_hrn.benchmarks.photographs import wall
from lava_hrn.benchmarks.recording import recording_folder
from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.generator import Scene, random_scene
from lava_hrn.scenes.ink import COLORS
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.reading import read_image
from lava_hrn.scenes.rendering import draw_mask, render
from lava_hrn.scenes.retina import strongest_nearby
from lava_hrn.scenes.templates import Templates

#: By method, the seeds that it gets. A blind network is slow.
_SEEDS = {"network": 5, "blind network": 1, "blob clustering": 5, "true templates": 5}
#: An answer is within so many pixels of its object.
_PIXELS = 4
#: Letters that touch share less than this of their pixels.
_OVERLAP = 0.15


class Lesson(NamedTuple):
    """The `true` templates; `images` to learn from; `fresh` ones, and what is to `score` them."""

    true: Templates
    model: str
    images: Sequence[np.ndarray]
    fresh: Sequence[np.ndarray]
    score: Callable[[list[Analysis]], tuple[float, int]]


def learning(bench: Bench) -> Report:
    """Letters: apart, touching, and in any pose."""
    kinds = ("three of 26", "touching", "touching, all white", "two of ten, any pose")
    lessons = {kind: partial(letters, kind, bench.font, bench.scenes) for kind in kinds}
    note = f"{bench.scenes:,} scenes to learn from, and {bench.scenes // 5:,} fresh ones to read."
    return Report("Learning letters", _rows(bench, lessons, "read (%)"), [note])


def learning_sprites(bench: Bench) -> Report:
    """The first half of each set is learnt from, and the second read."""
    if bench.data is None:
        raise ValidationError("--data", "must name the folder of the sprites' .npz files")
    makers = {"Tetrominoes": piles.tetrominoes, "Multi-dSprites": piles.multi_dsprites}
    count = min(bench.scenes, piles.FIRST_REPORTED)
    lessons = {n: partial(sprites, partial(make, bench.data), count) for n, make in makers.items()}
    note = f"{count} scenes to learn from, and as many others to read."
    return Report("Learning sprites", _rows(bench, lessons, "mean IoU"), [note])


def learning_wall(bench: Bench) -> Report:
    """The even frames are learnt from, and some odd ones read."""
    lessons = {"wall": partial(frames, recording_folder(bench), bench.scenes)}
    note = f"The shapes of the first frame are looked for in {bench.scenes} odd frames."
    return Report("Learning the wall", _rows(bench, lessons, "found (%)"), [note])


def letters(kind: str, font: str, count: int, seed: int) -> Lesson:
    """So many scenes, and a fifth as many fresh ones."""
    templates, rng = Templates.from_font(font=font), np.random.default_rng(seed)
    if turned := "pose" in kind:
        templates = templates.subset(range(10))
    draw = {
        "three of 26": partial(random_scene, templates, 3),
        "touching": partial(touching, templates, tuple(COLORS)),
        "touching, all white": partial(touching, templates, ("white",)),
    }.get(kind, partial(random_scene, templates, 2, max_angle=180, max_scale=1.4))
    images, fresh = ([draw(seed=rng) for _ in range(n)] for n in (count, max(count // 5, 1)))
    return Lesson(
        templates,
        "rigid" if turned else "translation",
        [each.image for each in images],
        [each.image for each in fresh],
        partial(share_read, [each.objects for each in fresh]),
    )


def touching(templates: Templates, colors: Sequence[str], seed: np.random.Generator) -> Scene:
    """Three objects, each of which touches an earlier one."""
    objects, taken = list[SceneObject](), np.zeros((64, 64), bool)
    for _ in range(3):
        item = SceneObject(str(seed.choice(templates.names)), str(seed.choice(colors)), 0, 0)
        for x, y in seed.uniform(13, 51, (1000, 2)).tolist():
            box, mask = draw_mask(templates, item := replace(item, x=x, y=y), (64, 64))
            meets = (strongest_nearby(mask, 1) & taken[box]).any()
            if not objects or (meets and (mask & taken[box]).sum() < _OVERLAP * mask.sum()):
                break
        objects.append(item)
        taken[box] |= mask
    return Scene(render(templates, objects), tuple(objects))


def sprites(make: Callable[[int, int], piles.Pile], count: int, seed: int) -> Lesson:
    """`make` counts from the first reported scene."""
    early, late = ([make(0, sign * i - (sign < 0)) for i in range(count)] for sign in (-1, 1))
    images, fresh = ([read_image(pile.image) for pile in own] for own in (early, late))
    # The true templates are at the largest size, and learnt ones at the middle of the range.
    true, zoom = late[0].task.templates, late[0].task.max_scale ** -0.5
    true = true.changed(lambda each: Cutout(ndimage.zoom(each.ink, zoom, order=1)))
    return Lesson(true, late[0].task.model, images, fresh, partial(_mean_iou, late))


def frames(folder: str, count: int, seed: int) -> Lesson:
    """Of the recording `shapes_rotation`."""
    paths = wall.shapes_on(folder)[0]
    odd = np.random.default_rng(seed).permutation(np.arange(1, len(paths), 2))[:count]
    cases = [wall.frame_at(folder, number) for number in odd]
    score = partial(share_read, [case.truth for case in cases], pixels=cases[0].pixels)
    images, fresh = [*map(read_image, paths[::2])], [case.image for case in cases]
    return Lesson(cases[0].templates, "rigid", images, fresh, score)


def share_read(
    truth: Sequence[Sequence[SceneObject]], found: Sequence[Analysis], pixels: float = _PIXELS
) -> tuple[float, int]:
    """The objects that are named rightly, in %; and the shapes of which most are."""
    pairs = []
    for objects, answers in zip(truth, found, strict=True):
        gaps = np.array(
            [
                [min(math.dist((o.x, o.y), (a.x, a.y)), pixels) for a in answers]
                + [pixels] * len(objects)
                for o in objects
            ]
        ).reshape(len(objects), len(answers) + len(objects))
        for row, column in zip(*linear_sum_assignment(gaps), strict=True):
            pairs.append(
                (objects[row].shape, answers[column].shape if gaps[row, column] < pixels else "")
            )
    both, true, _ = _matched(*np.transpose(pairs))
    return 100 * float(both.sum() / true.sum()), int((2 * both > true).sum())


def run_lesson(make: Callable[[int], Lesson], method: str, seed: int) -> dict[str, Any]:
    """One job. A method that learns nothing scores 0."""
    lesson, began = make(seed), time.perf_counter()
    solver = (lambda network, _: BlindSolver(network, seed)) if "blind" in method else None
    try:
        if method == "true templates":
            templates = lesson.true
        elif "blob" in method:
            order = np.random.default_rng(seed).permutation(len(lesson.images))
            templates = cluster_blobs([lesson.images[i] for i in order], lesson.model == "rigid")
        else:
            options = {"seed": seed, "solver": solver, "warn": lambda _: None}
            templates = Templates.from_scenes(lesson.images, lesson.model, **options)  # type: ignore[arg-type]
        seconds = time.perf_counter() - began
        found = Analyzer(templates, lesson.model, seed=seed).analyze_batch(lesson.fresh)
    except ReadError:
        return {"score": 0.0, "shapes": 0, "templates": 0, "seconds": time.perf_counter() - began}
    score, shapes = lesson.score(found)
    return {"score": score, "shapes": shapes, "templates": len(templates), "seconds": seconds}


def _mean_iou(scenes: Sequence[piles.Pile], found: Sequence[Analysis]) -> tuple[float, int]:
    """As `piles.mean_iou`, once the names are matched."""
    true = np.ravel([np.array(["", *pile.shapes])[pile.segmentation] for pile in scenes])
    seen = np.ravel([np.array(["", *(o.shape for o in each)])[each.segmentation] for each in found])
    both, *each = _matched(true, seen)
    ious = both / (sum(each) - both)
    return 100 * float(ious.mean()), int((ious[1:] > 0.5).sum())


def _matched(true: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each true name: how often it meets its match, how often it occurs, and how often that
    does. An empty name matches only itself.
    """
    (names, rows), (labels, columns) = (np.unique(e, return_inverse=True) for e in (true, seen))
    table = np.zeros((len(names), len(labels) + len(names)))
    np.add.at(table, (rows, columns), 1)
    allowed = table.copy()
    allowed[:, : len(labels)][(names == "")[:, None] != (labels == "")] = -1
    matches = linear_sum_assignment(allowed, maximize=True)
    return table[matches], table.sum(axis=1), table.sum(axis=0)[matches[1]]


def _rows(
    bench: Bench, lessons: Mapping[str, Callable[[int], Lesson]], measure: str
) -> list[dict[str, Cell]]:
    cases = [(title, method) for title in lessons for method in _SEEDS]
    jobs = [
        partial(run_lesson, lessons[title], method, bench.seed + seed)
        for title, method in cases
        for seed in range(_SEEDS[method])
    ]
    results, rows = iter(bench.runner.run(jobs)), list[dict[str, Cell]]()
    for title, method in cases:
        own = [next(results) for _ in range(_SEEDS[method])]
        scores, shapes, templates, seconds = ([r[key] for r in own] for key in own[0])
        rows.append(
            {
                "scenes": title,
                "method": method,
                measure: f"{np.mean(scores):.1f}",
                "worst seed": f"{min(scores):.1f}" if len(own) > 1 else "",
                "shapes learnt": _span(shapes),
                "templates": _span(templates),
                "longest time (s)": round(max(seconds)),
            }
        )
    return rows


def _span(counts: list[int]) -> str:
    return f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
