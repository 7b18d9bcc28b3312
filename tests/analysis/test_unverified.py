"""The network's own answers, and what is said of those that the host changes."""

import numpy as np
import pytest

from lava_hrn import Analyzer, SceneObject, Settings, random_scene, render
from lava_hrn.analysis.verifying import Verifier
from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.benchmarks.drawings.confidence import strangers
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.resonator import RateResonator, Solution, Solver, encode_images

ALONE = Settings(verify=False)


def share_found(scenes, analyses):
    return np.mean(
        [
            any(all_right(true, item) for item in found)
            for scene, found in zip(scenes, analyses, strict=True)
            for true in scene.objects
        ]
    )


@pytest.fixture(autouse=True)
def _no_verifier_unless_asked_for(request, monkeypatch):
    if "overrul" not in request.node.name:
        monkeypatch.delattr(Verifier, "verify")


@pytest.mark.network
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(("model", "objects"), [("translation", 5), ("rigid", 3)])
def test_several_objects_are_found_and_each_is_confident(alphabet, model, objects, counted):
    pose = {"max_angle": 60, "max_scale": 1.2} if model == "rigid" else {}
    scenes = [random_scene(alphabet, objects, size=(64, 72), seed=s, **pose) for s in range(12)]
    analyzer = Analyzer(alphabet, model, settings=ALONE, **pose)
    analyses = analyzer.analyze_batch([s.image for s in scenes], objects if counted else "auto")
    found = [item for analysis in analyses for item in analysis]
    assert share_found(scenes, analyses) > 0.9
    assert len(found) <= 12 * objects
    assert np.median([item.confidence for item in found]) > 0.85
    assert not any(item.overruled for item in found)


@pytest.mark.network
def test_all_looks_at_an_object_share_eight_runs(alphabet):
    images = [random_scene(alphabet, 5, seed=seed).image for seed in range(8)]
    analyses = Analyzer(alphabet, settings=ALONE).analyze_batch(images, 5)
    assert 5 < max(analysis.run_count for analysis in analyses) <= 5 * 8
    stranger = render(strangers(), [SceneObject("star", "red", 30, 30)])
    assert Analyzer(alphabet, settings=ALONE).analyze(stranger, 1).run_count in (8, 16)


@pytest.mark.network
def test_one_run_an_object_is_judged_again_once_its_neighbours_are_gone(alphabet):
    scene = random_scene(alphabet, 3, apart=True, seed=3)
    analysis = Analyzer(alphabet, settings=ALONE.replace(restarts=0)).analyze(
        scene.image, record=True
    )
    assert share_found([scene], [analysis]) == 1
    assert analysis.run_count == len(analysis) == 3
    in_turn = [alphabet.names[run.indices["shape"][0]] for run in analysis.runs]
    assert [item.shape for item in analysis] == in_turn
    assert analysis.runs[0].confidence < 0.2 < 0.8 < analysis[0].confidence


@pytest.mark.network
def test_the_answer_is_the_solvers_own(alphabet):
    analyzer = Analyzer(alphabet, "rigid", settings=ALONE)
    image = render(alphabet, [SceneObject("g", "blue", 21.4, 40.2, 130, 1.1)])
    [found], solution = (
        analyzer.analyze(image),
        analyzer.solver.solve(encode_images(analyzer.network, image[None])),
    )
    assert found.shape == "g" == alphabet.names[solution.indices["shape"][0]]
    assert found.confidence == pytest.approx(solution.confidence[0], abs=1e-4)


@pytest.mark.network
@pytest.mark.parametrize("model", ["translation", "rigid"])
@pytest.mark.parametrize("kind", ["noise", "speckle", "slab", "star", "square"])
def test_counting_stops_on_confidence(alphabet, rng, model, kind):
    image = {
        "noise": lambda: rng.random((64, 64, 3)),
        "speckle": lambda: rng.random((64, 64)) < 0.1,
        "slab": lambda: np.pad(np.ones((30, 30)), 17),
    }.get(kind, lambda: render(strangers(), [SceneObject(kind, "red", 30, 30)]))()
    letter = render(alphabet, [SceneObject("r", "red", 20, 40)])
    analyses = Analyzer(alphabet, model, settings=ALONE).analyze_batch([image, letter])
    assert [[item.shape for item in analysis] for analysis in analyses] == [[], ["r"]]


def test_the_threshold_is_on_the_confidence_and_not_on_the_score(abc):
    image = render(abc, [SceneObject("a", "red", 30.3, 30.4)])
    assert Analyzer(abc, settings=ALONE.replace(min_score=1)).analyze(image)
    assert not Analyzer(abc, settings=ALONE.replace(min_confidence=1)).analyze(image)


@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_every_answer_that_the_host_changed_is_overruled(abc, model):
    """The verifier finds most of these with a blind network, and must own up to each."""
    analyzer, kinds = Analyzer(abc, model), set()
    analyzer.solver = BlindSolver(analyzer.network)
    grain = np.random.default_rng(0).random((64, 64, 3)) / 200
    for seed in range(30):
        analysis = analyzer.analyze(random_scene(abc, seed=seed).image + grain, 1, record=True)
        if len(analysis.runs) == 1:
            said, [found] = analysis.runs[0].indices, analysis
            angle = (
                analyzer.network.factors["angle"].values[said["angle"][0]] if "angle" in said else 0
            )
            changed = (
                abc.names[said["shape"][0]] != found.shape
                or abs((found.angle - angle + 180) % 360 - 180) > 25
            )
            assert found.overruled or not changed
            kinds.add(found.overruled)
    assert True in kinds
    assert False in kinds or model == "rigid"


@pytest.mark.network
def test_a_twin_that_fits_no_better_does_not_overrule(abc):
    templates = abc + {"q": np.pad(np.rot90(abc["b"], 2), 2)}
    images = [render(abc, [SceneObject("b", "red", 30.2, 31, a)]) for a in range(-170, 180, 40)]
    for (found,) in Analyzer(templates, "rigid").analyze_batch(images):
        assert (found.overruled, [o.overruled for o in found.alternatives]) == (False, [True])


@pytest.mark.network
def test_a_solver_that_knows_nothing_of_confidence_still_serves(abc):
    class Wrapper(Solver):
        _solve = None

        def solve(self, vectors, *, seed=0, priors=None, record=False):
            solution = RateResonator(self.network).solve(vectors)
            return Solution(solution.similarities, solution.iterations, solution.converged)

    analyzer, scene = Analyzer(abc, settings=ALONE), random_scene(abc, seed=3)
    analyzer.solver = Wrapper(analyzer.network)
    assert share_found([scene], [analyzer.analyze(scene.image)]) == 1


@pytest.mark.network
@pytest.mark.parametrize("count", [1, "auto"])
def test_a_shape_whose_thin_strokes_break_up_is_read_whole(alphabet, count):
    images = [render(alphabet, [SceneObject(name, "red", 30, 30, 40)]) for name in "hmvy"]
    for image in images:
        image[:, 30] *= 0.25
    analyses = Analyzer(alphabet, "rigid", verify=False).analyze_batch(images, count)
    assert ["".join(item.shape for item in each) for each in analyses] == [*"hmvy"]
