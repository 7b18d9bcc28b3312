"""`factorize` beside the resonators of torchhd, vsax and holovec, each on its own problem."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lava_hrn._optional import require
from lava_hrn.benchmarks.factorize.capacity import DIMENSIONS, problems
from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.trials import REPORTING, Bench
from lava_hrn.factoring.factorization import factorize

Books = list[np.ndarray]
#: Takes the products, and returns three indices for each.
Solver = Callable[[np.ndarray], list[Any]]
_OURS, _OURS_IN_A_BATCH = "factorize, one at a time", "factorize, in a batch"
#: torchhd offers one step and leaves the loop to its user. This one stops as ours does.
_TORCHHD_ITERATIONS = 1000


def _ours(books: Books, batched: bool) -> Solver:
    def solve(vectors: np.ndarray) -> list[Any]:
        parts = [vectors] if batched else vectors[:, None]
        return [row for part in parts for row in factorize(part, books).indices.tolist()]

    return solve


def _torchhd(books: Books) -> Solver:
    torch, torchhd = require("torch", "torch"), require("torchhd", "torch-hd")
    torch.set_num_threads(1)
    domains = torchhd.MAPTensor(torch.from_numpy(np.stack(books)))

    def solve(vector: np.ndarray) -> Any:
        product, estimates = torchhd.MAPTensor(torch.from_numpy(vector)), torchhd.multiset(domains)
        for _ in range(_TORCHHD_ITERATIONS):
            last, estimates = estimates, torchhd.resonator(product, estimates, domains)
            if abs(estimates.prod(dim=0) @ product) > DIMENSIONS / 2 or torch.equal(
                last, estimates
            ):
                break
        return (domains @ estimates[..., None]).abs().argmax(dim=1).flatten().tolist()

    return lambda vectors: [solve(vector) for vector in vectors]


def _vsax(books: Books) -> Solver:
    vsax, resonator = require("vsax", "vsax"), require("vsax.resonator", "vsax")
    as_array = require("jax.numpy", "vsax").asarray
    model = vsax.create_fhrr_model(dim=DIMENSIONS)
    # It binds by circular convolution, so it is given the same problems in the other domain.
    memory = {
        f"{k} {index}": model.rep_cls(as_array(np.fft.ifft(word)))
        for k, book in enumerate(books)
        for index, word in enumerate(book)
    }
    cleanups = [
        resonator.CleanupMemory([n for n in memory if n[0] == str(k)], memory) for k in range(3)
    ]
    network = resonator.Resonator(cleanups, model.opset)
    return lambda vectors: [
        [int(label[2:]) for label in network.factorize(as_array(np.fft.ifft(vector))) if label]
        for vector in vectors
    ]


def _holovec(books: Books, strategy: str) -> Solver:
    model = require("holovec", "holovec").VSA.create("FHRR", dim=DIMENSIONS, backend="numpy")
    cleanup = getattr(require("holovec.utils.cleanup", "holovec"), strategy)()
    words = {str(index): word for index, word in enumerate(books[0])}
    return lambda vectors: [
        list(map(int, cleanup.factorize(vector, words, model, n_factors=3)[0]))
        for vector in vectors
    ]


_SOLVERS: dict[str, Callable[[Books], Solver]] = {
    _OURS: partial(_ours, batched=False),
    _OURS_IN_A_BATCH: partial(_ours, batched=True),
    "torchhd resonator": _torchhd,
    "vsax Resonator": _vsax,
    "holovec ResonatorCleanup": partial(_holovec, strategy="ResonatorCleanup"),
    "holovec AttentionResonatorCleanup": partial(_holovec, strategy="AttentionResonatorCleanup"),
}


class _Problem(NamedTuple):
    """With one `shared` codebook, the three factors may come in any order."""

    kind: str
    shared: bool
    peer: str

    def __str__(self) -> str:
        return f"{self.kind}, {'one codebook' if self.shared else 'three codebooks'}"


_PROBLEMS = [
    _Problem("bipolar", False, "torchhd"),
    _Problem("phasor", False, "vsax"),
    _Problem("phasor", True, "holovec"),
]


def attempt(name: str, problem: _Problem, codewords: int, count: int, seed: int) -> list[Any]:
    """Seconds a problem after a warm-up, and which were right."""
    books, truth, vectors = problems(
        problem.kind, [codewords] * 3, DIMENSIONS, count, [seed, 0, REPORTING]
    )
    if problem.shared:
        books = books[:1] * 3
        truth = np.random.default_rng([seed, 1]).random((count, codewords)).argsort()[:, :3]
        vectors = books[0][truth].prod(axis=1)
    solve = _SOLVERS[name](books)
    solve(vectors[:1])
    began = time.perf_counter()
    answers = solve(vectors)
    seconds = (time.perf_counter() - began) / count
    order: Callable[[Any], list[int]] = sorted if problem.shared else list
    return [seconds, [order(a) == order(t) for a, t in zip(answers, truth.tolist(), strict=True)]]


def compared(results: dict[str, list[Any]]) -> list[dict[str, Cell]]:
    """A row for each solver. Its time to a right answer is given only if it had one."""
    costs = {
        name: s * len(right) / sum(right) for name, (s, right) in results.items() if any(right)
    }
    rows = []
    for name, (seconds, right) in results.items():
        row: dict[str, Cell] = {"solver": name, "right": Share.of(right)}
        row["ms a problem"] = 1e3 * seconds
        if name in costs and _OURS in costs:
            row["time to a right answer, over ours"] = costs[name] / costs[_OURS]
        rows.append(row)
    return rows


def peers(bench: Bench) -> Report:
    """Three factors of 10, 40 and 100 codewords."""
    for module, package in [("torchhd", "torch-hd"), ("vsax", "vsax"), ("holovec", "holovec")]:
        require(module, package)
    rows: list[dict[str, Cell]] = []
    for problem in _PROBLEMS:
        names = [name for name in _SOLVERS if name.startswith(("factorize", problem.peer))]
        for codewords in (10, 40, 100):
            jobs = [
                partial(attempt, n, problem, codewords, bench.scenes, bench.seed) for n in names
            ]
            results = dict(zip(names, bench.runner.run(jobs, alone=True), strict=True))
            rows += [
                {"problem": str(problem), "codewords": codewords, **r} for r in compared(results)
            ]
    note = (
        f"{bench.scenes} problems of {DIMENSIONS:,} dimensions, seed {bench.seed}, each solver "
        "with its defaults. Each peer gets the problem that its own documentation describes."
    )
    return Report("factorize and its peers", rows, [note])


#: torchhd's models, with the arguments that make their vectors.
_MODELS: dict[str, dict[str, int]] = {
    **{name: {"dimensions": DIMENSIONS} for name in ("MAP", "BSC", "HRR", "FHRR")},
    "BSBC": {"dimensions": 8, "block_size": 128},
}


def on_tensors(model: str, count: int, seed: int) -> list[np.ndarray]:
    """Which problems are right, and which solved. torchhd makes and binds the vectors."""
    torch, torchhd = require("torch", "torch"), require("torchhd", "torch-hd")
    torch.manual_seed(seed)
    books = [torchhd.random(30, vsa=model, **_MODELS[model]) for _ in range(3)]
    truth = torch.randint(30, (count, 3))
    first, second, third = (book[truth[:, k]] for k, book in enumerate(books))
    result = factorize(first.bind(second).bind(third), books)
    return [(result.indices == truth.numpy()).all(axis=1), result.solved]


def tensors(bench: Bench) -> Report:
    """Three factors of 30 codewords, with no argument but the tensors."""
    require("torchhd", "torch-hd")
    jobs = [partial(on_tensors, model, bench.scenes, bench.seed) for model in _MODELS]
    note = f"{bench.scenes} problems of 3 × 30 codewords, seed {bench.seed}."
    rows: list[dict[str, Cell]] = [
        {
            "torchhd's model": model,
            "solved and right": Share.of(solved & right),
            "wrongly solved": int((solved & ~right).sum()),
        }
        for model, (right, solved) in zip(_MODELS, np.array(bench.runner.run(jobs)), strict=True)
    ]
    return Report("factorize on torchhd's tensors", rows, [note])
