"""Random scenes, by the paper's protocol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.limits import check_pixels
from lava_hrn.scenes.ink import COLORS, INKS
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.rendering import draw_ink, draw_mask, render
from lava_hrn.scenes.templates import Templates
from lava_hrn.vsa.algebra import Seed

_PLACEMENT_TRIES = 20
_VISIBLE = 0.02


@dataclass(frozen=True, eq=False)
class Scene:
    """A ``(height, width, 3)`` image and the objects in it."""

    image: np.ndarray
    objects: tuple[SceneObject, ...]


def random_scene(
    templates: Templates,
    objects: int = 1,
    *,
    size: tuple[int, int] = (64, 64),
    max_angle: float = 0,
    max_scale: float = 1,
    colors: Sequence[str] = tuple(COLORS),
    margin: float | None = None,
    apart: bool = False,
    max_tilt: float = 0,
    mirror: bool = False,
    opaque: bool = False,
    seed: Seed = 0,
) -> Scene:
    """Draw objects of random shape, colour and pose on black, and keep the truth with the image.

    As in the paper, an object that shares a pixel and a colour channel with an earlier one is
    placed again, up to 20 times, and then left where it is. Red may therefore lie across green.

    Args:
        templates: The shapes to choose from.
        objects: How many to draw.
        size: ``(height, width)``.
        max_angle: Angles lie within ± this many degrees.
        max_scale: Scales lie between this and its reciprocal, uniformly in the logarithm.
        colors: The colours to choose from.
        margin: The least distance of a centroid from the border. By default the paper's 13
            pixels, or what the templates need to stay whole if that is more.
        apart: Keep objects of different colours from overlapping too.
        max_tilt: Tilts lie within this many degrees, about any axis.
        mirror: Half of the objects are mirrored.
        opaque: Objects cover those before them, and stay wherever they first fall unless they are
            kept `apart`. The truth then has `visible` and `hidden_by`.
        seed: An integer or a generator.
    """
    size = (check_int("size", size[0]), check_int("size", size[1]))
    check_pixels("the scene", *size)
    check_number("max_angle", max_angle, 0, 180)
    check_number("max_scale", max_scale, 1, 4)
    check_number("max_tilt", max_tilt, 0, 89)
    if margin is None:
        margin = max(13, templates.flat.radii.max() * max_scale)
    low = np.minimum(check_number("margin", margin, 0), np.array(size) / 2)
    rng = np.random.default_rng(seed)
    taken = np.zeros((*size, 3), bool)
    placed = []
    for _ in range(check_int("objects", objects, 0, 100_000)):
        item = SceneObject(
            shape=templates.names[rng.integers(len(templates))],
            color=check_choice("colors", colors[rng.integers(len(colors))], INKS),
            x=0,
            y=0,
            angle=rng.uniform(-max_angle, max_angle),
            scale=max_scale ** rng.uniform(-1, 1),
        )
        if (count := len(templates.variants[item.shape])) > 1:
            item = replace(item, variant=int(rng.integers(count)))
        if max_tilt:
            item = replace(item, tilt=rng.uniform(0, max_tilt), tilt_axis=rng.uniform(-90, 90))
        values = {v.name: v.values[rng.integers(len(v.values))] for v in templates.variations}
        item = replace(item, mirrored=mirror and bool(rng.integers(2)), factors=values)
        channels = np.array(INKS[item.color], bool) | (item.color == "black")
        channels = channels & (not opaque) | apart
        for _ in range(_PLACEMENT_TRIES):
            y, x = rng.uniform(low, size - low).tolist()
            item = replace(item, x=x, y=y)
            region, ink = draw_ink(templates, item, size)
            covered = (ink > _VISIBLE)[..., None] & channels
            if not (taken[region] & covered).any():
                break
        taken[region] |= covered
        placed.append(item)
    if opaque:
        placed = _with_occlusions(templates, placed, size)
    return Scene(render(templates, placed, size, opaque=opaque), tuple(placed))


def _with_occlusions(
    templates: Templates, objects: Sequence[SceneObject], size: tuple[int, int]
) -> list[SceneObject]:
    """Objects from back to front, with what shows of each, and what shows in its place."""
    masks, shown = [draw_mask(templates, item, size) for item in objects], np.zeros(size, int)
    for index, (region, mask) in enumerate(masks):
        shown[region][mask] = index
    above = [shown[region][mask] for region, mask in masks]
    return [
        replace(
            item,
            visible=np.count_nonzero(own == index) / max(len(own), 1),
            hidden_by=tuple(sorted({*own.tolist()} - {index})),
        )
        for index, (item, own) in enumerate(zip(objects, above, strict=True))
    ]
