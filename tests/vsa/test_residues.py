import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn.errors import ValidationError
from lava_hrn.vsa import decode_residue, encode_residue, random_phasors, residue_codebooks

SMALL = residue_codebooks([5, 7, 9], 300)


@given(st.integers(-(2**40), 2**40), st.integers(0, 314))
def test_binding_adds_modulo_the_range(first, second):
    total = encode_residue(first, SMALL) * encode_residue(second, SMALL)
    assert decode_residue(total, SMALL) == (first + second) % 315


@pytest.mark.network
def test_a_range_of_82861_in_1024_dimensions_and_50_iterations(rng):
    books, values = residue_codebooks([41, 43, 47], 1024), rng.integers(82_861, size=60)
    assert (decode_residue(encode_residue(values, books), books, iterations=50) == values).all()


@pytest.mark.network
def test_sets_of_numbers_and_vectors_that_are_none():
    vectors = [[3, 2, 1] @ encode_residue([7, 300, 42], SMALL), encode_residue(0, SMALL)]
    vectors += [random_phasors(300)]
    found = decode_residue(vectors, SMALL, terms="auto")
    assert found.tolist() == [[7, 300, 42], [0, -1, -1], [-1, -1, -1]]
    assert decode_residue(vectors[1:], SMALL, iterations=30).tolist() == [0, -1]
    assert decode_residue(-vectors[1], SMALL, iterations=30) == -1


@pytest.mark.parametrize("moduli", [[], [4, 6], [1, 5], [2.5]])
def test_moduli_that_cannot_be(moduli):
    with pytest.raises(ValidationError, match="moduli"):
        residue_codebooks(moduli, 10)


def test_only_integers_are_encoded():
    with pytest.raises(ValidationError, match="integers"):
        encode_residue(np.array([1.5]), SMALL)
