"""New codewords begin as *seeds*: pieces of ink that no template has explained."""

import math
from collections.abc import Sequence

import numpy as np

from lava_hrn.learning.pieces import Piece, cropped

#: The most seeds in a round.
SEEDS = 20
#: A piece's chance is the free share of its outline, to this power.
_FREEDOM = 8
#: A piece this many times as large as every template may be several objects that touch. Only one
#: in so many of those is tried whole.
_LARGER, _TRIED_WHOLE = 1.2, 5


def shuffled(pieces: Sequence[Piece], rng: np.random.Generator) -> np.ndarray:
    """An order at random, in which the pieces that nothing hides tend to come first."""
    chances = np.array([piece.free for piece in pieces]) ** _FREEDOM + 1e-9
    return np.argsort(rng.exponential(size=len(pieces)) / chances)


def with_ends(
    inks: Sequence[np.ndarray], largest: int, size: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """The first few inks, with one end in place of those that are far beyond the `largest`
    template, or beyond the `size` that any may have.
    """
    chosen = []
    for number, ink in enumerate(inks[:SEEDS]):
        limit = min(_LARGER * largest, size) if number % _TRIED_WHOLE else size
        chosen.append(_end(ink, size, rng) if max(ink.shape) > limit + 2 else ink)
    return chosen


def _end(ink: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """From a third to a half of the ink. Updates will trim that to one object, and complete it."""
    rows, columns = np.indices(ink.shape)
    places, solid = columns + 1j * rows, ink > 0.5
    along = (places[solid] * np.exp(1j * rng.uniform(0, math.tau))).real
    distances = abs(places - places[solid][along.argmax()])
    reach = min(np.quantile(distances[solid], rng.uniform(0.3, 0.5)), 0.7 * size)
    return cropped(ink * (distances <= reach))
