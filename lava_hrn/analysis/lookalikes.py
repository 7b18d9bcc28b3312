"""Which shapes can be mistaken for which, and in what relative pose."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.poses import make_pose
from lava_hrn.scenes.templates import Templates
from lava_hrn.vsa.logpolar import LogPolarGrid, resample
from lava_hrn.vsa.registration import Overlaps

#: How many lookalikes to keep of each sort: shifted, holding the shape as a part, and turned.
_KEPT = 4
#: Shapes are compared at this radius at most, in pixels.
_RADIUS = 24

#: Templates, their poses relative to some shape, and their cosines with it.
Alike = tuple[np.ndarray, np.ndarray, np.ndarray]


class Lookalikes:
    """The rivals of each shape. They depend on no image, and are found on demand."""

    def __init__(self, appearances: Appearances) -> None:
        self._limits, self._known = appearances.limits, dict[int, Alike]()
        self._shapes = [i for i, c in enumerate(appearances.cutouts) if c.kind == "shape"]
        self._templates: Templates = appearances.templates

    def of(self, template: int) -> Alike:
        """Those of one template. A pattern or a crop has none."""
        if template not in self._known:
            found = [(np.zeros(0, int), np.zeros((0, 2, 3)), np.zeros(0))]
            if template in self._shapes:
                found.append(self._by_shifting(self._shapes.index(template)))
                if not self._limits.upright:
                    found.append(self._by_turning(self._shapes.index(template)))
            shapes, poses, cosines = map(np.concatenate, zip(*found, strict=True))
            poses[shapes >= len(self._shapes), :, 0] *= -1
            self._known[template] = np.array(2 * self._shapes, int)[shapes], poses, cosines
        return self._known[template]

    @cached_property
    def _zoom(self) -> int:
        return max(int(self._templates.radii[self._shapes].max() / _RADIUS), 1)

    @cached_property
    def _images(self) -> np.ndarray:
        """The shapes and, if objects may be mirrored, after them their mirror images."""
        small = self._templates.subset(self._shapes).shrunk(self._zoom)
        side = fft.next_fast_len(int(3 * small.radii.max()) + 4, real=True)
        images = fft.ifftshift(ndimage.gaussian_filter(small.centered(side), (0, 0.7, 0.7)), (1, 2))
        return np.concatenate([images, *[images[..., -np.arange(side)]] * self._limits.mirror])

    @cached_property
    def _shifted(self) -> Overlaps:
        return Overlaps(self._images)

    @cached_property
    def _turned(self) -> tuple[LogPolarGrid, Overlaps]:
        size = self._images.shape[1], self._images.shape[2]
        least = self._templates.radii[self._shapes].min() / self._zoom
        grid = LogPolarGrid(40, 72, least / 10, size[0] / 2 - 1)
        return grid, Overlaps(resample(grid.from_cartesian(size), self._images, grid.size))

    def _by_shifting(self, shape: int) -> Alike:
        overlaps = self._shifted.correlate(shape)
        overlaps[shape] = 0
        # Every local peak counts: an n fits either half of an m.
        peaks = overlaps == ndimage.maximum_filter(overlaps, (1, 5, 5), mode="wrap")
        peaks &= overlaps > 0.1
        # A shape that holds this one as a part is a rival too, though their cosine is small.
        held = overlaps * np.linalg.norm(self._images, axis=(1, 2), keepdims=True)
        chosen = np.union1d(*(np.argsort(-each[peaks])[:_KEPT] for each in (overlaps, held)))
        others, *shifts = (index[chosen] for index in np.nonzero(peaks))
        side = overlaps.shape[1]
        y, x = ((np.array(shifts) + side // 2) % side - side // 2) * self._zoom
        return others, make_pose(x, y), overlaps[peaks][chosen]

    def _by_turning(self, shape: int) -> Alike:
        grid, turned = self._turned
        reach = min(int(2 * np.log(self._limits.max_scale) / np.log(grid.ring_ratio)), 10)
        rings = np.arange(-reach, reach + 1)
        overlaps = turned.correlate(shape)[:, rings]
        best = overlaps.max(axis=1)
        angles = 2 * np.pi * fft.fftfreq(grid.angles)
        peaks = (best >= np.roll(best, 1, axis=1)) & (best > np.roll(best, -1, axis=1))
        peaks &= abs(angles) <= 2 * self._limits.max_angle + 0.05
        peaks[shape, abs(angles) < 0.3] = False
        # The peaks of one symmetric shape must not crowd out all other shapes.
        ranked = np.argsort(-best[peaks])
        firsts = np.sort(np.unique(np.nonzero(peaks)[0][ranked], return_index=True)[1])
        chosen = ranked[np.union1d(np.arange(len(ranked))[:_KEPT], firsts[:_KEPT])]
        others, turns = (index[chosen] for index in np.nonzero(peaks))
        scales = grid.ring_ratio ** rings[overlaps[others, :, turns].argmax(axis=1)]
        return others, make_pose(0 * scales, 0, angles[turns], scales), best[others, turns]
