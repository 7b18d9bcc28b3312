"""How large a product `factorize` can take apart, beside the published marks."""

from functools import partial
from typing import Any

import numpy as np

from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.trials import REPORTING, Bench
from lava_hrn.resonator.factorization import factorize
from lava_hrn.vsa.algebra import random_phasors

DIMENSIONS = 1500
_BATCH = 100
_PLAIN = {"threshold": None, "fatigue": 0}


def problems(
    kind: str, codewords: int, count: int, seed: list[int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three random codebooks, ``(count, 3)`` answers, and their products."""
    rng, shape = np.random.default_rng(seed), (3, codewords, DIMENSIONS)
    books = (
        random_phasors(shape, rng)
        if kind == "phasor"
        else rng.choice(np.array([-1, 1], "f"), shape)
    )
    truth = rng.integers(codewords, size=(count, 3))
    return books, truth, books[np.arange(3), truth].prod(axis=1)


def solve(
    kind: str, codewords: int, count: int, seed: list[int], options: dict[str, Any]
) -> list[np.ndarray]:
    """Which factors were right, the iterations taken, and which were called solved."""
    books, truth, vectors = problems(kind, codewords, count, seed)
    result = factorize(vectors, list(books), **options)
    return [result.indices == truth, result.iterations, result.solved]


def capacity(bench: Bench) -> Report:
    """Three factors in 1,500 dimensions, from 4.9 × 10⁵ to 10⁹ combinations."""
    cases: list[tuple[str, int, int, dict[str, Any], str]] = [
        ("bipolar", 79, 1, {**_PLAIN, "iterations": 493}, "99% of factors (Kent et al. 2020)"),
        ("bipolar", 79, 1, {"iterations": 493}, ""),
        ("bipolar", 216, 1, {"iterations": 1000, "restarts": 9}, "284 iterations (IBM)"),
        ("bipolar", 465, 2, {"iterations": 5000, "restarts": 19}, ""),
        ("bipolar", 1000, 5, {"iterations": 25_000, "restarts": 19}, "99.7% in 27,561 (IBM)"),
        ("phasor", 79, 1, {**_PLAIN, "iterations": 493}, ""),
        ("phasor", 216, 1, {"iterations": 1000, "restarts": 9}, ""),
        ("phasor", 465, 2, {"iterations": 5000, "restarts": 19}, ""),
        ("phasor", 1000, 5, {"iterations": 25_000, "restarts": 19}, ""),
    ]
    rows = []
    for kind, codewords, fewer, options, published in cases:
        count = -(-bench.scenes // fewer)
        jobs = [
            partial(
                solve,
                kind,
                codewords,
                min(_BATCH, count - first),
                [bench.seed, first, REPORTING],
                options,
            )
            for first in range(0, count, _BATCH)
        ]
        right, iterations, solved = map(np.concatenate, zip(*bench.runner.run(jobs), strict=True))
        row: dict[str, Cell] = {
            "vectors": kind + (", plain rule" if "threshold" in options else ""),
            "combinations": f"{codewords**3:.1e}",
            "problems": count,
            "all right": Share.of(right.all(axis=1)),
            "factors right": f"{right.mean():.1%}",
            "mean iterations": Mean.of(iterations),
            "budget": options["iterations"] * (1 + options.get("restarts", 0)),
            "wrongly solved": int((solved & ~right.all(axis=1)).sum()),
            "published": published,
        }
        rows.append(row)
    note = f"Seed {bench.seed}; new codebooks every {_BATCH} problems. A phasor holds two numbers."
    return Report("The capacity of factorize", rows, [note])
