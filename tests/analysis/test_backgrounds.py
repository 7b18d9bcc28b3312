"""Shapes on any background, among strangers, and faint, thin, crowded or symmetric."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage
from threadpoolctl import threadpool_limits

from lava_hrn import Analyzer, SceneObject, Settings, Templates, render
from lava_hrn.benchmarks.drawings import clutter
from lava_hrn.scenes.rendering import draw_ink

FIGURES = clutter.figures(13)
ALONE = Settings(verify=False)


def some(*names):
    return Templates({name: FIGURES[name] for name in names})


def paint(image, templates, objects, levels):
    """Opaque objects of the given grey levels, over any background."""
    image = np.array(image, float)
    for item, level in zip(objects, levels, strict=True):
        region, ink = draw_ink(templates, item, image.shape[:2])
        image[region] += ink * (level - image[region])
    return image


def assert_exactly(analysis, truth, pixels=1):
    assert not any(item.overruled for item in analysis)
    assert len(analysis) == len(truth)
    for true in truth:
        assert any(
            item.shape == true.shape and math.dist((item.x, item.y), (true.x, true.y)) < pixels
            for item in analysis
        ), true


@pytest.mark.network
@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize("index", range(5), ids=["slope", "vignette", "halves", "cards", "buttons"])
def test_light_and_dark_shapes_on_a_background_that_varies(index, verify):
    case = clutter.on_backgrounds("translation", 1, index)
    analysis = Analyzer(case.templates, settings=Settings(verify=verify)).analyze(case.image)
    assert_exactly(analysis, case.truth)


@pytest.mark.network
def test_a_sidebar_costs_no_run_and_a_shape_may_stand_close_to_it():
    page, templates = np.ones((300, 500)), some("star", "arrow")
    page[:, :120] = 0.2
    truth = [SceneObject("star", "black", 137, 100), SceneObject("arrow", "white", 102, 220)]
    analysis = Analyzer(templates).analyze(paint(page, templates, truth, [0, 1]))
    assert_exactly(analysis, truth)
    assert (analysis.run_count, analysis.warnings) == (2, ())
    assert {item.shape: item.color for item in analysis} == {"star": "black", "arrow": "white"}


@pytest.mark.network
def test_a_shape_on_a_photograph_like_texture(rng):
    texture = ndimage.gaussian_filter(rng.normal(size=(100, 160)), 3)
    templates, truth = some("star", "arrow", "ell"), [SceneObject("star", "white", 90.3, 40.6)]
    image = paint(0.35 + 0.08 * texture / texture.std(), templates, truth, [1])
    assert_exactly(Analyzer(templates).analyze(image), truth)


@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_strangers_are_not_reported_but_warned_of(model):
    names = ["disc", "square", "triangle", "cross"]
    objects = [SceneObject(name, "black", 30 + 50 * i, 30) for i, name in enumerate(names)]
    analyzer = Analyzer(some("disc"), model)
    analysis = analyzer.analyze(render(some(*names), objects, (60, 210), (1, 1, 1)))
    assert_exactly(analysis, objects[:1])
    assert analysis.warnings[0].startswith("3 things are left unexplained")
    assert "(80, 30)" in str(analysis)
    assert not analyzer.analyze(render(some("disc"), objects[:1], (60, 210), (1, 1, 1))).warnings


@pytest.mark.parametrize("index", [0, 1])
def test_a_plain_shape_is_not_taken_to_lie_half_hidden_in_a_stranger(index):
    case = clutter.among_strangers("rigid", 5, index)
    assert list(Analyzer(case.templates, "rigid").analyze(case.image)) == []


def test_a_panel_is_not_tiled_with_phantoms():
    image = np.ones((150, 240))
    image[30:110, 60:190] = 0
    analysis = Analyzer(some("square", "star", "bar")).analyze(image)
    assert list(analysis) == []
    assert analysis.warnings == ("Something at (124, 70) is left unexplained.",)


@pytest.mark.network
@pytest.mark.parametrize(("model", "scale"), [("rigid", 2), ("rigid", 0.55), ("translation", 1.7)])
def test_a_warning_gives_the_max_scale_that_would_find_an_object(model, scale):
    templates, truth = some("arrow", "star"), [SceneObject("arrow", "red", 50, 45, 0, scale)]
    image = render(templates, truth, (90, 100))
    analysis = Analyzer(templates, model).analyze(image)
    assert list(analysis) == []
    assert ("--model rigid" in analysis.warnings[1]) == (model == "translation")
    advised = float(analysis.warnings[1].split("--max-scale ")[1].split()[0])
    assert_exactly(Analyzer(templates, "rigid", max_scale=advised).analyze(image), truth)


@pytest.mark.network
@pytest.mark.parametrize("speck", [(5, 5), (30, 46)], ids=["far", "beside"])
def test_a_dark_speck_does_not_hide_a_pale_shape(speck):
    templates, truth = some("star", "ell"), [SceneObject("star", "black", 30, 30)]
    image = paint(np.ones((60, 90)), templates, truth, [0.88])
    image[speck] = 0
    for chosen in ("default", ALONE):
        assert_exactly(Analyzer(templates, settings=chosen).analyze(image), truth, pixels=0.5)


@pytest.mark.network
@pytest.mark.parametrize(("length", "width", "gap"), [(120, 3, 9), (60, 1, 6)])
def test_thin_rods_side_by_side(length, width, gap):
    templates = Templates({"rod": np.pad(np.ones((length, width)), 3)})
    truth = [SceneObject("rod", "white", 20 + gap * i, 79.5 + 2 * i) for i in range(5)]
    image = render(templates, truth, (160, 90))
    for chosen in ("default", ALONE):
        assert_exactly(Analyzer(templates, settings=chosen).analyze(image), truth, pixels=0.5)


@pytest.mark.network
@pytest.mark.parametrize("index", [0, 2])
def test_running_text_by_the_network_alone(index):
    case = clutter.text(1, index)
    assert_exactly(Analyzer(case.templates, settings=ALONE).analyze(case.image), case.truth)


def test_verification_finds_a_shape_that_a_stranger_of_its_colour_partly_hides():
    hook = Image.new("L", (40, 40))
    ImageDraw.Draw(hook).arc((4, 4, 35, 35), 40, 320, 255, 5)
    ImageDraw.Draw(hook).rectangle((4, 17, 19, 22), 255)
    templates, truth = Templates({"hook": hook}), [SceneObject("hook", "black", 40, 45, 100)]
    image = paint(np.ones((90, 90)), templates, truth, [0])
    image[np.hypot(*(np.indices((90, 90)) - np.array([58, 52])[:, None, None])) < 15] = 0
    analysis = Analyzer(templates, "rigid").analyze(image)
    [found] = analysis
    assert (found.x, found.y, found.angle / 3) == pytest.approx((40, 45, 100 / 3), abs=1)
    assert analysis.warnings


@pytest.mark.network
@settings(max_examples=15)
@given(
    st.sampled_from([("disc", 0), ("square", 90), ("star", 72), ("bar", 180), ("arrow", 360)]),
    st.floats(-179, 180),
)
def test_of_equivalent_angles_the_one_nearest_zero(symmetric, figure, angle):
    name, period = figure
    image = render(symmetric.templates, [SceneObject(name, "red", 31.3, 30.6, angle)])
    [found] = symmetric.analyze(image)
    assert (found.shape, found.overruled, found.alternatives) == (name, False, ())
    assert abs(found.angle) <= period / 2
    assert not period or abs(math.remainder(found.angle - angle, period)) < 3


@pytest.fixture(scope="module")
def symmetric():
    return Analyzer(some("disc", "square", "star", "bar", "arrow"), "rigid")


@pytest.mark.network
def test_corners_are_those_of_the_templates_own_picture():
    picture = np.pad(FIGURES["ell"], [(0, 9), (4, 0)])  # 41 high and 36 wide
    image = np.zeros((90, 90))
    image[20:56, 30:71] = np.rot90(picture) / 255
    [found] = Analyzer({"ell": picture}, "rigid").analyze(image)
    expected = [(29.5, 55.5), (29.5, 19.5), (70.5, 19.5), (70.5, 55.5)]
    np.testing.assert_allclose(found.to_dict()["corners"], expected, atol=0.5)
    assert not found.overruled


@pytest.mark.network
def test_an_icon_cropped_with_no_margin_from_a_frame():
    image = np.ones((60, 90))
    image[20:40, 50:70] = 0
    image[22:38, 52:68] = 1
    analysis = Analyzer({"box": image[20:40, 50:70]}).analyze(image)
    assert_exactly(analysis, [SceneObject("box", "white", 59.5, 29.5)])
    assert not analysis.warnings


def test_verification_finds_a_dark_shape_on_a_small_button_with_a_light_template():
    templates, truth = some("star", "ell"), [SceneObject("star", "black", 40.4, 39.6)]
    page = 1 - 0.4 * (np.hypot(*(np.indices((80, 80)) - 40)) < 17)
    image = paint(page, templates, truth, [0])
    assert_exactly(Analyzer(templates).analyze(image), truth)


def test_the_hole_in_a_ring_is_no_dark_disc():
    distance = np.hypot(*(np.indices((60, 60)) - 30))
    ring = 1.0 - ((distance > 11) & (distance < 17))
    assert list(Analyzer({"disc": 255 - FIGURES["disc"]}).analyze(ring)) == []


@pytest.mark.network
@pytest.mark.parametrize("bits", [10, 12])
def test_few_bits_in_a_deep_file_give_the_same_objects(bits):
    case = clutter.on_backgrounds("translation", 2, 0)
    image = np.rint(case.image * (2**bits - 1)).astype(np.uint16)
    templates = {
        name: np.pad(ink * (2**bits - 1), 2).astype(np.uint16)
        for name, ink in case.templates.items()
    }
    assert_exactly(Analyzer(templates).analyze(image), case.truth)


def test_the_number_of_threads_decides_nothing():
    case, results = clutter.among_strangers("translation", 0, 1), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            analysis = Analyzer(case.templates).analyze(case.image)
        results.append(([item.to_dict() for item in analysis], analysis.warnings))
    assert results[0] == results[1] != ([], ())
