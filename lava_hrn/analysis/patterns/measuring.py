"""Measuring a proposed pattern against the pixels, and polishing its pose by Gauss-Newton steps.

The image is sampled in the pattern's own frame, and both then go through the same filter. What
lies around a crop therefore has no part in its score.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.patterns.pictures import Picture
from lava_hrn.analysis.poses import ANGLE, SCALE, SHAPE, PoseRange, X, Y, compose
from lava_hrn.scenes.retina import blur_within

_STEPS = 10
#: In pixels at the pattern's rim: the longest step, and one short enough to stop at.
_LONGEST_STEP, _SETTLED = 2.0, 0.1
#: A pose that scores less than this after `_TRIAL_STEPS` is polished no further.
_HOPELESS, _TRIAL_STEPS = 0.55, 2
#: What is compared lies between blurs of 1 pixel and of this share of the pattern's side.
_FINE, _COARSE = 1.0, 1 / 8
#: Faint parts of a pattern are amplified, down to this share of its mean strength. Otherwise its
#: one strongest edge would decide, and edges are everywhere.
_FAINTEST = 0.5
#: A pattern that is more hidden than this by the image's border is not reported.
_LEAST_VISIBLE = 0.6
#: The inside of a figure is scored on its own if it holds this share of the detail.
_OWN_DETAIL = 0.05
#: Well out of place is this share of a crop's shorter side.
_OUT_OF_PLACE = 0.2
#: Patch pixels handled at once.
_BATCH_PIXELS = 200_000
_TINY = 1e-20


class Measured(NamedTuple):
    """A pose, its score, and the mean colours on the figure and around it as RGB."""

    pose: np.ndarray
    score: float
    color: np.ndarray
    background: np.ndarray


def measure(planes: np.ndarray, picture: Picture, poses: np.ndarray) -> list[Measured]:
    """Lay one picture over ``(3, height, width)`` planes in each of ``(n, 5)`` poses."""
    results: list[Measured] = []
    for rows in _batches(picture, np.arange(len(poses))):
        found = _Comparison(planes, picture, poses[rows])
        results += map(
            Measured, poses[rows], found.scores().tolist(), found.color, found.background
        )
    return results


def polish(
    planes: np.ndarray, picture: Picture, poses: np.ndarray, limits: PoseRange
) -> np.ndarray:
    """Each pose moved to the nearest best fit within `limits`. The planes may be one grey one."""
    poses = limits.clamp(poses)
    for rows in _batches(picture, np.arange(len(poses))):
        for step in range(_STEPS):
            comparison = _Comparison(planes, picture, poses[rows])
            relative, length = comparison.step(limits.upright)
            relative[:, SHAPE] = poses[rows, SHAPE]
            poses[rows] = limits.clamp(compose(poses[rows], relative))
            promising = (comparison.cosines > _HOPELESS) | (step < _TRIAL_STEPS)
            if not len(rows := rows[(length > _SETTLED) & promising]):
                break
    return poses


def self_similarity(picture: Picture, limits: PoseRange) -> float:
    """The best score of a crop on itself when it is moved well out of place.

    That is high for a mere edge or a stripe, which fits as well in many other places.
    """
    picture = picture.in_grey
    if picture.colors is None or not picture.is_crop:
        return 0.0
    moves = _OUT_OF_PLACE * min(picture.mask.shape) * np.exp(2j * np.pi * np.arange(24) / 24)
    turns = (0,) if limits.upright else (-0.3, -0.15, 0, 0.15, 0.3)
    y, x = picture.anchor
    poses = np.array(
        [(0, x + move.real, y + move.imag, turn, 1) for move in moves for turn in turns]
    )
    return max(each.score for each in measure(picture.colors, picture, poses))


def _batches(picture: Picture, rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, min(len(rows) * picture.mask.size // _BATCH_PIXELS + 1, len(rows)))


class _Comparison:
    """The image and a picture, side by side in the picture's frame, for some poses."""

    def __init__(self, planes: np.ndarray, picture: Picture, poses: np.ndarray) -> None:
        self.picture = picture
        down, right = np.indices(picture.mask.shape) - picture.anchor[:, None, None]
        self.offsets = right + 1j * down
        self.patches, inside = _sample(planes, poses, self.offsets)
        self.mask = picture.mask * inside
        self.color = _mean(self.patches, self.mask * picture.opacity**4)
        self.background = _mean(self.patches, self.mask * (picture.opacity < 0.02))
        figure = picture.colors
        if figure is None:
            figure = picture.opacity * self.color[..., None, None] + self._texture()
        self.models = figure + (1 - picture.opacity) * self.background[..., None, None]
        self.seen, self.expected, self.weights = self._details(self.mask)
        self.cosines = _cosine(self.seen, self.expected, self.weights)

    def scores(self) -> np.ndarray:
        """From 0 to 1. A badge must have the right inside as well as the right outline."""
        picture, scores = self.picture, self.cosines
        core = ndimage.binary_erosion(picture.opacity > 0.95)
        if not picture.is_crop and core.any():
            seen, expected, weights = self._details(self.mask * core)
            inner, whole = (
                (e**2).sum(axis=(1, 2, 3)) for e in (expected * core, self.expected * self.mask)
            )
            scores = np.where(
                inner > _OWN_DETAIL * whole,
                np.minimum(_cosine(seen, expected, weights), scores),
                scores,
            )
        visible = self.mask.sum(axis=(1, 2, 3)) / picture.mask.sum()
        return scores.clip(0, 1) * (visible >= _LEAST_VISIBLE)

    def step(self, upright: bool) -> tuple[np.ndarray, np.ndarray]:
        """Solve seen ≈ a · (expected + Σ δᵢ · derivativeᵢ): δ as relative poses, and its length."""
        down, right = np.gradient(-self.expected, axis=(2, 3))
        x, y = self.offsets.real.astype(np.float32), self.offsets.imag.astype(np.float32)
        radius = float(np.sqrt(2 * np.average(x**2 + y**2, weights=self.picture.mask)))
        layers = [self.expected, right, down]
        if not upright:
            layers += [(right * y - down * x) / radius, (right * x + down * y) / radius]
        count = len(self.seen)
        basis = np.stack([(layer * self.weights).reshape(count, -1) for layer in layers], axis=1)
        gram = (basis @ basis.transpose(0, 2, 1)).astype(float)
        gram += (1e-4 * gram[:, :1, :1] + _TINY) * np.eye(
            len(layers)
        )  # a disc has no angle to find
        solution = np.linalg.solve(gram, basis @ (self.seen * self.weights).reshape(count, -1, 1))[
            ..., 0
        ]
        change = solution[:, 1:] / (abs(solution[:, :1]) + _TINY)
        length = abs(change).max(axis=1)
        relative = np.zeros((count, 5))
        relative[:, X : len(layers)] = change / np.maximum(length / _LONGEST_STEP, 1)[:, None]
        relative[:, ANGLE:] /= radius
        relative[:, SCALE] = np.exp(relative[:, SCALE])
        return relative, length

    def _texture(self) -> np.ndarray:
        """The levels within a figure of one ink, in the colour and strength that are seen."""
        picture, solid = self.picture, self.mask * self.picture.opacity**4
        texture = (
            picture.ink
            - picture.opacity
            * _mean(picture.ink, solid)[..., None, None]
            / _mean(picture.opacity, solid).clip(0.1)[..., None, None]
        )
        gain = _mean((self.patches - self.color[..., None, None]) * texture, solid) / (
            _mean(texture**2, solid) + 1e-6
        )
        same_way = (gain * (self.color - self.background)).sum(axis=1, keepdims=True) > 0
        return np.where(same_way, gain, -gain)[..., None, None] * texture

    def _details(self, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The detail of the patches and the models within `mask`, and each pixel's weight."""
        coarse = max(_COARSE * float(np.sqrt(self.picture.mask.sum())), 2.5 * _FINE)
        both = np.concatenate([self.patches, self.models], axis=1)
        seen, expected = np.split(
            blur_within(both, mask, _FINE) - blur_within(both, mask, coarse), 2, axis=1
        )
        power = blur_within((expected**2).mean(axis=1, keepdims=True), mask, coarse)
        floor = _FAINTEST**2 * _mean(power, mask)[..., None, None]
        return seen, expected, mask / np.sqrt(power + floor + _TINY)


def _sample(
    planes: np.ndarray, poses: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``(n, 3, height, width)`` patches at complex `offsets` from each pose, and what is inside."""
    turn = poses[:, SCALE] * np.exp(-1j * poses[:, ANGLE])
    places = (poses[:, X] + 1j * poses[:, Y])[:, None, None] + turn[:, None, None] * offsets
    y, x, (_, height, width) = places.imag, places.real, planes.shape
    inside = (y > -0.6) & (y < height - 0.4) & (x > -0.6) & (x < width - 0.4)
    patches = [ndimage.map_coordinates(plane, [y, x], order=1, mode="nearest") for plane in planes]
    return np.stack(patches, axis=1), inside[:, None].astype(np.float32)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (values * weights).sum(axis=(2, 3)) / (weights.sum(axis=(2, 3)) + np.float32(_TINY))


def _cosine(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    a, b = ((each * weights).reshape(len(each), -1).astype(float) for each in (first, second))
    return (a * b).sum(axis=1) / (np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1) + _TINY)
