import numpy as np
from scipy import ndimage

from lava_hrn.vsa import whiten, whiten_aligned
from lava_hrn.vsa.whitening import filter_images, flattening_gains


def test_whitening_is_the_uv_of_the_svd(rng):
    patterns = rng.random((5, 40))
    u, _, v = np.linalg.svd(patterns, full_matrices=False)
    np.testing.assert_allclose(whiten(patterns), u @ v, atol=1e-5)
    np.testing.assert_allclose(whiten(patterns, 0), patterns, atol=1e-5)


def test_aligned_whitening_works_at_the_shift_of_best_overlap(rng):
    part = np.zeros((16, 16))
    part[2:6, 2:6] = rng.random((4, 4))
    whole = part + np.roll(np.eye(16) * (np.arange(16) < 4), 8, axis=0)
    templates = np.array([part, np.roll(whole, (5, 7), (0, 1))])
    in_place = whiten(np.array([part, whole]))[0]
    np.testing.assert_allclose(whiten_aligned(templates)[0], in_place, atol=1e-5)
    assert not np.allclose(whiten(templates)[0], in_place, atol=0.01)


def test_flattening_levels_the_mean_spectrum(rng):
    images = ndimage.gaussian_filter(rng.normal(size=(200, 16, 16)), (0, 0.5, 0.5), mode="wrap")
    power = [
        (abs(np.fft.rfft2(filter_images(images, flattening_gains(images, strength)))) ** 2).mean(0)
        for strength in (0, 1)
    ]
    assert power[0].max() / power[0].min() > 5
    assert power[1].max() / power[1].min() < 1.3
