"""Every kind of binding, turned into the element-wise product that a resonator undoes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from lava_hrn._checks import check_array, check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.factoring.blocks import BlockCodebook, spectra
from lava_hrn.factoring.codebooks import MatrixCodebook
from lava_hrn.vsa.algebra import to_phasors
from lava_hrn.vsa.codebooks import Codebook

BINDINGS = ("auto", "product", "xor", "convolution", "block")
#: A similarity of this many standard deviations is no chance.
_BEYOND_CHANCE = 6


@dataclass(frozen=True)
class Binding:
    """One of `BINDINGS`. A block code has `blocks` of `length` places."""

    name: str
    blocks: int = 0
    length: int = 0

    def linear(self, vectors: np.ndarray) -> np.ndarray:
        """``(n, N)`` vectors in a form in which this binding is the product, and sums stay sums."""
        if self.name == "xor":
            vectors = 1 - 2 * vectors
        elif self.name == "convolution":
            vectors = fft.fft(vectors) if np.iscomplexobj(vectors) else fft.rfft(vectors)
        elif self.name == "block":
            vectors = spectra(self._as_blocks(vectors)).reshape(len(vectors), -1)
        return np.ascontiguousarray(vectors, np.complex64 if vectors.dtype.kind == "c" else "f")

    def seen(self, linear: np.ndarray) -> np.ndarray:
        """What the network gets of that form. After a convolution it is only the phases: a product
        of random magnitudes leaves few that count.
        """
        return to_phasors(linear) if self.name == "convolution" else linear

    def codebook(self, words: np.ndarray) -> MatrixCodebook:
        """``(K, N)`` codewords as the network has them."""
        if self.name != "block":
            return MatrixCodebook(self.seen(self.linear(words)))
        is_offsets = words.shape[1] == self.blocks
        offsets = words.astype(int) if is_offsets else self._as_blocks(words).argmax(axis=2)
        return BlockCodebook(offsets, self.length)

    def _as_blocks(self, vectors: np.ndarray) -> np.ndarray:
        if vectors.shape[1] == self.blocks:
            return np.eye(self.length, dtype=np.float32)[vectors.astype(int)]
        return vectors.reshape(len(vectors), self.blocks, self.length)


def as_arrays(vectors: Any, codebooks: Sequence[Any]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The checked ``(batch, N)`` inputs and ``(K, N)`` codebooks: all real, or all complex.

    With ``...`` for the vectors, only the codebooks are checked.
    """
    if isinstance(codebooks, Codebook) or not hasattr(codebooks, "__iter__"):
        raise ValidationError("codebooks", "must be a list, with a codebook for each factor")
    books = [check_array("each of the codebooks", _numbers(book), 2) for book in codebooks]
    if not books:
        raise ValidationError("codebooks", "must hold at least one")
    inputs = books[0][:1] if vectors is ... else check_array("vectors", _numbers(vectors, True), 2)
    if any(book.shape[1] != inputs.shape[1] for book in books):
        shapes = [book.shape for book in books]
        raise ValidationError("codebooks", f"must each be (K, {inputs.shape[1]}), not {shapes}")
    if any(array.dtype.kind == "c" and array.imag.any() for array in (inputs, *books)):
        return inputs + 0j, [book if book.dtype.kind == "c" else book + 0j for book in books]
    return inputs.real, [book.real for book in books]


def rescaled(
    inputs: np.ndarray, books: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """Inputs and codebooks whose products single precision can hold; and for each input, what the
    weights of its terms must then be multiplied by.
    """
    gains = abs(inputs).max(axis=1, keepdims=True)
    gains[gains == 0] = 1
    sizes = [float(abs(book[0]).max()) or 1 for book in books]
    words = [book if size == 1 else book / size for book, size in zip(books, sizes, strict=True)]
    return inputs / gains, words, gains / math.prod(sizes)


def candidates(
    binding: str,
    inputs: np.ndarray,
    books: list[np.ndarray],
    blocks: int | None,
    block_size: int | None,
) -> list[Binding]:
    """The bindings to try in turn. ``"auto"`` is the product, unless all elements are 0 or 1."""
    if check_choice("binding", binding, BINDINGS) == "block" or (blocks, block_size) != (
        None,
        None,
    ):
        if binding not in ("auto", "block"):
            raise ValidationError("blocks", f'and block_size need binding="block", not {binding!r}')
        return _block_codes(inputs, books, blocks, block_size)
    if binding in ("product", "convolution"):
        return [Binding(binding)]
    binary_books = all(map(_is_binary, books))
    binary = binary_books and _is_binary(inputs)
    if binding == "xor":
        if not binary:
            raise ValidationError("binding", "xor needs vectors and codebooks of 0 and 1")
        return [Binding("xor")]
    # A product of 0s and 1s resembles its factors. Their XOR does not, unless they are sparse.
    names = ["product", "xor"][not _resembles(inputs, books) :] if binary else ["product"]
    ones = int(books[0][0].sum()) if binary_books and inputs.dtype.kind == "f" else 0
    first = [Binding("block", ones, inputs.shape[1] // ones)] if _are_one_hot(books, ones) else []
    return [*first, *map(Binding, names)]


def declared(codebooks: Any, binding: str, block_size: int | None) -> tuple[str, int | None]:
    """The binding and the size of a block, where torchhd's tensors say what the caller has not."""
    first = codebooks[0] if isinstance(codebooks, list | tuple) and codebooks else codebooks
    if binding == "auto" and type(first).__name__ == "HRRTensor":
        return "convolution", block_size
    if binding in ("auto", "block") and block_size is None:
        return binding, getattr(first, "block_size", None)
    return binding, block_size


def hint(books: list[np.ndarray]) -> str:
    """For an input that was not solved: what its binding may have been, if the codebooks tell."""
    if not all(b.dtype.kind == "f" and len(np.unique(b)) > 3 for b in books):
        return ""
    if all(map(_are_offsets, books)):
        return (
            "The codewords are whole numbers. If they are the offsets of a block code, pass "
            f'binding="block", blocks={books[0].shape[1]} and its block_size.'
        )
    return (
        "The codewords are real, but not ±1. If they are bound by circular convolution (HRR), "
        'pass binding="convolution".'
    )


def _block_codes(
    inputs: np.ndarray, books: list[np.ndarray], blocks: int | None, length: int | None
) -> list[Binding]:
    """Offsets do not tell the size of a block. It is taken to be the least that holds them, or else
    the next power of two.
    """
    size, is_real = inputs.shape[1], inputs.dtype.kind == "f"
    blocks = None if blocks is None else check_int("blocks", blocks, 1, size)
    length = None if length is None else check_int("block_size", length, 2)
    if is_real and blocks != size and _are_one_hot(books, ones := int(books[0][0].sum())):
        if blocks in (None, ones) and length in (None, size // ones):
            return [Binding("block", ones, size // ones)]
    elif is_real and blocks in (None, size) and all(map(_are_offsets, (inputs, *books))):
        least = max(int(max(array.max() for array in (inputs, *books))) + 1, 2)
        if length and length < least:
            raise ValidationError("block_size", f"must exceed the largest offset, {least - 1}")
        lengths = [length] if length else sorted({least, 2 ** math.ceil(math.log2(least))})
        return [Binding("block", size, each) for each in lengths]
    raise ValidationError(
        "codebooks",
        f"of a block code must have a single 1 in each of {blocks or 'their'} equal blocks, or "
        "hold a whole offset for each block, as the vectors then must",
    )


def _numbers(given: Any, rows: bool = False) -> Any:
    """Booleans as 0 and 1 and, for `rows`, one vector as a batch. `check_array` does the rest."""
    if isinstance(given, Codebook):
        return given.dense(given.shape)
    if hasattr(given, "resolve_conj"):  # one of PyTorch's tensors
        given = given.detach().cpu().resolve_conj().numpy()
    with suppress(ValueError):
        given = np.atleast_2d(given) if rows else np.asarray(given)
        return given.astype(np.float32) if given.dtype.kind in "biu" else given
    return given


def _is_binary(array: np.ndarray) -> bool:
    return all(((part == 0) | (part == 1)).all() for part in (array[0], array))


def _are_offsets(array: np.ndarray) -> bool:
    return bool(array.min() >= 0 and (array == np.rint(array)).all())


def _are_one_hot(books: list[np.ndarray], blocks: int) -> bool:
    size = books[0].shape[1]
    return (0 < blocks < size and size % blocks == 0) and all(
        _is_binary(book) and (book.reshape(len(book), blocks, -1).sum(axis=2) == 1).all()
        for book in books
    )


def _resembles(inputs: np.ndarray, books: list[np.ndarray]) -> bool:
    """Whether some input is clearly like a codeword of every codebook."""

    def standard(rows: np.ndarray) -> np.ndarray:
        return (rows - rows.mean(axis=1, keepdims=True)) / (rows.std(axis=1, keepdims=True) + 1e-9)

    size = inputs.shape[1]
    best = np.min([(standard(inputs) @ standard(book).T).max(axis=1) for book in books], axis=0)
    return bool((best > min(_BEYOND_CHANCE * size**0.5, 0.15 * size)).any())
