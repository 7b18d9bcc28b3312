"""The rules by which `factorize` updates a factor in the rate model.

Both keep only the codewords whose similarity passes a threshold, so that an estimate is a small
superposition and the search tries many combinations in each iteration. Both must also deal with
the *echo*: an estimate is made to resemble its input, so that the other factors hear their own
estimates again, whether those are right or not.

Similarities, thresholds and `noise` are in standard deviations of the crosstalk.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lava_hrn.factoring.codebooks import MatrixCodebook
from lava_hrn.resonator.rules import Activity, Moment, Rule, normalize
from lava_hrn.vsa.algebra import TINY, to_phasors
from lava_hrn.vsa.codebooks import Codebook

NORMAL = NormalDist()
#: The share of a codeword's fatigue that lasts into the next iteration.
_FATIGUE_DECAY = 0.3
#: The weight of a codeword that just passes, in the deviations by which any other exceeds it.
_ENTRY = 1.2


@dataclass(frozen=True)
class Projected(Rule):
    """Estimates are signs or phases, and codewords that were just used tire, against the echo.

    It asks nothing of the codebooks. Without threshold and fatigue it is the plain resonator.
    """

    threshold: float | None = None
    fatigue: float = 0.0

    def first(self, mixture: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(mixture):
            return to_phasors(mixture)
        return np.copysign(np.float32(1), mixture)

    def clean_up(
        self, book: Codebook, unbound: np.ndarray, last: Activity, now: Moment
    ) -> Activity:
        similarities, tired = _similarities(book, unbound, now), last.fatigue
        weights = with_noise(similarities - np.float32(self.fatigue) * tired, self.noise, now)
        if self.threshold is None:  # two factors may settle on the negatives of their codewords
            similarities = abs(similarities)
        else:
            weights *= weights >= np.minimum(weights.max(axis=1, keepdims=True), self.threshold)
        if self.fatigue:
            size = np.linalg.norm(weights, axis=1, keepdims=True) + TINY
            tired = np.float32(_FATIGUE_DECAY) * tired + weights / size
        return Activity(self.first(book.combine(weights)), weights, similarities, tired)


@dataclass(frozen=True)
class Corrected(Rule):
    """Estimates are plain superpositions, less exactly as much of their input as makes the echo.

    That amount is the Onsager term of approximate message passing: the sum of the slopes of the
    weights. Each update then draws new crosstalk, and only real evidence lasts. And since no sign
    is taken, which loses a third of an estimate's power, many more combinations fit in one
    iteration. The derivation holds for codewords that are independent, of elements of one size.
    """

    threshold: float = 0.0

    def clean_up(
        self, book: Codebook, unbound: np.ndarray, last: Activity, now: Moment
    ) -> Activity:
        assert isinstance(book, MatrixCodebook)
        unbound, threshold = normalize(unbound), self.threshold
        similarities = _similarities(book, unbound, now)
        values = with_noise(similarities, self.noise, now)
        active = values >= np.minimum(values.max(axis=1, keepdims=True), threshold)
        weights = np.maximum(values - np.float32(threshold - _ENTRY), np.float32(0.1)) * active
        # Each active weight has a slope of 1. The step at the threshold counts by its density.
        step = _ENTRY * len(book) * NORMAL.pdf(threshold)
        slopes = active.sum(axis=1, keepdims=True, dtype=np.float32) + np.float32(step)
        estimate = book.combine(weights)
        estimate -= slopes * (book.deviation / np.float32(unbound.shape[1])) * unbound
        return Activity(normalize(estimate), weights, similarities, last.fatigue)


def with_noise(values: np.ndarray, noise: float, now: Moment) -> np.ndarray:
    """One draw for all rows, so that none depends on its place in the batch."""
    if not noise or now.rng is None:
        return values
    return values + np.float32(noise) * now.rng.standard_normal(values.shape[1], np.float32)


def _similarities(book: Codebook, unbound: np.ndarray, now: Moment) -> np.ndarray:
    assert isinstance(book, MatrixCodebook)
    similarities = book.compare(unbound)
    similarities *= (1 if now.prior is None else now.prior) / book.deviation
    return similarities
