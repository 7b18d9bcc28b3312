"""Tilt, mirroring, and variations, factors and solvers of one's own."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Templates, Variation, random_scene, render
from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.benchmarks.occlusion.warps import read_letters
from lava_hrn.benchmarks.trials import Method, Task
from lava_hrn.errors import LimitError, ValidationError
from lava_hrn.resonator import Factor, RateResonator, Rule
from lava_hrn.scenes.linear import Linear
from lava_hrn.vsa import Codebook

SPIKES = [{"backend": name, "runtime": "direct"} for name in ("graded", "phasor")]


def sheared(ink, slope):
    middle = (len(ink) - 1) / 2
    return ndimage.affine_transform(ink, [[1, 0], [slope, 1]], (0, -slope * middle), order=1)


SHEAR = Variation("shear", [-0.6, 0, 0.6], sheared)


def layouts():
    dots = np.zeros((2, 23, 23))
    dots[0, 11, [0, -1]] = dots[1, [0, -1], 11] = 1
    return Factor("layout", Codebook(dots), Rule(4), labels=["row", "column"])


def warped(picture, matrix, size=90):
    """Pillow's drawing of a picture about the middle, and where its corners go."""
    height, width = picture.shape
    back, middle = np.linalg.inv(matrix), np.array([width, height]) / 2
    data = np.column_stack([back, middle - back @ [size / 2, size / 2]]).ravel()
    image = Image.fromarray(picture).transform((size, size), Image.AFFINE, data, Image.BILINEAR)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * middle
    return np.asarray(image), corners @ matrix.T + size / 2 - 0.5


@given(
    st.floats(-3, 3), st.floats(0.3, 3), st.floats(0.1, 1.3), st.floats(-1.5, 1.5), st.booleans()
)
def test_a_matrix_is_taken_apart_as_its_singular_values_say(angle, scale, tilt, axis, mirrored):
    matrix = (linear := Linear(angle, scale, tilt, axis, mirrored)).matrix
    directions, sizes, _ = np.linalg.svd(matrix)
    assert sizes == pytest.approx([scale, scale * math.cos(tilt)])
    assert abs(directions[:, 0] @ [math.cos(axis), -math.sin(axis)]) == pytest.approx(1)
    assert (np.linalg.det(matrix) < 0) == mirrored
    assert tuple(Linear.of(matrix)) == pytest.approx(tuple(linear), abs=1e-6)


@pytest.mark.network
@pytest.mark.parametrize(
    ("letters", "font", "model", "range_"),
    [
        ("abcdefghij", "DejaVuSansMono-Oblique", "affine", {"max_tilt": 50}),
        ("AEFGCDPRQJ", "DejaVuSans", "affine", {"max_tilt": 50}),
        ("abcdefghij", "DejaVuSansMono-Oblique", "rigid", {"mirror": True}),
    ],
)
def test_tilted_and_mirrored_letters_are_found_with_their_corners(letters, font, model, range_):
    templates = Templates.from_font(letters, font)
    task = Task(
        templates, model, size=(80, 80), margin=None, max_angle=180, max_scale=1.3, **range_
    )
    first = read_letters(task, Method(), 1, 0, 3)
    assert np.mean(first) > 0.6  # a network that fails would take a minute over the rest
    assert np.mean(first + read_letters(task, Method(), 1, 3, 60), axis=0).min() >= 0.98


@pytest.mark.network
@pytest.mark.parametrize("options", [{"verify": False}, SPIKES[0]], ids=str)
def test_the_network_tells_tilt_and_mirroring(options):
    templates = Templates.from_font("fgk")
    analyzer = Analyzer(templates, "affine", mirror=True, **options)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    image, corners = warped(np.pad(templates["g"], 4), turn @ np.diag([-1.1, 1.1 * 0.7]))
    [found] = analyzer.analyze(image)
    assert (found.shape, found.mirrored, found.overruled) == ("g", True, False)
    assert (found.tilt, found.scale) == (pytest.approx(45.6, abs=3), pytest.approx(1.1, abs=0.06))
    assert (found.angle, found.tilt_axis) == pytest.approx((36.9, 36.9), abs=6)
    assert (
        np.sign(np.diff(found.corners[:2], axis=0)).tolist()
        == np.sign([corners[1] - corners[0]]).tolist()
    )


def test_a_tilted_and_mirrored_crop(ground):
    matrix = np.array([[0.6, -0.8], [0.8, 0.6]]) @ np.diag([-0.8, 1])
    image, _ = warped(ground[:200, :200], matrix, 100)
    _, corners = warped(crop := ground[78:122, 78:122], matrix, 100)
    [found] = Analyzer({"crop": crop}, "affine", mirror=True).analyze(image)
    assert found.mirrored
    np.testing.assert_allclose(found.corners, corners, atol=1)


@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_what_needs_no_mirror_is_not_reported_as_mirrored(model):
    templates = Templates.from_font("AbdDR", "DejaVuSans")
    analyzer = Analyzer(templates, model, mirror=True)
    images = [render(templates, [SceneObject(s, "red", 30, 30, mirrored=True)]) for s in "ADR"]
    found = [(item.shape, item.mirrored) for [item] in analyzer.analyze_batch(images)]
    assert found == [("A", False), ("D", model == "translation"), ("R", True)]
    twins = Templates.from_font("bd", "DejaVuSans")
    images = [
        random_scene(twins, max_angle=90 * (model == "rigid"), seed=s).image for s in range(30)
    ]
    assert not any(item.mirrored for [item] in analyzer.analyze_batch(images))


@pytest.mark.network
@pytest.mark.parametrize("options", [{}, {"model": "rigid"}, *SPIKES], ids=str)
def test_a_variation_comes_back_by_name(options):
    templates = Templates.from_font("EKT", "DejaVuSans")
    analyzer = Analyzer(templates, variations=[SHEAR], verify=False, **options)
    for shape, slope in [("K", 0.6), ("E", -0.6)]:
        [found] = analyzer.analyze(sheared(np.pad(templates[shape], 20), slope))
        assert (found.shape, found.factors) == (shape, {"shear": slope})
        assert json.loads(json.dumps(found.to_dict()))["factors"] == {"shear": slope}


def test_variations_are_drawn_and_masked(abc):
    templates = abc.varying(SHEAR)
    scene = random_scene(templates, 2, size=(90, 90), apart=True, seed=3)
    found = Analyzer(templates).analyze(scene.image)
    assert {(o.shape, o.factors["shear"]) for o in found} == {
        (o.shape, o.factors["shear"]) for o in scene.objects
    }
    assert np.mean((found.segmentation > 0) != (scene.image.max(axis=2) > 0.5)) < 0.002
    assert "shear" in found.table()[0]


def test_a_variation_of_a_crop_stays_a_crop(ground):
    analyzer = Analyzer({"crop": ground[30:70, 30:80]}, variations=[SHEAR])
    assert {cutout.kind for cutout in analyzer.templates.flat.cutouts.values()} == {"crop"}
    [found] = analyzer.analyze(sheared(ground[:100, :110], 0.6))
    assert (found.factors, found.x, found.y) == (
        {"shear": 0.6},
        *[pytest.approx(c, abs=0.6) for c in (54.5, 49.5)],
    )


@pytest.mark.network
@pytest.mark.parametrize("options", [{}, SPIKES[0]], ids=str)
def test_an_own_factor_adds_no_shapes_and_outlasts_new_templates(abc, options):
    analyzer = pickle.loads(pickle.dumps(Analyzer(abc, factors=[layouts()], **options)))
    analyzer.add_templates(Templates.from_font("k"))
    sizes = {name: len(factor.codebook) for name, factor in analyzer.network.factors.items()}
    assert (sizes["shape"], sizes["layout"]) == (4, 2)
    pair = [SceneObject("k", "cyan", 30, y) for y in (22, 44)]
    [found] = analyzer.analyze(render(Templates.from_font("k"), pair))
    assert (found.shape, found.factors, found.overruled) == ("k", {"layout": "column"}, False)
    assert (found.x, found.y) == pytest.approx((30, 33), abs=0.3)


def test_an_own_solver_runs_every_network_and_outlasts_new_templates(abc, ground):
    made = []

    def solver(network, settings):
        made.append(RateResonator(network, settings.iterations))
        return made[-1]

    analyzer = Analyzer(abc, solver=solver)
    analyzer.add_templates({"crop": ground[20:60, 20:60]})
    assert analyzer.solver is made[1]
    assert [item.shape for item in analyzer.analyze(ground[:90, :90])] == ["crop"]
    blind = Analyzer(abc, solver=lambda network, _: BlindSolver(network))
    assert isinstance(blind.solver, BlindSolver)


@pytest.mark.parametrize("name", ["network", "templates", "settings", "model", "verify", "mirror"])
def test_assigning_what_would_be_ignored_is_an_error(abc, name):
    analyzer = Analyzer(abc)
    with pytest.raises(ValidationError, match=f"{name} cannot be assigned"):
        setattr(analyzer, name, getattr(analyzer, name, True))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variations": [SHEAR, SHEAR]}, "two named 'shear'"),
        ({"variations": [sheared]}, "must each be a Variation"),
        ({"variations": [Variation("fade", [0], np.multiply)]}, "leaves nothing of the template"),
        ({"variations": [Variation("sum", [0], np.sum)]}, "sum must return a 2-D array"),
        ({"factors": [layouts()], "model": "rigid"}, "use a Variation"),
        ({"factors": [Factor("f", Codebook([[[1j]]]))]}, "must hold .* pictures"),
        ({"solver": "fast"}, "must be a function"),
        ({"solver": lambda *_: None}, "must return a Solver"),
        ({"model": "affine", "max_tilt": 85}, "max_tilt"),
        ({"model": "affine", "backend": "phasor"}, "use graded"),
    ],
)
def test_bad_arguments(abc, options, cause):
    with pytest.raises(ValidationError, match=cause):
        Analyzer(abc, **options)


def test_too_many_values_are_refused_before_any_is_applied(abc):
    with pytest.raises(LimitError):
        abc.varying(Variation("many", range(1000), lambda *_: 1 / 0))


def test_the_command_line_draws_and_finds_them(cli):
    flags = "--letters fgk --model affine --max-tilt 45 --mirror"
    assert cli(f"scene s.png {flags} --seed 2")[0] == 0
    stored = json.loads(Path("s.json").read_text())
    [true], [found] = (
        stored["objects"],
        json.loads(cli(f"analyze s.png --json {flags}")[1])["objects"],
    )
    assert (stored["version"], found["shape"], found["mirrored"]) == (
        2,
        true["shape"],
        true["mirrored"],
    )
    assert math.cos(math.radians(found["tilt"])) == pytest.approx(
        math.cos(math.radians(true["tilt"])), abs=0.04
    )
    assert "needs --model affine" in cli("analyze s.png --model rigid --max-tilt 20")[2]


def test_ten_tilted_and_mirrored_templates_fit_one_chip(cli):
    report = json.loads(cli("fit --letters abcdefghij --model affine --mirror --chips 1 --json")[1])
    assert report["fits"]
