"""Following objects: the one finder, with the last frame's objects as warm starts."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lava_hrn._checks import check_number
from lava_hrn.analysis import events as event_pictures
from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.finder import Findings
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.proposing import Effort, Request
from lava_hrn.analysis.result import Analysis
from lava_hrn.analysis.selecting import footprints
from lava_hrn.errors import ValidationError
from lava_hrn.following.novelty import Novelty
from lava_hrn.following.patterns import follow_patterns
from lava_hrn.following.roster import Roster
from lava_hrn.following.shapes import follow_shapes
from lava_hrn.following.tracks import Track
from lava_hrn.scenes.reading import ImageSource
from lava_hrn.scenes.retina import strongest_nearby
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Warn, warn_in_python
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import Source, open_stream

#: The faintest ink that counts in a frame, and in a picture of events: there, more than a lone one.
_FAINTEST = {False: 0.04, True: 0.2}


class Follower(Analyzer):
    """An `Analyzer` that follows objects through a stream, and gives each an `id`.

    The network resumes from each object's last pose, so that a frame costs it two iterations. The
    finder looks only where something is new. The arguments are those of `Analyzer`.

    Example:
        >>> from lava_hrn import SceneObject, Templates, render
        >>> templates = Templates.from_font("ak")
        >>> film = (render(templates, [SceneObject("k", "red", x, 30)]) for x in (20, 23, 26))
        >>> for frame in Follower(templates).follow(film):
        ...     print([(found.id, found.shape, round(found.x)) for found in frame])
        [(1, 'k', 20)]
        [(1, 'k', 23)]
        [(1, 'k', 26)]
    """

    _stream: "_Stream | None"

    def __init__(
        self, templates: Mapping[str, ImageSource], model: str = "translation", **options: Any
    ) -> None:
        if model == "rotation":
            raise ValidationError("model", "rotation has no position to follow; use rigid")
        super().__init__(templates, model, **options)
        if self.settings.heads > 1:
            self.close()
            raise ValidationError("heads", "must be 1, since each object has a run of its own")
        self.reset()

    def follow(
        self,
        source: Source,
        packet: int | None = None,
        *,
        sensor: Size | None = None,
        columns: str | None = None,
        time_unit: str | None = None,
        warn: Warn = warn_in_python,
    ) -> Iterator[Analysis]:
        """The objects in each frame or packet of a new stream, as soon as that has come.

        The arguments are as for `Tracker` and its `track`. A frame that is damaged, or has another
        size than the first, is passed over with a warning.
        """
        self.reset()
        for item in open_stream(source, packet, Hints(sensor, columns, time_unit, warn, True)):
            if isinstance(item, Events):
                yield self.update(item)
            elif self._stream and item.size != self._stream.size:
                warn(f"{item.name} is not of the first frame's size; it is passed over")
            else:
                yield self.update(item.pixels, item.time)

    def update(self, view: ImageSource | Events, time: float | None = None) -> Analysis:
        """The objects in the next frame or packet. By default a frame's `time` is its index."""
        is_events = isinstance(view, Events)
        seer = self._for_edges() if is_events else self
        if isinstance(view, Events):
            if not len(view):
                raise ValidationError("view", "holds no events")
            time, view = view.time, event_pictures.fired_pixels(view)
        image = seer._read(view, "the frame")
        self._stream = stream = self._stream or _Stream(seer, image.shape[:2], is_events)
        if (image.shape[:2], is_events) != (stream.size, stream.is_events):
            raise ValidationError("view", "must be of the first one's size and kind; or call reset")
        time = stream.frames if time is None else time
        check_number("time", time)
        tracks, effort = stream.step(image, time)
        found = seer._analysis(image, Findings([t.candidate for t in tracks], effort=effort))
        objects = [
            dataclasses.replace(item, id=track.id, visible=item.visible * (not track.missed))
            for item, track in zip(found, tracks, strict=True)
        ]
        if is_events:
            objects = [
                event_pictures.to_template(o, seer.templates, self.templates) for o in objects
            ]
        return dataclasses.replace(
            found, objects=tuple(objects), templates=self.templates, time=time
        )

    def reset(self) -> None:
        """Forget all objects, for a new stream. Identities are counted from 1 again."""
        self._stream = None

    def add_templates(self, templates: Mapping[str, ImageSource]) -> None:
        """Look for these shapes too. That begins a new stream."""
        super().add_templates(templates)
        self.reset()


class _Stream:
    """The state of one stream, which an analyzer's finder sees."""

    def __init__(self, seer: Analyzer, size: tuple[int, ...], is_events: bool) -> None:
        self.size, self.is_events, self.frames = (size[0], size[1]), is_events, 0
        self._finder, self._seed = (finder := seer._finder), seer.seed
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
            shift = np.array([[0, 0, crop.left], [0, 0, crop.top]])
            found += [_moved(each, shift) for each in result.objects]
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


def _moved(candidate: Candidate, shift: np.ndarray) -> Candidate:
    pose = candidate.pose + shift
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
