import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from lava_hrn import SceneObject, Settings
from lava_hrn.benchmarks import catalog
from lava_hrn.benchmarks.counting import count_objects
from lava_hrn.benchmarks.drawings import clutter
from lava_hrn.benchmarks.drawings.confidence import area_under_roc
from lava_hrn.benchmarks.factorize import capacity, peers
from lava_hrn.benchmarks.learning import lessons
from lava_hrn.benchmarks.photographs import wall
from lava_hrn.benchmarks.report import Mean, Report, Share
from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.scoring import accept_twins, all_right, shapes_right
from lava_hrn.benchmarks.speed import files
from lava_hrn.benchmarks.speed.batches import contest
from lava_hrn.benchmarks.spikes import accuracy, cores
from lava_hrn.benchmarks.tables import compare, with_controls
from lava_hrn.benchmarks.tracking import excerpts, odometry, recovery
from lava_hrn.benchmarks.trials import TUNING, Bench, Method, Task, measure
from lava_hrn.benchmarks.tuning import tune
from lava_hrn.errors import HRNError
from lava_hrn.resonator import presets
from lava_hrn.scenes.fonts import DEFAULT_FONT
from lava_hrn.tracking import Calibration, Events

WALL = Path(__file__).parents[3] / "shared" / "wall"


def bench(scenes):
    return Bench(Runner(1), scenes, 3, DEFAULT_FONT)


@pytest.mark.parametrize("right", [0, 7, 20])
def test_intervals_are_wilsons(right):
    """Its ends are the shares from which the one observed is 1.96 standard deviations away."""
    share = Share.of(np.arange(20) < right)
    for end in (share.low, share.high):
        assert 20 * (end - share.value) ** 2 == pytest.approx(1.96**2 * end * (1 - end), abs=1e-3)


def test_a_stored_share_or_mean_comes_back_as_what_it_was(tmp_path):
    samples = [[0.5] * 7, [0, 1] * 10, [0.25, 0.75] * 10, [1] * 20, [0, 0, 1]]
    rows = [{"share": Share.of(each), "mean": Mean.of(each)} for each in samples]
    (tmp_path / "file.json").write_text(json.dumps(Report("cells", rows).to_dict()))
    assert Report.load(tmp_path / "file.json").rows == rows


def test_a_second_template_for_one_shape_counts_as_an_error():
    truth = [[SceneObject(name, "red", 9, 9)] for name in "aaabb"]
    found = [[SceneObject(name, "red", 9, 10)] for name in "1123"] + [[]]
    assert lessons.share_read(truth, found) == (60, 1)


def test_clustered_blobs_read_letters_that_stand_apart():
    make = partial(lessons.letters, "three of 26", DEFAULT_FONT, 100)
    assert lessons.run_lesson(make, "blob clustering", 0)["score"] > 90


def test_scoring(abc):
    a, b = SceneObject("a", "red", 20, 20, 179), SceneObject("b", "red", 40, 40)
    assert shapes_right([a, b, b], [a, a]) == [True, False, False]
    assert all_right(a, replace(a, x=20.9, angle=-178, scale=1.07))
    for change in ({"x": 21.1}, {"angle": 173}, {"scale": 0.9}, {"color": "blue"}, {"shape": "b"}):
        assert not all_right(a, replace(a, **change))
    templates = abc + {"q": np.pad(np.rot90(abc["b"], 2), 2)}
    twin, wrong = replace(b, shape="q", angle=180), replace(b, shape="q")
    assert accept_twins(templates, [b], [twin, wrong]) == [b, wrong]


@pytest.mark.parametrize(
    ("method", "pose"),
    [
        (Method(backend="matching"), {}),
        (Method(backend="matching"), {"model": "rigid", "max_angle": 20, "max_scale": 1.25}),
        (Method(Settings.preset("paper"), "dense"), {}),
    ],
)
def test_the_baselines_are_right(abc, method, pose):
    [outcome] = measure(bench(5), [(Task(abc, **pose), method)])
    assert outcome.shape.all()
    assert outcome.complete.sum() >= 3


@pytest.mark.parametrize(
    "name",
    [
        "translation",
        "heads",
        "rotation",
        "conditions",
        "confidence",
        "energy",
        pytest.param("graded", marks=pytest.mark.lava),
    ],
)
def test_an_experiment_gives_a_table_and_json(name, abc, monkeypatch):
    if name in ("conditions", "confidence", "graded"):
        monkeypatch.setattr(Bench, "letters", lambda *_, **__: abc)
    on_lava = iter([True])  # only the first task of `graded` starts a graph
    monkeypatch.setattr(accuracy, "lava_is_installed", lambda: next(on_lava, False))
    monkeypatch.setitem(presets._PHASOR["translation"], "iterations", 2)  # noise never settles
    for preset in presets._GRADED.values():
        monkeypatch.setitem(preset, "iterations", 2)
        monkeypatch.setitem(preset, "restarts", 1)
    report = catalog.load(name)(bench(1))
    assert len({len(row) for row in report.table()}) == 1
    assert len(json.loads(json.dumps(report.to_dict()))["rows"]) == len(report.table()) - 1 > 1


def test_the_table_of_cores_is_what_fit_prints(cli, abc):
    printed = json.loads(cli("fit --letters abc --chip loihi1 --json")[1])
    row = cores.finding("loihi1", abc, "translation", backend="phasor")
    assert row["cores"] == printed["cores"] > 10


@pytest.mark.network
def test_counting_scores_what_is_found_and_what_is_added():
    make = partial(clutter.on_backgrounds, "translation")
    alone, blind = count_objects(bench(2), "title", make, 2, ["network alone", "blind control"])
    assert (alone["objects"], alone["found"].value) == (8, 1)
    assert alone["surplus objects"] < 2 < blind["surplus objects"]
    assert blind["found"].value < 0.5 < blind["images with a surplus"].value


@pytest.mark.skipif(not WALL.exists(), reason="../shared/wall is not there")
def test_the_shapes_on_the_wall():
    make = partial(wall.frame, str(WALL))
    [row] = count_objects(bench(3), "wall", make, 3, ["verified"])
    assert (row["found"].value, row["surplus objects"]) == (1, 0)
    assert row["overruled"].value < 0.2


@pytest.mark.network
@pytest.mark.skipif(not WALL.exists(), reason="../shared/wall is not there")
def test_odometry_is_scored_against_the_motion_capture():
    rate, blind = odometry.follow_recording(
        str(WALL), 70, 0, "frames", ["rate model", "blind control"]
    )
    assert rate["last two thirds"] < 3 < 15 < blind["last two thirds"]


@pytest.mark.network
def test_the_trials_of_recovery_tell_the_network_from_the_blind_control(ground, monkeypatch):
    monkeypatch.setattr(recovery, "grey_photograph", lambda index: ground.T if index else ground)
    for trial in recovery.TRIALS.values():
        outcomes = [recovery.attempt(trial, m, 0, 0) for m in ("rate model", "blind control")]
        assert outcomes == [True, False]


def test_the_wall_needs_its_recording(tmp_path):
    with pytest.raises(HRNError, match="--data"):
        wall.wall(bench(1))
    with pytest.raises(HRNError, match="does not hold"):
        wall.wall(replace(bench(1), data=str(tmp_path)))


def test_the_area_under_the_roc_curve_is_mann_and_whitneys(rng):
    right, wrong = rng.integers(3, 12, 40), rng.integers(0, 8, 15)
    area = area_under_roc(right, wrong)
    assert area.value == pytest.approx(stats.mannwhitneyu(right, wrong).statistic / (40 * 15))
    assert area.low < area.value < area.high < area.value + 0.2


@pytest.mark.network
def test_a_table_sets_the_network_beside_its_first_run_and_the_blind_control(alphabet):
    task = Task(alphabet, "rigid", max_angle=180, max_scale=1.25, twins=True)
    [few] = measure(bench(3), [(task, with_controls(task)["network alone"])])
    assert few.shape.all()  # a network that fails would take a minute over the table
    rows = compare(bench(10), task, with_controls(task)).rows()
    alone, verified, blind, blind_verified = rows
    assert alone["first run"].value <= alone["shape right"].value > 0.95
    assert 1 < alone["runs"] < 8 < alone["iterations"]
    assert blind["shape right"].value < 0.2 < blind_verified["shape right"].value
    assert verified["overruled"].value < 0.1 < 0.8 < blind_verified["overruled"].value


def test_contrast_maximisation_finds_the_turn_that_events_were_made_with(rng):
    lens, rate = Calibration(60, 60, 32, 24, k1=-0.1), np.array([1.0, -2.0, 3.0])
    times, points = np.sort(rng.uniform(0, 0.03, 3000)), rng.normal([0, 0, 1], 0.15, (40, 3))
    rays = Rotation.from_rotvec(np.outer(times, rate)).inv().apply(rng.choice(points, 3000))
    pixels = np.rint(lens.to_pixels(rays))
    x, y = pixels.real.astype(int), pixels.imag.astype(int)
    turn = excerpts.maximise_contrast(Events(times, x, y, x > -99, (48, 64)), lens, 0.005, 0.025)
    np.testing.assert_allclose(turn.as_rotvec(), 0.02 * rate, atol=0.008)


def test_every_experiment_in_the_catalogue_exists():
    assert all(catalog.load(name).__doc__ for name in catalog.EXPERIMENTS)


@pytest.mark.network
def test_a_contest_times_and_scores_each_side(abc):
    seconds, right = contest(Task(abc), Method(backend="matching"), 4, 2, seed=0)
    assert np.shape(seconds) == (3, 5)
    assert right == [[True] * 4, [True] * 4, [True] * 2]


def test_both_programs_find_the_letters_in_a_folder(abc):
    task = Task(abc, objects=2, apart=True)
    seconds, right = files.race(task, DEFAULT_FONT, 3, seed=0, rounds=1)
    assert np.shape(seconds) == (1, 2)
    assert right == [[[True, True]] * 3] * 2


def test_capacity_problems_are_solved():
    right, _, solved, _ = capacity.solve(capacity.Case((30, 20, 10), 500), 5, [0])
    assert right.all()
    assert solved.all()


def test_no_ratio_is_given_against_a_solver_that_got_nothing_right():
    results = {"factorize, one at a time": [1, [True] * 4], "half": [2, [True, False] * 2]}
    rows = peers.compared({**results, "none": [2, [False] * 4]})
    assert [row.get("time to a right answer, over ours") for row in rows] == [1, 4, None]


@pytest.mark.network
def test_tuning_mends_bad_settings_on_scenes_of_its_own(abc):
    task = Task(abc)
    assert task.scene(0, 0).objects != replace(task, stream=TUNING).scene(0, 0).objects
    blunt = Settings.preset().with_rules("x", "y", exponent=1, final_exponent=None)
    best, report = tune(bench(12), task, blunt)
    before, after = (row["all factors right"].value for row in report.rows)
    assert after > before
    assert best.verify
