"""Drawings that are hard in other ways: running text, strangers, and backgrounds that vary."""

import string
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from lava_hrn.benchmarks.counting import Case, count_objects
from lava_hrn.benchmarks.report import Report
from lava_hrn.benchmarks.tables import ALONE, BLIND, BLIND_VERIFIED, VERIFIED
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.scenes.fonts import load_font
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.rendering import draw_ink
from lava_hrn.scenes.templates import Templates

_FONTS = ("DejaVuSans", "DejaVuSerif", "DejaVuSansMono", "DejaVuSans-Bold")
_SIZE = (120, 240)
#: Corners, as complex numbers within the unit circle.
_FIGURES = {
    "disc": np.exp(2j * np.pi * np.arange(48) / 48) * 0.85,
    "triangle": np.exp(2j * np.pi * np.arange(3) / 3) * -1j,
    "square": np.exp(2j * np.pi * (np.arange(4) + 0.5) / 4),
    "bar": np.array([-1 - 0.3j, 1 - 0.3j, 1 + 0.3j, -1 + 0.3j]) * 0.95,
    "star": np.exp(2j * np.pi * np.arange(10) / 10) * np.tile([-1j, -0.42j], 5),
    "arrow": np.array(
        [-1 - 0.25j, 0.1 - 0.25j, 0.1 - 0.7j, 1, 0.1 + 0.7j, 0.1 + 0.25j, -1 + 0.25j]
    ),
    "cross": np.outer(1j ** np.arange(4), [0.95 - 0.3j, 0.95 + 0.3j, 0.3 + 0.3j]).ravel(),
    "ell": np.array([-0.5 - 0.8j, -0.1 - 0.8j, -0.1 + 0.4j, 0.6 + 0.4j, 0.6 + 0.8j, -0.5 + 0.8j]),
}


def drawings(bench: Bench) -> Report:
    """Text, figures among strangers, and figures on backgrounds that vary."""
    experiments: dict[str, Callable[[int, int], Case]] = {
        "text of 14 to 20 pixels": text,
        "figures on shading, panels and buttons": partial(on_backgrounds, "translation"),
        "the same, rigid": partial(on_backgrounds, "rigid"),
        "only strangers": partial(among_strangers, "translation"),
        "only strangers, rigid": partial(among_strangers, "rigid"),
    }
    labels = [ALONE, VERIFIED, BLIND, BLIND_VERIFIED]
    rows = [
        row
        for title, make in experiments.items()
        for row in count_objects(
            bench, title, make, bench.scenes, labels[: 2 if "only" in title else 4]
        )
    ]
    return Report("Hard drawings", rows, [bench.describe(), "No method is told the count."])


def figures(radius: int) -> dict[str, np.ndarray]:
    """Eight plain figures of about this radius, as pictures of white on black."""
    images, side = {}, 8 * (radius + 3)
    for name, corners in _FIGURES.items():
        image, points = Image.new("L", (side, side)), side / 2 * (1 + 1j) + 4 * radius * corners
        ImageDraw.Draw(image).polygon([(point.real, point.imag) for point in points], fill=255)
        images[name] = np.asarray(image.reduce(4))
    return images


def text(seed: int, index: int) -> Case:
    """Four words of random letters, set by Pillow, with the font's alphabet as templates."""
    rng = np.random.default_rng([seed, index])
    font, size = _FONTS[index % len(_FONTS)], int(rng.integers(14, 21))
    line = " ".join("".join(rng.choice(list(string.ascii_lowercase), 5)) for _ in range(4))
    face, truth = load_font(font, size), []
    page = Image.new("L", (int(face.getlength(line)) + 30, 3 * size))
    for position, letter in enumerate(line):
        alone = Image.new("L", page.size)
        for image in (page, alone):
            ImageDraw.Draw(image).text(
                (15 + round(face.getlength(line[:position])), size), letter, 255, face
            )
        if letter != " ":
            y, x = ndimage.center_of_mass(np.asarray(alone))
            truth.append(SceneObject(letter, "black", x, y))
    return Case(255 - np.asarray(page), Templates.from_font(font=font, font_size=size), truth)


def on_backgrounds(model: str, seed: int, index: int) -> Case:
    """Four figures, light or dark, on a gradient, a vignette, two halves, cards or buttons."""
    rng = np.random.default_rng([seed, index])
    templates = Templates(figures(int(rng.integers(10, 17))))
    truth = _in_a_row(rng.choice(templates.names, 4).tolist(), model, rng)
    (down, right), (first, second) = np.indices(_SIZE), rng.uniform(0.1, 0.9, (2, 3))
    slant = (right - 120) * np.cos(turn := rng.uniform(0, 7)) + (down - 60) * np.sin(turn)
    beside = abs((right % 60) - 30), abs(down - 60)
    blend = [
        (slant - slant.min()) / np.ptp(slant),
        np.hypot(right - 120, down - 60) ** 2 / 18_000,
        right >= 120,
        (beside[0] < 28) & (beside[1] < 50),
        np.hypot(*beside) < 28,
    ][index % 5]
    image = first + blend[..., None] * (second - first)
    for item in truth:
        region, ink = draw_ink(templates, item, _SIZE)
        color = float(image[round(item.y), round(item.x)].mean() < 0.5)
        image[region] += ink[..., None] * (color - image[region])
    return Case(image, templates, truth, model)


def among_strangers(model: str, seed: int, index: int) -> Case:
    """Four of the figures, with the other four as templates."""
    rng = np.random.default_rng([seed, index])
    every = Templates(images := figures(int(rng.integers(10, 17))))
    names, image = rng.permutation(every.names).tolist(), np.ones(_SIZE)
    for item in _in_a_row(names[:4], model, rng):
        region, ink = draw_ink(every, item, _SIZE)
        image[region] -= ink
    return Case(image, Templates({name: images[name] for name in names[4:]}), [], model)


def _in_a_row(names: list[str], model: str, rng: np.random.Generator) -> list[SceneObject]:
    turned = model != "translation"
    return [
        SceneObject(
            name,
            "black",
            30 + 60 * place + rng.uniform(-2, 2),
            60 + rng.uniform(-2, 2),
            turned * rng.uniform(-180, 180),
            1.25 ** (turned * rng.uniform(-1, 1)),
        )
        for place, name in enumerate(names)
    ]
