import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import vsa

seeds = st.integers(0, 2**32)


@given(seeds)
def test_unbinding_undoes_binding_in_batches(seed):
    a, b, c = vsa.random_phasors((3, 4, 64), seed)
    np.testing.assert_allclose(vsa.unbind(vsa.bind(a, b, c[0]), b, c[0]), a, atol=1e-5)


def test_a_sum_resembles_its_parts_and_a_product_does_not():
    a, b = vsa.random_phasors((2, 4000))
    assert vsa.similarity(vsa.superpose(a, b), a) == pytest.approx(1, abs=0.05)
    assert vsa.similarity(vsa.bind(a, b), a) == pytest.approx(0, abs=0.05)


@given(seeds, st.floats(-20, 20), st.floats(-20, 20))
def test_powers_add(seed, x, y):
    h = vsa.random_phasors(32, seed)
    np.testing.assert_allclose(vsa.power(h, x) * vsa.power(h, y), vsa.power(h, x + y), atol=1e-4)


def test_fractional_powers_have_a_sinc_kernel():
    h, shifts = vsa.random_phasors(20_000), np.linspace(0, 3, 7)
    similarities = vsa.similarity(vsa.power(h, shifts), np.ones_like(h))
    np.testing.assert_allclose(similarities, np.sinc(shifts), atol=0.02)


@given(seeds, st.integers(2, 40))
def test_periodic_vectors_come_full_circle(seed, period):
    np.testing.assert_allclose(
        vsa.power(vsa.periodic_phasors(32, period, seed), period), 1, atol=1e-4
    )


def test_projection_leaves_zeros():
    np.testing.assert_allclose(vsa.to_phasors(np.array([0, 3j, -2])), [0, 1j, -1])
