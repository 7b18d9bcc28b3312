"""Candidates as the objects that users see."""

import cmath
import math
from dataclasses import replace

from lava_hrn.analysis import symmetry
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.poses import angle_of, is_near, scale_of
from lava_hrn.scenes.ink import name_color
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.templates import Templates


class Describer:
    """Names a candidate, gives it its corners and, if it is symmetric, the angle nearest 0."""

    def __init__(self, templates: Templates) -> None:
        self._templates, self._owners = templates.flat, templates.owners
        self._corners = (templates.flat.corners @ [1, 1j]).tolist()
        self._periods: dict[int, float] = {}

    def __call__(self, candidate: Candidate) -> SceneObject:
        template, (x, y), scale = (
            candidate.template,
            candidate.place,
            float(scale_of(candidate.pose)),
        )
        angle = float(angle_of(candidate.pose))
        angle = symmetry.nearest_zero(angle, self._period(template)) if angle else 0.0
        turn = cmath.rect(scale, -angle)
        corners = (complex(x, y) + turn * corner for corner in self._corners[template])
        readings, (name, variant) = [candidate], self._owners[template]
        for other in candidate.alternatives:
            if not any(self._same(other, known) for known in readings):
                readings.append(replace(other, alternatives=()))
        assert candidate.background is not None
        assert candidate.contrast is not None
        return SceneObject(
            name,
            name_color(candidate.background.tolist(), candidate.contrast.tolist()),
            x,
            y,
            wrap_angle(math.degrees(angle)),
            scale,
            candidate.score,
            tuple(map(self, readings[1:])),
            candidate.confidence,
            not self._same(candidate, candidate.proposed or candidate),
            tuple((corner.real, corner.imag) for corner in corners),
            variant,
        )

    def _period(self, template: int) -> float:
        if template not in self._periods:
            self._periods[template] = symmetry.period(self._templates, template)
        return self._periods[template]

    def _same(self, first: Candidate, second: Candidate) -> bool:
        """Whether two are one reading, with variants and like angles taken as one."""
        poses = first.pose, second.pose, first.run.zoom
        return self._owners[first.template][0] == self._owners[second.template][0] and (
            is_near(*poses) or is_near(*poses, self._period(first.template))
        )
