"""Poses: 2 × 3 matrices that take a template's (x, y), counted from its centroid, to an image's."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from lava_hrn._checks import check_number
from lava_hrn.resonator.models import DEFAULT_MAX_SCALE
from lava_hrn.scenes.linear import Linear, split
from lava_hrn.scenes.variations import DEFAULT_MAX_TILT, warps

#: How far refinement moves a pose: in radians, or in the logarithm of the scale; and in pixels.
ANGLE_SLACK, _PIXEL_SLACK = 0.3, 3


def make_pose(x: ArrayLike, y: ArrayLike, angle: ArrayLike = 0, scale: ArrayLike = 1) -> np.ndarray:
    """``(..., 2, 3)``, for angles in radians, counter-clockwise as seen.

    Example:
        >>> transform(make_pose(10, 20, np.pi / 2, 2), np.array([[1], [0]])).round().tolist()
        [[10.0], [18.0]]
    """
    poses = np.empty((*np.shape(x), 2, 3))
    poses[..., 0, 0] = poses[..., 1, 1] = np.cos(angle) * scale
    poses[..., 0, 1] = np.sin(angle) * scale
    poses[..., 1, 0] = -poses[..., 0, 1]
    poses[..., 0, 2], poses[..., 1, 2] = x, y
    return poses


def angle_of(poses: np.ndarray) -> Any:
    """In radians, from -π to π."""
    return Linear.of(poses).angle


def scale_of(poses: np.ndarray) -> Any:
    """The size of an object relative to its template, where it is not foreshortened."""
    first, second = (
        poses[..., 0, 0] + 1j * poses[..., 1, 0],
        poses[..., 1, 1] - 1j * poses[..., 0, 1],
    )
    return (abs(first + second) + abs(first - second)) / 2


def parts_of(pose: np.ndarray) -> tuple[complex, complex, bool, complex]:
    """What `split` gives for one pose, and its position. This is far quicker than `Linear.of`."""
    first, second, place = map(complex, *pose.tolist())
    return *split(first, second), place


def transform(poses: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Where ``(..., 2, n)`` points of a template lie in the image."""
    return poses[..., :2] @ points + poses[..., 2:]


def compose(poses: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """Poses given relative to the objects at `poses`, in the image's coordinates."""
    result = poses[..., :2] @ relative
    result[..., 2] += poses[..., 2]
    return result


def invert(poses: np.ndarray) -> np.ndarray:
    """The maps from the image to the templates."""
    back = np.linalg.inv(poses[..., :2])
    return np.concatenate([back, -back @ poses[..., 2:]], axis=-1)


def shifted(pose: np.ndarray, step: ArrayLike) -> np.ndarray:
    """A pose, moved by an (x, y) step."""
    return pose + np.asarray(step)[:, None] * (0, 0, 1)


def resampled(
    picture: np.ndarray, pose: np.ndarray, shape: tuple[int, ...], order: int = 3
) -> np.ndarray:
    """A 2-D picture as seen in a frame of some `shape`, which has a `pose` in it.

    Example:
        >>> resampled(np.arange(6).reshape(2, 3), make_pose(1.5, 0), (2, 1), order=1).tolist()
        [[1.5], [4.5]]
    """
    return ndimage.affine_transform(
        np.float32(picture), pose[::-1, 1::-1], pose[::-1, 2], shape, None, order, "grid-constant"
    )


def is_near(
    first: np.ndarray, second: np.ndarray, pixel: float = 1, period: float = math.tau
) -> bool:
    """Whether two poses differ by no more than a refinement.

    Args:
        first, second: The poses.
        pixel: The size of the pixels in which they were found.
        period: Angles that differ by this are the same; 0 if all are.
    """
    (p, q, mirrored, place), (other_p, other_q, other_mirrored, other_place) = map(
        parts_of, (first, second)
    )
    shift, change = place - other_place, cmath.log(p / other_p)
    turn = period and math.remainder(change.imag, period)
    tilt = q / p.conjugate() - other_q / other_p.conjugate()
    return (
        mirrored == other_mirrored
        and abs(shift.real) + abs(shift.imag) < _PIXEL_SLACK * pixel
        and max(abs(turn), abs(change.real), abs(tilt)) < ANGLE_SLACK
    )


@dataclass(frozen=True)
class PoseRange:
    """How far an object may be turned (± radians), scaled (this factor, either way) and tilted
    (radians), and whether it may be mirrored.
    """

    max_angle: float = 0.0
    max_scale: float = 1.0
    max_tilt: float = 0.0
    mirror: bool = False

    @staticmethod
    def of(
        model: str,
        max_angle: float = 180,
        max_scale: float = DEFAULT_MAX_SCALE,
        max_tilt: float = DEFAULT_MAX_TILT,
        mirror: bool = False,
    ) -> "PoseRange":
        """The part of `Analyzer`'s arguments, which are in degrees, that a model makes use of."""
        angle = math.radians(check_number("max_angle", max_angle, 0, 180))
        scale = check_number("max_scale", max_scale, 1, 4)
        warps(max_tilt, mirror)  # which checks them
        if model == "translation":
            return PoseRange(mirror=mirror)
        return PoseRange(angle, scale, math.radians(max_tilt) * (model == "affine"), mirror)

    @property
    def upright(self) -> bool:
        """Whether objects only move, mirrored or not."""
        return self.max_angle == 0 and self.max_scale == 1 and self.max_tilt == 0

    @property
    def arguments(self) -> dict[str, Any]:
        """The same range, as `make_network` takes it."""
        angle, tilt = (round(math.degrees(each), 9) for each in (self.max_angle, self.max_tilt))
        return vars(PoseRange(angle, self.max_scale, tilt, self.mirror))

    @cached_property
    def warps(self) -> np.ndarray:
        """``(n, 2, 3)``: the mirrored and tilted poses in which a network holds each template."""
        poses = np.eye(2, 3)[None]
        for each in warps(self.arguments["max_tilt"], self.mirror):
            matrices = np.array([value.matrix for value in each.values])
            poses = (matrices @ poses[:, None]).reshape(-1, 2, 3)
        return poses

    @cached_property
    def motions(self) -> np.ndarray:
        """``(n, 2, 3)``: how a pose changes with x and y, and with all else that may vary."""
        shifts = [[[0, 0, 1], [0, 0, 0]], [[0, 0, 0], [0, 0, 1]]]
        turn, growth = [[0, 1, 0], [-1, 0, 0]], [[1, 0, 0], [0, 1, 0]]
        if self.max_tilt:
            return np.array(
                [*shifts, turn, growth, [[1, 0, 0], [0, -1, 0]], [[0, 1, 0], [1, 0, 0]]]
            )
        return np.array(shifts + [turn] * (self.max_angle > 0) + [growth] * (self.max_scale > 1))

    def clamp(self, poses: np.ndarray) -> np.ndarray:
        """The nearest poses within the range."""
        if self.upright:
            return poses
        angle, scale, tilt, axis, mirrored = Linear.of(poses)
        angle, tilt = angle.clip(-self.max_angle, self.max_angle), tilt.clip(0, self.max_tilt)
        scale = scale.clip(1 / self.max_scale, self.max_scale)
        return np.concatenate(
            [Linear(angle, scale, tilt, axis, mirrored).matrix, poses[..., 2:]], -1
        )
