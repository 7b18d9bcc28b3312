"""The tracks of one stream: which are reported, which end, and whose a new find is."""

import math
from collections.abc import Sequence

import numpy as np

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import CLEAR, Candidate
from lava_hrn.following.tracks import Track

#: A track ends when it has not been seen for so many seconds, and so many frames as well.
_SECONDS, _FRAMES = 1.5, 45
#: A shape that varies, or that scores less than clearly, is named by so many looks.
_CHECKS = 3
#: One that scores below this is looked at again, every so many frames.
_POOR, _RECHECK = 0.85, 8
#: Two objects are at one place within this many radii.
_ONE_PLACE = 0.6
#: A track that is this much covered may have stayed on another object, while its own moved on.
_IN_DOUBT = 0.4
#: What the finder's word counts for where an object is cut by the border, or touches another.
_PARTIAL = 0.05


class Roster:
    """For templates that the networks see in `pixels` of their own, in frames of some `size`.

    Attributes:
        tracks: In the order of their identities.
    """

    def __init__(
        self, appearances: Appearances, pixels: Sequence[float], size: tuple[int, int]
    ) -> None:
        self.tracks: list[Track] = []
        self._looks, self._pixels, self._size, self._count = appearances, pixels, size, 0

    def radius(self, candidate: Candidate) -> float:
        """In the image's pixels."""
        return self._looks.templates.radii.item(candidate.template) * candidate.scale

    def room(self, candidate: Candidate) -> float:
        """How many of its radii its centroid lies within the image."""
        (x, y), (height, width) = candidate.place, self._size
        return min(x + 0.5, y + 0.5, width - x - 0.5, height - y - 0.5) / self.radius(candidate)

    def touching(self, track: Track) -> list[Track]:
        """The others that are in view, and may overlap it."""
        own = track.candidate
        return [
            other
            for other in self.tracks
            if other is not track
            and math.dist(own.place, other.candidate.place)
            < self.radius(own) + self.radius(other.candidate)
            and other.is_there
        ]

    def is_shown(self, track: Track) -> bool:
        """Whether it is seen, or is known to pass behind another."""
        is_behind = track.is_hidden and self.room(track.candidate) > 0 and track.checks > 0
        return not track.missed or (is_behind and bool(self.touching(track)))

    def is_plain(self, track: Track) -> bool:
        """Whether it stands whole and alone, so that the finder can name it."""
        return not track.missed and self.room(track.candidate) > 0.8 and not self.touching(track)

    def unchecked(self, frame: int) -> list[Track]:
        """Those that can be checked now, and whose names are in doubt or no longer fit."""
        is_due = frame % _RECHECK == 0
        doubtful = (t for t in self.tracks if t.checks < _CHECKS or (is_due and self._misfits(t)))
        return [track for track in doubtful if not track.still and self.is_plain(track)]

    def common_surprise(self) -> complex:
        """How far all that are seen are from where they were expected, as when the camera jerks."""
        surprises = np.array([each.surprise for each in self.tracks if not each.missed])
        if len(surprises) < 2:
            return 0
        common = complex(np.median(surprises.real), np.median(surprises.imag))
        return common if abs(common) > max(2 * np.median(abs(surprises - common)), 1) else 0

    def end_stale(self, time: float) -> list[Track]:
        """Remove and return those that have been gone for too long."""
        ended = [t for t in self.tracks if t.missed > _FRAMES and time - t.seen_at > _SECONDS]
        self.tracks = [track for track in self.tracks if track not in ended]
        return ended

    def admit(self, found: Sequence[Candidate], checked: Sequence[Track], time: float) -> None:
        """Give each of the finder's objects to the nearest track that it may be, or to a new one.

        A track that was `checked`, and has never been found when it stood alone, ends. So
        does one that has strayed onto another object.
        """
        for track in filter(self._misfits, checked):
            if any(self._takes_over(each, track) for each in found):
                self.tracks.remove(track)
        checked = [track for track in checked if track in self.tracks]
        pairs = [(self._distance(t, c), row, t) for row, c in enumerate(found) for t in self.tracks]
        owners: dict[int, Track] = {}
        for distance, row, track in sorted(pairs, key=lambda each: each[:2]):
            if distance < math.inf and row not in owners and track not in owners.values():
                owners[row] = track
        for row, candidate in enumerate(found):
            if row not in owners:
                self._count += 1
                owners[row] = Track(self._count, candidate, self._pixels[candidate.template], time)
                self.tracks.append(owners[row])
            elif owners[row].missed:
                owners[row].see(candidate, time)
            elif self._distance(owners[row], candidate) > 1:
                owners[row].place_at(candidate, time)
        for row, track in owners.items():
            self._vote(track, found[row], time)
        for track in (each for each in checked if each not in owners.values()):
            track.checks += 1
            if track.checks >= _CHECKS and max(track.votes.values()) < 10 * _PARTIAL:
                self.tracks.remove(track)

    def _misfits(self, track: Track) -> bool:
        is_exact = self._looks.variants[track.candidate.template] == 1
        return is_exact and track.checks >= _CHECKS and track.candidate.score < _POOR

    def _takes_over(self, candidate: Candidate, track: Track) -> bool:
        own, names = track.candidate, self._looks.names
        is_there = math.dist(own.place, candidate.place) < _ONE_PLACE * self.radius(own)
        return is_there and names[own.template] != names[candidate.template]

    def _vote(self, track: Track, candidate: Candidate, time: float) -> None:
        name, is_plain = self._looks.names[candidate.template], self.is_plain(track)
        track.votes[name] += candidate.score * (1 if is_plain else _PARTIAL)  # type: ignore[assignment]
        is_clear = candidate.score >= CLEAR and self._looks.variants[candidate.template] == 1
        track.checks += is_plain * (_CHECKS if is_clear else 1)
        if (
            name == track.votes.most_common(1)[0][0]
            and name != self._looks.names[track.candidate.template]
        ):
            track.place_at(candidate, time)
            track.pixel = self._pixels[candidate.template]

    def _distance(self, track: Track, candidate: Candidate) -> float:
        """Below 1 if the track is seen at the candidate's place; more if it may have gone there
        unseen; and infinite if it cannot have.
        """
        own, names = track.candidate, self._looks.names
        distance = math.dist(own.place, candidate.place) / self.radius(own)
        if not track.has_color_of(candidate):
            return math.inf
        is_named = names[own.template] == names[candidate.template]
        if not track.missed and distance < _ONE_PLACE:
            return distance + 0.3 * (not is_named)
        if not (track.missed or track.still or track.covered > _IN_DOUBT):
            return math.inf
        if not is_named and track.checks and self._looks.variants[own.template] == 1:
            return math.inf
        distance = min(
            distance, 1 + math.dist(track.last_place, candidate.place) / self.radius(own)
        )
        reach = 2 + 3 * track.spread * track.pixel / self.radius(own)
        return 1 + distance + (not is_named) if distance < reach else math.inf
