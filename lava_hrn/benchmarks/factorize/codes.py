"""`factorize` on what the field encodes: sums of products, and residue numbers."""

import math
from functools import partial
from typing import Any

import numpy as np

from lava_hrn.benchmarks.factorize.capacity import in_batches, problems
from lava_hrn.benchmarks.report import Cell, Mean, Panel, Report, Share
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.factoring.factorization import factorize
from lava_hrn.vsa.algebra import bind, random_phasors, to_phasors
from lava_hrn.vsa.residues import encode_residue, residue_codebooks

_SIZES, _BATCH = (30, 30, 30), 20
_SUM_DIMENSIONS = (500, 1000, 2000, 4000)
#: Terms, for each thousand dimensions.
_LOADS = (12.5, 25, 30, 35, 40)
_MODULI, _RESIDUE_DIMENSIONS, _RESIDUE_ITERATIONS = (41, 43, 47), (256, 512, 1024, 2048, 4096), 50
_OURS, _USUAL = "factorize", "the usual resonator"


def take_apart(dimensions: int, terms: int, told: bool, count: int, seed: list[int]) -> list[Any]:
    """For each sum: whether its terms and no others were found, whether it was called solved, and
    the iterations.
    """
    books, _, _ = problems("bipolar", _SIZES, dimensions, 1, seed)
    rng = np.random.default_rng([*seed, 1])
    truth = np.array([rng.choice(math.prod(_SIZES), terms, replace=False) for _ in range(count)])
    indices = np.unravel_index(truth, _SIZES)
    vectors = bind(*(book[own] for book, own in zip(books, indices, strict=True))).sum(axis=1)
    result = factorize(vectors, books, terms=terms if told else "auto")
    found = [rows[rows[:, 0] >= 0].T for rows in result.indices]
    right = [
        {*np.ravel_multi_index(tuple(own), _SIZES)} == {*true}
        for own, true in zip(found, truth, strict=True)
    ]
    return [np.array(right), result.solved, result.iterations]


def sums(bench: Bench) -> Report:
    """Sums of equal terms of three factors, with their number told and not."""
    rows, lines = [], dict[str, list[tuple[float, float]]]()
    for dimensions in _SUM_DIMENSIONS:
        count = bench.scenes if dimensions <= 2000 else -(-bench.scenes // 5)
        for terms in (int(load * dimensions / 1000) for load in _LOADS):
            row: dict[str, Cell] = {"N": dimensions, "terms": terms, "sums": count}
            wrong = 0
            for told, heading in ((True, "all right, told"), (False, "all right, auto")):
                job = partial(take_apart, dimensions, terms, told)
                right, solved, iterations = in_batches(bench, job, count, _BATCH)
                row[heading], wrong = Share.of(right), wrong + int((solved & ~right).sum())
            row |= {"wrongly solved": wrong, "iterations a term, auto": Mean.of(iterations / terms)}
            lines.setdefault(f"N = {dimensions:,}", []).append((terms, 100 * right.mean()))
            rows.append(row)
    panel = Panel("All terms found, and no others", "terms", "% of sums", lines, logarithmic=False)
    note = f"Seed {bench.seed}; 3 × 30 bipolar codewords, new for each {_BATCH} sums."
    return Report("Sums of products", rows, [note], panels=[panel])


def usual_resonator(vectors: np.ndarray, books: list[np.ndarray], seed: list[int]) -> np.ndarray:
    """The rule of Kymn et al.: from random phasors, each estimate becomes the phases of XX†u."""
    size, rng = (len(books), *vectors.shape), np.random.default_rng(seed)
    estimates, answers = list(random_phasors(size, rng)), np.zeros((len(vectors), len(books)), int)
    for _ in range(_RESIDUE_ITERATIONS):
        for k, book in enumerate(books):
            others = (each.conj() for j, each in enumerate(estimates) if j != k)
            similarities = bind(vectors, *others) @ book.conj().T
            estimates[k], answers[:, k] = (
                to_phasors(similarities @ book),
                abs(similarities).argmax(1),
            )
    return answers


def decode(method: str, dimensions: int, count: int, seed: list[int]) -> list[np.ndarray]:
    """Which of some random integers get all their remainders right."""
    rng = np.random.default_rng(seed)
    books, values = (
        residue_codebooks(_MODULI, dimensions, rng),
        rng.integers(math.prod(_MODULI), size=count),
    )
    vectors, truth = encode_residue(values, books), values[:, None] % _MODULI
    if method == _USUAL:
        return [(usual_resonator(vectors, books, [*seed, 1]) == truth).all(axis=1)]
    result = factorize(vectors, books, iterations=_RESIDUE_ITERATIONS)
    return [(result.indices == truth).all(axis=1) & result.solved]


def residues(bench: Bench) -> Report:
    """A range of 82,861, with the same iterations for both methods."""
    rows = []
    for dimensions in _RESIDUE_DIMENSIONS:
        row: dict[str, Cell] = {"N": dimensions}
        for method in (_OURS, _USUAL):
            [right] = in_batches(bench, partial(decode, method, dimensions), bench.scenes, _BATCH)
            row[f"right, {method}"] = Share.of(right)
        rows.append(row)
    note = (
        f"{bench.scenes} integers over the moduli {_MODULI}, seed {bench.seed}; at most "
        f"{_RESIDUE_ITERATIONS} iterations, and new codebooks for each {_BATCH}."
    )
    return Report("Residue numbers", rows, [note])
