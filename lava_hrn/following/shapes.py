"""Following shapes with the network for ink.

Each object's colour is known, so its tile is a `Layer` of that colour. Other colours, and the other
objects of its own, may hide it, and are filled in with what is expected.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lava_hrn.analysis.candidates import Candidate, read_candidates
from lava_hrn.analysis.ink_network import InkNetwork
from lava_hrn.analysis.layer_fit import fit_layers
from lava_hrn.analysis.layers import Layer
from lava_hrn.analysis.lens import Lens
from lava_hrn.analysis.patches import Patch, zoomed
from lava_hrn.analysis.proposing import Effort
from lava_hrn.analysis.regions import amount_of
from lava_hrn.following.tracks import Track
from lava_hrn.following.warm import resume
from lava_hrn.resonator.models import encode_images
from lava_hrn.resonator.solver import Solver
from lava_hrn.scenes.retina import shrink, strongest_nearby

#: The steps by which an answer is refined.
_STEPS = 1
#: An object is seen if what shows has this cosine with the answer and, for an exact shape, this
#: score.
_SEEN, _LEAST_SCORE = 0.5, 0.3
#: One that sends less than this share of the events of its outline stands still.
_SILENT = 0.15
#: The share by which an object's colour moves towards that in each frame.
_ADAPTATION = 0.3


def follow_shapes(
    net: InkNetwork,
    solver: Solver,
    tracks: Sequence[Track],
    image: np.ndarray,
    time: float,
    effort: Effort,
    events: bool,
) -> None:
    """Move some tracks from their expected poses to those in an image or a picture of `events`."""
    frame = Patch(shrink(image.transpose(2, 0, 1), net.zoom, "edge"), 0, 0, net.zoom)
    layers, expected, pixels = _layers(net, tracks, frame, events)
    least, most = (np.array([getattr(each, name) for each in layers]) for name in ("least", "most"))
    answers = _ask(net, solver, tracks, layers, expected.clip(least, most), effort)
    exact = [not events and net.tolerances[each.template] == 1 for each in answers]
    steps = _STEPS * (net.settings.verify and any(exact))
    fitted = fit_layers(net, [*zip(answers, layers, strict=True)], steps)
    for row, (track, (answer, model)) in enumerate(zip(tracks, fitted, strict=True)):
        own, unknown = least[row], most[row] - least[row]
        track.covered = float(np.vdot(expected[row], unknown) / (expected[row].sum() + 1e-9))
        shown = model * (1 - unknown)
        overlap, size = float(np.vdot(model, own)), float(np.vdot(model, shown)) + 1e-9
        cosine = overlap / math.sqrt(
            size * np.vdot(own, own * strongest_nearby(model > 0.1)) + 1e-9
        )
        if track.is_hidden:
            continue
        if events and overlap < _SILENT * size:
            track.rest(time)
        elif cosine > _SEEN and (answer.score > _LEAST_SCORE or not exact[row]):
            answer = answer if exact[row] else replace(answer, score=cosine, hidden=None)
            track.see(_adapted(track, answer, pixels[row], model * own), time)


def _layers(
    net: InkNetwork, tracks: Sequence[Track], frame: Patch, events: bool
) -> tuple[list[Layer], np.ndarray, np.ndarray]:
    """A square about each track: its layer, what is expected in it, and its pixels."""
    reach = max(net.radius(each.candidate) / net.zoom + 1.5 * each.spread + 2 for each in tracks)
    side = min(8 * math.ceil(reach / 4), net.window)
    places = zoomed(np.array([each.candidate.place for each in tracks]), 1 / net.zoom)
    corners = (np.rint(places) - side // 2)[:, ::-1].tolist()
    pixels = np.array([frame.square(top, left, side) for top, left in corners])
    whole = frame._replace(values=np.broadcast_to(np.float32(1), frame.values[:1].shape))
    inside = np.array([whole.square(top, left, side)[0] for top, left in corners])
    poses = np.array([each.candidate.pose for each in tracks])
    poses[..., 2] = places - np.fliplr(corners)
    expected = net.draw_at([each.candidate.template for each in tracks], poses, side)
    widened = [
        Patch(each[None], *corner)
        for each, corner in zip(strongest_nearby(expected, 1), corners, strict=True)
    ]
    layers = []
    for row, track in enumerate(tracks):
        bare = ((inside[row] > 0) & (expected[row] < 0.1))[::3, ::3]
        samples = np.sort(pixels[row, :, ::3, ::3][:, bare])
        background = samples[:, samples.shape[1] // 2] if bare.any() else track.background
        own, unknown = _unmixed(pixels[row], track.color, background, events)
        unknown = np.maximum(unknown, 1 - inside[row])
        for other in np.flatnonzero(abs(places - places[row]).max(axis=1) < side).tolist():
            was_there = tracks[other].missed <= 1 or tracks[other].is_hidden
            if other != row and was_there and track.has_color_of(tracks[other].candidate):
                unknown = np.maximum(
                    unknown, widened[other].square(*corners[row], side)[0] * (own > 0.1)
                )
        own *= 1 - unknown
        piece = widened[row]._replace(values=(own * expected[row])[None], zoom=net.zoom)
        layers.append(Layer(piece, own, own + unknown, track.color, background))
    return layers, expected, pixels


def _unmixed(
    pixels: np.ndarray, color: np.ndarray, background: np.ndarray, events: bool
) -> tuple[np.ndarray, np.ndarray]:
    """How much each pixel is of a colour, and how much of neither that nor the background."""
    contrast = (color - background).astype(np.float32)
    ink: np.ndarray = pixels - background[:, None, None].astype(np.float32)
    square, along = contrast @ contrast + 1e-9, amount_of(contrast, ink)
    if events:
        return along.clip(0, 1), np.zeros_like(along)
    # The squared distance from the nearer of the two, in units of that between them.
    away = (ink * ink).sum(axis=0) / square + np.minimum(1 - 2 * along, 0)
    return (1.6 * along - 0.3).clip(0, 1), (5 * away - 1.5).clip(0, 1)


def _ask(
    net: InkNetwork,
    solver: Solver,
    tracks: Sequence[Track],
    layers: Sequence[Layer],
    pictures: np.ndarray,
    effort: Effort,
) -> list[Candidate]:
    lenses = [
        Lens(net, layer, np.full(2, len(layer.least) // 2), track.candidate.scale)
        for layer, track in zip(layers, tracks, strict=True)
    ]
    tiles = np.array(
        [lens.tiles(p[None])[0].values for lens, p in zip(lenses, pictures, strict=True)]
    )
    expected = [
        (track.candidate.template, lens.into(track.candidate.pose), track.spread / lens.level)
        for track, lens in zip(tracks, lenses, strict=True)
    ]
    vectors = encode_images(solver.network, tiles.transpose(0, 2, 3, 1))
    effort.add(solution := resume(solver, net.codewords, net.names, vectors, expected))
    answers = read_candidates(
        solver.network, solution, np.zeros((len(tracks), 2)), net.zoom, net.codewords
    )
    return [lens.placed(answer) for lens, answer in zip(lenses, answers, strict=True)]


def _adapted(track: Track, answer: Candidate, pixels: np.ndarray, shown: np.ndarray) -> Candidate:
    """An answer in its present colour. A hidden object would shrink, so it keeps its size."""
    core = shown > 0.8 * shown.max()
    color = track.color + _ADAPTATION * (pixels[:, core].mean(axis=1) - track.color)
    kept = (track.candidate.scale / answer.scale) ** (1 - (1 - track.covered) ** 4)
    assert answer.background is not None
    return replace(answer, pose=answer.pose * (kept, kept, 1), contrast=color - answer.background)
