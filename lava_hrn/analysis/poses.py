"""Poses, as rows of an array, and reading them from a network's similarities."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lava_hrn.resonator.network import Network

#: The columns of a pose: template index, centroid in pixels, angle in radians, scale.
SHAPE, X, Y, ANGLE, SCALE = range(5)

_RUNNERS_UP = 2


@dataclass(frozen=True)
class PoseRange:
    """How far an object may be turned (± radians) and scaled (this factor, either way)."""

    max_angle: float = 0.0
    max_scale: float = 1.0

    @property
    def upright(self) -> bool:
        """Whether objects only move."""
        return self.max_angle == 0 and self.max_scale == 1

    def clamp(self, poses: np.ndarray) -> np.ndarray:
        """The nearest poses within the range."""
        poses = poses.copy()
        wrapped = (poses[:, ANGLE] + np.pi) % (2 * np.pi) - np.pi
        poses[:, ANGLE] = wrapped.clip(-self.max_angle, self.max_angle)
        poses[:, SCALE] = poses[:, SCALE].clip(1 / self.max_scale, self.max_scale)
        return poses


def compose(poses: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """Poses given relative to the objects at `poses`, in the image's coordinates."""
    turn = poses[..., SCALE] * np.exp(-1j * poses[..., ANGLE])
    offset = turn * (relative[..., X] + 1j * relative[..., Y])
    result = relative.copy()
    result[..., X] = poses[..., X] + offset.real
    result[..., Y] = poses[..., Y] + offset.imag
    result[..., ANGLE] += poses[..., ANGLE]
    result[..., SCALE] *= poses[..., SCALE]
    return result


def read_poses(network: Network, similarities: Mapping[str, np.ndarray]) -> np.ndarray:
    """``(rows, 5)``: the winning shape and, between codewords, its pose within the window."""
    middle = network.image_space.image_size[0] // 2
    poses = np.tile([0.0, middle, middle, 0.0, 1.0], (len(similarities["shape"]), 1))
    poses[:, SHAPE] = similarities["shape"].argmax(axis=1)
    factors = network.factors
    for column, name in ((X, "x"), (Y, "y"), (ANGLE, "angle"), (SCALE, "scale")):
        if name in factors and (values := factors[name].values) is not None:
            poses[:, column] = np.interp(_peak(similarities[name]), np.arange(len(values)), values)
    poses[:, ANGLE] = np.radians(poses[:, ANGLE])
    return poses


def read_runners_up(similarities: Mapping[str, np.ndarray]) -> np.ndarray:
    """``(rows, up to 2)``: the shapes that came next."""
    return np.argsort(-similarities["shape"], axis=1, kind="stable")[:, 1 : 1 + _RUNNERS_UP]


def _peak(similarities: np.ndarray) -> np.ndarray:
    """The top of the parabola through each row's largest value and its two neighbours."""
    best = similarities.argmax(axis=1)
    around = (best[:, None] + [-1, 0, 1]) % similarities.shape[1]
    before, top, after = np.take_along_axis(similarities, around, axis=1).T
    inside = (best > 0) & (best < similarities.shape[1] - 1)
    return best + inside * 0.5 * (after - before) / (2 * top - before - after + 1e-20)
