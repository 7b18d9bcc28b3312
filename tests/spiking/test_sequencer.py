"""Resonators that run free, in the simulator, with the chip's rounding unless it says otherwise."""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import Analyzer, Settings, Tracker, random_scene
from lava_hrn.errors import SimulationError, ValidationError
from lava_hrn.loihi import build_free_resonator
from lava_hrn.resonator import Factor, Memory, Network, Rule
from lava_hrn.spiking import GradedDesign, PhasorDesign, SpikingResonator
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.sequencer.link import Message
from lava_hrn.spiking.sequencer.logic import Logic
from lava_hrn.spiking.sequencer.port_link import PortLink
from lava_hrn.spiking.sequencer.var_link import VarLink
from lava_hrn.spiking.stage import Port
from lava_hrn.spiking.stock.simulator import StockSimulator
from lava_hrn.vsa import Codebook, random_phasors

WORDS = random_phasors((2, 10, 200))
FACTORS = [Factor(name, Codebook(book), Rule(8)) for name, book in zip("ab", WORDS, strict=True)]
NETWORK = Network(200, FACTORS)
FIRST, SECOND, NOISE = WORDS[0, 3] * WORDS[1, 7], WORDS[0, 9] * WORDS[1, 1], random_phasors(200, 5)
both_codes = pytest.mark.parametrize("kind", [GradedDesign, PhasorDesign])


def free(kind, network=NETWORK, heads=1, **options):
    design = kind(network, start="mean", stock=True, **{"heads": heads} if heads > 1 else {})
    return build_free_resonator(design, 8, overflow="error", **options)


def answers(solution):
    return np.transpose(list(solution.indices.values())).tolist()


@pytest.mark.parametrize("kind", [PortLink, VarLink])
@given(st.lists(st.integers(-32_767, 32_767), min_size=1, max_size=70), st.integers(0, 5))
def test_requests_go_in_through_logic_and_come_out(kind, values, index):
    circuit, table = Circuit(), np.array([[5, -20_000], [0, 7], [300, 12_345]])
    logic = Logic(circuit, 40)
    link = kind(logic, Message({"index": 1, "values": len(values)}, {"index": 5}), 11)
    held, kept = link.held("values"), logic.register(len(values))
    logic.write(kept, 1 - held, logic.after(link.ended, 4))
    fields = {
        "kept": logic.times(kept, kept[0] - kept[0] + 1, 1),
        "largest": logic.first_largest(logic.times(held, held[0] - held[0] + 1, 2)),
        "row": logic.look_up(link.held("index"), table),
    }
    link.send(fields, logic.after(link.ended, 12))
    runtime = StockSimulator(circuit, {"s_in": Port(link.lanes, True)})
    for sent in (np.array(values), -np.array(values[::-1])):
        link.load(runtime, [{"index": index, "values": sent}])
        [found] = link.collect(runtime, 1, 50, 300)
        assert found["kept"].tolist() == ((1 - sent) >> 1).tolist()
        assert np.flatnonzero(found["largest"]).tolist() == [np.argmax(sent >> 2)]
        assert found["row"].tolist() == table[min(index, 2)].tolist()


@pytest.mark.network
@both_codes
@pytest.mark.parametrize(
    ("rounding", "io", "scenes"), [("cpu", "adapters", 1), ("chip", "vars", 1), ("cpu", "vars", 3)]
)
def test_the_host_only_loads_and_neurons_restart_and_judge(kind, rounding, io, scenes):
    solver = free(kind, restarts=3, confident=0.7, rounding=rounding, io=io, scenes=scenes)
    solution = solver.solve([FIRST, NOISE, SECOND, FIRST, 0 * FIRST])
    assert [answers(solution)[row] for row in (0, 2)] == [[3, 7], [9, 1]]
    assert solution.runs.tolist() == [1, 4, 1, 1, 1]
    assert solution.confidence[1] < 0.3 < 0.9 < solution.confidence[0]
    assert solution.total_iterations[1] > solution.iterations[1] + 6
    np.testing.assert_array_equal(*solution.similarities["a"][[0, 3]])
    assert kind is PhasorDesign or not solution.similarities["a"][4].any()
    assert solver.loads == -(-5 // scenes)


@pytest.mark.network
@both_codes
def test_an_easy_input_takes_two_writes_one_run_and_one_read_and_adapters_agree(kind):
    solver = free(kind)
    solver.runtime = mock.Mock(wraps=solver.runtime, time=0)
    found, expected = solver.solve([FIRST]), free(kind, io="adapters").solve([FIRST])
    assert [call[0] for call in solver.runtime.method_calls] == ["write", "write", "run", "read"]
    assert (answers(found), found.confidence) == ([[3, 7]], expected.confidence)
    np.testing.assert_array_equal(found.similarities["b"], expected.similarities["b"])


@pytest.mark.network
def test_restarts_bar_and_keep_as_the_host_does():
    """With no run confident, all are made, and the best is kept."""
    products = [WORDS[0, n] * WORDS[1, n] for n in range(4)]
    for order, restarts in itertools.product(([0, 1, 2, 3], [2, 3, 1, 0]), (0, 1, 5)):
        vector = np.array([1, 0.85, 0.7, 0.55])[order] @ products
        on_chip = free(GradedDesign, restarts=restarts, confident=1).solve([vector])
        on_host = SpikingResonator(GradedDesign(NETWORK), 8, restarts=restarts, confident=1).solve(
            [vector]
        )
        assert answers(on_chip) == answers(on_host)
        assert on_chip.runs == on_host.runs == restarts + 1
        assert on_chip.confidence == pytest.approx(on_host.confidence, abs=0.03)


@pytest.mark.network
@both_codes
def test_a_restart_leaves_a_local_minimum(kind):
    solver = free(kind, restarts=2, confident=0.7)
    solver.solve([SECOND])
    trapped, freed = (solver.solve([FIRST + 0.5 * SECOND], warm=True, restarts=n) for n in (0, 2))
    assert (answers(trapped), answers(freed), freed.runs > 1) == ([[9, 1]], [[3, 7]], [True])
    assert answers(solver.solve([FIRST + SECOND], warm=True, restarts=0)) == [[3, 7]]


@pytest.mark.network
@both_codes
def test_priors_and_judging(kind):
    solver, barred = free(kind), {"a": 1 - np.eye(10)[[3]]}
    assert answers(solver.solve([FIRST + 0.7 * SECOND], priors=barred)) == [[9, 1]]
    claims = {"a": np.eye(10)[[3, 9]], "b": np.eye(10)[[7, 1]]}
    right, wrong = solver.judge([FIRST, FIRST], claims)
    assert wrong < 0.3 < 0.9 < right


@pytest.mark.network
def test_two_heads_share_out_two_products():
    solution = free(GradedDesign, heads=2, restarts=1, confident=0.7).solve([FIRST + SECOND])
    assert sorted(answers(solution)) == [[3, 7], [9, 1]]
    assert solution.confidence.min() > 0.7


@pytest.mark.network
@pytest.mark.parametrize(
    ("model", "backend", "count"), [("rigid", "graded", 6), ("translation", "phasor", 3)]
)
def test_the_default_networks_find_letters_within_the_chips_ranges(alphabet, model, backend, count):
    pose = {"max_angle": 180, "max_scale": 1.2} if model == "rigid" else {}
    letters = {name: np.pad(alphabet[name], 2) for name in "acefghjkrstxyz"}
    settings = Settings(verify=False)
    analyzer = Analyzer(letters, model, backend=backend, runtime="stock", settings=settings)
    for seed in range(count):
        scene = random_scene(analyzer.templates, seed=seed, **pose)
        [found], [true] = analyzer.analyze(scene.image, 1), scene.objects
        assert (found.shape, found.color) == (true.shape, true.color)
        assert abs(complex(found.x - true.x, found.y - true.y)) < 1.5
    assert analyzer.solver.loads == count
    assert not any(analyzer.solver.overflows.values())


@pytest.mark.network
@pytest.mark.parametrize(
    "network",
    [
        Network(200, FACTORS[:1], memories=[Memory("b", WORDS[1, 7])]),
        Network(200, [replace(f, rule=Rule(8, hysteresis=0.3)) for f in FACTORS]),
        Network(200, [replace(f, rule=Rule(8, inhibition=0.1)) for f in FACTORS]),
    ],
    ids=["one factor", "hysteresis", "inhibition"],
)
def test_iterations_that_overlap_give_what_those_in_turn_give(network):
    vectors = [FIRST + NOISE, FIRST + 0.8 * SECOND]
    found = free(GradedDesign, network).solve(vectors)
    expected = SpikingResonator(GradedDesign(network), 8).solve(vectors)
    assert [row[0] for row in answers(found)] == [3, 3]
    np.testing.assert_allclose(found.confidence, expected.confidence, atol=0.02)
    assert found.iterations.tolist() == expected.iterations.tolist()


def test_a_weak_input_is_held_although_a_lif_never_quite_forgets():
    circuit, feed = NormalizeStage(8).circuit(), np.zeros((12, 16), int)
    feed[1] = 12
    out = StockSimulator(circuit, {"s_in": Port(16, True)}).run(12, {"s_in": feed})["s_out"]
    assert np.linalg.norm(out[-1]) == pytest.approx(2**14.5, rel=0.1)


@pytest.mark.network
def test_tracking_takes_one_load_for_each_frame(shot):
    motions, tracker = (
        np.outer(np.arange(6), [2, -1.5, 3]),
        Tracker(backend="graded", runtime="stock"),
    )
    loads = [(tracker.update(shot(*motion)), tracker.solver.loads) for motion in motions]
    np.testing.assert_allclose([(p.x, p.y, p.angle) for p, _ in loads], motions, atol=0.6)
    assert np.diff([count for _, count in loads])[1:].tolist() == [1] * 4
    assert not any(tracker.solver.overflows.values())


def test_what_cannot_be_asked_and_a_chip_that_stays_silent(monkeypatch):
    with pytest.raises(ValidationError, match="stock=True"):
        build_free_resonator(GradedDesign(NETWORK))
    solver = free(GradedDesign, restarts=1)
    with pytest.raises(ValidationError, match="at most 1"):
        solver.solve([FIRST], restarts=2)
    with pytest.raises(ValidationError, match="1 with adapters"):
        free(GradedDesign, io="adapters", scenes=2)
    ported = free(GradedDesign, io="adapters")
    monkeypatch.setattr(ported.runtime, "run", lambda steps, _: {"s_out": np.zeros((steps, 9))})
    monkeypatch.setattr(solver.runtime, "write", lambda *_: None)
    for silent in (solver, ported):
        with pytest.raises(SimulationError, match="selftest"):
            silent.solve([FIRST])
