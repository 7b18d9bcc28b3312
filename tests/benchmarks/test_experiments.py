import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lava_hrn import SceneObject, Settings
from lava_hrn.benchmarks import capacity, catalog
from lava_hrn.benchmarks.report import Share
from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.scoring import accept_twins, all_right, shapes_right
from lava_hrn.benchmarks.speed import contest
from lava_hrn.benchmarks.trials import TUNING, Bench, Method, Task, measure
from lava_hrn.benchmarks.tuning import tune
from lava_hrn.scenes.fonts import DEFAULT_FONT


def bench(scenes):
    return Bench(Runner(1), scenes, 3, DEFAULT_FONT)


@pytest.mark.parametrize("right", [0, 7, 20])
def test_intervals_are_wilsons(right):
    share = Share.of(np.arange(20) < right)
    expected = stats.binomtest(right, 20).proportion_ci(method="wilson")
    assert (share.low, share.high) == pytest.approx(tuple(expected), abs=1e-4)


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
        "energy",
        pytest.param("graded", marks=pytest.mark.lava),
    ],
)
def test_an_experiment_gives_a_table_and_json(name):
    report = catalog.load(name)(bench(1))
    assert len({len(row) for row in report.table()}) == 1
    assert len(json.loads(json.dumps(report.to_dict()))["rows"]) == len(report.table()) - 1 > 1


def test_every_experiment_in_the_catalogue_exists():
    assert all(catalog.load(name).__doc__ for name in catalog.EXPERIMENTS)


def test_a_contest_times_and_scores_each_side(abc):
    seconds, right = contest(Task(abc), Method(backend="matching"), 4, 2, seed=0)
    assert np.shape(seconds) == (3, 5)
    assert right == [[True] * 4, [True] * 4, [True] * 2]


def test_capacity_problems_are_solved():
    right, _, solved = capacity.solve("bipolar", 30, 5, [0], {})
    assert right.all()
    assert solved.all()


def test_tuning_mends_bad_settings_on_scenes_of_its_own(abc):
    task = Task(abc)
    assert task.scene(0, 0).objects != replace(task, stream=TUNING).scene(0, 0).objects
    best, report = tune(bench(12), task, Settings.preset().with_rules("x", "y", exponent=1.5))
    before, after = (row["all factors right"].value for row in report.rows)
    assert after > before
    assert best.verify
