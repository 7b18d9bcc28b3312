"""Frames and packets of events as views: signed detail, at about the same strength everywhere."""

import numpy as np
from scipy import ndimage

from lava_hrn.tracking.camera import VIEW_RADIUS, VIEW_SIDE, Camera, cell_grid

#: Detail is the difference of two Gaussian blurs, of so many cells. Coarser detail would give a
#: wide peak, which the edge of the view pulls aside. Events are noisier, so theirs is coarser.
_FRAME_BLURS, _EVENT_BLURS = (0.5, 1.5), (0.8, 3.0)
#: Detail is divided by its root mean square within this many cells. This share of the whole
#: view's is added to that, so that the noise of a bare wall stays small.
_NEIGHBOURHOOD, _FLOOR = 4.0, 0.3
#: The same for the light by which a frame is divided, where it is nearly black.
_DARK = 0.3
#: A frame is blank if its detail is below this share of its light: a grey level in 500.
_BLANK = 0.002
#: A pixel counts for at most so many events, so that a hot one does not outweigh the scene.
_MOST_EVENTS = 4
#: A view fades out over this many cells.
_FADING = 2.0


class Retina:
    """Makes ``(VIEW_SIDE, VIEW_SIDE)`` views for one camera. A blank one is all zeros.

    Attributes:
        window: From 1 inside a view to 0 outside it. Views are not yet multiplied by it.
    """

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        inside = (camera.coverage > 0.9) & (abs(cell_grid(VIEW_SIDE)) <= VIEW_RADIUS)
        depth = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
        self.window: np.ndarray = np.minimum(depth / _FADING, 1).astype(np.float32)
        self._shares = camera.coverage / camera.coverage.sum()
        sigmas = (*_FRAME_BLURS, *_EVENT_BLURS, _NEIGHBOURHOOD)
        self._blurs = {sigma: _Blur(sigma, camera.coverage) for sigma in sigmas}

    def of_frame(self, grey: np.ndarray) -> np.ndarray:
        """The view of a ``(height, width)`` picture, whatever its brightness and its shading."""
        cells = self._camera.to_cells(grey)
        fine, light = (self._blurs[sigma](cells) for sigma in _FRAME_BLURS)
        detail, light = fine - light, abs(light)
        return self._levelled(detail / (light + (_DARK * self._mean(light) + 1e-20)), _BLANK)

    def of_events(self, counts: np.ndarray) -> np.ndarray:
        """The view of ``(height, width)`` event counts. Polarity turns with the direction of the
        motion, so it is ignored, and the view shows edges.
        """
        cells = np.sqrt(self._camera.to_cells(np.minimum(counts, _MOST_EVENTS)))
        fine, coarse = (self._blurs[sigma](cells) for sigma in _EVENT_BLURS)
        return self._levelled(fine - coarse, 0)

    def _levelled(self, detail: np.ndarray, least: float) -> np.ndarray:
        energy = detail * detail
        if (mean := self._mean(energy)) <= least**2:
            return np.zeros_like(detail)
        local = self._blurs[_NEIGHBOURHOOD](energy * self._camera.coverage)
        return detail / np.sqrt(local + _FLOOR * mean)

    def _mean(self, cells: np.ndarray) -> float:
        return float(np.vdot(cells, self._shares))


def cells_in_use(view: np.ndarray) -> float:
    """Among how many cells a view's energy is shared: (Σv²)² / Σv⁴."""
    energy = view * view
    return float(energy.sum() ** 2 / np.vdot(energy, energy))


class _Blur:
    """A Gaussian mean over the cells that a picture covers, so that its border is no edge."""

    def __init__(self, sigma: float, coverage: np.ndarray) -> None:
        identity = np.eye(VIEW_SIDE, dtype=np.float32)
        self._matrix = ndimage.gaussian_filter1d(identity, sigma, mode="constant")
        self._gain = (coverage > 1e-3) / (self._matrix @ coverage @ self._matrix + 1e-20)

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        return self._matrix @ cells @ self._matrix * self._gain
