"""All that can be checked without a chip, and then the tests that need one."""

import os
import sys
import types
from contextlib import closing
from unittest import mock

import numpy as np
import pytest

from lava_hrn import Analyzer, SceneObject, Settings, render
from lava_hrn.errors import UnavailableError, ValidationError
from lava_hrn.loihi import build_free_resonator, build_on_loihi, hardware
from lava_hrn.loihi.free import simulation
from lava_hrn.loihi.packing import pack
from lava_hrn.loihi.trials import endless_run
from lava_hrn.resonator import Factor, Network, Rule, encode_images, make_network
from lava_hrn.spiking import GradedDesign, PhasorDesign
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.stock.assembly import CircuitStage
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
def stand_in(monkeypatch, slurm):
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
    models = types.SimpleNamespace(NcL2ModelLif=type("NcL2ModelLif", (), {}))
    monkeypatch.setitem(sys.modules, "lava.proc.lif.ncmodels", models)
    monkeypatch.setattr(loihi, "is_installed", lambda: True)
    monkeypatch.setattr(loihi, "host", None)
    return calls


def test_without_the_extension_it_refuses_at_once(abc, monkeypatch):
    from lava.utils import loihi

    monkeypatch.setattr(loihi, "is_installed", lambda: False)
    with pytest.raises(UnavailableError, match="Loihi extension"):
        Analyzer(abc, backend="graded", runtime="loihi")
    with pytest.raises(UnavailableError, match="Loihi extension"):
        build_on_loihi(GradedDesign(NETWORK, stock=True))


@pytest.mark.parametrize(
    ("kind", "options", "adapters"),
    [(GradedDesign, {}, []), (PhasorDesign, {"io": "adapters"}, [("out", 9), ("in", 33)])],
)
def test_no_adapters_unless_asked_for_and_never_the_cpu_instead(stand_in, kind, options, adapters):
    design = kind(NETWORK, stock=True)
    with build_on_loihi(design, partition="small", board="b2", **options) as resonator:
        assert (os.environ["PARTITION"], os.environ["BOARD"]) == ("small", "b2")
        assert stand_in == [(way, (lanes,), 24) for way, lanes in adapters]
        assert resonator.program.link.scenes == (1 if adapters else 4)
        with pytest.raises(UnavailableError, match="no chip model"):
            resonator.solve(VECTORS)


def test_the_model_of_lif_is_pinned(stand_in, monkeypatch):
    from lava.proc.lif.process import LIF

    assert hardware.hardware_config().select(LIF(shape=(1,)), []).__name__ == "NcL2ModelLif"
    assert hardware.lif_model_name(True) == "NcL2ModelLif"
    monkeypatch.delitem(sys.modules, "lava.proc.lif.ncmodels")
    with pytest.warns(UserWarning, match="Lava chooses"):
        assert hardware.lif_model_name(True) == "left to Lava"


def test_through_vars_on_lavas_models_the_answers_are_the_simulators(stand_in, monkeypatch):
    from lava_hrn.builders.graph import simulation_config
    from lava_hrn.builders.inline import InlineSupervisor

    monkeypatch.setattr("lava_hrn.loihi.graph.PatientSupervisor", InlineSupervisor)
    monkeypatch.setattr(hardware, "hardware_config", lambda: simulation_config(stock=True))
    design = GradedDesign(NETWORK, stock=True)
    with build_on_loihi(design, 1, host="mine", scenes=1) as resonator:
        resonator.runtime.run(1, {})  # so that the Vars are set, and not only given first values
        found = resonator.solve(VECTORS)
    expected = build_free_resonator(design, 1, rounding="cpu").solve(VECTORS)
    assert [index[0] for index in found.indices.values()] == [1, 2]
    np.testing.assert_array_equal(found.confidence, expected.confidence)
    np.testing.assert_array_equal(found.similarities["a"], expected.similarities["a"])


@pytest.mark.slow
def test_on_lavas_runtime_a_whole_resonator_takes_in_a_request_as_the_simulator_does():
    """`lava-hrn bench stock-lava` goes on to the answer, which takes minutes."""
    from lava_hrn.builders.graph import simulation_config

    program, request = endless_run()
    stage, states = CircuitStage(pack(program.circuit)), []
    for graph in hardware.on_chip(stage, simulation_config(stock=True)), simulation(stage, "stock"):
        with closing(graph):
            graph.run(1, {})
            program.link.load(graph, [request])
            written = graph.read("request_0")
            graph.run(40, {})
            states.append([written, graph.read("request_0"), graph.read("answers")])
    np.testing.assert_equal(*states)
    assert (states[0][0] != states[0][1]).any()


def test_what_is_written_before_the_first_run_becomes_a_vars_first_value():
    circuit = Circuit()
    circuit.broadcast(circuit.threshold(1, 0), circuit.store("counts", 2, 100))
    with closing(simulation(CircuitStage(circuit), "direct")) as graph:
        graph.write("counts", 64 * np.array([5, 98]))
        graph.run(4, {})
        assert (graph.read("counts") // 64).tolist() == [8, 1]


def test_a_payload_goes_through_the_adapters_with_its_sign(stand_in):
    from lava_hrn.builders.graph import simulation_config

    circuit = Circuit()
    circuit.outputs["s_out"] = circuit.relay(2)
    circuit.connect("s_in", circuit.outputs["s_out"], -3)
    with closing(
        hardware.on_chip(CircuitStage(circuit, 2), simulation_config(stock=True))
    ) as graph:
        records = graph.run(2, {"s_in": np.array([[7, -9], [0, 0]])})["s_out"]
    assert (records.tolist(), len(stand_in)) == ([[0, 0], [-21, 27]], 2)


def test_the_command_line_names_a_wrong_partition(stand_in, cli):
    cli("scene a.png")
    for line in ("selftest", "analyze a.png --backend graded", "track . --backend graded"):
        status, output, errors = cli(f"{line} --runtime loihi --partition none")
        assert (status, output, "'none' does not exist" in errors) == (1, "", True)


def test_the_profilers_figures_are_passed_on_if_there_is_one(stand_in, monkeypatch):
    from lava.magma.core.run_configs import Loihi2HwCfg

    assert hardware.profile() == "the extension has no profiler"
    from lava.utils.profiler import run_cfg_dict

    profiler = mock.Mock(execution_time=[0.25, 0.5], energy=0.125)
    monkeypatch.setitem(run_cfg_dict, Loihi2HwCfg, lambda run_cfg: profiler)
    graphs = []

    def on_chip(stage, run_cfg):
        graphs.append(mock.Mock(wraps=simulation(stage, "stock")))
        return graphs[-1]

    monkeypatch.setattr(hardware, "on_chip", on_chip)
    assert hardware.profile().startswith("0.75 s and 0.125 J for 10,000 steps")
    graphs[0].run.assert_called_once_with(10_000, {})
    assert not graphs[0].read("answers")[1:].any()  # it was still at work
    profiler.energy_probe.side_effect = RuntimeError("no power probe")
    assert "no power probe" in hardware.profile()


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
    expected = build_free_resonator(design).solve(vectors).similarities
    with build_on_loihi(design) as resonator:
        measured = resonator.solve(vectors).similarities
    for name, values in expected.items():
        np.testing.assert_array_equal(measured[name].argmax(axis=1), values.argmax(axis=1))
        assert np.corrcoef(measured[name].ravel(), values.ravel())[0, 1] > 0.9
