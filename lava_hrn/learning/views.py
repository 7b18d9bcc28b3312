"""What a scene shows of an object in its template's own frame, and how well that fits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import resampled, shifted, transform
from lava_hrn.analysis.sizing import thickness
from lava_hrn.learning.pieces import JOINED, SceneInk
from lava_hrn.scenes.retina import EDGE_BLUR, blurred, strongest_nearby

#: The weight of ink that another object explains. It is not 0, so that a template takes in what
#: lies beside it every time: a part grows into the whole.
_EXPLAINED = 0.2


class Sighting(NamedTuple):
    """An object that the finder has placed and named.

    Attributes:
        scene, ink: The number of its scene, and the ink there.
        mask: Flags for the pixels that it explains.
        objects: How many objects explain each pixel of the scene.
    """

    candidate: Candidate
    scene: int
    ink: SceneInk
    mask: Patch
    objects: Patch

    def view(self, pose: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Its ink in a square that has this pose in the scene, and each pixel's weight.

        That is 0 where another colour hides the ink or adds to it, and beyond the scene.
        """
        corners = transform(pose, side * np.array([[0, 0, 1, 1], [0, 1, 0, 1]]))
        left, top = corners.min(axis=1).astype(int) - 2
        near = self.objects.crop(top, left, *np.ptp(corners, axis=1)[::-1].astype(int) + 5)
        assert self.candidate.contrast is not None
        amount, known = self.ink.of_color(self.candidate.contrast, self.objects.region_of(near)[1:])
        explained = (near.values > self.mask.within(near))[0] & (amount > JOINED / 2)
        pose, shape = shifted(pose, (-near.left, -near.top)), (side, side)
        weights = np.where(resampled(explained, pose, shape, 1) > 0.2, _EXPLAINED, 1)
        weights *= resampled(known, pose, shape, 1) > 0.8
        return resampled(amount, pose, shape).clip(0), weights.astype(np.float32)


def mismatch(ink: np.ndarray, views: np.ndarray, known: ArrayLike = 1) -> np.ndarray:
    """``(n,)``: the largest difference of each view from an ink, on it or beside it.

    A cosine would hardly tell an O from a Q. The blur forgives a thick shape more of its outline.
    """
    blur = max(EDGE_BLUR, round(thickness(ink) / 6, 1))
    near = strongest_nearby(ink > JOINED, math.ceil(2 * blur))
    return (abs(blurred((views - ink) * known, blur)) * near).max(axis=(1, 2))
