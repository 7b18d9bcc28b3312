"""Learning templates from scenes with no labels."""

import itertools
import json
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage, signal

from lava_hrn import Analyzer, SceneObject, Templates, random_scene, render
from lava_hrn.benchmarks.learning.lessons import share_read, touching
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.learning import learner, sample
from lava_hrn.scenes.streams.simulation import simulate_events

LETTERS = Templates.from_font("ceiok", font_size=20)


@cache
def scenes(count=40):
    return [random_scene(LETTERS, 2, seed=seed).image for seed in range(count)]


def matches(learnt, true, least=0.97):
    """For each learnt template, the true one that it is, by brute-force correlation."""

    def cosine(a, b):
        a, b = (ndimage.zoom(np.pad(each, 2), 3) for each in (a, b))
        return signal.correlate(a, b).max() / np.linalg.norm(a) / np.linalg.norm(b)

    best = (max((cosine(ink, true[name]), name) for name in true) for ink in learnt.values())
    return "".join(sorted(name if value > least else "?" for value, name in best))


def polygons(count, sides, size=64, radius=10, seed=0):
    """Opaque, and drawn by Pillow in any colour, pose and order."""
    rng, images = np.random.default_rng(seed), []
    for _ in range(count):
        pen = ImageDraw.Draw(image := Image.new("RGB", (2 * size,) * 2, "white"))
        for corners in rng.choice(sides, 2).tolist():
            circle = *(2 * rng.uniform(1.4 * radius, size - 1.4 * radius, 2)), 2 * radius
            color = tuple(rng.integers(200, size=3).tolist())
            pen.regular_polygon(tuple(map(float, circle)), corners, rng.uniform(0, 360), color)
        images.append(image.reduce(2))
    return images


def test_lookalikes_are_split_and_dots_kept_and_the_seed_decides():
    assert matches(Templates.from_scenes(scenes()), LETTERS) == "ceiko"
    assert Templates.from_scenes(scenes(10), seed=3) == Templates.from_scenes(scenes(10), seed=3)


@pytest.mark.network
def test_the_network_alone_learns_shapes_that_never_stand_apart(rng):
    letters = Templates.from_font("kos", font_size=20)
    images = [touching(letters, ["white"], rng).image for _ in range(50)]
    learnt = Templates.from_scenes(images, verify=False, size=18)
    assert matches(learnt, letters, 0.94) == "kos"


def test_the_rigid_model_merges_a_shape_with_its_turned_and_scaled_self():
    letters, limits = Templates.from_font("fk"), {"max_angle": 180, "max_scale": 1.3}
    drawn = [random_scene(letters, seed=seed, **limits) for seed in range(50)]
    learnt = Templates.from_scenes([each.image for each in drawn[:30]], "rigid")
    found = Analyzer(learnt, "rigid").analyze_batch(each.image for each in drawn[30:])
    assert (len(learnt), *share_read([each.objects for each in drawn[30:]], found)) == (2, 100, 2)


def test_opaque_shapes_come_out_whole():
    learnt = Templates.from_scenes(polygons(24, [3, 4]), "rigid")
    assert sorted(ink.sum() for ink in learnt.values()) == pytest.approx([130, 200], rel=0.1)


def test_a_part_grows_into_the_whole_and_a_pair_falls_apart(monkeypatch):
    """The only seeds are the top of a k, and an o with an e beside it."""
    letters = Templates.from_font("eko", font_size=20)
    pair = [SceneObject("o", "red", 12, 12), SceneObject("e", "red", 23, 14)]
    inks = [letters["k"][:10], render(letters, pair, (26, 36))[..., 0]]
    first = iter([[*map(learner.cropped, inks)]])
    monkeypatch.setattr(learner.Learner, "_seeds", lambda *_: next(first, []))
    images = [random_scene(letters.subset([1, 2]), seed=seed).image for seed in range(24)]
    assert matches(Templates.from_scenes(images, size=30), letters) == "ko"


def test_it_goes_on_from_known_templates_and_forgets_none():
    known = Templates.from_font("czk", font_size=20)
    more = Templates.from_scenes(scenes(), known=known)
    assert more.subset(range(3)) == known
    assert matches(more.subset(range(3, len(more))), LETTERS) == "eio"
    assert Templates.from_scenes(scenes(12), known=more) == more


def test_a_count_keeps_the_commonest_and_says_if_there_are_fewer():
    letters = Templates.from_font("ko")
    images = [render(letters, [SceneObject("kko"[i % 3], "red", 20 + i, 30)]) for i in range(18)]
    assert matches(Templates.from_scenes(images, count=1), letters) == "k"
    with pytest.warns(UserWarning, match="only 2 new shapes"):
        Templates.from_scenes(images, count=3)


def test_one_page_is_enough_and_large_shapes_keep_their_size():
    letters = Templates.from_font("ko", font_size=160)
    places = [(100 + 190 * (i % 4), 100 + 190 * (i // 4)) for i in range(8)]
    objects = [SceneObject("ko"[i % 2], "black", *place) for i, place in enumerate(places)]
    learnt = Templates.from_scenes([render(letters, objects, (400, 780), "white")])
    sums = [sorted(ink.sum() for ink in each.values()) for each in (learnt, letters)]
    assert sums[0] == pytest.approx(sums[1], rel=0.05)


def test_a_shape_may_fill_its_image():
    images = [np.pad(LETTERS["ki"[index % 2]], 1) for index in range(8)]
    assert matches(Templates.from_scenes(images), LETTERS) == "ik"


def test_events_give_a_solid_shape():
    square = Templates({"square": np.pad(np.ones((16, 16)), 2)})
    frames = [render(square, [SceneObject("square", "white", 14 + t, 14 + t)]) for t in range(36)]
    events = simulate_events(enumerate(0.2 + frame[..., 0] for frame in frames))
    [ink] = Templates.from_scenes(events, packet=1000).values()
    assert ink.sum() == pytest.approx(256, rel=0.25)


def scribbles(rng):
    pen = ImageDraw.Draw(image := Image.new("L", (40, 40)))
    pen.line(rng.uniform(6, 34, 12).tolist(), 255, 2)
    return image


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda rng: np.zeros((40, 40)), "blank, or only noise"),
        (lambda rng: rng.random((40, 40, 3)), "blank, or only noise"),
        (scribbles, "no shape of one colour repeats"),
    ],
)
def test_nothing_is_learnt_from_nothing(draw, message, rng):
    with pytest.raises(ReadError, match=message):
        Templates.from_scenes([draw(rng) for _ in range(10)])


@pytest.mark.parametrize("bad", [{"count": 0}, {"size": 2}, {"model": "wobbly"}, {"restart": 1}])
def test_bad_options_are_refused_before_reading(bad):
    with pytest.raises(ValidationError, match=next(iter(bad))):
        Templates.from_scenes("no such folder", **bad)


def test_every_kind_of_template_comes_back_from_a_folder(tmp_path, ground):
    badge = np.zeros((20, 20, 3))
    badge[3:17, 3:10, 0] = badge[3:17, 10:17, 2] = 1
    soft = ndimage.gaussian_filter(np.pad(LETTERS["k"], 6), 2)
    given = {"badge": badge, "crop": ground[:24, :30], "two $x$": [1 - np.pad(soft, 3), soft[::-1]]}
    templates = Templates(given) + LETTERS
    templates.save(tmp_path / "own")
    back = Templates.from_folder(tmp_path / "own").flat
    for name, cutout in templates.flat.cutouts.items():
        assert back.cutouts[name].kind == cutout.kind
        assert back[name].sum() == pytest.approx(cutout.ink.sum(), rel=0.04)
    with pytest.raises(ValidationError, match="empty folder"):
        templates.save(tmp_path / "own")
    with pytest.raises(ValidationError, match="no file can have"):
        Templates({"../up": badge}).save(tmp_path / "other")


def test_names_that_differ_only_in_case_get_files_that_differ_in_more(tmp_path):
    templates = Templates.from_font("aAb")
    templates.save(tmp_path / "own")
    assert sorted(path.name for path in (tmp_path / "own").iterdir()) == ["A", "a.png", "b.png"]
    back = Templates.from_folder(tmp_path / "own")
    assert {name: ink.shape for name, ink in back.items()} == {
        name: ink.shape for name, ink in templates.items()
    }


def test_a_stream_that_never_ends_is_cut_with_a_warning(monkeypatch):
    monkeypatch.setattr(sample, "_MOST_FRAMES", 8)
    images = [np.pad(LETTERS["ki"[index % 2]], 9) for index in range(8)]
    with pytest.warns(UserWarning, match="only the first 8 scenes"):
        endless = Templates.from_scenes(itertools.cycle(images))
    assert endless == Templates.from_scenes(images, warn=pytest.fail)


@pytest.fixture
def folder(cli):
    assert cli("scene scenes --count 16 --letters ko")[0] == 0


def test_the_command_writes_what_analyze_reads(cli, folder, tmp_path):
    status, out, _ = cli("learn scenes learnt --letters k --json --plot rounds.png")
    assert (status, json.loads(out)["templates"]) == (0, ["k", "shape-01"])
    assert Image.open("rounds.png").width > 1000
    for line in cli("analyze scenes --templates learnt --json")[1].splitlines():
        found = json.loads(line)
        truth = json.loads((tmp_path / found["image"]).with_suffix(".json").read_text())
        assert (found["objects"][0]["shape"] == "k") == (truth["objects"][0]["shape"] == "k")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.png")}
    for line in ("learnt", "scenes", "rounds.png", "new --plot rounds.png", "new --plot new/a.png"):
        status, _, error = cli(f"learn scenes {line}")
        assert (status, error.count("\n")) == (2, 1)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.png")} == before


def test_ctrl_c_leaves_the_templates_so_far(cli, folder, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(learner.Learner, "_needed", interrupted)
    status, _, error = cli("learn scenes learnt")
    assert (status, len(Templates.from_folder("learnt"))) == (130, 2)
    assert "had not finished" in error
