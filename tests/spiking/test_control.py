"""The sequencer's registers, iteration by iteration, against the rules that the host goes by."""

import dataclasses
import itertools

import numpy as np
import pytest

from lava_hrn.resonator import Factor, Network, Rule
from lava_hrn.resonator.restarts import Exclusions, pins
from lava_hrn.spiking import GradedDesign, SpikingResonator
from lava_hrn.spiking.sequencer.control import CERTAIN
from lava_hrn.spiking.sequencer.program import Program
from lava_hrn.spiking.sequencer.resonator import FreeResonator
from lava_hrn.spiking.stock.simulator import StockSimulator
from lava_hrn.vsa import Codebook, random_phasors

SHAPES = random_phasors((9, 48), 1)
PLACES = np.exp(2j * np.pi / 16 * np.outer(np.arange(16), np.arange(48) % 7 - 3))
NETWORK = Network(
    48,
    [
        Factor("x", Codebook(PLACES), Rule(1, final_exponent=8), values=np.arange(16.0)),
        Factor("shape", Codebook(SHAPES), Rule(2)),
    ],
)
RESTARTS, ITERATIONS, CONFIDENT = 11, 9, 0.8
NOISES = random_phasors((4, 48), 7)
INPUTS = [SHAPES[n] * PLACES[3 * n] * n / 2 + NOISES[n] for n in range(4)]
INPUTS += [SHAPES[4] * PLACES[9] * strength + NOISES[0] for strength in (0.6, 0.8, 3, 3)]
INPUTS += [SHAPES[1] * PLACES[2] + weight * SHAPES[6] * PLACES[12] for weight in (0.85, 0.95)]


class Watched(StockSimulator):
    """Keeps the control's levels at each tick."""

    def __init__(self, program):
        self.timing, self.ticks, control = program.driver.timing, [], program.control
        names = "loading", "running", "pinned", "winners", "confidence", "weights", "barred"
        self.levels = {name: getattr(control, name) for name in names}
        outputs = {neurons: neurons for level in self.levels.values() for neurons in level.terms}
        super().__init__(dataclasses.replace(program.circuit, outputs=outputs), {}, "chip")

    def run(self, steps, feeds):
        first, sent = (self.timing.tick - self.time) % self.timing.period, super().run(steps, feeds)
        self.ticks += [
            {
                name: sum(m @ sent[n][step].astype(int) for n, m in level.terms.items())
                + level.constant
                for name, level in self.levels.items()
            }
            for step in range(first, steps, self.timing.period)
        ]
        return {}


def watch(program):
    """For one input after another: the solution, and the ticks of each run from its loading on."""
    solver = FreeResonator(program, Watched(program), ITERATIONS)
    for vector in INPUTS:
        solver.runtime.ticks = ticks = []
        solution = solver.solve([vector])
        starts = [n for n, tick in enumerate(ticks) if tick["loading"]]
        yield solution, [ticks[a:b] for a, b in itertools.pairwise([*starts, None])]


@pytest.fixture(scope="module")
def program():
    return Program(GradedDesign(NETWORK, start="random", stock=True), RESTARTS, CONFIDENT)


@pytest.mark.network
def test_restarts_bar_pin_keep_and_end_by_the_hosts_rules(program):
    def by_factor(values):
        return {name: values[None, span] for name, span in program.spans.items()}

    def joined(arrays):
        return np.hstack([arrays.get(n, np.ones((1, 25))[:, s]) for n, s in program.spans.items()])

    counts, only, by_earlier_run = [], np.arange(1), 0
    for solution, runs in watch(program):
        exclusions, priors, best = Exclusions(NETWORK, {}, 1), {}, {"confidence": -1}
        for attempt, run in enumerate(runs):
            [allowed], [pin] = joined(priors) > 0, [n for n, t in enumerate(run) if t["pinned"]]
            verdict = run[pin + program.driver.timing.pause] | {"iterations": pin - 1}
            np.testing.assert_array_equal(run[1]["barred"] == 0, allowed)
            assert run[0]["weights"][allowed].any() > run[0]["weights"][~allowed].any()
            [near] = joined(pins(NETWORK, by_factor(verdict["winners"]))) > 0
            np.testing.assert_array_equal(run[pin]["barred"] == 0, allowed & near)
            best = verdict if verdict["confidence"] > best["confidence"] else best
            is_enough = best["confidence"] >= np.ceil(CERTAIN * CONFIDENT ** (1 + attempt / 2))
            assert (is_enough or attempt == RESTARTS) == (run is runs[-1])
            exclusions.add(only, by_factor(verdict["winners"]))
            priors = exclusions.next_priors(only, by_factor(best["winners"]))
        assert solution.confidence * CERTAIN == best["confidence"]
        assert (solution.runs, solution.iterations) == (len(runs), best["iterations"])
        counts.append(len(runs))
        by_earlier_run += is_enough and best is not verdict
    assert by_earlier_run
    assert max(counts) > 9  # far enough for the shape to be held
    assert len(set(counts)) > 2


@pytest.mark.network
def test_a_run_ends_one_iteration_after_the_winners_have_stood_for_two(program):
    lengths = set()
    for run in (run for _, runs in watch(program) for run in runs):
        # The last factor's winner comes just after the tick.
        winners = [
            (*tick["winners"][:16], *later["winners"][16:])
            for tick, later in itertools.pairwise(run)
            if tick["running"]
        ]
        earliest = max(program.design.annealing, 3)
        still = (n for n in range(earliest, len(winners)) if len({*winners[n - 3 : n]}) == 1)
        assert len(winners) == next(still, ITERATIONS - 1) + 1
        lengths.add(len(winners))
    assert len(lengths) > 2


def test_heads_that_judge_a_given_answer_claim_nothing_from_each_other():
    claim = {"x": np.eye(16)[[3, 3]], "shape": np.eye(9)[[2, 2]]}
    vector = SHAPES[2] * PLACES[3] + 0.5 * SHAPES[5] * PLACES[11]
    on_host = SpikingResonator(GradedDesign(NETWORK, heads=2)).judge([vector] * 2, claim)
    program = Program(GradedDesign(NETWORK, heads=2, stock=True))
    found = FreeResonator(program, Watched(program)).judge([vector] * 2, claim)
    assert found == pytest.approx(on_host, abs=0.01)
    assert found.min() > 0.5
