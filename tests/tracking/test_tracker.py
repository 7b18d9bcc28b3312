import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial.transform import Rotation

from lava_hrn import HRNError, Tracker
from lava_hrn.tracking import Calibration, map, simulate_events

SHARED = Path(__file__).parents[3] / "shared"
SWAY = np.sin(np.outer(np.linspace(0, 1, 25), [5, -7, 4])) * [20, 15, 35]
LENS = Calibration(130, 132, 86, 55, -0.3, 0.1, 0.002, -0.001)


def assert_near(poses, motions, pixels=1, degrees=1):
    poses, motions = list(poses), np.array(motions)
    assert [pose.lost for pose in poses] == [False] * len(motions)
    errors = np.array([(pose.x, pose.y, pose.angle) for pose in poses]) - motions[:, :3]
    assert np.hypot(*errors.T[:2]).max() < pixels
    assert abs((errors[:, 2] + 180) % 360 - 180).max() < degrees


def through_lens(ground, turn):
    """What LENS sees when it is turned, inside a cylinder that the ground is wrapped round."""
    rows, columns = np.indices((120, 160))
    u0, v0 = u, v = (columns - LENS.cx) / LENS.fx, (rows - LENS.cy) / LENS.fy
    for _ in range(30):
        r = u * u + v * v
        radial = 1 + LENS.k1 * r + LENS.k2 * r * r
        u, v = (
            (u0 - 2 * LENS.p1 * u * v - LENS.p2 * (r + 2 * u * u)) / radial,
            (v0 - 2 * LENS.p2 * u * v - LENS.p1 * (r + 2 * v * v)) / radial,
        )
    x, y, z = turn.apply(np.dstack([u, v, np.ones_like(u)]).reshape(-1, 3)).T
    places = np.array([y / np.hypot(x, z), np.arctan2(x, z)]) * 700 / (2 * np.pi) + 350
    return ndimage.map_coordinates(ground, places, order=1, mode="grid-wrap").reshape(120, 160)


@pytest.mark.network
@pytest.mark.parametrize("backend", [{}, {"backend": "graded", "runtime": "direct"}])
def test_a_picture_that_moves_is_followed_with_about_one_run_a_frame(shot, backend):
    tracker = Tracker(**backend)
    assert_near(tracker.track(shot(*motion) for motion in SWAY), SWAY)
    assert tracker.runs < 2 * len(SWAY)
    assert not any(getattr(tracker.solver, "overflows", {}).values())


@pytest.mark.network
@pytest.mark.parametrize("size", [(90, 90), (100, 300), (400, 600)])
def test_any_size_in_any_light(shot, size, rng):
    motions = SWAY[:8] * [0.5, 0.5, 1]
    shading = np.linspace(0.4, 1, size[1])
    frames = [shot(*motion, size=size) * shading * rng.uniform(0.02, 1) for motion in motions]
    assert_near(Tracker().track(frames), motions)


@pytest.mark.network
def test_a_zoom_beyond_the_range_of_the_codebook(shot):
    scales = np.exp(np.linspace(0, 0.6, 25))
    poses = list(Tracker().track(shot(scale=scale) for scale in scales))
    np.testing.assert_allclose([pose.scale for pose in poses], scales, rtol=0.02)


@pytest.mark.network
def test_the_map_grows_until_the_first_view_is_far_behind_and_is_exact_on_return(shot):
    out = np.outer(np.sin(np.linspace(0, np.pi / 2, 30)) ** 2, [250, -60, 0])
    tracker = Tracker()
    assert_near(tracker.track(shot(*motion) for motion in out), out, pixels=4)
    picture, (left, right, *_) = tracker.map()
    seen = np.linspace(left, right, picture.shape[1])[np.isfinite(picture).any(axis=0)]
    assert (seen.min(), seen.max()) == pytest.approx((-330, 80), abs=12)
    assert_near([tracker.update(shot(*motion)) for motion in out[::-1]][-3:], out[2::-1], 0.5)


@pytest.mark.network
def test_a_calibrated_camera_turns_full_circle(ground):
    turns = [
        Rotation.from_euler("YXZ", [yaw, 10 * np.sin(yaw / 30), 20 * np.sin(yaw / 50)], True)
        for yaw in np.arange(0, 361, 6.0)
    ]
    poses = list(Tracker(LENS).track(through_lens(ground, turn) for turn in turns))
    found = Rotation.from_quat([pose.rotation for pose in poses])
    errors = np.degrees((found.inv() * Rotation.concatenate(turns)).magnitude())
    assert errors.max() < 1.5
    assert np.isfinite([(pose.x, pose.y) for pose in poses]).all()


@pytest.mark.network
def test_with_a_calibration_the_shift_is_still_in_the_pictures_pixels(ground):
    first = through_lens(ground, Rotation.identity())
    turn = Rotation.from_euler("YXZ", [8, -5, 12], degrees=True)
    rows, columns = (through_lens(axis, turn) for axis in np.indices(ground.shape, float))
    centre = [
        through_lens(a, Rotation.identity())[59:61, 79:81].mean()
        for a in np.indices((700, 700), float)
    ]
    y, x = np.unravel_index(np.hypot(rows - centre[0], columns - centre[1]).argmin(), rows.shape)
    _, pose = Tracker(LENS).track([first, through_lens(ground, turn)])
    assert (pose.x, pose.y, pose.angle) == pytest.approx((x - 79.5, y - 59.5, 12), abs=1)


@pytest.mark.network
@pytest.mark.parametrize("gap", ["black", "grey noise", "another scene"])
def test_lost_leaves_the_map_alone_and_is_found_again(shot, ground, gap, rng):
    tracker = Tracker()
    before = list(tracker.track(shot(*motion) for motion in SWAY[:4]))[-1]
    picture, _ = tracker.map()
    for _ in range(3):
        frame = {
            "black": np.zeros((120, 160)),
            "grey noise": rng.uniform(0.4, 0.6, (120, 160)),
            "another scene": shot(of=np.roll(ground, 300, 0)),
        }[gap]
        pose = tracker.update(frame)
        assert (pose.lost, pose.x, pose.angle) == (True, before.x, before.angle)
        assert pose.confidence < 0.4
    np.testing.assert_array_equal(tracker.map()[0], picture)
    assert_near([tracker.update(shot(*motion)) for motion in SWAY[12:15]], SWAY[12:15])


@pytest.mark.network
@pytest.mark.parametrize("jump", [(45, -10, 0), (-20, 25, 170), (0, 0, -90)])
def test_a_jump_is_found_by_a_cold_search(shot, jump):
    motions = [(0, 0, 0), (2, 1, 1), jump, np.add(jump, 1)]
    assert_near(Tracker().track(shot(*motion) for motion in motions), motions)


@pytest.mark.network
def test_a_search_that_is_cut_short_goes_on_with_the_next_views(shot):
    tracker = Tracker(search=24)
    poses = list(tracker.track([shot(), shot(1), *[shot(10, 0, 180)] * 6]))
    assert poses[2].lost
    assert_near(poses[-1:], [(10, 0, 180)])


@pytest.mark.network
def test_a_few_blots_are_not_taken_for_a_few_others(shot):
    def blots(seed):
        picture = Image.new("F", (700, 700), 0.8)
        for x, y in np.random.default_rng(seed).integers(0, 700, (70, 2)).tolist():
            ImageDraw.Draw(picture).ellipse((x, y, x + 14, y + 14), fill=0.1)
        return np.asarray(picture)

    for seed in (0, 3):
        frames = [shot(x, of=blots(seed)) for x in (0, 2, 4)] + [shot(of=blots(seed + 99))]
        assert [pose.lost for pose in Tracker(search=64).track(frames)] == [
            False,
            False,
            False,
            True,
        ]


@pytest.mark.network
def test_a_chessboard_is_followed_without_a_leap(shot):
    board = ndimage.gaussian_filter((np.indices((700, 700)) // 14).sum(axis=0) % 2.0, 1)
    motions = np.sin(np.outer(np.linspace(0, 0.5, 30), [5, -7, 4])) * [20, 15, 35]
    frames = (shot(*motion, of=board.astype(np.float32)) for motion in motions)
    assert_near(Tracker().track(frames), motions)


@pytest.mark.network
def test_the_map_follows_a_scene_that_slowly_changes(shot, ground):
    other, shares = np.roll(ground, 300, 0), np.linspace(0, 1, 60, dtype=np.float32)
    frames = [(1 - share) * shot(9 * share) + share * shot(9 * share, of=other) for share in shares]
    assert_near(Tracker().track(frames), np.outer(shares, [9, 0, 0]), 1.5)


@pytest.mark.network
def test_a_stream_that_begins_with_nothing_or_with_noise(shot, rng):
    poses = list(Tracker().track([np.ones((120, 160)), shot(), shot(3)]))
    assert (poses[0].lost, poses[0].confidence) == (True, 0)
    assert_near(poses[1:], [(0, 0, 0), (3, 0, 0)])
    with pytest.warns(UserWarning, match="poses now count from 9"):
        poses = list(Tracker(search=0).track([rng.random((120, 160)), *[shot()] * 9, shot(3)]))
    assert_near(poses[-2:], [(0, 0, 0), (3, 0, 0)])


@pytest.mark.network
@pytest.mark.parametrize("backend", [{}, {"backend": "graded", "runtime": "direct"}])
def test_simulated_events(shot, backend):
    def motion(times):
        return np.sin(np.outer(times, [5, -7, 4])) * [20, 15, 35]

    times = np.linspace(0, 0.4, 50)
    events = simulate_events(zip(times, (shot(*each) for each in motion(times)), strict=True))
    poses = list(Tracker(**backend).track(events))
    assert len(poses) > 15
    assert_near(poses, motion([pose.time for pose in poses]), 3, 2.5)


@pytest.mark.network
@pytest.mark.lava
def test_one_lava_graph_runs_the_stream_and_gives_the_direct_runtimes_poses(shot):
    frames = [shot(*motion) for motion in SWAY[:3] / 2]
    with Tracker(backend="graded") as tracker:
        on_lava = list(tracker.track(frames))
    assert on_lava == list(Tracker(backend="graded", runtime="direct").track(frames))
    assert_near(on_lava, SWAY[:3] / 2)


def test_a_pose_comes_before_the_next_frame_is_asked_for_and_a_seed_repeats(shot):
    asked = []

    def camera():
        for motion in SWAY:
            asked.append(motion)
            yield shot(*motion)

    tracker = Tracker(seed=3)
    poses = [(pose, len(asked)) for pose in tracker.track(camera())]
    assert [(pose.time, count) for pose, count in poses] == [(n, n + 1) for n in range(len(SWAY))]
    tracker.reset()
    assert list(tracker.track(camera())) == [pose for pose, _ in poses]


def test_memory_does_not_grow_with_the_length(shot):
    frames = [shot(*motion) for motion in np.vstack([SWAY[:10], SWAY[10:0:-1]])]
    tracker, held = Tracker(), []
    tracemalloc.start()
    for rounds in (1, 10):
        assert not any(tracker.update(frame).lost for frame in frames * rounds)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < held[0] + 200_000


@pytest.mark.network
def test_a_full_map_forgets_old_pages_but_not_the_first(shot, monkeypatch):
    monkeypatch.setattr(map, "_MOST_PAGES", 3)
    out = np.outer(np.sin(np.linspace(0, np.pi / 2, 25)) ** 2, [250, 0, 0])
    tracker = Tracker()
    assert_near(tracker.track(shot(*motion) for motion in out), out, pixels=4)
    assert len(tracker._odometer.follower.map.pages) == 3
    assert_near([tracker.update(shot(2)) for _ in range(3)][-1:], [(2, 0, 0)])


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        ([], "no frames or events"),
        (7, "path or an iterable"),
        ([np.eye(40), np.eye(50)], "size changes: frame 1 is 50 × 50, after 40 × 40"),
        ([(2, np.eye(40)), (1.5, np.eye(40))], "time runs backwards at frame 1, from 2 to 1.5"),
        ([(np.nan, np.eye(40))], "time must be a number"),
        ([np.eye(8)], "needs 16 pixels a side"),
        (np.eye(40), "neither events"),
    ],
)
def test_a_bad_stream(stream, message):
    with pytest.raises(HRNError, match=message):
        list(Tracker().track(stream))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"backend": "phasor"}, "numpy, graded"),
        ({"runtime": "direct"}, "does not apply"),
        ({"calibration": [1, 2]}, "must be a Calibration"),
        ({"sensor": 5}, "height, width"),
        ({"calibration": Calibration(200, 200, 320, 60)}, "far from the middle"),
        ({"calibration": Calibration(100, 100, 80, 60, k1=-9)}, "only the middle"),
    ],
)
def test_bad_arguments(arguments, message, shot):
    with pytest.raises(HRNError, match=message):
        Tracker(**arguments).update(shot())


@pytest.mark.network
@pytest.mark.skipif(not SHARED.exists(), reason="../shared is not there")
def test_the_fastest_seconds_of_the_wall():
    wall = SHARED / "wall"
    times, names = np.loadtxt(wall / "images.txt", str)[np.r_[0, 1150:1250]].T
    capture = np.loadtxt(wall / "groundtruth.txt")
    truth = Rotation.from_quat(capture[np.searchsorted(capture[:, 0], times.astype(float)), 4:])
    poses = list(Tracker(wall / "calib.txt").track(wall / name for name in names))
    found = Rotation.from_quat([pose.rotation for pose in poses])
    errors = np.degrees((found.inv() * truth[0].inv() * truth).magnitude())
    assert np.median(errors) < 6
    # The leap from the first frame to these may take a few of them to find.
    assert not any(pose.lost for pose in poses[5:])
    assert errors[[not pose.lost for pose in poses]].max() < 15
