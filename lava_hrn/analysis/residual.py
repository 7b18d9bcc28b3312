"""An image's ink, less the objects that are thought to be in it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import is_near
from lava_hrn.analysis.regions import Ink

#: A term is needed if this share of its ink is its own. Two have one colour from this cosine on.
_NEEDED, _SAME_COLOR = 0.2, 0.95


@dataclass(eq=False)
class Term:
    """One object in the sum of ink.

    Attributes:
        candidate: What it is thought to be.
        shape: That, from `InkNetwork.draw`, as far as it lies in the image.
        amount: ``(3,)``, its ink in each channel.
        runs: Those that have been spent on it.
        stale: A neighbour has changed since its confidence was measured.
    """

    candidate: Candidate
    shape: Patch
    amount: np.ndarray
    runs: int = 0
    stale: bool = False

    @property
    def core(self) -> Patch:
        """Flags for the pixels that it mostly covers."""
        return self.shape._replace(values=self.shape.values > 0.4)

    @property
    def drawn(self) -> np.ndarray:
        """What is subtracted for it."""
        return self.amount[:, None, None] * self.shape.values


class Residual:
    """The ink that is left once some terms are subtracted.

    As in the paper, no pixel is taken below the background. So where objects overlap, it makes no
    difference whether their inks add up, saturate or cover each other.

    Attributes:
        terms: Those that are subtracted, in the order in which they were found.
        left: What they leave of `Ink.amount`; below 0 where they overlap.
        inked: Flags for the pixels where that is still ink.
    """

    def __init__(self, ink: Ink, zoom: int) -> None:
        self.terms: list[Term] = []
        self.ink, self._all = ink, Patch(ink.amount, 0, 0, zoom)
        self.left, self.inked = Patch(ink.amount.copy(), 0, 0, zoom), ink.strength > ink.floor

    def subtract(self, term: Term, sign: int = 1) -> None:
        """Take a term's ink from what is left or, with a `sign` of -1, put it back."""
        region = self.left.region_of(term.shape)
        left = self.left.values[region]
        left -= sign * term.drawn
        self.inked[region[1:]] = self.ink.inked(np.maximum(left, 0), region[1:])

    def remove(self, term: Term) -> None:
        """Put a term's ink back for good."""
        self.subtract(term, -1)
        self.terms.remove(term)

    def merged(self, term: Term) -> bool:
        """Add a term's ink to another of the same template and pose, if there is one.

        The network knows seven colours, and may find any other a channel at a time.
        """
        own = term.candidate
        for other in self.terms:
            alike = other is not term and other.candidate.template == own.template
            if alike and is_near(own.pose, other.candidate.pose, term.shape.zoom):
                self.subtract(other, -1)
                other.amount, other.stale = np.maximum(other.amount, term.amount), True
                self.subtract(other)
                return True
        return False

    def share(self, term: Term | None, top: float, left: float, side: int) -> Patch:
        """A square of what is left, with a term put back. It is 0 beyond the image."""
        values = self.left.square(top, left, side)
        np.maximum(values, 0, out=values)
        if term:
            own, into = term.shape.overlap(top, left, side, side)
            values[into] += term.drawn[own]
            np.minimum(values, self._all.square(top, left, side), out=values)
        return Patch(values, top, left, self.left.zoom)

    def share_within(self, term: Term | None, frame: Patch) -> np.ndarray:
        """The values of `share` where another patch lies."""
        _, height, width = frame.values.shape
        square = self.share(term, frame.top, frame.left, max(height, width))
        return square.values[:, :height, :width]

    def is_needed(self, term: Term, neighbours: Iterable[Term]) -> bool:
        """Whether a term has ink beyond its neighbours' of the same colour. A c in a d has not."""
        beyond, (_, top, left, _) = term.shape.values.copy(), term.shape
        for other in neighbours:
            sizes = np.linalg.norm(term.amount) * np.linalg.norm(other.amount)
            if other is not term and term.amount @ other.amount > _SAME_COLOR * sizes:
                own, into = other.shape.overlap(top, left, *beyond.shape[1:])
                beyond[into] -= other.shape.values[own]
        return bool(beyond.clip(0).sum() > _NEEDED * term.shape.values.sum())

    def cropped(self, shape: Patch) -> Patch:
        """A drawn shape, as far as it lies in the image."""
        return shape.crop(0, 0, *self.left.values.shape[1:])

    def measure(self, shape: Patch, instead: Term | None) -> np.ndarray:
        """``(3,)``: the least-squares amount of a shape's ink in what is left, with the term that
        it is to replace put back.
        """
        seen, ink = self.share_within(instead, shape).reshape(3, -1), shape.values.ravel()
        return seen @ ink / np.float32(ink @ ink + 1e-9)
