import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import Analyzer, Settings, random_scene
from lava_hrn.errors import FixedPointOverflowError, LimitError, ValidationError
from lava_hrn.resonator import Rule, encode_images, make_network
from lava_hrn.scenes.ink import COLORS
from lava_hrn.spiking import PhasorDesign, SpikingResonator, from_spikes, to_spikes
from lava_hrn.spiking.phasor.binding import BindingStage
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.gate import GateStage
from lava_hrn.spiking.phasor.generator import GeneratorStage
from lava_hrn.spiking.phasor.readout import ReadoutStage
from lava_hrn.spiking.phasor.two_layer import TwoLayerCleanupStage
from lava_hrn.spiking.stepper import Stepper
from lava_hrn.spiking.wiring import Terminal, Wiring
from lava_hrn.vsa import random_phasors

both_precisions = pytest.mark.parametrize("precision", ["fixed", "float"])


def cycles(phases, count, period=16):
    return np.arange(count * period)[:, None] % period == phases


def test_the_generator_spikes_once_a_cycle_and_takes_a_new_phase(drive):
    old, new = np.arange(16), np.arange(16) * 5 % 16
    volley = np.zeros((80, 16), bool)
    volley[32:48] = cycles(new - 1, 1) | cycles(new + 15, 1)
    out = drive(GeneratorStage(np.exp(2j * np.pi * old / 16)), s_in=volley)[0]["s_out"]
    np.testing.assert_array_equal(out[:32], cycles(old, 2))
    np.testing.assert_array_equal(out[64:], cycles(new, 1))


@both_precisions
@pytest.mark.parametrize("period", [8, 16, 20])
@pytest.mark.parametrize("sign", [1, -1])
def test_binding_is_exact_for_all_pairs(drive, precision, period, sign):
    a, b = np.indices((period, period)).reshape(2, -1)
    feeds = {"s_in_0": cycles(a, 3, period), "s_in_1": cycles(b, 3, period)}
    out = drive(BindingStage(period**2, (1, sign), period), precision, **feeds)[0]["s_out"]
    assert not out[:period].any()
    np.testing.assert_array_equal(out[period:], cycles((a + sign * b) % period, 2, period))
    wrong_sign = cycles((a - sign * b) % period, 2, period)
    assert (out[period:] == wrong_sign).all(axis=0).mean() == 2 / period


@given(st.lists(st.sampled_from([1, -1]), min_size=1, max_size=6), st.integers(0, 99))
def test_binding_any_number_of_inputs_and_holding_the_result(signs, seed):
    phases = np.random.default_rng(seed).integers(16, size=(len(signs), 30))
    wiring = Wiring()
    wiring.probe("out", wiring.add("b", BindingStage(30, signs)))
    feeds = {f"s_in_{i}": np.pad(cycles(p, 1), [(0, 48), (0, 0)]) for i, p in enumerate(phases)}
    for port in feeds:
        wiring.feed(port, Terminal("b", port))
    np.testing.assert_array_equal(
        Stepper(wiring).run(64, feeds)["out"][16:], cycles(signs @ phases % 16, 3)
    )


def within_a_step(spikes, expected):
    """The share of the neurons with a clear input that spike once, and within a step of it."""
    clear = abs(expected) > 0.25 * np.sqrt(np.mean(abs(expected) ** 2))
    error = abs(np.angle(from_spikes(spikes) * expected.conj())) * 16 / (2 * np.pi)
    return np.mean(((error <= 1) & (spikes.sum(axis=0) == 1))[clear])


@both_precisions
def test_the_cleanup_is_a_complex_product(drive, rng, precision):
    words, phases = random_phasors((3, 784), rng), rng.integers(16, size=784)
    weights, z = words.T @ words.conj(), np.exp(2j * np.pi * phases / 16)
    out = drive(CleanupStage(weights), precision, s_in=cycles(phases, 3))[0]["s_out"][32:]
    assert within_a_step(out, weights @ z) >= 0.95
    undelayed = drive(CleanupStage(abs(weights)), precision, s_in=cycles(phases, 3))[0]["s_out"][
        32:
    ]
    assert within_a_step(undelayed, weights @ z) < 0.3


def test_the_cleanup_on_a_matrix_without_structure(drive, rng):
    weights, phases = rng.normal(size=(2000, 400)).view(complex), rng.integers(16, size=200)
    out = drive(CleanupStage(weights), s_in=cycles(phases, 3))[0]["s_out"][32:]
    assert within_a_step(out, weights @ np.exp(2j * np.pi * phases / 16)) >= 0.95


def test_fixed_point_keeps_to_loihis_widths(drive, rng):
    stage = CleanupStage(rng.normal(size=(50, 100)).view(complex), prune=0.5)
    state = drive(stage, s_in=cycles(rng.integers(16, size=50), 2))[1].stages["stage"]
    assert stage.weights.nnz == 1250
    assert stage.longest_delay <= 62
    assert state.v.dtype.kind == state.u.dtype.kind == "i"
    assert abs(state._amounts).max() == 254
    assert not (state._amounts % 2).any()
    with pytest.raises(ValidationError, match="delays"):
        drive(CleanupStage(np.ones((2, 2)), period=64), s_in=cycles(np.zeros(2), 1))


def test_the_self_connection_keeps_a_phase_until_it_is_muted(drive):
    phases, mute = np.arange(16), np.zeros((160, 1), bool)
    once = np.pad(cycles(phases, 1), [(0, 144), (0, 0)])
    mute[96:128] = True
    held = drive(CleanupStage(np.eye(16), self_weight=1), s_in=once, s_mute_in=mute)[0]["s_out"]
    np.testing.assert_array_equal(held[64:96], cycles(phases, 2))
    assert not held[129:].any()
    assert not drive(CleanupStage(np.eye(16)), s_in=once)[0]["s_out"][48:].any()


def test_overflow_is_counted_or_an_error(drive):
    stage, spikes = CleanupStage(np.ones((1, 6000))), cycles(np.zeros(6000), 2)
    assert drive(stage, s_in=spikes)[1].overflows["stage"] > 0
    assert drive(stage, "float", s_in=spikes)[1].overflows["stage"] == 0
    with pytest.raises(FixedPointOverflowError, match="potential"):
        drive(stage, overflow="error", s_in=spikes)


@both_precisions
@pytest.mark.parametrize(("threshold", "kept"), [(0.25, [1, 4, 6]), (0.6, [1, 4]), (0.9, [4])])
def test_two_layers_decode_drop_the_weak_and_encode(drive, rng, precision, threshold, kept):
    words = random_phasors((9, 600), rng)
    spikes = to_spikes(1j * words[4] - 0.85 * words[1] + 0.55 * words[6])
    stage = TwoLayerCleanupStage(words, threshold)
    out, stepper = drive(stage, precision, "error", s_in=np.tile(spikes, (6, 1)))
    a = words.conj() @ from_spikes(spikes)
    assert stage.settling_steps <= 80
    assert np.flatnonzero(out["s_code_out"][80:].any(axis=0)).tolist() == kept
    assert np.flatnonzero(abs(a) > threshold * abs(a).max()).tolist() == kept
    assert within_a_step(out["s_code_out"][80:, kept], a[kept]) == 1
    assert within_a_step(out["s_out"][80:], (a / abs(a))[kept] @ words[kept]) >= 0.9
    magnitude = stepper.stages["stage"].magnitude
    np.testing.assert_allclose(magnitude / magnitude.max(), abs(a) / abs(a).max(), atol=0.04)
    assert stage.decoder.weights.nnz + stage.encoder.weights.nnz == 2 * 600 * 9


def test_a_barred_code_neuron_is_silent_and_sets_no_threshold(drive, rng):
    words = random_phasors((4, 600), rng)
    spikes = np.tile(to_spikes(words[0] + 0.6 * words[3]), (6, 1))
    barred = np.tile([True, False, False, False], (96, 1))
    for feeds, kept in (({}, [0]), ({"s_bar_in": barred}, [3])):
        code = drive(TwoLayerCleanupStage(words, 0.8), s_in=spikes, **feeds)[0]["s_code_out"]
        assert np.flatnonzero(code[80:].any(axis=0)).tolist() == kept


def test_the_gate_passes_the_first_spike_of_its_open_cycle(drive, rng):
    spikes = rng.random((96, 40)) < 0.1
    expected = np.zeros_like(spikes)
    listened = spikes[32:48]
    expected[48:64] = listened & (listened.cumsum(axis=0) == 1)
    np.testing.assert_array_equal(drive(GateStage(40, hold=2), s_in=spikes)[0]["s_out"], expected)


@both_precisions
def test_the_readout_is_the_magnitude_of_the_inner_product(drive, rng, precision):
    words = random_phasors((5, 300), rng)
    spikes = to_spikes(1j * words[3] + 0.5 * words[1])
    out = drive(ReadoutStage(words), precision, s_in=np.pad(spikes, [(0, 1), (0, 0)]))[0]["a_out"][
        16
    ]
    expected = abs(words.conj() @ from_spikes(spikes))
    np.testing.assert_allclose(out / out.max(), expected / expected.max(), atol=0.01)


@pytest.fixture(scope="module")
def task(small_abc):
    network = make_network(small_abc, settings=Settings.preset("paper", backend="phasor"))
    scenes = [random_scene(small_abc, size=(28, 28), margin=8, seed=seed) for seed in range(10)]
    return network, scenes, encode_images(network, np.array([scene.image for scene in scenes]))


@pytest.mark.network
def test_the_network_alone_solves_the_papers_task(small_abc, task):
    network, scenes, vectors = task
    solver = SpikingResonator(PhasorDesign(network))
    found = solver.solve(vectors).indices
    right = [
        small_abc.names[found["shape"][row]] == item.shape
        and max(abs(found["x"][row] - item.x), abs(found["y"][row] - item.y)) <= 1
        for row, (item,) in enumerate(scene.objects for scene in scenes)
    ]
    assert sum(right) >= 8
    assert not any(solver.overflows.values())


@pytest.mark.network
def test_the_answer_is_in_the_spikes_and_one_scene_leaves_no_trace(task):
    network, _, vectors = task
    design = PhasorDesign(network, self_weight=2)
    after = SpikingResonator(design, 4).solve(vectors[:2], record=True)
    alone = SpikingResonator(design, 4).solve(vectors[1:2], record=True)
    for name, factor in network.factors.items():
        spikes = alone.spikes[f"{name} gate"][0]
        np.testing.assert_array_equal(after.spikes[f"{name} gate"][1], spikes)
        decoded = abs(
            factor.codebook.dense(network.shape).conj() @ from_spikes(spikes[-design.steps :])
        )
        read = alone.similarities[name][0]
        np.testing.assert_allclose(read / read.max(), decoded / decoded.max(), atol=0.02)


@pytest.mark.network
def test_two_layers_take_the_papers_whole_translation_task(alphabet):
    analyzer = Analyzer(alphabet, backend="phasor", runtime="direct")
    scenes = [random_scene(alphabet, seed=seed) for seed in range(4)]
    vectors = encode_images(analyzer.network, np.array([scene.image for scene in scenes]))
    found = analyzer.solver.solve(vectors).indices
    for row, (item,) in enumerate(scene.objects for scene in scenes):
        assert alphabet.names[found["shape"][row]] == item.shape
        assert list(COLORS)[found["color"][row]] == item.color
        assert (found["x"][row], found["y"][row]) == pytest.approx((item.x, item.y), abs=1)
    assert not any(analyzer.solver.overflows.values())


@pytest.mark.network
def test_two_layers_answer_from_spikes_and_keep_no_trace_of_a_scene(abc):
    network = make_network(abc, settings=Settings.preset(backend="phasor"))
    vectors = encode_images(network, np.array([random_scene(abc, seed=s).image for s in (0, 1)]))
    after, alone = (
        SpikingResonator(PhasorDesign(network), 2).solve(v, record=True)
        for v in (vectors, vectors[1:])
    )
    for name, spikes in alone.spikes.items():
        if name != "input":
            np.testing.assert_array_equal(after.spikes[name][1], spikes[0])
    z = {name: from_spikes(spikes[0, 112:128]) for name, spikes in alone.spikes.items()}
    unbound = z["input"] * (z["color gate"] * z["x gate"] * z["y gate"]).conj()
    decoded = abs(network.factors["shape"].codebook.dense(network.shape).conj() @ unbound)
    read = alone.similarities["shape"][0]
    np.testing.assert_allclose(read / read.max(), decoded / decoded.max(), atol=0.03)


def test_a_rule_or_an_option_chooses_the_cleanup(abc):
    network = make_network(
        abc, settings=Settings.preset(backend="phasor").with_rules("x", exponent=1)
    )
    kinds = [
        [type(design.wiring.stages[f"{name} cleanup"]) for name in "xy"]
        for design in (PhasorDesign(network), PhasorDesign(network, prune=0.5))
    ]
    assert kinds == [[CleanupStage, TwoLayerCleanupStage], [CleanupStage, CleanupStage]]


@pytest.mark.network
def test_log_polar_factors(abc):
    scene = random_scene(abc, max_angle=60, margin=32, seed=1)
    [found] = Analyzer(abc, "rotation", backend="phasor", runtime="direct", max_angle=60).analyze(
        scene.image, 1
    )
    assert (found.shape, found.overruled) == (scene.objects[0].shape, False)
    assert found.angle == pytest.approx(scene.objects[0].angle, abs=3)


@pytest.mark.network
def test_a_colour_factor(small_abc):
    base = Settings.preset("paper", backend="phasor")
    settings = base.replace(rules={"color": Rule(), **base.rules}, dimensions=1200, whitening=1)
    network = make_network(small_abc, settings=settings)
    scenes = [random_scene(small_abc, size=(28, 28), margin=8, seed=s) for s in range(3)]
    vectors = encode_images(network, np.array([scene.image for scene in scenes]))
    found = SpikingResonator(PhasorDesign(network), 30).solve(vectors).indices
    right = [
        list(COLORS)[color] == item.color and abs(x - item.x) <= 1
        for color, x, (item,) in zip(
            found["color"], found["x"], (s.objects for s in scenes), strict=True
        )
    ]
    assert sum(right) >= 2


def test_what_spike_timing_cannot_do_is_refused(abc):
    with pytest.raises(ValidationError, match="graded"):
        PhasorDesign(make_network(abc, "rigid"))
    with pytest.raises(LimitError, match="10,000 × 10,000"):
        PhasorDesign(make_network(abc, settings=Settings.preset("paper")))


def test_a_wire_of_the_wrong_size_or_kind_is_refused():
    wiring = Wiring()
    similarities = wiring.add("readout", ReadoutStage(np.ones((4, 4))))
    with pytest.raises(ValidationError, match="4 graded spikes to a port for 4 binary"):
        wiring.add("gate", GateStage(4), s_in=similarities)
    with pytest.raises(ValidationError, match="4 binary spikes to a port for 5 binary"):
        wiring.add("other", GateStage(5), s_in=Terminal("gate"))
