import numpy as np
from scipy import fft, ndimage

from lava_hrn import SceneObject, render
from lava_hrn.vsa import LogPolarGrid
from lava_hrn.vsa.logpolar import resample

GRID = LogPolarGrid()


def centred(templates, **pose):
    image = render(templates, [SceneObject("b", "red", 32, 32, **pose)])[..., 0]
    return fft.ifftshift(ndimage.gaussian_filter(image, 1))[None]


def polar(image):
    return resample(GRID.from_cartesian((64, 64)), image, GRID.size)


def cosine(a, b):
    return np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)


def test_turning_and_enlarging_are_shifts(abc):
    upright, moved = polar(centred(abc)), polar(centred(abc, angle=40, scale=GRID.ring_ratio**2))
    assert cosine(np.roll(upright, (2, 8), (1, 2)), moved) > 0.98
    assert cosine(np.roll(upright, (2, -8), (1, 2)), moved) < 0.8


def test_the_way_back_restores_the_image(abc):
    image = centred(abc)
    assert cosine(resample(GRID.to_cartesian((64, 64)), polar(image), (64, 64)), image) > 0.99
