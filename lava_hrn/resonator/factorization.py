"""What `factorize` gives back."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Factorization:
    """The answers for a batch; for a single vector the batch axis is left out.

    Attributes:
        indices: ``(batch, factors)``: the best codeword found in each codebook. For a sum it is
            ``(batch, terms, factors)``, the heaviest term first, with -1 where there are fewer.
        similarity: The cosine between the input and their product, times `sign`, or the sum of
            their products. After a convolution it is that of the spectra's phases.
        solved: Whether neither chance nor a similar codeword could account for that. If not,
            `indices` is only a guess.
        status: ``"solved"``; ``"ambiguous"`` if another answer may be as good; or how the last
            attempt ended: ``"fixed point"``, ``"limit cycle"`` or ``"out of iterations"``.
        iterations: Over all attempts with the reported sign; for a sum, with either sign. Each
            updates every factor once.
        sign: -1 if the input is the negative of the product (for XOR, its complement); else 1.
        hint: If nothing was solved, what may help.
        weights: For a sum, ``(batch, terms)``: how much of each product the input holds.
        terms: For a sum, how many were found.
    """

    indices: np.ndarray
    similarity: np.ndarray
    solved: np.ndarray
    status: np.ndarray
    iterations: np.ndarray
    sign: np.ndarray = field(default_factory=lambda: np.array(1))
    hint: str = ""
    weights: np.ndarray | None = None
    terms: np.ndarray | None = None
