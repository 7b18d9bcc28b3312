"""Residue numbers (Kymn et al., 2023): an integer as the product of its remainders' codewords.

With moduli that share no factor, the remainders tell apart as many integers as their product, from
only as many codewords as their sum. Binding two such vectors adds their integers.

Example:
    >>> codebooks = residue_codebooks([41, 43, 47], 1024)
    >>> total = encode_residue(50_000, codebooks) * encode_residue(1234, codebooks)
    >>> int(decode_residue(total, codebooks))
    51234
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import lava_hrn
from lava_hrn._checks import check_int
from lava_hrn.errors import ValidationError
from lava_hrn.vsa.algebra import Seed, bind


def residue_codebooks(moduli: Sequence[int], dimensions: int, seed: Seed = 0) -> list[np.ndarray]:
    """For each modulus m, ``(m, dimensions)``: the powers of a vector of random m-th roots of 1."""
    rng, size = np.random.default_rng(seed), check_int("dimensions", dimensions)
    return [
        np.exp(2j * np.pi / m * np.outer(range(m), rng.integers(m, size=size))).astype(np.complex64)
        for m in _checked(moduli)
    ]


def encode_residue(values: ArrayLike, codebooks: Sequence[np.ndarray]) -> np.ndarray:
    """``(...)`` integers to ``(..., N)`` vectors, modulo the product of the moduli."""
    integers = np.asarray(values)
    if integers.dtype.kind not in "iu":
        raise ValidationError("values", f"must be integers of up to 64 bits, not {integers.dtype}")
    moduli = np.array(_checked([*map(len, codebooks)]), np.uint32)
    remainders = np.moveaxis(integers[..., None] % moduli, -1, 0)
    return bind(*(np.array(book)[own] for book, own in zip(codebooks, remainders, strict=True)))


def decode_residue(
    vectors: ArrayLike, codebooks: Sequence[np.ndarray], **options: Any
) -> np.ndarray:
    """``(N,)`` or ``(batch, N)`` vectors to their integers, and to -1 where there is none.

    `lava_hrn.factorize`, which takes the `options`, finds the remainders, and the Chinese remainder
    theorem gives the integer. With ``terms``, each vector is a set, and gives a row of integers.
    """
    moduli = _checked([*map(len, codebooks)])
    result, count = lava_hrn.factorize(vectors, codebooks, **options), math.prod(moduli)
    units = np.array([count // m * pow(count // m, -1, m) for m in moduli], object)
    integers = np.asarray(result.indices.astype(object) @ units % count, np.int64)
    is_number = result.solved & (result.sign > 0)
    known = np.transpose(np.transpose(result.indices[..., 0] >= 0) & is_number)
    return np.where(known, integers, -1)


def _checked(moduli: Sequence[int]) -> list[int]:
    whole = [check_int("each of the moduli", modulus, 2) for modulus in moduli]
    if not whole or any(math.gcd(a, b) > 1 for a, b in itertools.combinations(whole, 2)):
        raise ValidationError("moduli", f"must be numbers that share no factor, not {whole}")
    if math.prod(whole) >= 2**63:
        raise ValidationError("moduli", "must have a product below 2^63")
    return whole
