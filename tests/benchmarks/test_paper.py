"""The paper preset and the paper's experiments, on samples that are small enough to be quick."""

import importlib.util

import numpy as np
import pytest

from lava_hrn import Analyzer, SceneObject, Settings, render
from lava_hrn.analysis.residual import Residual
from lava_hrn.benchmarks.paper import ablations, behaviour, supervised
from lava_hrn.benchmarks.paper import letters as rate
from lava_hrn.benchmarks.runner import Runner
from lava_hrn.benchmarks.trials import Bench, Method, Task, measure
from lava_hrn.errors import UnavailableError
from lava_hrn.scenes.fonts import DEFAULT_FONT

PAPER = Settings.preset("paper")


def bench(scenes):
    return Bench(Runner(1), scenes, 3, DEFAULT_FONT)


def test_the_preset_has_the_papers_values_whatever_the_number_of_objects(alphabet):
    assert {(rule.noise, rule.exponent) for rule in PAPER.rules.values()} == {(1, 1)}
    assert (PAPER.dimensions, PAPER.threshold, PAPER.restarts, PAPER.verify) == (
        10_000,
        0.1,
        0,
        False,
    )
    assert rate.paper_preset(Task(alphabet, objects=5)) == PAPER


@pytest.mark.network
def test_it_reads_five_letters_in_a_run_each(alphabet):
    [five] = measure(bench(4), [(Task(alphabet, objects=5), Method(PAPER))])
    assert five.complete.mean() >= 0.8
    assert (five.runs == 1).all()


def test_explaining_away_leaves_what_is_below_the_threshold(abc, monkeypatch):
    drawn, subtract = [], Residual.subtract
    monkeypatch.setattr(Residual, "subtract", lambda *a: drawn.append(a[1].drawn) or subtract(*a))
    for threshold in (0, 0.1):
        analyzer = Analyzer(abc, verify=False, threshold=threshold)
        analyzer.analyze(render(abc, [SceneObject("b", "red", 30.3, 30.4)]), 1)
    shares = [red[red > 0].min() / red.max() for red, _, _ in drawn]
    assert shares[0] < 0.05 < 0.1 <= shares[1]


@pytest.mark.network
def test_without_its_open_choices_it_would_need_noise(alphabet):
    quiet = PAPER.with_rules(noise=0).replace(iterations=20)
    plain = quiet.replace(registered=False, project_first=True).with_rules(hysteresis=0)
    chosen, without = measure(bench(20), [(Task(alphabet), Method(s)) for s in (quiet, plain)])
    assert chosen.shape.mean() >= 0.9 > without.shape.mean()


@pytest.mark.network
def test_random_starts_settle_on_both_readings():
    b, *_, k = behaviour.ambiguity(bench(6)).rows[:5]
    assert min(b["read as drawn"].value, b["as its twin"].value) > 0
    assert k["read as drawn"].value > k["as its twin"].value == 0


@pytest.mark.network
def test_right_explanations_correlate_with_the_input_and_blind_ones_do_not():
    right, _, blind = behaviour.minima(bench(4)).rows
    assert right["median"] > 0.9 > 0.5 > blind["median"]


def test_an_ablation_is_tuned_but_keeps_what_defines_it(abc, monkeypatch):
    tried = []

    def search(bench, task, settings, sweeps):
        tried.append([each for _, sweep in sweeps for _, each in sweep(settings)])
        return settings.replace(dimensions=500, iterations=3), []

    monkeypatch.setattr(ablations, "search", search)
    monkeypatch.setattr(Bench, "letters", lambda _: abc)
    report = ablations.ablations(bench(1))
    assert [row.get("the paper") for row in report.rows[:2]] == ["98.4%", "96.0%"]
    quiet, unaligned, linear, squared = (
        [rule for settings in own for rule in settings.rules.values()] for own in tried
    )
    assert {rule.noise for rule in quiet} == {0} < {0, *(rule.noise for rule in unaligned)}
    assert {(r.exponent, r.rectify) for r in linear + squared} == {(1, False), (2, False)}


@pytest.mark.slow
def test_the_dynamics_are_drawn(cli, tmp_path):
    status, out, _ = cli(f"bench dynamics --font {DEFAULT_FONT} --json --plot d.png")
    assert (status, out.count('"pass":'), out.count('"iterations": 40')) == (0, 6, 1)
    assert (tmp_path / "d.png").stat().st_size > 50_000


@pytest.mark.parametrize("attribute", ["x", "angle"])
def test_training_never_sees_the_poses_that_are_left_out(abc, rng, attribute, monkeypatch):
    drawn = []
    monkeypatch.setattr(supervised, "render", lambda _, objects: drawn.extend(objects) or 0)
    split = supervised.Split(Task(abc, max_angle=89), attribute)
    _, classes = split.inside(rng, 300)
    places = np.interp([getattr(item, attribute) for item in drawn], split.span, (0, 1))
    assert 0.3 <= places.min() < 0.32 < 0.98 < places.max()
    assert [item.shape for item in drawn] == [abc.names[index] for index in classes]


@pytest.mark.skipif(bool(importlib.util.find_spec("torch")), reason="PyTorch is installed")
def test_without_pytorch_the_comparison_says_what_it_needs():
    with pytest.raises(UnavailableError, match="pip install torch"):
        supervised.supervised(bench(1))
