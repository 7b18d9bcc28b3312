"""What every solver shares: confidence, restarts, and answers that registration leaves alone."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lava_hrn import Analyzer, SceneObject, Settings, Templates, random_scene, render
from lava_hrn.benchmarks.drawings.confidence import area_under_roc, judge_scenes, strangers
from lava_hrn.benchmarks.drawings.unseen import doodles
from lava_hrn.benchmarks.trials import Method, Task, alone, run_scenes
from lava_hrn.errors import ValidationError
from lava_hrn.resonator import (
    Factor,
    Network,
    RateResonator,
    Rule,
    Solution,
    Solver,
    encode_images,
    make_network,
)
from lava_hrn.resonator.explaining import Passes
from lava_hrn.resonator.readout import read_values
from lava_hrn.spiking import GradedDesign, PhasorDesign, SpikingResonator
from lava_hrn.vsa import Codebook, random_phasors

WORDS = random_phasors((2, 12, 400))
NETWORK = Network(
    400, [Factor(name, Codebook(book), Rule(8)) for name, book in zip("ab", WORDS, strict=True)]
)
every_backend = pytest.mark.parametrize("backend", ["numpy", "graded", "phasor"])


def solver_for(backend, network=NETWORK, **options):
    if backend == "numpy":
        return RateResonator(network, **options)
    design = GradedDesign if backend == "graded" else PhasorDesign
    return SpikingResonator(design(network, start="mean"), 8, **options)


def analyzer_for(backend, templates, model="translation"):
    return Analyzer(
        templates, model, backend=backend, runtime=None if backend == "numpy" else "direct"
    )


def peaked(indices):
    return {name: np.eye(12)[[index]] for name, index in zip("ab", indices, strict=True)}


class Scripted(Solver):
    """A user's own solver, which knows nothing of confidence. It gives these answers in turn."""

    def __init__(self, answers, **options):
        super().__init__(NETWORK, **options)
        self.answers, self.calls = iter(answers), []

    def _solve(self, vectors, seed, priors, record):
        self.calls.append((seed, priors))
        return Solution(peaked(next(self.answers)), np.array([5]), np.array([True]))


@pytest.mark.network
@every_backend
def test_the_confidence_is_the_cosine_with_the_winners_product(backend):
    product = WORDS[0, 3] * WORDS[1, 7]
    vectors = product * np.exp(
        1j * np.outer([0, 0.4, 0.7], np.random.default_rng(0).normal(size=400))
    )
    solution = solver_for(backend, restarts=2, confident=0.5).solve(vectors)
    assert solution.indices["a"].tolist() == [3] * 3
    np.testing.assert_allclose(
        solution.confidence, (vectors @ product.conj()).real / 400, atol=0.015
    )


@pytest.mark.network
@every_backend
def test_a_given_answer_is_judged_and_not_improved(backend):
    solver, vectors = solver_for(backend), [WORDS[0, 3] * WORDS[1, 7]]
    assert solver.judge(vectors, peaked((3, 7))) > 0.98
    assert solver.judge(vectors, peaked((3, 8))) < 0.15
    with pytest.raises(ValidationError, match="similarities of 'b'"):
        solver.judge(vectors, {"a": np.eye(12)[:1]})


def test_a_spiking_confidence_comes_from_the_runtime(monkeypatch):
    for backend, probe in (("graded", "confidence"), ("phasor", "input")):
        solver = solver_for(backend)
        run = solver.runtime.run

        def silenced(steps, feeds, run=run, probe=probe):
            records = run(steps, feeds)
            records[probe][:] = 0
            return records

        monkeypatch.setattr(solver.runtime, "run", silenced)
        assert solver.solve([WORDS[0, 3] * WORDS[1, 7]]).confidence == 0


@pytest.mark.network
@pytest.mark.parametrize(
    ("backend", "model"),
    [
        ("numpy", "translation"),
        ("numpy", "rigid"),
        ("graded", "translation"),
        ("graded", "rigid"),
        ("phasor", "translation"),
    ],
)
def test_the_confidence_is_low_for_a_blank_for_noise_and_for_a_stranger(
    alphabet, rng, backend, model
):
    analyzer = analyzer_for(backend, alphabet, model)
    images = [
        render(alphabet, [SceneObject("k", "cyan", 30.4, 25.7)]),
        np.zeros((64, 64, 3)),
        rng.random((64, 64, 3)),
        render(strangers(), [SceneObject("star", "cyan", 30.4, 25.7)]),
    ]
    analyzer.solver.iterations = 14  # noise never settles
    solution = analyzer.solver.solve(encode_images(analyzer.network, np.array(images)), restarts=1)
    letter, blank, noise, star = solution.confidence
    assert letter > 0.7
    assert blank == 0 <= noise < 0.05
    assert star < analyzer.settings.min_confidence
    assert solution.runs[1:].tolist() == [1, 2, 2]


@pytest.mark.network
@pytest.mark.parametrize("backend", ["numpy", "graded"])
def test_the_confidence_separates_right_from_wrong(alphabet, backend):
    task = Task(alphabet, "rigid", max_angle=180, max_scale=1.25, twins=True)
    options = {} if backend == "numpy" else {"runtime": "direct"}
    found = judge_scenes(task, Method(None, backend, options), 4, 0, 30)
    confidence, right = np.array(found["free"] + found["barred"]).T
    assert area_under_roc(confidence[right == 1], confidence[right == 0]).value > 0.95


def test_any_solver_restarts_until_it_is_confident_and_the_best_run_wins():
    vectors = [WORDS[0, 3] * WORDS[1, 7] + 0.6 * WORDS[0, 1] * WORDS[1, 2]]
    script = [(0, 0), (3, 7), (1, 2), (5, 5)]
    for confident, runs in ((0.8, 2), (0.99, 4)):
        solver = Scripted(script, restarts=3, confident=confident)
        solution = solver.solve(vectors, seed=1)
        assert (solution.indices["a"], solution.indices["b"]) == (3, 7)
        assert (solution.runs, solution.iterations, solution.total_iterations) == (
            runs,
            5,
            5 * runs,
        )
    seeds, priors = zip(*solver.calls, strict=True)
    assert len(set(seeds)) == 4
    barred = [
        {name: np.flatnonzero(p[0] == 0).tolist() for name, p in each.items()} for each in priors
    ]
    assert barred[:3] == [{}, {"b": [0]}, {"a": [0, 3]}]
    assert np.flatnonzero(priors[3]["b"][0]).tolist() == [3, 6, 9]  # a third, less what has failed


def test_after_its_thirds_a_factor_is_held_at_its_best_codeword():
    solver = Scripted([(0, 0), (3, 7), (1, 2), (5, 5), (6, 6), (3, 7)], restarts=5, confident=1)
    solver.network = replace(NETWORK, restart_factors=["b"])
    solver.solve([WORDS[0, 3] * WORDS[1, 7] + 0.6 * WORDS[0, 1] * WORDS[1, 2]])
    assert np.flatnonzero(solver.calls[-1][1]["b"]).tolist() == [7]


def test_a_callers_prior_holds_in_every_restart():
    solver, prior = Scripted([(4, 4)] * 8, restarts=7), np.eye(12)[[4]]
    solver.solve([WORDS[0, 3] * WORDS[1, 7]], priors={"b": prior})
    assert all((priors["b"] == prior).all() for _, priors in solver.calls)


@pytest.mark.network
@pytest.mark.parametrize("backend", ["numpy", "graded"])
def test_a_restart_gets_a_network_out_of_a_local_minimum(backend):
    """Four weak products, which share their codewords, outweigh the strong one at first."""
    decoys = WORDS[0, :2].sum(axis=0) * WORDS[1, :2].sum(axis=0)
    vectors = [WORDS[0, 9] * WORDS[1, 9] + 0.8 * decoys]
    solver = solver_for(backend, restarts=7)
    once, again = solver.solve(vectors, restarts=0), solver.solve(vectors)
    assert once.indices["a"] in (0, 1)
    assert (again.indices["a"], again.indices["b"]) == (9, 9)
    assert again.confidence > once.confidence


@pytest.mark.network
def test_restarts_in_spike_timing_solve_what_one_run_does_not():
    words = random_phasors((3, 12, 56), 1)
    network = Network(56, [Factor(str(k), Codebook(book), Rule(8)) for k, book in enumerate(words)])
    solver = solver_for("phasor", network, restarts=7)
    vectors = words[:, :3].prod(axis=0)
    once, again = solver.solve(vectors, restarts=0), solver.solve(vectors)
    solved = [(np.array([*s.indices.values()]) == range(3)).all(axis=0) for s in (once, again)]
    assert solved[0].sum() < solved[1].sum()
    assert (again.confidence > 0.9).tolist() == solved[1].tolist()


@pytest.mark.network
@pytest.mark.parametrize("count", [3, 26, 94])
def test_at_most_eight_runs_however_many_shapes(rng, count):
    templates = Templates.from_font("".join(map(chr, range(127 - count, 127))), "DejaVuSerif")
    analyzer = Analyzer(templates, "rigid")
    assert (
        analyzer.solver.solve(encode_images(analyzer.network, rng.random((1, 64, 64, 3)))).runs == 8
    )


@pytest.mark.network
def test_a_row_restarts_as_it_would_alone(alphabet):
    analyzer = Analyzer(alphabet, "rigid")
    scenes = [random_scene(alphabet, 1 + seed % 2, max_angle=180, seed=seed) for seed in range(6)]
    vectors = encode_images(analyzer.network, np.array([scene.image for scene in scenes]))
    together = analyzer.solver.solve(vectors, record=True)
    assert len(set(together.runs)) > 1
    for row, vector in enumerate(vectors):
        single = analyzer.solver.solve([vector])
        assert (single.indices, single.runs) == (together.row(row).indices, together.runs[row])
    for name, history in together.history.items():
        np.testing.assert_array_equal(history[:, -1], together.similarities[name])


@pytest.mark.network
@pytest.mark.parametrize("kind", ["heads", "graded heads", "passes"])
def test_each_of_several_answers_is_judged_without_the_others(kind):
    solver = {
        "heads": lambda: RateResonator(NETWORK, heads=3, restarts=3),
        "graded heads": lambda: SpikingResonator(GradedDesign(NETWORK, heads=3), restarts=3),
        "passes": lambda: Passes(RateResonator(NETWORK, restarts=7), 3),
    }[kind]()
    solution = solver.solve([(WORDS[0, [1, 5, 9]] * WORDS[1, [2, 7, 0]]).sum(axis=0)])
    assert sorted(solution.indices["a"]) == [1, 5, 9]
    assert (solution.confidence > 0.95).all()
    assert solution.runs.max() <= 8


@pytest.fixture(scope="module")
def rigid(alphabet):
    return Analyzer(alphabet, "rigid")


@pytest.mark.network
@given(st.sampled_from("aefgjkrty"), st.floats(-179, 180), st.floats(15, 49), st.floats(15, 49))
def test_registration_does_not_show_in_the_answer(analyzer, rigid, shape, angle, x, y):
    item = SceneObject(shape, "red", x, y)
    for found, true in ((analyzer, item), (rigid, replace(item, angle=angle))):
        factors = found.network.factors
        assert any(offsets.any() for offsets in factors["shape"].offsets.values())
        vectors = encode_images(found.network, render(found.templates, [true])[None])
        similarities = found.solver.solve(vectors).similarities
        for name in factors.keys() & {"x", "y", "angle"}:
            error = read_values(factors[name], similarities[name])[0] - getattr(true, name)
            assert abs((error + 180) % 360 - 180) < (4 if name == "angle" else 0.5)


@pytest.mark.network
def test_a_prior_is_on_the_reported_angle(rigid):
    angles = rigid.network.factors["angle"].values
    images = [
        render(rigid.templates, [SceneObject(name, "red", 30, 30, 40)]) for name in "aefgkrty"
    ]
    vectors = encode_images(rigid.network, np.array(images))
    near = np.tile(abs(angles - 40) <= 30, (8, 1))
    right, wrong = (rigid.solver.solve(vectors, priors={"angle": p}) for p in (near, ~near))
    assert (abs(angles[right.indices["angle"]] - 40) <= 5).all()
    assert (abs(angles[wrong.indices["angle"]] - 40) > 30).all()
    assert wrong.confidence.max() < 0.8 < right.confidence.min()


@pytest.mark.network
@pytest.mark.parametrize("blobs", [False, True])
def test_registration_is_what_makes_the_first_run_right(alphabet, blobs):
    templates = doodles(26, 5) if blobs else alphabet
    task = Task(templates, "rigid", margin=None, max_angle=180, max_scale=1.25, twins=True)
    plain, registered = (
        np.mean(
            run_scenes(task, Method(alone("rigid", restarts=0, registered=r)), 6, 0, 80)["shape"]
        )
        for r in (False, True)
    )
    assert registered > max(plain + 0.07, 0.8)


def test_registered_codewords_are_the_generative_ones_shifted(alphabet):
    network = make_network(alphabet, settings=Settings.preset().replace(band=1))
    factor = network.factors["shape"]
    plain, shifted = (
        np.fft.fftshift(network.space.decode(book.combine(np.eye(26))), axes=(1, 2))
        for book in (factor.generative, network.as_registered(factor))
    )
    for k in range(26):
        moved = np.subtract(*(ndimage.center_of_mass(images[k]) for images in (shifted, plain)))
        assert moved == pytest.approx([factor.offsets[name][k] for name in "yx"], abs=0.01)


def test_a_smaller_image_keeps_its_coordinates(abc):
    small = render(abc, [SceneObject("a", "red", 14, 15)], (30, 28))
    for model, (x, y) in {"translation": (14, 15), "rotation": (32, 32)}.items():
        network, whole = make_network(abc, model), render(abc, [SceneObject("a", "red", x, y)])
        np.testing.assert_allclose(
            *(encode_images(network, i[None]) for i in (small, whole)), atol=1e-4
        )
    with pytest.raises(ValidationError, match="or smaller"):
        encode_images(network, np.zeros((1, 65, 64, 3)))


def test_bad_restarts_and_registrations_are_refused():
    book = Codebook(WORDS[0])
    for attempt, cause in [
        (lambda: RateResonator(NETWORK, restarts=-1), "restarts"),
        (lambda: RateResonator(NETWORK, confident=2), "confident"),
        (lambda: RateResonator(NETWORK).solve(WORDS[0], restarts=0.5), "restarts"),
        (lambda: replace(NETWORK, strictness=3), "strictness"),
        (lambda: replace(NETWORK, restart_factors=["c"]), "restart_factors"),
        (lambda: Factor("a", book, offsets={"b": np.zeros(12, int)}), "generative"),
        (
            lambda: Network(
                400, [Factor("a", book, generative=book, offsets={"b": np.zeros(12, int)})]
            ),
            "periodic",
        ),
    ]:
        with pytest.raises(ValidationError, match=cause):
            attempt()
