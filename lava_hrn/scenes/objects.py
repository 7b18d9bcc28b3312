"""An object in a scene: what is drawn, and what is found."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lava_hrn.scenes.linear import Linear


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
        scale: Its size relative to the template; if it is tilted, along the `tilt_axis`.
        score: From 0 to 1, how well the template's edges match the image's.
        alternatives: Other readings that fit as well, such as a ``q`` for a turned ``b``.
        confidence: From 0 to 1, the network's own judgement of its answer at this place. It is
            made in vector space, without rendering to pixels.
        overruled: Verification changed the shape, or moved the pose by more than a refinement,
            from the network's most confident answer at this place.
        corners: The (x, y) in the image of the template's own top left, top right, bottom right and
            bottom left.
        variant: If the name has several templates, which of them it is, counted from 0.
        tilt: Degrees by which it is seen from the side. That foreshortens it by the cosine.
        tilt_axis: The direction in the image that is not foreshortened, in degrees as `angle` is.
        mirrored: The template's left and right are swapped, before it is turned.
        factors: By name, its value of each `Variation` and `Factor` of your own.
        rgb: Its colour as measured, from 0 to 1. That of a pattern or a crop is its mean.
        visible: The share of it that shows: in the image, and behind nothing else.
        hidden_by: The indices of the objects that cover part of it.
        id: In a stream that is followed, the number that stays with it.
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
    tilt: float = 0.0
    tilt_axis: float = 0.0
    mirrored: bool = False
    factors: Mapping[str, Any] = field(default_factory=dict, hash=False)
    rgb: tuple[float, float, float] | None = None
    visible: float = 1.0
    hidden_by: tuple[int, ...] = ()
    id: int | None = None

    @property
    def linear(self) -> Linear:
        """Its pose without its position."""
        angle, tilt, axis = map(math.radians, (self.angle, self.tilt, self.tilt_axis))
        return Linear(angle, self.scale, tilt, axis, self.mirrored)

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
        fields |= {
            "tilt": round(self.tilt, 1),
            "tilt_axis": round(self.tilt_axis, 1),
            "mirrored": self.mirrored,
            "visible": round(self.visible, 3),
            "hidden_by": list(self.hidden_by),
        }
        if self.rgb is not None:
            fields["rgb"] = [round(level, 3) for level in self.rgb]
        if self.factors:
            fields["factors"] = json.loads(json.dumps(dict(self.factors), default=_plain))
        return fields if self.id is None else {"id": self.id, **fields}


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def wrap_angle(degrees: float) -> float:
    """The same angle in (-180, 180]."""
    return 180.0 - (180.0 - degrees) % 360.0
