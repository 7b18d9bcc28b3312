"""Learning is the one finder, and then an update::

    scenes → find → move each template to the median of its views
               ↑     → drop the unused, merge twins → seed from what is unexplained
               └──────────────────────────────────────────────┘

Splitting needs no step of its own. A template that stands for two shapes moves to one of them, and
the other is then unexplained.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from itertools import count as counting

import numpy as np

from lava_hrn.analysis.finder import Finder
from lava_hrn.analysis.occlusion import mask_of
from lava_hrn.analysis.options import Options
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import resampled
from lava_hrn.analysis.proposing import Request
from lava_hrn.learning.codebook import ALONE, SUPPORT, TRIAL, GrowingCodebook
from lava_hrn.learning.codewords import Codeword
from lava_hrn.learning.pieces import Piece, SceneInk, cropped
from lava_hrn.learning.sample import Sample
from lava_hrn.learning.seeds import SEEDS, shuffled, with_ends
from lava_hrn.learning.views import Sighting
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.retina import strongest_nearby
from lava_hrn.scenes.templates import Templates

#: A rare template is a poor copy if common ones fit its objects within this many tolerances.
_LENIENCY = 1.25
#: Objects touch each other unless this share of them stand alone.
_MOSTLY = 0.9
#: Seeds are sown until so many rounds have brought no new template, and at most so often. Then so
#: many rounds without seeds settle the templates.
_PATIENCE, _MOST_ROUNDS, _SETTLING = 4, 30, 2
#: Templates must explain this share of the ink. Where they fit as loosely as the second number,
#: which strokes and blobs do by chance, they must explain the third.
_LEAST_EXPLAINED, _LOOSE, _NEARLY_ALL = 0.1, 0.45, 0.85
#: For the sake of rare shapes, sowing goes on until so many scenes have been seen, or all.
_LEAST_SCENES = 400
#: Explaining this share more of the ink is progress too.
_PROGRESS = 0.05


@dataclass(frozen=True)
class Round:
    """The state after one round of learning.

    Attributes:
        number: Counted from 1.
        expected: The rounds that it will take if nothing new turns up.
        templates: Those that were known, and those that have proved themselves; None if none.
        codewords: The inks of all that is in play, the seeds included.
        unexplained: The share of the round's ink that no template fitted.
    """

    number: int
    expected: int
    templates: Templates | None
    codewords: tuple[np.ndarray, ...]
    unexplained: float


class Learner:
    """Chooses each round's scenes, runs the finder on them, and decides when to stop.

    It goes on from the `known` templates, and keeps at most `count` new ones.
    """

    def __init__(
        self, sample: Sample, options: Options, known: Templates | None, count: int | None
    ) -> None:
        self._sample, self._options, self._known, self._count = sample, options, known, count
        given = known.flat.cutouts.values() if known else ()
        shrunk = [each.shrunk(sample.zoom).trimmed() for each in given]
        self._book = GrowingCodebook(shrunk, options.limits, sample.size)
        self._rng = np.random.default_rng(options.seed)
        self._hard: list[int] = []  # the scenes with unexplained ink
        self._unseen: list[int] = []
        self._shown: set[int] = set()

    def rounds(self) -> Iterator[Round]:
        """Learn, and give the state after each round."""
        sowing, most, least = 1 + _PATIENCE, 0, 1.0
        for number in counting(1):
            if number > sowing:
                self._book.keep(self._book.known + self._needed())
            unexplained = self._round(sow=number < sowing, first=number == 1)
            learnt = self._learnt(unexplained)
            if number <= sowing:
                is_progress = len(learnt) > most or unexplained < least - _PROGRESS
                sowing = self._sowing(number, number + _PATIENCE if is_progress else sowing, learnt)
            most, least = max(most, len(learnt)), min(least, unexplained)
            is_hopeless = number > TRIAL and least > 1 - _LEAST_EXPLAINED
            last = number if is_hopeless else sowing + _SETTLING * bool(most)
            codewords = tuple(word.ink for word in self._book.words)
            yield Round(number, last, self._named(learnt), codewords, unexplained)
            if number == last:
                return

    def _sowing(self, number: int, planned: int, learnt: list[Codeword]) -> int:
        """The last round of sowing: later while too few scenes have been seen, and this one if
        every scene is explained.
        """
        total = len(self._sample.images)
        if learnt and len(self._shown) < min(_LEAST_SCENES, total):
            planned = max(planned, number + 1)
        elif len(self._shown) == total and not self._hard:
            planned = number
        return min(planned, _MOST_ROUNDS)

    def _round(self, sow: bool, first: bool) -> float:
        """Find, update, prune and perhaps sow. Returns the unexplained share."""
        inks = self._inks(self._batch())
        fits = self._book.learn(inks, self._find(self._book.words, inks))
        explained = {
            s: own.values[0] for s, own in _explained(inks, fits, self._book.tolerance).items()
        }
        fair = inks.keys() - self._hard[: self._sample.batch // 3] or inks
        self._shown |= inks.keys()
        inked = {scene: inks[scene].inked for scene in fair}
        left = sum(np.count_nonzero(flags & ~explained[scene]) for scene, flags in inked.items())
        self._hard = [scene for scene in self._hard if sow and scene not in inks]
        if sow:
            pieces = [(s, piece) for s, ink in inks.items() for piece in ink.pieces(explained[s])]
            self._sow(pieces, first)
        return left / max(sum(map(np.count_nonzero, inked.values())), 1)

    def _batch(self) -> list[int]:
        """Scenes that were hard, those on which a rare template rests, and fresh ones."""
        batch, total = self._sample.batch, len(self._sample.images)
        chosen = dict.fromkeys(self._hard[: batch // 3])
        for word in self._book.words:
            if word.support(self._book.tolerance) < 4 * SUPPORT:
                chosen |= dict.fromkeys(self._rng.permutation([*word.seen])[:2].tolist())
        wanted = min(max(batch, len(chosen) + math.ceil(batch / 2)), total)
        while len(chosen) < wanted:
            self._unseen = self._unseen or self._rng.permutation(total).tolist()
            chosen[self._unseen.pop()] = None
        return list(chosen)

    def _inks(self, scenes: Iterable[int]) -> dict[int, SceneInk]:
        sample = self._sample
        return {s: SceneInk(sample.images[s], sample.radius, sample.faintest) for s in scenes}

    def _find(self, words: list[Codeword], inks: dict[int, SceneInk]) -> list[Sighting]:
        """The network places and names the objects of some scenes."""
        if not words:
            return []
        templates, sample = self._book.templates(words), self._sample
        request = Request(
            None, int(self._rng.integers(2**31)), quick=True, warn=False, faintest=sample.faintest
        )
        with closing(Finder(templates, self._options)) as finder:
            images = [sample.images[scene].astype(np.float32) for scene in inks]
            results = finder.find(images, request)
        sightings = []
        for (scene, ink), found in zip(inks.items(), results, strict=True):
            objects = Patch(np.zeros((1, *ink.size), np.uint8))
            for candidate in found.objects:
                mask = mask_of(templates, candidate)
                mask = mask._replace(values=strongest_nearby(mask.values, 1)).crop(0, 0, *ink.size)
                objects.values[objects.region_of(mask)] += mask.values
                if mask.values.any():
                    sightings.append(Sighting(candidate, scene, ink, mask, objects))
        return sightings

    def _sow(self, pieces: Sequence[tuple[int, Piece]], first: bool) -> None:
        """Add seeds from these scenes' pieces, and have the next round look there again."""
        sample = self._sample
        pieces = [(scene, piece) for scene, piece in pieces if sample.may_seed(piece)]
        pieces = [pieces[row] for row in shuffled([piece for _, piece in pieces], self._rng)]
        self._hard[:0] = dict.fromkeys(scene for scene, _ in pieces)
        self._book.sow(self._seeds([piece.ink for _, piece in pieces], first))

    def _seeds(self, inks: list[np.ndarray], first: bool) -> list[np.ndarray]:
        proven, size = self._book.proven, self._sample.size
        alone = [fit.free > ALONE for word in proven for fit in word.fits]
        if not first and np.mean(alone or 0) < _MOSTLY:  # a large piece may be several objects
            largest = max((max(word.ink.shape) for word in proven), default=0)
            inks = with_ends(inks, largest, size, self._rng)
        return [ink for ink in inks if max(ink.shape) <= size + 2][:SEEDS]

    def _needed(self) -> list[Codeword]:
        """The proven templates, but for the rare ones that the network can do without."""
        proven = self._book.proven
        if not (rare := self._book.rare(proven)):
            return proven
        common = [*self._book.known, *(w for w in proven if w not in rare)]
        scenes = {word: [*word.seen][-2 * SUPPORT :] for word in rare}
        inks = self._inks(dict.fromkeys(chain(*scenes.values())))
        fits = self._book.measure(common, self._find(common, inks))
        explained = _explained(inks, fits, _LENIENCY * self._book.tolerance)

        def is_spare(word: Codeword) -> bool:
            shares = [
                explained[scene].within(fit.mask)[fit.mask.values].mean()
                for scene in scenes[word]
                for fit in word.seen[scene]
            ]
            return bool(np.mean(shares) > 0.5)

        return [word for word in proven if not (word in rare and is_spare(word))]

    def _learnt(self, unexplained: float) -> list[Codeword]:
        """The proven templates, unless they may all be chance likenesses."""
        needed = _NEARLY_ALL if self._book.tolerance > _LOOSE else _LEAST_EXPLAINED
        return self._book.proven[: self._count] if 1 - unexplained > needed else []

    def _named(self, words: list[Codeword]) -> Templates | None:
        if not words:
            return self._known
        known = self._known
        names = (name for i in counting(1) if (name := f"shape-{i:02}") not in (known or ()))
        new = Templates.from_cutouts(
            {next(names): Cutout(_enlarged(word.ink, self._sample.zoom)) for word in words}
        )
        return known + new if known else new


def _explained(
    inks: dict[int, SceneInk], fits: list[tuple[Sighting, float]], tolerance: float
) -> dict[int, Patch]:
    explained = {scene: Patch(np.zeros((1, *ink.size), bool)) for scene, ink in inks.items()}
    for each, error in fits:
        if error < tolerance:
            explained[each.scene].values[each.objects.region_of(each.mask)] |= each.mask.values
    return explained


def _enlarged(ink: np.ndarray, zoom: int) -> np.ndarray:
    if zoom == 1:
        return ink
    shape = tuple(zoom * (side + 2) for side in ink.shape)
    return cropped(
        resampled(ink, np.array([[1, 0, -zoom], [0, 1, -zoom]]) / zoom, shape).clip(0, 1)
    )
