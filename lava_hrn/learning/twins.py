"""Finding the templates that are one shape in two poses. No scene is looked at."""

from dataclasses import replace

import numpy as np

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.lookalikes import Lookalikes
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import PoseRange, invert, resampled, shifted
from lava_hrn.analysis.refining import refine
from lava_hrn.learning.views import mismatch
from lava_hrn.scenes.templates import Templates

#: Lookalikes are aligned and compared from this cosine on.
_ALIKE = 0.85


def find_twins(templates: Templates, limits: PoseRange, tolerance: float) -> dict[int, int]:
    """For each template that is within a `mismatch` of an earlier one, which that is."""
    appearances = Appearances(templates, replace(limits, max_scale=limits.max_scale**2))
    lookalikes, twins = Lookalikes(appearances), dict[int, int]()
    pairs = [
        (max(first, second), min(first, second), first, second, pose)
        for first in range(len(templates))
        for second, pose, cosine in zip(*lookalikes.of(first), strict=True)
        if second != first and cosine > _ALIKE
    ]
    for later, earlier, *pair in sorted(pairs, key=lambda each: each[:2]):
        if not twins.keys() & {later, earlier} and _apart(appearances, *pair) < tolerance:
            twins[int(later)] = int(earlier)
    return twins


def _apart(appearances: Appearances, first: int, second: int, pose: np.ndarray) -> float:
    """Their mismatch, once the second has been fitted to the first from a relative pose."""
    templates = appearances.templates
    names = templates.names[first], templates.names[second]
    (ink, other), centroids = ([of[n] for n in names] for of in (templates, templates.centroids))
    ink = np.pad(ink, margin := max(ink.shape) // 4 + 4)
    start = shifted(pose, centroids[0][::-1] + margin)
    [pose] = refine([appearances.finest(second)], [Patch(np.array([ink] * 3))], start[None]).poses
    other = resampled(other, shifted(invert(pose), centroids[1][::-1]), ink.shape).clip(0, 1)
    other *= np.vdot(other, ink) / (np.vdot(other, other) + 1e-9)
    return float(max(mismatch(ink, other[None])[0], mismatch(other, ink[None])[0]))
