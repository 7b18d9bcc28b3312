"""Crops of photographs, beside OpenCV. They are scikit-image's and scikit-learn's samples."""

import time
import tracemalloc
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import ndimage

from lava_hrn._optional import require
from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.benchmarks.counting import OPENCV, SIFT, Case, count_objects
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.tables import ALONE, BLIND, BLIND_VERIFIED, VERIFIED
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.reading import read_image
from lava_hrn.scenes.templates import Templates

#: Most tuning was on others: astronaut, camera, chelsea, gravel, hubble_deep_field and text.
REPORTED = ("coffee", "rocket", "stereo_motorcycle", "immunohistochemistry", "china", "flower")
_SIDE, _CROPS, _WIDE = 60, 4, 2.0
#: A blind network is confident everywhere, which makes it slow. It gets each photograph once.
_BLIND_IMAGES = len(REPORTED)
#: A crop has something in it if its grey levels have this standard deviation.
_LEAST_SPREAD = 0.08


def photographs(bench: Bench) -> Report:
    """Crops in their own picture and in others, and coins."""
    every, shown = [ALONE, VERIFIED, BLIND, BLIND_VERIFIED, OPENCV], [ALONE, VERIFIED]
    count = -(-bench.scenes // _CROPS)
    wide = -(-2 * count // 5), [*shown, BLIND_VERIFIED, OPENCV, SIFT]
    experiments = [
        ("the coins, as crops", partial(coins, False), 1, every),
        ("the coins, cut out on black", partial(coins, True), 1, every),
        ("crops, relit", partial(crops, REPORTED, False), count, every),
        ("crops, turned, scaled and relit", partial(crops, REPORTED, True), count, [*every, SIFT]),
        ("crops, scaled by 0.5 to 2", partial(rescaled, REPORTED, False), *wide),
        ("the same, and turned", partial(rescaled, REPORTED, True), *wide),
        (
            "crops of another picture",
            partial(absent, REPORTED, False),
            bench.scenes,
            [*shown, OPENCV],
        ),
        (
            "crops of another picture, rigid",
            partial(absent, REPORTED, True),
            count,
            [*shown, OPENCV, SIFT],
        ),
        ("drawn figures", partial(absent_figures, REPORTED), -(-count // 2), shown),
    ]
    rows = [
        row
        for title, make, images, labels in experiments
        for label in labels
        for row in count_objects(
            bench, title, make, min(images, _BLIND_IMAGES) if "blind" in label else images, [label]
        )
    ]
    note = (
        f"Seed {bench.seed}. No method is told the count. The intervals of 'found' count objects."
    )
    return Report("Photographs", rows, [note])


def growth(bench: Bench) -> Report:
    """Time and memory at the usual size, and at ten times the pixels."""
    sizes = [(kind, copies) for kind in ("figures", "crops", "turned crops") for copies in (1, 10)]
    jobs = [partial(cost, kind, copies, bench.seed) for kind, copies in sizes]
    note = "One picture, and ten copies of it side by side; verified, on one core."
    return Report("Growth with the image", bench.runner.run(jobs, alone=True), [note])


def cost(kind: str, copies: int, seed: int) -> dict[str, Cell]:
    """One job of `growth`."""
    case = (
        absent_figures(REPORTED, seed, 0)
        if kind == "figures"
        else crops(REPORTED, kind != "crops", seed, 0)
    )
    image = np.tile(case.image, (2, 5, 1)) if copies > 1 else case.image
    analyzer, began = Analyzer(case.templates, case.model), time.process_time()
    analyzer.analyze(image)
    seconds = time.process_time() - began
    tracemalloc.start()
    try:
        analyzer.analyze(image)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    size = f"{image.shape[1]} × {image.shape[0]}"
    return {"templates": kind, "image": size, "s": seconds, "peak MB": peak}


@cache
def picture(name: str) -> np.ndarray:
    """A sample photograph, as `read_image` gives it, cut to 400 × 600 at most."""
    if name in ("china", "flower"):
        pixels = require("sklearn.datasets", "scikit-learn").load_sample_image(f"{name}.jpg")
    else:
        pixels = getattr(require("skimage.data", "scikit-image"), name)()
    return read_image(pixels[0] if isinstance(pixels, tuple) else pixels)[:400, :600]


def rescaled(names: Sequence[str], turned: bool, seed: int, index: int) -> Case:
    """`crops`, at any scale from a half to twice their size."""
    case = crops(names, True, seed, index, _WIDE, 180 * turned)
    return replace(case, max_scale=_WIDE, max_angle=180 * turned)


def crops(
    names: Sequence[str],
    turned: bool,
    seed: int,
    index: int,
    max_scale: float = 1.15,
    max_angle: float = 180,
    tilt: float = 0,
) -> Case:
    """Crops of a picture, which is then relit and given noise, and perhaps turned and scaled.

    It may also be seen from the side, by `tilt` degrees about any axis.
    """
    rng, source = np.random.default_rng([seed, index]), picture(names[index % len(names)])
    angle, scale = 0.0, 1.0
    if turned:
        angle, scale = rng.uniform(-max_angle, max_angle), max_scale ** rng.uniform(-1, 1)
    middle, size = (np.array(source.shape[:2]) - 1) / 2, np.array(source.shape[:2])
    axis = rng.uniform(-90, 90) if tilt else 0
    pose = SceneObject("", "white", 0, 0, angle, scale, tilt=tilt, tilt_axis=axis)
    back = np.linalg.inv(pose.linear.matrix)[::-1, ::-1]
    planes = [
        ndimage.affine_transform(p, back, middle - back @ middle, order=1)
        for p in np.moveaxis(source, 2, 0)
    ]
    down, right = np.indices(source.shape[:2]) / size[:, None, None] - 0.5
    light = rng.uniform(0.6, 0.9) + rng.uniform(-0.3, 0.3) * down + rng.uniform(-0.3, 0.3) * right
    image = np.stack(planes, axis=2) * light[..., None] + rng.uniform(0, 0.1)
    image = np.clip(image + rng.normal(0, 0.02, image.shape), 0, 1).astype(np.float32)
    images = {}
    truth: list[SceneObject] = []
    while len(truth) < _CROPS:
        corner = rng.integers(0, size - _SIDE)
        crop = source[corner[0] :, corner[1] :][:_SIDE, :_SIDE]
        if crop.mean(axis=2).std() < _LEAST_SPREAD:
            continue
        name = f"crop {len(truth)}"
        centroid = np.array([-0.5, -0.5]) - Templates({name: crop}).corners[0, 0, ::-1]
        y, x = place = middle + np.linalg.solve(back, corner + centroid - middle)
        if (abs(place - middle) < middle - 0.71 * _SIDE * scale).all():
            images[name] = crop
            truth.append(replace(pose, shape=name, x=x, y=y))
    model = "affine" if tilt else "rigid" if turned else "translation"
    return Case(image, Templates(images), truth, model, pixels=4)


def absent(names: Sequence[str], turned: bool, seed: int, index: int) -> Case:
    """A picture, and crops of another one."""
    other = index + 1 + index // len(names) % (len(names) - 1) + 1000 * len(names) * (index + 1)
    own, others = (crops(names, turned, seed, number) for number in (index, other))
    return Case(own.image, others.templates, [], own.model)


def absent_figures(names: Sequence[str], seed: int, index: int) -> Case:
    """A picture, and figures of 30 pixels that were not drawn on it."""
    image = crops(names, True, seed, index).image
    return Case(
        image,
        Templates({n: ink for n, ink in figures(15).items() if n in ("star", "arrow", "cross")}),
        [],
    )


def coins(on_black: bool, seed: int, index: int) -> Case:
    """The 24 coins of scikit-image's picture, each as a template."""
    photograph = require("skimage.data", "scikit-image").coins()
    ground = ndimage.grey_opening(photograph, size=(75, 75))
    mask = ndimage.binary_opening(ndimage.binary_fill_holes(photograph - ground > 60), iterations=5)
    regions, images, corners = ndimage.label(mask)[0], {}, []
    for number, box in enumerate(ndimage.find_objects(regions), start=1):
        if all(30 < side.stop - side.start < 70 for side in box):
            box = tuple(slice(side.start - 2, side.stop + 2) for side in box)
            images[f"coin {number}"] = photograph[box] * ((regions[box] == number) | (not on_black))
            corners.append((box[1].start - 0.5, box[0].start - 0.5))
    templates = Templates(images)
    places = np.array(corners) - templates.corners[:, 0]
    truth = [
        SceneObject(name, "white", x, y) for name, (x, y) in zip(templates, places, strict=True)
    ]
    return Case(read_image(photograph), templates, truth, pixels=3)
