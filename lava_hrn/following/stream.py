"""One frame's work: resume each object from where it is expected, then look for new ones."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.finder import Finder
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import shifted
from lava_hrn.analysis.proposing import Effort, Request
from lava_hrn.analysis.selecting import footprints
from lava_hrn.following.novelty import Novelty
from lava_hrn.following.patterns import follow_patterns
from lava_hrn.following.roster import Roster
from lava_hrn.following.shapes import follow_shapes
from lava_hrn.following.tracks import Track
from lava_hrn.scenes.retina import strongest_nearby

#: The faintest ink that counts in a frame, and in a picture of events: there, more than a lone one.
_FAINTEST = {False: 0.04, True: 0.2}


class Stream:
    """The objects of one stream, whose frames or pictures of events have this `size`."""

    def __init__(self, finder: Finder, size: tuple[int, ...], is_events: bool, seed: int) -> None:
        self.size, self.is_events, self.frames = (size[0], size[1]), is_events, 0
        self._finder, self._seed = finder, seed
        looks, ink = finder.appearances, finder.ink
        self._inks, self._by_edges = set(ink.indices if ink else ()), False
        count = len(looks.names)
        pixels = [
            ink.zoom if ink and i in self._inks else finder.edges.zooms[i] for i in range(count)
        ]
        self._roster = Roster(looks, pixels, self.size)
        self._reach = float(looks.templates.radii.max()) * looks.limits.max_scale
        areas = [np.count_nonzero(each > each.max() / 2) for each in looks.templates.values()]
        cell = max(round(float(looks.templates.radii.min()) / 4), 2)
        least_area = min(areas) / looks.limits.max_scale**2 / 3
        self._novelty = Novelty(
            cell, self._reach, least_area, len(self._inks) == count, _FAINTEST[is_events]
        )

    def step(self, image: np.ndarray, time: float) -> tuple[list[Track], Effort]:
        """The tracks to report of a frame, and what the networks spent on it."""
        roster, effort = self._roster, Effort()
        for track in roster.tracks:
            track.predict()
        self._resume(roster.tracks, image, time, effort)
        if shift := roster.common_surprise():
            for track in (missed := [each for each in roster.tracks if each.missed]):
                track.carry(shift)
            self._resume(missed, image, time, effort)
            for track in (each for each in missed if each.missed):
                track.coast()
        lost = (t for t in roster.tracks if t.missed == 1 and not t.is_hidden)
        for track in (*roster.end_stale(time), *lost):
            self._novelty.forget(*track.candidate.place)
        self._search(image, time, effort)
        self.frames += 1
        return [*filter(roster.is_shown, roster.tracks)], effort

    def _resume(
        self, tracks: Sequence[Track], image: np.ndarray, time: float, effort: Effort
    ) -> None:
        finder, roster = self._finder, self._roster
        in_view = [track for track in tracks if roster.room(track.candidate) > -0.5]
        if shapes := [each for each in in_view if each.candidate.template in self._inks]:
            assert finder.ink
            solver = finder.solver(finder.ink)
            follow_shapes(finder.ink, solver, shapes, image, time, effort, self.is_events)
        if others := [each for each in in_view if each not in shapes]:
            solver = finder.solver(finder.edges)
            follow_patterns(finder.edges, solver, finder.verifier, others, image, time, effort)

    def _search(self, image: np.ndarray, time: float, effort: Effort) -> None:
        """Have the finder look at what is unexplained, and at tracks whose names are in doubt."""
        roster = self._roster
        there = [each for each in roster.tracks if each.is_there]
        things = self._novelty.things(image, self._cells_of(there))
        checked = roster.unchecked(self.frames)
        boxes = [thing.box for thing in things] + [self._box(each) for each in checked]
        if not self.frames:
            boxes = [np.array([0, 0, *self.size[::-1]])]
        if not boxes:
            return
        crops = [self._crop(image, box, there) for box in _merged(boxes, self._reach)]
        found = self._find(crops, effort, self._by_edges)
        # Shapes are looked for by their edges only in a stream where their ink has shown none.
        is_due = not self.frames or any(thing.tries == 2 for thing in things)
        if is_due and self._inks and not (found or roster.tracks or self._by_edges):
            found = self._find(crops, effort, True)
            self._by_edges = bool(found)
        roster.admit(found, checked, time)
        for track in (t for t in roster.tracks if not t.missed and t not in there):
            self._novelty.solved(*track.candidate.place)

    def _find(self, crops: Sequence[Patch], effort: Effort, by_edges: bool) -> list[Candidate]:
        least, found = self._novelty.least, []
        request = Request(None, self._seed, quick=not by_edges, warn=False, faintest=least)
        results = self._finder.find([crop.values.transpose(1, 2, 0) for crop in crops], request)
        for crop, result in zip(crops, results, strict=True):
            effort.runs += result.effort.runs
            effort.iterations += result.effort.iterations
            found += [_in_frame(each, crop) for each in result.objects]
        return found

    def _cells_of(self, tracks: Sequence[Track]) -> np.ndarray:
        cell = self._novelty.cell
        grid = Patch(np.zeros((1, *(-(-side // cell) for side in self.size)), bool), 0, 0, cell)
        taken = footprints(self._finder.appearances, [each.candidate for each in tracks], grid)
        return strongest_nearby(taken, 1)

    def _box(self, track: Track) -> np.ndarray:
        radius = self._roster.radius(track.candidate)
        return np.add(2 * track.candidate.place, [-radius, -radius, radius, radius])

    def _crop(self, image: np.ndarray, box: np.ndarray, tracks: Sequence[Track]) -> Patch:
        """A box with the objects that touch it, and a margin from which all others are erased."""
        touching = [each for each in tracks if _gap(box, self._box(each)) < 0]
        box = _union([box, *map(self._box, touching)])
        left, top, right, bottom = np.rint(
            box + 0.6 * self._reach * np.array([-1, -1, 1, 1])
        ).astype(int)
        crop = Patch(image.transpose(2, 0, 1)).crop(top, left, bottom - top, right - left)
        crop = crop._replace(values=crop.values.copy())
        for other in (each for each in tracks if each not in touching):
            taken = footprints(self._finder.appearances, [other.candidate], crop)
            crop.values[:, taken] = other.background[:, None]
        return crop


def _in_frame(candidate: Candidate, crop: Patch) -> Candidate:
    pose = shifted(candidate.pose, (crop.left, crop.top))
    return dataclasses.replace(candidate, pose=pose, hidden=None, proposed=None, alternatives=())


def _merged(boxes: list[np.ndarray], distance: float) -> list[np.ndarray]:
    """Boxes that lie within some distance of each other, as one."""
    merged: list[np.ndarray] = []
    while boxes:
        box = boxes.pop()
        if near := [each for each in merged if _gap(box, each) < distance]:
            merged = [each for each in merged if _gap(box, each) >= distance]
            boxes.append(_union([box, *near]))
        else:
            merged.append(box)
    return merged


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    return float(max(*(first[:2] - second[2:]), *(second[:2] - first[2:])))


def _union(boxes: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:]])
