"""Taking a sum of products apart, by explaining away."""

import math
from collections.abc import Sequence
from functools import cache, partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from lava_hrn.factoring.chance import EXACT
from lava_hrn.factoring.search import PATIENCE, Search
from lava_hrn.resonator.batching import batched, run_together
from lava_hrn.resonator.explaining import Mixture, explain_away
from lava_hrn.resonator.factorization import Factorization
from lava_hrn.resonator.judging import cosine
from lava_hrn.resonator.rules import normalize

Term = tuple[int, ...]

#: The more terms there are, the fewer codewords may be active. Networks are planned for these.
_COUNTS = (1, 4, 16, 64, 256)
#: The fewest and the most iterations to spend on a term with one of them, unless the caller says.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 100, 20_000
#: Each network first gets this share of its iterations, as another may suit better.
_FIRST_SHARE = 0.1
_REVIEWS = 4
#: The least share of their energy that any mixture of independent terms keeps; and the most that
#: a product's cosines with two terms, multiplied, may be if those are apart.
_INDEPENDENT, _APART = 0.2, 0.2
#: Where something is left, it is taken for noise only if the weakest term has this evidence.
#: Otherwise more such terms may be lost in it.
_CLEAR = 1.5


class _Look(NamedTuple):
    """One search of a residual: the term, if it found one, and the iterations that it took."""

    term: Term | None
    iterations: int


class Sums:
    """Finds `count` terms in each input or, if that is None, all that stand out."""

    def __init__(self, search: Search, words: list[np.ndarray], count: int | None) -> None:
        self.search, self.count, self.chance = search, count, search.make_chance(0, strict=True)
        self.words = [search.binding.linear(each) for each in words]
        numbers = search.books[0].numbers
        # Of more equal terms than this, none would stand out from chance.
        limit = 2 * numbers / self.chance.bar**2
        self.most = count or math.ceil(limit)
        self.counts = [n for n in _COUNTS if n == 1 or n < limit]
        self.step = cache(lambda *arguments: partial(self._look, *arguments))

    def __call__(self, inputs: np.ndarray) -> Factorization:
        """The terms of ``(n, N)`` inputs, in their `Binding.linear` form."""
        sums = [_Sum(self, vector) for vector in inputs]
        run_together([explain_away(each, _REVIEWS) for each in sums])
        counts, status = np.array([len(each.terms) for each in sums]), [s.status() for s in sums]
        indices = np.full((len(sums), self.count or counts.max(), len(self.words)), -1)
        weights = np.zeros(indices.shape[:2])
        for row, each in enumerate(sums):
            for place, index in enumerate(np.argsort(-abs(each.weights), kind="stable")):
                indices[row, place], weights[row, place] = each.terms[index], each.weights[index]
        return Factorization(
            indices,
            np.array([each.similarity for each in sums]),
            np.array(status) == "solved",
            np.array(status, "U17"),
            np.array([each.iterations for each in sums]),
            np.ones(len(sums), int),
            weights=weights,
            terms=counts,
        )

    def _look(
        self, count: int, share: float, look: int, residuals: list[np.ndarray]
    ) -> list[_Look]:
        search = self.search
        expected = PATIENCE * search.plan(count).iterations / math.sqrt(count)
        usual = min(max(expected, _LEAST_ITERATIONS), _MOST_ITERATIONS, search.budget(math.inf))
        budget = math.ceil(share * (search.options.iterations or usual))
        verdict, _, iterations = search(
            search.binding.seen(np.array(residuals)), count, budget, look
        )
        rows = zip(verdict.indices.tolist(), verdict.found, iterations.tolist(), strict=True)
        return [_Look(tuple(term) if found else None, spent) for term, found, spent in rows]


class _Sum(Mixture[Term]):
    """One input. After each change, the weights of all terms are fitted to it by least squares."""

    def __init__(self, sums: Sums, vector: np.ndarray) -> None:
        self.terms: list[Term] = []
        self._sums, self._vector, self.iterations, self._looks = sums, vector, 0, 0
        self._is_exhausted = False
        self._fit()

    @property
    def similarity(self) -> float:
        """The cosine between the input and the sum of its terms."""
        pair = self._vector, self._vector - self._left
        return cosine(*(self._seen(each[None]) for each in pair)).item()

    async def extend(self) -> bool:
        sums = self._sums
        if len(self.terms) >= sums.most or self._is_explained() or self._is_exhausted:
            return False
        likely = sums.count - len(self.terms) if sums.count else self._likely_count()
        counts = sorted(sums.counts, key=lambda count: abs(math.log(count / likely)))
        for share, count, sign in product((_FIRST_SHARE, 1), counts, (1, -1)):
            self._looks += 1
            step = sums.step(count, share, 1 + self._looks // 64)
            [(term, iterations)] = await batched(step, [sign * self._left])
            self.iterations += iterations
            if term and term not in self.terms:
                before = np.linalg.norm(self._left)
                self.terms.append(term)
                self._fit()
                if np.linalg.norm(self._left) < before:
                    return True
        self._is_exhausted = True
        return False

    async def judge(self) -> list[Term]:
        """In doubt are the terms that are no more than chance, or that another would better."""
        self._doubtful: list[Term] = []
        if self.terms:
            self._verdict = self._sums.chance(self._shares(), np.array(self.terms))
            stands = self._verdict.found & (self._verdict.indices == self.terms).all(axis=1)
            self._doubtful = [term for term, ok in zip(self.terms, stands, strict=True) if not ok]
        return self._doubtful

    async def revise(self, terms: Sequence[Term], reviews: int) -> None:
        """They are put back, so that the next search finds what they stood in the way of."""
        self.terms = [term for term in self.terms if term not in terms]
        self._is_exhausted = False
        self._fit()

    def status(self) -> str:
        """That of a `Factorization`, once it has been judged."""
        count, explained = self._sums.count, self._is_explained()
        missing = not self.terms or (len(self.terms) < (count or 0) and not explained)
        if missing or self.similarity < min(self._sums.search.options.min_similarity, 1 - 1e-4):
            return "out of iterations"
        is_whole = count or explained or self._verdict.evidence.min() > _CLEAR
        is_sure = is_whole and self._verdict.solved.all() and not self._doubtful
        is_sure = is_sure and (self._are_independent() if explained else self._are_apart())
        return "solved" if is_sure else "ambiguous"

    def _are_independent(self) -> bool:
        """Enough similar codewords add up to any other, so even an exact fit may be a wrong one."""
        rows = normalize(self._products).view(np.float32) / math.sqrt(len(self._vector))
        return bool(np.linalg.svd(rows, compute_uv=False).min() ** 2 > _INDEPENDENT)

    def _are_apart(self) -> bool:
        """Whether no product resembles two terms. Only then can each be judged on its own."""
        shared = 1 - np.eye(len(self.terms))
        for book, own in zip(self._sums.search.books, np.transpose(self.terms), strict=True):
            alike = abs(book.compare(book.table[own])) / book.shape[0]
            shared *= [(row * alike).max(axis=1) for row in alike]
        return bool(shared.max() < _APART)

    def _shares(self) -> np.ndarray:
        shares = self._left + self.weights[:, None] * self._products
        return self._seen(np.sign(self.weights)[:, None] * shares)

    def _fit(self) -> None:
        """A term that gets no weight was a wrong one, whose place the right ones have taken."""
        indices = np.reshape(self.terms, (len(self.terms), len(self._sums.words))).astype(int)
        words = (book[indices[:, k]] for k, book in enumerate(self._sums.words))
        self._products = reduce(np.multiply, words)
        rows = self._products.view(np.float32).astype(float)
        target = self._vector.view(np.float32).astype(float)
        gram = rows @ rows.T
        weights = np.linalg.lstsq(gram, rows @ target, rcond=1e-10)[0] if self.terms else rows[:, 0]
        self.weights = weights.astype(np.float32)
        self._left = (target - weights @ rows).astype(np.float32).view(self._vector.dtype)
        if not (matters := weights**2 * gram.diagonal() > EXACT * (target @ target)).all():
            self.terms = [term for term, kept in zip(self.terms, matters, strict=True) if kept]
            self._fit()

    def _is_explained(self) -> bool:
        return bool(np.linalg.norm(self._left) <= math.sqrt(EXACT) * np.linalg.norm(self._vector))

    def _likely_count(self) -> float:
        """How many terms like the last would make up what is left."""
        if not self.terms:
            return _COUNTS[1]
        last = np.linalg.norm(self.weights[-1] * self._products[-1])
        return max(float(np.linalg.norm(self._left) / last) ** 2, 1)

    def _seen(self, vectors: np.ndarray) -> np.ndarray:
        return normalize(self._sums.search.binding.seen(vectors))
