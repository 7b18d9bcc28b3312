"""The fit, the score and the selection, each alone and with no network."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import SceneObject, Templates, render
from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import PoseRange, angle_of, compose, invert, make_pose, scale_of
from lava_hrn.analysis.refining import refine
from lava_hrn.analysis.scoring import score
from lava_hrn.analysis.selecting import best_reading, select
from lava_hrn.benchmarks.drawings.clutter import figures

TEMPLATES = Templates(figures(13))
APPEARANCES = Appearances(TEMPLATES, PoseRange(np.pi, 1.4))
OFFSETS = st.floats(-1, 1)


def fitted(name, image, pose):
    look = APPEARANCES.finest(TEMPLATES.names.index(name))
    fit = refine([look], [Patch(image.transpose(2, 0, 1))], pose[None])
    return fit.poses[0], score([look], fit)[0][0]


@given(OFFSETS, OFFSETS, st.floats(-3, 3), st.floats(0.5, 2))
def test_a_pose_and_its_inverse_cancel(x, y, angle, scale):
    pose = make_pose(50 * x, 50 * y, angle, scale)
    np.testing.assert_allclose(compose(invert(pose), pose), np.eye(2, 3), atol=1e-9)
    assert (angle_of(pose), scale_of(pose)) == pytest.approx((angle, scale))


@given(OFFSETS, OFFSETS, OFFSETS, st.sampled_from([("red", 0), ("black", 1), ("yellow", 0.4)]))
def test_a_fit_finds_the_pose_nearby_in_any_colours(x, y, turn, colors):
    image = render(TEMPLATES, [SceneObject("arrow", colors[0], 30, 28, 40, 1.1)], ground=colors[1])
    pose, match = fitted("arrow", image, make_pose(30 + x, 28 + y, np.radians(40 + 6 * turn), 1))
    np.testing.assert_allclose(pose[:, 2], [30, 28], atol=0.15)
    assert (np.degrees(angle_of(pose)) / 30, scale_of(pose)) == pytest.approx(
        (4 / 3, 1.1), abs=0.03
    )
    assert match > 0.97


def test_a_fit_does_not_search():
    image = render(TEMPLATES, [SceneObject("arrow", "red", 20, 20)])
    assert fitted("arrow", image, make_pose(40, 40))[1] < 0.3
    for seed in range(20):
        noise = np.random.default_rng(seed).random((64, 64, 3), np.float32)
        assert abs(fitted("arrow", noise, make_pose(32, 32))[0][:, 2] - 32).max() < 6


@pytest.mark.parametrize("shown", TEMPLATES.names)
def test_of_solid_figures_only_the_one_that_is_shown_scores(shown):
    image = render(TEMPLATES, [SceneObject(shown, "red", 30, 30)])
    assert [n for n in TEMPLATES if fitted(n, image, make_pose(30, 30))[1] > 0.75] == [shown]


def test_the_better_of_two_in_one_place_is_kept_and_a_neighbour_too():
    def candidate(name, x, match):
        index = TEMPLATES.names.index(name)
        return Candidate(index, make_pose(x, 30), {}, 1, None, match=match, extent=80)

    star, disc, beside = (
        candidate("star", 30, 0.8),
        candidate("disc", 31, 0.99),
        candidate("star", 56, 0.8),
    )
    assert select(APPEARANCES, [star, disc, beside], lambda c: c.merit) == [disc, beside]
    assert select(APPEARANCES, [star, disc], lambda c: c.merit, [star, disc]) == [star, disc]


@pytest.mark.parametrize(("match", "winner"), [(0.95, 1), (0.7, 0)])
def test_a_better_rival_overrules_only_if_it_fits_well(match, winner):
    answer = Candidate(0, make_pose(9, 9), {}, 1, None, match=0.6, extent=80)
    assert best_reading(answer, [replace(answer, template=1, match=match)]).template == winner
