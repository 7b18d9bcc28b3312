"""What a tracker gives back."""

import cmath
import dataclasses
import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Pose:
    """How the picture has moved since the first view. While `lost`, it is the last one known.

    Attributes:
        time: In seconds, or the frame's index where the source has no times.
        x, y: How far the point at the first view's centre has moved, in pixels, right and down.
        angle: How far the picture has turned, in degrees within ±180, counter-clockwise as seen.
        scale: How much larger the picture has grown.
        confidence: From 0 to 1: the cosine between the view and what the map shows at this pose.
        lost: Whether the network did not know the view.
        rotation: With a calibration, the camera's orientation relative to its first, as a
            quaternion (x, y, z, w). Its axes are x right, y down and z forward.
        map: Counts the maps that have been begun, from 0. A new one goes on from the last pose.
    """

    time: float
    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0
    scale: float = 1.0
    confidence: float = 1.0
    lost: bool = False
    rotation: tuple[float, ...] | None = None
    map: int = 0

    @property
    def centre(self) -> complex:
        """x + iy of the present view's centre, in the first view's pixels from its centre."""
        return -complex(self.x, self.y) * cmath.rect(1 / self.scale, math.radians(self.angle))

    def to_dict(self) -> dict[str, Any]:
        """As ``lava-hrn track --json`` prints it, rounded far below its errors."""
        values = dataclasses.asdict(self)
        digits = {"time": 9, "x": 3, "y": 3, "angle": 3, "scale": 5, "confidence": 4}
        values |= {name: round(values[name], places) + 0 for name, places in digits.items()}
        if rotation := values.pop("rotation"):
            values["rotation"] = [round(part, 7) + 0 for part in rotation]
        return values
