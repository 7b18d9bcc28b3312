"""`factorize` on codes that are not phasors or signs bound by multiplication."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import circulant

from lava_hrn import factorize, vsa
from lava_hrn.errors import ValidationError

CHOSEN = [3, 14, 5]


def words(books):
    return [book[index] for book, index in zip(books, CHOSEN, strict=True)]


@pytest.mark.parametrize("dtype", [bool, np.uint8, int, float])
@pytest.mark.parametrize("bind", [np.logical_xor, np.logical_and])
def test_vectors_of_0_and_1_are_solved_however_they_are_bound(rng, dtype, bind):
    books = rng.random((3, 20, 1000)) < 0.5
    result = factorize(reduce(bind, words(books)).astype(dtype), books.astype(dtype))
    assert (result.indices.tolist(), result.status, result.sign) == (CHOSEN, "solved", 1)


def test_a_noisy_xor_and_a_complement(rng):
    books = rng.random((3, 20, 2000)) < 0.5
    bound = reduce(np.logical_xor, words(books))
    result = factorize([bound ^ (rng.random(2000) < 0.1), ~bound], books, iterations=200)
    assert (result.indices.tolist(), result.sign.tolist()) == ([CHOSEN] * 2, [1, -1])


@pytest.mark.parametrize("size", [511, 1024])
def test_circular_convolution_is_solved_when_named_and_hinted_at_otherwise(rng, size):
    books = rng.standard_normal((3, 20, size)) / size**0.5
    bound = reduce(lambda a, b: circulant(a) @ b, words(books))
    result = factorize(bound, books, binding="convolution")
    assert (result.indices.tolist(), result.solved, result.hint) == (CHOSEN, True, "")
    with pytest.warns(UserWarning, match='binding="convolution"'):
        assert "HRR" in factorize(bound, books, iterations=30).hint


@pytest.mark.parametrize("phasors", [False, True])
def test_the_negative_of_a_product_is_found_with_its_sign(rng, phasors):
    books = vsa.random_phasors((3, 20, 800)) if phasors else rng.choice([-1, 1], (3, 20, 800))
    bound = vsa.bind(*words(books))
    result = factorize([bound, -bound, rng.permutation(bound)], books, iterations=100)
    assert result.indices[:2].tolist() == [CHOSEN] * 2
    assert (result.sign.tolist(), result.solved.tolist()) == ([1, -1, 1], [True, True, False])
    assert result.similarity[:2] == pytest.approx(1)


@pytest.mark.parametrize(("binding", "cause"), [("xor", "0 and 1"), ("hrr", "convolution")])
def test_a_binding_that_cannot_be(binding, cause):
    with pytest.raises(ValidationError, match=cause):
        factorize([1, -1], [[[1, -1]]], binding=binding)


@pytest.mark.parametrize("phasors", [False, True])
def test_a_codebook_object_is_taken(rng, phasors):
    books = vsa.random_phasors((3, 20, 800)) if phasors else rng.choice([-1, 1], (3, 20, 800))
    bound = vsa.bind(*words(books))
    taken, plain = (factorize(bound, each) for each in ([*map(vsa.Codebook, books)], books))
    assert (taken.indices.tolist(), taken.iterations) == (CHOSEN, plain.iterations)


def test_codebooks_that_change_between_calls_are_read_again(rng):
    books = rng.choice(np.float32([-1, 1]), (3, 20, 800))
    bound = vsa.bind(*words(books))
    assert factorize(bound, books).indices.tolist() == CHOSEN
    books[0] = books[0, ::-1]
    assert factorize(bound, books).indices.tolist() == [19 - CHOSEN[0], *CHOSEN[1:]]


@pytest.mark.parametrize(("size", "weight"), [(1e-15, 1), (1e15, 1), (1, 1e-30), (1, 1e30)])
def test_the_scale_of_the_vectors_does_not_matter(rng, size, weight):
    books = size * rng.choice([-1, 1], (3, 20, 800))
    bound = weight * vsa.bind(*words(books))
    one, summed = factorize(bound, books), factorize(bound, books, terms="auto")
    assert (one.indices.tolist(), one.solved, summed.indices.tolist()) == (CHOSEN, True, [CHOSEN])
    assert summed.weights / weight == pytest.approx([1], rel=1e-4)
