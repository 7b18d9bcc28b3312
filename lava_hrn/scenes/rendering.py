"""The generative model: objects to an image."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from lava_hrn._checks import check_int, check_number
from lava_hrn.limits import check_pixels
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.ink import to_rgb
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.templates import Templates

Region = tuple[slice, slice]


def render(
    templates: Templates,
    objects: Iterable[SceneObject],
    size: tuple[int, int] = (64, 64),
    ground: ArrayLike = (0, 0, 0),
    opaque: bool = False,
) -> np.ndarray:
    """Draw `objects` on a ``(height, width, 3)`` float32 image.

    Overlapping inks add up, as in the paper. If they are `opaque`, each covers those before it. A
    pattern or a crop is always drawn in its own colours, over what is there.

    Example:
        >>> image = render(Templates.from_font("k"), [SceneObject("k", "red", x=40, y=18)])
        >>> np.round(ndimage.center_of_mass(image), 1)
        array([18., 40.,  0.])
    """
    height, width = (check_int("size", side) for side in size)
    check_pixels("the scene", height, width)
    background = (
        to_rgb("ground", ground)
        if isinstance(ground, str)
        else np.broadcast_to(np.asarray(ground, np.float32), 3)
    )
    image = np.tile(background, (height, width, 1))
    for item in objects:
        region, ink = draw_ink(templates, item, (height, width))
        color = to_rgb("color", item.color)
        cutout = cutout_of(templates, item)
        if cutout.pixels is None or cutout.opacity is None:
            if opaque:
                cover = draw_ink(templates, item, (height, width), cutout.cover)[1]
                image[region] += cover[..., None] * (background - image[region])
            image[region] += ink[..., None] * (color - background)
            continue
        layers = [cutout.opacity, *(cutout.opacity * np.moveaxis(cutout.pixels, 2, 0))]
        cover, *planes = (draw_ink(templates, item, (height, width), each)[1] for each in layers)
        image[region] = image[region] * (1 - cover[..., None]) + np.stack(planes, axis=2)
    return np.clip(image, 0, 1, out=image)


def cutout_of(templates: Templates, item: SceneObject) -> Cutout:
    """An object's template, in its variant and with its values."""
    index = templates.index_of(item.shape, item.variant, item.factors)
    return templates.flat.cutouts[templates.flat.names[index]]


def draw_mask(
    templates: Templates, item: SceneObject, size: tuple[int, int]
) -> tuple[Region, np.ndarray]:
    """As `draw_ink`, with flags for the pixels that the object mostly covers."""
    region, cover = draw_ink(templates, item, size, cutout_of(templates, item).cover)
    return region, cover > 0.5


def draw_ink(
    templates: Templates, item: SceneObject, size: tuple[int, int], layer: np.ndarray | None = None
) -> tuple[Region, np.ndarray]:
    """The part of an image of `size` that an object reaches, and its ink there.

    A `layer` of the template is drawn in place of its ink.
    """
    index, templates = templates.index_of(item.shape, item.variant, item.factors), templates.flat
    name = templates.names[index]
    scale = check_number("scale", item.scale, 0.01, 100)
    centre = np.array([check_number("y", item.y), check_number("x", item.x)])
    reach = (templates.radii[index] + 2) * scale
    first, last = (np.clip(centre + edge, 0, size).astype(int) for edge in (-reach, reach + 2))
    region = (slice(first[0], last[0]), slice(first[1], last[1]))
    if (last == first).any():
        return region, np.zeros(last - first, np.float32)
    check_number("angle", item.angle)
    check_number("tilt", item.tilt, 0, 89)
    check_number("tilt_axis", item.tilt_axis)
    matrix = np.linalg.inv(item.linear.matrix)[::-1, ::-1]
    offset = templates.centroids[name] + matrix @ (first - centre)
    ink = ndimage.affine_transform(
        templates[name] if layer is None else layer,
        matrix,
        offset,
        tuple(last - first),
        mode="grid-constant",
    )
    return region, np.clip(ink, 0, 1)
