"""Candidates as the objects that users see."""

import cmath
import math
from dataclasses import replace

import numpy as np

from lava_hrn.analysis import symmetry
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.poses import PoseRange, is_near, parts_of
from lava_hrn.scenes.ink import name_color
from lava_hrn.scenes.linear import Linear
from lava_hrn.scenes.objects import SceneObject, wrap_angle
from lava_hrn.scenes.templates import Templates

#: In radians: a mirror image counts as a turned template this far beyond the range of angles.
_NEARLY_IN_RANGE = 0.05


class Describer:
    """Names a candidate and gives it its corners.

    Of the poses in which a symmetric template looks the same, it takes one that is not mirrored,
    and the angle nearest 0.
    """

    def __init__(self, templates: Templates, limits: PoseRange) -> None:
        self._templates, self._limits = templates, limits
        self._periods, self._reflections = dict[int, float](), dict[int, float | None]()

    def __call__(self, candidate: Candidate) -> SceneObject:
        template, pose = candidate.template, self._plainest(candidate)
        p, _, mirrored, _ = parts_of(pose)
        tilt, axis = Linear.of(pose)[2:4] if self._limits.max_tilt else (0, 0)
        corners = self._templates.flat.corners[template] @ pose[:, :2].T + pose[:, 2]
        readings, (name, variant) = [candidate], self._templates.owners[template]
        for other in candidate.alternatives:
            if not any(self._same(other, known) for known in readings):
                readings.append(replace(other, alternatives=()))
        assert candidate.background is not None
        assert candidate.contrast is not None
        return SceneObject(
            name,
            name_color(candidate.background.tolist(), candidate.contrast.tolist()),
            *candidate.place,
            wrap_angle(-math.degrees(cmath.phase(p))),
            candidate.scale,
            candidate.score,
            tuple(map(self, readings[1:])),
            candidate.confidence,
            not self._same(candidate, candidate.proposed or candidate),
            tuple(map(tuple, corners.tolist())),
            variant,
            math.degrees(tilt),
            math.degrees(axis),
            mirrored,
            self._templates.values_at(template),
            tuple((candidate.background + candidate.contrast).clip(0, 1).tolist()),
        )

    def _period(self, template: int) -> float:
        if template not in self._periods:
            self._periods[template] = symmetry.period(self._templates.flat, template)
        return self._periods[template]

    def _reflection(self, template: int) -> float | None:
        if template not in self._reflections:
            self._reflections[template] = symmetry.reflection(self._templates.flat, template)
        return self._reflections[template]

    def _plainest(self, candidate: Candidate) -> np.ndarray:
        template, pose = candidate.template, candidate.pose
        if not self._limits.mirror and (self._limits.upright or self._period(template) == math.tau):
            return pose
        linear, reach = Linear.of(pose), self._limits.max_angle
        if linear.mirrored and (turn := self._reflection(template)) is not None:
            angle = symmetry.nearest_zero(linear.angle + turn, self._period(template))
            if abs(angle) <= reach + _NEARLY_IN_RANGE:
                linear = linear._replace(angle=min(max(angle, -reach), reach), mirrored=False)
        if linear.angle:
            linear = linear._replace(
                angle=symmetry.nearest_zero(linear.angle, self._period(template))
            )
        return np.hstack([linear.matrix, pose[:, 2:]])

    def _same(self, first: Candidate, second: Candidate) -> bool:
        """Whether two candidates give the same name and nearly the same pose."""
        choices = math.prod(len(each.values) for each in self._templates.variations)
        [kind, other] = [
            (self._templates.owners[each.template][0], each.template % choices)
            for each in (first, second)
        ]
        if kind != other or is_near(first.pose, second.pose, first.run.zoom):
            return kind == other
        poses = self._plainest(first), self._plainest(second)
        return is_near(*poses, first.run.zoom, self._period(first.template))
