"""Poses as a file in the TUM format, which evo reads."""

from __future__ import annotations

import math
import os

from lava_hrn._files import GrowingFile
from lava_hrn.tracking.result import Pose

FORMAT_VERSION = 1
_HEADER = f"# lava-hrn trajectory, format version {FORMAT_VERSION}\n# time tx ty tz qx qy qz qw\n"


class TrajectoryFile(GrowingFile):
    """Writes each pose as it comes, so the file is whole however the program ends.

    A line holds the camera's position and orientation in the axes of its first view. With a
    calibration the position is 0, as a turning camera shows nothing of it. Without one, the camera
    slides over the first view, in its pixels, and turns about z. Lost poses are left out, and an
    older file stays until there is a first pose to replace it with.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, _HEADER)

    def write(self, pose: Pose) -> None:
        """Add one line."""
        if not pose.lost:
            self.append(" ".join(f"{each + 0:.9f}" for each in (pose.time, *_camera(pose))) + "\n")


def _camera(pose: Pose) -> tuple[float, ...]:
    if pose.rotation:
        return (0, 0, 0, *pose.rotation)
    half = math.radians(pose.angle) / 2
    return pose.centre.real, pose.centre.imag, 0, 0, 0, math.sin(half), math.cos(half)
