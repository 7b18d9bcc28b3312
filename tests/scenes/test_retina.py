import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lava_hrn.scenes.retina import blur_within, local_contrast, local_detail, to_planes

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


@given(st.floats(0.01, 5), st.floats(-1, 1))
def test_detail_does_not_depend_on_the_light(gain, offset):
    image = np.random.default_rng(0).random((1, 30, 40))
    np.testing.assert_allclose(local_detail(gain * image + offset), local_detail(image), atol=0.01)


def test_detail_is_about_as_strong_in_shadow_and_blind_beyond_its_mask(rng):
    image, mask = rng.random((1, 60, 120)), np.pad(np.ones((60, 60)), [(0, 0), (0, 60)])
    detail = local_detail(image * (0.3 + 0.7 * mask))
    assert detail[..., 80:].std() == pytest.approx(detail[..., :40].std(), rel=0.15)
    np.testing.assert_allclose(
        local_detail(image, mask)[..., :60], local_detail(image[..., :60]), atol=1e-4
    )


@pytest.mark.parametrize("side", [40, 200])
def test_a_blur_is_scipys_away_from_the_border(rng, side):
    image = rng.random((side, side))
    expected = ndimage.gaussian_filter(image, 2, truncate=3)
    np.testing.assert_allclose(
        blur_within(image, np.ones_like(image), 2)[8:-8, 8:-8], expected[8:-8, 8:-8], atol=1e-5
    )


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
