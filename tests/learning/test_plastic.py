"""The plastic cleanup: its rule, and learning shapes from a stream in spikes."""

import numpy as np
import pytest
from scipy import fft

from lava_hrn import SceneObject, Settings, Templates, render
from lava_hrn.errors import ValidationError
from lava_hrn.resonator import Factor, Network, make_network
from lava_hrn.spiking import GradedDesign, SpikingResonator, from_payloads, to_payloads
from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.graded.plastic import PlasticCleanupStage
from lava_hrn.vsa import Codebook, random_phasors

LETTERS = Templates.from_font("kow", font_size=16)
PLASTIC = {"plastic": {"shape": 2}}


def stream(count):
    """A network whose codewords are one noisy view of each letter, and noisy scenes."""
    rng = np.random.default_rng(2)
    objects = [SceneObject(letter, "red", 12, 12) for letter in "kow"]
    objects += [
        SceneObject("kow"[rng.integers(3)], "red", *rng.uniform(7, 17, 2)) for _ in range(45)
    ]
    scenes = np.array([render(LETTERS, [each], (24, 24))[..., 0] for each in objects])
    settings = Settings.preset("default", "translation", "graded").replace(window=24, band=1)
    rules = {name: settings.rules[name] for name in ("x", "y", "shape")}
    plain = make_network(LETTERS, settings=settings.replace(rules=rules))
    vectors = plain.image_space.encode(scenes + rng.normal(0, 0.25, scenes.shape))
    shape = Factor("shape", Codebook(vectors[:3]), rules["shape"])
    return Network(plain.image_space, [plain.factors["x"], plain.factors["y"], shape]), vectors[3:][
        :count
    ]


def learn(resonator, vectors):
    for vector in vectors:
        resonator.solve(vector[None])
        resonator.learn()


def cosines(network, synapses):
    """Between each letter and its codeword, wherever that has it."""
    space = network.image_space
    words = space.decode(from_payloads(synapses).reshape(3, *space.grey_shape).astype("c8"))
    letters = LETTERS.centered(24)
    overlaps = fft.irfft2(fft.rfft2(words) * fft.rfft2(letters).conj()).max(axis=(1, 2))
    return overlaps / np.linalg.norm(words, axis=(1, 2)) / np.linalg.norm(letters, axis=(1, 2))


@pytest.mark.parametrize(("precision", "error"), [("float", 1e-3), ("fixed", 0.01)])
def test_the_winner_alone_follows_the_equation(precision, error, rng):
    words, noise = random_phasors((3, 50), rng) / 50**0.5, random_phasors(50, rng) / 50**0.5
    stage, given = PlasticCleanupStage(words, memory=2), words[1] + noise
    stage.start(Arithmetic(precision, "error"))
    stage.step(0, {"s_in": to_payloads(given, 5000)})
    stage.step(1, {"s_learn_in": np.ones(1, bool)})
    trace = given / np.linalg.norm(given)
    words[1] += (trace - np.vdot(words[1], trace).real * words[1]) / 4
    assert np.linalg.norm(from_payloads(stage.synapses) / 2**14.5 - words) < error


@pytest.mark.parametrize("precision", ["fixed", "float"])
def test_shapes_emerge_from_a_noisy_stream(precision):
    network, vectors = stream(45)
    resonator = SpikingResonator(GradedDesign(network, **PLASTIC), 8, precision=precision)
    stage = resonator.runtime.stages["shape cleanup"]
    resonator.solve(vectors[:3])  # without the spike, nothing is learnt
    assert cosines(network, stage.synapses).max() < 0.7
    learn(resonator, vectors)
    assert cosines(network, stage.synapses).min() > 0.88
    assert not any(resonator.runtime.overflows.values())


@pytest.mark.lava
@pytest.mark.parametrize(("precision", "count"), [("fixed", 9), ("float", 1)])
def test_lava_learns_what_the_direct_runtime_does(precision, count):
    from lava_hrn.builders import build_graded_resonator

    network, vectors = stream(count)
    direct = SpikingResonator(GradedDesign(network, **PLASTIC), 8, precision=precision)
    before = cosines(network, direct.runtime.stages["shape cleanup"].synapses)
    learn(direct, vectors)
    with build_graded_resonator(network, 8, precision=precision, **PLASTIC) as resonator:
        learn(resonator, vectors)
        synapses = resonator.processes["shape cleanup"].synapses.get()
    np.testing.assert_allclose(synapses, direct.runtime.stages["shape cleanup"].synapses, atol=1e-6)
    assert (cosines(network, synapses) > before + 0.04).sum() == min(count, 3)


def test_what_cannot_learn_is_refused():
    network, _ = stream(0)
    with pytest.raises(ValidationError, match="plastic factor"):
        SpikingResonator(GradedDesign(network)).learn()
    with pytest.raises(ValidationError, match="own models"):
        GradedDesign(network, stock=True, **PLASTIC)
    with pytest.raises(ValidationError, match="plastic must be one of"):
        GradedDesign(network, plastic={"form": 2})
