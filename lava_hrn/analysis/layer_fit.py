"""Refining and scoring a shape on a `Layer`, where some pixels are missing evidence.

A layer has no light or colour left to solve for, and few edges that are its object's own. So the
Gauss-Newton steps compare pixels, and count only those where the shape leaves the layer's bounds.
"""

from dataclasses import replace

import numpy as np

from lava_hrn.analysis.appearance import pixel_grid
from lava_hrn.analysis.candidates import Candidate, Hidden
from lava_hrn.analysis.ink_network import InkNetwork
from lava_hrn.analysis.layers import Layer
from lava_hrn.analysis.patches import zoomed
from lava_hrn.analysis.poses import compose, invert, scale_of
from lava_hrn.analysis.refining import limited_step, solve
from lava_hrn.scenes.retina import blurred, gradients, strongest_nearby

#: Of the fit: its steps, and the blur of both pictures in pixels.
STEPS, _BLUR = 4, 0.6
#: What a hidden pixel costs, beside 1 for a wrong one. Of shapes that fit, the smallest wins.
HIDING = 0.02
#: The score falls by a factor of e where the misfit is this much for each pixel of outline.
_MISFIT = 0.5
#: It is also multiplied by the share of the outline that shows, to this power.
_HIDDEN_COST = 0.15

Fitted = tuple[Candidate, np.ndarray]


def fit_layers(
    net: InkNetwork, sightings: list[tuple[Candidate, Layer]], steps: int
) -> list[Fitted]:
    """Each candidate with its score and its `misfit` after so many `steps` of refinement, and its
    ``(side, side)`` drawing in its layer's square.
    """
    fitted: dict[int, Fitted] = {}
    for side in {len(layer.least) for _, layer in sightings}:
        rows = [row for row, (_, layer) in enumerate(sightings) if len(layer.least) == side]
        for first in range(0, len(rows), size := max(40_000 // side**2, 1)):
            some = rows[first : first + size]
            results = _fit(net, [sightings[row] for row in some], steps)
            fitted |= dict(zip(some, results, strict=True))
    return [fitted[row] for row in range(len(sightings))]


def draw_on(net: InkNetwork, layer: Layer, candidates: list[Candidate]) -> np.ndarray:
    """``(n, side, side)``: some candidates in a layer's square."""
    poses = np.array([into(layer, each.pose) for each in candidates])
    return net.draw_at([each.template for each in candidates], poses, len(layer.least))


def _fit(net: InkNetwork, sightings: list[tuple[Candidate, Layer]], steps: int) -> list[Fitted]:
    templates, side = [each.template for each, _ in sightings], len(sightings[0][1].least)
    poses = np.array([into(layer, each.pose) for each, layer in sightings])
    bounds = np.array([(layer.least, layer.most) for _, layer in sightings])
    least, most = blurred(bounds, _BLUR).reshape(len(poses), 2, -1).swapaxes(0, 1)
    unknown, motions = most - least, net.limits.motions.astype(np.float32)
    for step in range(steps + 1):
        drawn = net.draw_at(templates, poses, side)
        model = blurred(drawn, _BLUR).reshape(len(poses), -1)
        slopes = gradients(drawn, _BLUR).reshape(len(poses), 2, -1)
        errors = model.clip(least, most) - model
        if step == steps:
            break
        # Each motion, relative to the object, as a map of the square's pixels, and what it changes.
        back = np.concatenate([invert(poses), np.tile([[[0, 0, 1]]], (len(poses), 1, 1))], axis=1)
        flows = (poses[:, None, :, :2] @ motions @ back[:, None]).reshape(len(poses), -1, 6)
        reach = np.ones(flows.shape[:2])
        reach[:, 2:] = net.radii(templates)[:, None]
        reach *= scale_of(poses)[:, None]
        moments = (slopes[:, :, None] * pixel_grid(side, side)).reshape(len(poses), 6, -1)
        changes = -(flows / reach[..., None]).astype(np.float32) @ moments
        weights = np.maximum(errors != 0, 1 - unknown) + HIDING * unknown
        normal = (changes * weights[:, None]) @ changes.swapaxes(1, 2)
        pixels = solve(normal, changes @ (errors - HIDING * unknown * model)[..., None], 3e-3)
        relative = np.eye(2, 3) + np.tensordot(limited_step(pixels) / reach, motions, 1)
        poses = net.limits.clamp(compose(poses, relative))
    beyond = net.areas(templates) * abs(np.linalg.det(poses[..., :2])) - model.sum(axis=1)
    beyond = np.maximum(beyond - 0.03 * model.sum(axis=1), 0)
    outlines = np.hypot(*slopes.swapaxes(0, 1))
    measured = [
        _measured(*sighting, *parts)
        for sighting, *parts in zip(
            sightings, poses, drawn, errors, outlines, beyond.tolist(), strict=True
        )
    ]
    return list(zip(measured, drawn, strict=True))


def _measured(
    candidate: Candidate,
    layer: Layer,
    pose: np.ndarray,
    drawn: np.ndarray,
    errors: np.ndarray,
    outline: np.ndarray,
    beyond: float,
) -> Candidate:
    """The `errors` and the `outline` are by pixel, and some of the shape may lie `beyond` those."""
    _, top, left, zoom = layer.piece
    hidden = (np.minimum(drawn, layer.most) - layer.least).clip(0)
    near = strongest_nearby(np.maximum(drawn, layer.piece.values[0]), 1).ravel() > 0.1
    shown = float(outline @ strongest_nearby(layer.least > 0.5, 1).ravel().astype(np.float32))
    shown = min(shown / 0.9, float(outline.sum())) + 1e-9
    match = np.exp(-(errors**2 @ near + beyond) / shown / _MISFIT)
    score = float(match * (shown / (outline.sum() + 1e-9)) ** _HIDDEN_COST)
    square = np.array([[zoom, 0, zoomed(left, zoom)], [0, zoom, zoomed(top, zoom)]])
    return replace(
        candidate,
        pose=np.hstack([pose[:, :2], compose(square, pose)[:, 2:]]),
        contrast=layer.color - layer.background,
        background=layer.background,
        match=score,
        score=score,
        extent=shown * zoom,
        misfit=float(errors @ errors + beyond + HIDING * (hidden * hidden).sum()),
        hidden=Hidden(hidden > 0.5, square),
        proposed=candidate.proposed or candidate,
    )


def into(layer: Layer, pose: np.ndarray) -> np.ndarray:
    """A pose in the image as one in a layer's square. The shapes are shrunk as the square is."""
    _, top, left, zoom = layer.piece
    return np.hstack([pose[:, :2], zoomed(pose[:, 2:], 1 / zoom) - [[left], [top]]])
