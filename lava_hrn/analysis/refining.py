"""Refinement: a Gauss-Newton fit of a pose to the image's gradients, with linear colours.

The image is sampled on the template's own grid, so all that concerns the template is computed once.
A pose only moves to the nearest best fit: where the network points to a wrong place, nothing helps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lava_hrn.analysis.appearance import OPPONENTS, Appearance
from lava_hrn.analysis.patches import Patch, Sampler
from lava_hrn.analysis.poses import compose, scale_of
from lava_hrn.scenes.retina import EDGE_BLUR, gradients, strongest_nearby

STEPS = 6
#: In pixels at the object's rim: the longest step, and one short enough to stop at.
_LONGEST_STEP, _SETTLED = 1.5, 0.2


class Fit(NamedTuple):
    """Templates of one size, laid over the image. Colours are in `OPPONENTS`.

    Attributes:
        poses: ``(n, 2, 3)``.
        colors: ``(n, 3, K)``, of each of the `Appearance.planes`.
        pixels: ``(n, 3, height, width)``, the image on each template's grid.
        slopes: ``(n, 3, 2, height, width)``, their gradients.
        masks: ``(n, height, width)``, each template's mask, as far as it lies in the image.
    """

    poses: np.ndarray
    colors: np.ndarray
    pixels: np.ndarray
    slopes: np.ndarray
    masks: np.ndarray


def refine(
    looks: Sequence[Appearance], patches: Sequence[Patch], poses: np.ndarray, steps: int = STEPS
) -> Fit:
    """Fit each template to its patch, starting from a pose. With no `steps` the poses stay."""
    limits, basis, size = looks[0].limits, looks[0].colors, looks[0].mask.shape
    planes, motions, count = basis.shape[2], limits.motions, len(looks)
    sample, grids = Sampler([*map(_cut, looks, patches, poses)]), np.array([a.grid for a in looks])
    # The pixels by which a unit of each motion moves the object's rim.
    reach = np.array([[1, 1] + [look.radius] * (len(motions) - 2) for look in looks])
    reach = reach / grids[:, :1, 0]
    rows, fit = np.arange(count), None
    for step in range(max(steps, 1)):
        own = [looks[row] for row in rows.tolist()]
        values, inside = sample(
            rows, compose(poses, grids[rows]), np.array([a.samples for a in own])
        )
        pixels = (OPPONENTS @ values).reshape(-1, 3, *size)
        slopes = gradients(pixels, EDGE_BLUR)
        masks, gram, overlaps = _products(own, slopes, inside.reshape(-1, *size))
        colors = _solve_colors(basis, gram[:, :planes, :planes], overlaps[..., :planes])
        moving = np.zeros(len(rows), bool)
        if steps:
            change = _solve_motion(colors, gram, overlaps, reach[rows])
            relative = np.eye(2, 3) + (change[..., None, None] * motions).sum(axis=1)
            before, poses = poses, limits.clamp(compose(poses, relative))
            moved = abs(poses - before).max(axis=1) * reach[rows][:, [-1, -1, 0]]
            moving = moved.max(axis=1) > _SETTLED * scale_of(poses)
        latest = Fit(poses, colors, pixels, slopes, masks)
        if fit is None:
            fit = latest
        for kept, new in zip(fit, latest, strict=True) if step else ():
            kept[rows] = new
        if not moving.any():
            break
        rows, poses = rows[moving], poses[moving]
    assert fit is not None
    return fit


def _cut(look: Appearance, patch: Patch, pose: np.ndarray) -> Patch:
    """The part of a patch that a fit can reach, with no more detail than the template has."""
    scale = float(scale_of(pose))
    x, y = pose[:, 2].tolist()
    near = patch.around(x, y, scale * (1.15 * look.radius + 6 * look.zoom))
    return near.shrunk(int(scale * look.zoom / patch.zoom + 0.3))


def _products(
    looks: Sequence[Appearance], slopes: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The masks; and within them, the inner products of each template's `Appearance.slopes` with
    each other and with the image's.
    """
    masks, grams = np.array([a.mask for a in looks]), np.array([a.gram for a in looks])
    for row in np.flatnonzero(~inside.all(axis=(1, 2))):
        masks[row] *= ~strongest_nearby(~inside[row])  # a gradient needs the neighbours
        lost = np.flatnonzero(looks[row].mask > masks[row])
        beyond = looks[row].slopes.take(np.concatenate([lost, lost + inside[row].size]), axis=1)
        grams[row] -= beyond @ beyond.T
    masked = (slopes * masks[:, None, None]).reshape(len(looks), 3, -1)
    overlaps = [each @ look.slopes.T for each, look in zip(masked, looks, strict=True)]
    return masks, grams, np.array(overlaps, float)


def _solve_colors(basis: np.ndarray, gram: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """``(n, 3, K)``: the least-squares colours of the planes, among those that `basis` spans."""
    flat = basis.reshape(len(basis), -1)
    normal = (basis @ gram[:, None]).reshape(len(gram), *flat.shape) @ flat.T
    weights = solve(normal, flat @ overlaps.reshape(len(gram), -1, 1), 1e-5)
    if basis[0].any(axis=1).all():  # light does not turn a template's own colours round
        weights[:, 0] = abs(weights[:, 0])
    return (weights[:, None] @ flat).reshape(overlaps.shape)


def _solve_motion(
    colors: np.ndarray, gram: np.ndarray, overlaps: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """``(n, motions)``: δ in image ≈ gain · (model + Σ δᵢ · changeᵢ), of no more than one step."""
    count, _, planes = colors.shape
    gram = gram.reshape(count, -1, planes, 1 + reach.shape[1], planes)
    normal = (gram * (colors.swapaxes(1, 2) @ colors)[:, None, :, None]).sum(axis=(2, 4))
    target = (overlaps.reshape(count, 3, -1, planes) * colors[:, :, None]).sum(axis=(1, 3))
    units = np.concatenate([np.ones((count, 1)), reach], axis=1)
    # The ridge keeps still what the edges leave open, such as the angle of a disc.
    solution = solve(normal / units[:, None] / units[..., None], (target / units)[..., None], 1e-3)
    return limited_step(solution[:, 1:] / (abs(solution[:, :1]) + 1e-30)) / reach


def limited_step(pixels: np.ndarray) -> np.ndarray:
    """``(n, motions)`` changes of a pose, in pixels at the object's rim, cut down to one step."""
    return pixels / np.maximum(abs(pixels).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)


def solve(normal: np.ndarray, target: np.ndarray, ridge: float) -> np.ndarray:
    """A batch of normal equations, with a `ridge` relative to the largest entry of each."""
    size = ridge * normal.max(axis=(1, 2), keepdims=True) + 1e-30
    return np.linalg.solve(normal + size * np.eye(normal.shape[1]), target)[..., 0]
