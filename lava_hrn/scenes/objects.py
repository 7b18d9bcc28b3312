"""An object in a scene: what is drawn, and what is found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class SceneObject:
    """A template in a colour and a pose.

    Attributes:
        shape: The template's name.
        color: red, green, blue, cyan, magenta, yellow, white or black. To draw an object, it may
            also be an RGB triple, from 0 to 1 or in whole numbers to 255.
        x, y: The centroid of its ink, or the middle of a crop; x right, y down, pixel centres at
            integers.
        angle: Degrees counter-clockwise as seen, in (-180, 180].
        scale: Its size relative to the template.
        score: From 0 to 1, how well the template's edges match the image's.
        alternatives: Other readings that fit as well, such as a ``q`` for a turned ``b``.
        confidence: From 0 to 1, the network's own judgement of its answer at this place. It is
            made in vector space, without rendering to pixels.
        overruled: Verification changed the shape, or moved the pose by more than a refinement,
            from the network's most confident answer at this place.
        corners: The (x, y) corners of the template's rectangle in the image, starting from its own
            top left and going clockwise.
        variant: If the name has several templates, which of them it is, counted from 0.
    """

    shape: str
    color: Any
    x: float
    y: float
    angle: float = 0.0
    scale: float = 1.0
    score: float = 1.0
    alternatives: tuple[SceneObject, ...] = ()
    confidence: float = 1.0
    overruled: bool = False
    corners: tuple[tuple[float, float], ...] = ()
    variant: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object as the command line writes it in JSON, with its numbers rounded."""
        fields: dict[str, Any] = {
            "shape": self.shape,
            "color": self.color if isinstance(self.color, str) else [*map(float, self.color)],
            "x": round(self.x, 2),
            "y": round(self.y, 2),
            "angle": round(wrap_angle(round(self.angle, 1)), 1),
            "scale": round(self.scale, 3),
            "score": round(self.score, 3),
            "confidence": round(self.confidence, 3),
            "overruled": self.overruled,
        }
        if self.variant is not None:
            fields["variant"] = self.variant
        if self.corners:
            fields["corners"] = [[round(x, 2), round(y, 2)] for x, y in self.corners]
        if self.alternatives:
            fields["alternatives"] = [other.to_dict() for other in self.alternatives]
        return fields


def wrap_angle(degrees: float) -> float:
    """The same angle in (-180, 180]."""
    return 180.0 - (180.0 - degrees) % 360.0
