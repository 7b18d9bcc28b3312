"""Where a view lies in the world, which is a plane or, for a calibrated camera, a sphere.

Points in a picture are complex numbers, x + iy with y down, in cells from its centre.
"""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

PlacementT = TypeVar("PlacementT", bound="Placement")


class Offset(NamedTuple):
    """How one picture lies on another: the four numbers that the network finds.

    Attributes:
        x, y: Where its centre is on the other, in cells.
        angle: How far it shows the other turned, in radians, counter-clockwise as seen.
        scale: The logarithm of how much larger it shows the other.
    """

    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0
    scale: float = 0.0

    @property
    def centre(self) -> complex:
        """x + iy."""
        return complex(self.x, self.y)


class Placement(ABC):
    """A picture's place in the world. The first view's defines the world's axes."""

    @abstractmethod
    def moved(self: PlacementT, offset: Offset) -> PlacementT:
        """The place of a picture that lies on this one at `offset`."""

    def found_at(self: PlacementT, offset: Offset) -> PlacementT:
        """The place of a view that as a whole fits this picture best at `offset`."""
        return self.moved(offset)

    @abstractmethod
    def offset_of(self: PlacementT, other: PlacementT) -> Offset:
        """How `other` lies on this picture: the inverse of `moved`."""

    @abstractmethod
    def carry(self: PlacementT, points: np.ndarray, other: PlacementT) -> np.ndarray:
        """Where `other` shows what this picture shows at `points`."""


@dataclass(frozen=True)
class OnPlane(Placement):
    """A picture whose point z shows the world's ``centre + unit * z``."""

    centre: complex = 0j
    unit: complex = 1 + 0j

    def moved(self, offset: Offset) -> OnPlane:
        change = cmath.exp(complex(-offset.scale, offset.angle))
        return OnPlane(self.centre + self.unit * offset.centre, self.unit * change)

    def offset_of(self, other: OnPlane) -> Offset:
        centre, change = (other.centre - self.centre) / self.unit, cmath.log(other.unit / self.unit)
        return Offset(centre.real, centre.imag, change.imag, -change.real)

    def carry(self, points: np.ndarray, other: OnPlane) -> np.ndarray:
        return points * (self.unit / other.unit) + (self.centre - other.centre) / other.unit


@dataclass(frozen=True, eq=False)
class OnSphere(Placement):
    """An azimuthal equidistant picture: a point's distance from its centre is an angle of view.

    A small turn of the camera then shifts all of it nearly alike, as the network assumes.

    Attributes:
        rotation: ``(3, 3)``, from the picture's axes (x right, y down, z forward) to the world's.
        cell: The angle that a cell spans, in radians.
        extent: The mean of x² and of y² over a view, in cells.
    """

    rotation: np.ndarray
    cell: float
    extent: tuple[float, float] = (0, 0)

    def moved(self, offset: Offset) -> OnSphere:
        cos, sin = math.cos(offset.angle), math.sin(offset.angle)
        roll = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        rotation = self.rotation @ swing(offset.centre * self.cell) @ roll
        return OnSphere(rotation, self.cell * math.exp(-offset.scale), self.extent)

    def found_at(self, offset: Offset) -> OnSphere:
        """When the camera turns by δ, what is at an angle ρ to the side moves by only δ (1 - ρ²/3).

        A whole view thus lags by a few percent, which over a full circle would add up to 10°.
        """
        axes = cmath.rect(1, offset.angle)
        along = offset.centre / axes
        across, down = (1 + min(square * self.cell**2, 0.5) / 3 for square in self.extent)
        centre = complex(along.real * down, along.imag * across) * axes
        return self.moved(offset._replace(x=centre.real, y=centre.imag))

    def offset_of(self, other: OnSphere) -> Offset:
        (xx, xy, x), (yx, yy, y), (*_, z) = (self.rotation.T @ other.rotation).tolist()
        centre = cmath.rect(math.atan2(math.hypot(x, y), z) / self.cell, math.atan2(y, x))
        roll = math.atan2(yx - xy, xx + yy)
        return Offset(centre.real, centre.imag, roll, math.log(self.cell / other.cell))

    def carry(self, points: np.ndarray, other: OnSphere) -> np.ndarray:
        turn = (other.rotation.T @ self.rotation).astype(points.real.dtype)
        return to_bearings(to_rays(points * self.cell) @ turn.T) / other.cell


def to_rays(bearings: np.ndarray) -> np.ndarray:
    """Angles off the z axis, as complex numbers that point their way, to ``(..., 3)`` rays."""
    angle = np.maximum(np.abs(bearings), 1e-12)
    sideways = bearings * (np.sin(angle) / angle)
    return np.stack([sideways.real, sideways.imag, np.cos(angle)], axis=-1)


def to_bearings(rays: np.ndarray) -> np.ndarray:
    """The inverse of `to_rays`. The rays may have any length."""
    sideways = rays[..., 0] + 1j * rays[..., 1]
    length = np.maximum(np.abs(sideways), 1e-12)
    return sideways * (np.arctan2(length, rays[..., 2]) / length)


def swing(bearing: complex) -> np.ndarray:
    """The shortest rotation that takes the z axis to `bearing`."""
    angle, way = cmath.polar(bearing)
    x, y, sin, sag = math.cos(way), math.sin(way), math.sin(angle), 1 - math.cos(angle)
    return np.array(
        [
            [1 - sag * x * x, -sag * x * y, sin * x],
            [-sag * x * y, 1 - sag * y * y, sin * y],
            [-sin * x, -sin * y, 1 - sag],
        ]
    )
