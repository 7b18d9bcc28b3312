"""Showing the network a window of the image, and reading its answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.answers import Answer, read_answers
from lava_hrn.analysis.canvas import Canvas, Fit, Site
from lava_hrn.analysis.poses import X, Y
from lava_hrn.resonator.models import encode_images
from lava_hrn.resonator.solution import Solution
from lava_hrn.resonator.solver import Solver

#: The radius that the network attends to, in radii of the largest object.
ATTENTION = 1.6
#: Window pixels handled at once.
_BATCH_PIXELS = 530_000


class Proposer:
    """Runs a solver on windows.

    Args:
        solver: Any backend.
        reach: The radius of the largest object.
        record: Add each `Solution`, with its history, to the canvas it was made for.
    """

    def __init__(self, solver: Solver, reach: float, record: bool) -> None:
        self.solver, self._reach, self._record = solver, reach, record
        self.window = solver.network.image_space.image_size[0]
        self._finds_position = "x" in solver.network.factors
        self._batch = max(1, _BATCH_PIXELS // self.window**2)
        self._pixels = np.arange(self.window, dtype=np.float32)

    def propose(
        self, sites: Sequence[Site], seed: int, runs: int, *, whole: bool = False
    ) -> list[list[Answer]]:
        """The network's answers at each site, one for each head.

        Args:
            sites: Where to look. Ink that is far from a site is faded out.
            seed: For the solver.
            runs: The most to spend on a site.
            whole: Show an image that fits the window just as it is.
        """
        solver, answers = self.solver, []
        fewer: dict[str, Any] = {"restarts": runs - 1} if runs <= solver.restarts else {}
        for first in range(0, len(sites), self._batch):
            batch = sites[first : first + self._batch]
            windows, origins = self._windows(batch, whole)
            solution = solver.solve(self._encode(windows), seed=seed, record=self._record, **fewer)
            solution = _with_costs(solution)
            found = read_answers(solver.network, solution, np.repeat(origins, solver.heads, axis=0))
            for index, site in enumerate(batch):
                rows = range(index * solver.heads, (index + 1) * solver.heads)
                answers.append(found[rows.start : rows.stop])
                site.canvas.run_count += int(solution.runs[rows.start : rows.stop].sum())
                site.canvas.iterations += int(
                    solution.total_iterations[rows.start : rows.stop].sum()
                )
                site.canvas.runs += [solution.row(row) for row in rows if self._record]
        return answers

    def judge(
        self,
        canvases: Sequence[Canvas],
        answers: Sequence[Answer],
        restored: Sequence[list[Fit]] = (),
    ) -> list[Answer]:
        """The same answers, with the confidence that they deserve on what is now around them.

        `restored` has for each answer the fits whose ink is to be put back first.
        """
        judged = []
        for first in range(0, len(answers), self._batch):
            rows = slice(first, first + self._batch)
            origins = np.array([answer.origin for answer in answers[rows]])
            places = np.array([answer.pose[[Y, X]] for answer in answers[rows]]) - origins
            windows = self._cut(canvases[rows], np.rint(origins).astype(int), restored[rows])
            if not self._finds_position:
                _shift(windows, origins - np.rint(origins))
            windows *= self._fade(places, ATTENTION * self._reach)[:, None]
            similarities = {
                name: np.array([a.solution.similarities[name][a.row] for a in answers[rows]])
                for name in self.solver.network.factors
            }
            judged += self.solver.judge(self._encode(windows), similarities).tolist()
        return [replace(a, confidence=c) for a, c in zip(answers, judged, strict=True)]

    def _encode(self, windows: np.ndarray) -> np.ndarray:
        return encode_images(self.solver.network, windows.transpose(0, 2, 3, 1))

    def _windows(self, sites: Sequence[Site], whole: bool) -> tuple[np.ndarray, np.ndarray]:
        """``(sites, 3, window, window)`` magnitudes of the ink, and their (top, left) corners."""
        canvases, middle = [site.canvas for site in sites], np.full((1, 2), self.window // 2)
        places = np.array([(site.y, site.x) for site in sites])
        small = np.array([[max(canvas.size) <= self.window] for canvas in canvases])
        movable = ~(small & self._finds_position & whole)
        origins = (places - middle) * movable
        # With no position factor, or little room, the window must sit right on the object.
        radius = min(self.window / 2, 1.5 * self._reach)
        for _ in range(3 if not self._finds_position or radius < 1.4 * self._reach else 0):
            offsets = self._centroids(self._cut(canvases, origins), radius)
            origins += np.rint(offsets).astype(int) * movable
        windows = self._cut(canvases, origins)
        if movable.any():
            fade = self._fade(middle, ATTENTION * self._reach)
            windows *= fade if movable.all() else np.where(movable[..., None, None], fade, 1)
        if self._finds_position:
            return windows, origins
        offsets = self._centroids(windows, radius)
        _shift(windows, offsets)
        return windows, origins + offsets

    def _centroids(self, windows: np.ndarray, radius: float) -> np.ndarray:
        """``(windows, 2)``: the centre of the ink within `radius`, from the middle of each."""
        ink = windows.max(axis=1) * self._fade(np.full((1, 2), self.window // 2), radius)
        offsets = np.arange(self.window) - self.window // 2
        moments = np.stack([ink.sum(axis=2) @ offsets, ink.sum(axis=1) @ offsets], axis=1)
        return moments / (ink.sum(axis=(1, 2))[:, None] + 1e-20)

    def _cut(
        self, canvases: Sequence[Canvas], origins: np.ndarray, restored: Sequence[list[Fit]] = ()
    ) -> np.ndarray:
        windows = np.zeros((len(canvases), 3, self.window, self.window), np.float32)
        for row, (top, left) in enumerate(origins.tolist()):
            canvas, window = canvases[row], windows[row]
            canvas.cut(top, left, window, restored[row] if restored else ())
            np.abs(window, out=window)
            if canvas.noise:
                np.maximum(window - np.float32(canvas.noise), 0, out=window)
        return windows

    def _fade(self, centres: np.ndarray, radius: float) -> np.ndarray:
        """``(centres, window, window)``: 1 within `radius` of each (y, x), and soon after it 0."""
        down, right = (self._pixels - centres.T.astype(np.float32)[..., None]) ** 2
        return ((radius - np.sqrt(down[:, :, None] + right[:, None, :])) / 3 + 1).clip(0, 1)


def _with_costs(solution: Solution) -> Solution:
    """A solver that overrides `solve` may leave out its costs, and its confidence too."""
    if len(solution.runs):
        return solution
    ones = np.ones(len(solution.iterations), int)
    confidence = solution.confidence if len(solution.confidence) else 1.0 * ones
    return replace(solution, confidence=confidence, runs=ones, total_iterations=solution.iterations)


def _shift(windows: np.ndarray, offsets: np.ndarray) -> None:
    """Move each window's frame by a (down, right) fraction of a pixel, in place."""
    for window, (down, right) in zip(windows, offsets, strict=True):
        window[:] = ndimage.shift(window, (0, -down, -right), order=1)
