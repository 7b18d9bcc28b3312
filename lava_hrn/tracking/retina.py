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
#: A frame is divided by its local brightness plus this share of its mean, so that the noise of
#: black regions stays small.
_DARK = 0.3
#: A frame is blank if its detail is below this share of its light, and this share of a grey level.
_BLANK, _BLANK_LEVELS = 0.002, 0.5
#: A cell shows something if a view's local energy there is this, and has moved if two views' local
#: cosine is below that.
_SHOWING, _MOVED = 0.003, 0.8
#: No grey level is finer than this share of the light, where rounding errors begin.
_FINEST = 1e-5
#: A view fades out over this many cells.
_FADING = 2.0


class Retina:
    """Makes ``(VIEW_SIDE, VIEW_SIDE)`` views for one camera. A blank one is all zeros.

    Args:
        camera: What takes the pictures.
        seen: A mask of the binned pixels to look at.
        events: Whether the pictures are counts of events.

    Attributes:
        window: From 1 inside a view to 0 outside it. Views are not yet multiplied by it.
    """

    def __init__(self, camera: Camera, seen: np.ndarray, events: bool) -> None:
        self._camera, self.seen, self._events = camera, seen, events
        self._gains = None if seen.all() else seen.astype(np.float32)
        self._coverage = coverage = camera.to_cells(seen.astype(np.float32))
        inside = (camera.coverage > 0.9) & (coverage > 0.6)
        inside &= abs(cell_grid(VIEW_SIDE)) <= VIEW_RADIUS
        depth = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
        self.window: np.ndarray = np.minimum(depth / _FADING, 1).astype(np.float32)
        self._shares = coverage / (coverage.sum() + 1e-20)
        sigmas = (*_FRAME_BLURS, *_EVENT_BLURS, _NEIGHBOURHOOD)
        self._blurs = {sigma: _Blur(sigma, coverage) for sigma in sigmas}

    def view(self, picture: np.ndarray) -> np.ndarray:
        """The view of a binned picture. It does not depend on brightness or shading.

        An event's polarity turns with the direction of the motion, so counts ignore it, and their
        view shows edges.
        """
        cells = self._camera.to_cells(picture if self._gains is None else picture * self._gains)
        if self._events:
            cells = np.sqrt(cells)
            fine, coarse = (self._blurs[sigma](cells) for sigma in _EVENT_BLURS)
            return self._levelled(fine - coarse, 0)
        fine, light = (self._blurs[sigma](cells) for sigma in _FRAME_BLURS)
        detail, light = fine - light, abs(light)
        brightness = self._mean(light) + 1e-20
        detail /= light + _DARK * brightness
        if not (view := self._levelled(detail, _BLANK)).any():
            # A 16-bit sensor with a large offset may hold its whole scene in a few grey levels.
            gaps = np.diff(np.unique(picture[self.seen]))
            level = max(gaps.min() / brightness, _FINEST) if len(gaps) else np.inf
            view = self._levelled(detail, _BLANK_LEVELS * level)
        return view

    def has_moved(self, view: np.ndarray, earlier: np.ndarray) -> bool:
        """Whether two views differ in a quarter of the places that show anything."""
        blur = self._blurs[_FRAME_BLURS[1]]
        shared, energy = blur(view * earlier), blur(view * view + earlier * earlier) / 2
        showing = (energy > _SHOWING) & (self.window == 1)
        return 4 * np.count_nonzero(showing & (shared < _MOVED * energy)) > showing.sum()

    def _levelled(self, detail: np.ndarray, least: float) -> np.ndarray:
        energy = detail * detail
        if (mean := self._mean(energy)) <= least**2:
            return np.zeros_like(detail)
        local = self._blurs[_NEIGHBOURHOOD](energy * self._coverage)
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
