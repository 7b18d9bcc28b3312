"""Objects that cover each other. Pillow draws most of these scenes."""

import csv
import io
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw

from lava_hrn import Analyzer, SceneObject, Templates, random_scene, render
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.benchmarks.occlusion import piles as occlusion
from lava_hrn.benchmarks.tables import ALONE, VERIFIED
from lava_hrn.scenes.rendering import draw_mask

SPRITES = Path(__file__).parents[3] / "shared" / "sprites"
FIGURES = Templates(figures(12))
GREY = (0.5, 0.5, 0.5)


@pytest.fixture(scope="module")
def upright():
    return Analyzer(FIGURES)


def totals(make, label, count):
    results = occlusion.run_piles(make, label, 4, 0, count)
    found, ordered = (
        np.mean([x for r in results for x in r[k]] or [1]) for k in ("found", "in front")
    )
    surplus = sum(r["surplus"] for r in results) / sum(r["objects"] for r in results)
    return found, ordered, surplus, occlusion.mean_iou(results)


@pytest.mark.network
@pytest.mark.parametrize(("kind", "count"), [("figures", 10), ("as JPEG", 5), ("letters", 5)])
def test_piles_are_taken_apart(kind, count):
    found, ordered, surplus, _ = totals(partial(occlusion.drawn, kind), VERIFIED, count)
    assert min(found, ordered) >= 0.85
    assert surplus <= 0.1


@pytest.mark.network
def test_the_network_alone_names_most_of_a_pile():
    assert totals(partial(occlusion.drawn, "figures"), ALONE, 10)[0] >= 0.8


@pytest.mark.skipif(not SPRITES.exists(), reason="needs the sprites")
def test_the_sprites():
    found, ordered, surplus, iou = totals(partial(occlusion.multi_dsprites, SPRITES), VERIFIED, 40)
    assert (found >= 0.95, ordered >= 0.9, surplus <= 0.05, iou >= 90) == (True,) * 4
    assert totals(partial(occlusion.tetrominoes, SPRITES), VERIFIED, 30)[3] > 99.5


@pytest.mark.parametrize(
    "options", [{}, {"verify": False}, {"backend": "graded", "runtime": "direct"}], ids=str
)
def test_what_is_reported_of_a_star_behind_a_disc(options):
    back, front = (
        SceneObject("star", (0.9, 0.6, 0.1), 27, 30),
        SceneObject("disc", (0.2, 0.3, 0.7), 39, 33),
    )
    image = render(FIGURES, [back, front], ground=GREY, opaque=True)
    analysis = Analyzer(FIGURES, **options).analyze(image)
    assert [analysis[i].shape for i in analysis.order] == ["star", "disc"]
    star, disc = analysis.order
    whole = [render(FIGURES, [replace(o, color="red")])[..., 0] > 0.5 for o in (back, front)]
    shown = whole[0] & ~whole[1]
    assert (analysis[star].hidden_by, analysis[disc].hidden_by) == ((disc,), ())
    assert analysis[star].visible == pytest.approx(shown.sum() / whole[0].sum(), abs=0.08)
    assert analysis[disc].visible > 0.97
    assert analysis[star].rgb == pytest.approx(back.color, abs=0.02)
    for found, true in [
        (analysis.mask(star), whole[0]),
        (analysis.segmentation == star + 1, shown),
    ]:
        assert (found & true).sum() > 0.8 * (found | true).sum()
    assert abs(analysis.reconstruction - image).mean() < 0.004


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize("colors", [("red", "green"), ((0.5, 0.1, 0.2), (0.2, 0.6, 0.3))], ids=str)
def test_the_fit_tells_whether_inks_add_up(upright, colors, opaque):
    objects = [SceneObject("square", colors[0], 27, 30), SceneObject("cross", colors[1], 38, 36)]
    found = upright.analyze(render(FIGURES, objects, opaque=opaque))
    hidden = {
        item.shape: ([found[i].shape for i in item.hidden_by], item.visible) for item in found
    }
    assert hidden["cross"] == ([], pytest.approx(1, abs=0.03))
    assert hidden.keys() == {"square", "cross"}
    assert hidden["square"][0] == ["cross"] * opaque
    assert (hidden["square"][1] < 0.9) == opaque


@pytest.mark.parametrize("colors", [("white", "red"), ((0.9,) * 3, (0.4,) * 3)], ids=str)
def test_a_shape_that_lies_wholly_on_another(colors):
    templates = Templates({"square": figures(20)["square"], "star": figures(9)["star"]})
    objects = [
        SceneObject(name, color, 32, 32) for name, color in zip(templates, colors, strict=True)
    ]
    found = Analyzer(templates).analyze(render(templates, objects, opaque=True))
    assert [found[i].shape for i in found.order] == ["square", "star"]


def test_a_sliver_is_no_object_and_is_warned_of(upright):
    objects = [
        SceneObject("disc", (0.9, 0.6, 0.1), 26, 32),
        SceneObject("square", (0.3, 0.2, 0.7), 30.5, 32),
    ]
    found = upright.analyze(render(FIGURES, objects, ground=GREY, opaque=True))
    assert [item.shape for item in found] == ["square"]
    assert found.warnings[0].startswith("Too little shows of something at")


def test_what_a_stranger_or_the_border_hides_is_not_visible():
    known = Templates({name: figures(12)[name] for name in ("star", "cross")})
    objects = [
        SceneObject("cross", (0.9, 0.6, 0.1), 35, 32),
        SceneObject("disc", (0.1, 0.2, 0.7), 47, 40),
        SceneObject("star", (0.1, 0.8, 0.3), 4, 12),
    ]
    found = Analyzer(known).analyze(render(FIGURES, objects, ground=GREY, opaque=True))
    assert sorted((o.shape, o.hidden_by, 0.6 < o.visible < 0.92) for o in found) == [
        ("cross", (), True),
        ("star", (), True),
    ]
    assert found.segmentation[38, 44] == 0


def badge(seed):
    rng, image = np.random.default_rng(seed), Image.new("RGBA", (160, 160))
    ImageDraw.Draw(image).ellipse([12, 12, 148, 148], fill=(*rng.integers(150, 256, 3), 255))
    for x, y in rng.integers(30, 105, (8, 2)):
        ImageDraw.Draw(image).rectangle(
            [x, y, x + 24, y + 24], fill=(*rng.integers(150, size=3), 255)
        )
    return np.asarray(image.reduce(4))


def test_a_pattern_behind_another():
    templates = Templates({"back": badge(0), "front": badge(1)})
    objects = [SceneObject("back", "red", 30, 32), SceneObject("front", "red", 46, 36)]
    found = Analyzer(templates).analyze(render(templates, objects, (70, 80)))
    assert [found[i].shape for i in found.order] == ["back", "front"]
    assert found[found.order[0]].visible == pytest.approx(0.6, abs=0.06)
    assert found.segmentation[34, 40] == found.order[1] + 1


def test_a_crop_has_its_rectangle_as_its_mask(ground):
    found = Analyzer({"crop": ground[20:50, 30:70]}).analyze(ground[:90, :110])
    assert np.array_equal(np.argwhere(found.mask(0))[[0, -1]], [[20, 30], [49, 69]])
    assert np.array_equal(found.segmentation, found.mask(0))


def test_a_shaded_shape_with_no_margin_is_whole_in_its_mask():
    tile = np.full((5, 5), 0.6)
    tile[0], tile[-1] = 1, 0.25
    cells = {"bar": [[1, 1, 1, 1]], "ell": [[1, 0], [1, 0], [1, 1]]}
    pictures = {
        n: np.kron(np.pad(c, [(0, 4 - side) for side in np.shape(c)]), tile)
        for n, c in cells.items()
    }
    image = np.pad(pictures["ell"], 8)
    found = Analyzer(pictures).analyze(image)
    assert [item.shape for item in found] == ["ell"]
    assert np.array_equal(found.mask(0), image > 0)


def test_an_opaque_scene_knows_what_shows():
    for seed in range(10):
        scene = random_scene(FIGURES, 4, opaque=True, seed=seed)
        region, mask = draw_mask(FIGURES, front := scene.objects[-1], (64, 64))
        alone = render(FIGURES, [front])
        assert np.median(abs(scene.image - alone)[region][mask].max(axis=1)) < 0.01
        assert (front.visible, front.hidden_by) == (1, ())
        assert all((o.visible < 1) == bool(o.hidden_by) for o in scene.objects)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "shapes").mkdir()
    for name, shape in {"=1+1": "star", "disc": "disc"}.items():
        Image.fromarray(figures(12)[shape]).save(tmp_path / "shapes" / f"{name}.png")
    objects = [SceneObject("star", (0.9, 0.6, 0.1), 27, 30), SceneObject("disc", "blue", 39, 33)]
    image = render(FIGURES, objects, ground=GREY, opaque=True)
    for name in ("a.png", "b.png"):
        Image.fromarray(np.uint8(255 * image)).save(tmp_path / name)
    return tmp_path


def test_masks_and_a_table_from_the_command_line(cli, folder):
    line = "analyze a.png b.png --templates shapes --csv t.csv --masks m --workers 1"
    assert cli(line)[0] == 0
    rows = list(csv.DictReader(io.StringIO((folder / "t.csv").read_text())))
    assert [row["image"] for row in rows] == ["a.png", "a.png", "b.png", "b.png"]
    star, disc = sorted(rows[:2], key=lambda row: row["shape"])
    assert (star["shape"], star["hidden_by"]) == ("'=1+1", disc["index"])
    assert float(disc["blue"]) > 0.99
    masks = Image.open(folder / "m" / "b.png")
    assert masks.mode == "L"
    shown = [masks.getpixel(place) for place in [(0, 0), (24, 30), (39, 33)]]
    assert shown == [0, int(star["index"]) + 1, int(disc["index"]) + 1]
    analysis = Analyzer(Templates.from_folder("shapes")).analyze("a.png")
    analysis.save_masks("own.png")
    analysis.save_csv("own.csv")
    assert np.array_equal(Image.open("own.png"), masks)
    assert "'=1+1" in Path("own.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--masks .", "would overwrite"),
        ("--csv a.png", "would overwrite"),
        ("--masks shapes", "folder of the templates"),
        ("--masks b.png", "must name a folder"),
        ("other/a.png --masks m", "a.png for several images"),
    ],
)
def test_nothing_is_overwritten(cli, folder, flags, cause):
    before = (folder / "a.png").read_bytes()
    status, _, errors = cli(f"analyze a.png --templates shapes {flags}")
    assert (status, cause in errors, (folder / "a.png").read_bytes()) == (2, True, before)
