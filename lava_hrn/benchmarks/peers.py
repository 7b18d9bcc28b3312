"""`factorize` beside the resonators of vsax and holovec, on the same phasor problems."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lava_hrn.benchmarks.capacity import DIMENSIONS, problems
from lava_hrn.benchmarks.optional import require
from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.trials import REPORTING, Bench
from lava_hrn.resonator.factorization import factorize

#: Takes the products, and returns three (factor, codeword) pairs for each, in any order.
Solver = Callable[[np.ndarray], list[Any]]


def _ours(books: np.ndarray, batched: bool) -> Solver:
    def solve(vectors: np.ndarray) -> list[Any]:
        parts = [vectors] if batched else vectors[:, None]
        return [
            list(enumerate(row))
            for p in parts
            for row in factorize(p, list(books)).indices.tolist()
        ]

    return solve


def _labelled(books: np.ndarray) -> dict[str, np.ndarray]:
    return {
        f"{factor} {index}": word
        for factor, book in enumerate(books)
        for index, word in enumerate(book)
    }


def _pairs(labels: list[str | None]) -> list[tuple[int, ...]]:
    return [tuple(map(int, label.split())) for label in labels if label]


def _vsax(books: np.ndarray) -> Solver:
    vsax, resonator = require("vsax", "vsax"), require("vsax.resonator", "vsax")
    as_array = require("jax.numpy", "vsax").asarray
    model = vsax.create_fhrr_model(dim=DIMENSIONS)
    # It binds by circular convolution, so it is given the same problems in the other domain.
    memory = {
        label: model.rep_cls(as_array(np.fft.ifft(word)))
        for label, word in _labelled(books).items()
    }
    cleanups = [
        resonator.CleanupMemory([n for n in memory if n[0] == str(k)], memory) for k in range(3)
    ]
    network = resonator.Resonator(cleanups, model.opset)
    return lambda vectors: [_pairs(network.factorize(as_array(np.fft.ifft(v)))) for v in vectors]


def _holovec(books: np.ndarray, strategy: str) -> Solver:
    model = require("holovec", "holovec").VSA.create("FHRR", dim=DIMENSIONS, backend="numpy")
    cleanup, words = (
        getattr(require("holovec.utils.cleanup", "holovec"), strategy)(),
        _labelled(books),
    )
    return lambda vectors: [
        _pairs(cleanup.factorize(v, words, model, n_factors=3)[0]) for v in vectors
    ]


_SOLVERS: dict[str, Callable[[np.ndarray], Solver]] = {
    "factorize, in a batch": partial(_ours, batched=True),
    "factorize, one at a time": partial(_ours, batched=False),
    "vsax Resonator": _vsax,
    "holovec ResonatorCleanup": partial(_holovec, strategy="ResonatorCleanup"),
    "holovec AttentionResonatorCleanup": partial(_holovec, strategy="AttentionResonatorCleanup"),
}


def attempt(name: str, codewords: int, count: int, seed: int) -> tuple[float, list[bool]]:
    """Seconds a problem after a warm-up, and which were right."""
    books, truth, vectors = problems("phasor", codewords, count, [seed, 0, REPORTING])
    solve = _SOLVERS[name](books)
    solve(vectors[:1])
    began = time.perf_counter()
    answers = solve(vectors)
    seconds = (time.perf_counter() - began) / count
    return seconds, [
        sorted(a) == list(enumerate(t)) for a, t in zip(answers, truth.tolist(), strict=True)
    ]


def peers(bench: Bench) -> Report:
    """Time to a right answer, for 3 × 100 codewords and for an easy control of 3 × 5."""
    require("vsax", "vsax")
    require("holovec", "holovec")
    rows = []
    for codewords in (100, 5):
        jobs = [partial(attempt, name, codewords, bench.scenes, bench.seed) for name in _SOLVERS]
        results = bench.runner.run(jobs, alone=True)
        # Where nothing was right, one right answer would have taken longer than the whole run.
        costs = [seconds * len(right) / max(sum(right), 1) for seconds, right in results]
        for name, (seconds, right), cost in zip(_SOLVERS, results, costs, strict=True):
            bound = "" if any(right) else "over "
            row: dict[str, Cell] = {
                "codewords": f"3 × {codewords}",
                "solver": name,
                "right": Share.of(right),
                "ms a problem": 1e3 * seconds,
                "ms a right answer": f"{bound}{1e3 * cost:,.2f}",
                "times as long": f"{bound}{cost / costs[0]:,.0f}",
            }
            rows.append(row)
    note = (
        f"{bench.scenes} problems of {DIMENSIONS:,} phasors, seed {bench.seed}, each solver with "
        "its defaults. holovec takes one codebook for all factors, so it is given their union."
    )
    return Report("factorize and its peers", rows, [note])
