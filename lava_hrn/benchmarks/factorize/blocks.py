"""Sparse block codes, beside the block-code factorizer of IBM's in-memory-factorizer.

That is run from a checkout of its repository, with the settings that it was tuned to.
"""

import contextlib
import io
import json
import runpy
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lava_hrn._optional import require
from lava_hrn.benchmarks.factorize.capacity import in_batches
from lava_hrn.benchmarks.report import Cell, Mean, Report, Share
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.errors import ReadError
from lava_hrn.factoring.factorization import factorize

_DIMENSIONS, _BATCH = 512, 20
_MODEL, _SETTINGS = "models/blockcodefactorizer.py", "experiments/200a_bcf"


class Case(NamedTuple):
    """Sizes for which IBM gives tuned settings. `fewer` divides the sample size."""

    factors: int
    codewords: int
    blocks: int = 4
    fewer: int = 1


_CASES = [
    Case(2, 909),
    Case(2, 2371, fewer=2),
    Case(3, 94),
    Case(3, 178, fewer=5),
    Case(2, 909, 16),
]


def solve(case: Case, checkout: str | None, count: int, seed: list[int]) -> list[np.ndarray]:
    """For each problem, whether it is right and its iterations; IBM's if a `checkout` is given."""
    rng, length = np.random.default_rng(seed), _DIMENSIONS // case.blocks
    books = rng.integers(length, size=case[:3])
    truth = rng.integers(case.codewords, size=(count, case.factors))
    if checkout:
        indices, iterations = _by_ibm(case, Path(checkout), books, truth)
    else:
        bound = books[np.arange(case.factors), truth].sum(axis=1) % length
        result = factorize(bound, list(books), block_size=length)
        indices, iterations = result.indices, result.iterations
    return [(indices == truth).all(axis=1), iterations]


def _by_ibm(case: Case, checkout: Path, books: np.ndarray, truth: np.ndarray) -> tuple[Any, Any]:
    """One problem at a time, and with its own limit on the iterations."""
    torch, (factors, codewords, blocks, _) = require("torch", "torch"), case
    torch.set_num_threads(1)
    name = f"hyperparameters/hyperparams_D_{_DIMENSIONS}_F_{factors}_B_{blocks}.json"
    config, tuned = (
        json.loads((checkout / _SETTINGS / n).read_text()) for n in ("config.json", name)
    )
    settings = {key: config[key] for key in ("convergenceDetectionThreshold", "similarity")}
    settings |= {"IM": torch.from_numpy(books).float(), **tuned[str(codewords)]}
    with contextlib.redirect_stdout(io.StringIO()):
        kind = runpy.run_path(str(checkout / _MODEL))["blockcodefactorizer"]
        model = kind(_DIMENSIONS, factors, codewords, blocks, **settings)
    answers, iterations = [], []
    for row in torch.from_numpy(truth).split(1):
        answers += model.decode(model.encode(row), codewords ** (factors - 1) // factors).tolist()
        iterations.append(model.conv_idx.item() + 1)
    return np.array(answers), np.array(iterations)


def blocks(bench: Bench) -> Report:
    """Both on the same problems; IBM's only if ``--data`` names a checkout."""
    checkouts: dict[str, str | None] = {"factorize": None}
    if bench.data:
        if not Path(bench.data, _MODEL).is_file():
            raise ReadError(
                f"{bench.data} is no checkout of in-memory-factorizer: it lacks {_MODEL}"
            )
        require("torch", "torch")
        checkouts["IBM's, tuned"] = str(bench.data)
    rows: list[dict[str, Cell]] = []
    for case in _CASES:
        count = -(-bench.scenes // case.fewer)
        for method, checkout in checkouts.items():
            right, iterations = in_batches(bench, partial(solve, case, checkout), count, _BATCH)
            rows.append(
                {
                    "codewords": f"{case.factors} × {case.codewords}",
                    "blocks": f"{case.blocks} of {_DIMENSIONS // case.blocks}",
                    "method": method,
                    "problems": count,
                    "all right": Share.of(right),
                    "mean iterations": Mean.of(iterations),
                }
            )
    return Report("Block codes", rows, [f"Seed {bench.seed}; new codebooks for each {_BATCH}."])
