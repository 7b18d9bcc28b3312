"""Warm starts, memories and drifts, on every backend."""

import numpy as np
import pytest

from lava_hrn.errors import ValidationError
from lava_hrn.resonator import Factor, Memory, Network, RateResonator, Rule
from lava_hrn.spiking import GradedDesign, PhasorDesign, SpikingResonator
from lava_hrn.vsa import Codebook, random_phasors

WORDS = random_phasors((2, 12, 500))
FACTORS = [Factor(name, Codebook(book), Rule(8)) for name, book in zip("ab", WORDS, strict=True)]
FIRST, SECOND = WORDS[0, 3] * WORDS[1, 7], WORDS[0, 9] * WORDS[1, 1]
every_backend = pytest.mark.parametrize("backend", ["numpy", "graded", "phasor"])
with_magnitudes = pytest.mark.parametrize("backend", ["numpy", "graded"])


def solver_for(backend, network=None, **options):
    network = network or Network(500, FACTORS)
    if backend == "numpy":
        return RateResonator(network, **options)
    design = GradedDesign if backend == "graded" else PhasorDesign
    return SpikingResonator(design(network, start="mean"), 6, **options)


def answers(solution):
    return np.transpose(list(solution.indices.values())).tolist()


@pytest.mark.network
@every_backend
def test_of_two_answers_a_warm_start_keeps_to_the_last_and_a_cold_one_forgets(backend):
    solver, both = solver_for(backend), [FIRST + SECOND]
    cold = answers(solver.solve(both))
    for last, expected in ((FIRST, [3, 7]), (SECOND, [9, 1])):
        solver.solve([last])
        assert answers(solver.solve(both * 2, warm=True)) == [expected] * 2
        assert answers(solver.solve(both)) == cold


@pytest.mark.network
@every_backend
def test_a_warm_start_takes_up_a_new_input_and_restarts_if_it_must(backend):
    path = [(3, 7), (4, 7), (4, 7), (9, 1), (9, 1)]
    stream = [WORDS[0, a] * WORDS[1, b] for a, b in path]
    solution = solver_for(backend, restarts=3, confident=0.8).solve(stream, warm=True)
    assert answers(solution) == [list(step) for step in path]
    assert solution.runs[[2, 4]].tolist() == [1, 1]


@pytest.mark.network
@every_backend
@pytest.mark.parametrize(("last", "other", "expected"), [(FIRST, 9, [3, 7]), (SECOND, 3, [9, 1])])
def test_neither_judging_nor_a_worse_restart_disturbs_it(backend, last, other, expected):
    solver = solver_for(backend, confident=1)
    noisy = last + 0.3 * random_phasors(500, seed=5)
    assert solver.solve([noisy], restarts=1).runs == 2
    assert answers(solver.solve([FIRST + SECOND], warm=True)) == [expected]
    solver.judge([FIRST + SECOND], {"a": np.eye(12)[[other]], "b": np.eye(12)[[10 - other]]})
    assert answers(solver.solve([FIRST + SECOND], warm=True)) == [expected]


@pytest.mark.network
@pytest.mark.parametrize("backend", ["graded", "phasor"])
def test_in_spikes_the_host_sends_nothing_of_the_estimates(backend, monkeypatch):
    solver, fed = solver_for(backend), set()
    solver.solve([SECOND])
    run = solver.runtime.run

    def spy(steps, feeds):
        fed.update(name for name, values in feeds.items() if values.any())
        return run(steps, feeds)

    monkeypatch.setattr(solver.runtime, "run", spy)
    monkeypatch.setattr(solver.design, "pinning", 0)
    assert answers(solver.solve([FIRST + SECOND], warm=True)) == [[9, 1]]
    assert {name for name in fed if not name.endswith("trigger")} <= {"scene", "clear"}


@pytest.mark.network
@with_magnitudes
def test_a_memory_is_a_term_of_the_product_that_can_be_replaced(backend):
    old, new = random_phasors((2, 500), seed=3)
    memory = Memory("known", 100 * old)
    solver = solver_for(backend, Network(500, FACTORS, memories=[memory]))
    right, wrong = solver.solve([FIRST * old, FIRST * new]).confidence
    assert wrong < 0.3 < 0.9 < right
    memory.write(new)
    for warm in (False, True):
        solution = solver.solve([SECOND * new], warm=warm)
        assert (answers(solution), solution.confidence > 0.9) == ([[9, 1]], [True])


@pytest.mark.network
@with_magnitudes
@pytest.mark.parametrize(("steps", "expected"), [(0, [2, 7]), (5, [7, 1])])
def test_a_drift_moves_the_estimate_before_a_warm_start(backend, steps, expected):
    base = random_phasors(500, seed=4)
    powers, drift = base ** np.arange(12)[:, None], Memory("drift", np.ones(500))
    # The first factor is updated from the second's estimate, so that one decides.
    network = Network(500, [FACTORS[1], Factor("n", Codebook(powers), Rule(8), drift=drift)])
    solver = solver_for(backend, network)
    solver.solve([powers[2] * WORDS[1, 7]])
    drift.write(base**steps)
    both = powers[2] * WORDS[1, 7] + powers[7] * WORDS[1, 1]
    assert answers(solver.solve([both], warm=True)) == [expected[::-1]]


def test_memories_that_do_not_fit_are_refused():
    with pytest.raises(ValidationError, match=r"'known' has shape \(9,\)"):
        Network(500, FACTORS, memories=[Memory("known", np.ones(9))])
    with pytest.raises(ValidationError, match="different names"):
        Network(500, FACTORS, memories=[Memory("a", np.ones(500))])
    with pytest.raises(ValidationError, match="shape of a codeword"):
        Factor("a", Codebook(WORDS[0]), drift=Memory("drift", np.ones(9)))
    for vector in (np.ones(4), [1, np.nan, 1]):
        with pytest.raises(ValidationError, match="finite values"):
            Memory("known", np.ones(3)).write(vector)
    with pytest.raises(ValidationError, match="use graded"):
        PhasorDesign(Network(500, FACTORS, memories=[Memory("known", np.ones(500))]))
