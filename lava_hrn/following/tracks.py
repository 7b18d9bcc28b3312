"""One object over time: where it is expected, and what it is called."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.poses import make_pose, parts_of, shifted
from lava_hrn.tracking.motion import Motion
from lava_hrn.tracking.poses import Offset

#: The spread, in the network's pixels, until two steps are known; and what a frame adds to it in
#: which the object is not seen.
_FIRST_SPREAD, _WIDENING = 6.0, 0.3
#: An object is hidden if more than this share of it may be.
_HIDDEN = 0.8
#: Two colours are alike within this share of the larger contrast.
_ALIKE = 0.5


class Track:
    """An object with an identity.

    Attributes:
        id: Counted from 1.
        candidate: As it was last seen or, if it was not in this frame, as it is expected.
        pixel: The size of the pixels in which the network sees it.
        missed: The frames since it was last seen, which was at the time `seen_at` and the place
            `last_place`.
        covered: The share of it that something else may hide.
        still: It sends no events.
        votes: By name, how strongly the finder has said so.
        checks: How often the finder has looked at it while it stood whole and alone.
    """

    candidate: Candidate
    missed: int

    def __init__(self, id: int, candidate: Candidate, pixel: float, time: float) -> None:
        self.id, self.pixel, self.votes, self.checks = id, pixel, Counter[str](), 0
        self._motion, self._steps = Motion(), 0
        self.place_at(candidate, time)

    @property
    def background(self) -> np.ndarray:
        """The colour that it was last seen on."""
        assert self.candidate.background is not None
        return self.candidate.background

    @property
    def color(self) -> np.ndarray:
        """As RGB."""
        return np.add(self.background, self.candidate.contrast)  # type: ignore[arg-type]

    @property
    def spread(self) -> float:
        """How far off its expected place may be: a standard deviation, in the network's pixels."""
        known = self._motion.predict()[1].x if self._steps > 1 else _FIRST_SPREAD
        return known + _WIDENING * self.missed

    @property
    def is_hidden(self) -> bool:
        """Whether others cover too much of it for it to be seen."""
        return self.covered > _HIDDEN

    @property
    def is_there(self) -> bool:
        """Whether it was seen in this frame, or is hidden."""
        return not self.missed or self.is_hidden

    def has_color_of(self, other: Candidate) -> bool:
        """Whether colour fails to tell the two apart."""
        assert other.background is not None
        contrasts = (np.linalg.norm(each.contrast) for each in (self.candidate, other))  # type: ignore[arg-type]
        return math.dist(self.color, other.background + other.contrast) < _ALIKE * float(
            max(contrasts)
        )

    def predict(self) -> None:
        """Move on to the next frame. Until it is seen there, it counts as missed."""
        step, self._before = self._motion.predict()[0], self.candidate.pose
        pose = make_pose(0, 0, step.angle)[:, :2] @ self._before
        pose[:, 2] = self._before[:, 2] + (step.x * self.pixel, step.y * self.pixel)
        self.candidate = replace(self.candidate, pose=pose, confidence=0.0, score=0.0, hidden=None)
        self.missed, self.still = self.missed + 1, False
        self._expected = complex(*self.candidate.place)

    @property
    def surprise(self) -> complex:
        """How far it is from where it was expected in this frame, as x + iy."""
        return complex(*self.candidate.place) - self._expected

    def carry(self, shift: complex) -> None:
        """Move a track that was missed, since the whole picture has moved so."""
        pose = shifted(self.candidate.pose, (shift.real, shift.imag))
        self.candidate = replace(self.candidate, pose=pose)

    def coast(self) -> None:
        """Learn from the step by which it was carried."""
        self._learn(self.candidate)

    def see(self, candidate: Candidate, time: float) -> None:
        """Take an answer for this frame, and learn from the step that led to it."""
        if self.missed == 1:
            self._learn(candidate)
        self.place_at(candidate, time, self.covered)

    def place_at(self, candidate: Candidate, time: float, covered: float = 0) -> None:
        """Take an answer that tells nothing of its motion."""
        self.candidate, self.last_place, self._before = candidate, candidate.place, candidate.pose
        self.missed, self.seen_at, self.covered, self.still = 0, time, covered, False

    def rest(self, time: float) -> None:
        """Keep it where it was, at no speed."""
        self._motion.forget()
        self.place_at(replace(self.candidate, pose=self._before), time)
        self.still, self._steps = True, 0

    def _learn(self, candidate: Candidate) -> None:
        (p, *_, place), (old_p, *_, old) = parts_of(candidate.pose), parts_of(self._before)
        step = (place - old) / self.pixel
        self._motion.add(Offset(step.real, step.imag, float(np.angle(old_p / p))))
        self._steps += 1
