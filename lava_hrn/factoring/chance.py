"""Whether an answer is more than chance, judged from the codebooks as they are.

A search tries all M combinations, in effect, so the best of them matches even an unrelated input
somewhat. An answer is *found* if each of its codewords is better than the mean of its codebook by
more than the best of M would be. It is *solved* if no other codeword is nearly as likely.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from lava_hrn.factoring.codebooks import MatrixCodebook
from lava_hrn.resonator import judging
from lava_hrn.resonator.rules import real_inner
from lava_hrn.vsa.algebra import TINY, to_phasors

#: The share of inputs for which a wrong answer may pass.
WRONG = 1e-3
#: Single precision resolves no smaller share of an input's energy: in a residual, and in a cosine.
EXACT, _RESOLUTION = 1e-9, 1e-6
#: That of the square of a standard normal variable.
_MEDIAN_SQUARE = 0.455


class Verdict(NamedTuple):
    """A row for each input.

    Attributes:
        indices: The answer.
        cosine: Between its product and the input.
        evidence: For it, as a multiple of what chance can reach.
        found, solved: See above.
    """

    indices: np.ndarray
    cosine: np.ndarray
    evidence: np.ndarray
    found: np.ndarray
    solved: np.ndarray


class Chance:
    """Judges answers that are products of codewords from these `books`.

    Args:
        books: Those of the factors.
        least: A cosine that an answer must reach as well.
        polish: First give each factor its best codeword, given the others' answers.
        strict: If not, the product need only match beyond chance, and any codeword may have rivals.
            That is all that can be asked of one term among others.

    Attributes:
        bar: In standard deviations, what the best of all combinations and their negatives reaches
            for a share `WRONG` of unrelated inputs, at most.
        worth_judging: An answer of a lower cosine is no more than chance.
    """

    def __init__(
        self, books: list[MatrixCodebook], least: float, polish: bool, strict: bool = True
    ) -> None:
        self.books, self._polish, self._strict = books, polish, strict
        self._least = min(least, 1 - 1e-4)
        self.bar = math.sqrt(2 * (sum(math.log(len(book)) for book in books) + math.log(2 / WRONG)))
        self.worth_judging = min(self.bar / math.sqrt(books[0].numbers), 0.999)

    def products(self, indices: np.ndarray, without: int | None = None) -> np.ndarray:
        """``(n, N)``: those of ``(n, factors)`` answers."""
        words = [book.table[indices[:, k]] for k, book in enumerate(self.books) if k != without]
        return reduce(np.multiply, words or [np.ones_like(self.books[0].table[indices[:, 0]])])

    def __call__(self, inputs: np.ndarray, indices: np.ndarray) -> Verdict:
        """Judge ``(n, factors)`` answers to ``(n, N)`` inputs."""
        products = self.products(indices)
        overlap, own, energy = (
            inner(inputs, products),
            inner(products, products),
            inner(inputs, inputs),
        )
        cosine = overlap / (np.sqrt(own * energy) + TINY)
        # However short it is, an exact product is one. But sparse vectors are often equal by luck.
        residuals = inputs - (overlap / (own + TINY))[:, None] * products
        exact = (inner(residuals, residuals) < EXACT * energy) & (overlap > 0) & inputs.all(axis=1)
        verdict = Verdict(indices.copy(), cosine, np.where(exact, np.inf, 0), exact, exact.copy())
        if len(rows := (~exact & (cosine >= self.worth_judging)).nonzero()[0]):
            for whole, part in zip(verdict, self._judge(inputs[rows], indices[rows]), strict=True):
                whole[rows] = part
        return verdict

    def _judge(self, inputs: np.ndarray, indices: np.ndarray) -> Verdict:
        if not np.array_equal(polished := self._polished(inputs, indices), indices):
            return self(inputs, polished)
        products = self.products(indices)
        cosine, inflation = judging.cosine(inputs, products), np.ones(len(inputs))
        odds = np.full(len(inputs), np.inf)
        if self._strict:
            inflation = self._inflation(inputs, indices)
            odds = np.min([self._odds(inputs, indices, k) for k in range(len(self.books))], axis=0)
        evidence = self.deviations(inputs, indices, inflation) / self.bar
        found = (evidence > 1) & (cosine >= self._least)
        return Verdict(
            indices, cosine, evidence, found, found & (odds > -math.log(WRONG) * inflation)
        )

    def deviations(
        self, inputs: np.ndarray, indices: np.ndarray, inflation: np.ndarray
    ) -> np.ndarray:
        """By how many the product, and the least of its codewords, stand out from chance."""
        least = _t_statistic(inputs, to_phasors(self.products(indices)))
        for k, book in enumerate(self.books if self._strict else ()):
            if len(book) > 1:
                others, own = self.products(indices, k), book.table[indices[:, k]] - book.mean
                rest = _less(inputs, others * book.mean)
                least = np.minimum(least, _t_statistic(rest, to_phasors(others) * own))
        return least / np.sqrt(inflation)

    def _polished(self, inputs: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """With similar codewords, a neighbour of the answer matches well too."""
        rows, better = np.arange(len(inputs)), indices.copy()
        for k in range(len(self.books) if self._polish else 0):
            values = self._rivals(inputs, better, k)
            gains = values.max(axis=1) > values[rows, better[:, k]] + _RESOLUTION
            better[gains, k] = values[gains].argmax(axis=1)
        return better

    def _rivals(self, inputs: np.ndarray, indices: np.ndarray, k: int) -> np.ndarray:
        """``(n, K)``: the cosine that the answer would have with each codeword of factor k."""
        book, others = self.books[k], self.products(indices, k)
        if book.is_unimodular:
            energies = inner(others, others)[:, None]
        else:
            energies = abs(others) ** 2 @ book.squares.T
        sizes = np.sqrt(energies * inner(inputs, inputs)[:, None])
        return book.compare(inputs * others.conj()) / (sizes + TINY)

    def _odds(self, inputs: np.ndarray, indices: np.ndarray, k: int) -> np.ndarray:
        """The logarithm of the odds for factor k's answer, if the rest of the input is noise."""
        book, rows, own = self.books[k], np.arange(len(inputs)), indices[:, k]
        misfits = np.maximum(1 - self._rivals(inputs, indices, k).clip(0, 1) ** 2, _RESOLUTION)
        odds = book.numbers / 2 * np.log(misfits / misfits[rows, own, None])
        for row, rival in np.argwhere(abs(odds) < 1):  # the answer itself, or a copy of it
            if np.allclose(book.table[rival], book.table[own[row]], atol=1e-4):
                odds[row, rival] = np.inf
        return odds.min(axis=1)

    def _inflation(self, inputs: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """How many times similarities to the residual vary more than they would if its elements
        were independent. They do in vectors that are smooth, or repeat themselves.

        It is measured on the other codewords and, as those may be few, on all shifts of the answer.
        """
        products, ratios = self.products(indices), []
        residuals = _less(inputs, products)
        residuals *= (inner(residuals, residuals) > EXACT * inner(inputs, inputs))[:, None]
        first, second = (abs(fft.fft(each)[:, 1:]) ** 2 for each in (residuals, products))
        shifted = (first * second).sum(axis=1) * first.shape[1]
        shifted /= first.sum(axis=1) * second.sum(axis=1) + TINY
        for k, book in enumerate(self.books):
            unbound = residuals * self.products(indices, k).conj()
            similarities = book.compare(unbound)
            expected = abs(unbound) ** 2 @ book.variance * (book.shape[0] / book.numbers)
            spread = (similarities - similarities.mean(axis=1, keepdims=True)) ** 2
            ratios.append(spread / (expected[:, None] + TINY))
        return np.maximum(np.median(np.hstack(ratios), axis=1) / _MEDIAN_SQUARE, shifted).clip(1)


def inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``(n,)``: Re(a†b) for each pair of rows."""
    return real_inner(first, second).ravel()


def _less(vectors: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Each vector, less as much of its part as it holds."""
    return vectors - (inner(vectors, parts) / (inner(parts, parts) + TINY))[:, None] * parts


def _t_statistic(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """An inner product over the norm of its terms. However sparse or heavy-tailed those are, it
    exceeds z with a chance of at most exp(-z² / 2) if their signs are random.
    """
    terms = (first * second.conj()).real
    return terms.sum(axis=1) / (np.linalg.norm(terms, axis=1) + TINY)
