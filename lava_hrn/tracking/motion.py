"""What step the camera will take next, and how sure that is."""

import math

import numpy as np

from lava_hrn.tracking.poses import Offset

#: A turn is weighed against a shift by how far it moves a cell at this radius.
_RADIUS = 25
#: How much of the predictor's statistics, and of its mean squared error, is kept in each step.
_FIT_MEMORY, _ERROR_MEMORY = 0.95, 0.8
#: A prediction's standard deviation is this many times the recent error, within these bounds in
#: cells. A run copes far better with one that is too wide than with one that is too narrow.
_CAUTION, _LEAST_SPREAD, _MOST_SPREAD = 3.0, 1.0, 10.0
_SCALE_SPREAD = 0.01


class Motion:
    """Predicts each step from the two before it, with weights that are fitted as it goes.

    So it learns whether the camera glides, swings or jitters. The prediction only says where the
    network starts to look, and is never reported.
    """

    def __init__(self) -> None:
        self._products = np.zeros((3, 3))
        self._variance = 1.0
        self.forget()

    def forget(self) -> None:
        """Expect no step, as after a gap."""
        self._steps, self._next = np.zeros((3, 3)), np.zeros(3)

    def add(self, step: Offset) -> None:
        """Note the latest step."""
        steps = self._steps
        steps[1:] = steps[:2]
        steps[0] = step.x, step.y, step.angle * _RADIUS
        error = steps[0] - self._next
        self._variance += (1 - _ERROR_MEMORY) * (error @ error / 3 - self._variance)
        self._products = _FIT_MEMORY * self._products + steps @ steps.T
        # Least squares for two weights, held back a little where the steps are small or alike.
        (_, first, second), (_, a, b), (_, _, d) = self._products.tolist()
        ridge = 0.1 + 0.01 * (a + d)
        a, d = a + ridge, d + ridge
        weights = np.array([d * first - b * second, a * second - b * first]) / (a * d - b * b)
        self._next = weights @ steps[:2]

    def predict(self) -> tuple[Offset, Offset]:
        """The next step, and the standard deviations by which to widen it."""
        x, y, turn = self._next.tolist()
        spread = min(math.hypot(_CAUTION * self._variance**0.5, _LEAST_SPREAD), _MOST_SPREAD)
        return Offset(x, y, turn / _RADIUS), Offset(spread, spread, spread / _RADIUS, _SCALE_SPREAD)
