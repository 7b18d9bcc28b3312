"""The defaults on templates that they were not tuned on: other fonts, doodles, and real things."""

import string
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from lava_hrn._optional import require
from lava_hrn.benchmarks.paper.handwriting import mnist
from lava_hrn.benchmarks.photographs.crops import coins
from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.tables import compare, with_controls
from lava_hrn.benchmarks.trials import Bench, Method, Task
from lava_hrn.scenes.retina import shrink
from lava_hrn.scenes.templates import Templates


def unseen(bench: Bench) -> Report:
    """Fonts, sizes and shapes, upright and on the full circle."""
    letters = string.ascii_lowercase
    sets = {
        "DejaVu Serif Italic, 26": Templates.from_font(letters, "DejaVuSerif-Italic"),
        "DejaVu Sans Bold, 26": Templates.from_font(letters, "DejaVuSans-Bold"),
        "STIX Italic, 32": Templates.from_font(letters, "STIXGeneralItalic", 32),
        "Computer Modern Typewriter, 16": Templates.from_font(letters, "cmtt10", 16),
        "Computer Modern Roman capitals, 60": Templates.from_font(letters.upper(), "cmr10", 60),
        "26 random blobs and scribbles": doodles(26, bench.seed),
    }
    rows = [row for model in ("translation", "rigid") for row in _rows(bench, sets, model)]
    notes = [bench.describe(), "Rigid scenes use the full circle, and accept twins."]
    return Report("Templates that nothing was tuned on", rows, notes)


def real(bench: Bench) -> Report:
    """MNIST digits (LeCun, Cortes and Burges), and shapes cut from scikit-image's pictures."""
    pictures, (digits, labels) = require("skimage.data", "scikit-image"), mnist(bench.seed)
    things = {
        "horse": shrink(np.pad(~pictures.horse(), 16).astype(float), 8),
        "phantom": shrink(np.pad(pictures.shepp_logan_phantom(), 16), 8),
    }
    sets = {
        "50 MNIST digits": Templates({f"{labels[i]} ({i})": digits[i] for i in range(50)}),
        "24 coins, a horse and a phantom": coins(True, bench.seed, 0).templates + things,
    }
    return Report("Real things", _rows(bench, sets, "translation"), [bench.describe()])


def _rows(bench: Bench, sets: Mapping[str, Templates], model: str) -> list[dict[str, Cell]]:
    rows: list[dict[str, Cell]] = []
    for label, templates in sets.items():
        side = max(64, int(5 * templates.radii.max()))
        task = Task(templates, size=(side, side), margin=None)
        methods = {"exhaustive matching": Method(backend="matching")}
        if model == "rigid":
            task, methods = (
                replace(task, model=model, max_angle=180, max_scale=1.25, twins=True),
                {},
            )
        table = compare(bench, task, with_controls(task) | methods)
        rows.append({"templates": label, "model": model, **table.summary()})
    return rows


def doodles(count: int, seed: int) -> Templates:
    """Random blobs and scribbles, about as large as a letter."""
    rng, images = np.random.default_rng(seed), {}
    for index in range(count):
        image = Image.new("L", (96, 96))
        draw, points = ImageDraw.Draw(image), rng.uniform(16, 80, (4, 2))
        if index % 2:
            draw.line(points.ravel().tolist(), fill=255, width=9, joint="curve")
        for (x, y), radius in zip(points, rng.uniform(8, 15, 0 if index % 2 else 4), strict=False):
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill=255)
        images[f"doodle {index}"] = image.reduce(4)
    return Templates(images)
