"""Poses as a file in the TUM format, which evo reads."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import BinaryIO

from lava_hrn.errors import WriteError
from lava_hrn.tracking.result import Pose

FORMAT_VERSION = 1
_HEADER = f"# lava-hrn trajectory, format version {FORMAT_VERSION}\n# time tx ty tz qx qy qz qw\n"


class TrajectoryFile:
    """Writes each pose as it comes, so the file is whole however the program ends.

    A line holds the camera's position and orientation in the axes of its first view. With a
    calibration the position is 0, as a turning camera shows nothing of it. Without one, the camera
    slides over the first view, in its pixels, and turns about z. Lost poses are left out, and an
    older file stays until there is a first pose to replace it with.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._file: BinaryIO | None = None

    def write(self, pose: Pose) -> None:
        """Add one line."""
        if pose.lost:
            return
        line = " ".join(f"{number + 0:.9f}" for number in (pose.time, *_camera(pose))) + "\n"
        try:
            if self._file is None:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file, line = self._path.open("wb", buffering=0), _HEADER + line
            self._file.write(line.encode())
        except OSError as error:
            raise WriteError(f"cannot write {self._path}: {error.strerror or error}") from error

    def close(self) -> None:
        """Closing twice is harmless."""
        if self._file:
            self._file.close()

    def __enter__(self) -> TrajectoryFile:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _camera(pose: Pose) -> tuple[float, ...]:
    if pose.rotation:
        return (0, 0, 0, *pose.rotation)
    half = math.radians(pose.angle) / 2
    return pose.centre.real, pose.centre.imag, 0, 0, 0, math.sin(half), math.cos(half)
