"""Drawing many shapes quickly, from enlarged copies of their templates, to subtract them."""

import numpy as np

from lava_hrn.analysis.appearance import pixel_grid
from lava_hrn.analysis.poses import invert
from lava_hrn.limits import check_memory
from lava_hrn.scenes.templates import Templates

#: Positions are rounded to this many parts of a pixel.
_RESOLUTION = 4


class Drawer:
    """Shapes in any pose up to `max_scale`, as square patches."""

    def __init__(self, templates: Templates, max_scale: float) -> None:
        radius = templates.radii.max()
        self.side = 2 * int(radius * max_scale + 3) + 1
        self._step = step = _RESOLUTION if radius < 32 else 2
        self._size = size = 2 * step * int(radius + 4) + 1
        check_memory("the shapes", 16 * len(templates) * size**2, "Use fewer or smaller templates.")
        self._ink = templates.centered(size, step).clip(0, 1).astype(np.float32)
        self._ink[:, [0, -1]] = self._ink[..., [0, -1]] = 0  # these stand for all that lies beyond

    def __call__(self, shapes: np.ndarray, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``(n, 1, side, side)`` patches of ink, and the ``(n, 2)`` (left, top) of each."""
        corners = np.rint(poses[..., 2]) - self.side // 2
        moved = poses.copy()
        moved[..., 2] -= corners
        return self.at(shapes, moved, self.side)[:, None], corners.astype(int)

    def at(self, shapes: np.ndarray, poses: np.ndarray, side: int) -> np.ndarray:
        """``(n, side, side)``: squares in which the shapes have these poses."""
        back: np.ndarray = invert(poses) * self._step
        back[..., 2] += self._size // 2 + 0.5
        places = back.astype(np.float32) @ pixel_grid(side, side)
        x, y = places.clip(0, self._size - 1, out=places).astype(np.intp).swapaxes(0, 1)
        drawn = self._ink.take((shapes[:, None] * self._size + y) * self._size + x)
        return drawn.reshape(-1, side, side)
