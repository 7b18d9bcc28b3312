"""Screenshots and game boards: buttons, icons and tiles, cut out as people cut them."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from lava_hrn import Analyzer, SceneObject, Templates, render
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.scenes.fonts import load_font


def button(label, fill="#e4e4e4", ink="black", page="white"):
    picture = Image.new("RGB", (96, 36), page)
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((3, 3, 92, 32), 5, fill, "#606060")
    pen.text((48, 18), label, ink, load_font("DejaVuSans", 15), "mm")
    return np.asarray(picture)


def icon(page, mark, color="#2070d0", zoom=1):
    """A coloured disc with a white mark."""
    picture = Image.new("RGB", (256, 256), page)
    pen = ImageDraw.Draw(picture)
    pen.ellipse((24, 24, 231, 231), color)
    pen.text((128, 128), mark, "white", load_font("DejaVuSans-Bold", 150), "mm")
    return np.asarray(picture.resize((round(32 * zoom),) * 2, Image.Resampling.LANCZOS))


def page(size, color, pictures):
    """Pictures by the (left, top) at which they are pasted."""
    canvas = Image.new("RGB", size, color)
    for corner, picture in pictures.items():
        canvas.paste(Image.fromarray(picture), corner)
    return np.asarray(canvas)


def corners(analysis):
    """By the (left, top) of its picture, each object's name."""
    found = {tuple(round(v + 0.5) for v in item.corners[0]): item.shape for item in analysis}
    assert len(found) == len(analysis)
    return found


@pytest.mark.network
def test_a_word_that_was_cut_from_inside_a_button():
    pictures = {
        (10 + 100 * place, 20): button(label, "#4080e0", "white")
        for place, label in enumerate(["Back", "Submit", "Reset"])
    }
    image = page((320, 70), "white", pictures)
    assert corners(Analyzer({"submit": image[28:48, 128:188]}).analyze(image)) == {
        (128, 28): "submit"
    }


def test_the_same_frame_with_another_label_is_not_reported():
    labels = ["Open", "Save", "Sale", "Print", ""]
    image = page((510, 50), "white", {(5 + 100 * i, 7): button(x) for i, x in enumerate(labels)})
    assert corners(Analyzer({"save": button("Save")}).analyze(image)) == {(105, 7): "save"}


@pytest.mark.parametrize("ground", ["#202020", "#a04030"])
def test_marks_in_the_colour_of_the_page_that_an_icon_was_cut_from(ground):
    pictures = {(10, 10): icon(ground, "i"), (60, 12): icon(ground, "?", "#20a040")}
    templates = {"info": icon("white", "i"), "help": icon("white", "?", "#20a040")}
    analysis = Analyzer(templates).analyze(page((110, 56), ground, pictures))
    assert corners(analysis) == {(10, 10): "info", (60, 12): "help"}


@pytest.mark.network
@pytest.mark.parametrize("scale", [0.5, 0.7, 1.5, 2])
def test_an_icon_is_found_over_the_whole_range_of_scales(scale):
    def badge(zoom):
        return np.vstack([icon("white", "k", zoom=zoom), icon("white", "4", "#d03020", zoom)])

    analyzer = Analyzer({"badge": badge(1)}, "rigid", max_angle=0, max_scale=2)
    [found] = analyzer.analyze(page((110, 150), "white", {(22, 9): badge(scale)}))
    assert found.scale == pytest.approx(scale, rel=0.04)
    assert found.corners[0] == pytest.approx((21.5, 8.5), abs=1.5)


@pytest.mark.network
@pytest.mark.parametrize("side", [12, 16])
def test_every_tile_of_a_board(rng, side):
    def tile(mark, color):
        picture = Image.new("RGB", (side, side), "#c0c0c0")
        pen, last = ImageDraw.Draw(picture), side - 1
        pen.line([(0, last), (0, 0), (last, 0)], "#808080" if mark else "white", 1 if mark else 3)
        pen.line([(1, last), (last, last), (last, 1)], "#c0c0c0" if mark else "#707070", 3)
        pen.text((side / 2, side / 2), mark, color, load_font("DejaVuSans-Bold", side - 4), "mm")
        return np.asarray(picture)

    tiles = {"closed": tile("", None), "one": tile("1", "blue"), "two": tile("2", "green")}
    truth = {
        (8 + side * x, 8 + side * y): str(rng.choice([*tiles], p=[0.6, 0.2, 0.2]))
        for x, y in np.ndindex(7, 6)
    }
    image = page((7 * side + 16, 6 * side + 16), "#a0a0a0", {c: tiles[n] for c, n in truth.items()})
    assert corners(Analyzer(tiles).analyze(image)) == truth


def test_one_icon_on_a_screen_of_text_costs_few_runs():
    screen = Image.new("RGB", (900, 500), "white")
    for line in range(25):
        words = "notes river folder garden window market summary " * 3
        ImageDraw.Draw(screen).text(
            (60, 20 * line), words[line:], "black", load_font("DejaVuSans", 13)
        )
    star = np.dstack([255 - figures(13)["star"]] * 3)
    screen.paste(Image.fromarray(star), (12, 200))
    analysis = Analyzer({"star": star}).analyze(screen)
    assert corners(analysis) == {(12, 200): "star"}
    assert analysis.run_count < 900 * 500 / 14**2 + 200  # one for each tile of the edge field


@pytest.mark.network
def test_a_crop_among_the_templates_changes_nothing_for_the_shapes(ground):
    letters = Templates.from_font("hnmrlio")
    truth = [SceneObject(name, "red", 20.3 + 17 * i, 30.4) for i, name in enumerate("mrnil")]
    image = render(letters, truth, (60, 120))
    alone, beside = (
        Analyzer(each).analyze(image) for each in (letters, letters + {"crop": ground[:40, :40]})
    )
    assert sorted(item.shape for item in alone) == sorted("mrnil")
    assert not any(item.overruled for item in alone)
    assert beside.objects == alone.objects
