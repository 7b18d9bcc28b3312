"""Following patterns and crops with the network for edges."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lava_hrn.analysis.candidates import Candidate, read_candidates
from lava_hrn.analysis.edge_network import EdgeNetwork
from lava_hrn.analysis.overlapping import second_sightings
from lava_hrn.analysis.patches import Patch, zoomed
from lava_hrn.analysis.proposing import Effort
from lava_hrn.analysis.selecting import covered
from lava_hrn.analysis.verifying import Verifier
from lava_hrn.following.tracks import Track
from lava_hrn.following.warm import resume
from lava_hrn.resonator.solver import Solver

#: The network's pixels around a tile that its retina needs.
_MARGIN = 6
#: An object that is followed is seen from this score on.
_SEEN = 0.55


def follow_patterns(
    net: EdgeNetwork,
    solver: Solver,
    verifier: Verifier,
    tracks: Sequence[Track],
    image: np.ndarray,
    time: float,
    effort: Effort,
) -> None:
    """Move some tracks from their expected poses to those in an image."""
    looks, frame = net.appearances, Patch(image.transpose(2, 0, 1))
    tiles, lenses = zip(*(_tile(net, frame, each.candidate) for each in tracks), strict=True)
    expected = [
        (track.candidate.template, _into(lens, track.candidate.pose), track.spread)
        for track, lens in zip(tracks, lenses, strict=True)
    ]
    solution = resume(solver, net.codewords, looks.names, net.encode(np.array(tiles)), expected)
    effort.add(solution)
    found = read_candidates(net.network, solution, np.zeros((len(tracks), 2)), 1, net.codewords)
    answers = [_placed(net, lens, each) for lens, each in zip(lenses, found, strict=True)]
    measured = verifier.refine([(each, frame) for each in answers], net.verify)
    fronts = [each for each in measured if each.score >= _SEEN]
    for track, answer, fit in zip(tracks, answers, measured, strict=True):
        others = [each for each in fronts if each is not fit]
        if fit.score < _SEEN and (behind := second_sightings(looks, frame, others, [answer])):
            [fit] = verifier.refine(behind, net.verify)
        track.covered = min(sum(covered(looks, track.candidate, each) for each in others), 1)
        if fit.score >= _SEEN:
            track.see(fit, time)


def _tile(net: EdgeNetwork, frame: Patch, item: Candidate) -> tuple[np.ndarray, tuple[float, ...]]:
    """The edge field about an object; and that tile's left and top, pixel and level of scale."""
    level = min(net.levels, key=lambda each: abs(math.log(each / item.scale)))
    cells = net.window + 2 * _MARGIN
    side = round(cells * net.zooms[item.template] * level)
    pixel = side / cells
    left, top = (round(each - zoomed(cells // 2, pixel)) for each in item.place)
    _, height, width = frame.values.shape
    rows, columns = (
        np.arange(a, a + side).clip(0, b - 1) for a, b in ((top, height), (left, width))
    )
    picture = frame.values[:, rows][..., columns].transpose(1, 2, 0)
    field = Patch(net.retina(picture, pixel * (1 - 1e-9))).square(_MARGIN, _MARGIN, net.window)
    return field, (left + _MARGIN * pixel, top + _MARGIN * pixel, pixel, level)


def _into(lens: tuple[float, ...], pose: np.ndarray) -> np.ndarray:
    left, top, pixel, level = lens
    return np.column_stack([pose[:, :2] / level, zoomed(pose[:, 2] - (left, top), 1 / pixel)])


def _placed(net: EdgeNetwork, lens: tuple[float, ...], answer: Candidate) -> Candidate:
    left, top, pixel, level = lens
    place = np.add(zoomed(answer.pose[:, 2], pixel), (left, top))
    pose = net.appearances.limits.clamp(np.column_stack([answer.pose[:, :2] * level, place]))
    return replace(answer, pose=pose, run=answer.run._replace(zoom=pixel))
