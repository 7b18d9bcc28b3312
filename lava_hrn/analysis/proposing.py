"""Showing the network a window of the image, and reading its answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.canvas import Site
from lava_hrn.analysis.poses import X, Y, read_poses, read_runners_up
from lava_hrn.resonator.models import encode_images
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.ink import COLORS

_MIXTURES = np.array(list(COLORS.values()), np.float32)
#: The radius that the network attends to, in radii of the largest object.
WIDE, NARROW = 1.6, 0.7
#: Window pixels handled at once.
_BATCH_PIXELS = 530_000


@dataclass(frozen=True, eq=False)
class Proposals:
    """The network's answers at some sites. Arrays are ``(sites, heads, ...)``.

    Attributes:
        poses: In the coordinates of each site's canvas.
        runners_up: The shapes that came next.
        winners: By factor, the winning codeword.
    """

    poses: np.ndarray
    runners_up: np.ndarray
    winners: dict[str, np.ndarray]

    @property
    def colors(self) -> np.ndarray | None:
        """The winning colours as RGB, if the network has that factor."""
        return _MIXTURES[self.winners["color"]] if "color" in self.winners else None


class Proposer:
    """Runs a solver on windows.

    Args:
        solver: Any backend.
        reach: The radius of the largest object.
        record: Add each run's `Solution`, with its history, to the canvas it was made for.
    """

    def __init__(self, solver: Solver, reach: float, record: bool) -> None:
        self.solver, self._reach, self._record = solver, reach, record
        self.window = solver.network.image_space.image_size[0]
        self._distance = np.hypot(*np.indices((self.window,) * 2, np.float32) - self.window // 2)

    def propose(
        self,
        sites: Sequence[Site],
        attention: float | None,
        seed: int,
        priors: Mapping[str, np.ndarray] | None = None,
    ) -> Proposals:
        """Run the network once at each site.

        Args:
            sites: Where to look.
            attention: Fade out the ink beyond this many radii of the largest object. If None the
                network sees all of the window, which is the whole image if that fits.
            seed: For the solver.
            priors: By factor, a row for each site.
        """
        network, size = self.solver.network, max(1, _BATCH_PIXELS // self.window**2)
        corners, parts = [], []
        for first in range(0, len(sites), size):
            rows = slice(first, first + size)
            windows, origins = self._windows(sites[rows], attention and attention * self._reach)
            solution = self.solver.solve(
                encode_images(network, windows.transpose(0, 2, 3, 1)),
                seed=seed,
                priors={name: prior[rows] for name, prior in (priors or {}).items()},
                record=self._record,
            )
            corners.append(origins)
            parts.append(solution.similarities)
            for row in range(len(solution.iterations) if self._record else 0):
                sites[first + row // self.solver.heads].canvas.runs.append(solution.row(row))
        similarities = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        shape = (len(sites), self.solver.heads)
        poses = read_poses(network, similarities).reshape(*shape, -1)
        poses[..., [Y, X]] += np.concatenate(corners)[:, None]
        winners = {name: rows.argmax(axis=1).reshape(shape) for name, rows in similarities.items()}
        runners_up = read_runners_up(similarities)
        return Proposals(poses, runners_up.reshape(*shape, runners_up.shape[1]), winners)

    def _windows(
        self, sites: Sequence[Site], attention: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """``(sites, 3, window, window)`` magnitudes of the ink, and their (top, left) corners."""
        finds_position = "x" in self.solver.network.factors
        origins = np.array([(site.y, site.x) for site in sites]) - self.window // 2
        whole = np.array([[max(site.canvas.size) <= self.window] for site in sites])
        movable = ~(whole & finds_position & (attention is None))
        origins *= movable
        # With no position factor, or little room, the window must sit right on the object.
        radius = min(attention or np.inf, self.window / 2, 1.5 * self._reach)
        for _ in range(3 if not finds_position or radius < 1.4 * self._reach else 0):
            origins += (
                np.rint(self._centroids(self._cut(sites, origins), radius)).astype(int) * movable
            )
        windows = self._cut(sites, origins)
        if attention is not None:
            windows *= self._fade(attention)
        if finds_position:
            return windows, origins
        offsets = self._centroids(windows, radius)
        for window, (down, right) in zip(windows, offsets, strict=True):
            window[:] = ndimage.shift(window, (0, -down, -right), order=1)
        return windows, origins + offsets

    def _centroids(self, windows: np.ndarray, radius: float) -> np.ndarray:
        """``(windows, 2)``: the centre of the ink within `radius`, from the middle of each."""
        ink = windows.max(axis=1) * self._fade(radius)
        offsets = np.arange(self.window) - self.window // 2
        moments = np.stack([ink.sum(axis=2) @ offsets, ink.sum(axis=1) @ offsets], axis=1)
        return moments / (ink.sum(axis=(1, 2))[:, None] + 1e-20)

    def _cut(self, sites: Sequence[Site], origins: np.ndarray) -> np.ndarray:
        windows = np.zeros((len(sites), 3, self.window, self.window), np.float32)
        for site, (top, left), window in zip(sites, origins.tolist(), windows, strict=True):
            site.canvas.cut(top, left, window)
            np.abs(window, out=window)
            if site.canvas.noise:
                np.maximum(window - np.float32(site.canvas.noise), 0, out=window)
        return windows

    def _fade(self, radius: float) -> np.ndarray:
        return ((radius - self._distance) / 3 + 1).clip(0, 1)
