"""A camera's lens: which ray each pixel sees."""

from __future__ import annotations

import dataclasses
import math
import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from lava_hrn._checks import check_choice, check_number, check_sides
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.scenes.streams.frames import Warn, warn_in_python
from lava_hrn.tracking.calibration_files import NAMES, read_calibration
from lava_hrn.tracking.poses import to_bearings, to_rays

#: A pinhole and a fisheye are trusted up to these angles off the axis, or until they fold back.
_WIDEST = {False: math.radians(75), True: math.radians(110)}
#: A calibration is for pictures of another size if both cx and cy are off the middle by this
#: factor.
_OTHER_SIZE = 1.25


@dataclass(frozen=True)
class Calibration:
    """A pinhole with radial and tangential distortion, or a fisheye, as OpenCV describes them.

    Attributes:
        fx, fy: The focal lengths, in pixels.
        cx, cy: The pixel on the optical axis.
        k1, k2, p1, p2, k3, k4, k5, k6: The distortion. A fisheye has only k1 to k4.
        fisheye: Whether the radius follows the angle off the axis, and not its tangent.
        size: The ``(height, width)`` of the pictures that it was made for, if that is known.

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
    k4: float = 0.0
    k5: float = 0.0
    k6: float = 0.0
    fisheye: bool = False
    size: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        for name in (*NAMES.split(), "k4", "k5", "k6"):
            check_number(name, getattr(self, name), *((1, 1e7) if name in ("fx", "fy") else ()))
        check_choice("fisheye", self.fisheye, (True, False))
        if self.size is not None:
            check_sides("size", self.size)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Calibration:
        """Read OpenCV's, ROS's or Kalibr's YAML, or the numbers ``fx fy cx cy k1 k2 p1 p2 k3``.

        Of those the distortion, or only k3, may be left out.
        """
        try:
            return Calibration(**read_calibration(path))
        except ValidationError as error:
            raise ReadError(f"{path} is no calibration ({NAMES}): {error}") from error

    def scaled(self, height: int, width: int, warn: Warn = warn_in_python) -> Calibration:
        """The same lens for pictures of this size. If its own `size` is unknown, that is guessed
        from (cx, cy), with a warning.
        """
        if self.size:
            across, down = width / self.size[1], height / self.size[0]
            if abs(across / down - 1) > 0.02:
                raise ValidationError(
                    "the calibration",
                    f"is for pictures of {self.size[1]} × {self.size[0]}, which have another shape "
                    f"than those of {width} × {height}",
                )
        else:
            ratios = np.divide([width, height], np.maximum([2 * self.cx + 1, 2 * self.cy + 1], 1))
            logs = np.log(ratios) / math.log(_OTHER_SIZE)
            if abs(logs).min() < 1 or np.ptp(logs) > 0.5:
                return self
            across = down = float(ratios.prod() ** 0.5)
            warn(
                f"the calibration's centre suggests pictures of about {width / across:.0f} × "
                f"{height / down:.0f}, so it is scaled to {width} × {height}"
            )
        return dataclasses.replace(
            self,
            fx=self.fx * across,
            fy=self.fy * down,
            cx=(self.cx + 0.5) * across - 0.5,
            cy=(self.cy + 0.5) * down - 0.5,
            size=(height, width),
        )

    def check_size(self, height: int, width: int) -> None:
        """Refuse pictures that it cannot have been made for."""
        pictures = f"pictures of {width} × {height}"
        if not (0.25 < self.cx / width < 0.75 and 0.25 < self.cy / height < 0.75):
            raise ValidationError(
                "the calibration",
                f"has its centre at ({self.cx:g}, {self.cy:g}), far from the middle of {pictures}",
            )
        if self._radius(np.array(self.reach)) < 0.4 * min(width / self.fx, height / self.fy):
            raise ValidationError(
                "the calibration", f"describes only the middle of {pictures}; check fx, k1 and k2"
            )

    @cached_property
    def reach(self) -> float:
        """The largest angle off the axis, in radians, up to which the distortion is one to one."""
        angles = np.linspace(0, _WIDEST[self.fisheye], 1000)
        rising = np.diff(self._radius(angles)) > 0
        return float(angles[-1 if rising.all() else rising.argmin()])

    def to_pixels(self, rays: np.ndarray, reach: float | None = None) -> np.ndarray:
        """``(..., 3)`` rays to pixels, as x + iy.

        Beyond `reach` radians off the axis, by default the model's own, each further radian counts
        as a focal length. So even a ray behind the camera has a place.
        """
        bearings = to_bearings(rays)
        angles = np.maximum(abs(bearings), 1e-12)
        within = np.minimum(angles, min(reach or math.inf, self.reach))
        point = bearings * ((within if self.fisheye else np.tan(within)) / angles)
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

    def _radius(self, angles: np.ndarray) -> np.ndarray:
        plain = angles if self.fisheye else np.tan(angles)
        return plain * self._stretch(plain**2)

    def _stretch(self, square: np.ndarray) -> np.ndarray:
        last = self.k3 + square * self.k4 if self.fisheye else self.k3
        stretch = 1 + square * (self.k1 + square * (self.k2 + square * last))
        if self.fisheye:
            return stretch
        return stretch / (1 + square * (self.k4 + square * (self.k5 + square * self.k6)))
