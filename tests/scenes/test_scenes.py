import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lava_hrn import SceneObject, random_scene, render
from lava_hrn.scenes.ink import INKS, name_color
from lava_hrn.scenes.objects import wrap_angle
from lava_hrn.scenes.retina import local_contrast, to_planes


@given(st.floats(20, 44), st.floats(20, 44), st.floats(-180, 180), st.floats(0.8, 1.4))
def test_the_position_is_the_centroid_of_the_ink(abc, x, y, angle, scale):
    image = render(abc, [SceneObject("b", "red", x, y, angle, scale)])[..., 0]
    np.testing.assert_allclose(ndimage.center_of_mass(image), (y, x), atol=0.2)
    assert image.sum() == pytest.approx(abc["b"].sum() * scale**2, rel=0.06)


def test_angles_are_counter_clockwise_as_seen(abc):
    upright, turned = (render(abc, [SceneObject("b", "red", 32, 32, a)], (65, 65)) for a in (0, 90))
    np.testing.assert_allclose(turned, np.rot90(upright), atol=1e-4)


def test_the_papers_protocol(abc):
    scenes = [random_scene(abc, 2, seed=seed) for seed in range(60)]
    places = np.array([(item.x, item.y) for scene in scenes for item in scene.objects])
    assert 13 <= places.min() < 15
    assert 49 < places.max() <= 51
    for scene in scenes:
        first, second = (render(abc, [item]) > 0.02 for item in scene.objects)
        assert not (first & second).any()
    assert random_scene(abc, 2, seed=3).objects == scenes[3].objects


@pytest.mark.parametrize(
    "ground", [(0, 0, 0), (1, 1, 1), (0.5, 0.5, 0.5), (0.9, 0.8, 0.6), (0.2, 0.3, 0.5)]
)
@pytest.mark.parametrize("opacity", [1, 0.6, 0.1])
def test_inks_are_named_as_seen(ground, opacity):
    for name, ink in INKS.items():
        if ink != ground:
            assert name_color(ground, (opacity * np.subtract(ink, ground)).tolist()) == name


@pytest.mark.parametrize("level", [0, 0.4, 1])
def test_noise_is_measured_even_where_it_is_clipped(rng, level):
    ink = local_contrast(to_planes(np.clip(rng.normal(level, 0.1, (256, 256, 3)), 0, 1)), 12)
    assert ink.noise == pytest.approx(0.1, rel=0.15)


def test_half_a_turn_is_positive():
    assert [wrap_angle(a) for a in (-180, 180, 190, -540)] == [180, 180, -170, 180]
    assert SceneObject("a", "red", 0, 0, -179.99).to_dict()["angle"] == 180
