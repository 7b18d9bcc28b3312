"""All that can be checked without a chip, and then the tests that need one."""

import os
import sys
import types

import numpy as np
import pytest

from lava_hrn import Analyzer, SceneObject, Settings, render
from lava_hrn.errors import UnavailableError, ValidationError
from lava_hrn.loihi import build_on_loihi, hardware
from lava_hrn.resonator import Factor, Network, Rule, encode_images, make_network
from lava_hrn.spiking import GradedDesign, PhasorDesign, SpikingResonator
from lava_hrn.vsa import Codebook, random_phasors

pytestmark = pytest.mark.lava
on_a_chip = pytest.mark.skipif(
    os.environ.get("RUN_LOIHI_TESTS") != "1", reason="needs RUN_LOIHI_TESTS=1"
)

WORDS = random_phasors((2, 3, 32))
NETWORK = Network(
    32, [Factor(name, Codebook(book), Rule(4)) for name, book in zip("ab", WORDS, strict=True)]
)
VECTORS = [WORDS[0, 1] * WORDS[1, 2]]


@pytest.fixture
def stand_in(monkeypatch):
    """Pretend that the extension is there: adapters that pass values on, and no chip models."""
    from lava.proc.graded.process import GradedVec
    from lava.utils import loihi

    calls = []

    def adapter(direction):
        def make(shape, num_message_bits):
            calls.append((direction, shape, num_message_bits))
            process = GradedVec(shape, vth=0)
            return types.SimpleNamespace(inp=process.a_in, out=process.s_out)

        return make

    module = types.SimpleNamespace(PyToNxAdapter=adapter("in"), NxToPyAdapter=adapter("out"))
    monkeypatch.setitem(sys.modules, "lava.proc.embedded_io.spike", module)
    monkeypatch.setattr(loihi, "is_installed", lambda: True)
    monkeypatch.setattr(loihi, "use_slurm_host", lambda **choice: calls.append(choice))
    monkeypatch.setattr(loihi, "use_ethernet_host", calls.append)
    return calls


def test_without_the_extension_it_refuses_at_once(abc, monkeypatch):
    from lava.utils import loihi

    monkeypatch.setattr(loihi, "is_installed", lambda: False)
    with pytest.raises(UnavailableError, match="Loihi extension"):
        Analyzer(abc, backend="graded", runtime="loihi")
    with pytest.raises(UnavailableError, match="Loihi extension"):
        build_on_loihi(GradedDesign(NETWORK, stock=True))


def test_it_never_runs_on_the_cpu_instead(stand_in):
    with build_on_loihi(PhasorDesign(NETWORK, stock=True), partition="p", board="b") as resonator:
        assert stand_in[0] == {"partition": "p", "board": "b"}
        with pytest.raises(UnavailableError, match="no chip model"):
            resonator.solve(VECTORS)


@pytest.mark.network
def test_each_crossing_gets_one_adapter_and_the_answer_comes_back(stand_in, monkeypatch):
    from lava_hrn.builders.graph import simulation_config

    monkeypatch.setattr(hardware, "hardware_config", lambda: simulation_config(stock=True))
    with build_on_loihi(
        PhasorDesign(NETWORK, stock=True, start="mean", prune=0), 3, host="board"
    ) as resonator:
        assert [index[0] for index in resonator.solve(VECTORS).indices.values()] == [1, 2]
    assert stand_in[0] == "board"
    assert (
        sorted(stand_in[1:]) == [("in", (1,), 0)] + [("in", (32,), 0)] * 3 + [("out", (32,), 0)] * 3
    )


def test_contradictory_requests():
    with pytest.raises(ValidationError, match="stock=True"):
        build_on_loihi(GradedDesign(NETWORK))
    with pytest.raises(ValidationError, match="local board"):
        build_on_loihi(GradedDesign(NETWORK, stock=True), host="board", partition="p")


@on_a_chip
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(("backend", "kind"), [("phasor", PhasorDesign), ("graded", GradedDesign)])
def test_the_chip_agrees_with_the_simulation(small_abc, backend, kind):
    network = make_network(small_abc, settings=Settings.preset(backend=backend).replace(window=28))
    images = [render(small_abc, [SceneObject(name, "white", 12, 15)], (28, 28)) for name in "abc"]
    vectors, design = (
        encode_images(network, np.array(images)),
        kind(network, stock=True, start="mean"),
    )
    expected = SpikingResonator(design).solve(vectors).similarities
    with build_on_loihi(design, partition=os.environ.get("PARTITION")) as resonator:
        measured = resonator.solve(vectors).similarities
    for name, values in expected.items():
        np.testing.assert_array_equal(measured[name].argmax(axis=1), values.argmax(axis=1))
        assert np.corrcoef(measured[name].ravel(), values.ravel())[0, 1] > 0.9
