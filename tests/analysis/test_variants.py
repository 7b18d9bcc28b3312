"""Names with several templates, and making those from examples."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Templates, random_scene, render
from lava_hrn.errors import ReadError, ValidationError

FONTS = ["DejaVuSans-Bold", "DejaVuSerif-Italic", "cmtt10"]


def pictures(letter):
    return [np.pad(Templates.from_font(letter, font)[letter], 4) for font in FONTS]


@pytest.fixture(scope="module")
def lists():
    return {letter: pictures(letter) for letter in "aeks"}


def scribbled(picture, rng):
    """As a hand might write it: bent by a smooth random field."""
    picture = np.pad(picture, 3)
    field = ndimage.gaussian_filter(rng.standard_normal((2, *picture.shape)), (0, 4, 4))
    return ndimage.map_coordinates(picture, np.indices(picture.shape) + 12 * field, order=1)


def write(folder, images):
    for name, own in images.items():
        (folder / name).mkdir(parents=True)
        for index, image in enumerate(own):
            Image.fromarray(np.uint8(255 - 255 * image)).save(folder / name / f"{index}.png")


@pytest.mark.network
@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_every_variant_is_found_under_its_name(lists, model, verify):
    templates, angle = Templates(lists), 25 * (model == "rigid")
    assert (templates.names, len(templates.flat)) == (tuple("aeks"), 12)
    truth = [SceneObject(name, "red", 30, 28, angle, variant=v) for name, v in templates.owners]
    analyzer = Analyzer(templates, model, verify=verify, max_angle=45)
    analyses = analyzer.analyze_batch([render(templates, [item]) for item in truth])
    found = [(item.shape, item.variant, item.overruled) for [item] in analyses]
    assert found == [(item.shape, item.variant, False) for item in truth]
    assert all(abs(each.image - each.reconstruction).mean() < 0.004 for each in analyses)
    assert not any(o.shape == item.shape for [item] in analyses for o in item.alternatives)


def test_sub_folders_lists_and_sums_agree(lists, tmp_path):
    write(tmp_path, {"a": lists["a"], "k": lists["k"][:1] * 2, ".hidden": lists["s"], "empty": []})
    Image.fromarray(np.uint8(255 - 255 * lists["e"][0])).save(tmp_path / "e.png")
    templates = Templates.from_folder(tmp_path)
    assert templates.owners == (("a", 0), ("a", 1), ("a", 2), ("e", None), ("k", None))
    more = templates + {"s": lists["s"]}
    assert (Templates(more) == more, len(more.variants["s"]), len(more.flat)) == (True, 3, 8)
    assert Templates({"a": lists["a"]}) != Templates({"a": lists["a"][:2]})
    assert {random_scene(more, seed=s).objects[0].variant for s in range(30)} == {None, 0, 1, 2}
    write(tmp_path, {"e": lists["e"]})
    with pytest.raises(ReadError, match="share a name"):
        Templates.from_folder(tmp_path)


def test_variants_that_cannot_be(lists):
    with pytest.raises(ValidationError, match="no image for 'a'"):
        Templates({"a": []})
    with pytest.raises(ReadError, match="identical"):
        Templates({"a": lists["a"], "b": lists["a"][1]})
    with pytest.raises(ValidationError, match="variant must be"):
        render(Templates(lists), [SceneObject("a", "red", 9, 9, variant=3)])
    with pytest.raises(ReadError, match="example 1 of 'a' is blank"):
        Templates.from_examples({"a": [lists["a"][0], np.zeros((5, 5))]})


@pytest.mark.network
def test_clusters_of_examples_read_unseen_writing_better_than_one_mean(lists, rng):
    def written(count):
        return {n: [scribbled(own[i % 3], rng) for i in range(count)] for n, own in lists.items()}

    examples, unseen = written(24), written(9)
    images = [np.pad(image, (3, 12)) for own in unseen.values() for image in own]

    def right(variants, verify):
        analyzer = Analyzer(Templates.from_examples(examples, variants), verify=verify)
        names = [" ".join(item.shape for item in found) for found in analyzer.analyze_batch(images)]
        return np.count_nonzero(names == np.repeat(list(unseen), 9))

    assert right(1, False) < 32 <= right(6, False) <= right(6, True)


def test_a_poor_fit_does_not_lose_the_networks_answer(lists, rng):
    """Told that there is an object, the verifier must report one, and not just a stroke of it."""
    templates = Templates({"k": lists["k"][0], "s": lists["s"][0], "l": pictures("l")[0][6:]})
    images = [np.pad(scribbled(scribbled(lists["k"][0], rng), rng), 12) for _ in range(4)]
    assert [item.shape for [item] in Analyzer(templates).analyze_batch(images, 1)] == ["k"] * 4


def test_from_a_folder_of_examples_to_objects(cli, lists, rng):
    write(Path("examples"), {n: [scribbled(p, rng) for p in own * 3] for n, own in lists.items()})
    assert cli("templates examples made --variants 3")[:2] == (
        0,
        "Wrote 12 templates of 4 names to made\n",
    )
    assert cli("templates examples made")[0] == 2
    write(Path("new"), {"e": [np.pad(lists["e"][1], 12)]})
    [found] = json.loads(cli("analyze new/e --templates made --json")[1])["objects"]
    assert (found["shape"], found["color"], found["variant"] in range(3)) == ("e", "black", True)


@pytest.mark.network
def test_a_second_picture_of_one_name_leaves_the_others_as_strict():
    def reported(templates):
        analyses = Analyzer(templates, "rigid").analyze_batch(images)
        return [[(o.shape, round(o.score, 2)) for o in each if o.shape != "a"] for each in analyses]

    one = {letter: pictures(letter)[0] for letter in "aeks"}
    strangers = Templates.from_font("kxcz7", FONTS[0])
    images = [render(strangers, [SceneObject(name, "red", 30, 30, 20)]) for name in strangers]
    found = reported(one)
    assert found == reported(one | {"a": pictures("a")[:2]})
    assert [[name for name, _ in each] for each in found] == [["k"], [], [], [], []]


def test_what_a_loose_fit_leaves_over_is_no_second_object(lists):
    rng = np.random.default_rng(0)
    examples = {name: [scribbled(own[0], rng) for _ in range(6)] for name, own in lists.items()}
    larger = (ndimage.zoom(scribbled(own[0], rng), 1.24, order=1) for own in [*lists.values()] * 3)
    drawn = [Templates({"it": each}) for each in larger]
    analyses = Analyzer(examples).analyze_batch(random_scene(t, seed=rng).image for t in drawn)
    assert [len(each) for each in analyses].count(1) >= len(drawn) - 1
