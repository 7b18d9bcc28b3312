"""Factorising any bound hypervector, phasor or bipolar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array, check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.vsa.algebra import TINY, to_phasors

_BATCH = 256
#: An answer is checked when a similarity stands this many deviations above its noise, and in any
#: case every so many iterations.
_STANDS_OUT, _CHECK_EVERY = 6.0, 16
_POLISHING_SWEEPS = 3
#: The share of a codeword's fatigue that lasts into the next iteration.
_FATIGUE_DECAY = 0.3
#: By whether the vectors are complex: how many codewords to let through, and the fatigue.
_DEFAULTS = {False: (15, 2.0), True: (20, 5.0)}


@dataclass(frozen=True, eq=False)
class Factorization:
    """The answers for a batch; for a single vector the batch axis is left out.

    Attributes:
        indices: ``(batch, factors)``: the best codeword found in each codebook.
        similarity: The cosine of their product with the input.
        solved: Whether that reached `min_similarity`. If not, `indices` is only a guess.
        status: ``"solved"``, or how the last attempt ended: ``"fixed point"``, ``"limit cycle"``
            or ``"out of iterations"``.
        iterations: Over all attempts. Each updates every factor once.
    """

    indices: np.ndarray
    similarity: np.ndarray
    solved: np.ndarray
    status: np.ndarray
    iterations: np.ndarray


def factorize(
    vectors: ArrayLike,
    codebooks: Sequence[ArrayLike],
    *,
    iterations: int = 2000,
    threshold: float | str | None = "auto",
    fatigue: float | None = None,
    noise: float = 0.0,
    restarts: int = 0,
    min_similarity: float = 0.5,
    seed: int = 0,
) -> Factorization:
    """Find one codeword from each codebook whose element-wise product is the input.

    Each factor in turn unbinds the others and takes its similarities a, in standard deviations of
    their crosstalk. Its estimate becomes the sign, or the phase, of Σ w_k x_k, where::

        b = a - fatigue · (recent weights) + noise
        w = b where b > threshold, else 0

    A codeword that was just used comes back to its own factor through the others, whether it is
    right or not. Fatigue cancels that echo, so the search keeps moving until it meets real
    evidence. ``threshold=None, fatigue=0`` is the plain resonator of Frady et al. (2020).

    Args:
        vectors: ``(N,)`` or ``(batch, N)``. They may be noisy.
        codebooks: ``(K_i, N)`` each; all real for bipolar vectors, otherwise phasors.
        iterations: The most in one attempt.
        threshold: In standard deviations. ``"auto"`` lets through about 15 codewords of each
            codebook, or 20 for phasors. None keeps all similarities, with their signs.
        fatigue: By default what suits the kind of vector.
        noise: The standard deviation added to each similarity.
        restarts: Further attempts, from random states, for the inputs that are not solved.
        min_similarity: The cosine at which an answer counts as solved. It is raised where chance
            alone could reach it.
        seed: For the noise and the restarts.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> a, b, c = (rng.choice([-1, 1], (size, 1000)) for size in (20, 50, 80))
        >>> result = factorize(a[3] * b[14] * c[15], [a, b, c])
        >>> result.indices.tolist(), bool(result.solved)
        ([3, 14, 15], True)
    """
    single = np.ndim(vectors) == 1
    inputs = check_array("vectors", np.atleast_2d(vectors), 2)
    books = [check_array("each of the codebooks", codebook, 2) for codebook in codebooks]
    if not books or any(book.shape[1] != inputs.shape[1] for book in books):
        raise ValidationError(
            "codebooks",
            f"must be (codewords, {inputs.shape[1]}) like the vectors, not {[b.shape for b in books]}",
        )
    phasors = any(map(np.iscomplexobj, [inputs, *books]))
    dtype, (active, usual_fatigue) = np.complex64 if phasors else np.float32, _DEFAULTS[phasors]
    thresholds = None
    if threshold == "auto":
        thresholds = [NormalDist().inv_cdf(1 - min(active / len(book), 0.4)) for book in books]
    elif threshold is not None:
        thresholds = [check_number("threshold", threshold, 0, 10)] * len(books)
    search = _Search(
        [np.ascontiguousarray(book, dtype) for book in books],
        thresholds,
        check_number("fatigue", usual_fatigue if fatigue is None else fatigue, 0, 100),
        check_number("noise", noise, 0, 100),
        check_number("min_similarity", min_similarity, 0, 1),
    )
    inputs = np.ascontiguousarray(inputs / (_rms(inputs) + TINY), dtype)
    result = Factorization(
        indices=np.zeros((len(inputs), len(books)), int),
        similarity=np.full(len(inputs), -1.0),
        solved=np.zeros(len(inputs), bool),
        status=np.full(len(inputs), "out of iterations"),
        iterations=np.zeros(len(inputs), int),
    )
    check_int("iterations", iterations)
    for attempt in range(1 + check_int("restarts", restarts, 0)):
        unsolved = np.flatnonzero(~result.solved)
        for first in range(0, len(unsolved), _BATCH):
            rng = np.random.default_rng([check_int("seed", seed, 0), attempt])
            search.run(
                inputs, unsolved[first : first + _BATCH], result, iterations, rng, attempt > 0
            )
    return Factorization(*(field[0] for field in vars(result).values())) if single else result


class _Search:
    """The dynamics for one set of codebooks. Complex rows are handled as rows of real pairs."""

    def __init__(
        self,
        books: list[np.ndarray],
        thresholds: list[float] | None,
        fatigue: float,
        noise: float,
        min_similarity: float,
    ) -> None:
        self.books = [book * (1 / (_rms(book) + TINY)) for book in books]
        self.pairs = [book.view(np.float32) for book in self.books]
        self.thresholds = thresholds
        self.fatigue, self.noise = np.float32(fatigue), np.float32(noise)
        self.dimensions, numbers = books[0].shape[1], self.pairs[0].shape[1]
        self.deviation = np.float32(self.dimensions / math.sqrt(numbers))
        luck = math.sqrt(2 * sum(math.log(len(book)) for book in books)) + 3
        self.min_similarity = min(max(min_similarity, luck / math.sqrt(numbers)), 1 - 1e-4)

    def run(
        self,
        inputs: np.ndarray,
        rows: np.ndarray,
        result: Factorization,
        iterations: int,
        rng: np.random.Generator,
        random_start: bool,
    ) -> None:
        """One attempt at some rows of `inputs`, written into `result`."""
        inputs, result.status[rows] = inputs[rows], "out of iterations"
        draw = rng.standard_normal if random_start else np.ones
        first = [
            self._estimate(k, draw((1, len(b)), dtype=np.float32)) for k, b in enumerate(self.books)
        ]
        conjugates = [np.repeat(estimate, len(rows), axis=0) for estimate in first]
        tired = [np.zeros((len(rows), len(book)), np.float32) for book in self.books]
        cycles = _CycleFinder(len(rows))
        for iteration in range(1, iterations + 1):
            similarities = [
                self._update(k, inputs, conjugates, tired, rng) for k in range(len(tired))
            ]
            result.iterations[rows] += 1
            period = np.zeros(len(rows), int) if self.noise else cycles.period(similarities)
            due = iteration % _CHECK_EVERY == 0 or iteration == iterations
            check = np.flatnonzero(
                due | (period > 0) | (similarities[-1].max(axis=1) > _STANDS_OUT)
            )
            if not len(check):
                continue
            guesses = np.array([values[check].argmax(axis=1) for values in similarities]).T
            self._judge(inputs[check], guesses, rows[check], result)
            result.status[rows[period > 0]] = np.where(
                period[period > 0] == 1, "fixed point", "limit cycle"
            )
            result.status[rows[result.solved[rows]]] = "solved"
            going = ~result.solved[rows] & (period == 0)
            if not going.any():
                break
            if not going.all():
                rows, inputs = rows[going], inputs[going]
                conjugates, tired = [c[going] for c in conjugates], [t[going] for t in tired]
                cycles.keep(going)

    def _update(
        self,
        k: int,
        inputs: np.ndarray,
        conjugates: list[np.ndarray],
        tired: list[np.ndarray],
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Update factor k in place, and return the similarities to choose its answer by."""
        unbound = reduce(np.multiply, conjugates[:k] + conjugates[k + 1 :], inputs)
        similarities = unbound.view(np.float32) @ self.pairs[k].T
        similarities /= self.deviation
        weights = similarities - self.fatigue * tired[k]
        if self.noise:  # one draw for all rows, so that none depends on its place in the batch
            weights += self.noise * rng.standard_normal(weights.shape[1], np.float32)
        if self.thresholds is not None:
            weights *= weights >= np.minimum(weights.max(axis=1, keepdims=True), self.thresholds[k])
        if self.fatigue:
            tired[k] *= _FATIGUE_DECAY
            tired[k] += weights / (np.linalg.norm(weights, axis=1, keepdims=True) + TINY)
        conjugates[k] = self._estimate(k, weights)
        # Without a threshold, two factors may settle on the negatives of their codewords.
        return abs(similarities) if self.thresholds is None else similarities

    def _estimate(self, k: int, weights: np.ndarray) -> np.ndarray:
        """The conjugate of the projected superposition."""
        mixture = (weights @ self.pairs[k]).view(self.books[k].dtype)
        if np.iscomplexobj(mixture):
            return to_phasors(mixture).conj()
        return np.copysign(np.float32(1), mixture)

    def _judge(
        self, inputs: np.ndarray, guesses: np.ndarray, rows: np.ndarray, result: Factorization
    ) -> None:
        """Keep each guess that beats the best so far. One that is good enough is first polished."""
        cosines = self._cosines(inputs, guesses)
        good = (cosines >= self.min_similarity) & (cosines < 1 - 1e-4)
        if good.any():  # with similar codewords, a neighbour of the answer is good enough too
            for k in list(range(len(self.books))) * _POLISHING_SWEEPS:
                others = (b[guesses[good, j]].conj() for j, b in enumerate(self.books) if j != k)
                unbound = reduce(np.multiply, others, inputs[good]).view(np.float32)
                guesses[good, k] = (unbound @ self.pairs[k].T).argmax(axis=1)
            cosines = self._cosines(inputs, guesses)
        better = cosines > result.similarity[rows]
        result.indices[rows[better]], result.similarity[rows[better]] = (
            guesses[better],
            cosines[better],
        )
        result.solved[rows] = cosines >= self.min_similarity

    def _cosines(self, inputs: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        products = reduce(np.multiply, (book[guesses[:, k]] for k, book in enumerate(self.books)))
        overlaps = np.einsum("ij,ij->i", products.view(np.float32), inputs.view(np.float32))
        return overlaps / (self.dimensions * _rms(products)[:, 0] + TINY)


class _CycleFinder:
    """Brent's method: compare each state with the one saved at the last power of two."""

    def __init__(self, rows: int) -> None:
        self._saved = np.full((rows, 1), np.nan, np.float32)
        self._previous = self._saved
        self._time = self._saved_at = 0

    def period(self, similarities: list[np.ndarray]) -> np.ndarray:
        """For each row, 1 at a fixed point, more in a limit cycle, and otherwise 0."""
        state = np.hstack([values[:, :16] for values in similarities])
        self._time += 1
        same = [abs(state - old).max(axis=1) < 1e-4 for old in (self._previous, self._saved)]
        period = np.where(same[0], 1, same[1] * (self._time - self._saved_at))
        self._previous = state
        if self._time >= 2 * self._saved_at:
            self._saved, self._saved_at = state, self._time
        return period

    def keep(self, rows: np.ndarray) -> None:
        self._saved, self._previous = self._saved[rows], self._previous[rows]


def _rms(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(abs(vectors) ** 2, axis=1, keepdims=True))
