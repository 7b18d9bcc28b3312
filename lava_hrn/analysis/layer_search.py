"""Proposing opaque shapes: the paper's network sees one layer at a time, with its gaps filled in.

What is hidden must be guessed, so the network gets several guesses, and judges each answer on the
layer as that answer itself would complete it. The best answer is the guess for a second look.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lava_hrn.analysis.appearance import pixel_grid
from lava_hrn.analysis.candidates import CLEAR, Candidate
from lava_hrn.analysis.ink_network import Asker, InkNetwork, Question
from lava_hrn.analysis.layer_fit import HIDING, draw_on
from lava_hrn.analysis.layers import Layer
from lava_hrn.analysis.lens import Lens
from lava_hrn.analysis.neighbours import within
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.proposing import Effort, Verdicts
from lava_hrn.resonator.batching import batched
from lava_hrn.scenes.retina import strongest_nearby

#: The first guesses fill in a hidden part with a disc, shifted from the piece's centre in each of
#: this many directions by this share of its radius.
_DIRECTIONS, _LEAN = 3, 0.6
#: A guess is worth a run if it adds this share to the area.
_WORTH_A_RUN = 0.1
#: So many of the network's best answers to the first, second and third look are measured.
_MEASURED = (2, 3, 6)
#: Below this score an answer is poor, and gets a third look.
_POOR = 0.85
#: An object is reported only if this share of it shows.
_LEAST_VISIBLE = 0.35
#: A second reading is as good as the best if its misfit is below the first number times the best
#: one's, plus the second. It is a different shape if the cosine of their pictures is below the
#: third.
_AS_GOOD, _LEEWAY, _OTHER = 1.2, 0.5, 0.97
#: Two colours are alike within this in each channel.
_SAME_COLOR = 0.08


@dataclass(eq=False)
class _Piece:
    """A layer with its `answers`, the best first, and the best one `drawn` in its square.

    It `is_unclear` if too little of that object shows to tell it from another shape.
    """

    layer: Layer
    area: float
    answers: list[Candidate] = field(default_factory=list)
    drawn: np.ndarray = field(default_factory=lambda: np.zeros(0))
    is_unclear: bool = False

    def covered_by(self, other: "_Piece") -> float:
        """How many of this piece's pixels the other's object takes up."""
        theirs = self.layer.align(other.layer.piece._replace(values=other.drawn[None]))
        return float(np.vdot(theirs, self.layer.piece.values))

    @property
    def visible(self) -> float:
        """The share of its object that shows."""
        return float(np.vdot(self.drawn, self.layer.least) / (self.drawn.sum() + 1e-9))


class _Look(NamedTuple):
    """``(n, side, side)`` pictures of a piece. Each gets a run with each choice of shapes."""

    piece: _Piece
    pictures: np.ndarray
    choices: Sequence[np.ndarray | None]


class LayerSearch:
    """A `Search` of an image's layers.

    Attributes:
        explained: The pieces that need no further search.
        slivers: The (x, y) of those among them that show too little of their objects to name them.
    """

    joint = True

    def __init__(self, asker: Asker, layers: Sequence[Layer], effort: Effort) -> None:
        self._asker, self._net, self._effort = asker, asker.ink, effort
        self._pieces = [_Piece(layer, float(layer.piece.values.sum())) for layer in layers]
        self._looks, self._by_run = 0, dict[int, _Piece]()
        corners = np.array([np.add(each.piece[1:3], len(each.least) / 2) for each in layers])
        self._near = {
            piece: [self._pieces[row] for row in rows if self._pieces[row] is not piece]
            for piece, rows in zip(self._pieces, within(corners, 3 * self._net.reach), strict=True)
        }
        self.explained: list[Patch] = []
        self.slivers: list[tuple[float, float]] = []

    async def propose(self, found: Sequence[Candidate]) -> list[Candidate]:
        """The best answers for each piece that is not yet plain to see."""
        while self._looks < len(_MEASURED):
            look, self._looks = self._looks, self._looks + 1
            if shown := [each for piece in self._pieces if (each := self._look_at(piece, look))]:
                proposed = []
                for (piece, *_), answers in zip(shown, await self._ask(shown), strict=True):
                    own, piece.answers = self._chosen(piece, answers, _MEASURED[look]), []
                    self._by_run |= {id(each.run): piece for each in own}
                    proposed += own
                return proposed
        return []

    def view(self, candidate: Candidate) -> Layer:
        """Its layer."""
        return self._by_run[id(candidate.run)].layer

    async def explain(
        self, measured: Sequence[Candidate], is_good: Callable[[Candidate], bool]
    ) -> Verdicts:
        """Take the best answer for each piece, unless other pieces' objects account for it."""
        for candidate in measured:
            self._by_run[id(candidate.run)].answers.append(candidate)
        for piece in {self._by_run[id(each.run)] for each in measured}:
            self._rank(piece)
        standing = [
            p for p in self._pieces if p.answers and is_good(p.answers[0]) and not p.is_unclear
        ]
        objects: list[_Piece] = []
        for piece in sorted(
            standing, key=lambda each: each.answers[0].misfit / each.layer.least.sum()
        ):
            if not (self._is_sum(piece, standing) or self._is_part(piece, objects)):
                objects.append(piece)
        self.explained, self.slivers, rejected = [], [], []
        for piece in self._pieces:
            if not (
                piece in objects or self._is_part(piece, objects) or self._is_sum(piece, objects)
            ):
                rejected += piece.answers[:1]
                if not self._is_sliver(piece, objects):
                    continue
                self.slivers += [each.place for each in piece.answers[:1]]
            self.explained.append(piece.layer.piece)
        kept = [piece.answers[0] for piece in self._pieces if piece in objects]
        return Verdicts(kept, rejected, [])

    def _look_at(self, piece: _Piece, look: int) -> _Look | None:
        """What to show the network in its first, second or third look at a piece; None if nothing.

        The first look has guesses at the hidden part. The second has the piece as the best answer
        completes it, with a third of the shapes in play at a time. The third, for a piece that
        still fits poorly, has the guesses with those thirds.
        """
        if not look:
            is_large = piece.layer.least.sum() >= _LEAST_VISIBLE * self._net.least_area
            return _Look(piece, _guesses(piece), [None]) if is_large else None
        if not piece.answers:
            return None
        best, layer, thirds = piece.answers[0], piece.layer, self._net.thirds
        if look == 1 and min(best.score, piece.visible) < CLEAR:
            piece.layer = layer = self._without_those_behind(piece)
            return _Look(piece, piece.drawn.clip(layer.least, layer.most)[None], thirds)
        return _Look(piece, _guesses(piece), thirds) if best.score < _POOR else None

    def _chosen(self, piece: _Piece, answers: list[Candidate], count: int) -> list[Candidate]:
        """Those to measure. Without verification, the network's judgement chooses one."""
        if not self._net.settings.verify:
            earlier = (each.proposed or each for each in piece.answers)
            return [min([*earlier, *answers], key=lambda each: each.misfit)]
        known = {each.template: each for each in reversed(piece.answers)}.values()
        return [*known, *sorted(answers, key=lambda each: each.misfit)[:count]]

    def _rank(self, piece: _Piece) -> None:
        piece.answers.sort(key=lambda each: each.misfit)
        best, *others = piece.answers
        close = [each for each in others if each.misfit < _AS_GOOD * best.misfit + _LEEWAY]
        piece.answers[0] = replace(best, alternatives=tuple(close))
        drawn = draw_on(self._net, piece.layer, [best, *close])
        flat = drawn.reshape(len(drawn), -1)
        sizes = np.linalg.norm(flat, axis=1)
        unlike = flat @ flat[0] < _OTHER * sizes * sizes[0]
        names = self._net.names
        piece.drawn = drawn[0]
        piece.is_unclear = piece.visible < _LEAST_VISIBLE or any(
            piece.visible < CLEAR and differs and names[each.template] != names[best.template]
            for each, differs in zip(close, unlike[1:], strict=True)
        )

    def _is_part(self, piece: _Piece, objects: list[_Piece]) -> bool:
        """Whether a piece lies in an object of its own colour."""
        return any(_alike(color, piece.layer.color) for color in self._colors_over(piece, objects))

    def _is_sum(self, piece: _Piece, objects: list[_Piece]) -> bool:
        """Whether a piece lies where the inks of some objects add up to its colour."""
        own = piece.layer
        inks = {
            tuple(c - own.background)
            for c in self._colors_over(piece, objects)
            if not _alike(c, own.color)
        }
        return len(inks) > 1 and _alike(own.background + np.sum([*inks], axis=0), own.color)

    def _colors_over(self, piece: _Piece, objects: list[_Piece]) -> list[np.ndarray]:
        near = (other for other in self._near[piece] if other in objects)
        return [other.layer.color for other in near if piece.covered_by(other) > piece.area / 2]

    def _is_sliver(self, piece: _Piece, objects: list[_Piece]) -> bool:
        """Whether a piece that is no object may be a small part of one that others hide."""
        fits = piece.is_unclear and piece.answers[0].score > _POOR / 2
        if piece.area > self._net.least_area and not fits:
            return False
        near = strongest_nearby(piece.layer.piece.values[0], 1)
        others = (other for other in self._near[piece] if other in objects)
        return any(np.vdot(near, piece.layer.align(other.layer.piece)) > 1 for other in others)

    def _without_those_behind(self, piece: _Piece) -> Layer:
        """A piece's layer, in which objects that are known to lie behind it no longer count as
        hiding it.
        """
        layer = piece.layer
        behind = (
            layer.align(other.layer.piece)
            for other in self._near[piece]
            if other.answers and piece.covered_by(other) > 3 * other.covered_by(piece) + 5
        )
        return layer._replace(most=np.maximum(layer.most - sum(behind), layer.least))

    async def _ask(self, guesses: Sequence[_Look]) -> list[list[Candidate]]:
        """For each piece, the answers to its pictures with each choice of shapes, as judged."""
        lenses = [_lens(self._net, piece.layer, pictures) for piece, pictures, _ in guesses]
        questions = [
            [Question(tile, 0, 1, shapes) for tile in lens.tiles(pictures) for shapes in choices]
            for lens, (_, pictures, choices) in zip(lenses, guesses, strict=True)
        ]
        replies = await batched(self._asker.ask, [each for own in questions for each in own])
        answers, pairs, costs = iter(replies), list[Any](), list[Any]()
        for lens, own in zip(lenses, questions, strict=True):
            layer, placed = lens.layer, [lens.placed(next(answers)[0]) for _ in own]
            self._asker.account(placed, self._effort)
            filled = draw_on(self._net, layer, placed).clip(layer.least, layer.most)
            pairs += zip(placed, lens.tiles(filled), strict=True)
            costs += zip(
                filled.sum(axis=(1, 2)), (filled - layer.least).sum(axis=(1, 2)), strict=True
            )
        power = 2 / self._net.network.strictness
        judged = iter(
            replace(each, misfit=float((1 - each.confidence**power) * area + HIDING / 2 * hidden))
            for each, (area, hidden) in zip(
                await batched(self._asker.judge, pairs), costs, strict=True
            )
        )
        return [[next(judged) for _ in own] for own in questions]


def _lens(net: InkNetwork, layer: Layer, pictures: np.ndarray) -> Lens:
    """About the pictures' centroid, and for the scale that their area suggests."""
    mean = pictures.mean(axis=0).ravel()
    middle = np.rint(pixel_grid(*layer.least.shape)[:2] @ mean / mean.sum())
    return Lens(net, layer, middle, math.sqrt(mean.sum() / np.median(net.areas(net.indices))))


def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(abs(first.clip(0, 1) - second).max() < _SAME_COLOR)


def _guesses(piece: _Piece) -> np.ndarray:
    """``(n, side, side)``: the piece alone, with the others of its colour, and filled out."""
    layer, side = piece.layer, len(piece.layer.least)
    grid, radius = pixel_grid(side, side), math.sqrt(piece.area / math.pi)
    places = grid[0] + 1j * grid[1]
    middle = places @ layer.piece.values.ravel() / piece.area
    centres = middle + _LEAN * radius * np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    discs = (abs(places - centres[:, None]) < (1 + _LEAN) * radius).reshape(-1, side, side)
    filled = np.maximum(discs * layer.most, layer.least)
    guesses = np.concatenate([layer.least[None], filled])
    is_new = guesses.sum(axis=(1, 2)) > (1 + _WORTH_A_RUN) * piece.area
    return np.concatenate([layer.piece.values, guesses[is_new]])
