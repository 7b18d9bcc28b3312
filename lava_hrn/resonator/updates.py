"""The two rules by which `factorize` updates a factor. Complex rows are handled as real pairs.

Both keep only the codewords whose similarity passes a threshold, so that an estimate is a small
superposition and the search tries many combinations in each iteration. Both must also deal with
the *echo*: an estimate is made to resemble its input, so that the other factors hear their own
estimates again, whether those are right or not.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import sparse

from lava_hrn.vsa.algebra import TINY, to_phasors

_NORMAL = NormalDist()
#: From this size of codebook on, it pays to add up only the codewords that have a weight.
_SPARSE_FROM = 400
#: By whether the vectors are complex: how many codewords to let through, and the fatigue.
_PROJECTED_DEFAULTS = {False: (15, 2.0), True: (20, 5.0)}
#: The share of a codeword's fatigue that lasts into the next iteration.
_FATIGUE_DECAY = 0.3
#: The weight of a codeword that just passes, in the deviations by which any other exceeds it.
_ENTRY = 1.2
#: When all the other factors hold their right codewords, the last one should stand this many
#: deviations above its threshold, and no fewer than the second number above 0.
_MARGIN, _LEAST_SIGNAL = 0.65, 1.4
_MOST_ACTIVE = 0.6
#: Two factors amplify each other's right codewords only if each active one has this many numbers.
_NUMBERS_EACH = 12
#: The chance that such a signal grows into the answer, and its decline with each factor past three.
_CATCHING, _FADING = 0.4, 0.65


@dataclass(frozen=True)
class Update(ABC):
    """A rule, for codebooks whose elements have a mean square of 1.

    Attributes:
        thresholds: For each factor, in deviations of the crosstalk; None for no threshold.
        noise: The standard deviation that is added to each similarity.
    """

    books: list[np.ndarray]
    thresholds: list[float] | None
    noise: float

    @property
    def deviation(self) -> np.float32:
        """That of the similarity of a codeword to a random vector."""
        size = self.books[0].shape[1]
        return np.float32(size / math.sqrt(self.books[0].view(np.float32).shape[1]))

    @abstractmethod
    def first(self, k: int, weights: np.ndarray) -> np.ndarray:
        """The conjugate of a factor's first estimate."""

    @abstractmethod
    def __call__(
        self, k: int, unbound: np.ndarray, tired: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The conjugate of factor k's next estimate, and the similarities to choose its answer by.

        `tired` is the rule's own memory, ``(batch, K)``, which it changes in place.
        """

    def _similarities(self, k: int, unbound: np.ndarray) -> np.ndarray:
        similarities = unbound.view(np.float32) @ self.books[k].view(np.float32).T
        return np.divide(similarities, self.deviation, out=similarities)

    def _mixture(self, k: int, weights: np.ndarray) -> np.ndarray:
        few = weights.shape[1] >= _SPARSE_FROM and np.count_nonzero(weights) < weights.size / 10
        chosen = sparse.csr_matrix(weights) if few else weights
        return (chosen @ self.books[k].view(np.float32)).view(self.books[k].dtype)

    def _with_noise(self, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One draw for all rows, so that none depends on its place in the batch."""
        if not self.noise:
            return values
        return values + np.float32(self.noise) * rng.standard_normal(values.shape[1], np.float32)


@dataclass(frozen=True)
class Projected(Update):
    """Estimates are signs or phases, and codewords that were just used tire, against the echo.

    It asks nothing of the codebooks. Without thresholds and fatigue it is the plain resonator.
    """

    fatigue: float

    @staticmethod
    def defaults(books: list[np.ndarray]) -> tuple[list[float], float]:
        """The thresholds and the fatigue that suit the kind of vector."""
        active, fatigue = _PROJECTED_DEFAULTS[np.iscomplexobj(books[0])]
        return [_NORMAL.inv_cdf(1 - min(active / len(book), 0.4)) for book in books], fatigue

    def first(self, k: int, weights: np.ndarray) -> np.ndarray:
        mixture = self._mixture(k, weights)
        if np.iscomplexobj(mixture):
            return to_phasors(mixture).conj()
        return np.copysign(np.float32(1), mixture)

    def __call__(
        self, k: int, unbound: np.ndarray, tired: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        similarities = self._similarities(k, unbound)
        weights = self._with_noise(similarities - np.float32(self.fatigue) * tired, rng)
        if self.thresholds is not None:
            weights *= weights >= np.minimum(weights.max(axis=1, keepdims=True), self.thresholds[k])
        if self.fatigue:
            tired *= _FATIGUE_DECAY
            tired += weights / (np.linalg.norm(weights, axis=1, keepdims=True) + TINY)
        # Without a threshold, two factors may settle on the negatives of their codewords.
        return self.first(k, weights), abs(
            similarities
        ) if self.thresholds is None else similarities


@dataclass(frozen=True)
class Corrected(Update):
    """Estimates are plain superpositions, less exactly as much of their input as makes the echo.

    That amount is the Onsager term of approximate message passing: the sum of the slopes of the
    weights. Each update then draws new crosstalk, and only real evidence lasts. And since no sign
    is taken, which loses a third of an estimate's power, many more combinations fit in one
    iteration. The derivation holds for codewords that are independent, of elements of one size.
    """

    thresholds: list[float]

    @staticmethod
    def suits(books: list[np.ndarray]) -> bool:
        """Whether the codebooks look like random signs or phases, and share no codeword."""
        starts = np.concatenate([book[:, :64] for book in books])
        marks = abs(starts @ np.cos(np.arange(1, starts.shape[1] + 1) ** 2)).round(10)
        if len(np.unique(marks)) < len(marks):
            return False
        for book in books:
            some = book[:64].view(np.float32)
            cosines = (some @ some.T / book.shape[1])[np.triu_indices(len(some), 1)]
            spread = np.square(cosines).sum() * some.shape[1]
            if abs(abs(book[:64]) - 1).max() > 0.01 or spread > 1.2 * len(cosines) + 25:
                return False
        return True

    @staticmethod
    def plan(books: list[np.ndarray]) -> tuple[list[float], float]:
        """The thresholds, and about how many iterations a solution takes with them.

        If m codewords of each factor are active, and the right ones are among them, the remaining
        factor's right codeword stands √(N / ∏m) deviations out. The largest m is taken for which
        that clears the threshold of the largest codebook.
        """
        sizes, numbers = np.sort([len(book) for book in books]), books[0].view(np.float32).shape[1]
        active = np.minimum(1.0, _MOST_ACTIVE * sizes)
        for count in np.geomspace(1, sizes[-1], 200):
            trial = np.minimum(count, _MOST_ACTIVE * sizes)
            signal = max(_NORMAL.inv_cdf(1 - trial[-1] / sizes[-1]) + _MARGIN, _LEAST_SIGNAL)
            crosstalk = np.prod(np.maximum(trial[:-1], 1))
            if max(crosstalk * signal**2, trial[-1] * _NUMBERS_EACH) > numbers:
                break
            active = trial
        shares = active / sizes
        # Some of the updates in which all the other right codewords are active catch on.
        chance = (
            _CATCHING * _FADING ** max(len(books) - 3, 0) * float(np.sum(np.prod(shares) / shares))
        )
        by_size = {
            size: _NORMAL.inv_cdf(1 - share) for size, share in zip(sizes, shares, strict=True)
        }
        return [by_size[len(book)] for book in books], 1 / max(chance, 1e-300)

    def first(self, k: int, weights: np.ndarray) -> np.ndarray:
        return _scaled(self._mixture(k, weights)).conj()

    def __call__(
        self, k: int, unbound: np.ndarray, tired: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        unbound, threshold = _scaled(unbound), self.thresholds[k]
        similarities = self._similarities(k, unbound)
        values = self._with_noise(similarities, rng)
        active = values >= np.minimum(values.max(axis=1, keepdims=True), threshold)
        weights = np.maximum(values - np.float32(threshold - _ENTRY), np.float32(0.1)) * active
        # Each active weight has a slope of 1. The step at the threshold counts by its density.
        step = _ENTRY * len(self.books[k]) * _NORMAL.pdf(threshold)
        slopes = active.sum(axis=1, keepdims=True, dtype=np.float32) + np.float32(step)
        estimate = self._mixture(k, weights)
        estimate -= slopes * (self.deviation / np.float32(unbound.shape[1])) * unbound
        return _scaled(estimate).conj(), similarities


def _scaled(vectors: np.ndarray) -> np.ndarray:
    """To a mean square of 1."""
    pairs = vectors.view(np.float32)
    energy = np.einsum("ij,ij->i", pairs, pairs)[:, None] / np.float32(vectors.shape[1])
    return (pairs * (1 / np.sqrt(energy + TINY))).view(vectors.dtype)
