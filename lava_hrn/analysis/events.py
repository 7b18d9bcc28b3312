"""Templates and packets of events as pictures of edges, which is all that an event camera sees."""

import dataclasses

import numpy as np
from scipy import ndimage

from lava_hrn.scenes.cutout import Cutout, edges_of
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.streams.events import Events
from lava_hrn.scenes.templates import Templates

#: In pixels: the blur of both pictures, and the room that it needs around a template.
_BLUR, _MARGIN = 1.4, 5
#: Pixels are of one group where this share of those nearby have fired.
_JOINED = 0.3


def fired_pixels(packet: Events) -> np.ndarray:
    """``(height, width)``: where the edges were at the packet's mean time.

    Edges smear as they move, so each connected group of events is first moved back along its own
    mean velocity. How often a pixel fired depends on the contrast and on the direction of the
    motion, and says little about the shape.
    """
    groups, _ = ndimage.label(_softened(packet.counts().clip(0, 1)) > _JOINED, np.ones((3, 3)))
    group = groups[packet.y, packet.x]
    times = packet.t - packet.time

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(group, values) / np.bincount(group).clip(1))[group]

    spread = (times - mean(times)) * (group > 0)
    x, y = (
        np.rint(place - times * mean(place * spread) / (mean(spread**2) + 1e-30)).astype(int)
        for place in (packet.x, packet.y)
    )
    height, width = packet.size
    inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    return _softened(dataclasses.replace(packet, x=x, y=y)[inside].counts().clip(0, 1))


def edge_templates(templates: Templates) -> Templates:
    """Each template's edges, as shapes of the same names and corners."""
    return templates.changed(_edges)


def to_template(found: SceneObject, edges: Templates, templates: Templates) -> SceneObject:
    """An object of `edges`, placed by the centroid of the template that they came from."""
    index = templates.index_of(found.shape, found.variant, found.factors)
    step = edges.flat.corners[index, 0] - templates.flat.corners[index, 0]
    right, down = (found.linear.matrix @ step).tolist()
    others = tuple(to_template(other, edges, templates) for other in found.alternatives)
    return dataclasses.replace(
        found, x=found.x + right, y=found.y + down, color="white", rgb=None, alternatives=others
    )


def _edges(cutout: Cutout) -> Cutout:
    slopes = ndimage.gaussian_gradient_magnitude(np.pad(cutout.ink, _MARGIN), 0.5)
    if cutout.pixels is not None:  # the border of a crop is no edge in the scene
        inside = ndimage.gaussian_gradient_magnitude(
            cutout.pixels.mean(axis=2), 0.5, mode="nearest"
        )
        inside = np.pad(inside * cutout.ink, _MARGIN)
        slopes = inside if cutout.kind == "crop" else np.maximum(inside, slopes / 2)
    ink = _softened(np.minimum(slopes / (0.7 * slopes.max() + 1e-12), 1))
    left, top, right, bottom = (side + _MARGIN for side in cutout.frame or edges_of(cutout.ink))
    return Cutout(ink / (ink.max() + 1e-12), frame=(left, top, right, bottom))


def _softened(edges: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(edges, _BLUR)
