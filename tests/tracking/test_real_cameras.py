"""Bars, masks, people, parallax, cuts and lenses."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation

from lava_hrn import HRNError, Tracker
from lava_hrn.tracking import Calibration

TURN = np.linspace(0, [9, 12, 18], 20)
ROWS, COLUMNS = np.indices((120, 160))
FIXED = {
    "bars": abs(ROWS - 59.5) > 42,
    "round": np.hypot(ROWS - 59.5, COLUMNS - 79.5) > 56,
    "bonnet": 95 + (COLUMNS - 80) ** 2 / 400 < ROWS,
    "logo": (ROWS > 8) & (ROWS < 40) & (COLUMNS > 100) & (COLUMNS < 150),
}
STRIPES = ((ROWS // 5 + COLUMNS // 9) % 2).astype(np.float32)


def errors(poses, motions):
    return np.array([(pose.x, pose.y, pose.angle) for pose in poses]) - motions


def covered(frame, name, rng):
    """A faint scene, so that what is fixed has the strongest edges."""
    fixed = STRIPES if name in ("bonnet", "logo") else 0
    noise = rng.normal(0, 0.002, frame.shape)
    return np.where(FIXED[name], fixed, 0.5 + 0.15 * frame) + noise


@pytest.mark.network
@pytest.mark.parametrize("name", FIXED)
def test_what_is_fixed_to_the_camera_is_left_out(shot, name, rng):
    poses = list(Tracker().track(covered(shot(*motion), name, rng) for motion in TURN))
    assert abs(errors(poses, TURN)[6:]).max() < 0.7


@pytest.mark.network
def test_a_mask_says_it_outright_even_of_what_changes(shot, cli, rng):
    frames = [np.where(COLUMNS < 90, shot(*-motion), shot(*motion)) for motion in TURN[:8]]
    np.save("frames.npy", frames)
    Image.fromarray(COLUMNS[::2, ::2] >= 90).save("mask.png")
    last = json.loads(cli("track frames.npy --mask mask.png --json")[1].splitlines()[-1])
    assert (last["x"], last["y"], last["angle"]) == pytest.approx(TURN[7], abs=0.7)
    for mask, message in [(np.zeros((120, 160)), "no patch"), (np.ones((9, 9)), "9 × 9")]:
        with pytest.raises(HRNError, match=message):
            Tracker(mask=mask).update(frames[0])


@pytest.mark.network
@pytest.mark.parametrize("motion", ["water", "people"])
def test_a_still_camera_stays_still(shot, ground, motion, rng):
    def frame(index):
        if motion == "water":
            waves = 0.5 + ndimage.gaussian_filter(rng.normal(size=ROWS.shape), 2)
            return np.where(ROWS > 75, waves, shot())
        walkers = (abs((COLUMNS - index) % 55 - 9) < 9) & (abs(ROWS - 60) < 35)
        return np.where(walkers, shot(index, of=np.roll(ground, 300, 0)), shot())

    poses = list(Tracker().track(map(frame, range(30))))
    assert not any(pose.lost for pose in poses)
    assert abs(errors(poses, 0)[4:]).max() < 0.25


@pytest.mark.network
def test_a_slide_past_near_and_far_things_is_not_taken_for_a_turn(shot):
    def frame(index):
        bands = [shot(-speed * index) for speed in (1.5, 2.2, 3, 4)]
        return np.choose(ROWS // 30, bands) * (1 + 0.4 * (ROWS // 15 % 2))

    poses = list(Tracker().track(map(frame, range(40))))
    assert not any(pose.lost for pose in poses)
    assert -160 < poses[-1].x < -58
    assert abs(poses[-1].angle) < 3


@pytest.mark.network
def test_a_pan_over_fine_texture_which_blurs_the_map_is_not_taken_for_a_slide(shot, rng):
    fine = 0.5 + ndimage.gaussian_filter(rng.normal(size=(700, 700)), 1.2).astype(np.float32)
    pan = np.outer(np.arange(40), [4.3, 2.9, 0])
    poses = list(Tracker().track(shot(*motion, of=fine) for motion in pan))
    assert abs(errors(poses, pan)[:, 2]).max() < 0.5


@pytest.mark.network
def test_deep_frames_with_a_large_offset_and_a_warning_for_blank_ones(shot):
    frames = [np.rint(30_000 + 300 * shot(*motion)).astype(np.uint16) for motion in TURN[:5]]
    assert abs(errors(Tracker().track(frames), TURN[:5])).max() < 0.5
    with pytest.warns(UserWarning, match="blank"):
        assert all(pose.lost for pose in Tracker().track([np.full((40, 40), 0.5)] * 9))


@pytest.mark.network
def test_after_a_cut_a_new_map_goes_on_from_the_last_pose(shot, ground, rng):
    other, tracker = np.roll(ground, 300, 0), Tracker(search=0)
    frames = [shot(*motion) for motion in TURN[:4]] + [shot(n, of=other) for n in range(16)]
    with pytest.warns(UserWarning, match="a new one begins at 1.49"):
        poses = list(
            tracker.track((index / 9.5 + 0.02, frame) for index, frame in enumerate(frames))
        )
    assert [(p.map, p.lost) for p in poses] == [(0, False)] * 4 + [(0, True)] * 10 + [
        (1, False)
    ] * 6
    np.testing.assert_allclose(errors(poses[14:], TURN[3]), np.outer(range(6), [1, 0, 0]), atol=0.4)
    noise = [tracker.update(rng.random((120, 160)), 3 + index) for index in range(12)]
    assert {(pose.map, pose.lost) for pose in noise} == {(1, True)}


def test_times_rise_though_views_share_one(shot):
    times = [pose.time for pose in Tracker().track([(1.5, shot())] * 3)]
    assert times[0] == 1.5 < times[1] < times[2] < 1.501


OPENCV = """%YAML:1.0
---
image_width: 320
image_height: 240
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 3.0e+02, 0., 160., 0., 302.,
       120., 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 1
   cols: 5
   dt: d
   data: [ -0.2, 0.1, 1.e-03, 0., 0. ]
"""
KALIBR = """cam0:
  camera_model: pinhole
  intrinsics: [300, 302, 160, 120]
  distortion_model: radtan
  distortion_coeffs: [-0.2, 0.1, 0.001, 0]
  resolution: [320, 240]
"""


@pytest.mark.parametrize("text", [OPENCV, KALIBR])
def test_yaml_is_read_and_scaled(tmp_path, text):
    (tmp_path / "lens.yaml").write_text(text)
    lens = Calibration.load(tmp_path / "lens.yaml")
    assert lens == Calibration(300, 302, 160, 120, -0.2, 0.1, 0.001, size=(240, 320))
    ray = np.array([0.3, -0.2, 1])
    half = (lens.to_pixels(ray) - 0.5 - 0.5j) / 2
    assert lens.scaled(120, 160).to_pixels(ray) == pytest.approx(half)
    with pytest.warns(UserWarning, match="scaled to 160 × 120"):
        guessed = Calibration(300, 302, 160, 120, -0.2, 0.1, 0.001).scaled(120, 160)
    assert guessed.to_pixels(ray) == pytest.approx(half, abs=0.5)
    with pytest.raises(HRNError, match="another shape"):
        lens.scaled(120, 200)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KALIBR.replace("pinhole", "omni"), "the model 'omni'"),
        (KALIBR.replace("intrinsics", "other"), "no camera_matrix"),
        (KALIBR.replace("302,", "["), "no calibration"),
        (KALIBR.replace("0.001, 0]", "0, 0, 0, 0, 0, 0, 1]"), "9 distortion coefficients"),
    ],
)
def test_yaml_that_is_not_understood_is_refused(tmp_path, text, message):
    (tmp_path / "lens.yaml").write_text(text)
    with pytest.raises(HRNError, match=message):
        Calibration.load(tmp_path / "lens.yaml")


@pytest.mark.network
def test_a_fisheye_turns(ground, tmp_path):
    text = KALIBR.replace("radtan", "equidistant").replace("-0.2, 0.1, 0.001", "0.05, 0, 0")
    (tmp_path / "lens.yaml").write_text(text.replace("300, 302", "130, 130"))
    points = (COLUMNS - 79.75 + 1j * (ROWS - 59.75)) / 65
    angle = radius = abs(points)
    for _ in range(20):
        angle = radius / (1 + 0.05 * angle**2)
    sideways = points / radius * np.sin(angle)
    rays = np.dstack([sideways.real, sideways.imag, np.cos(angle)]).reshape(-1, 3)
    turns = Rotation.from_rotvec(np.linspace(0, [0.1, 0.6, 0.2], 20))

    def frame(turn):
        x, y, z = turn.apply(rays).T
        places = 350 + np.array([np.arcsin(y), np.arctan2(x, z)]) * 700 / (2 * np.pi)
        return ndimage.map_coordinates(ground, places, order=1, mode="wrap").reshape(120, 160)

    poses = list(Tracker(tmp_path / "lens.yaml").track(map(frame, turns)))
    found = Rotation.from_quat([pose.rotation for pose in poses])
    assert np.degrees((found.inv() * turns).magnitude()).max() < 1
