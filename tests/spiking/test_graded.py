import numpy as np
import pytest

from lava_hrn import SceneObject, Settings, Templates, random_scene, render
from lava_hrn.benchmarks.spikes.accuracy import count_synapses
from lava_hrn.benchmarks.trials import Task
from lava_hrn.errors import FixedPointOverflowError, ValidationError
from lava_hrn.resonator import encode_images, make_network
from lava_hrn.spiking import GradedDesign, Operand, SpikingResonator, from_payloads, to_payloads
from lava_hrn.spiking.graded.binding import GradedBindingStage
from lava_hrn.spiking.graded.cleanup import GradedCleanupStage
from lava_hrn.spiking.graded.code import UNIT
from lava_hrn.spiking.graded.confidence import FULL_CONFIDENCE, ConfidenceStage
from lava_hrn.spiking.graded.layers import LayersStage
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.graded.transforms import crossing
from lava_hrn.vsa import Codebook, RandomSpace, random_phasors

both_precisions = pytest.mark.parametrize("precision", ["fixed", "float"])


def pulse(payloads):
    return np.array([payloads, 0 * payloads])


def cosine(a, b):
    return np.vdot(a, b).real / np.linalg.norm(a) / np.linalg.norm(b)


@both_precisions
@pytest.mark.parametrize("conjugate", [False, True])
def test_binding_broadcasts_and_sums_as_numpy_does(drive, rng, precision, conjugate):
    shapes = [(3, 4, 5), (3, 1, 1), (1, 4, 1)]
    payloads = [to_payloads(random_phasors(shape, rng)) for shape in shapes]
    s, c, v = (from_payloads(p).reshape(shape) for p, shape in zip(payloads, shapes, strict=True))
    stage = GradedBindingStage(
        shapes[0], [Operand(shape, conjugate) for shape in shapes[1:]], (1, 1, 5)
    )
    out = drive(
        stage,
        precision,
        **dict(zip(["s_in", "s_in_0", "s_in_1"], map(pulse, payloads), strict=True)),
    )[0]
    expected = (s * (np.conj(c * v) if conjugate else c * v)).sum(axis=(0, 1)) / 2**28
    np.testing.assert_allclose(from_payloads(out["s_out"][1]), expected, atol=8)
    assert abs(expected).max() > 1000


def test_overflow_is_counted_or_an_error(drive):
    stage, large = GradedBindingStage((1,), [Operand((1,), shift=0)]), pulse(np.array([20_000, 0]))
    out, stepper = drive(stage, s_in=large, s_in_0=large)
    assert (out["s_out"][1, 0], stepper.overflows["stage"]) == (2**23 - 1, 1)
    with pytest.raises(FixedPointOverflowError, match="payload"):
        drive(stage, overflow="error", s_in=large, s_in_0=large)


@both_precisions
@pytest.mark.parametrize("periodic", [False, True])
def test_the_cleanup_decodes_sharpens_and_encodes(drive, rng, precision, periodic):
    codebook = (
        RandomSpace((8, 8), 300).horizontal(range(8))
        if periodic
        else Codebook(random_phasors((8, 300)))
    )
    words = codebook.dense((300,))
    vector = words[2] + 0.8 * words[5] + 0.3 * words[6] - words[1]
    out = drive(
        GradedCleanupStage(codebook, exponent=3), precision, s_in=pulse(to_payloads(vector))
    )[0]
    similarities = (words.conj() @ vector).real
    assert cosine(out["s_similarity_out"][1], similarities) > 0.999
    weights = np.maximum(similarities - 0.5 * similarities.max(), 0)
    assert np.flatnonzero(out["s_weight_out"][1]).tolist() == [2, 5]
    assert cosine(from_payloads(out["s_out"][1]), weights @ words) > 0.999


@both_precisions
def test_an_annealed_cleanup_takes_its_threshold_from_the_host(drive, precision):
    words = random_phasors((8, 300))
    vector = to_payloads(words[2] + 0.8 * words[5] + 0.4 * words[6])
    feeds = {"s_in": np.tile(vector, (4, 1)), "s_floor_in": np.array([[64], [150], [240], [0]])}
    out = drive(GradedCleanupStage(Codebook(words), annealed=True), precision, **feeds)[0]
    assert [np.flatnonzero(w).tolist() for w in out["s_weight_out"][1:]] == [[2, 5, 6], [2, 5], [2]]


@both_precisions
@pytest.mark.parametrize("strictness", [1, 8])
def test_the_confidence_is_the_cosine_to_a_power_even_if_the_norms_are_off(
    drive, rng, precision, strictness
):
    a, other = random_phasors((2, 500), rng)
    models = [a, a + 0.2 * other, a + 0.5 * other, other, -a, 0 * a]
    feeds = {
        "s_in": np.tile(to_payloads(a, 1.02 * UNIT), (7, 1)),
        "s_model_in": np.array([to_payloads(model, 1.01 * UNIT) for model in [*models, a]]),
    }
    out = drive(ConfidenceStage(500, strictness), precision, "error", **feeds)[0]["s_out"][1:, 0]
    expected = [max(cosine(a, model), 0) ** strictness for model in models[:-1]]
    np.testing.assert_allclose(out / FULL_CONFIDENCE, [*expected, 0], atol=0.012)


@both_precisions
def test_normalisation_holds_blends_and_resets(drive, rng, precision):
    a, b = random_phasors((2, 100), rng)
    pulses, reset = np.zeros((7, 200)), np.zeros((7, 1), bool)
    pulses[0], pulses[3], reset[5] = to_payloads(a, 2000), to_payloads(b, 30_000), True
    out = drive(NormalizeStage(100, 0.25), precision, s_in=pulses, s_reset_in=reset)[0]["s_out"]
    first, second = to_payloads(a), to_payloads(b)
    np.testing.assert_allclose(out[1:4], [0.75 * first] * 3, atol=0.002 * UNIT)
    np.testing.assert_allclose(out[5], 0.25 * 0.75 * first + 0.75 * second, atol=0.002 * UNIT)
    assert not out[6].any()


@pytest.mark.parametrize("dimensions", [None, 3000])
def test_a_bridge_is_separable_and_equals_the_rate_models(drive, abc, dimensions):
    settings = Settings.preset(model="rigid").replace(
        dimensions=dimensions, polar_dimensions=dimensions
    )
    network = make_network(abc, "rigid", settings)
    bridge, space = network.modules[-1], network.space
    vector = space.encode(np.fft.ifftshift(abc.centered(64)[:1], axes=(1, 2)))
    layers = crossing(space, bridge.up, bridge.inner.space, (UNIT, 2**18))
    out = drive(LayersStage(layers), s_in=pulse(to_payloads(vector)))[0]["s_out"][1]
    assert cosine(from_payloads(out), bridge.ascend(network, vector).ravel()) > 0.999
    assert sum(weights.nnz for weights in layers.weights) < layers.size_in * layers.size_out / 2


@pytest.mark.network
@both_precisions
@pytest.mark.parametrize("model", ["translation", "rotation", "rigid"])
def test_the_network_alone_names_the_shape_without_overflow(precision, model):
    templates = Templates.from_font("abcdefghij")
    pose = {} if model == "translation" else {"max_angle": 89, "max_scale": 1.25}
    network = make_network(templates, model, **pose)
    margin = 32 if model == "rotation" else None
    scenes = [random_scene(templates, margin=margin, seed=seed, **pose) for seed in range(20)]
    solver = SpikingResonator(GradedDesign(network), 15, precision=precision, overflow="error")
    found = solver.solve(
        encode_images(network, np.array([scene.image for scene in scenes]))
    ).indices
    assert (
        sum(
            templates.names[i] == s.objects[0].shape
            for i, s in zip(found["shape"], scenes, strict=True)
        )
        >= 18
    )


@pytest.mark.network
def test_one_scene_leaves_no_trace_and_a_prior_inhibits(abc):
    network = make_network(abc, "rigid")
    vectors = encode_images(network, np.array([random_scene(abc, seed=s).image for s in (0, 1)]))
    solver = SpikingResonator(GradedDesign(network))
    alone, after = solver.solve(vectors[1:], record=True), solver.solve(vectors, record=True)
    for name in network.factors:
        np.testing.assert_array_equal(after.history[name][1], alone.history[name][0])
    barred = {"shape": 1 - np.eye(3)[alone.indices["shape"]]}
    assert solver.solve(vectors[1:], priors=barred).indices["shape"] != alone.indices["shape"]


@pytest.mark.network
def test_heads_share_out_the_objects(alphabet):
    network = make_network(alphabet)
    objects = [
        SceneObject("k", "red", 16, 18),
        SceneObject("s", "cyan", 46, 20),
        SceneObject("e", "white", 30, 47),
    ]
    solver = SpikingResonator(GradedDesign(network, heads=3), 20)
    found = solver.solve(encode_images(network, render(alphabet, objects)[None])).indices
    assert sorted(zip(found["x"], found["shape"], strict=True)) == [(16, 10), (30, 4), (46, 18)]


def test_the_cleanup_needs_far_fewer_synapses_than_a_square_matrix(alphabet):
    assert int(count_synapses(Task(alphabet)).split(" times")[0].split()[-1]) >= 20


def test_a_rule_that_graded_spikes_lack_is_refused(abc):
    with pytest.raises(ValidationError, match="noise"):
        GradedDesign(make_network(abc, settings=Settings.preset().with_rules("x", noise=1)))
