"""A finder's matches as the objects that users see."""

import math

import numpy as np

from lava_hrn.analysis import symmetry
from lava_hrn.analysis.findings import Match
from lava_hrn.analysis.poses import ANGLE, SHAPE, X, Y, same_reading
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.templates import Templates


class Describer:
    """Names a match, gives it its corners and, if it is symmetric, the angle nearest 0."""

    def __init__(self, templates: Templates) -> None:
        self._templates = templates
        self._periods: dict[int, float] = {}

    def __call__(self, match: Match) -> SceneObject:
        shape, x, y, angle, scale = match.pose.tolist()
        angle = self._reduced(int(shape), angle)
        turn = scale * np.exp(-1j * angle)
        corners = complex(x, y) + turn * (self._templates.corners[int(shape)] @ [1, 1j])
        readings = [match]
        for other in match.alternatives:
            if not any(self._same(other.pose, known.pose, match.zoom) for known in readings):
                readings.append(other)
        return SceneObject(
            self._templates.names[int(shape)],
            match.color,
            x,
            y,
            wrap_angle(math.degrees(angle)),
            scale,
            match.score,
            tuple(map(self, readings[1:])),
            match.confidence,
            not self._same(match.pose, match.said, match.zoom),
            tuple((corner.real, corner.imag) for corner in corners.tolist()),
        )

    def _reduced(self, shape: int, angle: float) -> float:
        if angle and shape not in self._periods:
            self._periods[shape] = symmetry.period(self._templates, shape)
        return symmetry.nearest_zero(angle, self._periods[shape]) if angle else 0.0

    def _same(self, first: np.ndarray, second: np.ndarray, zoom: float) -> bool:
        """`same_reading` in the network's pixels, with equivalent angles taken as one."""
        moved = second.copy()
        moved[X : Y + 1] = first[X : Y + 1] + (second - first)[X : Y + 1] / zoom
        moved[ANGLE] = first[ANGLE] + self._reduced(int(first[SHAPE]), (second - first)[ANGLE])
        return same_reading(first, moved)
