"""From a layer's square to the network's window, and back."""

from dataclasses import replace

import numpy as np

from lava_hrn.analysis.candidates import Candidate, Run
from lava_hrn.analysis.ink_network import InkNetwork
from lava_hrn.analysis.layer_fit import into
from lava_hrn.analysis.layers import Layer
from lava_hrn.analysis.patches import Patch, zoomed


class Lens:
    """Cuts the network's tile out of a layer, centred on an (x, y) `middle`, and converts poses
    between the two.

    An object of a `scale` below 1 is enlarged, or the network's blur would round its corners.

    Attributes:
        level: The square's pixels to one of the window's.
    """

    def __init__(self, net: InkNetwork, layer: Layer, middle: np.ndarray, scale: float) -> None:
        self.layer, self._net, self.level = layer, net, min(max(scale, 1 / net.max_scale), 1)
        self._corner = middle - self.level * (net.window // 2)
        places = self._corner[:, None] + self.level * np.arange(net.window)
        distances = abs(places[..., None] - np.arange(len(layer.least))).astype(np.float32)
        self._across, self._down = np.maximum(1 - distances, 0)

    def tiles(self, pictures: np.ndarray) -> list[Patch]:
        """``(n, side, side)`` pictures as the network is to see them, in white."""
        tiles = self._down @ pictures @ self._across.T
        return [Patch(np.broadcast_to(tile, (3, *tile.shape))) for tile in tiles]

    def into(self, pose: np.ndarray) -> np.ndarray:
        """A pose in the image as one in the window."""
        pose = into(self.layer, pose)
        pose[:, 2] -= self._corner
        return pose / self.level

    def placed(self, answer: Candidate) -> Candidate:
        """An answer to one of the tiles, in the image."""
        _, top, left, zoom = self.layer.piece
        corner, pose = np.add(self._corner, (left, top)), answer.pose * self.level
        pose[:, 2] = zoomed(corner + self.level * zoomed(answer.pose[:, 2], 1 / zoom), zoom)
        x, y = zoomed(corner, 1 / self.level).tolist()
        run = Run(answer.run.solution, answer.run.row, x, y, zoom * self.level)
        return replace(answer, pose=self._net.limits.clamp(pose), run=run, runners_up=())
