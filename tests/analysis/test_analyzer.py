import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Settings, Templates, random_scene, render
from lava_hrn.benchmarks.conditions import CONDITIONS
from lava_hrn.benchmarks.scoring import all_right
from lava_hrn.benchmarks.trials import Task
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.resonator import RateResonator
from lava_hrn.scenes.fonts import DEFAULT_FONT, _locate
from lava_hrn.scenes.ink import COLORS

THREE = [
    SceneObject("k", "red", 16.3, 18),
    SceneObject("s", "cyan", 46, 20.5),
    SceneObject("e", "white", 30, 47),
]


def missed(truth, found):
    return [true for true in truth if not any(all_right(true, item) for item in found)]


def assert_finds(analysis, truth):
    """The verifier could find these with a blind network, so it must have had no need to."""
    assert not any(item.overruled for item in analysis)
    assert not missed(truth, analysis)
    assert len(analysis) == len(truth)


@pytest.fixture(scope="module")
def rigid(alphabet):
    return Analyzer(alphabet, "rigid")


@pytest.mark.network
@given(
    st.sampled_from("abcdefghijklmnopqrstuvwxyz"),
    st.sampled_from(list(COLORS)),
    st.floats(13, 51),
    st.floats(13, 51),
)
def test_any_letter_anywhere_to_a_fraction_of_a_pixel(analyzer, shape, color, x, y):
    [found] = analyzer.analyze(render(analyzer.templates, [SceneObject(shape, color, x, y)]))
    assert (found.shape, found.color, found.angle, found.scale) == (shape, color, 0, 1)
    assert (found.x, found.y) == pytest.approx((x, y), abs=0.15)
    assert found.score > 0.98
    assert not found.overruled


@pytest.mark.network
@given(st.sampled_from("aefgkrty"), st.floats(-179, 180), st.floats(0.75, 1.35))
def test_any_angle_and_scale_finer_than_the_codebook(rigid, shape, angle, scale):
    [found] = rigid.analyze(
        render(rigid.templates, [SceneObject(shape, "green", 29.4, 35.2, angle, scale)])
    )
    assert (found.shape, found.overruled) == (shape, False)
    assert abs((found.angle - angle + 180) % 360 - 180) < 2
    assert found.scale == pytest.approx(scale, rel=0.03)


@pytest.mark.network
def test_a_letter_drawn_and_turned_by_pillow(rigid):
    canvas = Image.new("RGB", (320, 280), "white")
    ImageDraw.Draw(canvas).text(
        (150, 60), "k", "blue", ImageFont.truetype(_locate(DEFAULT_FONT), 125)
    )
    image = canvas.rotate(50, Image.Resampling.BICUBIC, fillcolor="white").reduce(4)
    y, x = ndimage.center_of_mass(255 - np.asarray(image)[..., 0])
    assert_finds(rigid.analyze(image), [SceneObject("k", "blue", x, y, 50, 1.2)])


@pytest.mark.network
def test_the_rotation_model_centres_its_object_and_keeps_within_max_angle(abc):
    truth = [SceneObject("a", "yellow", 20.4, 41.7, -70, 1.2)]
    for verify in (True, False):
        assert_finds(Analyzer(abc, "rotation", verify=verify).analyze(render(abc, truth)), truth)
    assert (
        abs(Analyzer(abc, "rotation", max_angle=30).analyze(render(abc, truth), 1)[0].angle)
        <= 30.001
    )


def test_both_readings_of_an_ambiguous_object_are_reported(abc):
    templates = abc + {"q": np.pad(np.rot90(abc["b"], 2), 2)}
    analyzer = Analyzer(templates, "rigid")
    [found] = analyzer.analyze(render(abc, [SceneObject("b", "red", 30, 30, 20)]))
    assert {(o.shape, round(o.angle, -1)) for o in (found, *found.alternatives)} == {
        ("b", 20),
        ("q", -160),
    }
    assert not analyzer.analyze(render(abc, [SceneObject("a", "red", 30, 30, 20)]))[0].alternatives
    plain = Templates.from_font("bq", "DejaVuSans")  # twins but for the hinting
    [found] = Analyzer(plain, "rigid").analyze(render(plain, [SceneObject("b", "red", 32, 32, 30)]))
    assert [found.shape, *(other.shape for other in found.alternatives)] == ["b", "q"]


@pytest.mark.network
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"verify": False},
        {"heads": 3},
        {"heads": 3, "verify": False},
        {"explain": "vector", "verify": False},
    ],
    ids=str,
)
@pytest.mark.parametrize("backend", ["numpy", "graded"])
def test_every_way_of_explaining_away(alphabet, backend, changes):
    runtime = None if backend == "numpy" else "direct"
    analyzer = Analyzer(
        alphabet, backend=backend, runtime=runtime, settings=Settings.preset().replace(**changes)
    )
    assert_finds(analyzer.analyze(render(alphabet, THREE), 3), THREE)


@pytest.mark.network
def test_the_paper_preset(abc):
    scene = random_scene(abc, seed=2)
    assert_finds(Analyzer(abc, settings="paper").analyze(scene.image), scene.objects)


@pytest.mark.network
def test_letters_of_different_colours_may_lie_across_each_other(analyzer):
    truth = [SceneObject("k", "blue", 30, 30), SceneObject("y", "green", 31, 30.5)]
    assert_finds(analyzer.analyze(render(analyzer.templates, truth)), truth)


@pytest.mark.network
def test_a_part_is_not_taken_for_the_whole():
    serif = Templates.from_font(font="DejaVuSerif")
    truth = [SceneObject("m", "cyan", 24.85, 49.05)]
    assert_finds(Analyzer(serif).analyze(render(serif, truth)), truth)


def test_verification_does_not_search_behind_the_networks_back(abc, monkeypatch):
    analyzer = Analyzer(abc, settings=Settings.preset().replace(restarts=0))
    image, solve = render(abc, [SceneObject("a", "red", 30, 30)]), RateResonator.solve
    assert analyzer.analyze(image)

    def misled(self, vectors, **options):
        solution = solve(self, vectors, **options)
        for similarities in (solution.similarities["x"], solution.similarities["y"]):
            similarities[:] = np.roll(similarities, similarities.shape[1] // 2, axis=1)
        return solution

    monkeypatch.setattr(RateResonator, "solve", misled)
    assert not analyzer.analyze(image)


@pytest.mark.parametrize("kind", ["black", "grey", "uniform", "gaussian", "speckle", "slab"])
@pytest.mark.parametrize("model", ["analyzer", "rigid"])
def test_nothing_is_found_in_nothing(request, rng, model, kind):
    image = {
        "black": np.zeros((64, 64)),
        "grey": np.full((64, 64), 0.4),
        "uniform": rng.random((64, 64, 3)),
        "gaussian": np.clip(rng.normal(0, 0.2, (64, 64, 3)), 0, 1),
        "speckle": rng.random((64, 64)) < 0.1,
        "slab": np.pad(np.ones((30, 30)), 17),
    }[kind]
    assert list(request.getfixturevalue(model).analyze(image)) == []


@pytest.mark.network
@pytest.mark.parametrize("condition", CONDITIONS)
def test_grounds_contrast_compression_and_noise(analyzer, condition):
    task = Task(analyzer.templates, objects=2, size=(75, 96), apart=True, condition=condition)
    for scene in (task.scene(9, index) for index in range(3)):
        assert_finds(analyzer.analyze(scene.image), scene.objects)


@pytest.mark.network
@pytest.mark.parametrize("size", [(64, 64), (37, 131)])
def test_objects_on_the_border_have_no_ghosts(analyzer, size):
    height, width = size
    truth = [SceneObject("k", "red", 3, height / 2), SceneObject("e", "red", width - 4, height / 2)]
    truth.append(SceneObject("h", "white", width / 2, height - 6))
    assert_finds(analyzer.analyze(render(analyzer.templates, truth, size)), truth)


@pytest.mark.network
def test_a_large_image_is_counted_automatically(analyzer):
    scene = random_scene(analyzer.templates, 20, size=(480, 640), seed=4)
    assert_finds(analyzer.analyze(scene.image), scene.objects)
    assert len(analyzer.analyze(scene.image, 7)) == 7


@pytest.mark.network
@pytest.mark.parametrize("backend", ["phasor", "graded"])
def test_spiking_backends_handle_a_large_image_in_windows(abc, backend):
    truth = [SceneObject("a", "red", 20.3, 22), SceneObject("c", "cyan", 130, 70.6)]
    analyzer = Analyzer(abc, backend=backend, runtime="direct", settings=Settings(verify=False))
    analysis = analyzer.analyze(render(abc, truth, (90, 151)), record=True)
    assert_finds(analysis, truth)
    assert len(analysis.runs) >= 2


@pytest.mark.network
@pytest.mark.parametrize(
    ("model", "backend"),
    [
        ("translation", "numpy"),
        ("rotation", "numpy"),
        ("rigid", "numpy"),
        ("translation", "phasor"),
        ("rigid", "graded"),
    ],
)
def test_hundred_pixel_logos(model, backend):
    logos = Templates.from_font("&@G", "DejaVuSans-Bold", 130)
    pose = () if model == "translation" else (40, 1.1)
    truth = [SceneObject("&", "magenta", 140.5, 110.2, *pose)]
    analyzer = Analyzer(
        logos, model, backend=backend, runtime=None if backend == "numpy" else "direct"
    )
    analysis = analyzer.analyze(render(logos, truth, (240, 301)), record=True)
    assert_finds(analysis, truth)
    assert len(analysis.runs) == 1


@pytest.mark.network
@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_templates_of_any_size_can_be_added_afterwards(abc, model):
    analyzer = Analyzer(abc, model, settings=Settings(verify=model == "translation"))
    analyzer.add_templates(Templates.from_font("&", "DejaVuSans-Bold", 130))
    truth = [SceneObject("&", "red", 80, 90), SceneObject("a", "green", 220, 40)]
    assert_finds(analyzer.analyze(render(analyzer.templates, truth, (180, 260))), truth)
    with pytest.raises(ValidationError, match="already hold one named 'a'"):
        analyzer.add_templates(abc)


@pytest.mark.network
@pytest.mark.parametrize("backend", ["numpy", "phasor", "graded"])
def test_a_single_template(backend):
    only, truth = Templates.from_font("k"), [SceneObject("k", "red", 30, 20)]
    runtime = None if backend == "numpy" else "direct"
    analyzer = Analyzer(only, backend=backend, runtime=runtime, settings=Settings(verify=False))
    assert_finds(analyzer.analyze(render(only, truth)), truth)


@pytest.mark.network
def test_a_batch_gives_what_its_images_give_alone(analyzer):
    images = [
        random_scene(analyzer.templates, 2, size=(64, 60 + 9 * s), seed=s).image for s in range(5)
    ]
    for analysis, image in zip(analyzer.analyze_batch(images), images, strict=True):
        assert_finds(analysis, analyzer.analyze(image))


def test_a_template_larger_than_the_image(analyzer):
    with pytest.raises(
        ReadError, match=r"template 'b' \(15 × 20\) is larger than the image \(40 × 16\)"
    ):
        analyzer.analyze(np.zeros((16, 40)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "projective"}, "model"),
        ({"runtime": "lava"}, "runtime does not apply"),
        ({"backend": "graded", "runtime": "direct", "period": 8}, "period does not apply"),
        ({"backend": "phasor", "runtime": "direct", "stock": True}, "stock does not apply"),
        ({"backend": "phasor", "model": "rigid"}, "use graded"),
        ({"backend": "graded", "runtime": "loihi", "precision": "float"}, "fixed on the loihi"),
        ({"max_angle": 200}, "max_angle"),
    ],
)
def test_bad_options(abc, options, cause):
    with pytest.raises(ValidationError, match=cause):
        Analyzer(abc, **options)


def test_a_result_in_a_notebook_shows_names_as_text(abc):
    templates = Templates({"<b>&": np.pad(abc["a"], 2)})
    analysis = Analyzer(templates).analyze(render(templates, [SceneObject("<b>&", "red", 30, 30)]))
    assert "<td>&lt;b&gt;&amp;</td>" in analysis._repr_html_()


def test_the_rate_model_and_the_direct_runtime_never_import_lava(python):
    result = python(
        """
        import sys, lava_hrn
        abc = lava_hrn.Templates.from_font("abc")
        for options in ({}, {"backend": "graded", "runtime": "direct"}):
            lava_hrn.Analyzer(abc, **options).analyze(lava_hrn.random_scene(abc).image)
        print(sorted({"lava", "matplotlib"} & set(sys.modules)))
        """
    )
    assert result.stdout == "[]\n", result.stderr


def test_limits_are_enforced_before_allocating(python):
    result = python(
        """
        import os, resource
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        import numpy as np, lava_hrn
        from lava_hrn import Analyzer, Settings, Templates
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        abc, wide = Templates.from_font("abc"), Settings.preset("paper", backend="phasor")
        wide = wide.replace(window=99)
        for attempt in [
            lambda: Analyzer(abc).analyze(np.broadcast_to(np.uint8(0), (30_000, 30_000))),
            lambda: lava_hrn.random_scene(abc, size=(30_000, 30_000)),
            lambda: Templates({"a": np.broadcast_to(np.uint8(0), (7_000, 7_000))}),
            lambda: Templates(dict.fromkeys(map(str, range(5000)), "missing.png")),
            lambda: Analyzer(abc, settings=Settings.preset().replace(dimensions=10**9)),
            lambda: Analyzer(abc, settings=Settings.preset().replace(window=4096)),
            lambda: Analyzer(abc, backend="phasor", runtime="direct", settings=wide),
        ]:
            try:
                attempt()
            except Exception as error:
                print(type(error).__name__ if "the limit is" in str(error) else error)
        """
    )
    assert result.stdout.split() == ["LimitError"] * 7, result.stderr
