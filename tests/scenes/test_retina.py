import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lava_hrn.scenes.retina import (
    edge_field,
    gradients,
    in_strips,
    local_contrast,
    strongest_nearby,
    to_planes,
)

LEVELS = st.floats(0, 1, width=32)


@given(LEVELS, LEVELS, LEVELS, st.integers(5, 30), st.integers(5, 50))
def test_a_panel_is_background_to_its_corners_and_a_dot_on_it_is_ink(page, panel, dot, top, left):
    clean = np.full((3, 90, 120), page, np.float32)
    clean[:, top : top + 45, left : left + 60] = panel
    image = clean.copy()
    image[:, top + 20 : top + 26, left + 25 : left + 31] = dot
    contrast = local_contrast(image, radius=4)
    np.testing.assert_allclose(contrast.background, clean, atol=1e-6)
    np.testing.assert_allclose(contrast.ink, image - clean, atol=1e-6)


@given(st.floats(0, 7))
def test_even_shading_leaves_little_ink_up_to_the_border(direction):
    down, right = np.indices((80, 100))
    shading = np.float32(0.5 + 0.003 * (down * np.sin(direction) + right * np.cos(direction)))
    ink = abs(local_contrast(np.stack([shading] * 3), 10).ink)
    assert ink.max() < 0.1 * np.ptp(shading)
    assert ink[:, 15:-15].max() < 0.04 * np.ptp(shading)


@given(st.floats(0.01, 5), st.sampled_from([-1, 1]), st.floats(-1, 1))
def test_edges_do_not_depend_on_the_light_or_the_polarity(gain, sign, offset):
    image = np.random.default_rng(0).random((1, 30, 40))
    relit = edge_field(sign * gain * image + offset, 0)
    np.testing.assert_allclose(relit, edge_field(image, 0), atol=0.01)


def test_a_quarter_turn_negates_the_edge_field(rng):
    image = rng.random((3, 30, 40))
    turned = edge_field(np.rot90(image, axes=(1, 2)), 0)
    np.testing.assert_allclose(turned, -np.rot90(edge_field(image, 0), axes=(1, 2)), atol=1e-5)


@pytest.mark.parametrize("side", [40, 200])
def test_gradients_are_those_of_scipys_blur(rng, side):
    image = rng.random((side, side))
    down, right = np.gradient(ndimage.gaussian_filter(image, 2, truncate=3))
    inner = np.s_[:, 8:-8, 8:-8]
    np.testing.assert_allclose(
        gradients(image, 2)[inner], np.array([right, down])[inner], atol=1e-5
    )


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 3))
def test_the_strongest_nearby_is_scipys_maximum_filter(height, width, pixels):
    values, side = np.random.default_rng(0).normal(size=(2, height, width)), 2 * pixels + 1
    expected = ndimage.maximum_filter(values, (1, side, side))
    np.testing.assert_array_equal(strongest_nearby(values, pixels), expected)


def test_strips_change_nothing(rng):
    image = rng.random((1, 900, 500), np.float32)
    stripped = in_strips(lambda strip: edge_field(strip, 0.1), image, 5)
    np.testing.assert_allclose(stripped, edge_field(image, 0.1), atol=1e-5)


@given(st.floats(1, 6))
def test_shrinking_keeps_positions(zoom):
    down, right = np.indices((100, 131))
    blob = np.exp(-((down - 40.3) ** 2 + (right - 77.6) ** 2) / 128)
    centre = np.array(ndimage.center_of_mass(to_planes(blob[..., None], zoom)[0]))
    assert (centre + 0.5) * zoom - 0.5 == pytest.approx((40.3, 77.6), abs=0.05)


def test_dense_ink_is_not_taken_for_noise():
    dots = np.float32(np.hypot(*(np.indices((120, 120)) % 20 - 10)) < 7.5)
    assert dots.mean() > 0.4
    assert local_contrast(np.stack([dots] * 3), 8).noise <= 0.02
