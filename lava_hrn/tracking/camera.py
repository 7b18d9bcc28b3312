"""Resampling a camera's pictures to views, and turning a view's placement into a `Pose`."""

import math

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from lava_hrn.errors import ValidationError
from lava_hrn.tracking.calibration import Calibration
from lava_hrn.tracking.poses import (
    OnPlane,
    OnSphere,
    Placement,
    swing,
    to_bearings,
    to_rays,
)
from lava_hrn.tracking.result import Pose

#: A view is a disc of this radius, in cells.
VIEW_RADIUS = 33
VIEW_SIDE = 2 * VIEW_RADIUS + 1
#: Cells are sized so that a picture covers this many. One network then serves every camera.
_CELLS = 2800
#: Each cell is the mean of so many samples along each axis. Larger pictures are binned first.
_SAMPLES = 5
_LEAST_SIDE = 16
#: In radians. Of a wider lens only the middle is used, as a turn does not shift all of it alike.
_WIDEST_CELL = 0.024


def cell_grid(side: int) -> np.ndarray:
    """``(side, side)``: each cell's x + iy, counted from cell ``side // 2``."""
    steps = np.arange(side, dtype=np.float32) - side // 2
    return steps + 1j * steps[:, None]


class Camera:
    """Resamples pictures of one size, undistorting them if there is a calibration.

    Attributes:
        size: ``(height, width)`` in pixels.
        origin: The placement of the first view.
        coverage: ``(VIEW_SIDE, VIEW_SIDE)``: the share of each cell that a picture covers.
        cell, binned_cell: The side of a cell, in pixels and in `binned` ones.
    """

    def __init__(self, size: tuple[int, int], calibration: Calibration | None = None) -> None:
        height, width = self.size = size
        if min(size) < _LEAST_SIDE:
            raise ValidationError(
                "a view", f"needs {_LEAST_SIDE} pixels a side to be tracked, not {width} × {height}"
            )
        self.cell = math.sqrt(height * width / _CELLS)
        if calibration:
            self.cell = min(self.cell, _WIDEST_CELL * math.sqrt(calibration.fx * calibration.fy))
        self._binning = max(math.ceil(self.cell / _SAMPLES), 1)
        self.binned_cell = self.cell / self._binning
        self._lens, self._middle = calibration, complex(width - 1, height - 1) / 2
        self.origin: Placement = OnPlane()
        if calibration:
            calibration.check_size(height, width)
            # A view is centred on the middle of the picture, which is seldom on the optical axis.
            self._axes = swing(complex(to_bearings(calibration.to_ray(self._middle))))
            self._field = max(
                abs(complex(to_bearings(calibration.to_ray(complex(x, y)))))
                for x in (0, width)
                for y in (0, height)
            )
            self._radians = self.cell / math.sqrt(calibration.fx * calibration.fy)
        self._sampling = self._sampling_matrix()
        self.coverage = self.to_cells(self.binned(np.ones(size, np.float32)))
        if calibration:
            cells = cell_grid(VIEW_SIDE)
            cells = cells[(self.coverage > 0.5) & (abs(cells) <= VIEW_RADIUS)]
            extent = float(np.mean(cells.real**2)), float(np.mean(cells.imag**2))
            self.origin = OnSphere(np.eye(3), self._radians, extent)

    def binned(self, picture: np.ndarray) -> np.ndarray:
        """A large picture as the means of blocks of its pixels, with a few left for each cell."""
        if (side := self._binning) > 1:
            rows, columns = (length // side for length in self.size)
            strips = picture[: rows * side, : columns * side].reshape(rows, side, -1).sum(axis=1)
            picture = strips.reshape(-1, side) @ np.full(side, side**-2.0, np.float32)
            return picture.reshape(rows, columns)
        return picture

    def to_cells(self, picture: np.ndarray) -> np.ndarray:
        """A `binned` picture as ``(VIEW_SIDE, VIEW_SIDE)`` cells, 0 where it does not reach."""
        return (self._sampling @ picture.ravel()).reshape(VIEW_SIDE, VIEW_SIDE)

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        """Where points of a view, in cells, are in the picture."""
        if self._lens:
            return self._lens.to_pixels(to_rays(points * self._radians) @ self._axes.T)
        return self._middle + points * self.cell

    def pose(
        self, time: float, placement: Placement, confidence: float, lost: bool, map_: int = 0
    ) -> Pose:
        """The `Pose` that users get for a view at some placement."""
        shift, (*_, angle, scale) = self._shift(placement), self.origin.offset_of(placement)
        motion = shift.real, shift.imag, math.degrees(angle), math.exp(scale)
        return Pose(time, *motion, confidence, lost, self._rotation(placement), map_)

    def _shift(self, placement: Placement) -> complex:
        """How far the point at the first view's centre has moved in the picture, in pixels."""
        if isinstance(placement, OnSphere) and self._lens:
            centre = placement.offset_of(self.origin).centre  # type: ignore[arg-type]
            ray = to_rays(np.array(centre * self._radians)) @ self._axes.T
            return complex(self._lens.to_pixels(ray, self._field)) - self._middle
        return placement.offset_of(self.origin).centre * self.cell

    def _rotation(self, placement: Placement) -> tuple[float, ...] | None:
        """The camera's orientation relative to its first, as (x, y, z, w), if it is calibrated."""
        if not isinstance(placement, OnSphere):
            return None
        x, y, z, w = Rotation.from_matrix(self._axes @ placement.rotation @ self._axes.T).as_quat()
        return tuple(math.copysign(1, w) * float(part) for part in (x, y, z, w))

    def _sampling_matrix(self) -> sparse.csr_matrix:
        within = cell_grid(_SAMPLES).ravel() / _SAMPLES
        pixels = self.to_pixels((cell_grid(VIEW_SIDE).reshape(-1, 1) + within).astype(complex))
        rows, columns = (length // self._binning for length in self.size)
        x, y = ((part + 0.5) / self._binning - 0.5 for part in (pixels.real, pixels.imag))
        down = np.floor(y) + np.array([0, 0, 1, 1])[:, None, None]
        across = np.floor(x) + np.array([0, 1, 0, 1])[:, None, None]
        weights = (1 - abs(y - down)) * (1 - abs(x - across)) / _SAMPLES**2
        used = (down >= 0) & (down < rows) & (across >= 0) & (across < columns)
        cells = np.broadcast_to(np.arange(VIEW_SIDE**2)[:, None], used.shape)
        entries = cells[used], (down * columns + across)[used].astype(int)
        return sparse.csr_matrix(
            (weights[used].astype(np.float32), entries), (VIEW_SIDE**2, rows * columns)
        )
