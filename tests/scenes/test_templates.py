import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Templates, render
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.errors import LimitError, ReadError, ValidationError


def grey(ink, margin=3):
    return Image.fromarray(np.rint(255 * np.pad(ink, margin)).astype(np.uint8))


def test_a_folder_of_mixed_files(abc, tmp_path):
    grey(abc["a"], 20).save(tmp_path / "first one.PNG")
    grey(abc["b"]).point(lambda level: 255 - level).save(tmp_path / "cafe\u0301.JPEG", quality=90)
    transparent = Image.new("RGBA", grey(abc["c"]).size, "black")
    transparent.putalpha(grey(abc["c"]))
    transparent.save(tmp_path / "$x$.webp", lossless=True)
    for stray in (".DS_Store", "._first one.PNG", "Thumbs.db", "notes.txt"):
        (tmp_path / stray).write_bytes(b"\0\1")
    (tmp_path / "old.png").mkdir()
    templates = Templates.from_folder(tmp_path)
    assert templates.names == ("$x$", "café", "first one")
    objects = [SceneObject(name, "green", 20 + 30 * i, 30.5) for i, name in enumerate("abc")]
    found = sorted(Analyzer(templates).analyze(render(abc, objects, (60, 100))), key=lambda o: o.x)
    assert [item.shape for item in found] == ["first one", "café", "$x$"]
    np.testing.assert_allclose([item.x for item in found], [20, 50, 80], atol=0.3)


def test_tightly_cropped_letters_keep_their_polarity(alphabet):
    again = Templates({name: 1 - ink for name, ink in alphabet.items()})
    for name, ink in alphabet.items():
        assert again[name].sum() == pytest.approx(ink.sum(), rel=0.05), name


def test_bad_folders(abc, tmp_path):
    with pytest.raises(ReadError, match="no images"):
        Templates.from_folder(tmp_path)
    grey(abc["a"]).save(tmp_path / "a.png")
    for name, image, cause in [
        ("a.bmp", grey(abc["b"]), r"a\.bmp.*a\.png.*share a name"),
        ("twin.png", grey(abc["a"], 9), "'a' and 'twin' are identical"),
        ("blank.png", Image.new("L", (9, 9), 200), r"blank\.png.*blank"),
    ]:
        image.save(tmp_path / name)
        with pytest.raises(ReadError, match=cause):
            Templates.from_folder(tmp_path)
        (tmp_path / name).unlink()


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        (["a漢"], ReadError, "漢"),
        (["a b"], ReadError, "' '"),
        (["a", "No Such Font"], ReadError, "No Such Font is not installed"),
        (["a", __file__], ReadError, "not a usable font"),
        (["aba"], ValidationError, "'a' twice"),
        ([""], ValidationError, "empty"),
        (["a", "cmr10", 0], ValidationError, "font_size"),
        (["".join(map(chr, range(256, 3000)))], LimitError, "2,000"),
    ],
)
def test_bad_letters_and_fonts(arguments, error, cause):
    with pytest.raises(error, match=cause):
        Templates.from_font(*arguments)


def test_a_font_is_found_by_its_family():
    assert Templates.from_font("a", "DejaVu Serif") == Templates.from_font("a", "DejaVuSerif")
    assert Templates.from_font("a", "DejaVu Serif") != Templates.from_font("a")


@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize("name", ["disc", "triangle", "star", "arrow", "cross", "ell"])
def test_a_figure_cropped_with_no_margin_keeps_its_ink(name, dark):
    ink = Templates({name: figures(12)[name]})[name]
    again = Templates({name: 1 - ink if dark else ink})
    assert again.cutouts[name].kind == "shape"
    np.testing.assert_allclose(again[name], ink, atol=0.02)


def test_a_frame_is_told_from_a_square_by_the_other_templates():
    frame = np.pad(np.ones((16, 16)), 2)
    assert Templates({"box": frame})["box"].shape == (16, 16)
    assert (
        Templates({"box": frame, "star": 255 - figures(10)["star"]})["box"].sum() == 20**2 - 16**2
    )


def test_a_dark_square_stays_one_beside_light_shapes():
    square = 1 - np.pad(np.ones((16, 16)), 2)
    assert Templates({"square": square, "star": figures(10)["star"]})["square"].sum() == 16**2


def test_the_kinds_of_template(rng):
    disc, texture = figures(20)["disc"] / 255, ndimage.gaussian_filter(rng.random((46, 46)), 1)
    halves = np.where(np.arange(46)[:, None] < 23, [1, 0, 0], [0, 0, 1])
    shading = np.linspace(0.5, 0.6, 46)
    pictures = {
        "shape": [
            disc,
            disc[..., None] * [1, 0.5, 0],
            np.dstack([np.zeros((46, 46)), disc]),
            shading * (1 - disc) + rng.normal(0, 0.01, disc.shape),
        ],
        "pattern": [disc[..., None] * halves, np.dstack([texture, disc]), disc * 2 * texture],
        "crop": [texture, texture > 0.5, np.pad(np.ones((20, 46)), [(0, 26), (0, 0)])],
    }
    for kind, examples in pictures.items():
        assert [Templates({"a": each}).cutouts["a"].kind for each in examples] == [kind] * len(
            examples
        )
    assert Templates({"a": texture[:20]}).centroids["a"].tolist() == [9.5, 22.5]
    with pytest.raises(ReadError, match="4 pixels"):
        Templates({"a": texture[:2]})


def test_templates_keep_their_colours_when_they_are_joined_or_copied(abc, rng):
    crops = Templates({"one": rng.random((9, 9, 3)), "two": rng.random((9, 9, 3))})
    assert (
        Templates(crops)
        == crops
        != Templates({"one": rng.random((9, 9, 3)), "two": crops.cutouts["two"].pixels})
    )
    drawn = render(abc + crops, [SceneObject("two", "red", 14, 24)])
    np.testing.assert_allclose(drawn[20:29, 10:19], crops.cutouts["two"].pixels, atol=1e-4)
