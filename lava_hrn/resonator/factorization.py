"""Factorising any bound hypervector, phasor or bipolar."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array, check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.thresholded import Factorization, ThresholdedResonator, rms
from lava_hrn.vsa.algebra import TINY

_BATCH = 256
#: By whether the vectors are complex: how many codewords to let through, and the fatigue.
_DEFAULTS = {False: (15, 2.0), True: (20, 5.0)}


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
        shapes = [book.shape for book in books]
        raise ValidationError("codebooks", f"must each be (K, {inputs.shape[1]}), not {shapes}")
    phasors = any(map(np.iscomplexobj, [inputs, *books]))
    dtype, (active, usual_fatigue) = np.complex64 if phasors else np.float32, _DEFAULTS[phasors]
    thresholds = None
    if threshold == "auto":
        thresholds = [NormalDist().inv_cdf(1 - min(active / len(book), 0.4)) for book in books]
    elif threshold is not None:
        thresholds = [check_number("threshold", threshold, 0, 10)] * len(books)
    search = ThresholdedResonator(
        [np.ascontiguousarray(book, dtype) for book in books],
        thresholds,
        check_number("fatigue", usual_fatigue if fatigue is None else fatigue, 0, 100),
        check_number("noise", noise, 0, 100),
        check_number("min_similarity", min_similarity, 0, 1),
    )
    inputs = np.ascontiguousarray(inputs / (rms(inputs) + TINY), dtype)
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
