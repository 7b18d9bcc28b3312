"""Sums of products."""

import numpy as np
import pytest
from scipy.linalg import circulant

from lava_hrn import factorize, vsa
from lava_hrn.errors import ValidationError
from lava_hrn.factoring.sums import Sums


def terms_of(rng, books, count):
    sizes = [len(book) for book in books]
    truth = np.transpose(np.unravel_index(rng.choice(np.prod(sizes), count, False), sizes))
    return truth, np.prod([book[truth[:, k]] for k, book in enumerate(books)], axis=0)


def same(found, truth):
    return sorted(found.tolist()) == sorted(truth.tolist())


@pytest.mark.network
@pytest.mark.parametrize("terms", [25, "auto"])
def test_all_of_25_terms(rng, terms):
    books = rng.choice([-1, 1], (3, 30, 2000))
    truths, products = zip(*(terms_of(rng, books, 25) for _ in range(4)), strict=True)
    result = factorize(np.sum(products, axis=1), books, terms=terms)
    assert all(map(same, result.indices, truths))
    assert (result.terms.tolist(), result.solved.all()) == ([25] * 4, True)
    np.testing.assert_allclose(result.weights, 1, atol=1e-4)


@pytest.mark.parametrize("phasor", [False, True])
def test_weights_of_either_sign_come_heaviest_first_and_noise_gives_no_term(rng, phasor):
    books = vsa.random_phasors((3, 12, 900)) if phasor else rng.choice([-2, 2], (3, 12, 900))
    (truth, products), weights = terms_of(rng, books, 4), [3, -2, 1, 0.5]
    noise = rng.normal(0, 0.3 * abs(products).mean(), 900)
    result = factorize(weights @ products + noise, books, terms="auto")
    assert (result.indices.tolist(), result.status) == (truth.tolist(), "solved")
    assert result.weights == pytest.approx(weights, abs=0.05)


def test_a_batch_is_padded_and_a_missing_term_is_no_success(rng):
    books = rng.choice([-1, 1], (2, 10, 500))
    _, products = terms_of(rng, books, 3)
    vectors = [products.sum(axis=0), rng.normal(products[0]), rng.normal(size=500), np.zeros(500)]
    counted, told = (factorize(vectors, books, terms=terms) for terms in ("auto", 3))
    assert counted.terms.tolist() == told.terms.tolist() == [3, 1, 0, 0]
    assert (counted.indices[1, 1:] == -1).all()
    assert not counted.weights[1, 1:].any()
    assert counted.solved.tolist() == [True, True, False, False]
    assert told.solved.tolist() == [True, False, False, False]


def test_terms_may_share_all_factors_but_one(rng):
    role, fillers = rng.choice([-1, 1], (2, 30, 1500))
    result = factorize(role[4] * fillers[:20].sum(axis=0), [role, fillers], terms="auto")
    assert same(result.indices, np.array([(4, filler) for filler in range(20)]))
    assert result.solved


@pytest.mark.parametrize("terms", [2, "auto"])
def test_positions_that_run_together_are_ambiguous(terms):
    places = vsa.power(vsa.random_phasors(900, 1), np.arange(24) / 3)
    names = vsa.random_phasors((5, 900), 2)
    scenes = names[2] * (places[10] + places[[13, 16]])
    result = factorize(scenes, [names, places], terms=terms, iterations=20)
    assert result.status.tolist() == ["ambiguous", "solved"]
    assert same(result.indices[1, : result.terms[1]], np.array([[2, 10], [2, 16]]))


@pytest.mark.parametrize("noise", [0, 0.5])
def test_terms_too_alike_to_tell_apart_are_not_called_solved_wrongly(rng, noise):
    books = [
        vsa.random_phasors((2, 600), 2),
        vsa.power(vsa.random_phasors(600, 1), np.arange(24) / 4),
    ]
    truths, products = zip(*(terms_of(rng, books, 4) for _ in range(4)), strict=True)
    vectors = np.sum(products, axis=1) + noise * vsa.random_phasors((4, 600), 3)
    result = factorize(vectors, books, terms="auto", iterations=20)
    for truth, found, count, solved in zip(
        truths, result.indices, result.terms, result.solved, strict=True
    ):
        assert same(found[:count], truth) or not solved


def test_a_wrong_term_is_taken_back(rng, monkeypatch):
    books, look = rng.choice([-1, 1], (2, 10, 500)), Sums._look
    lies = iter([True])
    monkeypatch.setattr(
        Sums,
        "_look",
        lambda *a: [r._replace(term=(9, 9)) if next(lies, False) else r for r in look(*a)],
    )
    vector = rng.normal(books[0, 1] * books[1, 2] + books[0, 3] * books[1, 4], 0.3)
    assert same(factorize(vector, books, terms=2).indices, np.array([[1, 2], [3, 4]]))


def test_a_sum_of_too_many_terms_is_not_called_solved(rng):
    books = rng.choice([-1, 1], (3, 12, 300))
    for count in (10, 14, 20, 40):
        truth, products = terms_of(rng, books, count)
        result = factorize(products.sum(axis=0), books, terms="auto", iterations=30)
        assert same(result.indices, truth) or not result.solved
    assert not result.solved


def test_bundles_of_other_bindings(rng):
    bits = rng.random((2, 15, 1500)) < 0.5
    truth = np.array([[1, 2], [3, 4], [5, 6]])
    majority = (bits[0, truth[:, 0]] ^ bits[1, truth[:, 1]]).sum(axis=0) >= 2
    assert same(factorize(majority, bits, terms="auto").indices, truth)

    first, second = rng.normal(0, 1 / 32, (2, 15, 1024))
    record = sum(
        w * circulant(first[i]) @ second[j] for w, (i, j) in zip((3, 2, 1), truth, strict=True)
    )
    result = factorize(record, [first, second], terms="auto", binding="convolution")
    assert result.indices.tolist() == truth.tolist()
    assert result.weights == pytest.approx([3, 2, 1], abs=1e-3)

    offsets = rng.integers(64, size=(2, 15, 8))
    places = (offsets[0, truth[:, 0]] + offsets[1, truth[:, 1]]) % 64
    one_hot = np.eye(64)[offsets].reshape(2, 15, -1)
    assert same(factorize(np.eye(64)[places].sum(0).ravel(), one_hot, terms=3).indices, truth)


@pytest.mark.parametrize("terms", [0, "all", 1.5, True])
def test_a_count_that_cannot_be(terms):
    with pytest.raises(ValidationError, match="terms"):
        factorize([1, -1], [[[1, -1]]], terms=terms)
