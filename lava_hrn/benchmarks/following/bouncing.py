"""Films of objects that bounce off the border and cross each other, with their truth."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.scenes.templates import Templates

#: Figures are drawn this many times too large, and then shrunk.
_FINER = 4
_COLORS = [(230, 60, 50), (40, 110, 230), (245, 200, 40), (30, 160, 70)]
SHAPES = ("star", "arrow", "triangle", "cross")


@dataclass(frozen=True, eq=False)
class Film:
    """Frames, and of each object its name and its (left, top, width, height) in each of them."""

    frames: list[np.ndarray]
    names: list[str]
    boxes: np.ndarray


def shape_templates() -> Templates:
    """Those of `bouncing_shapes`."""
    return Templates({name: picture for name, picture in figures(13).items() if name in SHAPES})


def bouncing_shapes(ground: np.ndarray, length: int, rng: np.random.Generator) -> Film:
    """Four opaque shapes that turn, of which two are alike, over a ``(height, width, 3)`` ground.

    Pillow draws them.
    """
    fine, size = figures(13 * _FINER), ground.shape[1::-1]
    kinds = rng.permutation(len(SHAPES))[[0, 1, 2, 0]][rng.permutation(4)]
    paths = bounce(np.array(size), 13, 4, (1.5, 3), length, rng)
    angles = rng.uniform(0, 360, 4) + rng.uniform(-5, 5, 4) * np.arange(length)[:, None]
    frames, boxes = [], np.zeros((length, 4, 4))
    for time in range(length):
        frame = Image.fromarray(np.uint8(255 * ground))
        for index, kind in enumerate(kinds):
            picture = Image.fromarray(fine[SHAPES[kind]])
            picture = picture.rotate(angles[time, index], Image.Resampling.BILINEAR)
            mask = Image.new("L", (_FINER * size[0], _FINER * size[1]))
            mask.paste(
                picture, (_FINER * paths[time, index] - picture.width / 2).astype(int).tolist()
            )
            frame.paste(_COLORS[kind], mask=(mask := mask.reduce(_FINER)))
            boxes[time, index] = box_of(np.asarray(mask) > 127)
        frames.append(np.asarray(frame))
    return Film(frames, [SHAPES[kind] for kind in kinds], boxes)


def moving_digits(
    digits: np.ndarray, names: list[str], length: int, rng: np.random.Generator
) -> Film:
    """As in Moving MNIST: 64 × 64, whole pixels, 3.6 a frame, and the brighter digit shows."""
    side, frames = digits.shape[1], np.zeros((length, len(digits), 64, 64), np.float32)
    paths = bounce(np.array([64, 64]), 14, len(digits), (3.6, 3.6), length, rng)
    for time, index in np.ndindex(length, len(digits)):
        left, top = np.rint(paths[time, index] - side / 2 + 8).astype(int)
        page = np.zeros((80, 80), np.float32)
        page[top : top + side, left : left + side] = digits[index]
        frames[time, index] = page[8:-8, 8:-8]
    boxes = np.array([[box_of(layer > 0.5) for layer in layers] for layers in frames])
    return Film(list(frames.max(axis=1)), names, boxes)


def bounce(
    size: np.ndarray,
    margin: float,
    count: int,
    speeds: tuple[float, float],
    length: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """``(length, count, 2)``: straight (x, y) paths that are reflected near the border."""
    room, steps = (
        size - 2 * margin,
        rng.uniform(*speeds, count) * np.exp(2j * np.pi * rng.random(count)),
    )
    unfolded = rng.random((count, 2)) * room + np.outer(range(length), steps.view(float)).reshape(
        length, count, 2
    )
    paths: np.ndarray = margin + room - abs(unfolded % (2 * room) - room)
    return paths


def box_of(mask: np.ndarray) -> tuple[int, int, int, int]:
    """The (left, top, width, height) of some flags."""
    y, x = mask.nonzero()
    return (x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1) if len(x) else (0, 0, 0, 0)
