"""Poses: 2 × 3 matrices that take a template's (x, y), counted from its centroid, to an image's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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
    return np.arctan2(poses[..., 0, 1], poses[..., 0, 0])


def scale_of(poses: np.ndarray) -> Any:
    """The size of an object relative to its template."""
    return np.hypot(poses[..., 0, 1], poses[..., 0, 0])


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


def is_near(
    first: np.ndarray, second: np.ndarray, pixel: float = 1, period: float = math.tau
) -> bool:
    """Whether two poses differ by no more than a refinement.

    Args:
        first, second: The poses.
        pixel: The size of the pixels in which they were found.
        period: Angles that differ by this are the same; 0 if all are.
    """
    (a, b, x), (_, _, y) = first.tolist()
    (c, d, u), (_, _, v) = second.tolist()
    ratio = complex(a, b) / complex(c, d)
    turn = period and math.remainder(math.atan2(ratio.imag, ratio.real), period)
    return (
        abs(x - u) + abs(y - v) < _PIXEL_SLACK * pixel
        and max(abs(turn), abs(math.log(abs(ratio)))) < ANGLE_SLACK
    )


@dataclass(frozen=True)
class PoseRange:
    """How far an object may be turned (± radians) and scaled (this factor, either way)."""

    max_angle: float = 0.0
    max_scale: float = 1.0

    @property
    def upright(self) -> bool:
        """Whether objects only move."""
        return self.max_angle == 0 and self.max_scale == 1

    @property
    def arguments(self) -> dict[str, Any]:
        """The same range, as `make_network` takes it."""
        return {"max_angle": round(math.degrees(self.max_angle), 9), "max_scale": self.max_scale}

    @property
    def motions(self) -> np.ndarray:
        """``(n, 2, 3)``: how a pose changes with x and y and, if they vary, angle and scale."""
        shifts = [[[0, 0, 1], [0, 0, 0]], [[0, 0, 0], [0, 0, 1]]]
        turn, growth = [[0, 1, 0], [-1, 0, 0]], [[1, 0, 0], [0, 1, 0]]
        return np.array(shifts + [turn] * (self.max_angle > 0) + [growth] * (self.max_scale > 1))

    def clamp(self, poses: np.ndarray) -> np.ndarray:
        """The nearest poses within the range."""
        if self.upright:
            return poses
        angles = angle_of(poses).clip(-self.max_angle, self.max_angle)
        scales = scale_of(poses).clip(1 / self.max_scale, self.max_scale)
        return make_pose(poses[..., 0, 2], poses[..., 1, 2], angles, scales)
