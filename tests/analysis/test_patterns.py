"""Crops, and templates whose colours count."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib import cbook
from PIL import Image, ImageDraw
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Settings, Templates, read_image, render
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.errors import ValidationError

ALONE = Settings(verify=False)


def photograph(seed, size=(150, 190)):
    """Leaves of every size and colour, lying over each other, as in a natural image."""
    rng, canvas = np.random.default_rng(seed), Image.new("RGB", (2 * size[1], 2 * size[0]), "grey")
    for radius in np.sort(8 / rng.uniform(0.15, 1, size[0] * size[1] // 40))[::-1]:
        y, x, tall, level = rng.uniform(0, [2 * size[0], 2 * size[1], 1, 200])
        color = tuple((level + rng.uniform(0, 55, 3)).astype(int).tolist())
        box = (x - radius, y - radius * (0.4 + tall), x + radius, y + radius * (0.4 + tall))
        ImageDraw.Draw(canvas).ellipse(box, color)
    return np.asarray(canvas.reduce(2)) / 255


def relit(image, seed=0):
    light = np.linspace(0.45, 0.95, image.shape[1])[:, None]
    return image * light + np.random.default_rng(seed).normal(0.03, 0.02, image.shape)


def badge(outer, inner, figure="cross", background=None):
    """A disc with a figure on it, on a background or with an alpha channel."""
    disc, mark = figures(17)["disc"] / 255, np.pad(figures(10)[figure] / 255, 7)
    colors = np.array(outer) + mark[..., None] * np.subtract(inner, outer)
    return (
        np.dstack([colors, disc])
        if background is None
        else over(np.dstack([colors, disc]), background)
    )


def over(rgba, background):
    return rgba[..., :3] * rgba[..., 3:] + np.array(background) * (1 - rgba[..., 3:])


def places(analysis):
    assert not any(item.overruled for item in analysis)
    return sorted((item.shape, round(item.x - 0.5), round(item.y - 0.5)) for item in analysis)


@pytest.mark.network
@pytest.mark.parametrize("verify", [True, False])
def test_crops_are_found_in_their_relit_picture(verify):
    picture, corners = photograph(0), {"a": (20, 30), "b": (40, 55), "c": (95, 130)}
    crops = {name: picture[y : y + 44, x : x + 56] for name, (y, x) in corners.items()}
    analysis = Analyzer(crops, settings=Settings(verify=verify)).analyze(relit(picture))
    assert sorted(item.shape for item in analysis) == ["a", "b", "c"]
    for item in analysis:
        y, x = corners[item.shape]
        assert (item.x, item.y) == pytest.approx((x + 27.5, y + 21.5), abs=0.2 if verify else 1)
        assert item.corners[0] == pytest.approx((x - 0.5, y - 0.5), abs=1)
        assert not item.overruled


@pytest.mark.network
@pytest.mark.parametrize(("verify", "peak"), [(True, 407), (False, 400)])
def test_a_crop_of_little_but_a_line_is_not_found_along_other_lines(verify, peak):
    canvas = Image.new("L", (880, 640), 200)
    draw = ImageDraw.Draw(canvas)
    draw.polygon([(0, 0), (880, 0), (880, 60), (0, 130)], 20)
    draw.ellipse((560, 300, 1500, 1240), 60)
    draw.polygon(
        [(0, 640), (0, 440), (190, 420), (205, peak), (225, 418), (420, 400), (400, 640)], 40
    )
    picture = np.repeat(np.asarray(canvas.reduce(4))[..., None] / 255, 3, axis=2)
    analyzer = Analyzer(
        {"ridge": picture[70:114, 30:74]}, "rigid", settings=Settings(verify=verify)
    )
    assert [(o.x, o.y) for o in analyzer.analyze(picture)] == [pytest.approx((51.5, 91.5), abs=2)]


@pytest.mark.network
@pytest.mark.parametrize(("angle", "scale"), [(37, 1.12), (-100, 0.88), (172, 1.0)])
def test_a_crop_is_found_at_any_angle_and_scale(angle, scale):
    picture = photograph(1, (150, 150))
    turn = math.radians(angle)
    back = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]]) / scale
    planes = np.moveaxis(picture, 2, 0)
    image = np.dstack(
        [ndimage.affine_transform(p, back, 74.5 - back @ [74.5, 74.5]) for p in planes]
    )
    y, x = 74.5 + np.linalg.solve(back, [-15, 10])
    for settings, pixels, degrees in (("default", 0.5, 1), (ALONE, 2, 6)):
        analyzer = Analyzer({"crop": picture[30:90, 55:115]}, "rigid", settings=settings)
        [found] = analyzer.analyze(relit(image))
        assert (found.x, found.y) == pytest.approx((x, y), abs=pixels)
        assert abs(math.remainder(found.angle - angle, 360)) < degrees
        assert found.scale == pytest.approx(scale, rel=degrees / 60)
        assert not found.overruled


@pytest.mark.network
@pytest.mark.parametrize("scale", [0.5, 2])
def test_a_crop_of_texture_is_found_at_half_and_twice_its_size(rng, scale):
    picture = 0.5 + np.dstack([ndimage.gaussian_filter(rng.normal(size=(110, 110)), 1.6)] * 3)
    image = ndimage.zoom(picture, (scale, scale, 1), order=1, mode="nearest", grid_mode=True)
    analyzer = Analyzer({"crop": picture[30:90, 20:80]}, "rigid", max_angle=0, max_scale=2)
    [found] = analyzer.analyze(image)
    expected = (50 * scale - 0.5, 60 * scale - 0.5, 20 * scale)
    assert (found.x, found.y, 20 * found.scale) == pytest.approx(expected, abs=0.5)
    assert not found.overruled


@pytest.mark.network
@pytest.mark.parametrize("cover", [np.s_[40:67, 50:77], np.s_[:, 98:]], ids=["corner", "side"])
def test_a_crop_of_which_a_fifth_is_covered(cover):
    picture = photograph(8)
    image = picture.copy()
    image[cover] = (0.9, 0.1, 0.1)
    analysis = Analyzer({"crop": picture[40:100, 50:110]}).analyze(image)
    assert places(analysis) == [("crop", 79, 69)]
    assert 0.85 < analysis[0].score < 0.95


@pytest.mark.network
def test_the_least_score_that_is_given_is_the_one_that_is_used():
    picture = photograph(9, (90, 90))
    crop = {"crop": picture[20:70, 20:70]}
    image = picture + np.random.default_rng(0).normal(0, 0.2, picture.shape)
    [found] = Analyzer(crop, min_score=0.5).analyze(image)
    assert (found.x, found.y) == pytest.approx((44.5, 44.5), abs=0.5)
    assert not found.overruled
    assert 0.75 < found.score < 0.97
    for least in (0.75, found.score - 0.01, found.score + 0.01):
        analyzer = Analyzer(crop, min_score=least)
        assert analyzer.settings.min_score == least
        analysis = analyzer.analyze(image)
        assert len(analysis) == (least < found.score)
    assert "resembles 'crop'" in analysis.warnings[0]


@pytest.mark.network
@pytest.mark.parametrize(("tint", "name"), [(0, "black"), (0.7, "white"), ((0.7, 0, 0), "red")])
def test_a_crop_is_named_for_its_mean_colour(tint, name):
    picture = 0.3 * photograph(11, (90, 90)) + tint
    [found] = Analyzer({"crop": picture[10:50, 40:80]}).analyze(picture)
    assert (found.color, found.overruled) == (name, False)


@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_a_crop_is_not_found_in_another_picture(model):
    analyzer = Analyzer({"crop": photograph(2)[30:90, 55:115]}, model)
    assert list(analyzer.analyze(photograph(3))) == list(analyzer.analyze(np.ones((90, 90)))) == []
    assert not analyzer.analyze(photograph(3)).warnings
    assert len(analyzer.analyze(photograph(3), 2)) == 2


@pytest.mark.network
def test_a_crop_within_a_crop_and_one_that_overlaps_both():
    picture, boxes = photograph(10), {"a": (20, 20, 80), "b": (40, 40, 30), "c": (45, 55, 60)}
    crops = {name: picture[y : y + side, x : x + side] for name, (y, x, side) in boxes.items()}
    assert places(Analyzer(crops).analyze(picture)) == [("a", 59, 59), ("b", 54, 54), ("c", 84, 74)]


@pytest.mark.network
def test_turned_crops_of_a_portrait_by_the_network_alone():
    portrait = read_image(cbook.get_sample_data("grace_hopper.jpg"))[60:460, 60:460]
    corners = np.random.default_rng(0).integers(90, 250, (10, 2))
    crops = {str(i): portrait[y : y + 60, x : x + 60] for i, (y, x) in enumerate(corners)}
    analyzer = Analyzer(crops, "rigid", settings=ALONE)
    assert [o.shape for o in analyzer.analyze(crops["3"], 1)] == ["3"]  # fails sooner, if at all
    found = analyzer.analyze(relit(ndimage.rotate(portrait, 50, reshape=False, order=1)))
    truth = 199.5 * (1 + 1j) + ((corners - 170) @ [1j, 1]) * np.exp(-1j * math.radians(50))
    right = [abs(complex(o.x, o.y) - truth[int(o.shape)]) < 4 for o in found]
    assert right == [True] * 10


@pytest.mark.network
def test_a_crop_of_a_mere_edge_must_match_more_closely(rng):
    down, right = np.indices((120, 200))
    image = ndimage.gaussian_filter(1.0 * (down > 60 + 0.0015 * (right - 40) ** 2), 1)
    image = 0.2 + 0.6 * image + rng.normal(0, 0.02, image.shape)
    analysis = Analyzer({"edge": image[45:95, 90:140]}).analyze(image)
    assert places(analysis) == [("edge", 114, 69)]


@pytest.mark.network
@pytest.mark.parametrize(
    ("backend", "model"),
    [("graded", "translation"), ("graded", "rigid"), ("phasor", "translation")],
)
def test_the_spiking_backends_run_the_same_pipeline(backend, model):
    picture = photograph(4, (66, 72) if model == "rigid" else (40, 40))
    crop, pose = picture[4:34, 8:38], {}
    if model == "rigid":
        crop, pose = ndimage.rotate(picture, -20, reshape=False)[8:58, 11:61], {"max_angle": 40}
    analyzer = Analyzer(
        {"crop": crop}, model, backend=backend, runtime="direct", settings=ALONE, **pose
    )
    analysis = analyzer.analyze(picture, record=True)
    [found] = analysis
    expected = (35.5, 32.5, 20) if pose else (22.5, 18.5, 0)
    assert (found.x, found.y, found.angle / 4) == pytest.approx(
        (*expected[:2], expected[2] / 4), abs=2
    )
    assert len(analysis.runs) == 1


@pytest.mark.network
@pytest.mark.parametrize("verify", [True, False])
def test_only_colour_tells_traffic_lights_apart(verify):
    disc = figures(12)["disc"][..., None] / 255
    lamps = {"red": (0.9, 0, 0), "amber": (1, 0.7, 0), "green": (0, 0.7, 0), "blue": (0, 0.2, 1)}
    pictures = {name: disc * color + 0.1 * (1 - disc) for name, color in lamps.items()}
    image = np.pad(np.hstack(list(pictures.values())), [(9, 9), (9, 9), (0, 0)], "edge")
    del pictures["blue"]
    analysis = Analyzer(pictures, settings=Settings(verify=verify)).analyze(image)
    assert places(analysis) == [("amber", 53, 23), ("green", 83, 23), ("red", 23, 23)]


@pytest.mark.network
@pytest.mark.parametrize(
    "background", [(1, 1, 1), (0.15, 0.15, 0.2), (0.9, 0.6, 0.7), (0.5, 0.5, 0.5)]
)
@pytest.mark.parametrize("came_on", [None, (1, 1, 1)], ids=["alpha", "white"])
def test_badges_are_told_by_their_insides_on_any_background(background, came_on):
    green, blue, yellow = (0, 0.6, 0), (0, 0.3, 0.9), (1, 1, 0)
    kinds = {
        "a": (green, yellow),
        "b": (green, yellow, "triangle"),
        "c": (blue, yellow),
        "stranger": (blue, yellow, "bar"),
    }
    image = np.hstack([over(badge(*kind), background) for kind in kinds.values()])
    templates = {name: badge(*kinds[name], background=came_on) for name in "abc"}
    analysis = Analyzer(templates).analyze(np.pad(image, [(8, 8), (8, 8), (0, 0)], "edge"))
    assert places(analysis) == [("a", 27, 27), ("b", 67, 27), ("c", 107, 27)]


@pytest.mark.network
def test_the_network_alone_does_not_take_one_figure_for_another():
    white, green, yellow = (1, 1, 1), (0, 0.6, 0), (1, 1, 0)
    image = np.hstack([badge(green, yellow, mark, white) for mark in ("cross", "ell", "disc")])
    analysis = Analyzer({"a": badge(green, yellow)}, settings=ALONE).analyze(image)
    assert places(analysis) == [("a", 19, 19)]


@pytest.mark.network
@pytest.mark.parametrize("backend", ["numpy", "graded"])
def test_colours_cross_the_bridge(backend):
    flags = {
        "one": [(0, 0.6, 0), (1, 1, 0), (0.9, 0, 0)],
        "two": [(0, 0.6, 0), (1, 1, 0), (0, 0, 0.9)],
    }
    stripes = {
        name: np.array([colors]).repeat(14, 0).repeat(7, 1) for name, colors in flags.items()
    }
    templates = Templates(
        {n: np.pad(s, [(3, 3), (3, 3), (0, 0)], constant_values=0.7) for n, s in stripes.items()}
    )
    image = render(templates, [SceneObject("two", "red", 15, 14, 30)], (30, 30), 0.7)
    runtime = None if backend == "numpy" else "direct"
    analyzer = Analyzer(
        templates, "rigid", backend=backend, runtime=runtime, settings=ALONE, max_angle=45
    )
    [found] = analyzer.analyze(image)
    assert (found.shape, found.angle) == ("two", pytest.approx(30, abs=6))


@pytest.mark.network
def test_shapes_keep_any_colour_and_polarity_beside_a_crop():
    picture, shapes = photograph(5, (80, 80)), Templates.from_font("k&", font_size=34)
    letters = [
        render(shapes, [SceneObject("k", "red", 29.5, 39.5)], (80, 60)),
        render(shapes, [SceneObject("&", "black", 29.5, 39.5)], (80, 60), (1, 1, 1)),
    ]
    analysis = Analyzer(shapes + {"crop": picture[20:60, 20:60]}).analyze(
        np.hstack([picture, *letters])
    )
    assert places(analysis) == [("&", 169, 39), ("crop", 39, 39), ("k", 109, 39)]


@pytest.mark.network
def test_progress_is_reported_up_to_the_last_tile():
    picture, calls = photograph(6, (300, 400)), []
    analyzer = Analyzer({"crop": picture[100:130, 200:230]})
    analysis = analyzer.analyze(picture, progress=lambda *call: calls.append(call))
    assert places(analysis) == [("crop", 214, 114)]
    assert calls[0][0] < calls[-1][0] == calls[-1][1] == analysis.run_count


def test_a_crop_is_refused_by_a_network_that_has_only_shapes():
    with pytest.raises(ValidationError, match=r"the crop 'crop'.*default preset"):
        Analyzer({"crop": photograph(2)[:40, :40]}, settings="paper")


CASES = sorted((Path(__file__).parents[3] / "shared" / "cases").glob("*/case.json"))


@pytest.mark.skipif(not CASES, reason="../shared/cases is not there")
@pytest.mark.parametrize("path", CASES, ids=lambda path: path.parent.name)
def test_other_peoples_cases(path):
    case, folder = json.loads(path.read_text()), path.parent
    flags = dict(zip(case["flags"][::2], case["flags"][1::2], strict=True))
    model = flags.pop("--model", "translation")
    limits = {flag[2:].replace("-", "_"): float(value) for flag, value in flags.items()}
    analyzer = Analyzer(Templates.from_folder(folder / "templates"), model, **limits)
    analysis = analyzer.analyze(next(folder.glob("scene.*")))
    spare = list(analysis)
    for true in case["objects"]:
        spots = [true.get("centre", (math.inf,) * 2), (true.get("x", math.inf), true.get("y", 0))]
        near = [
            item
            for item in spare
            if item.shape == true["shape"]
            and any(math.dist((item.x, item.y), spot) <= case["pixels"] for spot in spots)
        ]
        assert near or true.get("optional"), true
        spare = [item for item in spare if item not in near[:1]]
    (height, width, _), (dx, dy) = analysis.image.shape, case.get("border", (-math.inf, -math.inf))
    assert [item for item in spare if dx < item.x < width - dx and dy < item.y < height - dy] == []
