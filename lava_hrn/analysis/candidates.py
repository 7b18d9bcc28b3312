"""The one record of an object, from the network's answer to the result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lava_hrn.analysis.patches import zoomed
from lava_hrn.analysis.poses import compose, make_pose
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import read_values
from lava_hrn.resonator.solution import Solution

#: Below this confidence the network is unsure, and from this score on an object is clear.
_UNSURE, CLEAR = 0.3, 0.9


class Run(NamedTuple):
    """A `row` of a `solution`, on a tile of the image shrunk by `zoom`, at (`left`, `top`)."""

    solution: Solution
    row: int
    left: float
    top: float
    zoom: float

    def similarities(self, factor: str) -> np.ndarray:
        """``(K,)``, with each codeword of a factor."""
        return self.solution.similarities[factor][self.row]

    def recorded(self) -> Solution:
        """Its row alone, with the positions labelled in the image's pixels."""
        run = self.solution.row(self.row)
        meanings = dict(run.meanings)
        for name, corner in (("x", self.left), ("y", self.top)):
            if name in meanings and (values := meanings[name].values) is not None:
                in_image = zoomed(values + corner, self.zoom)
                meanings[name] = meanings[name]._replace(values=in_image)
        return replace(run, meanings=meanings)


class Hidden(NamedTuple):
    """2-D `flags` for where something covers an object, and the `pose` of their pixels."""

    flags: np.ndarray
    pose: np.ndarray


@dataclass(frozen=True, eq=False)
class Candidate:
    """A template that may be in the image.

    Attributes:
        template: Its index in `Templates.flat`.
        pose: See `poses`.
        factors: The network's answer: by name, each factor's value, or its codeword's index.
        confidence: The network's.
        run: Where the answer was read.
        runners_up: The templates that came next in that run, each with its pose.
        contrast: ``(3,)``, the colour of its ink less that of the `background`, once measured.
        background: ``(3,)``, the colour behind it.
        match: From 0 to 1, how well its edges agree with the image's, once measured.
        score: That, with the allowance that `InkNetwork.tolerances` makes for its name.
        extent: The length of its edges in the image, in pixels, measured with the score.
        misfit: On a layer, how many pixels it gets wrong.
        hidden: Where the fit took it to be covered.
        proposed: The network's own candidate, if this one is a refinement or a rival of that.
        alternatives: Other readings that are about as good.
    """

    template: int
    pose: np.ndarray
    factors: Mapping[str, float]
    confidence: float
    run: Run
    runners_up: tuple[tuple[int, np.ndarray], ...] = ()
    contrast: np.ndarray | None = None
    background: np.ndarray | None = None
    match: float = 0.0
    score: float = 0.0
    extent: float = 0.0
    misfit: float = 0.0
    hidden: Hidden | None = None
    proposed: Candidate | None = None
    alternatives: tuple[Candidate, ...] = ()

    @property
    def place(self) -> tuple[float, float]:
        """The (x, y) of its centroid."""
        return self.pose.item(0, 2), self.pose.item(1, 2)

    @property
    def scale(self) -> float:
        """Its size relative to the template."""
        (a, b, _), (c, d, _) = self.pose.tolist()
        return (math.hypot(a + d, c - b) + math.hypot(a - d, c + b)) / 2

    @property
    def in_doubt(self) -> bool:
        """Whether neither the network nor the score is sure of it."""
        return self.confidence < _UNSURE and self.score < CLEAR

    @property
    def merit(self) -> float:
        """How much of the image it explains, and how well.

        A template that holds the true one as a part has as much `extent` times the square of
        its `match`. A higher power decides for the true one.
        """
        return self.extent * self.match**4


class Codewords(NamedTuple):
    """What a network's shape codewords stand for.

    Attributes:
        templates: ``(shapes, ...)`` indices in `Templates.flat`; each of `factors` has an axis.
        warps: From `PoseRange.warps`. Each shape has a codeword for each, in a row.
        factors: The names of the user's own.
    """

    templates: np.ndarray
    warps: np.ndarray = np.eye(2, 3)[None]
    factors: tuple[str, ...] = ()


def read_candidates(
    network: Network, solution: Solution, corners: np.ndarray, zoom: float, codewords: Codewords
) -> list[Candidate]:
    """The answer in each row of a solution.

    Args:
        network, solution: What ran, and its answers.
        corners: ``(rows, 2)``, the (left, top) of each tile in the image shrunk by `zoom`.
        zoom: The image's pixels to one of the network's.
        codewords: What the shapes stand for.
    """
    similarities, middle = solution.similarities, network.image_space.image_size[1] // 2
    values = {name: read_values(f, similarities[name]) for name, f in network.factors.items()}
    x, y = (
        zoomed(values.get(name, middle) + corner, zoom)
        for name, corner in zip("xy", corners.T, strict=True)
    )
    poses = make_pose(x, y, np.radians(values.get("angle", 0)), values.get("scale", 1))
    ranked = np.argsort(-similarities["shape"], axis=1, kind="stable")[:, :3]
    shapes, warps = np.divmod(ranked, len(codewords.warps))
    own = (similarities[name].argmax(axis=1)[:, None] for name in codewords.factors)
    rows = zip(
        codewords.templates[(shapes, *own)].tolist(),
        compose(poses[:, None], codewords.warps[warps]),
        np.transpose([*values.values()]).tolist(),
        solution.confidence.tolist(),
        corners.tolist(),
        strict=True,
    )
    return [
        Candidate(
            best,
            pose[0],
            dict(zip(values, factors, strict=True)),
            confidence,
            Run(solution, row, left, top, zoom),
            tuple(zip(others, pose[1:], strict=True)),
        )
        for row, ((best, *others), pose, factors, confidence, (left, top)) in enumerate(rows)
    ]
