"""Factorising any bound hypervector: phasor, bipolar, binary, real or a sparse block code."""

import inspect
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_choice, check_int, check_keywords, check_number
from lava_hrn.backends import OPTIONS, Backend
from lava_hrn.errors import ValidationError
from lava_hrn.factoring import bindings
from lava_hrn.factoring.bindings import Binding
from lava_hrn.factoring.networks import Choice, make_network
from lava_hrn.factoring.search import Options, Search, search_for
from lava_hrn.factoring.sums import Sums
from lava_hrn.resonator.factorization import Factorization
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.presets import BACKENDS
from lava_hrn.resonator.rules import Rule
from lava_hrn.vsa.codebooks import Codebook


def factorize(
    vectors: ArrayLike,
    codebooks: Sequence[ArrayLike | Codebook],
    *,
    terms: int | str | None = None,
    binding: str = "auto",
    blocks: int | None = None,
    block_size: int | None = None,
    iterations: int | None = None,
    rule: Rule | None = None,
    threshold: float | str | None = "auto",
    fatigue: float | None = None,
    noise: float = 0.0,
    restarts: int = 0,
    min_similarity: float | None = None,
    seed: int = 0,
    backend: str = "numpy",
    runtime: str | None = None,
    precision: str | None = None,
    **options: Any,
) -> Factorization:
    """Find one codeword from each codebook that, bound together, give the input.

    A resonator tries many combinations at once, by working with sums of codewords. Each factor in
    turn unbinds the others' estimates from the input. That leaves u, with the similarities a to its
    codewords x, in standard deviations of their crosstalk. Only those above a threshold θ get a
    weight w, so that each iteration tries a new superposition::

        w = a - θ + 1.2 where a > θ, else 0
        estimate = Σ w x - (Σ ∂w/∂a) u / √N

    The last term cancels the echo by which a wrong estimate would confirm itself. With it and θ
    both derived from the sizes, there is nothing to tune for any number of factors.

    That derivation is for random signs or phases. Codewords that resemble each other, or that
    several factors share, get a second rule: the estimate is the sign, or the phase, of Σ w x, and
    the echo is met by taking ``fatigue`` times the recent weights off a. ``threshold=None,
    fatigue=0`` makes that the plain resonator of Frady et al. (2020). Block codes have a third.

    Args:
        vectors: ``(N,)`` or ``(batch, N)``. They may be noisy. torchhd's tensors go in as they are.
        codebooks: For each factor a ``(K, N)`` array or a `Codebook`: the vectors that it may be.
        terms: If the input is a sum of products: how many to find, or ``"auto"`` for all.
        binding: ``"product"`` is element-wise, for ±1 and for phasors. ``"xor"`` is for binary
            spatter codes, ``"convolution"`` is circular, for real vectors (HRR), and ``"block"``
            is for sparse block codes. ``"auto"`` tells all but the convolution apart.
        blocks, block_size: Of a block code, whose codewords are one-hot or hold an offset for each
            block. One-hot codewords tell both; offsets need the size.
        iterations: The most in one attempt. By default twenty times what the sizes lead one to
            expect, from 2,000 to 200,000; in spikes, from 100 to 10,000.
        rule: A `Rule` of your own, for every factor.
        threshold: In standard deviations. ``"auto"`` derives it from the sizes and N. None
            keeps all similarities, with their signs.
        fatigue: If given, the second rule is used.
        noise: The standard deviation added to each similarity.
        restarts: Further attempts, from random states, for the inputs that are not solved.
        min_similarity: A cosine that an answer must reach to be solved, besides being more than
            chance.
        seed: For the noise and the restarts.
        backend, runtime, precision: As for `Analyzer`. In spikes, the rule is the one of
            `product_network`.
        **options: Keywords for a spiking backend, such as ``overflow="error"``.

    Returns:
        The answers. An input that is not solved is tried once more as its negative; see `sign`.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> a, b, c = (rng.choice([-1, 1], (size, 1000)) for size in (20, 50, 80))
        >>> result = factorize(a[3] * b[14] * c[15], [a, b, c])
        >>> result.indices.tolist(), bool(result.solved)
        ([3, 14, 15], True)
    """
    if options:
        check_keywords(options, {*inspect.signature(factorize).parameters, *OPTIONS}, "factorize")
    if isinstance(terms, str) and terms != "auto":
        raise ValidationError("terms", f'must be a whole number or "auto", not {terms!r}')
    count = None if terms in (None, "auto") else check_int("terms", terms, 1, 10_000)
    checked = Options(
        backend=Backend(backend, runtime, precision, options),
        choice=Choice(backend, rule, threshold, fatigue, noise),
        iterations=None if iterations is None else check_int("iterations", iterations),
        restarts=check_int("restarts", restarts, 0),
        min_similarity=check_number("min_similarity", min_similarity or 0, 0, 1),
        seed=check_int("seed", seed, 0),
    )
    inputs, words = bindings.as_arrays(vectors, codebooks)
    binding, block_size = bindings.declared(codebooks, binding, block_size)
    candidates = bindings.candidates(binding, inputs, words, blocks, block_size)
    scaled, gains = words, np.ones(1)
    if candidates[0].name != "block":
        inputs, scaled, gains = bindings.rescaled(inputs, words)
    if terms is None:
        result = _products(inputs, scaled, candidates, checked)
    else:
        result = _sums(inputs, scaled, candidates, checked, count)
        result = replace(result, weights=gains * np.asarray(result.weights))
    is_named = binding != "auto" or candidates[0].name == "block"
    if not (is_named or result.solved.any()) and (hint := bindings.hint(words)):
        warnings.warn(hint, stacklevel=2)
        result = replace(result, hint=hint)
    if np.ndim(vectors) == 1:
        arrays = {n: v[0] for n, v in vars(result).items() if isinstance(v, np.ndarray)}
        return replace(result, **arrays)
    return result


def product_network(codebooks: Sequence[ArrayLike | Codebook], backend: str = "graded") -> Network:
    """The network that `factorize` runs in spikes, for codewords that are bound by their product.

    Its rules have a threshold and an `inhibition` that follow from the sizes. Its factors are named
    "0", "1" and so on. Give it to a design, to see whether it fits a chip or to run it yourself.

    Example:
        >>> from lava_hrn.loihi import check_fit
        >>> from lava_hrn.spiking import GradedDesign
        >>> from lava_hrn.vsa import random_phasors
        >>> check_fit(GradedDesign(product_network(random_phasors((3, 10, 200))))).fits
        True
    """
    choice = Choice(check_choice("backend", backend, BACKENDS[1:]))
    _, words = bindings.as_arrays(..., codebooks)
    return make_network([Binding("product").codebook(each) for each in words], choice).network


def _products(
    inputs: np.ndarray, words: list[np.ndarray], candidates: list[Binding], options: Options
) -> Factorization:
    """Each binding and sign in turn, for the inputs that the earlier ones have left."""
    searches: dict[Binding, Search] = {}
    columns: list[np.ndarray] = []
    rows = np.arange(len(inputs))
    with ExitStack() as stack:
        for sign, binding in product((1, -1), candidates):
            if binding not in searches:
                searches[binding] = stack.enter_context(
                    closing(search_for(binding, words, options))
                )
            seen = binding.seen(binding.linear(inputs[rows]))
            verdict, status, iterations = searches[binding](sign * seen)
            signs = np.full(len(rows), sign)
            latest = [verdict.indices, verdict.cosine, verdict.solved, status, iterations, signs]
            for column, values in zip(columns, latest, strict=False):
                column[rows[verdict.found]] = values[verdict.found]
            columns = columns or latest
            if not len(rows := rows[~verdict.found]):
                break
    return Factorization(*columns)  # type: ignore[arg-type]


def _sums(
    inputs: np.ndarray,
    words: list[np.ndarray],
    candidates: list[Binding],
    options: Options,
    count: int | None,
) -> Factorization:
    """With the binding that explains the most."""
    results = []
    for binding in candidates:
        with closing(Search(binding, words, options, for_sums=True)) as search:
            results.append(Sums(search, words, count)(binding.linear(inputs)))
        if results[-1].solved.any():
            return results[-1]
    return max(results, key=lambda result: result.similarity.sum())
