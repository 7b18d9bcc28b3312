"""How large a product `factorize` can take apart, beside the published marks."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.trials import REPORTING, Bench
from lava_hrn.factoring.factorization import factorize, product_network
from lava_hrn.loihi.fit import check_fit
from lava_hrn.spiking.graded.design import GradedDesign
from lava_hrn.vsa.algebra import random_phasors

DIMENSIONS = 1500
_BATCH = 50


class Case(NamedTuple):
    """`fewer` divides the sample size. `ibm` is the mean iterations of its in-memory factorizer.
    With a `runtime`, it is solved in graded spikes.
    """

    sizes: tuple[int, ...]
    dimensions: int
    fewer: int = 1
    ibm: int | None = None
    kind: str = "bipolar"
    plain: bool = False
    iterations: int | None = None
    runtime: str | None = None


_CASES = [
    Case((3162,) * 2, 1000, ibm=48),
    Case((216,) * 3, 1500, ibm=284),
    Case((465,) * 3, 1500, 2, ibm=1355),
    Case((1000,) * 3, 1500, 5, ibm=27_561),
    Case((57,) * 4, 2000, ibm=862),
    Case((100,) * 4, 2000, 2, ibm=8658),
    Case((25,) * 5, 2000, 2),
    Case((12,) * 6, 2000, 2),
    Case((10, 40, 100, 500), 2000, 2),
    Case((216,) * 3, 1500, kind="phasor"),
    Case((1000,) * 3, 1500, 5, kind="phasor"),
    Case((79,) * 3, 1500),
    Case((79,) * 3, 1500, plain=True),
]
_LARGEST = [
    Case((31_623,) * 2, 1000, ibm=663),
    Case((261,) * 4, 2000, 2, ibm=372_222, iterations=2_000_000),
]
_IN_SPIKES = [
    Case((100,) * 3, 1000, runtime="direct"),
    Case((100,) * 3, 1000, kind="phasor", runtime="direct"),
    Case((1000,) * 2, 1000, 4, runtime="direct"),
    Case((32,) * 4, 1000, 4, runtime="direct"),
    Case((100,) * 3, 1000, 4, runtime="stock"),
]


def problems(
    kind: str, sizes: Sequence[int], dimensions: int, count: int, seed: list[int]
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Random codebooks, ``(count, factors)`` answers, and their products."""
    rng = np.random.default_rng(seed)
    books = [
        random_phasors((size, dimensions), rng)
        if kind == "phasor"
        else rng.choice(np.array([-1, 1], "f"), (size, dimensions))
        for size in sizes
    ]
    truth = rng.integers(sizes, size=(count, len(sizes)))
    return books, truth, np.prod([book[truth[:, k]] for k, book in enumerate(books)], axis=0)


def in_batches(
    bench: Bench, job: Callable[[int, list[int]], list[Any]], count: int, batch: int
) -> list[np.ndarray]:
    """The columns that `job` gives for so many problems. Each `batch` has a seed of its own."""
    jobs = [
        partial(job, min(batch, count - first), [bench.seed, first, REPORTING])
        for first in range(0, count, batch)
    ]
    return [np.concatenate(column) for column in zip(*bench.runner.run(jobs), strict=True)]


def solve(case: Case, count: int, seed: list[int]) -> list[Any]:
    """For each problem: whether it is right, its iterations, whether it was called solved, and
    its share of the time.
    """
    books, truth, vectors = problems(case.kind, case.sizes, case.dimensions, count, seed)
    options: dict[str, Any] = {"threshold": None, "fatigue": 0} if case.plain else {}
    if case.runtime:
        options |= {"backend": "graded", "runtime": case.runtime}
    began = time.perf_counter()
    result = factorize(vectors, books, iterations=case.iterations, **options)
    seconds = np.full(count, (time.perf_counter() - began) / count)
    return [(result.indices == truth).all(axis=1), result.iterations, result.solved, seconds]


def capacity(bench: Bench) -> Report:
    """Two to six factors and up to 10⁹ combinations, with the default arguments."""
    return _report(bench, "The capacity of factorize", _CASES)


def largest(bench: Bench) -> Report:
    """The largest problems for which IBM gives results."""
    return _report(bench, "The largest published problems", _LARGEST)


def capacity_graded(bench: Bench) -> Report:
    """A million combinations in graded spikes, in fixed point."""
    report = _report(bench, "factorize in graded spikes", _IN_SPIKES)
    for row, case in zip(report.rows, _IN_SPIKES, strict=True):
        books, _, _ = problems(case.kind, case.sizes, case.dimensions, 1, [bench.seed])
        fit = check_fit(GradedDesign(product_network(books)), chips=1, restarts=0)
        row |= {
            "runtime": str(case.runtime),
            "cores, estimated": f"{fit.cores} to {fit.cores_at_most}",
        }
        row["fits one Loihi 2"] = "yes" if fit.fits else "no"
    return report


def _report(bench: Bench, title: str, cases: Sequence[Case]) -> Report:
    rows = []
    for case in cases:
        count = -(-bench.scenes // case.fewer)
        right, iterations, solved, seconds = in_batches(bench, partial(solve, case), count, _BATCH)
        equal = len(set(case.sizes)) == 1
        row: dict[str, Cell] = {
            "vectors": case.kind + ", plain rule" * case.plain,
            "codewords": f"{len(case.sizes)} × {case.sizes[0]}"
            if equal
            else ", ".join(map(str, case.sizes)),
            "N": case.dimensions,
            "combinations": f"{math.prod(case.sizes):.1e}",
            "problems": count,
            "all right": Share.of(right),
            "wrongly solved": int((solved & ~right).sum()),
            "ms a problem": 1e3 * float(seconds.mean()),
            "mean iterations": Mean.of(iterations),
        }
        if case.ibm:
            row |= {"IBM's": case.ibm, "share of IBM's": f"{iterations.mean() / case.ibm:.0%}"}
        rows.append(row)
    notes = [
        f"Seed {bench.seed}; batches of {_BATCH} on one core, each with new codebooks.",
        "An iteration updates every factor once. Restarts and unsolved problems are counted.",
    ]
    return Report(title, rows, notes)
