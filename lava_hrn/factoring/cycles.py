"""Noticing that a deterministic run has come back to an earlier state."""

import numpy as np

from lava_hrn.resonator.readout import Arrays


class CycleFinder:
    """Brent's method: compare each state with the one saved at the last power of two."""

    def __init__(self, rows: int) -> None:
        self._saved = np.full((rows, 1), np.nan, np.float32)
        self._previous = self._saved
        self._time = self._saved_at = 0

    def period(self, similarities: Arrays) -> np.ndarray:
        """For each row, 1 at a fixed point, more in a limit cycle, and otherwise 0."""
        state = np.concatenate([values[:, :16] for values in similarities.values()], axis=1)
        self._time += 1
        close = 1e-5 * abs(state).max(axis=1)
        same = [abs(state - old).max(axis=1) <= close for old in (self._previous, self._saved)]
        period = np.where(same[0], 1, same[1] * (self._time - self._saved_at))
        self._previous = state
        if self._time >= 2 * self._saved_at:
            self._saved, self._saved_at = state, self._time
        return period

    def keep(self, rows: np.ndarray) -> None:
        """Drop all other rows."""
        self._saved, self._previous = self._saved[rows], self._previous[rows]
