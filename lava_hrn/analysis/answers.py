"""What the network said at one place, and whether the host has changed it."""

from dataclasses import dataclass

import numpy as np

from lava_hrn.analysis.poses import ANGLE, SCALE, SHAPE, X, Y, same_reading
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import read_values
from lava_hrn.resonator.solution import Solution
from lava_hrn.scenes.ink import COLORS

_MIXTURES = np.array(list(COLORS.values()), np.float32)
_RUNNERS_UP = 2


@dataclass(frozen=True, eq=False)
class Answer:
    """One row of a `Solution`, in the coordinates of the image.

    Attributes:
        pose: As in `poses`.
        color: As RGB, if the network has that factor.
        runners_up: The shapes that came next.
        confidence: The network's.
        runs: How many runs it took.
        origin: The (top, left) of the window that the network saw.
        solution, row: Where it was read from.
    """

    pose: np.ndarray
    color: np.ndarray | None
    runners_up: np.ndarray
    confidence: float
    runs: int
    origin: np.ndarray
    solution: Solution
    row: int

    def is_overruled_by(self, pose: np.ndarray) -> bool:
        """Whether `pose` has another shape, or is further away than a polish moves it."""
        return not same_reading(self.pose, pose)


def read_answers(network: Network, solution: Solution, origins: np.ndarray) -> list[Answer]:
    """The answer in each row, for windows whose corners are at ``(rows, 2)`` `origins`."""
    similarities, factors = solution.similarities, network.factors
    middle = network.image_space.image_size[0] // 2
    ranked = np.argsort(-similarities["shape"], axis=1, kind="stable")
    poses = np.tile([0.0, middle, middle, 0.0, 1.0], (len(ranked), 1))
    poses[:, SHAPE] = ranked[:, 0]
    for column, name in ((X, "x"), (Y, "y"), (ANGLE, "angle"), (SCALE, "scale")):
        if name in factors:
            poses[:, column] = read_values(factors[name], similarities[name])
    poses[:, ANGLE] = np.radians(poses[:, ANGLE])
    poses[:, [Y, X]] += origins
    colors = _MIXTURES[similarities["color"].argmax(axis=1)] if "color" in factors else None
    confidence, runs = solution.confidence.tolist(), solution.runs.tolist()
    return [
        Answer(
            pose,
            None if colors is None else colors[row],
            ranked[row, 1 : 1 + _RUNNERS_UP],
            confidence[row],
            runs[row],
            origins[row],
            solution,
            row,
        )
        for row, pose in enumerate(poses)
    ]
