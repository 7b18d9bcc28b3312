"""Objects that cover each other: are they found, which is in front, and are their masks right?

The sprites are regenerated scenes of DeepMind's Multi-Object Datasets, and no published test set.
"""

import io
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from lava_hrn.analysis.result import Analysis
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.tables import with_controls
from lava_hrn.benchmarks.trials import Bench, Task
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.scenes.reading import read_image
from lava_hrn.scenes.templates import Templates

#: Scenes in one job. A blind network is slow, and gets one job's worth.
_A_JOB = 50
#: The sprites before this one served for tuning.
FIRST_REPORTED = 250
#: Figures are drawn this many times too large and then shrunk, in a picture of this side.
_FINER, _SIDE = 4, 72
KINDS = ("figures", "with noise", "as JPEG", "in two colours", "letters")


@dataclass(frozen=True, eq=False)
class Pile:
    """An image of objects, with their `shapes` and their whole `masks`, from back to front."""

    image: np.ndarray
    task: Task
    shapes: list[str]
    masks: np.ndarray

    @property
    def segmentation(self) -> np.ndarray:
        """As that of an `Analysis`."""
        return (self.masks * np.arange(1, len(self.masks) + 1)[:, None, None]).max(axis=0)


def occlusion(bench: Bench) -> Report:
    """Piles that Pillow draws."""
    rows = [row for kind in KINDS for row in _rows(bench, kind, partial(drawn, kind), bench.scenes)]
    return Report("Occlusion", rows, [bench.describe(), "No method is told the count."])


def sprites(bench: Bench) -> Report:
    """Multi-dSprites and Tetrominoes, with their templates given."""
    if bench.data is None:
        raise ValidationError("--data", "must name the folder of the sprites' .npz files")
    count = min(bench.scenes, FIRST_REPORTED)
    rows = [
        *_rows(bench, "Multi-dSprites", partial(multi_dsprites, bench.data), count),
        *_rows(bench, "Tetrominoes", partial(tetrominoes, bench.data), count),
    ]
    return Report("Sprites", rows, [f"{count} scenes a row. No method is told the count."])


def drawn(kind: str, seed: int, index: int) -> Pile:
    """Two to five objects near the middle, in any pose and colour."""
    rng, (task, pictures) = np.random.default_rng([seed, index]), _figures(kind == "letters")
    size = (_FINER * _SIDE,) * 2
    ground, *colors = _distinct_colors(rng, 3 if kind == "in two colours" else 6)
    image, shapes, masks = Image.new("RGB", size, ground), [], []
    for number in range(rng.integers(2, 6)):
        shapes.append(str(rng.choice(list(pictures))))
        picture, scale = pictures[shapes[-1]], 1.3 ** rng.uniform(-1, 1)
        picture = picture.resize([round(scale * side) for side in picture.size])
        picture = picture.rotate(rng.uniform(0, 360), Image.Resampling.BILINEAR, expand=True)
        corner = rng.uniform(0.28, 0.72, 2) * size - np.divide(picture.size, 2)
        mask = Image.new("L", size)
        mask.paste(picture, corner.astype(int).tolist())
        image.paste(colors[number % len(colors)], mask=mask)
        masks.append(np.asarray(mask.reduce(_FINER)) > 127)
    image = image.reduce(_FINER)
    if kind == "as JPEG":
        image.save(file := io.BytesIO(), "JPEG", quality=90)
        image = Image.open(file)
    noise = rng.normal(0, 0.02 * (kind == "with noise"), (_SIDE, _SIDE, 3))
    return Pile((read_image(image) + noise).clip(0, 1), task, shapes, np.array(masks))


def multi_dsprites(folder: str, seed: int, index: int) -> Pile:
    """Its sprites are from half the size of their templates to the same."""
    data, templates = _sprites(folder, "multi_dsprites")
    index += FIRST_REPORTED
    shapes = [str(int(shape)) for shape in data["objects"][index, :, 0] if not np.isnan(shape)]
    task = Task(templates, "rigid", max_angle=180, max_scale=2)
    return Pile(data["images"][index], task, shapes, data["amodal"][index, : len(shapes)])


def tetrominoes(folder: str, seed: int, index: int) -> Pile:
    """Its pieces touch, and do not overlap."""
    data, templates = _sprites(folder, "tetrominoes")
    index += FIRST_REPORTED
    shapes = [*map(str, data["objects"][index, :, 0])]
    masks = data["masks"][index] == np.arange(1, len(shapes) + 1)[:, None, None]
    return Pile(data["images"][index], Task(templates), shapes, masks)


def compare(pile: Pile, found: Analysis) -> dict[str, Any]:
    """What is right in one scene.

    An answer is an object if it has its shape, and what shows of the two has an intersection over
    union above a half. Any other answer is a surplus.
    """
    true, seen, matches = pile.segmentation, found.segmentation, {}
    shown = [true == number for number in range(1, len(pile.shapes) + 1)]
    for index, item in enumerate(found):
        own = seen == index + 1
        for number, (shape, mask) in enumerate(zip(pile.shapes, shown, strict=True)):
            if shape == item.shape and 2 * (own & mask).sum() > (own | mask).sum():
                matches[number] = index
    classes = np.array(["", *pile.shapes])[true], np.array(["", *(o.shape for o in found)])[seen]
    return {
        "found": [
            number in matches
            for number, mask in enumerate(pile.masks)
            if 2 * shown[number].sum() >= mask.sum()
        ],
        "objects": len(pile.shapes),
        "surplus": len(found) - len(matches),
        "in front": [
            matches[front] in found[matches[back]].hidden_by
            for back, front in combinations(sorted(matches), 2)
            if (pile.masks[back] & shown[front]).any()
        ],
        "both": Counter(classes[0][classes[0] == classes[1]].tolist()),
        "each": Counter(np.ravel(classes).tolist()),
    }


def run_piles(
    make: Callable[[int, int], Pile], label: str, seed: int, first: int, last: int
) -> list[dict[str, Any]]:
    """One job. The scenes are analysed one at a time."""
    piles, results = [make(seed, index) for index in range(first, last)], []
    analyzer = with_controls(piles[0].task)[label].build(piles[0].task, seed)
    for pile in piles:
        began = time.process_time()
        found = analyzer.analyze(pile.image)
        results.append({"seconds": time.process_time() - began, **compare(pile, found)})
    return results


def mean_iou(results: list[dict[str, Any]]) -> float:
    """The mean over the classes, the background among them, of intersection over union, in %."""
    both, each = (sum((Counter(r[key]) for r in results), Counter()) for key in ("both", "each"))
    return 100 * float(np.mean([both[name] / (each[name] - both[name]) for name in each]))


def _rows(
    bench: Bench, title: str, make: Callable[[int, int], Pile], scenes: int
) -> list[dict[str, Cell]]:
    rows: list[dict[str, Cell]] = []
    for label in with_controls(make(bench.seed, 0).task):
        count = min(scenes, _A_JOB) if "blind" in label else scenes
        jobs = [
            partial(run_piles, make, label, bench.seed, first, min(first + _A_JOB, count))
            for first in range(0, count, _A_JOB)
        ]
        results = [result for part in bench.runner.run(jobs) for result in part]
        found, ordered = ([x for r in results for x in r[key]] for key in ("found", "in front"))
        surplus = 100 * sum(r["surplus"] for r in results) / sum(r["objects"] for r in results)
        rows.append(
            {
                "scenes": title,
                "method": label,
                "found": Share.of(found),
                "surplus in 100 objects": surplus,
                "in front": Share.of(ordered) if ordered else "",
                "mean IoU": mean_iou(results),
                "ms a scene": Mean.of([1000 * result["seconds"] for result in results]),
            }
        )
    return rows


@cache
def _figures(letters: bool) -> tuple[Task, dict[str, Image.Image]]:
    """The task, and each template as a finer picture."""
    if letters:
        fine = Templates.from_font("AEFGJKPRTY", "DejaVuSans-Bold", 30 * _FINER)
        inks = {name: np.pad(255 * ink, 2 * _FINER).astype(np.uint8) for name, ink in fine.items()}
    else:
        inks = figures(12 * _FINER)
    pictures = {name: Image.fromarray(ink) for name, ink in inks.items()}
    templates = Templates({name: picture.reduce(_FINER) for name, picture in pictures.items()})
    return Task(templates, "rigid", max_angle=180, max_scale=1.4), pictures


def _distinct_colors(rng: np.random.Generator, count: int) -> list[tuple[int, ...]]:
    """Any two differ by a fifth of the range in some channel."""
    while True:
        colors = rng.integers(256, size=(count, 3))
        if all(abs(first - second).max() > 50 for first, second in combinations(colors, 2)):
            return [*map(tuple, colors.tolist())]


@cache
def _sprites(folder: str, name: str) -> tuple[dict[str, np.ndarray], Templates]:
    path = Path(folder, f"{name}_regenerated.npz")
    try:
        with np.load(path) as file:
            data = dict(file)
        return data, Templates({str(i): picture for i, picture in enumerate(data["templates"])})
    except (OSError, ValueError, KeyError) as error:
        raise ReadError(f"{path} cannot be read: {error}") from error
