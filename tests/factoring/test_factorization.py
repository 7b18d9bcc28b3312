import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import factorize
from lava_hrn.errors import ValidationError
from lava_hrn.vsa import power, random_phasors

PLAIN = {"threshold": None, "fatigue": 0}


def problem(sizes, dimensions, count, phasor, seed=0):
    rng = np.random.default_rng(seed)
    shapes = [(size, dimensions) for size in sizes]
    books = [
        random_phasors(shape, rng) if phasor else rng.choice([-1, 1], shape) for shape in shapes
    ]
    truth = rng.integers(sizes, size=(count, len(sizes)))
    return books, truth, np.prod([book[truth[:, k]] for k, book in enumerate(books)], axis=0)


@given(st.lists(st.integers(1, 12), min_size=1, max_size=4), st.booleans(), st.integers(0, 99))
def test_any_number_of_unequal_codebooks(sizes, phasor, seed):
    books, truth, vectors = problem(sizes, 500, 4, phasor, seed)
    result = factorize(vectors, books, iterations=300, restarts=5)
    np.testing.assert_array_equal(result.indices, truth)
    assert result.solved.all()


def test_a_noisy_input_gets_the_brute_force_answer(rng):
    books, _, vectors = problem([6, 7, 8], 600, 5, phasor=False)
    vectors = vectors + rng.normal(size=vectors.shape)
    combinations = np.array(list(itertools.product(range(6), range(7), range(8))))
    products = np.prod([book[combinations[:, k]] for k, book in enumerate(books)], axis=0)
    result = factorize(vectors, books, restarts=3)
    np.testing.assert_array_equal(
        result.indices, combinations[(vectors @ products.T).argmax(axis=1)]
    )
    np.testing.assert_allclose(result.similarity, 0.71, atol=0.06)


@pytest.mark.parametrize("phasor", [False, True])
def test_fatigue_and_threshold_solve_what_the_plain_rule_cannot(phasor):
    books, truth, vectors = problem([80] * 3, 500, 20, phasor)
    assert (factorize(vectors, books, iterations=1000).indices == truth).all(axis=1).mean() >= 0.9
    assert factorize(vectors, books, iterations=300, **PLAIN).solved.mean() <= 0.6


@pytest.mark.parametrize(
    ("sizes", "dimensions"),
    [
        ([600] * 2, 300),
        ([1000] * 2, 1000),
        ([1, 500, 500], 500),
        ([30] * 4, 1500),
        ([12] * 5, 1500),
        ([6] * 6, 1500),
        ([3, 20, 400], 600),
    ],
)
@pytest.mark.parametrize("phasor", [False, True])
def test_the_defaults_suit_any_shape_of_problem(sizes, dimensions, phasor):
    books, truth, vectors = problem(sizes, dimensions, 10, phasor)
    np.testing.assert_array_equal(factorize(vectors, books).indices, truth)


def test_three_factors_take_half_the_iterations_of_the_in_memory_factorizer():
    books, truth, vectors = problem([216] * 3, 1500, 60, phasor=False)
    result = factorize(vectors, books)
    np.testing.assert_array_equal(result.indices, truth)
    assert result.iterations.mean() < 284 / 2


@pytest.mark.parametrize("phasor", [False, True])
@pytest.mark.parametrize("shuffled", [False, True])
def test_factors_may_share_their_codewords(rng, phasor, shuffled):
    [book], _, _ = problem([30], 800, 1, phasor)
    books = [rng.permutation(book) if shuffled else book for _ in range(3)]
    vectors = book[rng.random((20, 30)).argsort()[:, :3]].prod(axis=1)
    found = factorize(vectors, books).indices
    products = np.prod([book[found[:, k]] for k, book in enumerate(books)], axis=0)
    np.testing.assert_allclose(products, vectors, atol=1e-4)


@pytest.mark.parametrize("dimensions", [40, 500])
def test_an_input_that_is_no_product_is_not_solved(rng, dimensions):
    books, _, _ = problem([10] * 3, dimensions, 1, phasor=False)
    vectors = np.vstack([rng.choice([-1, 1], (30, dimensions)), np.zeros(dimensions)])
    result = factorize(vectors, books, iterations=100)
    assert not result.solved.any()
    assert "solved" not in result.status


def test_fixed_points_and_limit_cycles_end_a_run_and_restarts_rescue_it():
    books, truth, vectors = problem([4] * 3, 40, 300, phasor=False)
    once = factorize(vectors, books, iterations=500, **PLAIN)
    assert {"solved", "fixed point", "limit cycle"} <= set(once.status)
    assert once.iterations[once.status == "limit cycle"].max() < 500
    again = factorize(vectors, books, iterations=500, restarts=10, **PLAIN)
    assert again.solved.mean() > once.solved.mean()
    np.testing.assert_array_equal(again.indices[again.solved], truth[again.solved])


def test_a_neighbour_of_the_answer_does_not_pass_for_it():
    books = [power(base, np.arange(30) / 3) for base in random_phasors((2, 800))]
    assert factorize(books[0][11] * books[1][20], books).indices.tolist() == [11, 20]


def test_the_seed_fixes_the_noise():
    books, _, vectors = problem([40] * 3, 400, 8, phasor=False)
    runs = [
        factorize(vectors, books, noise=0.3, seed=seed).iterations.tolist() for seed in (1, 1, 2)
    ]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("vectors", "books", "cause"),
    [
        (np.ones(5), [np.ones((2, 6))], "codebooks"),
        (np.ones(5), [], "codebooks"),
        (np.ones(5), [np.ones(5)], "2-D"),
        ([np.nan] * 5, [np.ones((2, 5))], "finite"),
    ],
)
def test_bad_input(vectors, books, cause):
    with pytest.raises(ValidationError, match=cause):
        factorize(vectors, books)
