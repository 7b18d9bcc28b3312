"""Small drawings, which take few runs, and results that ignore their batch."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from lava_hrn import Analyzer, SceneObject, Settings, Templates, random_scene, render
from lava_hrn.analysis import neighbours
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.benchmarks.trials import Task
from lava_hrn.scenes.rendering import draw_ink


def is_exact(truth, found):
    return len(found) == len(truth) and all(any(all_right(t, f) for f in found) for t in truth)


@pytest.mark.network
def test_five_letters_take_about_a_run_each(alphabet, analyzer):
    scenes = [random_scene(alphabet, 5, seed=seed) for seed in range(30)]
    assert analyzer.analyze(scenes[0].image).run_count < 20  # fails sooner, if at all
    analyses = analyzer.analyze_batch([scene.image for scene in scenes])
    assert sum(map(is_exact, (scene.objects for scene in scenes), analyses)) >= 28
    assert np.median([analysis.run_count for analysis in analyses]) <= 7
    assert np.mean([item.overruled for analysis in analyses for item in analysis]) < 0.05


@pytest.mark.network
@pytest.mark.parametrize("size", [(40, 50), (64, 64), (200, 150)])
@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_a_lone_object_of_any_colour_in_an_image_of_any_size(abc, size, model):
    item = SceneObject("b", "black", size[1] - 18.3, size[0] - 20.6, 40 * (model == "rigid"))
    image, (region, ink) = np.full((*size, 3), [0.9, 0.8, 1]), draw_ink(abc, item, size)
    image[region] -= ink[..., None] * [0.8, 0.4, 0.7]
    [found] = analysis = Analyzer(abc, model).analyze(image)
    assert (found.shape, found.overruled) == ("b", False)
    assert np.allclose(
        [found.x, found.y, found.angle / 10], [item.x, item.y, item.angle / 10], atol=0.3
    )
    assert np.allclose(analysis.ground, [0.9, 0.8, 1])


@pytest.mark.parametrize("place", [(50, 48), (34, 22)])
def test_a_faint_object_is_not_overlooked_beside_a_strong_one(abc, place):
    strong, faint = SceneObject("a", "white", 18, 20), SceneObject("c", "green", *place)
    found = Analyzer(abc).analyze(render(abc, [strong]) + 0.15 * render(abc, [faint]))
    assert sorted(item.shape for item in found) == ["a", "c"]


@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize(("model", "objects"), [("translation", 4), ("rigid", 1), ("rigid", 2)])
def test_a_result_is_the_same_to_the_last_bit_alone_and_in_a_batch(abc, model, objects, verify):
    pose = {"max_angle": 60, "max_scale": 1.2} if model == "rigid" else {}
    images = [random_scene(abc, objects, seed=seed, **pose).image for seed in range(7)]
    analyzer = Analyzer(abc, model, settings=Settings(verify=verify))
    together = [analysis.objects for analysis in analyzer.analyze_batch(images)]
    assert together == [analyzer.analyze(image).objects for image in images]
    assert all(together)


@pytest.mark.parametrize("count", [0, 40, neighbours._FEW + 1])
def test_neighbours_are_those_of_all_pairs(rng, count):
    places = rng.uniform(0, 100, (count, 2))
    expected = [np.flatnonzero(row <= 9).tolist() for row in cdist(places, places)]
    assert neighbours.within(places, 9) == expected


@pytest.mark.network
def test_verification_keeps_shaded_pieces_that_touch():
    block = np.pad(np.full((3, 3), 0.6), 1, constant_values=((1, 0.25), (0.8, 0.4)))
    cells = {"i": [[1, 1, 1, 1]], "o": [[1, 1], [1, 1]], "t": [[1, 1, 1], [0, 1, 0]]}
    cells |= {"s": [[0, 1, 1], [1, 1, 0]], "l": [[1, 0], [1, 0], [1, 1]]}
    pieces = {name: np.kron(own, block) for name, own in cells.items()}
    image = np.zeros((35, 35, 3))
    for name, top, left, color in [
        ("t", 3, 4, 0),
        ("l", 8, 4, 2),
        ("s", 8, 9, 1),
        ("i", 30, 15, 0),
    ]:
        height, width = pieces[name].shape
        image[top : top + height, left : left + width, color] += pieces[name]
    for verify in (False, True):
        templates = {name: np.pad(piece, 2) for name, piece in pieces.items()}
        found = Analyzer(templates, verify=verify).analyze(image)
        assert sorted((o.shape, o.overruled) for o in found) == [(name, False) for name in "ilst"]


@pytest.mark.network
@pytest.mark.parametrize("ground", ["black", "white"])
def test_letters_whose_colours_jpeg_has_smeared(alphabet, analyzer, ground):
    condition = f"JPEG at quality 60, on {ground}"
    task = Task(alphabet, objects=2, size=(96, 96), apart=True, condition=condition)
    overruled = 0
    for scene in (task.scene(1, index) for index in range(16)):
        found = analyzer.analyze(scene.image)
        assert sorted(o.shape for o in found) == sorted(o.shape for o in scene.objects)
        overruled += sum(item.overruled for item in found)
        assert overruled < 0.2 * 32


@pytest.mark.network
def test_the_network_is_sized_for_small_templates():
    templates, pose = (
        Templates.from_font("aefgkrsy", font_size=13),
        {"max_angle": 40, "max_scale": 1.3},
    )
    scenes = [random_scene(templates, seed=seed, **pose) for seed in range(60)]
    analyzer = Analyzer(templates, "rigid", verify=False, **pose)
    analyses = analyzer.analyze_batch([scene.image for scene in scenes], 1)
    assert sum(map(is_exact, (scene.objects for scene in scenes), analyses)) >= 54
