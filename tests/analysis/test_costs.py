"""What a search costs, counted in runs of the network and in fits, and never in time."""

import numpy as np
import pytest
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Templates, random_scene, render
from lava_hrn.analysis import verifying
from lava_hrn.analysis.ink_network import Asker
from lava_hrn.analysis.ink_search import InkSearch
from lava_hrn.benchmarks.drawings.clutter import figures, on_backgrounds


@pytest.fixture
def fits(monkeypatch):
    """The templates that have been fitted."""
    fitted, refine = [], verifying.refine
    monkeypatch.setattr(verifying, "refine", lambda *a: fitted.extend(a[0]) or refine(*a))
    return fitted


@pytest.mark.network
def test_a_clean_letter_takes_one_run_and_one_fit(alphabet, analyzer, fits):
    analysis = analyzer.analyze(render(alphabet, [SceneObject("k", "red", 30.3, 30.6)]))
    assert (analysis[0].shape, analysis.run_count, len(fits)) == ("k", 1, 1)


@pytest.mark.network
def test_a_page_of_letters_takes_a_run_or_two_each(alphabet, analyzer):
    truth = [
        SceneObject("akst"[i % 4], "red", 20 + i % 10 * 30, 20 + i // 10 * 30) for i in range(80)
    ]
    analysis = analyzer.analyze(render(alphabet, truth, (260, 320)))
    assert sorted(item.shape for item in analysis) == sorted(item.shape for item in truth)
    assert analysis.run_count < 170


def test_the_search_ends_though_every_answer_is_confident_and_explains_nothing(abc, monkeypatch):
    looks = iter(range(200))
    monkeypatch.setattr(InkSearch, "_add", lambda *_: next(looks))
    monkeypatch.setattr(InkSearch, "_note_failure", lambda *_: None)
    analysis = Analyzer(abc).analyze(render(abc, [SceneObject("a", "red", 30, 30)]))
    assert analysis.run_count < 200


def test_the_search_of_ink_gives_up_on_a_page_of_strangers(abc, monkeypatch):
    looks, ask = [], Asker.ask
    monkeypatch.setattr(Asker, "ask", lambda *a: looks.extend(a[1]) or ask(*a))
    star = Templates({"star": figures(9)["star"]})
    stars = [SceneObject("star", "red", 15 + i % 12 * 25, 15 + i // 12 * 25) for i in range(144)]
    assert list(Analyzer(abc).analyze(render(star, stars, (310, 310)))) == []
    assert len(looks) < 144


@pytest.mark.network
def test_specks_and_a_level_of_dither_take_no_runs(abc):
    image = render(abc, [SceneObject("a", "white", 20, 20)], (64, 120))
    image[30:50, 70:85] += 1 / 255
    image[5:7, 60:62] = image[55:57, 100:102] = 1
    analysis = Analyzer(abc).analyze(image)
    assert ([item.shape for item in analysis], analysis.run_count) == (["a"], 1)


@pytest.mark.network
def test_what_the_retina_leaves_of_a_button_takes_few_runs():
    case = on_backgrounds("translation", 5, 9)
    analysis = Analyzer(case.templates).analyze(case.image)
    assert len(analysis) == 4
    assert analysis.run_count < 100


@pytest.mark.network
def test_shapes_of_several_pieces_take_about_a_run_each():
    templates = Templates.from_font('=:%"', font_size=30)
    scenes = [random_scene(templates, 6, size=(110, 110), apart=True, seed=s) for s in range(6)]
    analyses = Analyzer(templates).analyze_batch([scene.image for scene in scenes])
    for scene, found in zip(scenes, analyses, strict=True):
        assert sorted(o.shape for o in found) == sorted(o.shape for o in scene.objects)
    assert sum(analysis.run_count for analysis in analyses) < 36 * 2


@pytest.mark.network
def test_blank_parts_of_an_image_take_no_runs_though_they_have_noise(ground, rng):
    image = np.pad(ground[:60, :60], (20, 220), constant_values=0.5)
    noisy = image + rng.normal(0, 0.002, image.shape)
    analysis = Analyzer({"crop": ground[15:45, 15:45]}).analyze(noisy)
    assert [(item.x, item.y) for item in analysis] == [pytest.approx((49.5, 49.5), abs=0.3)]
    assert analysis.run_count < 70


@pytest.mark.network
def test_few_candidates_are_fitted_in_clutter(ground, fits):
    analysis = Analyzer({"crop": ground[100:130, 100:130]}, "rigid").analyze(ground[:250, :250])
    assert [(item.x, item.y) for item in analysis] == [pytest.approx((114.5, 114.5), abs=0.3)]
    assert len(fits) < 40


@pytest.mark.network
def test_many_crops_that_are_not_there_take_few_fits(ground, fits):
    noise = ndimage.gaussian_filter(np.random.default_rng(1).random((40, 800)), 1)
    crops = {str(i): noise[:, 40 * i : 40 * i + 40] for i in range(20)}
    analysis = Analyzer(crops | {"true": ground[30:70, 30:70]}).analyze(ground[:150, :150])
    assert [item.shape for item in analysis] == ["true"]
    assert len(fits) < 30
