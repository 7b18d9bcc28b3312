"""Resonators that run free, in the simulator, with the chip's rounding unless it says otherwise."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import Analyzer, Settings, Tracker, random_scene
from lava_hrn.errors import SimulationError, ValidationError
from lava_hrn.loihi import build_free_resonator
from lava_hrn.resonator import Factor, Network, Rule
from lava_hrn.spiking import GradedDesign, PhasorDesign, SpikingResonator
from lava_hrn.spiking.circuit import Circuit
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.sequencer.link import LANES_IN, Message, Receiver, send
from lava_hrn.spiking.sequencer.logic import Logic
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


@given(st.lists(st.integers(-16_000, 16_000), min_size=1, max_size=70), st.integers(0, 5))
def test_a_message_goes_in_through_logic_and_comes_out(values, index):
    circuit, table = Circuit(), np.array([[5, -20_000], [0, 7], [300, 12_345]])
    logic, request = Logic(circuit, 40), Message({"index": 1, "values": len(values)}, LANES_IN)
    receiver = Receiver(logic, request)
    held, kept = receiver.held("values"), logic.register(len(values))
    logic.write(kept, 3 * held - 1000, logic.tick(15))
    fields = {
        "kept": kept,
        "largest": logic.first_largest(held),
        "row": logic.look_up(receiver.held("index"), table),
    }
    answer = send(logic, fields, logic.tick(19))
    feed = np.zeros((44, LANES_IN), int)
    feed[: request.rows + 1] = request.pack({"index": index, "values": values})
    out = StockSimulator(circuit, {"s_in": Port(LANES_IN, True)}).run(44, {"s_in": feed})["s_out"]
    found = answer.unpack(out[out[:, 0] == 1])
    assert found["kept"].tolist() == [3 * value - 1000 for value in values]
    assert np.flatnonzero(found["largest"]).tolist() == [np.argmax(values)]
    assert found["row"].tolist() == table[min(index, 2)].tolist()


@pytest.mark.network
@both_codes
@pytest.mark.parametrize("rounding", ["cpu", "chip"])
def test_the_host_sends_one_message_and_neurons_restart_and_judge(kind, rounding, monkeypatch):
    solver, sent = free(kind, restarts=3, confident=0.7, rounding=rounding), []
    run = solver.runtime.run
    monkeypatch.setattr(solver.runtime, "run", lambda n, f: sent.append(f["s_in"]) or run(n, f))
    solution = solver.solve([FIRST, NOISE, SECOND, FIRST, 0 * FIRST])
    assert [answers(solution)[row] for row in (0, 2)] == [[3, 7], [9, 1]]
    assert solution.runs.tolist() == [1, 4, 1, 1, 1]
    assert solution.confidence[1] < 0.3 < 0.9 < solution.confidence[0]
    assert solution.total_iterations[1] > solution.iterations[1] + 6
    np.testing.assert_array_equal(*solution.similarities["a"][[0, 3]])
    assert sum(rows.any() for rows in sent) == solver.loads == 5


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
    monkeypatch.setattr(solver.runtime, "run", lambda steps, _: {"s_out": np.zeros((steps, 9))})
    with pytest.raises(SimulationError, match="selftest"):
        solver.solve([FIRST])
