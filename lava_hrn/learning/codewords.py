"""A template that is being learnt, and the Hebbian rule that moves it.

A cleanup's input is the scene with the pose and the colour unbound. In pixels, that is the *view*:
the scene's ink of the object's colour, moved back to the template's own frame. The codeword that
wins moves to the median of its views, so whatever else happened to lie near the object drops out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import (
    PoseRange,
    angle_of,
    compose,
    make_pose,
    resampled,
    scale_of,
    shifted,
)
from lava_hrn.analysis.regions import NEIGHBOURS
from lava_hrn.learning.pieces import JOINED, LEAST_AREA, cropped
from lava_hrn.learning.views import Sighting, mismatch
from lava_hrn.scenes.retina import strongest_nearby

#: A sighting with a larger `mismatch` is of something else, however much the objects vary.
LOOSEST = 0.5
#: The median is of this share of the views, those that fit best, and of so many at most. So a
#: template that stands for two shapes becomes one of them.
_BEST, _MOST = 0.6, 40
#: A view with this many times the second best one's error is of something else, unless that error
#: is below the second number. A rare template wins more of such than of its own.
_OUTLIER, _ALWAYS = 2, 0.05
#: The weight of the old template in it, beside 1 for each view.
_INERTIA = 0.6
#: An object shows whole if this share of its outline borders on the background. And nearly all of
#: the outline must do so in some view, or the template may be a part of something.
_FREE, _EVER_FREE = 0.7, 0.95
#: A detached piece, such as the dot of an i, lies within this share of a template's size.
_GAP = 0.22
#: Poses with this score say how a template should be turned and scaled.
_TRUSTED = 0.8


class Fit(NamedTuple):
    """An object that showed whole: its `mismatch`, the `free` share of its outline, its `mask`."""

    mismatch: float
    free: float
    mask: Patch


class Comparison(NamedTuple):
    """A template's `ink` in a square with room to grow; and for each of its sightings the view in
    that square, the `weights` of its pixels, and their `mismatch`.
    """

    ink: np.ndarray
    views: np.ndarray
    weights: np.ndarray
    mismatches: np.ndarray


@dataclass(eq=False)
class Codeword:
    """A template, and the evidence for it.

    Attributes:
        ink: From 0 to 1.
        is_known: It was given, and never changes.
        age: The rounds that it has been through.
        seen: By scene, its objects there at the last look.
    """

    ink: np.ndarray
    is_known: bool = False
    age: int = 0
    seen: dict[int, list[Fit]] = field(default_factory=dict)

    @property
    def fits(self) -> list[Fit]:
        """All that it has `seen`."""
        return [fit for own in self.seen.values() for fit in own]

    def support(self, tolerance: float, free: float = 0) -> int:
        """The number of objects that it has fitted, and whose outlines were so `free`."""
        return sum(fit.mismatch < tolerance and fit.free > free for fit in self.fits)

    def compare(self, sightings: Sequence[Sighting], limits: PoseRange) -> Comparison:
        """Lay it over some sightings."""
        poses = np.array([each.candidate.pose for each in sightings])
        scores = np.array([each.candidate.score for each in sightings])
        ink, frame = _framed(self.ink, poses[scores >= min(np.median(scores), _TRUSTED)], limits)
        views, weights = np.array(
            [each.view(compose(each.candidate.pose, frame), len(ink)) for each in sightings]
        ).swapaxes(0, 1)
        return Comparison(ink, views, weights, mismatch(ink, views, weights == 1))

    def update(self, sightings: Sequence[Sighting], compared: Comparison, size: int) -> None:
        """Learn from the sightings that it was compared with. It stays within `size` pixels."""
        old, views, weights, mismatches = compared
        figure = old > JOINED
        free = weights[:, strongest_nearby(figure, 1) & ~figure] == 1
        if free[mismatches < LOOSEST].any(axis=0).mean() > _EVER_FREE:
            for each, error, share in zip(sightings, mismatches, free.mean(axis=1), strict=True):
                if error < LOOSEST and share > _FREE:
                    self.seen.setdefault(each.scene, []).append(
                        Fit(float(error), float(share), each.mask)
                    )
        if len(sightings) > 1 and not self.is_known:
            self.ink = _figure(_median(old, views, weights), old, size)


def _framed(ink: np.ndarray, poses: np.ndarray, limits: PoseRange) -> tuple[np.ndarray, np.ndarray]:
    """An ink in a square with room to grow, and the map from there to the template's own (x, y).

    A seed has the size and the angle of one object. In the square it has those of the middle one of
    the `poses`, so that all are within the network's range.
    """
    centroid = np.array(ndimage.center_of_mass(ink))[::-1]
    radius = np.hypot(*(np.argwhere(ink > 0)[:, ::-1] - centroid).T).max()
    angle, scale, offset = 0.0, 1.0, np.rint(centroid) - centroid
    if len(poses) > 3:
        angle = float(_mean_angle(angle_of(poses), 0.5))
        scale = math.exp(np.quantile(np.log(scale_of(poses)), [0.1, 0.9]).mean())
        if limits.upright:  # objects that lie on whole pixels get a template that does
            offset -= _mean_angle(math.tau * (poses[..., 2] - centroid), 0.7) / math.tau
    half = math.ceil(1.4 * radius * scale) + 4
    frame = make_pose(0, 0, -angle, 1 / scale)
    frame[:, 2] = offset - frame[:, :2] @ (half, half)
    return resampled(ink, shifted(frame, centroid), (2 * half + 1,) * 2).clip(0, 1), frame


def _mean_angle(angles: np.ndarray, agreement: float) -> np.ndarray:
    """Along the first axis; 0 where their mean phasor is shorter than `agreement`."""
    mean = np.exp(1j * angles).mean(axis=0)
    return np.angle(mean) * (abs(mean) > agreement)


def _median(old: np.ndarray, views: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """In each pixel, the weighted median of the old ink and of the views that fit it best."""
    errors = ((views - old) ** 2 * weights * strongest_nearby(old > JOINED)).sum(axis=(1, 2))
    errors /= (weights * old).sum(axis=(1, 2)) + 1e-6
    best = np.argsort(errors, kind="stable")[: np.clip(math.ceil(_BEST * len(views)), 3, _MOST)]
    best = best[errors[best] <= max(_OUTLIER * errors[best[1]], _ALWAYS)]
    values = np.concatenate([views[best], old[None]])
    weights = np.concatenate([weights[best], np.full((1, *old.shape), _INERTIA)])
    order = values.argsort(axis=0)
    below = np.take_along_axis(weights, order, 0).cumsum(axis=0)
    middle = np.take_along_axis(order, (below >= below[-1] / 2).argmax(axis=0)[None], 0)
    return np.take_along_axis(values, middle, 0)[0]


def _figure(new: np.ndarray, old: np.ndarray, size: int) -> np.ndarray:
    """Of the new ink, the piece that most of the old one lies on, and those near it.

    So a seed of two objects that touched loses one, and objects that merely keep their distance
    from each other, as in a video, stay apart.
    """
    if np.count_nonzero(new > 0.5) < LEAST_AREA:
        return cropped(old)
    labels, count = ndimage.label(new > JOINED, NEIGHBOURS)
    numbers = np.arange(1, count + 1)
    main = labels == numbers[ndimage.sum_labels(old * new, labels, numbers).argmax()]
    gaps = ndimage.minimum(ndimage.distance_transform_edt(~main), labels, numbers)
    near = (gaps <= _GAP * _side(main) + 2) & (ndimage.maximum(new, labels, numbers) > 0.5)
    kept = main | np.isin(labels, numbers[near])
    return cropped(old if _side(kept) > size else new * strongest_nearby(kept, 1))


def _side(flags: np.ndarray) -> int:
    return int(np.ptp(np.argwhere(flags), axis=0).max()) + 1
