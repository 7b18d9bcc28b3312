"""Which of two objects is in front: the pixels that they share tell.

Those may show the one object or the other or, as in the paper's scenes, the sum of their inks.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lava_hrn.analysis.appearance import pixel_grid
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.neighbours import within
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import invert, resampled, shifted
from lava_hrn.scenes.objects import SceneObject
from lava_hrn.scenes.templates import Templates

#: A pixel votes for the explanation whose colour is at most this share as far off as the next, and
#: nearer by this much.
_NEARER, _MARGIN = 0.5, 0.02


class Drawn(NamedTuple):
    """An object's `mask`, also beyond the image, and the `colors` that it would show there."""

    mask: Patch
    colors: Patch
    background: np.ndarray


def resolve_occlusion(
    image: np.ndarray,
    templates: Templates,
    objects: Sequence[SceneObject],
    candidates: Sequence[Candidate],
) -> tuple[list[SceneObject], dict[int, Patch]]:
    """The objects with `visible` and `hidden_by` and, by index, flags for their hidden pixels."""
    height, width, _ = image.shape
    radii = [templates.flat.radii.item(each.template) * each.scale for each in candidates]
    places = [each.place for each in candidates]
    near = within(np.array(places), 2 * max(radii)) if len(places) > 1 else [[0]] * len(places)
    pairs = [
        (i, j)
        for i, rows in enumerate(near)
        for j in rows
        if i < j and abs(complex(*places[i]) - complex(*places[j])) < radii[i] + radii[j]
    ]
    involved = {index for pair in pairs for index in pair} | {
        index
        for index, ((x, y), radius) in enumerate(zip(places, radii, strict=True))
        if candidates[index].hidden or min(x + 1, y + 1, width - x, height - y) < radius
    }
    if not involved:
        return list(objects), {}
    drawn = {i: _draw(templates.flat, candidates[i]) for i in involved}
    picture = Patch(image.transpose(2, 0, 1))
    in_front = _order({pair: _votes(picture, *(drawn[i] for i in pair)) for pair in pairs})
    results, hidden = list(objects), {}
    for index, (mask, _, _) in drawn.items():
        own, flags = mask.values[0], _hidden_in_fit(candidates[index], mask)
        above = [other for other in near[index] if (other, index) in in_front]
        for other in drawn.keys() & {*near[index]} - {index} if flags.any() else ():
            flags &= ~drawn[other].mask.within(mask)[0]  # there the votes decide
        for other in above:
            flags |= drawn[other].mask.within(mask)[0]
        hidden[index] = mask._replace(values=(flags & own)[None])
        shown = mask._replace(values=(own & ~flags)[None]).crop(0, 0, height, width).values
        visible = float(shown.sum() / max(own.sum(), 1))
        results[index] = replace(objects[index], visible=visible, hidden_by=tuple(above))
    return results, hidden


def _order(votes: dict[tuple[int, int], Counter[str]]) -> set[tuple[int, int]]:
    """The pairs (i, j) in which object i covers object j.

    White over red looks the same as white added to red. Such a pair counts as covering, unless
    other inks in the image add up.
    """

    def plain(count: Counter[str]) -> int:
        return count["first"] + count["second"]

    do_add = sum(count["sum"] for count in votes.values()) > sum(map(plain, votes.values()))
    order = set()
    for (i, j), count in votes.items():
        first, second = (
            count[k] + count[f"{k} or sum"] * (not do_add) for k in ("first", "second")
        )
        if max(first, second) > max(min(first, second), count["sum"]):
            order.add((i, j) if first > second else (j, i))
    return order


def _votes(picture: Patch, first: Drawn, second: Drawn) -> Counter[str]:
    """What the pixels show that two objects share."""
    frame = first.mask.crop(0, 0, *picture.values.shape[1:])
    shared = frame.values[0] & second.mask.within(frame)[0]
    if not shared.any():
        return Counter()
    seen, a, b = (p.within(frame)[:, shared] for p in (picture, first.colors, second.colors))
    total = (a + b - first.background[:, None]).clip(0, 1)
    off_a, off_b, off_sum = (abs(each - seen).max(axis=0) for each in (a, b, total))

    def beats(off: np.ndarray, other: np.ndarray) -> np.ndarray:
        return off < np.minimum(_NEARER * other, other - _MARGIN)

    flags = {"sum": beats(off_sum, np.minimum(off_a, off_b))}
    for name, off, other in (("first", off_a, off_b), ("second", off_b, off_a)):
        wins, alone = beats(off, other) & ~flags["sum"], beats(off, off_sum)
        flags |= {name: wins & alone, f"{name} or sum": wins & ~alone}
    return Counter({name: np.count_nonzero(each) for name, each in flags.items()})


def mask_of(templates: Templates, candidate: Candidate) -> Patch:
    """Flags for the pixels that a candidate of one of the `Templates.flat` mostly covers."""
    cover = templates.cutouts[templates.names[candidate.template]].cover
    drawn = _placed(templates, candidate, [cover])
    return drawn._replace(values=drawn.values > 0.5)


def _draw(templates: Templates, candidate: Candidate) -> Drawn:
    cutout = templates.cutouts[templates.names[candidate.template]]
    background, contrast = candidate.background, candidate.contrast
    assert background is not None
    assert contrast is not None
    if cutout.pixels is None:
        drawn = _placed(templates, candidate, [cutout.cover, *[cutout.ink] * cutout.is_shaded])
        colors = background[:, None, None] + contrast[:, None, None] * drawn.values[-1]
    else:
        drawn = _placed(templates, candidate, [cutout.cover, *np.moveaxis(cutout.pixels, 2, 0)])
        colors = drawn.values[1:]
    mask = drawn._replace(values=drawn.values[:1] > 0.5)
    return Drawn(mask, drawn._replace(values=colors), background)


def _placed(templates: Templates, candidate: Candidate, planes: Sequence[np.ndarray]) -> Patch:
    """Some planes of a candidate's template, in its pose, in a square about it."""
    half = int(templates.radii.item(candidate.template) * candidate.scale) + 2
    left, top = (round(each) - half for each in candidate.place)
    centroid = templates.centroids[templates.names[candidate.template]][::-1]
    pose, size = shifted(invert(shifted(candidate.pose, (-left, -top))), centroid), 2 * half + 1
    return Patch(np.array([resampled(each, pose, (size, size), 1) for each in planes]), top, left)


def _hidden_in_fit(candidate: Candidate, mask: Patch) -> np.ndarray:
    """Flags for the pixels of a square where its fit saw something else."""
    size = mask.values.shape[1:]
    if candidate.hidden is None:
        return np.zeros(size, bool)
    flags, pose = candidate.hidden
    points = np.add(pixel_grid(*size), np.array([[mask.left], [mask.top], [0]]))
    x, y = np.rint(invert(pose) @ points).astype(int)
    return flags[y.clip(0, len(flags) - 1), x.clip(0, flags.shape[1] - 1)].reshape(size)
