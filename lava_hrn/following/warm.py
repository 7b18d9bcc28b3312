"""Warm starts: an expected pose as the first estimates of a network.

Each is the last answer, moved by the expected step and widened by its spread: a superposition of
the codewords around the expected value.
"""

import math
from collections.abc import Sequence

import numpy as np

from lava_hrn.analysis.candidates import Codewords
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.solution import Solution
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.linear import Linear

#: The iterations that an object gets in each frame.
ITERATIONS = 2
#: The spreads of the angle, in degrees for each pixel of the place's, and of the scale.
_ANGLE_SPREAD, _SCALE_SPREAD = 4.0, 0.03
#: An answer must lie within this many spreads of what was expected, and this many codewords more.
_GATE, _LEEWAY = 3, 3


def resume(
    solver: Solver,
    codewords: Codewords,
    names: Sequence[str],
    vectors: np.ndarray,
    expected: Sequence[tuple[int, np.ndarray, float]],
) -> Solution:
    """Run each row from what is `expected`: a template, its pose in the tile, and a spread.

    The shape may change only to another codeword of the same name, such as a further tilt.
    """
    network: Network = solver.network
    templates, poses, spreads = map(np.array, zip(*expected, strict=True))
    places = np.array([np.argwhere(codewords.templates == each)[0] for each in templates])
    # Of the warps that the network holds, the one that leaves only a turn and a scale.
    rests = Linear.of(poses[:, None, :, :2] @ np.linalg.inv(codewords.warps[..., :2]))
    rows, warps = np.arange(len(poses)), (rests.tilt + math.pi * rests.mirrored).argmin(axis=1)
    chosen = dict(zip(codewords.factors, places.T[1:], strict=True))
    chosen |= {"shape": places[:, 0] * len(codewords.warps) + warps, "color": 0 * rows - 1}
    values = {
        "x": (poses[:, 0, 2], spreads),
        "y": (poses[:, 1, 2], spreads),
        "angle": (np.degrees(rests.angle[rows, warps]), _ANGLE_SPREAD * spreads),
        "scale": (rests.scale[rows, warps], _SCALE_SPREAD + 0 * spreads),
    }
    estimates, priors = {}, {}
    for name, factor in network.factors.items():
        if name in chosen:
            estimates[name] = np.zeros((len(rows), len(factor.codebook)), np.float32)
            estimates[name][rows, chosen[name]] = 1
            continue
        assert factor.values is not None
        (middle, spread), step = values[name], factor.spacing.max()
        offsets = factor.values - middle.clip(*factor.values[[0, -1]])[:, None]
        if name == "angle":
            offsets = (factor.values - middle[:, None] + 180) % 360 - 180
        offsets = abs(offsets) - abs(offsets).min(axis=1, keepdims=True)
        near = priors[name] = offsets <= _GATE * spread[:, None] + _LEEWAY * step
        estimates[name] = near * np.exp(-((offsets / spread[:, None]) ** 2) / 2, dtype=np.float32)
    owners = np.array(names)[codewords.templates.reshape(len(codewords.templates), -1)[:, 0]]
    priors["shape"] = owners.repeat(len(codewords.warps)) == np.array(names)[templates][:, None]
    return solver.resume(vectors, estimates, priors=priors, iterations=ITERATIONS)
