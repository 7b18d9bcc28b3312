"""Sparse block codes."""

import itertools

import numpy as np
import pytest

from lava_hrn import factorize
from lava_hrn.errors import ValidationError


def problem(rng, factors, size, blocks, length, count):
    offsets = rng.integers(length, size=(factors, size, blocks))
    truth = rng.integers(size, size=(count, factors))
    return offsets, truth, offsets[np.arange(factors), truth].sum(axis=1) % length


def one_hot(offsets, length):
    return np.eye(length)[offsets].reshape(*offsets.shape[:-1], -1)


@pytest.mark.network
@pytest.mark.parametrize(("blocks", "length"), [(4, 128), (32, 16), (6, 45)])
def test_one_hot_vectors_and_offsets_named_or_not(rng, blocks, length):
    offsets, truth, bound = problem(rng, 3, 20, blocks, length, 8)
    vectors, books = one_hot(bound, length), one_hot(offsets, length)
    for result in (
        factorize(vectors, books),
        factorize(vectors.astype(bool), books, binding="block", blocks=blocks),
        factorize(bound, offsets, binding="block", blocks=blocks),
        factorize(bound, offsets, block_size=length),
    ):
        assert (result.indices.tolist(), result.solved.all()) == (truth.tolist(), True)


@pytest.mark.network
@pytest.mark.parametrize(("factors", "size", "iterations"), [(2, 1000, 13), (3, 100, 70)])
def test_a_million_combinations_in_four_blocks(rng, factors, size, iterations):
    offsets, truth, bound = problem(rng, factors, size, 4, 128, 60)
    result = factorize(bound, offsets, block_size=128)
    assert (result.indices == truth).all(axis=1).mean() > 0.96
    assert result.iterations.mean() < iterations


@pytest.mark.network
def test_a_damaged_block_gets_the_brute_force_answer_if_chance_would_not_match_as_well(rng):
    for blocks, is_beyond_chance in [(3, False), (8, True)]:
        offsets, _, bound = problem(rng, 2, 30, blocks, 64, 6)
        bound[:, 0] = (bound[:, 0] + 1) % 64
        result = factorize(bound, offsets, block_size=64, iterations=50)
        assert (result.solved == is_beyond_chance).all()
    pairs = np.array([*itertools.product(range(30), repeat=2)])
    every = offsets[[0, 1], pairs].sum(axis=1) % 64
    assert (result.indices == pairs[(every == bound[:, None]).sum(axis=2).argmax(axis=1)]).all()


def test_unrelated_vectors_are_not_solved(rng):
    offsets, _, _ = problem(rng, 2, 100, 4, 128, 1)
    strangers = np.vstack([one_hot(rng.integers(128, size=(40, 4)), 128), rng.random((9, 512))])
    assert not factorize(strangers, one_hot(offsets, 128), iterations=20).solved.any()


def test_the_size_of_a_block_may_exceed_every_offset():
    result = factorize([1, 2, 9], [[[10, 1, 5], [3, 3, 3]], [[7, 1, 4], [2, 0, 1]]], blocks=3)
    assert (result.indices.tolist(), result.status) == ([0, 0], "solved")


def test_offsets_that_are_not_named_get_a_hint(rng):
    offsets, _, bound = problem(rng, 2, 10, 8, 64, 1)
    with pytest.warns(UserWarning, match='binding="block", blocks=8'):
        assert not factorize(bound, offsets, iterations=20).solved.any()


@pytest.mark.parametrize(
    ("words", "options", "cause"),
    [
        ([[1, 0, 0, 1]], {"blocks": 3}, "single 1 in each of 3"),
        ([[0.5, 0, 0, 1]], {"binding": "block"}, "single 1"),
        ([[1, 0, 7, 1]], {"block_size": 4}, "largest offset"),
        ([[1, 0, 0, 1]], {"blocks": 2, "binding": "xor"}, "block"),
        ([[1, 0, 0, 1]], {"blocks": 0}, "blocks"),
    ],
)
def test_what_is_no_block_code_is_refused(words, options, cause):
    with pytest.raises(ValidationError, match=cause):
        factorize(words[0], [words], **options)
