"""The fast simulator, against Lava's own models and against values recorded on a chip."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from lava_hrn.errors import FixedPointOverflowError
from lava_hrn.loihi.free import simulation
from lava_hrn.loihi.packing import pack
from lava_hrn.spiking.circuit import Circuit, reset_at
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.spiking.stock.ranges import out_of_range


def run(circuit, feed, runtime="stock", rounding="cpu", **options):
    stage = CircuitStage(circuit, feed.shape[1])
    with closing(simulation(stage, runtime, rounding, **options)) as device:
        return device.run(len(feed), {"s_in": feed})["s_out"]


def random_circuit(rng, shifts=True):
    """Every kind of neuron, wired at random with loops, delays and exponents."""
    circuit = Circuit()
    entry, start = circuit.relay(5), rng.integers(0, 6, 5)
    circuit.connect("s_in", entry)
    lifs = [
        circuit.threshold(5, rng.integers(-9, 9, 5)),
        circuit.threshold(5, 3),
        circuit.counter(7, start),
        circuit.counter(9, start, **reset_at(2, 16)),
        circuit.latch(5, 300, **reset_at(5, 8)),
    ]
    graded = [circuit.relay(5), circuit.relay(5), circuit.product(5, 6), circuit.product(5, 6)]
    for target in lifs + graded:
        for port in ["a_in1", "a_in2"] if target.kind == "ProdNeuron" else ["a_in"] * 2:
            source = rng.choice([entry, entry, *lifs] + graded * (target in lifs))
            weights = 2 * rng.integers(-40, 40, (5, 5)) * (rng.random((5, 5)) < 0.6)
            delays = rng.integers(0, 6, np.count_nonzero(weights)) * rng.integers(2)
            shift = int(rng.integers(-1, 8)) * shifts
            circuit.connect(source, target, weights, port=port, shift=shift, delay=delays)
    everyone = lifs + graded
    circuit.outputs["s_out"] = out = circuit.relay(5 * len(everyone))
    for index, source in enumerate(everyone):
        circuit.connect(source, out, np.eye(out.size, 5, -5 * index))
    return circuit


@pytest.mark.lava
@pytest.mark.parametrize("seed", range(6))
def test_any_circuit_gives_the_integers_of_lavas_models(seed):
    rng = np.random.default_rng(seed)
    circuit, feed = (
        random_circuit(rng),
        rng.integers(-900, 900, (60, 5)) * (rng.random((60, 1)) < 0.4),
    )
    expected = run(circuit, feed, "direct")
    assert np.count_nonzero(expected.any(axis=0)) > 10
    np.testing.assert_array_equal(run(circuit, feed), expected)


@given(st.integers(0, 10**6), st.sampled_from(["cpu", "chip"]))
def test_packing_changes_no_spike(seed, rounding):
    """On a CPU, sums that are joined are rounded once, so there it holds without exponents."""
    rng = np.random.default_rng(seed)
    circuit, feed = random_circuit(rng, rounding == "chip"), rng.integers(-90, 90, (40, 5))
    packed = pack(circuit)
    assume(len(packed.neurons) < len(circuit.neurons))
    assert not out_of_range(packed)
    np.testing.assert_array_equal(*(run(c, feed, rounding=rounding) for c in (packed, circuit)))


@pytest.mark.lava
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_inverse_roots_over_the_whole_range():
    circuit = Circuit()
    circuit.outputs["s_out"] = root = circuit.inverse_root()
    circuit.connect("s_in", root)
    feed = np.r_[0, np.geomspace(1, 2**23, 300).astype(int), 2 ** np.arange(1, 24) - 1, 0][:, None]
    np.testing.assert_array_equal(run(circuit, feed), run(circuit, feed, "direct"))


def test_the_chips_rounding_gives_what_a_loihi_2_did():
    """The first two examples of lava_va's Tutorial01, whose outputs were recorded on a chip."""
    weights = [
        [8, 9, 8, 8, 3, 0, 6, -5],
        [9, 8, -10, -10, -5, -2, 8, 7],
        [-7, -5, -4, -3, 4, -10, -4, -7],
    ]
    weights = np.array(weights) * 12.8
    weights = 2 * (weights.astype(int) // 2)  # as Lava stores them, in 128ths
    inputs = np.outer([1, 4, 16, 64, 256, 0], [40, 30, 20, 10, 50, -50, 20, -20])
    recorded = {
        4: [
            [83, 331, 1321, 5280, 21120],
            [30, 119, 473, 1890, 7560],
            [-54, -218, -868, -3470, -13880],
        ],
        8: [[120, 478, 1909, 7630, 30520], [17, 69, 271, 1080, 4320], [22, 83, 340, 1360, 5440]],
    }
    for count, expected in recorded.items():
        circuit = Circuit()
        circuit.outputs["s_out"] = sums = circuit.relay(3)
        circuit.connect("s_in", sums, weights[:, :count], shift=7)
        chip, cpu = (run(circuit, inputs[:, :count], rounding=r)[1:].T for r in ("chip", "cpu"))
        np.testing.assert_array_equal(chip, expected)
        assert (cpu == expected).sum() < 10


def test_values_and_parameters_beyond_the_chips_ranges_are_told():
    circuit = Circuit(owner="mine")
    circuit.outputs["s_out"] = neuron = circuit.threshold(1, 1)
    circuit.connect("s_in", neuron, 2)
    assert run(circuit, np.full((2, 1), 16_383), overflow="error")[1]
    with pytest.raises(FixedPointOverflowError, match="sum at a LIF of 'mine' reached 32,768"):
        run(circuit, np.full((2, 1), 16_384), overflow="error")
    assert not out_of_range(circuit)
    neuron.arguments["dv"] = 4096
    circuit.connect(neuron, neuron, delay=63)
    assert [problem[:24] for problem in out_of_range(circuit)] == [
        "mine needs a LIF's dv be",
        "mine needs a delay of 63",
    ]
