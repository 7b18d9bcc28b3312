"""Streams with a known motion: a camera that slides and turns over a photograph."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from lava_hrn.tracking import Pose

SIZE = (180, 240)


def film(
    photograph: np.ndarray, motion: Sequence[float], size: tuple[int, int] = SIZE
) -> np.ndarray:
    """The middle of a grey photograph after it has moved by (x, y, angle[, scale]), as in `Pose`.

    Beyond its border the photograph is mirrored.
    """
    x, y, angle, scale = (*motion, 1.0)[:4]
    rows, columns = np.indices(size)
    points = columns - (size[1] - 1) / 2 - x + 1j * (rows - (size[0] - 1) / 2 - y)
    points *= np.exp(1j * np.radians(angle)) / scale
    height, width = photograph.shape
    places = [points.imag + (height - 1) / 2, points.real + (width - 1) / 2]
    return ndimage.map_coordinates(photograph, places, order=1, mode="mirror")


def swaying(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """``(len(times), 3)`` motions of up to 30 pixels each way and 35°, at 0.4 to 1 Hz."""
    rates = rng.uniform(0.4, 1, 3) * rng.choice([-1, 1], 3)
    return np.sin(2 * np.pi * np.outer(times, rates)) * [30, 30, 35]


def misses(poses: Sequence[Pose], motions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each pose is off, in pixels and in degrees. A lost one is infinitely far."""
    errors = np.array([(pose.x, pose.y, pose.angle) for pose in poses]) - np.array(motions)[:, :3]
    lost = np.where([pose.lost for pose in poses], np.inf, 0)
    return np.hypot(*errors.T[:2]) + lost, abs((errors[:, 2] + 180) % 360 - 180) + lost
