"""One image while it is being explained: what has been found, and what is left."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import sparse

from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.poses import Y, same_reading
from lava_hrn.resonator.solution import Solution
from lava_hrn.scenes.ink import Ink

#: Unexplained ink is mapped in cells of this many pixels.
_CELL = 3
#: Ink is worth a look if it has this share of the image's peak contrast ...
_FAINTEST = 0.16
#: ... and this share of the energy that the place had before anything was explained.
_LEFTOVER = 0.1
#: A place is given up after this many poor explanations.
_PATIENCE = 2
_SAME_POSE = np.array([0.5, 1, 1, 0.2, 0.15])
_NEIGHBOURS = list(itertools.product((-1, 0, 1), repeat=2))


@dataclass(eq=False)
class Fit:
    """An object laid over the image.

    Attributes:
        pose: One row, as in `poses`.
        contrast: ``(3,)``, its ink less the ground.
        merit: The sum of squares that it explains, discounted where it correlates poorly, so
            that one object that fits beats one stretched across two.
        score: Its correlation with the pixels under it.
        share: Its cosine with the whole patch around it.
        alternatives: Other fits that are about as good.
        answer: The network's most confident answer at its place. The search sets it.
        order: When the network first found an object there, among the fits on its canvas.
    """

    pose: np.ndarray
    contrast: np.ndarray
    merit: float
    score: float
    share: float
    alternatives: tuple[Fit, ...] = ()
    answer: Answer = field(init=False, repr=False)
    order: int = 0


@dataclass(frozen=True, eq=False)
class Site:
    """A place to look."""

    canvas: Canvas
    y: int
    x: int


class Canvas:
    """The residual of an image, as objects are laid on it and lifted off.

    Args:
        ink: The image; its contrast becomes the residual.
        radius: The size of a typical object.
        least_energy: The sum of squares of the smallest one.
    """

    def __init__(self, ink: Ink, radius: float, least_energy: float) -> None:
        self.residual, self.ground, self.noise = ink.contrast, ink.ground, ink.noise
        self.size = self.residual.shape[1:]
        self.darkest, self.brightest = float(self.residual.min()), float(self.residual.max())
        self.peak = max(self.brightest, -self.darkest)
        self._faint = _FAINTEST / 2 * self.peak
        self.runs: list[Solution] = []
        self.run_count = self.iterations = 0
        self._placed: dict[Fit, list[tuple[tuple[slice, ...], np.ndarray]]] = {}
        self._renderings: dict[Fit, tuple[np.ndarray, tuple[slice, ...]]] = {}
        self._by_place: dict[tuple[int, ...], list[Fit]] = {}
        self._radius = radius
        level = max(self._faint, self.noise, 1e-6)
        self._energy, self._stale = self._map_energy(), False
        self._visits = 0
        self._threshold = np.maximum(_LEFTOVER * self._energy, 0.2 * least_energy * level**2)
        self._failures = np.zeros(self._threshold.shape, np.int16)

    @property
    def fits(self) -> list[Fit]:
        """The objects laid so far, in order."""
        return list(self._placed)

    def cut(
        self, top: int, left: int, out: np.ndarray, restored: Sequence[Fit] = ()
    ) -> tuple[slice, ...]:
        """Copy a square of the residual into `out`, and return the part of it that is inside.

        The copy gets back the ink that the `restored` fits have taken.
        """
        outer, inner = self._overlap(top, left, out.shape[-1])
        out[inner] = self.residual[outer]
        for laid, taken in (part for fit in restored for part in self._placed[fit]):
            here, there = _common(outer, laid)
            out[inner][here] += taken[there]
        return inner

    def overlap(self, first: Fit, second: Fit) -> float:
        """The cosine between the renderings of two fits that are laid, in their colours."""
        (a, a_place), (b, b_place) = self._renderings[first], self._renderings[second]
        in_a, in_b = _common(a_place, b_place)
        return float(np.vdot(a[in_a], b[in_b]) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12))

    def lay(
        self, fit: Fit, origin: np.ndarray, ink: np.ndarray, *, clip: bool, merge: bool
    ) -> None:
        """Explain an object away. One that is found twice, a colour channel at a time, stays one.

        Args:
            fit: The object.
            origin, ink: The (top, left) of its rendering, and that.
            clip: Take no pixel past the ground, as in the paper.
            merge: If False it counts even if it repeats another.
        """
        outer, inner = self._overlap(origin[0], origin[1], len(ink))
        taken = rendering = (fit.contrast[:, None, None] * ink)[inner]
        if clip:
            there = self.residual[outer]
            taken = taken.clip(np.minimum(there, 0), np.maximum(there, 0))
        self.residual[outer] -= taken
        self._stale = True
        if merge and (earlier := self.repeated(fit)):
            earlier.contrast = earlier.contrast + fit.contrast
            self._placed[earlier].append((outer, taken))
        else:
            self._placed[fit], self._renderings[fit] = [(outer, taken)], (rendering, outer)
            self._by_place.setdefault(_place(fit), []).append(fit)

    def repeated(self, fit: Fit) -> Fit | None:
        """The same shape in the same pose, if it has been laid already.

        In the same colour, a pose that is only nearly the same counts too: it is the sliver that
        the first one left over.
        """
        shape, x, y = _place(fit)
        for dx, dy in _NEIGHBOURS if self._placed else ():
            for other in self._by_place.get((shape, x + dx, y + dy), ()):
                if other in self._placed and (
                    (abs(other.pose - fit.pose) < _SAME_POSE).all()
                    or (same_reading(other.pose, fit.pose) and other.contrast @ fit.contrast > 0)
                ):
                    return other
        return None

    def lift(self, fit: Fit) -> None:
        """Undo `lay`."""
        del self._renderings[fit]
        for outer, taken in self._placed.pop(fit):
            self.residual[outer] += taken
        self._stale = True

    def sites(self, most: int, apart: float) -> list[Site]:
        """The places with the most unexplained ink, at least `apart` pixels from each other."""
        if self._visits > _PATIENCE * self._threshold.size:
            return []  # a backstop: each visit explains ink or counts as a failure
        if self._stale:
            self._energy, self._stale = self._map_energy(), False
        open_ = (self._energy > self._threshold) & (self._failures < _PATIENCE)
        cells = np.flatnonzero(open_)
        energies = self._energy.take(cells)
        order = (
            energies.argmax(keepdims=True) if most == 1 and len(cells) else np.argsort(-energies)
        )
        sites: list[Site] = []
        for cell in cells[order].tolist():
            row, column = divmod(cell, open_.shape[1])
            if open_[row, column]:
                sites.append(Site(self, row * _CELL + _CELL // 2, column * _CELL + _CELL // 2))
                if len(sites) == most:
                    break
                open_[_cells_around(sites[-1], apart)] = False
        self._visits += len(sites)
        return sites

    def is_substantial(self, fit: Fit) -> bool:
        """Whether a fit explains more than noise, or than the rounding errors of earlier fits."""
        level = max(self._faint, self.noise)
        return fit.merit > 0 and bool(abs(fit.contrast).max() > level)

    def is_ripple(self, fit: Fit) -> bool:
        """Whether a fit is both faint and poor, like one to noise or to the ringing of a JPEG."""
        return fit.score < 0.7 and bool(abs(fit.contrast).max() < 0.25 * self.peak)

    def note_failure(self, site: Site) -> None:
        """Record a poor explanation, so that the search does not return to `site` for ever."""
        self._failures[_cells_around(site, self._radius)] += 1

    def dismiss(self, site: Site, radius: float) -> None:
        """Ignore what is left around `site`, unless lifting an object adds much to it."""
        cells = _cells_around(site, radius)
        self._threshold[cells] = np.maximum(self._threshold[cells], 2 * self._energy[cells])

    def forgive(self) -> None:
        """Give every place that was given up one more look."""
        np.minimum(self._failures, _PATIENCE - 1, out=self._failures)

    def _map_energy(self) -> np.ndarray:
        energy = np.abs(self.residual).max(axis=0)
        energy -= np.float32(max(3 * self.noise, self._faint))
        np.maximum(energy, 0, out=energy)
        rows, columns = (_tents(side, self._radius) for side in self.size)
        return np.ascontiguousarray((columns @ (rows @ energy**2).T).T)

    def _overlap(self, top: int, left: int, side: int) -> tuple[tuple[slice, ...], ...]:
        outer, inner = [slice(None)], [slice(None)]
        for start, limit in zip((int(top), int(left)), self.size, strict=True):
            first, last = min(max(start, 0), limit), max(min(start + side, limit), 0)
            outer.append(slice(first, last))
            inner.append(slice(first - start, last - start) if last > first else slice(0))
        return tuple(outer), tuple(inner)


def _common(first: tuple[slice, ...], second: tuple[slice, ...]) -> list[tuple[slice, ...]]:
    """Where two parts of the image overlap, as indices into each."""
    spans = [
        (start := max(a.start, b.start), max(min(a.stop, b.stop), start))
        for a, b in zip(first[1:], second[1:], strict=True)
    ]
    return [
        (
            slice(None),
            *(
                slice(low - p.start, high - p.start)
                for (low, high), p in zip(spans, part[1:], strict=True)
            ),
        )
        for part in (first, second)
    ]


def _place(fit: Fit) -> tuple[int, ...]:
    shape, x, y = fit.pose[: Y + 1].tolist()
    return int(shape), int(x // _CELL), int(y // _CELL)


def _cells_around(site: Site, distance: float) -> tuple[slice, ...]:
    reach = int(distance) // _CELL
    return tuple(
        slice(max(p // _CELL - reach, 0), max(p // _CELL + reach + 1, 0)) for p in (site.y, site.x)
    )


@lru_cache(maxsize=16)
def _tents(length: int, radius: float) -> np.ndarray | sparse.csr_matrix:
    """``(cells, length)``: a triangular weighting of the pixels around each cell."""
    width = max(radius, _CELL)
    offsets = np.arange(-int(width), int(width) + 1)
    cells = np.arange(-(-length // _CELL))[:, None]
    pixels = cells * _CELL + _CELL // 2 + offsets
    inside = (pixels >= 0) & (pixels < length)
    weights, rows = np.broadcast_arrays((1 - abs(offsets) / (width + 1)).astype(np.float32), cells)
    tents = sparse.csr_matrix(
        (weights[inside], (rows[inside], pixels[inside])), (len(cells), length)
    )
    return tents if length > 512 else tents.toarray()
