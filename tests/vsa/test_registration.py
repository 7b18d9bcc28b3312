import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn.vsa import register


def rolled(images, shifts):
    return np.array([np.roll(i, shift, (0, 1)) for i, shift in zip(images, shifts, strict=True)])


@given(st.integers(0, 99), st.integers(2, 6))
def test_shifted_copies_come_to_lie_on_each_other(seed, count):
    rng = np.random.default_rng(seed)
    images = rolled([rng.normal(size=(12, 15))] * count, rng.integers(-5, 6, (count, 2)))
    assert not np.ptp(rolled(images, register(images)), axis=0).any()


def test_no_letter_would_overlap_the_others_better_anywhere_else(alphabet):
    images = alphabet.centered(32)
    images /= np.linalg.norm(images, axis=(1, 2), keepdims=True)
    shifts = register(images)
    assert shifts.any()
    registered = rolled(images, shifts)
    for image in registered:
        others = registered.sum(axis=0) - image
        steps = itertools.product(range(-6, 7), repeat=2)
        best = max(np.vdot(np.roll(image, step, (0, 1)), others) for step in steps)
        assert np.vdot(image, others) > best - 0.01


def test_an_axis_can_be_held_and_one_image_stays_put(rng):
    images = rolled([rng.normal(size=(8, 8))] * 3, [(0, 0), (0, 3), (2, 0)])
    shifts = register(images, axes=(1,))
    assert not shifts[:, 0].any()
    assert (shifts[0, 1] - shifts[1, 1]) % 8 == 3
    assert not register(images[:1]).any()
