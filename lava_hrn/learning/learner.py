"""Learning is the one finder, and then an update::

    scenes → find → move each template to the median of its views
               ↑     → drop the unused, merge twins → seed from what is unexplained
               └──────────────────────────────────────────────┘

Splitting needs no step of its own. A template that stands for two shapes moves to one of them, and
the other is then unexplained.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from itertools import count as counting
from typing import Any

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.analysis.occlusion import draw
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import PoseRange
from lava_hrn.analysis.proposing import Request
from lava_hrn.errors import ReadError
from lava_hrn.learning.codewords import LOOSEST, Codeword
from lava_hrn.learning.pieces import Piece, SceneInk, cropped
from lava_hrn.learning.sample import Sample, read_scenes, survey
from lava_hrn.learning.seeds import SEEDS, shuffled, with_ends
from lava_hrn.learning.twins import find_twins
from lava_hrn.learning.views import Sighting, mismatch, resampled
from lava_hrn.limits import MAX_TEMPLATE_SIDE
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.retina import strongest_nearby
from lava_hrn.scenes.streams.frames import Warn, warn_in_python
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import Source
from lava_hrn.scenes.templates import Templates

#: A codeword is a template once it has fitted so many objects. It has so many rounds to do that.
_SUPPORT, _TRIAL = 4, 3
#: A template is *rare* with less than this share of a common one's support. It may then be a part
#: of another, so its objects must show this much of their outline. Or it may be a poor copy, so it
#: goes if the common ones fit its objects within so many times the tolerance.
_RARE, _ALONE, _LENIENCY = 0.25, 0.9, 1.25
#: Objects touch each other unless this share of them stand alone.
_MOSTLY = 0.9
#: A template fits an object within so many times the median mismatch, which follows the noise and
#: how much the objects vary; but always within the second number.
_SPREAD, _TIGHTEST = 2.5, 0.06
#: Templates are medians, and have less noise than objects. So twins are within this share of that.
_TWINS = 0.6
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
#: For the finder. A seed is a poor template, and must be found all the same.
_LENIENT = {"min_score": 0.5, "min_confidence": 0.1, "restarts": 3}
#: A seed may be any object's size, so the range of scales is this much wider while learning.
_WIDER = 1.15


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


def learn(
    source: Source,
    model: str,
    known: Templates | None,
    count: int | None,
    size: int | None,
    seed: int,
    progress: Callable[[Round], None] | None,
    *,
    packet: int | None = None,
    sensor: tuple[int, int] | None = None,
    columns: str | None = None,
    time_unit: str | None = None,
    warn: Warn = warn_in_python,
    **options: Any,
) -> Templates:
    """See `Templates.from_scenes`."""
    count = count if count is None else check_int("count", count)
    size = size if size is None else check_int("size", size, 4, MAX_TEMPLATE_SIDE)
    with Analyzer(known or Templates.from_font("o"), model, seed=seed, **options) as trial:
        limits = trial._limits  # bad options are refused before anything is read
    hints = Hints(sensor, columns, time_unit, warn, in_color=True)
    sample = survey(read_scenes(source, packet, hints, seed), size)
    if limits.max_scale > 1:
        limits = replace(limits, max_scale=min(_WIDER * limits.max_scale, 4))
        options["max_scale"] = limits.max_scale

    def analyzer(templates: Templates) -> Analyzer:
        return Analyzer(templates, model, seed=seed, **_LENIENT | options)

    for last in _Learner(sample, analyzer, limits, known, count, seed).rounds():
        if progress:
            progress(last)
    learnt = len(last.templates or ()) - len(known or ())
    if not learnt and not known:
        raise ReadError(
            f"no shape of one colour repeats closely in these scenes, {_SUPPORT} times or more"
            + "; if they turn or change size, use the rigid model" * limits.upright
        )
    if count and learnt < count:
        warn(f"only {learnt} new shapes repeat in these scenes, not {count}")
    if last.unexplained > 0.5:
        warn(f"the templates leave {last.unexplained:.0%} of the scenes' ink unexplained")
    assert last.templates
    return last.templates


class _Learner:
    """A codebook that grows and shrinks. The known templates come first in it."""

    def __init__(
        self,
        sample: Sample,
        analyzer: Callable[[Templates], Analyzer],
        limits: PoseRange,
        known: Templates | None,
        count: int | None,
        seed: int,
    ) -> None:
        self._limits = limits
        self._sample, self._analyzer, self._known, self._count = sample, analyzer, known, count
        self._given = [*known.flat.shrunk(sample.zoom).cutouts.values()] if known else []
        self._words = [Codeword(each.ink, is_known=True) for each in self._given]
        self._rng, self._tolerance = np.random.default_rng(seed), LOOSEST
        self._hard: list[int] = []  # the scenes with unexplained ink
        self._unseen: list[int] = []
        self._shown: set[int] = set()

    def rounds(self) -> Iterator[Round]:
        """Learn."""
        sowing, most, least = 1 + _PATIENCE, 0, 1.0
        for number in counting(1):
            if number > sowing:
                self._words[len(self._given) :] = self._needed()
            unexplained = self._round(sow=number < sowing, first=number == 1)
            learnt = self._learnt(unexplained)
            if number <= sowing:
                is_progress = len(learnt) > most or unexplained < least - _PROGRESS
                sowing = self._sowing(number, number + _PATIENCE if is_progress else sowing, learnt)
            most, least = max(most, len(learnt)), min(least, unexplained)
            is_hopeless = number > _TRIAL and least > 1 - _LEAST_EXPLAINED
            last = number if is_hopeless else sowing + _SETTLING * bool(most)
            codewords = tuple(word.ink for word in self._words)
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
        inks, words = self._inks(self._batch()), self._words
        for word in words:
            word.age += 1
            word.seen = {scene: seen for scene, seen in word.seen.items() if scene not in inks}
        fits = self._fits(words, sightings := self._find(words, inks), learn=True)
        if every := [fit.mismatch for word in words for fit in word.fits]:
            self._tolerance = float(np.clip(_SPREAD * np.median(every), _TIGHTEST, LOOSEST))
        explained = {s: own.values[0] for s, own in _explained(inks, fits, self._tolerance).items()}
        fair = inks.keys() - self._hard[: self._sample.batch // 3] or inks
        self._shown |= inks.keys()
        inked = {scene: inks[scene].inked for scene in fair}
        left = sum(np.count_nonzero(flags & ~explained[scene]) for scene, flags in inked.items())
        self._prune({self._words[each.candidate.template] for each in sightings})
        self._hard = [scene for scene in self._hard if sow and scene not in inks]
        if sow:
            pieces = [(s, piece) for s, ink in inks.items() for piece in ink.pieces(explained[s])]
            self._sow(pieces, first)
        return left / max(sum(map(np.count_nonzero, inked.values())), 1)

    def _batch(self) -> list[int]:
        """Scenes that were hard, those on which a rare template rests, and fresh ones."""
        batch, total = self._sample.batch, len(self._sample.images)
        chosen = dict.fromkeys(self._hard[: batch // 3])
        for word in self._words:
            if word.support(self._tolerance) < 4 * _SUPPORT:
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
        templates, sample = self._codebook(words), self._sample
        request = Request(
            None, int(self._rng.integers(2**31)), quick=True, warn=False, faintest=sample.faintest
        )
        with self._analyzer(templates) as analyzer:
            images = [sample.images[scene].astype(np.float32) for scene in inks]
            results = analyzer._finder.find(images, request)
        sightings = []
        for (scene, ink), found in zip(inks.items(), results, strict=True):
            objects = Patch(np.zeros((1, *ink.size), np.uint8))
            for candidate in found.objects:
                mask = draw(templates, candidate).mask
                mask = mask._replace(values=strongest_nearby(mask.values, 1)).crop(0, 0, *ink.size)
                objects.values[objects.region_of(mask)] += mask.values
                sightings += [Sighting(candidate, scene, ink, mask, objects)] * bool(
                    mask.values.any()
                )
        return sightings

    def _fits(
        self, words: list[Codeword], sightings: list[Sighting], learn: bool
    ) -> list[tuple[Sighting, float]]:
        """Each sighting with its mismatch. The codewords may `learn` from them."""
        fits: list[tuple[Sighting, float]] = []
        for index, word in enumerate(words):
            if not (own := [each for each in sightings if each.candidate.template == index]):
                continue
            if word.is_known and self._given[index].kind != "shape":
                mismatches = np.array([(1 - each.candidate.score) ** 2 for each in own])
            elif learn:
                mismatches = word.update(own, self._limits, self._sample.size)
            else:
                ink, views, weights = word.compare(own, self._limits)
                mismatches = mismatch(ink, views, weights == 1)
            fits += zip(own, mismatches, strict=True)
        return fits

    def _prune(self, used: set[Codeword]) -> None:
        """Drop the codewords that have failed their trial. Of twins, keep the better supported."""
        known = self._words[: len(self._given)]
        on_trial = [w for w in self._words[len(known) :] if w.age < _TRIAL and w in used]
        words = list(dict.fromkeys([*known, *self._proven(), *on_trial]))
        twins = self._twins(words, _TWINS * self._tolerance)
        for later, earlier in twins.items():
            words[earlier].seen = words[later].seen | words[earlier].seen
        self._words = [word for index, word in enumerate(words) if index not in twins]

    def _sow(self, pieces: Sequence[tuple[int, Piece]], first: bool) -> None:
        """Add seeds from these scenes' pieces, and have the next round look there again."""
        sample = self._sample
        pieces = [(scene, piece) for scene, piece in pieces if sample.may_seed(piece)]
        pieces = [pieces[row] for row in shuffled([piece for _, piece in pieces], self._rng)]
        self._hard[:0] = dict.fromkeys(scene for scene, _ in pieces)
        words = [*self._words, *map(Codeword, self._seeds([p.ink for _, p in pieces], first))]
        twins = self._twins(words, self._tolerance)
        self._words += [w for i, w in enumerate(words) if i >= len(self._words) and i not in twins]

    def _seeds(self, inks: list[np.ndarray], first: bool) -> list[np.ndarray]:
        proven, size = self._proven(), self._sample.size
        alone = [fit.free > _ALONE for word in proven for fit in word.fits]
        if not first and np.mean(alone or 0) < _MOSTLY:  # a large piece may be several objects
            largest = max((max(word.ink.shape) for word in proven), default=0)
            inks = with_ends(inks, largest, size, self._rng)
        return [ink for ink in inks if max(ink.shape) <= size + 2][:SEEDS]

    def _twins(self, words: list[Codeword], tolerance: float) -> dict[int, int]:
        twins = find_twins(self._codebook(words), self._limits, tolerance) if words else {}
        return {later: earlier for later, earlier in twins.items() if not words[later].is_known}

    def _proven(self) -> list[Codeword]:
        """The learnt templates, from the best supported on."""
        support = {w: w.support(self._tolerance) for w in self._words if not w.is_known}
        words = sorted((w for w in support if support[w] >= _SUPPORT), key=lambda w: -support[w])
        rare = self._rare(words)
        return [w for w in words if w not in rare or w.support(self._tolerance, _ALONE) >= _SUPPORT]

    def _rare(self, words: list[Codeword]) -> list[Codeword]:
        supports = [word.support(self._tolerance) for word in words]
        common = np.quantile(supports or [0], 0.7)
        return [w for w, own in zip(words, supports, strict=True) if own < _RARE * common]

    def _needed(self) -> list[Codeword]:
        """The proven templates, but for the rare ones that the network can do without."""
        proven = self._proven()
        if not (rare := self._rare(proven)):
            return proven
        common = [*self._words[: len(self._given)], *(w for w in proven if w not in rare)]
        scenes = {word: [*word.seen][-2 * _SUPPORT :] for word in rare}
        inks = self._inks(dict.fromkeys(chain(*scenes.values())))
        fits = self._fits(common, self._find(common, inks), learn=False)
        explained = _explained(inks, fits, _LENIENCY * self._tolerance)

        def is_spare(word: Codeword) -> bool:
            shares = [
                explained[scene].within(fit.mask)[fit.mask.values].mean()
                for scene in scenes[word]
                for fit in word.seen[scene]
            ]
            return bool(np.mean(shares) > 0.5)

        return [word for word in proven if not (word in rare and is_spare(word))]

    def _codebook(self, words: Sequence[Codeword]) -> Templates:
        cutouts = [*self._given, *(Cutout(w.ink).trimmed() for w in words if not w.is_known)]
        return Templates._unchecked({str(index): [each] for index, each in enumerate(cutouts)})

    def _learnt(self, unexplained: float) -> list[Codeword]:
        """The proven templates, unless they may all be chance likenesses."""
        needed = _NEARLY_ALL if self._tolerance > _LOOSE else _LEAST_EXPLAINED
        return self._proven()[: self._count] if 1 - unexplained > needed else []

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
