"""The codewords in play while learning: which have proved themselves, and which are twins."""

from collections.abc import Collection, Sequence

import numpy as np

from lava_hrn.analysis.poses import PoseRange
from lava_hrn.learning.codewords import LOOSEST, Codeword
from lava_hrn.learning.twins import find_twins
from lava_hrn.learning.views import Sighting
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.templates import Templates

#: A codeword is a template once it has fitted this many objects. It has this many rounds for that.
SUPPORT, TRIAL = 4, 3
#: A template is *rare* with less than this share of a common one's support.
_RARE = 0.25
#: An object stands alone if this share of its outline borders on the background. A rare template
#: whose objects never do is a part of something.
ALONE = 0.9
#: A template fits an object within this many times the median mismatch, which follows the noise and
#: how much the objects vary; but always within the second number.
_SPREAD, _TIGHTEST = 2.5, 0.06
#: Templates are medians, and have less noise than objects. So twins are within this share of that.
_TWINS = 0.6


class GrowingCodebook:
    """Begins with the `given` templates, which stay first and never change.

    Attributes:
        words: Those, and the ones that are being learnt.
        proven: The learnt ones that count as templates, from the best supported on.
        tolerance: The largest `mismatch` at which a codeword fits an object.
    """

    def __init__(self, given: Sequence[Cutout], limits: PoseRange, size: int) -> None:
        self._given, self._limits, self._size = given, limits, size
        self.tolerance = LOOSEST
        self.keep([Codeword(each.ink, is_known=True) for each in given])

    def keep(self, words: list[Codeword]) -> None:
        """Go on with only these codewords, which begin with the `known` ones."""
        self.words = words
        self.proven = self._proven()

    @property
    def known(self) -> list[Codeword]:
        """The codewords of the given templates."""
        return self.words[: len(self._given)]

    def templates(self, words: Sequence[Codeword]) -> Templates:
        """Some codewords, which begin with the `known` ones, for the finder."""
        cutouts = [*self._given, *(Cutout(w.ink).trimmed() for w in words if not w.is_known)]
        return Templates._unchecked({str(index): [each] for index, each in enumerate(cutouts)})

    def learn(
        self, scenes: Collection[int], sightings: list[Sighting]
    ) -> list[tuple[Sighting, float]]:
        """Take all that was found in some scenes: update, drop and merge. See `measure`."""
        for word in self.words:
            word.age += 1
            word.seen = {scene: seen for scene, seen in word.seen.items() if scene not in scenes}
        measured = self.measure(self.words, sightings, update=True)
        if every := [fit.mismatch for word in self.words for fit in word.fits]:
            self.tolerance = float(np.clip(_SPREAD * np.median(every), _TIGHTEST, LOOSEST))
        used = {self.words[each.candidate.template] for each in sightings}
        on_trial = [word for word in self.words if word.age < TRIAL and word in used]
        words = list(dict.fromkeys([*self.known, *self._proven(), *on_trial]))
        twins = self._twins(words, _TWINS * self.tolerance)
        for later, earlier in twins.items():
            words[earlier].seen = words[later].seen | words[earlier].seen
        self.keep([word for index, word in enumerate(words) if index not in twins])
        return measured

    def measure(
        self, words: list[Codeword], sightings: list[Sighting], update: bool = False
    ) -> list[tuple[Sighting, float]]:
        """Each sighting of these codewords, with its mismatch before any `update`."""
        measured: list[tuple[Sighting, float]] = []
        for index, word in enumerate(words):
            if not (own := [each for each in sightings if each.candidate.template == index]):
                continue
            if word.is_known and self._given[index].kind != "shape":  # it has no one ink
                mismatches = np.array([(1 - each.candidate.score) ** 2 for each in own])
            else:
                mismatches = (compared := word.compare(own, self._limits)).mismatches
                if update:
                    word.update(own, compared, self._size)
            measured += zip(own, mismatches, strict=True)
        return measured

    def sow(self, inks: Sequence[np.ndarray]) -> None:
        """Add the seeds that are not like any codeword, or like each other."""
        words = [*self.words, *map(Codeword, inks)]
        twins = self._twins(words, self.tolerance)
        self.words += [w for i, w in enumerate(words) if i >= len(self.words) and i not in twins]

    def rare(self, words: list[Codeword]) -> list[Codeword]:
        """Those among some codewords that have far less support than most."""
        supports = [word.support(self.tolerance) for word in words]
        common = np.quantile(supports or [0], 0.7)
        return [w for w, own in zip(words, supports, strict=True) if own < _RARE * common]

    def _proven(self) -> list[Codeword]:
        support = {w: w.support(self.tolerance) for w in self.words if not w.is_known}
        words = sorted((w for w in support if support[w] >= SUPPORT), key=lambda w: -support[w])
        rare = self.rare(words)
        return [w for w in words if w not in rare or w.support(self.tolerance, ALONE) >= SUPPORT]

    def _twins(self, words: list[Codeword], tolerance: float) -> dict[int, int]:
        twins = find_twins(self.templates(words), self._limits, tolerance) if words else {}
        return {later: earlier for later, earlier in twins.items() if not words[later].is_known}
