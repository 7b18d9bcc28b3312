"""Drawing many shapes quickly, from enlarged copies of their templates, to subtract them."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.appearance import pixel_grid
from lava_hrn.analysis.poses import invert
from lava_hrn.limits import check_memory
from lava_hrn.scenes.templates import Templates

#: Positions are rounded to this many parts of a pixel.
_RESOLUTION = 4
#: The share of its radius by which a stroke may stray from its template, if the shape varies.
_STRAY = 0.3


class Drawer:
    """Shapes in any pose, as square patches.

    Args:
        templates: The shapes.
        max_scale: The largest that they are drawn.
        varied: For each, whether its objects only resemble it.
    """

    def __init__(self, templates: Templates, max_scale: float, varied: Sequence[bool]) -> None:
        radii = templates.radii * (1 + _STRAY * np.array(varied))
        self.side = 2 * int(radii.max() * max_scale + 3) + 1
        self._step = step = _RESOLUTION if radii.max() < 32 else 2
        self._size = size = 2 * step * int(radii.max() + 4) + 1
        check_memory("the shapes", 32 * len(templates) * size**2, "Use fewer or smaller templates.")
        ink = templates.centered(size, step).clip(0, 1)
        cover, near = ink.copy(), ink > 0.2 * ink.max(axis=(1, 2), keepdims=True)
        for row in np.flatnonzero(varied):
            stray = step * _STRAY * templates.radii[row]
            cover[row] = 2 * (ndimage.distance_transform_edt(~near[row]) <= stray)
        near = ndimage.maximum_filter(near, (1, 4 * step - 1, 4 * step - 1))
        tables = np.array([ink, near, cover], np.float32)
        tables[:, :, [0, -1]] = tables[..., [0, -1]] = 0  # these stand for all that lies beyond
        self._tables = tables.reshape(3, -1)

    def __call__(self, shapes: np.ndarray, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``(n, 3, side, side)`` patches, and the ``(n, 2)`` (left, top) of each.

        The three planes are the ink; 1 on and beside it; and all that the object may cover.
        """
        corners = np.rint(poses[..., 2]) - self.side // 2
        moved = poses.copy()
        moved[..., 2] -= corners
        back: np.ndarray = invert(moved) * self._step
        back[..., 2] += self._size // 2 + 0.5
        places = back.astype(np.float32) @ pixel_grid(self.side, self.side)
        x, y = places.clip(0, self._size - 1, out=places).astype(np.intp).swapaxes(0, 1)
        drawn = self._tables.take((shapes[:, None] * self._size + y) * self._size + x, axis=1)
        return drawn.swapaxes(0, 1).reshape(-1, 3, self.side, self.side), corners.astype(int)
