import numpy as np
import pytest
from PIL import Image

from lava_hrn import Analyzer, SceneObject, Templates, render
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
