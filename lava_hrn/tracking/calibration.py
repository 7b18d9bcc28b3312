"""A camera's lens: which ray each pixel sees."""

from __future__ import annotations

import dataclasses
import math
import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from lava_hrn._checks import check_number
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.scenes.streams.text import read_numbers
from lava_hrn.tracking.poses import to_bearings, to_rays

#: The model is trusted up to this angle off the axis, unless it folds back sooner.
_WIDEST = math.radians(75)
_NAMES = "fx fy cx cy k1 k2 p1 p2 k3"


@dataclass(frozen=True)
class Calibration:
    """A pinhole with radial and tangential distortion, as OpenCV describes one.

    Attributes:
        fx, fy: The focal lengths, in pixels.
        cx, cy: The pixel on the optical axis.
        k1, k2, p1, p2, k3: The distortion.

    Example:
        >>> Calibration(200, 200, 120, 90).to_pixels(np.array([0.1, 0, 1])).round(3).item()
        (140+90j)
    """

    fx: float
    fy: float
    cx: float
    cy: float
    k1: float = 0.0
    k2: float = 0.0
    p1: float = 0.0
    p2: float = 0.0
    k3: float = 0.0

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            check_number(name, value, *((1, 1e7) if name in ("fx", "fy") else ()))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Calibration:
        """Read ``fx fy cx cy k1 k2 p1 p2 k3``. The distortion, or only k3, may be left out."""
        numbers = read_numbers(path)
        if len(numbers) not in (4, 8, 9):
            raise ReadError(
                f"{path} is no calibration: it has {len(numbers)} numbers, not the 9 of {_NAMES}"
            )
        try:
            return Calibration(*numbers)
        except ValidationError as error:
            raise ReadError(f"{path} is no calibration ({_NAMES}): {error}") from error

    def check_size(self, height: int, width: int) -> None:
        """Refuse pictures that it cannot have been made for."""
        pictures = f"pictures of {width} × {height}"
        if not (0.25 < self.cx / width < 0.75 and 0.25 < self.cy / height < 0.75):
            raise ValidationError(
                "the calibration",
                f"has its centre at ({self.cx:g}, {self.cy:g}), far from the middle of {pictures}",
            )
        radius = math.tan(self.reach) * self._stretch(math.tan(self.reach) ** 2)
        if radius < 0.4 * min(width / self.fx, height / self.fy):
            raise ValidationError(
                "the calibration", f"describes only the middle of {pictures}; check fx, k1 and k2"
            )

    @cached_property
    def reach(self) -> float:
        """The angle off the axis within which a wider ray is seen farther out."""
        angles = np.linspace(0, _WIDEST, 1000)
        rising = np.diff(np.tan(angles) * self._stretch(np.tan(angles) ** 2)) > 0
        return float(angles[-1 if rising.all() else rising.argmin()])

    def to_pixels(self, rays: np.ndarray, reach: float | None = None) -> np.ndarray:
        """``(..., 3)`` rays to pixels, as x + iy.

        Beyond `reach` radians off the axis, by default the model's own, each further radian counts
        as a focal length. So even a ray behind the camera has a place.
        """
        bearings = to_bearings(rays)
        angles = np.maximum(abs(bearings), 1e-12)
        within = np.minimum(angles, min(reach or math.inf, self.reach))
        point = bearings * (np.tan(within) / angles)
        x, y, square = point.real, point.imag, abs(point) ** 2
        stretch, beyond = self._stretch(square), bearings * (1 - within / angles)
        across = x * stretch + 2 * self.p1 * x * y + self.p2 * (square + 2 * x * x) + beyond.real
        down = y * stretch + 2 * self.p2 * x * y + self.p1 * (square + 2 * y * y) + beyond.imag
        return self.cx + self.fx * across + 1j * (self.cy + self.fy * down)

    def to_ray(self, pixel: complex) -> np.ndarray:
        """The ray of length 1 that a pixel sees."""

        def miss(bearing: np.ndarray) -> list[float]:
            error = self.to_pixels(to_rays(np.array(complex(*bearing)))) - pixel
            return [float(error.real), float(error.imag)]

        return to_rays(np.array(complex(*optimize.root(miss, [0, 0]).x)))

    def _stretch(self, square: np.ndarray | float) -> np.ndarray | float:
        return 1 + square * (self.k1 + square * (self.k2 + square * self.k3))
