import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lava_hrn.errors import ValidationError
from lava_hrn.vsa import GridSpace, RandomSpace

sizes = st.tuples(st.integers(2, 9), st.integers(2, 9))


def test_random_encoding_is_the_papers_matrix_product(rng):
    space, image = RandomSpace((5, 6), 200, channels=3), rng.random((1, 5, 6, 3))
    h = np.exp(-2j * np.pi * space.horizontal_frequencies / 6)
    v = np.exp(-2j * np.pi * space.vertical_frequencies / 5)
    phi = np.array(
        [g * h**x * v**y for y in range(5) for x in range(6) for g in space.channel_vectors]
    ).T
    vector = space.encode_color(image)
    np.testing.assert_allclose(vector[0], phi @ image.ravel(), atol=1e-3)
    decoded = (phi.conj().T @ vector[0]).real / 200
    np.testing.assert_allclose(space.decode_color(vector).ravel(), decoded, atol=1e-4)


@given(sizes, st.booleans())
def test_the_grid_loses_nothing_and_keeps_inner_products(size, half):
    space, images = GridSpace(size, 3, half=half), np.random.default_rng(0).random((2, *size, 3))
    a, b = vectors = space.encode_color(images)
    np.testing.assert_allclose(space.decode_color(vectors), images, atol=1e-5)
    assert np.vdot(a, b).real == pytest.approx(np.vdot(*images), rel=1e-4)


@given(sizes, st.integers(-9, 9), st.integers(-9, 9), st.booleans())
def test_binding_is_translation(size, x, y, random):
    space = RandomSpace(size, 50) if random else GridSpace(size)
    image, one = np.random.default_rng(0).random((1, *size)), np.ones((1, 1))
    bound = (
        space.encode(image) * space.horizontal([x]).combine(one) * space.vertical([y]).combine(one)
    )
    np.testing.assert_allclose(bound, space.encode(np.roll(image, (y, x), (1, 2))), atol=1e-3)


def test_summing_by_frequency_equals_the_dense_codebook(rng):
    codebook = RandomSpace((8, 8), 300).horizontal([0, 1.5, 7])
    dense, vectors = codebook.dense((300,)), rng.normal(size=(4, 600)).view(complex)
    np.testing.assert_allclose(
        codebook.compare(vectors), (vectors @ dense.conj().T).real, atol=1e-3
    )


def test_an_image_of_another_size_is_refused():
    with pytest.raises(ValidationError, match=r"\(8, 8\)"):
        GridSpace((8, 8)).encode(np.zeros((1, 8, 9)))


def test_a_blur_is_scipys_gaussian(rng):
    image, space = rng.random((1, 24, 20)), GridSpace((24, 20), blur=1.5)
    blurred = ndimage.gaussian_filter(image, (0, 1.5, 1.5), mode="wrap")
    np.testing.assert_allclose(GridSpace((24, 20)).decode(space.encode(image)), blurred, atol=1e-3)


def test_mixed_channels_share_one_plane_and_are_still_told_apart(rng):
    space, ink = GridSpace((32, 32), 3, mixed=True), rng.normal(size=(1, 32, 32))
    vector = space.encode_color(ink[..., None] * [1, 0, 1])
    assert vector.shape == (1, *GridSpace((32, 32)).shape)
    similarities = space.colors(np.eye(3)).compare(vector * space.encode(ink).conj())[0]
    np.testing.assert_allclose(similarities / (ink**2).sum(), [1, 0, 1], atol=0.15)
