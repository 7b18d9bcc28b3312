"""What an event camera sends: the times at which pixels grew brighter or darker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Size = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Events:
    """Some events, in the order of their times.

    Attributes:
        t: ``(n,)``, in seconds.
        x, y: ``(n,)``, the pixels, counted right and down.
        on: ``(n,)``, whether each grew brighter.
        size: The sensor's ``(height, width)``.
    """

    t: np.ndarray
    x: np.ndarray
    y: np.ndarray
    on: np.ndarray
    size: Size

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, which: slice | np.ndarray) -> Events:
        return Events(self.t[which], self.x[which], self.y[which], self.on[which], self.size)

    @property
    def time(self) -> float:
        """Their mean time: the moment that a packet shows."""
        return float(self.t[0] + (self.t - self.t[0]).mean())

    def counts(self) -> np.ndarray:
        """``(height, width)``: the number of events at each pixel, of either polarity."""
        height, width = self.size
        counts = np.bincount(self.y * width + self.x, minlength=height * width)
        return counts.astype(np.float32).reshape(self.size)


def join(parts: Sequence[Events]) -> Events:
    """Events of one sensor, one part after another."""
    t, x, y, on = (np.concatenate([getattr(p, n) for p in parts]) for n in ("t", "x", "y", "on"))
    return Events(t, x, y, on, parts[0].size)
