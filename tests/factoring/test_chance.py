"""A wrong answer is never called solved, whatever the codebooks and the input are like."""

from functools import reduce

import numpy as np
import pytest
from scipy import ndimage

from lava_hrn import factorize, vsa

N = 600


def signs(rng, count):
    return rng.choice([-1.0, 1.0], (count, N))


def flipped(rng, vectors, share):
    return vectors * np.where(rng.random(vectors.shape) < share, -1, 1)


FAMILIES = {
    "bipolar": signs,
    "phasor": lambda rng, k: vsa.random_phasors((k, N), rng),
    "gaussian": lambda rng, k: rng.normal(size=(k, N)),
    "heavy tails": lambda rng, k: rng.standard_t(2, (k, N)),
    "a mean of 1": lambda rng, k: rng.normal(1, 1, (k, N)),
    "a mean of 5": lambda rng, k: rng.normal(5, 1, (k, N)),
    "a mean of their own": lambda rng, k: rng.normal(rng.uniform(0, 2, (k, 1)), 1, (k, N)),
    "biased signs": lambda rng, k: flipped(rng, np.ones((k, N)), 0.2),
    "dense 0 and 1": lambda rng, k: 1.0 * (rng.random((k, N)) < 0.5),
    "sparse 0 and 1": lambda rng, k: 1.0 * (rng.random((k, N)) < 0.05),
    "sparse signs": lambda rng, k: signs(rng, k) * (rng.random((k, N)) < 0.15),
    "one-hot blocks": lambda rng, k: np.eye(N // 6)[rng.integers(N // 6, size=(k, 6))].reshape(
        k, N
    ),
    "one prototype": lambda rng, k: flipped(rng, signs(rng, 1).repeat(k, 0), 0.1),
    "near twins": lambda rng, k: flipped(rng, np.resize(signs(rng, 3), (k, N)), 0.01),
    "fractional powers": lambda rng, k: vsa.power(vsa.random_phasors(N, rng), 9 + np.arange(k) / 8),
    "smooth": lambda rng, k: np.sign(ndimage.gaussian_filter1d(signs(rng, k), 6)),
    "repeated": lambda rng, k: np.tile(signs(rng, k)[:, : N // 20], 20),
}


def bound(books, indices):
    return reduce(np.multiply, (book[indices[:, k]] for k, book in enumerate(books)))


def trial(family, sizes, seed, each=6):
    """Which inputs were called solved, and which got their own answer. The first are clean."""
    rng, draw = np.random.default_rng(seed), FAMILIES[family]
    books, strangers = ([draw(rng, size) for size in sizes] for _ in range(2))
    truth = rng.integers(sizes, size=(each, len(sizes)))
    clean = bound(books, truth)
    size = np.sqrt(np.mean(abs(clean) ** 2, axis=1, keepdims=True))
    related = [clean, *(clean + n * size * rng.normal(size=clean.shape) for n in (1, 4))]
    related += [flipped(rng, clean, 0.3)]
    unrelated = [draw(rng, each), bound(strangers, truth), rng.normal(size=clean.shape), 0 * clean]
    result = factorize(np.vstack(related + unrelated), books, binding="product", iterations=40)
    right = (result.indices == np.tile(truth, (8, 1))).all(axis=1) & (result.sign == 1)
    return result.solved, right & (np.arange(8 * each) < 4 * each)


def test_fewer_than_one_input_in_a_thousand_gets_a_wrong_answer_that_is_called_solved():
    shapes = [(12,), (3, 4), (12, 20), (8, 10, 12)]
    trials = [trial(name, sizes, seed) for name in FAMILIES for seed, sizes in enumerate(shapes)]
    solved, right = np.concatenate(trials, axis=1)
    assert np.mean(solved & ~right) < 1e-3
    assert np.mean(solved & right) > 0.25


@pytest.mark.parametrize("family", ["bipolar", "gaussian", "a mean of 1", "fractional powers"])
def test_caution_does_not_cost_the_clean_answers(family):
    solved, right = trial(family, (12, 20), 5)
    assert (solved & right)[:6].all()


@pytest.mark.network
@pytest.mark.parametrize("kind", ["gaussian", "flips"])
def test_a_very_noisy_product_is_solved_in_a_few_iterations(rng, kind):
    books, truth = rng.choice([-1, 1], (3, 30, 2000)), rng.integers(30, size=(40, 3))
    clean = bound(books, truth)
    noisy = flipped(rng, clean, 0.27) if kind == "flips" else rng.normal(clean, 2)
    result = factorize(noisy, books)
    assert (result.indices.tolist(), result.solved.all()) == (truth.tolist(), True)
    assert np.median(result.iterations) <= 6
    assert not factorize(noisy, books, min_similarity=0.6, iterations=30).solved.any()


@pytest.mark.network
def test_twins_that_noise_hides_are_ambiguous_and_copies_are_not(rng):
    first, second = signs(rng, 8), signs(rng, 8)
    first[1], first[3] = first[0], first[2]
    first[1, 0] *= -1
    noisy = rng.normal(first[[0, 2]] * second[5], 1.5)
    result = factorize(noisy, [first, second])
    assert result.status.tolist() == ["ambiguous", "solved"]
    assert (result.indices // [2, 1]).tolist() == [[0, 5], [1, 5]]


def test_an_exact_product_is_solved_however_short():
    result = factorize([1, -1, -1, 1], [[[1, 1, 1, 1], [1, 1, -1, -1]], [[1, -1, 1, -1]]])
    assert (result.indices.tolist(), result.status) == ([1, 0], "solved")
