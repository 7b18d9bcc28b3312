import numpy as np
import pytest

from lava_hrn import Settings, Templates, random_scene
from lava_hrn.errors import ValidationError
from lava_hrn.resonator import (
    Bridge,
    Factor,
    Network,
    RateResonator,
    Rule,
    encode_images,
    make_network,
)
from lava_hrn.resonator.explaining import Passes
from lava_hrn.spiking import GradedDesign, PhasorDesign, SpikingResonator
from lava_hrn.vsa import Codebook, GridSpace, random_phasors


def dense_history(network, scene, iterations):
    """The paper's equations with every matrix written out, updating the modules in turn."""
    estimates, history = {}, {name: [] for name in network.factors}

    def basis(space):
        pixels = np.eye(np.prod(space.image_size)).reshape(-1, *space.image_size)
        return (
            np.broadcast_to(space.encode(pixels), (len(pixels), *space.shape))
            .reshape(len(pixels), -1)
            .T
        )

    def f(x, how="l2"):
        return x / (abs(x) + 1e-20 if how == "phasor" else np.sqrt(np.mean(abs(x) ** 2)))

    def down(outer, bridge):
        product = np.prod([estimates[module.name] for module in bridge.inner.modules], axis=0)
        return f(
            basis(outer.space) @ bridge.down @ (basis(bridge.inner.space).conj().T @ product).real
        )

    def start(part):
        for module in part.modules:
            if isinstance(module, Bridge):
                start(module.inner)
                estimates[module.name] = down(part, module)
                if module.starts is not None:
                    estimates[module.name] = f(
                        np.broadcast_to(module.starts[0], part.shape).ravel()
                    )
            else:
                estimates[module.name] = f(
                    weights[module.name] @ module.codebook.dense(part.shape), module.rule.normalize
                )

    def step(part, s, iteration):
        for module in part.modules:
            u = s * np.prod(
                [estimates[m.name].conj() for m in part.modules if m is not module], axis=0
            )
            if isinstance(module, Bridge):
                step(
                    module.inner,
                    basis(module.inner.space) @ module.up @ (basis(part.space).conj().T @ u).real,
                    iteration,
                )
                estimates[module.name] = down(part, module)
                continue
            x, rule = module.codebook.dense(part.shape), module.rule
            a = (x.conj() @ u).real
            history[module.name].append(a / a.max())
            fresh = f(np.maximum(a / a.max(), 0) ** min(2 * 2**iteration, 6) @ x, rule.normalize)
            estimates[module.name] = (
                rule.hysteresis * estimates[module.name] + (1 - rule.hysteresis) * fresh
            )

    draws = np.random.default_rng(0)
    weights = {
        n: draws.random(len(factor.codebook), np.float32) for n, factor in network.factors.items()
    }
    start(network)
    for iteration in range(iterations):
        step(network, scene.ravel(), iteration)
    winner = history["shape"][-1].argmax()
    for name, offsets in network.factors["shape"].offsets.items():
        history[name] = np.roll(history[name], offsets[winner], axis=1)
    return history


@pytest.mark.network
@pytest.mark.parametrize("model", ["translation", "rigid"])
@pytest.mark.parametrize(("dimensions", "normalize"), [(None, "l2"), (900, "l2"), (900, "phasor")])
@pytest.mark.parametrize("registered", [False, True])
def test_the_dynamics_are_the_dense_equations(model, dimensions, normalize, registered):
    templates = Templates.from_font("abc", font_size=11)
    settings = Settings.preset("default", model).with_rules(
        exponent=2, final_exponent=6, hysteresis=0.25, normalize=normalize
    )
    settings = settings.replace(
        registered=registered,
        window=16,
        band=1,
        rings=8,
        angles=12,
        dimensions=dimensions,
        polar_dimensions=dimensions,
    )
    network = make_network(templates, model, settings)
    vectors = encode_images(network, random_scene(templates, size=(16, 16), margin=6).image[None])
    solution = RateResonator(network, 3, start="random", tolerance=0).solve(vectors, record=True)
    for name, expected in dense_history(network, vectors[0], 3).items():
        actual = solution.history[name][0]
        np.testing.assert_allclose(actual / actual.max(axis=1, keepdims=True), expected, atol=5e-3)


@pytest.fixture(scope="module")
def scenes(alphabet):
    network, drawn = (
        make_network(alphabet),
        [random_scene(alphabet, seed=seed) for seed in range(12)],
    )
    truth = [alphabet.names.index(scene.objects[0].shape) for scene in drawn]
    return network, encode_images(network, np.array([scene.image for scene in drawn])), truth


@pytest.mark.network
def test_settled_runs_stop_early_and_keep_their_answer(scenes):
    network, vectors, truth = scenes
    solution = RateResonator(network, 30).solve(vectors, record=True)
    assert solution.indices["shape"].tolist() == truth
    assert solution.converged.all()
    assert len(set(solution.iterations)) > 1
    np.testing.assert_array_equal(solution.history["shape"][:, -1], solution.similarities["shape"])
    assert not RateResonator(network, 1).solve(vectors).converged.any()


@pytest.mark.network
def test_a_row_depends_on_the_seed_but_not_on_its_batch(alphabet):
    network = make_network(alphabet, settings=Settings.preset("paper").replace(dimensions=1000))
    vectors = encode_images(
        network, np.array([random_scene(alphabet, seed=s).image for s in range(3)])
    )
    solve = RateResonator(network, 4, tolerance=0).solve
    alone = solve(vectors[2:], seed=5).similarities["x"][0]
    np.testing.assert_allclose(
        solve(vectors, seed=5).similarities["x"][2], alone, atol=0.01 * alone.max()
    )
    assert not np.allclose(
        solve(vectors[2:], seed=6).similarities["x"][0], alone, atol=0.01 * alone.max()
    )


@pytest.mark.network
def test_a_prior_of_zero_suppresses_a_codeword(scenes):
    network, vectors, truth = scenes
    prior = 1 - np.eye(26)[truth]
    assert RateResonator(network).solve(vectors).indices["shape"].tolist() == truth
    assert (
        RateResonator(network).solve(vectors, priors={"shape": prior}).indices["shape"] != truth
    ).all()


@pytest.mark.network
def test_a_silent_factor_does_not_silence_the_others():
    words = random_phasors((2, 5, 400))
    network = Network(400, [Factor("a", Codebook(words[0])), Factor("b", Codebook(words[1]))])
    solution = RateResonator(network, 1).solve([-words[0].sum(axis=0) * words[1].sum(axis=0)])
    assert solution.similarities["a"].max() < 0
    assert abs(solution.similarities["b"]).max() > 1


@pytest.mark.network
@pytest.mark.parametrize("kind", ["heads", "passes"])
def test_a_sum_of_products_is_taken_apart(kind):
    a, b = random_phasors((2, 12, 1500))
    network = Network(1500, [Factor("a", Codebook(a), Rule(3)), Factor("b", Codebook(b), Rule(3))])
    solver = (
        RateResonator(network, heads=3) if kind == "heads" else Passes(RateResonator(network), 3)
    )
    indices = solver.solve([a[1] * b[2] + a[5] * b[7] + a[9] * b[0]]).indices
    assert sorted(zip(indices["a"], indices["b"], strict=True)) == [(1, 2), (5, 7), (9, 0)]


@pytest.mark.network
@pytest.mark.parametrize("backend", ["numpy", "graded", "phasor"])
def test_a_new_factor_needs_no_change_to_any_backend(small_abc, backend):
    """Every image is bound to one of four random tags."""
    settings = Settings.preset(backend=backend).replace(window=28, band=0.5)
    base = make_network(small_abc, settings=settings)
    tags = np.exp(0.6j * np.random.default_rng(0).normal(size=(4, *base.space.grey_shape)))
    network = Network(base.space, [*base.modules, Factor("tag", Codebook(tags), Rule(8))])
    scene = random_scene(small_abc, size=(28, 28), margin=9, seed=2)
    vectors = encode_images(network, scene.image[None]) * tags[[2, 0]]
    if backend == "numpy":
        solver = RateResonator(network)
    else:
        solver = SpikingResonator(
            (GradedDesign if backend == "graded" else PhasorDesign)(network, start="mean")
        )
    indices = solver.solve(vectors, restarts=7).indices
    [item] = scene.objects
    assert indices["tag"].tolist() == [2, 0]
    assert [small_abc.names[index] for index in indices["shape"]] == [item.shape] * 2
    assert indices["x"] == pytest.approx(item.x, abs=1)


def test_bad_descriptions_and_inputs_are_refused(scenes):
    network, vectors, _ = scenes
    factor = Factor("a", Codebook(np.ones((2, 5))))
    for attempt, cause in [
        (lambda: Network(6, [factor]), "has shape"),
        (lambda: Network(GridSpace((4, 4)), [factor]), "has shape"),
        (lambda: Network(5, [factor, factor]), "different names"),
        (lambda: Rule(normalize="max"), "normalize"),
        (lambda: RateResonator(network).solve(vectors[0]), "vectors"),
        (lambda: RateResonator(network).solve(vectors * np.nan), "finite"),
        (lambda: RateResonator(network).solve(vectors, priors={"size": 1}), "priors"),
    ]:
        with pytest.raises(ValidationError, match=cause):
            attempt()
