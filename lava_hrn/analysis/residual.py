"""An image's ink, less the objects that are thought to be in it."""

from dataclasses import dataclass

import numpy as np

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import is_near
from lava_hrn.analysis.regions import Ink

#: A colour channel is an object's if it correlates with the shape this well, relative to the best.
_OWN_CHANNEL = 0.8
#: Two terms are readings of one object if their shapes have the first cosine, or with their colours
#: the second.
_SAME_SHAPE, _SAME_INK = 0.85, 0.5


@dataclass(eq=False)
class Term:
    """One object in the sum of ink.

    Attributes:
        candidate: What it is thought to be.
        shape: That, from `InkNetwork.draw`, as far as it lies in the image.
        amount: ``(3,)``, its ink in each channel.
        runs: Those that have been spent on it.
        stale: It was judged on other ink than is now its share.
    """

    candidate: Candidate
    shape: Patch
    amount: np.ndarray
    runs: int = 0
    stale: bool = False

    @property
    def core(self) -> Patch:
        """Flags for the pixels that it mostly covers."""
        return self.shape._replace(values=self.shape.values[:1] > 0.4)

    @property
    def drawn(self) -> np.ndarray:
        """What is subtracted for it."""
        return self.amount[:, None, None] * self.shape.values[2]


class Residual:
    """As in the paper, no pixel is taken below the background. So where objects overlap, it makes
    no difference whether their inks add up, saturate or cover each other.

    Attributes:
        terms: Those that are subtracted, in the order in which they were found.
        left: What they leave of `Ink.amount`.
    """

    def __init__(self, ink: Ink, zoom: int) -> None:
        self.terms: list[Term] = []
        self.ink, self._all = ink, Patch(ink.amount, 0, 0, zoom)
        self.left = self._all
        self._balance: np.ndarray = ink.amount

    def subtract(self, term: Term, sign: int = 1) -> None:
        """Take a term's ink from what is left or, with a `sign` of -1, put it back."""
        if self.left is self._all:
            self.left = self._all._replace(values=self._all.values.copy())
            self._balance = self._all.values.copy()
        region = self.left.region_of(term.shape)
        self._balance[region] -= sign * term.drawn
        np.maximum(self._balance[region], 0, out=self.left.values[region])

    def remove(self, term: Term) -> None:
        """Put a term's ink back for good."""
        self.subtract(term, -1)
        self.terms.remove(term)

    def merged(self, term: Term) -> bool:
        """Add a term's ink to another that has the same pixels, if there is one.

        The network knows seven colours, and may find any other a channel at a time.
        """
        ink, top, left, zoom = term.shape
        for other in self.terms:
            if (
                other is not term
                and abs(other.shape.top - top) + abs(other.shape.left - left) < len(ink[0]) / 3
            ):
                here, there = other.shape.overlap(top, left, *ink.shape[1:])
                overlap = np.vdot(other.shape.values[here][0], ink[there][0])
                overlap /= np.linalg.norm(ink[0]) * np.linalg.norm(other.shape.values[0]) + 1e-9
                colors = term.amount @ other.amount
                colors /= np.linalg.norm(term.amount) * np.linalg.norm(other.amount) + 1e-9
                first, second = term.candidate, other.candidate
                repeats = first.template == second.template and is_near(
                    first.pose, second.pose, zoom
                )
                if repeats or overlap > _SAME_SHAPE or overlap * colors > _SAME_INK:
                    self.subtract(other, -1)
                    other.amount, other.stale = np.maximum(other.amount, term.amount), True
                    self.subtract(other)
                    return True
        return False

    def share(self, term: Term | None, top: float, left: float, side: int) -> Patch:
        """A square of what is left, with a term put back. It is 0 beyond the image."""
        values = self.left.square(top, left, side)
        if term:
            own, into = term.shape.overlap(top, left, side, side)
            values[into] += term.drawn[own]
            np.minimum(values, self._all.square(top, left, side), out=values)
        return Patch(values, top, left, self.left.zoom)

    def cropped(self, shape: Patch) -> Patch:
        """A drawn shape, as far as it lies in the image."""
        return shape.crop(0, 0, *self.left.values.shape[1:])

    def measure(self, shape: Patch, channels: np.ndarray, instead: Term | None) -> np.ndarray:
        """``(3,)``: the least-squares amount of a shape's ink in what is left.

        Args:
            shape: As in `Term`.
            channels: Those in which the network saw it. Another counts only if it looks like the
                shape, or else it holds another object's ink.
            instead: A term that it is to replace.
        """
        _, height, width = shape.values.shape
        seen = self.share(instead, shape.top, shape.left, max(height, width)).values
        seen, (ink, near, _) = seen[:, :height, :width].reshape(3, -1), shape.values.reshape(3, -1)
        overlap, area = seen @ ink, near.sum() + 1e-9
        amount = overlap / (ink @ ink + 1e-9)
        if amount[~channels].any():
            mean = seen @ near / area
            spread = abs((seen * seen) @ near - mean * mean * area)
            likeness = (overlap - mean * ink.sum()) / np.sqrt(spread + 1e-12)
            amount *= channels | (likeness >= _OWN_CHANNEL * likeness.max())
        return amount.astype(np.float32)

    def exposure(self, term: Term) -> float:
        """The share of the pixels around a term that are free of its ink, in its best channel."""
        ink, near, _ = term.shape.values
        around = self._all.values[self._all.region_of(term.shape)][:, (near > 0) & (ink < 0.05)]
        own = term.amount > term.amount.max() / 2
        free = around[own] < term.amount[own, None] / 2
        return float(free.mean(axis=1).max()) if free.size else 1.0
